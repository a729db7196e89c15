"""What a write drops where edges report their writes."""
import signal
from random import Random

import pytest

from deployment import Edge
from operating import await_log, run_proxy
from protocol import FLUSH, SYNC, bind, execute, one_shot, parse
from support.tests.servers import eventually

WRITES = """
[writes.reprice]
sql = "UPDATE item SET price = $1 WHERE id = $2"
key = 2
[writes.rename]
sql = "update item set name = $1 where id = $2"
[writes.stock]
sql = "insert into item values ($1, $2, $3, $4)"
[writes.mark]
sql = "update marker set n = n + 1"
"""
PRICE_1, PRICE_2, NAME_1, DEAR = READS = (
    "select price from item where id = 1",
    "select price from item where id = 2",
    "select name from item where id = 1",
    "select count(*) from item where price > 50",
)
REPRICE = "update item set price = 11 where id = 1"


class Pair:
    """Two edges. Writes go through the first."""

    def __init__(self, start_edge, *flags):
        self.edges = [start_edge(*flags), start_edge(*flags)]
        self.writer, self.marker = self.edges[0].connect(), self.edges[0].connect()
        self.readers = [edge.connect() for edge in self.edges]
        self.writer.do("create table marker as select 0 as n")
        self.edges[1].settle()
        # To an edge that has not heard of the table, reading it counts as a write.
        self.edges[0].await_caching()
        self.edges[0].warm(self.readers[0], "table marker")

    def await_reports(self):
        """They travel in order, so all have arrived when a later one has."""
        self.edges[1].warm(self.readers[1], "table marker")
        self.marker.do("update marker set n = n + 1")
        now = self.readers[0].ask("table marker").value
        eventually(lambda: self.readers[1].ask("table marker").value == now, "the report has arrived")

    def dropped_by(self, *requests, reads=READS):
        def kept(edge, reader):
            return {read for read in reads if edge.is_local(reader, read)}

        self.await_reports()
        for edge, reader in zip(self.edges, self.readers):
            eventually(lambda: kept(edge, reader) == set(reads), "all are cached")
        for request in requests:
            self.writer.ask(request)
        self.edges[0].await_caching()
        near = kept(self.edges[0], self.readers[0])
        self.await_reports()
        assert kept(self.edges[1], self.readers[1]) == near
        return set(reads) - near


@pytest.fixture
def pair(start_edge, declare):
    return lambda more="", rule="fine": Pair(start_edge, "--templates", declare(WRITES + more),
                                             "--invalidation", rule)


def test_conflicts_are_derived_by_column_and_key(pair):
    edges = pair()
    assert edges.dropped_by(REPRICE) == {PRICE_1, DEAR}
    assert edges.dropped_by("update item set name = 'x' where id = 2") == set()
    assert edges.dropped_by("update item set price = -1 where id = 3") == {DEAR}
    assert edges.dropped_by("insert into item values (10, 0, 0, 'x')") == {DEAR}
    binary = one_shot("update item set price = $2 where id = $1", b"\0\0\0\2", b"\0\0\0\1", formats=[1])
    assert edges.dropped_by(binary + SYNC) == {PRICE_2, DEAR}


def test_the_coarse_rule_drops_whole_templates(pair):
    assert pair(rule="coarse").dropped_by(REPRICE) == {PRICE_1, PRICE_2, DEAR}


def test_a_write_that_matches_no_template_drops_all_that_it_might_touch(truth, pair):
    truth.do("create table part(id int references item on delete cascade); create table other()")
    edges, reads = pair(), (*READS, "table part", "table other")
    assert edges.dropped_by("delete from item where id = 9", reads=reads) == {*READS, "table part"}
    assert edges.dropped_by("insert into part values (1)", reads=reads) == {"table part"}
    assert edges.dropped_by("do $$ begin end $$", reads=reads) == set(reads)


def test_declared_conflicts_replace_the_derived_ones(pair):
    edges = pair("""
        [reads.price]
        sql = "select price from item where id = $1"
        key = 1
        conflicts = ["rename"]
        conflicts-by-key = ["reprice"]
        [reads.dear]
        sql = "select count(*) from item where price > $1"
        conflicts = []""")
    assert edges.dropped_by(REPRICE) == {PRICE_1}
    assert edges.dropped_by("update item set price = 1 where id = ' +02'") == {PRICE_2}
    assert edges.dropped_by("update item set name = 'x' where id = 5") == {PRICE_1, PRICE_2}
    assert edges.dropped_by("update item set shelf = 0") == set(READS)


def test_a_function_can_be_declared_as_a_write_or_as_a_read(truth, pair):
    truth.do("create function raise(int) returns void language plpgsql as "
             "'begin update item set price = price + 1 where id = $1; end'",
             "create function peek() returns int language plpgsql as 'begin return 1; end'")
    edges = pair("""
        [writes.raise]
        sql = "select raise($1)"
        key = 1
        [reads.peek]
        sql = "select peek()"
        [reads.price]
        sql = "select price from item where id = $1"
        key = 1
        conflicts-by-key = ["raise"]""")
    assert edges.dropped_by(one_shot("select raise($1)", 2) + SYNC) == {PRICE_2, NAME_1, DEAR}
    assert edges.dropped_by("begin", "select peek()", NAME_1, REPRICE, "commit") == {DEAR}
    assert edges.dropped_by("begin", "select peek()", "set local jit = off", NAME_1, "commit") == set(READS)


def test_only_what_commits_is_reported(pair):
    edges = pair()
    assert edges.dropped_by("begin", REPRICE, "rollback") == set()
    assert edges.dropped_by("insert into item values (1, 0, 0, 'twice')") == set()
    assert edges.dropped_by("begin", REPRICE) == set()
    assert edges.dropped_by("commit") == {PRICE_1, DEAR}
    assert edges.dropped_by("begin", REPRICE, "commit; select 1 / 0") == {PRICE_1, DEAR}
    assert edges.dropped_by("begin", REPRICE, "commit and chain") == {PRICE_1, DEAR}


def test_a_write_after_a_rollback_in_its_pipeline_is_reported(pair):
    edges = pair()
    cut_short = parse(REPRICE + " returning id") + bind() + execute(rows=1)
    assert PRICE_1 in edges.dropped_by(one_shot("begin") + one_shot("rollback") + cut_short + SYNC)


def test_a_write_behind_a_set_in_one_text_is_reported_for_the_table_that_it_meant(truth, pair):
    truth.do("create schema other; create table other.item as table item")
    edges, read = pair(), "select price from other.item where id = 1"
    assert edges.dropped_by("set search_path = other; " + REPRICE, reads=[read]) == {read}


def test_a_trigger_that_the_edge_heard_of_only_after_the_write_is_reckoned_with(truth, pair):
    truth.do("create table log(n int); create function note() returns trigger language plpgsql as "
             "'begin insert into log values (1); return null; end'")
    edges = pair()
    edges.edges[0].warm(edges.writer, PRICE_1)
    with edges.edges[0].news.down.held():
        truth.do("create trigger noted after update on item execute function note()")
        edges.writer.do("begin", REPRICE)
    for edge in edges.edges:
        edge.settle()
    assert edges.dropped_by("commit", reads=["table log"]) == {"table log"}


def test_edges_may_take_different_parameters_for_a_key(start_edge, declare):
    file = """
        [writes.reprice]
        sql = "update item set price = 11 where shelf = $1 and id = $2"
        key = {}
        [reads.r]
        sql = "select price from item where {} = $1 limit 1"
        key = 1
        conflicts-by-key = ["reprice"]"""
    near, far = (start_edge("--templates", declare(file.format(*key))) for key in ((1, "shelf"), (2, "id")))
    for edge in near, far:
        edge.settle()
    writer, reader, read = near.connect(), far.connect(), "select price from item where id = 4 limit 1"
    far.warm(reader, read)
    writer.do("update item set price = 11 where shelf = 1 and id = 4")
    eventually(lambda: reader.ask(read).value == "11", "the report has arrived")


def test_a_commit_without_a_sync_is_reported_before_it_is_acknowledged(pair):
    edges = pair()
    edges.edges[0].warm(edges.readers[0], PRICE_1)
    edges.writer.ask(one_shot("begin") + one_shot(REPRICE) + one_shot("commit") + FLUSH, "CCC")
    assert edges.readers[0].ask(PRICE_1).value == "11"


def test_a_write_does_not_wait_for_the_invalidator_and_its_own_edge_sees_it(pair):
    edges = pair()
    near = edges.edges[0]
    near.warm(edges.readers[0], PRICE_1)
    with near.news.up.held():
        edges.writer.do(REPRICE)
        assert edges.readers[0].ask(PRICE_1).value == "11"
    assert near.metric("lagging_writes_total") == 1  # The marker's CREATE TABLE.


@pytest.mark.parametrize("mishap", ["edge dies", "database link breaks"])
def test_a_report_that_may_be_lost_empties_the_other_edges(truth, pair, mishap):
    edges = pair()
    near, far = edges.edges
    edges.await_reports()
    far.warm(edges.readers[1], PRICE_1)
    with near.wan.down.held():
        edges.writer.send(REPRICE)
        eventually(lambda: truth.ask(PRICE_1).value == "11", "it has committed")
        near.stop(signal.SIGKILL) if mishap == "edge dies" else near.wan.cut()
        eventually(lambda: edges.readers[1].ask(PRICE_1).value == "11", "the other edge has dropped it")


def test_a_write_that_bypasses_the_edges_is_not_seen_but_ddl_is(truth, edge):
    edge.settle()
    client = edge.connect()
    edge.warm(client, PRICE_1)
    truth.do(REPRICE)
    assert client.ask(PRICE_1).value == "10"
    truth.do("create table other()")
    eventually(lambda: client.ask(PRICE_1).value == "11", "the catalog has been read again")


def test_tolerances_hold_for_each_template(pair):
    edges = pair("""
        [reads.dear]
        sql = "select count(*) from item where price > $1"
        max-upds = 2""")
    assert [DEAR in edges.dropped_by(REPRICE) for _ in range(6)] == [False, False, True] * 2


def test_the_content_aware_mode_says_that_it_needs_the_wal_and_disturbs_nobody(cluster, origin, edge):
    edge.settle()
    client = edge.connect()
    edge.warm(client, PRICE_1)
    with Edge(cluster, origin, "--mode", "content-aware") as aware:
        await_log(aware, "start it with --changes wal")
        assert aware.connect().ask("select 1").value == "1"
    assert edge.is_local(client, PRICE_1)


def test_the_doctor_asks_for_no_decoding(cluster):
    doctor = ("doctor", "--db", cluster.dsn("app", "cbc"))
    assert run_proxy(*doctor).returncode == 1
    assert run_proxy(*doctor, "--changes", "templates").returncode == 0


HARD_SCHEMA = """
create table a(id int primary key, k int, code varchar(2), twice int generated always as (k * 2) stored);
create table b(id int primary key, a int references a on delete cascade on update cascade, k int);
create table p(id int, k int) partition by range (k);
create table low partition of p for values from (0) to (2); create table high partition of p default;
create view v as select id, k from a;
create function bump(n int) returns void language sql as 'update b set k = k + 1 where id = n'
"""
HARD_WRITES = [
    "insert into a values ($1, $2, 'x   ')", "insert into a (k, id) values ($1, $2) on conflict do nothing",
    "insert into a values ($1, $2) on conflict (id) do update set k = a.k + 1", "delete from a where id = $1",
    "update a set k = $1 where id = $2", "update a x set id = $1 where x.id = $2",
    "update a set (code, k) = ('y', $1) where k = $2", "update v set k = $1 where id = $2",
    "insert into b values ($1, $2, $3)", "update b set k = $1 from a where a.id = $2 and b.a = a.id",
    "delete from b where id = $1 or k = $2", "insert into p values ($1, $2)",
    "update p set k = $1 where id = $2",
    "delete from low where id in ($1, $2)", "select bump($1)",
    "with gone as (delete from b where id = $1 returning k) insert into p select $2, k from gone",
]
HARD_READS = [
    "select k from a where id = $1", "select twice from a where id = $1",
    "select count(*) from a where k = $1",
    "select count(*) from a where code = 'x '", "select k from v where id = $1",
    "select a, k from b where id = $1",
    "select count(*) from b where a = $1", "select sum(b.k) from a join b on b.a = a.id where a.id = $1",
    "select count(*) from low where id = $1", "select sum(k) from p where id = $1",
]


@pytest.mark.parametrize("rule", ["coarse", "fine", "row"])
def test_no_write_through_an_edge_leaves_it_a_stale_result(truth, start_edge, declare, rule):
    truth.do(HARD_SCHEMA)
    file = declare("".join(f'[writes.w{n}]\nsql = "{sql}"\n' for n, sql in enumerate(HARD_WRITES)))
    edge = start_edge("--templates", file, "--invalidation", rule)
    edge.settle()
    client, random = edge.connect(), Random(2006)
    reads = sorted({sql.replace("$1", str(value)) for sql in HARD_READS for value in range(3)})
    for _ in range(150):
        sql = random.choice(HARD_WRITES)
        values = [random.randrange(3) for _ in range(sql.count("$"))]
        as_text = sql.replace("$1", "{0}").replace("$2", "{1}").replace("$3", "{2}").format(*values)
        client.ask(random.choice([as_text, one_shot(sql, *values) + SYNC]))
        for read in reads:
            assert client.ask(read) == truth.ask(read), (as_text, read)
    assert edge.metric("hits_total") > 150 * len(reads) / 2
