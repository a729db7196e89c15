"""What the local database answers, and that the client cannot tell."""
import struct

import pytest

from protocol import SYNC, bind, describe_portal, execute, one_shot, parse, run
from support.tests.servers import eventually

ALL = "select * from item"
SHELVES = """
create table shelf(id int primary key, room text, height int);
insert into shelf values (0, 'hall', 1), (1, 'attic', 2), (2, 'attic', 3)
"""
JOIN = "select i.name, s.room from item i join shelf s on s.id = i.shelf where {} order by i.id"


def test_a_narrower_range_is_answered_with_the_wan_cut(start_aware, truth):
    aware = start_aware("--lease", "1h")
    aware.miss("select name, price from item where price between 20 and 80")
    aware.await_fills(1)
    narrower = "select name from item where price > 30 and price <= 60 order by price desc"
    wan, news = aware.edge.wan, aware.edge.news
    with wan.up.held(), wan.down.held(), news.up.held(), news.down.held():
        assert aware.hit(narrower) == truth.ask(narrower)


@pytest.mark.parametrize("checker", ["template", "general"])
def test_a_query_is_a_hit_if_the_union_of_others_contains_it(start_aware, truth, checker):
    aware, read = start_aware("--containment", checker), "select * from item where {} order by id"
    aware.cache(read.format("price <= 40"), read.format("price >= 41 and price < 70"),
                read.format("id in (8, 9)"))
    for condition in ("price between 30 and 60", "not (price >= 70)", "price = 10 or id = 9",
                      "id between 8 and 9"):
        assert aware.hit(read.format(condition)) == truth.ask(read.format(condition))
    aware.miss(read.format("price <= 70"))
    aware.miss(read.format("price < 50 or price is null"))


def test_a_miss_is_one_query_that_also_brings_the_key_and_the_columns_of_its_condition(aware, truth):
    sql = "select name from item where price < 30"
    before = aware.edge.wan.down.bytes
    assert aware.miss(sql) == truth.ask(sql)
    aware.await_fills(1)
    assert aware.rows("c0, c1, c2, c3") == [(1, None, 10, "item 1"), (2, None, 20, "item 2")]
    assert aware.edge.wan.down.bytes - before < 300


def test_queries_share_a_table_that_has_the_origins_indexes(start_aware, truth, local):
    truth.do("create index on item(shelf, price desc); create index on item(name text_pattern_ops)")
    aware = start_aware()
    aware.cache("select price from item where id < 3", "select name from item where id in (2, 3)")
    assert aware.rows("c0, c2, c3") == [(1, 10, None), (2, 20, "item 2"), (3, None, "item 3")]
    indexes = local.sql("select substring(indexdef from '\\(.*') from pg_indexes where schemaname = %s",
                        [aware.schema()])
    assert sorted(indexes) == [("(c0)",), ("(c1, c2 DESC)",), ("(c3 text_pattern_ops)",)]


def test_a_filler_null_never_reaches_a_client(aware, truth):
    truth.do("update item set name = null where id = 9")
    aware.edge.settle()
    aware.cache("select price from item", "select id from item where name is null")
    assert aware.hit("select id from item where name is null").rows == [("9",)]
    assert aware.hit("select count(*) from item where name is null").value == "1"
    assert aware.miss("select name from item where id = 1").value == "item 1"


@pytest.mark.parametrize("sql", [
    "select *, id, item.* from item order by 2, 1",
    "select id::int, price::numeric, name::varchar, -price, price * 1.5 as half, 'it''s' "
    "from item x order by x.id",
    "select upper(name), coalesce(shelf, 0), case when id > 2 then 1 end, array[id] "
    "from item order by lower(name)",
    'select case when id > 2 then 0 else price end, (id + 1)::text, id as "A ""b" from item order by "A ""b"',
    "select price as id, id as price from item where id > 4 order by price desc",
    "select shelf, count(*), sum(price), min(name) from item group by shelf having count(*) > 1 order by 1",
    "select distinct shelf from item where name like 'item%' order by shelf limit 2 offset 1",
    "select id from item where id = any('{1,3}') and (shelf is distinct from 2) is true order by id offset 1",
    "select id from item where id = null",
])
def test_a_hit_has_the_origins_very_bytes(aware, truth, sql):
    aware.cache(ALL)
    assert aware.hit(sql) == truth.do(sql)


@pytest.mark.parametrize("sql", [
    "select id from item a, item b where a.id = b.id", "select x.id from item", "select item.id from item x",
    "select id as a, price as a from item order by a", "select id from item order by 2",
    "select id from item order by 'id'", "select name from item group by shelf",
    "select id from item where id = 'x'",
    "select 1 / (id - 3) from item", "select id from item where id = $1",
    "select id from item order by id limit -1",
    "select id from item where count(*) > 0", "select int4 5 from item", "select id from item where id",
])
def test_what_the_origin_refuses_is_refused_in_its_own_words(aware, truth, sql):
    aware.cache(ALL, "select int4 '5' from item", "select id from item order by 1")
    expected = truth.ask(sql)
    assert expected.error
    for _ in range(2):
        reply = aware.client.ask(sql)
        assert (reply, reply.report) == (expected, expected.report)


def test_instances_of_one_template_keep_their_own_positions(aware, truth):
    aware.cache(ALL)
    for position in (1, 2, 1):
        sql = f"select -id, id from item order by {position}"
        assert aware.hit(sql) == truth.do(sql)


@pytest.mark.parametrize("results", [[], [1], [1, 0, 0, 1], [0, 1, 0, 0]])
def test_text_and_binary_are_mixed_as_the_client_asks(aware, truth, results):
    truth.do("create table mixed(id int primary key, flag bool, code char(4), at timestamptz);"
             "insert into mixed values (1, true, 'a', '2006-01-01'), (2, null, null, null),"
             "(3, false, '', now())")
    aware.edge.settle()
    for client in (truth, aware.client):
        client.do(parse("select * from mixed where id <= $1 order by id", "s") + SYNC)
    wide, narrow = (run("s", struct.pack("!i", n), formats=[1], results=results) + SYNC for n in (3, 2))
    assert aware.miss(wide) == truth.do(wide)
    aware.await_fills(1)
    assert aware.hit(narrow) == truth.do(narrow)


def test_a_row_limit_and_a_pipeline_are_answered_locally(aware, truth):
    aware.cache(ALL)
    for client in (truth, aware.client):
        client.do(parse("select name from item where id <= $1 order by id", "s") + SYNC)
    for rows in (2, 3, 4):
        limited = bind([3], "s") + describe_portal() + execute(rows=rows) + SYNC
        assert aware.hit(limited) == truth.do(limited)
    pipeline = run("s", 1) + run("s", 2) + run("s", 1) + SYNC
    assert aware.hit(pipeline) == truth.do(pipeline)


@pytest.mark.parametrize("setting", [
    "datestyle = 'german, dmy'", "timezone = japan", "extra_float_digits = -5", "bytea_output = escape",
    "intervalstyle = iso_8601", "transform_null_equals = on",
])
def test_sessions_share_rows_but_not_their_settings(aware, truth, setting):
    truth.do("create table typed(id int primary key, at timestamptz, x float8, raw bytea, span interval);"
             "insert into typed values (1, '2006-02-01 20:00+00', pi(), 'a', '1 day'), (2, null, 0, '', '0')")
    aware.edge.settle()
    plain, reads = aware.edge.connect(), [
        "select * from typed order by id", "select id from typed where at < '2006-02-02'",
        "select id from typed where at > '01/02/2006 23:00'", "select id from typed where at = null"]
    before = [truth.do(sql) for sql in reads]
    for client in (truth, aware.client):
        client.do("set " + setting)
    after = [truth.do(sql) for sql in reads]
    assert before != after
    aware.cache(reads[0])
    aware.miss("select * from typed where id = 2", plain)  # It proves this session's privileges.
    assert [aware.hit(sql) for sql in reads] == after
    assert [aware.hit(sql, plain) for sql in reads] == before


def test_a_role_gets_only_the_columns_that_the_origin_has_let_it_read(aware, truth):
    guest = aware.edge.connect(user="guest")
    aware.cache(ALL)
    assert guest.ask("select price from item where id = 1").error == "42501"
    aware.client.do("grant select (id, price) on item to guest")
    aware.cache(ALL)
    aware.miss("select price from item where id = 1", guest)
    assert aware.hit("select price from item where id = 2", guest).value == "20"
    assert guest.ask("select name from item where id = 2").error == "42501"
    assert guest.ask("select id from item where name = 'item 2'").error == "42501"
    aware.client.do("revoke select (price) on item from guest")
    assert guest.ask("select price from item where id = 2").error == "42501"


def test_a_role_that_may_not_read_the_key_is_cached_by_exact_match(aware):
    aware.client.do("grant select (price) on item to guest")
    guest = aware.edge.connect(user="guest")
    assert aware.edge.warm(guest, "select price from item where price = 20").value == "20"
    assert aware.metric("local_hits_total") == 0


def test_row_security_keeps_a_table_out_of_the_local_database(aware):
    aware.client.do("grant select on item to guest; alter table item enable row level security")
    assert len(aware.edge.warm(aware.client, ALL).rows) == 9
    assert aware.edge.warm(aware.edge.connect(user="guest"), ALL).rows == []
    assert aware.tables() == []


def test_joins_share_a_table_for_each_join_condition(aware, truth):
    aware.client.do(SHELVES)
    aware.cache(JOIN.format("i.price < 60"))
    turned = "select room from shelf, item where price = 20 and item.shelf = shelf.id"
    assert aware.hit(turned) == truth.do(turned)
    aware.cache(JOIN.format("s.id = 2"))
    by_other_side = JOIN.format("i.shelf = 2 and i.id > 2")
    assert aware.hit(by_other_side) == truth.do(by_other_side)
    assert len(aware.tables()) == 1
    aware.cache("select name from item i join shelf s on s.height = i.shelf where price < 60")
    assert len(aware.tables()) == 2


def test_a_top_n_query_answers_those_that_go_less_deep(aware, truth):
    top = "select name from item where shelf <> 0 order by price desc limit {} offset {}".format
    assert aware.miss(top(2, 2)) == truth.do(top(2, 2))
    aware.await_fills(1)
    for page in ((1, 0), (4, 0), (1, 3)):
        assert aware.hit(top(*page)) == truth.do(top(*page))
    aware.miss(top(5, 0))
    aware.miss("select name from item where shelf <> 0 order by price limit 2")
    aware.miss("select name from item where shelf <> 0 and price > 0")


def test_a_top_n_query_that_runs_out_of_rows_caches_its_whole_condition(aware):
    aware.cache("select name from item where shelf = 1 order by price limit 5")
    assert len(aware.hit("select name, price from item where shelf = 1").rows) == 3


def test_top_n_caching_can_be_switched_off(start_aware):
    aware = start_aware("--top-n=false")
    aware.cache(ALL)
    for sql in ("select * from item order by id limit 2",
                "select shelf from item group by 1 order by 1 limit 2"):
        for _ in range(4):
            aware.miss(sql)


def test_what_has_no_plan_is_matched_exactly_and_invalidated(aware):
    sql = "select count(*) from item where id in (select shelf from item)"
    assert aware.edge.warm(aware.client, sql).value == "2"
    aware.client.do("delete from item where id = 1")
    assert aware.client.ask(sql).value == "1"
    assert aware.tables() == []


def test_a_transaction_of_hits_and_misses_opens_none_at_the_origin(aware):
    aware.client.do("begin")
    assert aware.miss(ALL)[-1] == ("Z", b"T")
    aware.await_fills(1)
    aware.hit("select name from item where id = 1")
    with aware.edge.no_trip():
        aware.client.do("commit")


def test_a_result_past_the_limit_is_answered_and_not_fetched_again(start_aware, truth):
    truth.do("insert into item select n, 0, 0, repeat('x', 100) from generate_series(10, 500) n")
    aware = start_aware("--max-result", "10kB")
    assert aware.miss(ALL) == truth.do(ALL)
    before = aware.edge.wan.down.bytes
    assert aware.miss(ALL) == truth.do(ALL)
    assert aware.edge.wan.down.bytes - before < 500 * 150
    assert aware.metric("local_fills_total") == 0


@pytest.mark.parametrize("begin", [False, True])
def test_a_cancelled_miss_is_not_run_again(aware, truth, direct, begin):
    aware.cache("select id from item where id = 1")
    truth.do("begin; lock table item")
    if begin:
        aware.client.do("begin")
    aware.client.send(ALL)
    watcher = direct()
    eventually(lambda: watcher.do("select from pg_locks where not granted").rows, "the miss waits")
    aware.client.cancel()
    assert aware.client.receive() == [("E", "57014"), ("Z", b"E" if begin else b"I")]


def test_what_a_pipeline_did_before_a_miss_timed_out_still_counts(aware, truth, direct):
    twin, pipeline = direct(), one_shot("begin") + run("s", 2) + SYNC
    for client in (twin, aware.client):
        client.do("set lock_timeout = '50ms'", parse("select * from item where id = $1", "s") + SYNC,
                  one_shot("begin") + one_shot("commit") + SYNC)
    truth.do("begin; lock table item")
    assert aware.client.ask(pipeline) == twin.ask(pipeline)
    assert aware.client.ask("delete from item").error == "25P02"


def test_a_join_that_depends_on_the_time_zone_is_not_shared(aware):
    aware.client.do("create table days(day date primary key); insert into days values ('2024-01-02');"
                    "create table event(id int primary key, at timestamptz);"
                    "insert into event values (1, '2024-01-02 00:00+00'), (2, '2024-01-02 00:00+09')")
    clients = {"1": aware.edge.connect(timezone="UTC"), "2": aware.edge.connect(timezone="Japan")}
    for expected, client in [*clients.items()] * 2:
        assert aware.edge.warm(client, "select id from days join event on at = day").value == expected


def test_a_malformed_parameter_gets_its_error_and_harms_nobody(aware, truth):
    aware.cache(ALL)
    for client in (truth, aware.client):
        client.do(parse("select name from item where id = $1", "s") + SYNC)
    for value, format in ((b"\0\1", 1), (b"\0" * 5, 1), (b"1\0", 0), (b"\xff", 0), (b"1", 2)):
        request = run("s", value, formats=[format]) + SYNC
        assert aware.client.ask(request) == truth.ask(request) and truth.ask(request).error
        aware.hit(ALL)


def test_an_intricate_condition_takes_little_space_and_still_hits(aware, truth):
    numbers, tests = ", ".join(map(str, range(1000))), " and ".join(f"name !~ 'a{n}'" for n in range(500))
    for sql in (f"select id from item where id in ({numbers}) and {tests} order by id",
                f"select name from item where id in ({numbers}) and name <> '{'x' * 20_000}' order by id"):
        aware.cache(sql)
        assert aware.hit(sql) == truth.do(sql)
    assert aware.metric("local_bytes") < 100_000


def test_a_local_result_past_the_limit_comes_from_the_origin(start_aware, truth):
    aware, sql = start_aware("--max-result",
                             "10kB"), f"select concat(name, '{'x' * 2000}') from item order by id"
    aware.cache(ALL)
    assert aware.miss(sql) == truth.do(sql)
    aware.hit(ALL)
