"""A result is cached only if nothing but a write can change it, and only for sessions that would get it."""
import pytest

from protocol import SYNC, one_shot, parse, run, startup_packet
from support.tests.servers import eventually

PRICE = "select price from item where id = 1"
STAMP = "select '2020-01-01 00:00'::timestamptz, id from item where id = 1"
SHADOW = "create schema other; create table other.item as select 1 id, -1 price;"
SHOW = """create function show_path() returns text language plpgsql
    as $$ begin set search_path = other; return ''; end $$;"""

# name: (set-up, read, requests that change what the session sees)
STATES = {
    "search path": (SHADOW, PRICE, ["set search_path = other"]),
    "search path, extended": (SHADOW, PRICE, [one_shot("set search_path = other") + SYNC]),
    "set_config": (
        SHADOW,
        PRICE,
        [one_shot("select set_config($1, $2, false)", "search_path", "other") + SYNC],
    ),
    "a function's setting": (SHADOW + SHOW, PRICE, ["select show_path()"]),
    "pg_settings": (SHADOW, PRICE, ["update pg_settings set setting = 'other' where name = 'search_path'"]),
    "local setting": (SHADOW, PRICE, ["begin", "set local search_path = other"]),
    "committed setting": (SHADOW, PRICE, ["begin", "set search_path = other", "commit"]),
    "reset that is rolled back": (
        SHADOW,
        PRICE,
        ["set search_path = other", "begin", "reset all", "rollback"],
    ),
    "role": ("", PRICE, ["set role guest"]),
    "temporary view": ("", PRICE, ["create temp view item as select 1 id, -1 price"]),
    "temporary child": (
        "",
        "select count(*) from item",
        ["create temp table t() inherits (item); insert into t values (1)"],
    ),
    "date style": ("", STAMP, ["set datestyle = german"]),
    "float digits": ("", "select 1 / 3::float8", ["set extra_float_digits = -5"]),
    "bytea output": ("", "select 'a'::bytea", ["set bytea_output = escape"]),
    "encoding": ("", "select chr(233)", ["set client_encoding = latin1"]),
    "backslashes": (
        "",
        r"select 'a\tb'",
        ["set escape_string_warning = off; set standard_conforming_strings = off"],
    ),
    "text search": ("", "select to_tsvector('cats')", ["set default_text_search_config = simple"]),
    "custom setting": ("", "select current_setting('my.tenant', true)", ["set my.tenant = '2'"]),
    "aborted transaction": ("", PRICE, ["begin", "select nothing"]),
}

CLOCK = """create function clock(int, int) returns text immutable language plpgsql
    as $$ begin return clock_timestamp(); end $$;"""
MOMENT = "create table moment(word text primary key); insert into moment values ('now');"

# name: (set-up, a read that differs each time)
VARYING = {
    "clock": ("", "select clock_timestamp()"),
    "keyword": ("", "select current_timestamp"),
    "chance": ("", "select gen_random_uuid()"),
    "literal": ("", "select timestamptz ' NOW '"),
    "escaped literal": ("", r"select E'\x6eow'::timestamptz"),
    "literal over two lines": ("", "select 'n'\n'ow'::timestamptz"),
    "literal in a range": ("", "select '[now,)'::tstzrange"),
    "literal in an array": ("", r"select '{n\ow}'::timestamptz[]"),
    "parameter": ("", one_shot("select $1::timestamptz", "now") + SYNC),
    "text parameter": ("", one_shot("select $1::text::timestamptz", "now") + SYNC),
    "assembled text": ("", "select ('no' || 'w')::timestamptz"),
    "truncated text": ("", "select 'nowhere'::varchar(3)::timestamptz"),
    "stored text": (MOMENT, "select word::timestamptz from moment"),
    "cast written as a call": (MOMENT, "select timestamptz(word) from moment"),
    "json field": ("", """select * from json_to_record(('{"t": "no' || 'w"}')::json) r(t timestamptz)"""),
    "view": ("create view v as select ('now'::text)::timestamptz", "table v"),
    "function that claims to be immutable": (CLOCK, "select clock(1, 1)"),
    "default argument": (
        "create function f(t timestamptz default now()) returns timestamptz language sql as 'select t'",
        "select f()",
    ),
    "operator": (
        CLOCK + "create operator #? (leftarg = int, rightarg = int, function = clock)",
        "select 1 #? 1",
    ),
    "cast": (
        """create type e as enum ('a'); create table u(k e primary key); insert into u values ('a');
             create function f(e) returns float8 language sql as 'select random()';
             create cast (e as float8) with function f as implicit""",
        "select sqrt(k) from u",
    ),
    "aggregate": (
        """create function f(float8, int) returns float8 language sql as 'select random()';
                  create aggregate a(int) (sfunc = f, stype = float8)""",
        "select a(id) from item",
    ),
    "policy": (
        """insert into item select generate_series(10, 99);
               alter table item enable row level security, force row level security;
               create policy p on item using (random() < 0.5)""",
        "select array_agg(id) from item",
    ),
    "sample": (
        "insert into item select generate_series(10, 99)",
        "select array_agg(id) from item tablesample bernoulli (50)",
    ),
    "statistics view": ("", "select query_start from pg_stat_activity where pid = pg_backend_pid()"),
    "transaction id": ("", "select txid_current()"),
}

STABLE = [
    "select to_char(at, 'YYYY'), date_trunc('day', at), at::date, extract(year from at) from event",
    "select at at time zone 'UTC', date(at), max(at)::date, age(at, at) from event group by at",
    "select concat(id, '-', name), format('%s', id), length(name), name || id from item",
    "select json_agg(item), jsonb_build_object('n', count(*)) from item",
    "select ts_rank(to_tsvector('english', name), plainto_tsquery('item')) from item",
    "select rank() over (order by price), percentile_cont(0.5) within group (order by price) "
    "from item group by price",
    "with recursive up(n) as (select 1 union all select n + 1 from up where n < 3) "
    "select * from up, generate_series(1, 2)",
    "select current_user, coalesce(name, ''), case when id between 1 and 2 then 1 end "
    "from item where name ilike 'i%'",
    "select 1; select price from item",
]


@pytest.mark.parametrize("case", STATES)
def test_sessions_that_differ_do_not_share_results(truth, direct, start_edge, case):
    setup, read, changes = STATES[case]
    truth.do(setup)
    edge = start_edge()
    plain, changed, twin = edge.connect(), edge.connect(), direct()
    for client in (plain, changed):
        client.do(read, read)
    for change in changes:
        assert changed.ask(change) == twin.ask(change)
    assert twin.ask(read).rows != truth.ask(read).rows
    for _ in range(3):
        got, expected = changed.ask(read), twin.ask(read)
        assert (got.rows, got.error) == (expected.rows, expected.error)
        assert plain.ask(read) == truth.ask(read)


@pytest.mark.parametrize("case", VARYING)
def test_a_result_that_changes_by_itself_is_never_repeated(truth, start_edge, case):
    setup, read = VARYING[case]
    truth.do(setup)
    client = start_edge().connect()
    assert len({client.do(read).value for _ in range(5)}) == 5


@pytest.mark.parametrize("read", STABLE)
def test_common_stable_functions_are_cached(truth, start_edge, read):
    truth.do("create table event(at timestamptz primary key); insert into event values ('2020-01-01')")
    edge = start_edge()
    assert edge.warm(edge.connect(), read) == truth.ask(read)


@pytest.mark.parametrize(
    "read",
    [
        "select last_value from counter",
        "table unlogged",
        "table snapshot",
        "select xmin from item",
        "select 'item'::regclass",
        "select pg_partition_root('item')",
        "select make_time(1, 0, 0) at time zone 'Europe/Berlin'",
        "select * from item for update",
        "select pg_advisory_lock(1)",
    ],
)
def test_what_the_wal_does_not_cover_is_always_forwarded(truth, start_edge, read):
    truth.do(
        "create sequence counter; create unlogged table unlogged(n int);"
        "create materialized view snapshot as select 1"
    )
    edge = start_edge()
    client = edge.connect()
    assert not any(edge.is_local(client, read) for _ in range(5))
    assert edge.metric("misses_total") == 0


def test_a_function_counts_only_where_the_search_path_finds_it(truth, start_edge):
    truth.do("create schema other")
    truth.do("create function other.lower(text) returns text language sql as 'select random()::text'")
    edge = start_edge()
    edge.warm(edge.connect(), "select lower('A')")
    client = edge.connect(options="-c search_path=other,pg_catalog")
    assert len({client.ask("select lower('A')").value for _ in range(4)}) == 4


def test_an_uncommitted_write_is_seen_by_its_writer_alone(edge):
    writer, other = edge.connect(), edge.connect()
    edge.warm(other, PRICE)
    writer.do("begin", "update item set price = 0")
    assert [client.ask(PRICE).value for client in (writer, other) * 2] == ["0", "10"] * 2


def test_a_session_shares_results_again_once_it_has_reset_its_settings(edge):
    edge.warm(edge.connect(), PRICE)
    client = edge.connect(application_name="another")
    client.do("set timezone = 'Asia/Tokyo'", "reset all")
    with edge.no_trip():
        client.do(PRICE)


def test_a_role_default_applies_to_new_sessions_only(cluster, truth, edge):
    old = edge.connect()
    before = edge.warm(old, STAMP)
    cluster.sql("alter role app set timezone = 'Asia/Tokyo'")
    try:
        new = edge.connect()
    finally:
        cluster.sql("alter role app reset timezone")
    assert edge.warm(new, STAMP) != before == edge.warm(old, STAMP)


def test_a_reload_of_the_servers_configuration_shows(cluster, edge):
    client = edge.connect()
    edge.warm(client, "select 'a'::bytea")
    try:
        cluster.sql("alter system set bytea_output = escape")
        cluster.sql("select pg_reload_conf()")
        eventually(lambda: client.ask("select 'a'::bytea").value == "a", "the new setting shows")
    finally:
        cluster.sql("alter system reset bytea_output")
        cluster.sql("select pg_reload_conf()")


@pytest.mark.parametrize(
    "ddl",
    [
        "create function f(int) returns text language sql as $$ select 'new' $$",
        "create view other.item as select id, -price price from public.item",
        "do $$ begin execute 'deallocate s; prepare s(int) as select $1'; end $$",
    ],
)
def test_a_statement_that_has_come_to_mean_something_else_fills_no_entry_for_others(
    truth, direct, start_edge, ddl
):
    truth.do("create schema other; create function f(int8) returns text language sql as $$ select 'old' $$")
    edge, path = start_edge(), {"options": "-c search_path=other,public"}
    sql = "select f(id), price from item where id = $1"
    old = edge.connect(**path)
    old.do(parse(sql, "s") + SYNC, ddl)
    new = edge.connect(**path)
    edge.warm(new, one_shot(sql, 1) + SYNC)
    old.ask(run("s", 2) + SYNC)
    assert new.ask(one_shot(sql, 2) + SYNC) == direct(**path).ask(one_shot(sql, 2) + SYNC)


def test_the_edges_probes_never_wait_for_a_safe_snapshot(truth, edge):
    truth.do("begin isolation level serializable", "update item set price = 0 where id = 2")
    client = edge.connect()
    client.do(
        "set session characteristics as transaction isolation level serializable, read only, deferrable"
    )
    client.do("begin isolation level read committed read write", "delete from item where id = 3", "commit")
    client.do("begin isolation level read committed", PRICE, "commit")


def test_a_statement_keeps_the_constants_that_it_was_prepared_with(direct, edge):
    script = [parse(STAMP, "s") + SYNC, "set timezone = 'Asia/Tokyo'"] + [
        run("s") + SYNC,
        one_shot(STAMP) + SYNC,
    ] * 3
    client, twin = edge.connect(), direct()
    assert [client.ask(step) for step in script] == [twin.ask(step) for step in script]


@pytest.mark.parametrize(
    "begin",
    [
        ["begin isolation level serializable"],
        ["begin", "set transaction isolation level repeatable read"],
        ["set default_transaction_isolation = 'repeatable read'", "begin"],
        ["begin isolation level repeatable read", "commit and chain"],
    ],
)
def test_a_lasting_snapshot_is_not_served_newer_rows(edge, begin):
    old, new = edge.connect(), edge.connect()
    edge.warm(new, PRICE)
    old.do(*begin, PRICE)
    new.do("update item set price = 0")
    edge.warm(new, PRICE)
    assert old.ask(PRICE).value == "10"


def test_text_in_another_encoding_is_still_dropped(truth, edge):
    truth.do("create table word(k text primary key, v int); insert into word values ('é', 1)")
    edge.settle()
    client, read = (
        edge.connect(client_encoding="LATIN1"),
        one_shot("select v from word where k = $1", b"\xe9") + SYNC,
    )
    edge.warm(client, read)
    client.do("update word set v = 2")
    assert client.ask(read).value == "2"


def test_clients_of_another_database_are_passed_through(edge):
    client = edge.connect(user="postgres", database="postgres")
    assert not any(edge.is_local(client, "select 1") for _ in range(5))
    assert client.ask("select current_database()").value == "postgres"


@pytest.mark.parametrize("mode", ["content-blind", "content-aware"])
def test_a_statement_that_is_prepared_before_the_settings_are_known_shares_results(start_edge, mode):
    edge = start_edge("--mode", mode)
    edge.await_caching()
    prepare, read = parse("select name from item where id = $1 and name <> ''", "s") + SYNC, run("s",
                                                                                                 1) + SYNC
    hasty = edge.connect(log_in=False)
    hasty.ask(startup_packet(user="app", database="app") + prepare, "ZZ")
    edge.warm(hasty, read)
    patient = edge.connect()
    patient.do(prepare)
    assert edge.is_local(patient, read)
