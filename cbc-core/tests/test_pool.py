"""Clients share the backends of an edge's pool, and cannot tell."""
import concurrent.futures
import contextlib
import signal
import threading

import pytest

from pooling import *  # noqa: F401,F403
from pooling import MAX_CONNECTIONS, WHICH_BACKEND, at_once, connect, value
from protocol import (SYNC, TERMINATE, close_statement, describe_statement, one_shot, parse, query, run,
                      startup_packet, with_sorted_parameters)
from support.tests.servers import Cluster, eventually, free_port
from support.tests.versions import needs_postgres

PRICE = "select price from item where id = 1"
STATEMENTS = "select name, statement, parameter_types, from_sql from pg_prepared_statements order by 1"
A, B = 0, 1
# It leaves after one request, so it may send what pins a backend, such as a Bind of no known statement.
VISITOR = 2


def at_origin(expressions):
    return f"select {expressions} where inet_client_port() > 0"


SETTINGS = at_origin("current_setting('timezone'), current_setting('work_mem'), current_schemas(false), "
                     "current_setting('application_name'), current_user, session_user")
TENANT = at_origin("current_setting('app.tenant', true)")


def in_turn(request):
    return [(B, request), (A, request)]


CONVERSATIONS = {
    "settings": [
        (A, "set timezone = 'Asia/Tokyo'"), (A, "set work_mem = '7MB'"), *in_turn(SETTINGS),
        (B, "set search_path = pg_catalog"), (B, "set application_name = 'it''s \\ b'"), *in_turn(SETTINGS),
        (A, "reset timezone"), *in_turn(SETTINGS), (B, "reset all"), *in_turn(SETTINGS)],
    "settings of transactions": [
        (A, "begin; set work_mem = '7MB'; set local timezone = 'Asia/Tokyo'; commit"), *in_turn(SETTINGS),
        (A, "begin"), (A, "set work_mem = '9MB'"), (A, SETTINGS), (A, "rollback"), *in_turn(SETTINGS),
        (A, "set work_mem = '11MB'; select 1 / 0"), *in_turn(SETTINGS),
        (A, "select set_config('work_mem', '13MB', false)"), *in_turn(SETTINGS),
        (A, one_shot("select set_config($1, $2, false)", "work_mem", "15MB") + SYNC), *in_turn(SETTINGS)],
    "reported settings": [
        (A, "set datestyle = German"), (A, "set client_encoding = latin1"),
        (A, "set standard_conforming_strings = off"), (B, "set intervalstyle = iso_8601"),
        *in_turn(at_origin("date '2020-01-02', interval '1 day', chr(233)")),
        (A, "discard all"), *in_turn(at_origin("date '2020-01-02', interval '1 day', chr(233)"))],
    "defaults of transactions": [
        (A, "set session characteristics as transaction isolation level serializable, read only"),
        *in_turn(at_origin("current_setting('transaction_isolation')")),
        *in_turn("update item set price = price where id = 1")],
    "role": [
        (A, "set role guest"), *in_turn(SETTINGS), *in_turn(PRICE), *in_turn(PRICE),
        (A, "reset all"), *in_turn(SETTINGS), (A, "reset role"), *in_turn(SETTINGS), *in_turn(PRICE)],
    "custom settings": [
        (A, "set app.tenant = 'a'"), (A, TENANT), *in_turn(TENANT), (B, "show app.tenant"),
        (B, "select set_config('app.tenant', 'b', false)"), *in_turn(TENANT),
        (A, "reset app.tenant"), *in_turn(TENANT)],
    "local custom settings": [
        (A, "begin"), (A, "set local app.tenant = 'a'"), (A, TENANT), (A, "commit"), *in_turn(TENANT)],
    "named statements": [
        (A, parse(at_origin("'a', $1::int"), "s") + SYNC), (VISITOR, run("s", 1) + SYNC),
        (B, parse(at_origin("'b', $1::text"), "s") + SYNC), *in_turn(run("s", 1) + SYNC),
        *in_turn(describe_statement("s") + SYNC), (A, close_statement("s") + SYNC),
        *in_turn(run("s", 1) + SYNC)],
    "unnamed statement": [
        (A, parse(at_origin("'a'")) + SYNC), (VISITOR, run("") + SYNC), (A, run("") + SYNC),
        (B, one_shot(at_origin("'b'")) + SYNC), *in_turn(run("") + SYNC), (A, SETTINGS),
        *in_turn(run("") + SYNC)],
    "duplicate names": [
        (A, parse(at_origin("1"), "s") + SYNC), (B, SETTINGS), (A, parse(at_origin("2"), "s") + SYNC),
        (B, SETTINGS), (A, run("s") + SYNC), (B, SETTINGS), (A, "prepare s as select 3")],
    "deallocate": [
        (A, parse(at_origin("1"), "s") + parse(at_origin("2"), "t") + SYNC), *in_turn("deallocate s"),
        *in_turn(describe_statement("s") + SYNC), (B, "deallocate all"), (A, run("t") + SYNC), (B, SETTINGS),
        (A, "deallocate all"), *in_turn(describe_statement("t") + SYNC),
        *in_turn(parse(at_origin("3"), "t") + SYNC)],
    "statements seen from SQL": [
        (A, parse(at_origin("$1::int"), "s") + parse(at_origin("2"), "t") + SYNC), (B, SETTINGS),
        *in_turn(STATEMENTS), (VISITOR, "execute t"), (A, "execute t")],
    "undone custom settings": [
        (A, "set app.tenant = 'a'; select 1 / 0"), *in_turn(TENANT),
        (A, "begin; set app.other = 'a'; rollback"),
        *in_turn(at_origin("current_setting('app.other', true)")),
        (A, "discard all"), *in_turn(TENANT)],
    "encodings and escapes": [
        (A, "set app.tenant = 'é\\''x'"), (B, "set app.tenant = 'ü\\'"),
        (B, "set client_encoding = latin1"), (B, "set standard_conforming_strings = off"),
        *in_turn(TENANT), *in_turn(TENANT)],
    "copy": [
        (A, "set datestyle = German"), *in_turn("copy (select date '2020-01-02') to stdout")],
}


@pytest.fixture
def narrow(start_edge):
    """An edge with one backend."""
    return start_edge("--max-backends", "1", "--pool-timeout", "5s")


def await_metric(edge, name, wanted):
    eventually(lambda: edge.metric(name) == wanted, f"{name} is {wanted}")


def crowd(edge):
    """Other clients take what backends they can."""
    for _ in range(3):
        edge.connect().do(WHICH_BACKEND)


def end_backends(cluster):
    cluster.sql("select pg_terminate_backend(pid, 5000) from pg_stat_activity where application_name = 'x'")


@pytest.mark.parametrize("topic", CONVERSATIONS)
def test_the_state_of_a_session_follows_its_client_and_never_reaches_the_next(narrow, direct, topic):
    # The edge answers more by itself in the later rounds.
    for round_ in range(3):
        pooled, own = [narrow.connect(), narrow.connect()], [direct(), direct()]
        assert narrow.metric("pool_clients") >= 2
        for step, (who, request) in enumerate(CONVERSATIONS[topic]):
            if who == VISITOR:
                with contextlib.closing(narrow.connect()) as visitor:
                    assert visitor.ask(request) == direct().ask(request), (round_, step, request)
            else:
                given, expected = (with_sorted_parameters(each[who].ask(request)) for each in (pooled, own))
                assert given == expected, (round_, step, request)
        narrow.hang_up()


@pytest.mark.parametrize("change", ["set role guest", "set session authorization guest"])
def test_a_privileged_setting_stays_with_a_client_that_has_become_another_role(start_edge, change):
    edge = start_edge("--max-backends", "2", "--pool-timeout", "10s")
    client, other = (edge.connect(user="postgres") for _ in range(2))
    facts = at_origin("current_user, current_setting('session_replication_role')")
    client.do("set session_replication_role = replica", change, facts)
    assert other.do("begin", facts).rows == [("postgres", "origin")]
    assert client.do(facts).rows == [("guest", "replica")]


def test_a_short_statement_timeout_never_strikes_the_next_client(narrow):
    hasty, patient = narrow.connect(), narrow.connect()
    hasty.do("set statement_timeout = 300", WHICH_BACKEND)
    patient.do("select pg_sleep(0.4)")
    assert hasty.ask("select pg_sleep(60)").error == "57014"


def test_a_client_that_stalls_in_its_login_keeps_no_backend_from_others(start_edge, alice):
    edge = start_edge("--max-backends", "1", "--pool-timeout", "3s")
    client = edge.connect()
    edge.connect(log_in=False).ask(startup_packet(user="alice", database="app"), last="R")
    client.do(WHICH_BACKEND)


def test_a_role_at_its_connection_limit_takes_no_backends_from_other_roles(start_edge, cluster):
    edge = start_edge("--pool-timeout", "5s")
    holder, waiter, other = edge.connect(user="guest"), edge.connect(user="guest"), edge.connect()
    holder.do("begin", WHICH_BACKEND)
    backend = other.do(WHICH_BACKEND).value
    cluster.sql("alter role guest connection limit 1")
    try:
        cluster.sql("select pg_terminate_backend(pid) from pg_stat_activity "
                    "where usename = 'guest' and state = 'idle'")
        eventually(lambda: len(cluster.sql("select from pg_stat_activity where usename = 'guest'")) == 1,
                   "only the holder has a backend")
        waiter.send(WHICH_BACKEND)
        eventually(lambda: cluster.server.log.read_text().count('connections for role "guest"') > 1,
                   "the server has refused two backends")
        assert other.do(WHICH_BACKEND).value == backend
    finally:
        cluster.sql("alter role guest connection limit -1")


def test_clients_take_turns_on_one_backend(narrow):
    assert len({narrow.connect().do(WHICH_BACKEND).value for _ in range(6)}) == 1


def test_a_login_reports_the_parameters_that_the_database_does(narrow, direct):
    for options in ({}, {"application_name": "shop", "options": "-c timezone=Asia/Tokyo"}, {}):
        for _ in range(2):
            pooled, own = narrow.connect(**options), direct(**options)
            assert pooled.login.kinds == own.login.kinds
            assert {m for m in pooled.login if m[0] != "K"} == {m for m in own.login if m[0] != "K"}
            for request in ("set timezone = 'Europe/Oslo'", SETTINGS, "reset all", "set datestyle = SQL"):
                assert pooled.ask(request) == own.ask(request)


@pytest.mark.parametrize("set_up, use", [
    ("create temp table mine as select 7", "select count(*) from mine"),
    ("select 7 into temp mine", "select count(*) from mine"),
    ("declare mine cursor with hold for select generate_series(1, 9)", "fetch 2 from mine"),
    ("prepare mine as select 7", "execute mine"),
    ("select nextval('counter') > 0", "select currval('counter') > 0"),
    ("insert into entry default values", "select lastval() > 0"),
    ("do $$ begin execute 'create temp' || ' table mine as select 7'; end $$", "select count(*) from mine"),
    ("select set_config('work_mem', price || 'MB', false) from item where id = 2", SETTINGS),
    ("insert into watched values (1)", at_origin("current_setting('hidden.name', true)")),
    ("select hidden()", at_origin("current_setting('hidden.name', true)")),
], ids=["temp table", "select into", "cursor", "prepare", "currval", "lastval", "do", "computed setting",
        "default", "function"])
def test_what_cannot_follow_a_client_pins_its_backend(start_edge, direct, truth, set_up, use):
    truth.do("create sequence counter", "create table entry(id serial)",
             "create function hidden() returns text language plpgsql as "
             "$$ begin return set_config('hid' || 'den.name', 'x', false); end $$",
             "create table watched(n int, note text default hidden())")
    edge = start_edge("--max-backends", "2", "--pool-timeout", "10s")
    owner, own = edge.connect(), direct()
    assert owner.do(set_up) == own.do(set_up)
    await_metric(edge, "pool_pinned_backends", 1)
    crowd(edge)
    stranger = direct().ask(use)
    assert edge.connect().ask(use) == stranger
    assert owner.do(use) == own.do(use) != stranger
    edge.hang_up()
    await_metric(edge, "pool_pinned_backends", 0)
    assert edge.connect().ask(use) == stranger


def test_a_client_that_has_asked_for_its_process_id_keeps_it(start_edge):
    edge = start_edge("--max-backends", "2")
    client = edge.connect()
    pid = client.do("select pg_backend_pid()").value
    crowd(edge)
    assert edge.connect().do("select pg_backend_pid()").value != pid
    assert client.do("select pg_backend_pid()").value == pid


def test_a_listener_alone_is_notified_and_knows_its_own_notifications(start_edge, truth):
    edge = start_edge("--max-backends", "2")
    listener, other = edge.connect(), edge.connect()
    pid = dict(listener.login)["K"][:4]
    listener.do("listen news")
    crowd(edge)
    assert "A" not in other.do("notify news, 'theirs'").kinds
    theirs = dict(listener.receive("A"))["A"]
    assert theirs[4:] == b"news\0theirs\0" and theirs[:4] != pid
    assert dict(listener.do("notify news, 'mine'"))["A"] == pid + b"news\0mine\0"
    listener.do("unlisten *")
    await_metric(edge, "pool_pinned_backends", 0)


def test_advisory_locks_pin_a_backend_until_the_last_is_unlocked(start_edge):
    edge = start_edge("--max-backends", "2")
    holder, other = edge.connect(), edge.connect()
    holder.do("select pg_advisory_lock(1)", "select pg_advisory_lock(2)", "select pg_advisory_unlock(2)")
    assert other.do("select pg_try_advisory_xact_lock(1)").value == "f"
    assert edge.metric("pool_pinned_backends") == 1
    assert holder.do("select pg_advisory_unlock(1)").value == "t"
    await_metric(edge, "pool_pinned_backends", 0)
    assert other.do("select pg_try_advisory_xact_lock(1)").value == "t"


def test_a_client_that_leaves_inside_a_transaction_leaves_nothing(narrow, truth):
    leaver, heir = narrow.connect(), narrow.connect()
    leaver.do("set work_mem = '7MB'", "begin", "delete from item", "select pg_advisory_lock(1)")
    leaver.close()
    for request in (SETTINGS, "select count(*) from item", "commit", "select count(*) from item"):
        assert heir.ask(request) == truth.ask(request)
    truth.do("select pg_advisory_lock(1)")


def test_a_cancel_strikes_the_running_request_of_its_own_client_alone(narrow, cluster):
    bystander, client = narrow.connect(), narrow.connect()
    bystander.do(WHICH_BACKEND)
    client.send("select pg_sleep(60)")
    sleeps = "select from pg_stat_activity where wait_event = 'PgSleep'"
    eventually(lambda: cluster.sql(sleeps), "the request runs")
    bystander.cancel()
    assert cluster.sql(sleeps)
    client.cancel()
    assert client.receive().error == "57014"
    bystander.do(WHICH_BACKEND)
    client.do(WHICH_BACKEND)


@pytest.mark.parametrize("request_", ["delete from item", one_shot("delete from item") + SYNC],
                         ids=["simple", "extended"])
def test_a_queued_request_that_is_cancelled_never_runs(narrow, request_):
    holder, waiter = narrow.connect(), narrow.connect()
    holder.do("begin", WHICH_BACKEND)
    waiter.send(request_)
    await_metric(narrow, "pool_waiting_clients", 1)
    waiter.cancel()
    reply = waiter.receive()
    assert (reply.kinds, reply.error) == ("EZ", "57014")
    holder.do(WHICH_BACKEND, "commit")
    assert waiter.do(at_origin("(select count(*) from item)")).value == "9"


def test_a_client_that_waits_too_long_is_told_which_flags_to_raise(start_edge):
    edge = start_edge("--max-backends", "1", "--pool-timeout", "300ms")
    holder = edge.connect()
    holder.do("begin", WHICH_BACKEND)
    reply = edge.connect().ask("delete from item")
    assert reply.error == "53300" and "--pool-timeout" in reply.report and "--max-backends" in reply.report
    assert edge.metric("pool_timeouts_total") == 1
    assert holder.do("commit", "select count(*) from item").value == "9"


def test_a_queue_that_stands_still_grows_the_pool(start_edge):
    edge = start_edge("--pool-size", "1")
    clients = [edge.connect() for _ in range(3)]
    assert len(set(at_once(3, lambda n: clients[n].do("begin", WHICH_BACKEND).value))) == 3
    for client in clients:
        client.do("commit")
    await_metric(edge, "pool_idle_backends", 1)


@pytest.mark.parametrize("backends", ["1", "2"])
def test_two_roles_share_a_small_pool(start_edge, backends):
    edge = start_edge("--max-backends", backends, "--pool-timeout", "10s")

    def work(number):
        user = ("app", "guest")[number % 2]
        client = edge.connect(user=user)
        client.do(f"set work_mem = '{number + 1}MB'")
        for _ in range(20):
            reply = client.do(at_origin("current_user, current_setting('work_mem')"))
            assert reply.rows == [(user, f"{number + 1}MB")]

    at_once(8, work)


def test_far_more_clients_than_the_server_admits_read_and_insert(start_edge, truth):
    truth.do("create table entry(id serial primary key, client int)")
    edge = start_edge()
    clients = [edge.connect() for _ in range(500)]
    assert len(clients) > 10 * MAX_CONNECTIONS

    def work(number):
        assert clients[number].do(PRICE).value == "10"
        key = clients[number].do(f"insert into entry(client) values ({number}) returning id").value
        assert clients[number].do(f"select client from entry where id = {key}").value == str(number)

    at_once(len(clients), work)
    assert truth.do("select count(distinct client), count(*) from entry").rows == [("500", "500")]


@pytest.mark.parametrize("before", [WHICH_BACKEND, f"begin; {WHICH_BACKEND}", "listen news"])
def test_terminating_a_backend_ends_the_session_of_its_client_alone(narrow, cluster, before):
    bystander, client = (narrow.connect(application_name="x") for _ in range(2))
    bystander.do("set work_mem = '7MB'", WHICH_BACKEND)
    client.do(before)
    end_backends(cluster)
    reply = client.receive()
    assert (reply.kinds, reply.error) == ("E.", "57P01")
    assert bystander.do(at_origin("current_setting('work_mem')")).value == "7MB"


def test_the_pool_serves_again_after_a_restart_of_the_server(start_edge, cluster):
    edge = start_edge("--max-backends", "2")
    in_block = edge.connect()
    in_block.do("begin", "delete from item")
    crowd(edge)
    cluster.server.stop()
    assert in_block.ask("commit").kinds.endswith(".")
    assert edge.connect().login.error
    cluster.server.start()
    cluster.await_ready()
    assert edge.connect().do("select count(*) from item").value == "9"
    edge.hang_up()
    edge.await_caching()
    crowd(edge)
    await_metric(edge, "pool_clients", 3)


def test_pooled_clients_lose_nothing_in_an_outage_of_the_origin_service(start_edge, origin, truth, alice):
    edge = start_edge("--max-backends", "3", "--fence-wait", "200ms")
    is_over, rounds = threading.Event(), [0] * 8

    def work(number):
        with connect(edge) as connection:
            value(connection, f"set work_mem = '{number + 1}MB'")
            while not is_over.is_set():
                value(connection, f"update item set price = {rounds[number]} where id = {number + 1}")
                assert value(connection, f"select price from item where id = {number + 1}") == rounds[number]
                assert value(connection, at_origin("current_setting('work_mem')")) == f"{number + 1}MB"
                rounds[number] += 1

    with concurrent.futures.ThreadPoolExecutor(1) as background, contextlib.ExitStack() as ending:
        ending.callback(is_over.set)
        load = background.submit(at_once, len(rounds), work)

        def await_progress():
            goal = max(rounds) + 2
            eventually(lambda: load.done() or min(rounds) >= goal, "every client has gone on")

        await_progress()
        assert edge.metric("pool_clients") == len(rounds)
        origin.stop(signal.SIGKILL)
        try:
            await_progress()
        finally:
            origin.start()
        edge.await_caching()
        await_progress()
    load.result()


@pytest.mark.parametrize("ping", ["", "select 1"])
def test_a_ping_fails_once_the_database_is_out_of_reach(narrow, ping):
    client = narrow.connect()
    narrow.warm(client, ping)
    narrow.connect().do(WHICH_BACKEND)
    narrow.wan.far_port = free_port()
    narrow.wan.cut()

    def fails():
        with contextlib.suppress(ConnectionError):
            return client.ask(ping).kinds.endswith(".")
        return True

    eventually(fails, "the ping fails")


def test_the_edge_answers_no_ping_once_the_link_has_gone_silent(start_edge):
    edge = start_edge("--lease", "1s")
    client = edge.connect()
    edge.warm(client, "")
    with edge.wan.down.held(), edge.news.down.held():
        await_metric(edge, "caching", 0)
        before = edge.wan.up.bytes
        client.send("")
        eventually(lambda: edge.wan.up.bytes > before, "the ping is left to the database")
    assert client.receive().kinds == "IZ"


@needs_postgres(14)
def test_idle_session_timeout_ends_an_idle_client_and_spares_one_that_gets_hits(start_edge):
    edge = start_edge("--max-backends", "2")
    idle, busy = (edge.connect(options="-c idle_session_timeout=1s") for _ in range(2))
    busy.do(WHICH_BACKEND, PRICE)
    idle.do(WHICH_BACKEND)
    with concurrent.futures.ThreadPoolExecutor(1) as background:
        farewell = background.submit(idle.receive)
        eventually(lambda: busy.do(PRICE) and farewell.done(), "the idle client is dismissed")
    assert (farewell.result().kinds, farewell.result().error) == ("E.", "57P05")
    busy.do(WHICH_BACKEND)


@pytest.mark.parametrize("write", [
    "delete from item", one_shot("delete from item") + SYNC, "commit; delete from item",
    "/* first */ ROLLBACK; delete from item",
    close_statement("s") + one_shot("rollback") + one_shot("delete from item") + SYNC,
    SYNC + query("rollback; delete from item"),
    parse("") + one_shot("rollback") + one_shot("delete from item") + SYNC,
], ids=["simple", "extended", "after commit", "after rollback", "after close", "after sync", "after nothing"])
def test_a_write_does_not_run_when_the_role_of_its_client_cannot_be_restored(narrow, cluster, truth, write):
    client, other = narrow.connect(), narrow.connect()
    client.do("set role guest", WHICH_BACKEND)
    other.do(WHICH_BACKEND)
    cluster.sql("revoke guest from app")
    try:
        assert client.ask(write, last="E").error
        assert other.do(at_origin("current_user")).value == "app"
        assert truth.do("select count(*) from item").value == "9"
    finally:
        cluster.sql("grant guest to app")


def test_sigterm_lets_running_and_queued_clients_finish(narrow, truth):
    idle, holder, waiter = (narrow.connect() for _ in range(3))
    holder.do("begin", "update item set price = 11 where id = 1")
    waiter.send("update item set price = 21 where id = 2")
    await_metric(narrow, "pool_waiting_clients", 1)
    narrow.process.send_signal(signal.SIGTERM)
    assert idle.receive().error == "57P01"
    holder.do("commit")
    assert waiter.receive().kinds == "CZ"
    assert narrow.process.wait(30) == 0
    assert truth.do("select sum(price) from item where id < 3").value == "32"


def test_the_mode_content_aware_answers_pooled_clients(start_edge, truth):
    with Cluster() as local:
        edge = start_edge("--mode", "content-aware", "--local-db", local.dsn(), "--max-backends", "1")
        reader, writer = edge.connect(), edge.connect()
        assert edge.metric("pool_clients") == 2
        narrower = "select id, price from item where price < 40 order by id"
        for _ in range(2):
            edge.warm(reader, "select id, price from item where price < 70 order by id")
            hits = edge.metric("local_hits_total")
            assert edge.warm(reader, narrower) == truth.do(narrower)
            assert edge.metric("local_hits_total") > hits
            writer.do("update item set price = price + 5")
            assert reader.do(narrower) == truth.do(narrower)
        edge.stop()


def test_a_client_that_has_finished_sending_gets_its_replies_and_then_the_end(start_edge):
    edge = start_edge("--report-waits")
    client = edge.connect()
    assert any(body.startswith(b"cbc.waits") for kind, body in client.login if kind == "S")
    assert client.ask(query("select 1 where random() < 2") + TERMINATE, ".").rows == [("1",)]
    assert edge.connect().do("select 2 where random() < 2").value == "2"


@pytest.mark.parametrize("drop", ["deallocate s", "deallocate all"])
@pytest.mark.parametrize("then", [one_shot("deallocate s"), run("s"), parse(PRICE, "s") + run("s")])
@pytest.mark.parametrize("between", [b"", SYNC])
def test_a_statement_that_a_pipeline_has_dropped_stays_dropped_on_a_new_backend(
        start_edge, direct, drop, between, then):
    edge = start_edge("--max-backends", "1")
    clients = edge.connect(), direct()
    for client in clients:
        client.do(parse(WHICH_BACKEND, "s") + SYNC)
    edge.connect().do(WHICH_BACKEND)
    pipeline = one_shot("select 1 where random() < 2") + one_shot(drop) + between + then + SYNC
    given, expected = (client.ask(pipeline, "ZZ" if between else "Z") for client in clients)
    assert given == expected


def test_discard_all_is_local_again_once_it_has_undone_unknown_code_but_the_backend_stays(start_edge):
    edge = start_edge("--pool-size", "1")
    client = edge.connect()
    hidden = "do $$ begin perform set_config('hidden.one', 'x', false); end $$"
    shown = at_origin("current_setting('hidden.' || 'one', true)")
    for _ in range(3):
        client.do(hidden, "discard all")
        assert client.do(shown).value == ""
    edge.warm(client, "discard all")
    assert edge.connect().do(shown).value is None
