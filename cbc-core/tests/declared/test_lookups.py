"""An insert cannot change a lookup by unique key that has found its row."""
import pytest

from protocol import SYNC, one_shot
from support.tests.servers import eventually
from support.tests.versions import PG_ICU

PERSON = """
create table person(id bigserial primary key, nick text, team int, seat int, score int);
create unique index on person (nick text_pattern_ops);
create unique index on person (team, seat);
insert into person (nick, team, seat, score) values ('ann', 1, 1, 5), ('bob', 1, 2, 6)
"""
REPLACE = "with gone as (delete from person returning id) insert into person (id) select id from gone"
WRITES = f"""
[writes.join]
sql = "insert into person (nick) values ($1)"
[writes.join_many]
sql = "insert into person (nick) select $1 || n from generate_series($2, $3) n"
[writes.upsert]
sql = "insert into person (nick) values ($1) on conflict (nick) do update set score = $2"
[writes.replace]
sql = "{REPLACE}"
[writes.add]
sql = "insert into t select $1"
[writes.add_to_heir]
sql = "insert into heir select $1"
"""
ANN, BOB = "select id, score from person where nick = 'ann'", "select nick from person where id = 2"
FOUND = (
    ANN, "select * from person where id = 1", "select 1 from person p where p.id = '2' and score > 5 limit 1",
    "select p.* from person p where seat = 2 and team = 1 order by nick",
    one_shot("select nick from person where id = $1", b"\0\0\0\1", types=[23], formats=[1]) + SYNC,
)
JOIN = "insert into person (nick) values ('cy')"


@pytest.fixture
def start(truth, start_edge, declare):
    """Returns an edge and its client, once the schema is there."""
    def started(schema=PERSON, rule="fine"):
        truth.do(schema)
        edge = start_edge("--templates", declare(WRITES), "--invalidation", rule)
        edge.settle()
        return edge, edge.connect()

    return started


def kept_after(edge, client, write, reads):
    eventually(lambda: all([edge.is_local(client, read) for read in reads]), "all are cached")
    client.do(write)
    edge.await_caching()
    return {read for read in reads if edge.is_local(client, read)}


def assert_follows(edge, client, truth, write, read):
    before = edge.warm(client, read)
    client.do(write)
    assert client.ask(read) == truth.ask(read) != before


@pytest.mark.parametrize("rule", ["coarse", "fine", "row"])
def test_an_insert_spares_the_lookups_that_found_a_row_and_no_others(truth, start, rule):
    edge, client = start(rule=rule)
    assert kept_after(edge, client, JOIN, FOUND) == set(FOUND)
    many = "insert into person (nick) select 'n' || n from generate_series(1, 3) n"
    assert kept_after(edge, client, many, FOUND) == set(FOUND)
    for nick, read in (("dee", "select id from person where nick = 'dee'"),
                       ("eve", "select nick from person where id = 8"),
                       ("fay", "select count(*) from person where id = 9"),
                       ("gus", "select p.count from person p where id = 10"),
                       ("hal", "select id from person where id in (1, 11) order by id"),
                       ("ida", "select id from person where id = 1 or id = 12 order by id"),
                       ("jo", "select (select count(*) from person) from person where id = 1"),
                       ("kim", "select 1 from person where id = 1 and not exists "
                               "(select from person where id = 14)"),
                       ("lee", "select b.id from person a, person b where a.id = 1 order by 1"),
                       ("max", "select id from person where id = 1 union select id from person where id = 16 "
                               "order by 1"),
                       ("ned", "select 1; select id from person where id = 17"),
                       ("oz", "select 1 from person where id = 18 having count(*) = 0")):
        assert_follows(edge, client, truth, JOIN.replace("cy", nick), read)


def test_a_write_that_does_more_than_insert_drops_a_found_row(truth, start):
    edge, client = start()
    assert_follows(edge, client, truth,
                   "insert into person (nick) values ('ann') on conflict (nick) do update set score = 9", ANN)
    assert_follows(edge, client, truth, REPLACE, BOB)


@pytest.mark.parametrize("code", [
    "create rule bump as on insert to person do also update person set score = score + 1",
    "create function bump() returns trigger language plpgsql as "
    "'begin update person set score = score + 1; return null; end';"
    "create trigger bump after insert on person execute function bump()"])
def test_an_insert_that_runs_a_rule_or_trigger_drops_a_found_row(truth, start, code):
    assert_follows(*start(f"{PERSON}; {code}"), truth, JOIN, ANN)


def test_a_writer_sees_its_row_before_the_delete_of_the_old_one_is_reported(truth, start):
    edge, client = start()
    edge.warm(client, ANN)
    truth.do("delete from person where nick = 'ann'")
    assert_follows(edge, client, truth, JOIN.replace("cy", "ann"), ANN)


def test_a_row_that_is_replaced_while_it_travels_is_not_stored(truth, start, start_edge, declare):
    edge, client = start(f"{PERSON}; create table t(k int primary key)")
    other = start_edge("--templates", declare(WRITES))
    other.settle()
    edge.warm(client, "select nick from person where id = 1")
    edge.warm(client, "select k from t where k = 1")
    dropped, received = edge.metric("invalidations_total"), edge.wan.down.bytes
    with edge.wan.down.held():
        client.send(BOB)
        eventually(lambda: edge.wan.down.bytes > received, "the old row is on its way")
        other.connect().do(REPLACE, "insert into t select 1")
        eventually(lambda: edge.metric("invalidations_total") > dropped, "the reports have arrived")
    assert client.receive().value == "bob"
    assert client.ask(BOB).rows == [(None,)]


NOT_UNIQUE = {
    "plain index": "create table t(k int); create index on t (k)",
    "part of a key": "create table t(k int, n serial, primary key (k, n))",
    "partial index": "create table t(k int); create unique index on t (k) where k > 5",
    "expression": "create table t(k int, n serial); create unique index on t (k, (n + 1))",
}


@pytest.mark.parametrize("schema", NOT_UNIQUE.values(), ids=NOT_UNIQUE)
def test_an_index_that_allows_a_second_row_spares_nothing(truth, start, schema):
    edge, client = start(f"{schema}; insert into t values (1)")
    assert_follows(edge, client, truth, "insert into t select 1", "select k from t where k = 1")


def test_an_invalid_index_spares_nothing(truth, start):
    truth.do("create table t(k int); insert into t values (1), (1)")
    assert truth.ask("create unique index concurrently on t (k)").error
    assert_follows(*start("select"), truth, "insert into t select 1", "select k from t where k = 1")


def test_a_child_may_repeat_its_parents_key(truth, start):
    edge, client = start("create table t(k int primary key); create table heir() inherits (t);"
                         "insert into t values (1)")
    assert_follows(edge, client, truth, "insert into heir select 1", "select k from t where k = 1")


@pytest.mark.parametrize("table", [
    "create table t(k int unique deferrable initially deferred)",
    "create table t(k int primary key) partition by list (k); create table rest partition of t default"])
def test_deferrable_and_partitioned_keys_are_not_relied_on(start, table):
    edge, client = start(f"{table}; insert into t values (1)")
    assert kept_after(edge, client, "insert into t select 2", ["select k from t where k = 1"]) == set()


# Each: the column, its first value, a second one, and a lookup that finds both.
LOOSE_MATCHES = [
    ("bigint", 2 ** 53, 2 ** 53 + 1, one_shot("select k from t where k = $1", 2 ** 53, types=[701]) + SYNC),
    ("varchar", "'a'", "'a '", one_shot("select k from t where k = $1", "a", types=[1042]) + SYNC),
    ("varchar", "'a'", "'a '", "select k from t where k = 'a'::char(3)"),
    ("int", "null", "null", "select k from t where k is null"),
]


@pytest.mark.parametrize("kind, first, second, read", LOOSE_MATCHES)
def test_a_comparison_that_is_looser_than_the_index_spares_nothing(truth, start, kind, first, second, read):
    edge, client = start(f"create table t(k {kind} unique); insert into t values ({first})")
    write = one_shot("insert into t select $1", None if second == "null" else str(second).strip("'"),
                     types=[{"bigint": 20, "varchar": 1043, "int": 23}[kind]])
    assert_follows(edge, client, truth, write + SYNC, read)


@pytest.mark.skipif(not PG_ICU, reason="this PostgreSQL has no ICU")
def test_a_collation_that_is_looser_than_the_index_spares_nothing(truth, start):
    edge, client = start(
        "create collation folded (provider = icu, locale = 'und-u-ks-level2', deterministic = false);"
        'create table t(k text collate folded); create unique index on t (k collate "C");'
        "insert into t values ('a')")
    assert_follows(edge, client, truth, "insert into t select 'A'", "select k from t where k = 'a'")
