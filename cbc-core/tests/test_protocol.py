"""Whatever a client sends, it gets the database's own replies, cold or warm."""
import signal
import socket
import struct
import time

import pytest

from protocol import (
    COPY_DONE,
    FLUSH,
    SYNC,
    TERMINATE,
    Client,
    bind,
    close_portal,
    close_statement,
    describe_portal,
    describe_statement,
    execute,
    frame,
    one_shot,
    parse,
    query,
    run,
    startup_packet,
)
from support.tests.servers import eventually

PRICE = "select price from item where id = 1"
BY_ID = "select id, price from item where id = $1"
ALL = "select * from item order by id"
TOUCH = "update item set price = price where id = $1"
HIT = one_shot(BY_ID, 1)
PREPARE = parse(BY_ID, "s") + describe_statement("s") + SYNC
COPY_IN = "copy item(id) from stdin"
ROW = frame("d", b"20\n")
UNDO = "delete from item where id = 20"
INT4PL = frame("F", struct.pack("!ihh", 177, 0, 2), b"\0\0\0\x011", b"\0\0\0\x012", b"\0\0")

# A step is a request, or a request with the replies to wait for.
SCRIPTS = {
    "nothing": ["", " ; ", "/* */", one_shot("") + SYNC, SYNC, (FLUSH, "")],
    "errors": [
        "selec",
        "select 'open",
        PRICE + "; select 1 / 0",
        one_shot("select 1; select 2") + SYNC,
        PRICE,
    ],
    "comments": [
        "select 'a' /* c */\n 'b'",
        "select 'a'\n 'b'",
        "select 1 /**/ 2",
        "select 1/**/+2 -- x",
        "select '/* */'",
    ],
    "formats": [one_shot(BY_ID, 1, results=results) + SYNC for results in ([], [1], [1, 0], [1, 1, 1])],
    "parameters": [one_shot("select $1::text", *values) + SYNC for values in ([None], [""], [], [1, 2])],
    "declared types": [one_shot("select $1", 1, types=[oid]) + SYNC for oid in (23, 25, 701, 0)],
    "with and without describe": [
        HIT + SYNC,
        parse(BY_ID) + bind([1]) + execute() + SYNC,
        bind([1]) + describe_portal() + SYNC,
    ],
    "row limits": [parse(ALL) + bind() + execute(rows=rows) + SYNC for rows in (1, 9, 10, 0)],
    "suspended portal": [
        "begin",
        parse(ALL) + bind() + execute(rows=2) + SYNC,
        execute(rows=3) + SYNC,
        execute() + SYNC,
        "end",
        parse(ALL) + bind() + execute(rows=2) + SYNC,
        (bind() + execute(rows=2) + FLUSH, "s"),
        execute() + SYNC,
    ],
    "spent portal": [
        "begin",
        HIT + SYNC,
        describe_portal() + execute() + SYNC,
        HIT + SYNC,
        PRICE,
        execute() + SYNC,
        "end",
        (HIT + FLUSH, "C"),
        execute() + SYNC,
        execute() + SYNC,
    ],
    "portal replaced by a hit": [
        "begin",
        parse(ALL) + bind() + execute(rows=7) + SYNC,
        HIT + SYNC,
        execute() + SYNC,
        "end",
    ],
    "named portals": [
        "begin",
        parse(ALL) + bind(portal="p") + execute("p", 2) + SYNC,
        PRICE,
        execute("p", 2) + SYNC,
        close_portal("p") + execute("p") + SYNC,
        "end",
    ],
    "portal of a cursor": ["begin", f"declare c cursor for {ALL}", execute("c", 1) + SYNC, "end"],
    "cursor that outlives its transaction": [
        f"declare c cursor with hold for {ALL}",
        execute("c", 1) + SYNC,
        close_portal("c") + SYNC,
        "fetch c",
    ],
    "portal of a begin": [one_shot("begin") + SYNC, describe_portal() + SYNC, execute() + SYNC, "end"],
    "only a pipeline's first statement is outside a block": [
        (HIT + FLUSH, "C"),
        one_shot("discard all") + SYNC,
        (parse(BY_ID) + FLUSH, "1"),
        one_shot("discard all") + SYNC,
    ],
    "flushes": [
        (parse(BY_ID, "s") + describe_statement("s") + FLUSH, "T"),
        (run("s", 1) + FLUSH, "C"),
        run("s", 2) + SYNC,
    ],
    "error before a flush": [
        (HIT + FLUSH, "C"),
        (one_shot("select 1 / 0") + FLUSH, "E"),
        HIT + query(PRICE) + SYNC,
        PRICE,
    ],
    "query without a sync before it": [
        HIT + query(PRICE),
        (one_shot("selec") + query(TOUCH.replace("$1", "1")) + SYNC),
        PRICE,
    ],
    "pipeline": [
        (
            HIT
            + SYNC
            + one_shot("select 1 / 0")
            + HIT
            + SYNC
            + query(PRICE)
            + one_shot(TOUCH, 2)
            + HIT
            + SYNC
            + HIT
            + SYNC,
            "ZZZZZ",
        )
    ],
    "long pipeline": [parse(BY_ID, "s") + (bind([7], "s") + close_portal()) * 12000 + SYNC],
    "error undoes a pipeline's write": [
        one_shot("delete from item") + HIT + one_shot("select 1 / 0") + SYNC,
        HIT + SYNC,
    ],
    "duplicate name": [
        PREPARE,
        (parse("delete from item where id = $1", "s") + SYNC + run("s", 1) + SYNC, "ZZ"),
        ALL,
    ],
    "long names": [parse(BY_ID, "n" * 70) + SYNC, run("n" * 63, 1) + SYNC, parse(BY_ID, "n" * 64) + SYNC],
    "closed and prepared again": [
        PREPARE,
        run("s", 2) + SYNC,
        close_statement("s") + parse(ALL, "s") + SYNC,
        run("s") + SYNC,
        "select random() < 2",
        close_statement("s") + SYNC,
        run("s") + SYNC,
    ],
    "deallocate": [
        PREPARE,
        "deallocate s",
        run("s", 1) + SYNC,
        "deallocate s",
        PREPARE,
        "deallocate all",
        run("s", 1) + SYNC,
        PREPARE,
        "discard all",
        run("s", 1) + SYNC,
    ],
    "prepared in SQL": [
        PREPARE,
        "execute s(1)",
        "select name from pg_prepared_statements",
        "prepare t as select 1",
        parse(BY_ID, "t") + SYNC,
        run("t") + SYNC,
    ],
    "a query destroys the unnamed statement": [
        HIT + SYNC,
        PRICE,
        run("", 1) + SYNC,
        one_shot(TOUCH, 3) + SYNC,
        PRICE,
        run("", 3) + SYNC,
    ],
    "a failed parse destroys it too": [HIT + SYNC, parse("selec") + SYNC, run("", 1) + SYNC],
    "probes leave it alone": [
        parse("set work_mem = '5MB'") + SYNC,
        run("") + SYNC,
        run("") + SYNC,
        parse(TOUCH) + SYNC,
        run("", 2) + SYNC,
        run("", 2) + SYNC,
    ],
    "deferred begin leaves it alone": [
        one_shot("begin") + SYNC,
        HIT + SYNC,
        run("", 8) + SYNC,
        run("", 7) + SYNC,
        "end",
    ],
    "transactions": [
        "begin",
        "begin",
        PRICE,
        "commit",
        "commit",
        "start transaction read only",
        PRICE,
        "delete from item",
        PRICE,
        "commit",
        "begin",
        "savepoint s",
        "selec",
        "rollback to s",
        PRICE,
        "abort",
    ],
    "extended transaction": [
        one_shot("begin") + HIT + SYNC,
        HIT + SYNC,
        one_shot("commit") + SYNC,
        one_shot("begin") + one_shot("rollback") + SYNC,
    ],
    "isolation before a hit": ["begin", "set transaction isolation level serializable", PRICE, "commit"],
    "isolation after a hit": ["begin", PRICE, "set transaction isolation level serializable", "commit"],
    "isolation after a chain": [
        "begin",
        one_shot(TOUCH, 2) + SYNC,
        "commit and chain",
        "set transaction isolation level serializable",
        "end",
    ],
    "deferred constraint": [
        "create temp table t(n int unique deferrable initially deferred)",
        one_shot("insert into t values (1), (1)") + SYNC,
        PRICE,
    ],
    "notices": [
        one_shot("select 1 as " + "n" * 70) + SYNC,
        "select 1 as " + "n" * 70,
        "do $$ begin raise notice 'hello'; end $$",
        "drop table if exists absent",
    ],
    "reported settings": [
        "set application_name = 'x'",
        "begin",
        "set timezone = 'Asia/Tokyo'",
        "rollback",
        PRICE,
    ],
    "function call": [INT4PL, PRICE, "begin", INT4PL, "end"],
    "copy out": [f"copy ({ALL}) to stdout", one_shot("copy item to stdout") + SYNC],
    "copy in": [(COPY_IN, "G"), ROW + SYNC + COPY_DONE, ALL, UNDO, ALL],
    "copy sent ahead": [(query(COPY_IN) + ROW + COPY_DONE + query(UNDO), "ZZ")],
    "two copies": [(f"{COPY_IN}; {UNDO}; {COPY_IN}", "G"), (ROW + COPY_DONE, "G"), ROW + COPY_DONE, UNDO],
    "extended copy": [(one_shot(COPY_IN) + SYNC, "G"), ROW + COPY_DONE + SYNC, ALL, UNDO, ALL],
    "failed copies": [
        (COPY_IN, "G"),
        frame("f", "no"),
        (one_shot(COPY_IN) + SYNC, "G"),
        (frame("d", b"x\n\\.\n") + COPY_DONE, "E"),
        ROW + SYNC,
        one_shot("copy absent from stdin") + SYNC,
        PRICE,
    ],
    "copy messages without a copy": [ROW + query(PRICE), parse(ALL) + COPY_DONE + run("") + ROW + SYNC],
    "malformed bodies": [
        frame("P", b"x") + SYNC,
        frame("B", b"") + SYNC,
        frame("D", b"X\0") + SYNC,
        frame("E", b"\0") + SYNC,
        frame("Q", b"a"),
        PRICE,
    ],
    "malformed flush": [(frame("H", b"x"), "E"), query(PRICE) + HIT + SYNC, ALL],
    "unknown message": [PRICE, frame("?")],
    "large values": [
        "select repeat('x', 3000000)",
        one_shot("select length($1::text)", "y" * 3000000) + SYNC,
        "select generate_series(1, 50000)",
    ],
    "deep expression": [
        "select " + "+".join("1" * 9000),
        "select " + "(" * 5000 + "1" + ")" * 5000,
        "select " + "+".join("1" * 200000),
    ],
}

# What a new connection to a warm edge gets through without sending anything to the database.
LOCAL = {
    "query": [PRICE, f"/* trace */ {PRICE}"],
    "unnamed statement": [HIT + SYNC, parse(f"{BY_ID} -- trace") + run("", 1) + SYNC],
    "named statement": [
        PREPARE,
        run("s", 1) + SYNC,
        run("s", 1, results=[1]) + SYNC,
        close_statement("s") + SYNC,
        PREPARE,
        "deallocate s",
    ],
    "flushed prepare, then one row": [
        (parse(BY_ID, "s") + describe_statement("s") + FLUSH, "T"),
        bind([1], "s") + execute(rows=1) + SYNC,
    ],
    "a write's prepare": [parse(TOUCH, "s") + describe_statement("s") + SYNC],
    "transaction": ["begin isolation level read committed read only", PRICE, HIT + SYNC, "rollback"],
    "extended transaction": [one_shot("BEGIN") + HIT + SYNC, one_shot("COMMIT") + SYNC],
    "pipeline": [(HIT + one_shot(BY_ID, 2) + SYNC + HIT + SYNC, "ZZ")],
}


def play(client, script):
    return [client.ask(*step) if isinstance(step, tuple) else client.ask(step) for step in script]


@pytest.mark.parametrize("case", SCRIPTS)
def test_a_conversation_gets_the_databases_own_replies(direct, edge, case):
    expected = play(direct(), SCRIPTS[case])
    for read in (PRICE, HIT + SYNC):
        for _ in range(2):
            assert play(edge.connect(), SCRIPTS[case]) == expected
        edge.warm(edge.connect(), read)
    assert play(edge.connect(), SCRIPTS[case]) == expected


def test_pass_through_mode_changes_nothing(direct, start_edge):
    edge = start_edge("--mode", "pass-through")
    for name, script in SCRIPTS.items():
        assert play(edge.connect(), script) == play(direct(), script), name
        edge.hang_up()
    assert edge.metric("hits_total") == 0


def test_content_aware_mode_gives_the_databases_own_replies(direct, start_edge):
    edge = start_edge("--mode", "content-aware")
    for name, script in SCRIPTS.items():
        for read in (PRICE, HIT + SYNC):
            edge.warm(edge.connect(), read)
        assert play(edge.connect(), script) == play(direct(), script), name
        edge.hang_up()
    assert edge.metric("local_hits_total") > len(SCRIPTS)


def test_messages_may_arrive_byte_by_byte(truth, edge):
    client, request = edge.connect(), one_shot("begin") + HIT + one_shot("commit") + SYNC + query(PRICE)
    for _ in range(4):
        for byte in request:
            client.send(bytes([byte]))
        assert client.receive("ZZ") == truth.ask(request, "ZZ")


@pytest.mark.parametrize("case", LOCAL)
def test_a_warm_conversation_never_leaves_the_edge(direct, edge, case):
    expected = play(direct(), LOCAL[case])
    for _ in range(3):
        play(edge.connect(), LOCAL[case])
    client = edge.connect()
    with edge.no_trip():
        assert play(client, LOCAL[case]) == expected


def test_begin_goes_to_the_database_when_deferral_is_off(start_edge):
    edge = start_edge("--defer-begin=false")
    client = edge.connect()
    edge.warm(client, PRICE)
    assert [edge.is_local(client, step) for step in ("begin", PRICE, "commit")] == [False, True, False]


@pytest.mark.parametrize(
    "request_",
    [
        one_shot(BY_ID, 5) + SYNC,
        "update item set price = 0",
        "set work_mem = '5MB'",
        "alter table item add extra int",
        one_shot("begin") + one_shot(TOUCH, 1) + one_shot("end") + SYNC,
    ],
)
def test_a_miss_or_a_write_sends_everything_before_any_reply(edge, request_):
    client = edge.connect()
    before = edge.wan.down.bytes
    with edge.wan.down.held():
        client.send(request_)
        eventually(lambda: edge.wan.down.bytes > before, "the database has answered")
        sent = edge.wan.up.bytes
    assert client.receive().error is None
    assert edge.wan.up.bytes == sent


@pytest.mark.parametrize("name", ["s", ""])
@pytest.mark.parametrize("was_local", [True, False])
@pytest.mark.parametrize(
    "ddl",
    [
        "alter table item add extra int",
        "alter table item alter id type bigint",
        "drop table item",
        "create index on item(price)",
    ],
)
def test_ddl_under_a_prepared_statement_has_postgresqls_outcome(truth, direct, edge, ddl, was_local, name):
    prepare, use = parse("select * from item where id = $1", name) + SYNC, run(name, 1) + SYNC
    client, twin = edge.connect(), direct()
    if was_local:
        edge.connect().do(prepare)
    assert edge.is_local(client, prepare) == was_local
    twin.do(prepare)
    edge.connect().do(ddl)
    for _ in range(3):
        edge.connect().ask(prepare + use, "ZZ")
    assert [client.ask(use) for _ in range(3)] == [twin.ask(use) for _ in range(3)]


def test_a_deferred_parse_waits_for_a_lock_only_when_it_is_used(truth, edge):
    edge.connect().do(PREPARE)
    client = edge.connect()
    assert edge.is_local(client, PREPARE)
    truth.do("begin", "lock item")
    client.do("select now()")
    client.send(run("s", 1) + SYNC)
    eventually(lambda: truth.ask("select 1 from pg_locks where not granted").rows, "it waits")
    truth.do("commit")
    assert client.receive().rows == [("1", "10")]


def test_a_notification_waits_for_the_end_of_a_deferred_transaction(truth, edge):
    listener = edge.connect()
    listener.do("listen news")
    edge.warm(listener, PRICE)
    listener.do("begin")
    before = edge.wan.down.bytes
    truth.do("notify news")
    eventually(lambda: edge.wan.down.bytes > before, "the notification is on its way")
    edge.settle()
    assert listener.ask(PRICE).kinds == "TDCZ"
    assert listener.ask("commit", "ZA").kinds == "CZA"


@pytest.mark.parametrize("unanswered", [frame("H", b"x"), FLUSH, COPY_DONE, TERMINATE])
def test_an_error_for_a_message_without_replies_shifts_none_to_another_query(edge, unanswered):
    """A timeout that expires amid a request is raised at the next message, whichever that is."""
    other = "select price from item where id = 2"
    client, bystander = (edge.connect(statement_timeout="1s") for _ in range(2))
    edge.warm(client, PRICE)
    client.ask(parse("select random()") + FLUSH, "1")
    time.sleep(1.1)
    client.send(unanswered + query(ALL) + query(other) + SYNC + query(PRICE))
    client.socket.shutdown(socket.SHUT_WR)
    client.receive(".")
    assert bystander.ask(other).rows == [("20",)]


def test_an_error_that_lags_behind_the_replies_of_its_flush_shifts_none_either(edge):
    other = "select price from item where id = 2"
    client, bystander = (edge.connect(statement_timeout="1s") for _ in range(2))
    edge.warm(client, PRICE)
    client.send(parse("select random()"))
    time.sleep(1.1)
    edge.wan.down.gap_before = b"E\0\0\0"
    client.send(FLUSH + query(ALL) + query(other) + SYNC + query(PRICE))
    client.socket.shutdown(socket.SHUT_WR)
    client.receive(".")
    assert bystander.ask(other).rows == [("20",)]


def test_a_timeout_raised_at_a_flush_skips_the_query_behind_it(truth, direct, edge):
    clients = [connect(statement_timeout="1s") for connect in (direct, edge.connect)]
    for client in clients:
        client.send(parse("select random() as timed"))
    parsed = "select from pg_stat_activity where query like '% as timed' and wait_event = 'ClientRead'"
    eventually(lambda: len(truth.ask(parsed).rows) == 2, "both timeouts are running")
    time.sleep(1.1)
    rest = FLUSH + query(ALL) + SYNC + query(PRICE) + TERMINATE
    expected, given = (client.ask(rest, ".") for client in clients)
    assert (expected.error, expected.rows) == ("57014", [("10",)])
    assert given == expected


@pytest.mark.parametrize("data", [ROW, frame("d", b"x\n")])
def test_a_query_amid_a_copy_ends_the_session_and_does_not_run(truth, edge, data):
    client = edge.connect()
    client.ask(COPY_IN, "G")
    assert client.ask(data + query("delete from item"), ".").error == "08P01"
    assert truth.ask("select count(*) from item").value == "9"


# After each, the database has sent fewer ReadyForQuery than it got Syncs and Queries, or none is due.
UNEVEN = {
    "sync in a copy": [(one_shot(COPY_IN) + SYNC, "G"), COPY_DONE + SYNC],
    "copy sent ahead": [one_shot(COPY_IN) + SYNC + COPY_DONE + SYNC],
    "failed copy": [(one_shot(COPY_IN) + SYNC, "G"), (frame("d", b"x\n"), "E"), COPY_DONE + SYNC],
    "skipped query": [one_shot("select 1 / 0") + query(PRICE) + SYNC],
    "last flush": [query(PRICE) + FLUSH],
}


@pytest.mark.parametrize("mode", ["content-blind", "pass-through"])
@pytest.mark.parametrize("case", UNEVEN)
def test_a_drain_finds_a_session_idle_whatever_the_database_ignored(start_edge, mode, case):
    edge = start_edge("--mode", mode, "--drain-timeout", "1h")
    client = edge.connect()
    play(client, UNEVEN[case])
    edge.process.send_signal(signal.SIGTERM)
    assert client.receive(".").error == "57P01"
    assert edge.process.wait(20) == 0


@pytest.mark.parametrize("value", ["false", "0", "Off", "n"])
def test_a_login_that_declines_replication_is_an_ordinary_one(edge, value):
    edge.warm(edge.connect(), PRICE)
    assert edge.is_local(edge.connect(replication=value), PRICE)


def test_a_cancel_request_reaches_the_database(truth, edge):
    client = edge.connect()
    client.send("select pg_sleep(60)")
    eventually(
        lambda: truth.ask("select 1 from pg_stat_activity where wait_event = 'PgSleep'").rows, "it sleeps"
    )
    client.cancel()
    assert client.receive().error == "57014"
    client.do(PRICE)


def test_notifications_reach_an_idle_listener(edge):
    listener = edge.connect()
    listener.do("listen news")
    edge.warm(listener, PRICE)
    edge.connect().do("notify news, 'hello'")
    assert listener.receive("A")[0][1].endswith(b"news\0hello\0")


def test_the_database_negotiates_the_protocol_version(cluster, edge):
    def greeting(port, version):
        client = Client(port, log_in=False)
        reply = client.ask(startup_packet(version, user="app", **{"_pq_.novelty": "on"}))
        client.close()
        return [message for message in reply if message[0] != "K"]

    assert greeting(edge.port, (3, 9)) == greeting(cluster.port, (3, 9))
    assert greeting(edge.port, (4, 0)) == greeting(cluster.port, (4, 0))


def test_a_client_that_has_finished_sending_still_gets_its_replies(edge):
    client = edge.connect()
    client.send(query("update item set price = 0") + query(PRICE))
    client.socket.shutdown(socket.SHUT_WR)
    assert client.receive("ZZ.").rows == [("0",)]


def test_a_session_at_the_database_ends_with_its_client(truth, edge):
    for goodbye in (TERMINATE, b"", close_statement("s"), query(PRICE)[:-1]):
        client = Client(edge.port, application_name="leaving")
        client.do("begin", "select now()")
        client.send(goodbye)
        client.close()
        eventually(
            lambda: not truth.ask("select 1 from pg_stat_activity where application_name = 'leaving'").rows,
            "it is gone",
        )


def test_a_terminated_backend_ends_its_client_with_the_reason(truth, edge):
    client = edge.connect()
    truth.do(f"select pg_terminate_backend({client.ask('select pg_backend_pid()').value})")
    assert client.receive() == [("E", "57P01"), (".", b"")]
