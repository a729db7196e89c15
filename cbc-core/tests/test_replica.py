"""In replica mode, reads go to the standby and all else to the origin."""
import contextlib
import struct
import time

import pytest

from deployment import Edge
from protocol import (FLUSH, SYNC, Client, bind, close_statement, execute, frame, one_shot, parse, query, run,
                      startup_packet)
from support.tests.servers import Cluster, eventually
from support.tests.versions import needs_postgres
from test_protocol import SCRIPTS, UNEVEN, play

PRICE = "select price from item where id = 1"


@pytest.fixture(scope="module")
def standby(cluster):
    with Cluster(standby_of=cluster, max_prepared_transactions=4, max_wal_senders=20) as standby:
        yield standby


def catch_up(cluster, standby):
    ((end,),) = cluster.sql("select pg_current_wal_flush_lsn()")
    eventually(
        lambda: standby.sql("select pg_last_wal_replay_lsn() >= %s", [end]) == [(True,)],
        "the standby is level",
    )


@pytest.fixture
def edge(cluster, standby, truth):
    standby.sql("select pg_wal_replay_resume()")
    catch_up(cluster, standby)
    with Edge(cluster, None, "--mode", "replica", "--replica", f"127.0.0.1:{standby.port}") as edge:
        yield edge


def test_reads_stay_at_the_edge_in_both_protocols(edge):
    client = edge.connect()
    client.do(parse("select count(*), now() from item where id = $1", "s") + SYNC)
    with edge.no_trip():
        client.do(PRICE, one_shot(PRICE) + SYNC, run("") + SYNC, run("s", 1) + run("s", 2) + SYNC)
    assert edge.metric("replica_reads_total") == 5


def test_a_write_reaches_the_origin_and_comes_back_by_replication(truth, edge):
    client = edge.connect()
    client.do(one_shot("update item set price = $1", 7) + SYNC)
    assert truth.ask(PRICE).value == "7"
    with edge.no_trip():
        eventually(lambda: client.ask(PRICE).value == "7", "the standby has it")


@pytest.mark.parametrize(
    "requests",
    [
        ["begin", PRICE],
        [PRICE + " for update"],
        ["select pg_advisory_lock(1)"],
        ["with gone as (delete from item returning 1) select * from gone"],
    ],
)
def test_what_may_write_or_lock_goes_to_the_origin(edge, requests):
    edge.connect().do(*requests)
    assert edge.metric("replica_reads_total") == 0


def test_a_read_that_fails_on_the_standby_is_tried_at_the_origin(standby, edge):
    standby.sql("select pg_wal_replay_pause()")
    edge.connect().do("create sequence n; create view next as select nextval('n')")
    client = edge.connect()
    assert client.ask("table next").value == "1"
    standby.sql("select pg_wal_replay_resume()")
    eventually(
        lambda: standby.sql("select to_regclass('next') is not null", database="app") == [(True,)],
        "it has the view",
    )
    assert client.ask(one_shot("table next") + SYNC).value == "2"


def test_a_set_holds_on_both_servers(edge):
    client = edge.connect()
    client.do("set timezone = 'Asia/Tokyo'")
    with edge.no_trip():
        assert client.ask("select to_timestamp(0)").value == "1970-01-01 09:00:00+09"


TOKYO = "set timezone = 'Asia/Tokyo'"
SET_CONFIG = frame("F", struct.pack("!ihh", 2078, 0, 3), b"\0\0\0\x08timezone\0\0\0\3EST\0\0\0\1f\0\0")


@pytest.mark.parametrize(
    "request_",
    [
        one_shot("begin") + one_shot(TOKYO) + one_shot("rollback") + SYNC,
        one_shot("begin") + one_shot(TOKYO) + one_shot("commit") + SYNC,
        parse(TOKYO) + bind() + SYNC,
        SET_CONFIG,
    ],
    ids=["rolled back", "committed", "never executed", "function call"],
)
def test_reads_have_the_settings_that_held_at_the_origin(direct, edge, request_):
    script = [request_, "select to_timestamp(0)"]
    assert play(edge.connect(), script) == play(direct(), script)


def test_a_parse_counts_only_once_the_origin_has_answered_it(truth, direct, edge):
    other = parse("select price from item where id = 2", "s")
    script = [parse(PRICE, "s") + SYNC, (query("show port") + other + FLUSH, "ZE"), SYNC, run("s") + SYNC]
    assert play(edge.connect(), script) == play(direct(), script)


def test_reads_return_to_the_standby_after_the_origin_has_skipped_a_query(edge):
    client = edge.connect()
    play(client, UNEVEN["skipped query"])
    with edge.no_trip():
        client.do(PRICE)


def test_a_session_with_state_that_cannot_be_copied_stays_at_the_origin(edge):
    client = edge.connect()
    assert client.do("create temp table item as select 1 id, -1 price", PRICE).value == "-1"


def test_conversations_get_the_databases_own_replies(cluster, standby, direct, edge):
    # Reading one's own write from a standby is not promised.
    for name in SCRIPTS.keys() - {"copy in", "extended copy"}:
        catch_up(cluster, standby)
        assert play(edge.connect(), SCRIPTS[name]) == play(direct(), SCRIPTS[name]), name
        edge.hang_up()


def test_a_read_on_the_standby_can_be_cancelled(standby, edge):
    client = edge.connect()
    client.send("select pg_sleep(60)")
    eventually(
        lambda: standby.sql("select 1 from pg_stat_activity where wait_event = 'PgSleep'"), "it sleeps"
    )
    client.cancel()
    assert client.receive().error == "57014"


def test_clients_go_on_at_the_origin_while_the_standby_is_down(standby, edge):
    old = edge.connect()
    standby.server.stop()
    try:
        assert old.ask(PRICE).value == edge.connect().ask(PRICE).value == "10"
    finally:
        standby.server.start()
        standby.await_ready()


def pause(standby):
    standby.sql("select pg_wal_replay_pause()")
    eventually(lambda: standby.sql("select pg_get_wal_replay_pause_state()") == [("paused",)], "it pauses")


@pytest.fixture
def admin(cluster, standby, edge):
    """A superuser at the origin, before a standby that has stopped replaying. It sees each tenant's rows."""
    with contextlib.closing(Client(cluster.port, user="postgres")) as admin:
        admin.do("create role tenant; grant tenant to app; grant usage on schema public to public",
                 "create table doc as select unnest('{app,tenant,newcomer}'::text[]) owner",
                 "alter table doc enable row level security; grant select on doc to public",
                 "create policy own on doc using "
                 "(owner = coalesce(nullif(current_setting('my.tenant', true), ''), current_user))")
        catch_up(cluster, standby)
        pause(standby)
        yield admin
        admin.do("alter role app reset all; alter database app reset all; drop table doc",
                 "drop role if exists tenant, newcomer, former")


DOC = "table doc"
NEWCOMER = "create role newcomer; grant newcomer to app"
ROLE, MY_TENANT = "set role newcomer", "set my.tenant = 'tenant'"
HIDDEN_SET = r"select 'a\''; set my.tenant = tenant; --'"


@pytest.mark.parametrize("login, script", [
    ({}, [ROLE, DOC]),
    ({}, [one_shot(ROLE) + SYNC, one_shot(DOC) + SYNC]),
    ({}, [parse(DOC, "s") + SYNC, ROLE, run("s") + SYNC]),
    ({}, [(query(ROLE) + query(DOC), "ZZ"), DOC]),
    ({"user": "postgres"}, ["set session authorization newcomer", DOC]),
    ({"options": "-c role=newcomer"}, [DOC]),
    ({}, [ROLE, "discard all", DOC]),
    ({}, [MY_TENANT, "reset all", DOC]),
    ({}, [one_shot(MY_TENANT) + one_shot("select 1 / 0") + SYNC, DOC]),
    ({}, [b"".join(map(one_shot, ["begin", MY_TENANT, "rollback", "begin", "set transaction read only",
                                  "commit"])) + SYNC, DOC]),
    ({}, [parse(MY_TENANT) + bind(portal="first") + one_shot("set my.tenant = 'newcomer'")
          + execute("first") + SYNC, DOC]),
    ({}, [parse(MY_TENANT, "s") + SYNC, (parse(DOC, "s") + SYNC + run("s") + SYNC, "ZZ"), DOC]),
    ({"options": "-c standard_conforming_strings=off -c escape_string_warning=off"}, [HIDDEN_SET, DOC]),
    ({}, [(query("set escape_string_warning = off") + query("set standard_conforming_strings = off")
           + query(HIDDEN_SET), "ZZZ"), DOC]),
], ids=["simple", "extended", "prepared", "pipeline", "authorization", "start-up", "discard", "reset",
        "failed", "rolled back", "out of order", "older meaning", "backslash at login",
        "backslash in a pipeline"])
def test_a_read_has_the_origins_role_and_settings_while_the_standby_lags(admin, direct, edge, login, script):
    admin.do(NEWCOMER)
    expected = play(direct(**login), script)
    for _ in range(5):
        assert play(edge.connect(**login), script) == expected


@pytest.mark.parametrize("change, requests", [
    ("alter role app set role = tenant", []),
    ("alter role app set my.tenant = 'tenant'", []),
    ("alter database app set my.tenant = 'tenant'", []),
    ("alter role app set my.tenant = 'tenant'", ["set my.tenant = 'app'", "reset my.tenant"]),
    ("alter role tenant rename to former; create role tenant; grant tenant to app", ["set role tenant"]),
])
def test_a_session_that_began_while_the_standby_lagged_is_not_misled_later(
        cluster, standby, admin, edge, change, requests):
    admin.do(change)
    client = edge.connect()
    assert client.do(*requests, DOC).value == "tenant"
    standby.sql("select pg_wal_replay_resume()")
    catch_up(cluster, standby)
    assert client.do(DOC).value == "tenant"


def test_roles_and_defaults_that_both_servers_have_keep_reads_at_the_edge(cluster, standby, admin, edge):
    admin.do("alter role app set my.tenant = 'newcomer'")
    standby.sql("select pg_wal_replay_resume()")
    catch_up(cluster, standby)
    client = edge.connect()
    for request, owner in [(DOC, "newcomer"), ("set my.tenant = ''", "app"), ("set role tenant", "tenant"),
                           (one_shot("reset role") + SYNC, "app"), ("reset all", "newcomer")]:
        client.do(request)
        with edge.no_trip():
            assert client.do(DOC).value == owner


def test_a_read_waits_for_no_second_trip_after_a_set_or_a_parse(edge):
    client = edge.connect()
    client.do(PRICE, TOKYO, parse(PRICE, "s") + SYNC)
    with edge.wan.up.held():
        assert client.do(run("s") + SYNC).value == "10"


def test_a_standby_with_another_configuration_is_not_read(standby, direct, edge):
    def configure(change, is_changed):
        standby.sql("alter system " + change)
        standby.sql("select pg_reload_conf()")
        eventually(lambda: (standby.sql("show timezone") == [("Asia/Tokyo",)]) == is_changed, "it reloads")

    read, old = "select to_timestamp(0)", edge.connect()
    expected = old.do(read).value
    configure(TOKYO, True)
    try:
        assert old.do(read).value == edge.connect().do(read).value == expected == direct().do(read).value
        assert "TimeZone differs on the standby" in edge.log.read_text()
    finally:
        configure("reset timezone", False)


def test_a_statement_runs_on_the_standby_only_with_the_origins_columns(cluster, standby, truth, edge):
    pause(standby)
    truth.do("alter table item alter price type bigint")
    client, read = edge.connect(), run("s", results=[1]) + SYNC
    expected = truth.do(parse(PRICE, "s") + SYNC, read)
    assert client.do(parse(PRICE, "s") + SYNC, read) == expected
    standby.sql("select pg_wal_replay_resume()")
    catch_up(cluster, standby)
    with edge.no_trip():
        assert client.do(read) == expected


NOON_SQL = "select extract(epoch from timestamptz '2020-01-01 12:00')"
NOON = parse(NOON_SQL, "s")


@pytest.mark.parametrize("script", [
    [one_shot(TOKYO) + NOON + SYNC, run("s") + SYNC],
    [NOON + one_shot(TOKYO) + SYNC, run("s") + SYNC],
    [NOON + SYNC, TOKYO, "table absent", run("s") + SYNC],
    [parse(TOKYO, "t") + SYNC, parse(NOON_SQL) + SYNC, run("t") + SYNC, (run("") + FLUSH, "C"), SYNC],
    [parse(PRICE, "n" * 70) + SYNC, close_statement("n" * 63) + SYNC, run("n" * 70) + SYNC],
    ["set standard_conforming_strings = off", PRICE,
     r"select 'a\'', set_config('timezone', 'EST', false) --'", "begin", "select to_timestamp(0)"],
], ids=["set first", "parse first", "after a failure", "unnamed", "long name", "backslashes"])
def test_a_statement_means_on_the_standby_what_it_means_at_the_origin(direct, edge, script):
    assert play(edge.connect(), script) == play(direct(), script)


def test_closed_statements_leave_the_standby_and_too_many_stay_at_the_origin(edge):
    client, count = edge.connect(), "select count(*) from pg_prepared_statements"
    client.do(parse(PRICE, "s") + SYNC, run("s") + SYNC, close_statement("s") + SYNC)
    with edge.no_trip():
        assert client.do(count).value == "0"
    for number in range(40):
        client.do(parse(f"select {number}, '{'x' * 200_000}'", f"s{number}") + SYNC)
    # Each counts as 600 kB, and statements may take half of the clients' 32 MiB beyond their own 128 KiB.
    assert 0 < int(client.do(count).value) <= (16 * 2**20 + 128 * 2**10) // 600_000 + 1
    assert client.do(run("s39") + SYNC).rows[0][0] == "39"


@pytest.fixture
def member(cluster, standby, edge):
    """Connects with a password, which only the origin asks for."""
    rules = cluster.data / "pg_hba.conf"
    before = rules.read_text()
    cluster.sql("create role member login password 'secret' in role guest")
    rules.write_text("host all member all password\n" + before)
    cluster.sql("select pg_reload_conf()")

    def connect():
        client = edge.connect(log_in=False)
        request = client.ask(startup_packet(user="member", database="app"), "R")
        return request == [("R", b"\0\0\0\3")] and client.do(frame("p", "secret")) and client

    catch_up(cluster, standby)
    yield lambda: eventually(connect, "the origin asks for a password")
    rules.write_text(before)
    cluster.sql("drop role member")


@needs_postgres(16)
@pytest.mark.parametrize("definition", [
    "create view mine as select system_user",
    "create table mine as select 'password:member' login; alter table mine enable row level security;"
    "create policy own on mine using (login = system_user)",
], ids=["view", "policy"])
def test_system_user_is_the_origins(cluster, standby, truth, edge, member, definition):
    old = member()
    assert old.do("select").kinds == "TDCZ" and edge.metric("replica_reads_total") == 1
    assert member().do("select SYSTEM_USER").value == "password:member"
    truth.do(definition, "grant select on mine to guest")
    catch_up(cluster, standby)
    assert member().do("table mine").value == "password:member"
    eventually(lambda: old.do("table mine").rows == [("password:member",)], "the old session has noticed")


@needs_postgres(17)
def test_what_a_login_trigger_sets_holds(cluster, standby, admin, edge):
    admin.do("""create function greet() returns event_trigger language plpgsql as $$ begin
                  if not pg_is_in_recovery() then set my.tenant = 'tenant'; end if; end $$;
                create event trigger greet on login execute function greet()""")
    try:
        assert edge.connect().do(DOC).value == "tenant"
    finally:
        admin.do("drop event trigger greet")


def test_the_idle_timeout_counts_from_the_last_statement_on_either_server(edge):
    client = edge.connect(options="-c idle_session_timeout=800")
    client.do("select pg_sleep(1)")
    for _ in range(5):
        time.sleep(0.2)
        client.do(PRICE)
    client.do("begin", "select pg_sleep(1)", "commit", PRICE)
    assert edge.metric("replica_reads_total") == 7
    assert client.receive().error == "57P05"
