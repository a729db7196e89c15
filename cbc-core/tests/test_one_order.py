"""Once a reply of the origin has passed an edge, no later answer there is older than its state."""
import time

import pytest

from protocol import FLUSH, SYNC, describe_statement, one_shot, parse, query
from support.tests.servers import eventually
from support.tests.versions import needs_postgres

PRICE = "select price from item where id = 1"
RAISE = "update item set price = 11 where id = 1"
MISS = "select now()"

# What a client sends, and the reply that it waits for last.
REPLIES = {
    "read": ([MISS], "Z"),
    "utility": (["show work_mem"], "Z"),
    "error": (["select 1 / 0"], "Z"),
    "write that changes nothing": (["delete from item where id = 99"], "Z"),
    "in a transaction": (["begin", MISS], "Z"),
    "after a write in a transaction": (["begin", "delete from item where id = 2", MISS], "Z"),
    "in a lasting snapshot": (["begin isolation level repeatable read", MISS], "Z"),
    "table lock": (["begin", "lock item"], "Z"),
    "error in a transaction": (["begin", "insert into item values (1)"], "Z"),
    "cursor": (["begin", "declare c cursor for table item", "fetch c"], "Z"),
    "flush": ([one_shot(MISS) + FLUSH], "C"),
    "flush in a transaction": (["begin", one_shot(MISS) + FLUSH], "C"),
    "new description": ([parse("table item") + describe_statement() + FLUSH], "T"),
    "first rows of many": (["select repeat('x', 1000) from generate_series(1, 30000)"], "D"),
    "notice": (["do $$ begin raise notice 'at work'; perform pg_sleep(1); end $$"], "N"),
    "blocked pipeline": ([query(MISS) + query("select pg_sleep(1)")], "Z"),
}


@pytest.fixture
def reader(edge):
    client = edge.connect()
    edge.warm(client, PRICE)
    return client


@pytest.mark.parametrize("kind", REPLIES)
def test_no_hit_is_older_than_a_reply_to_another_client(truth, edge, reader, kind):
    other, (requests, last) = edge.connect(), REPLIES[kind]
    with edge.news.down.held():
        truth.do(RAISE)
        assert reader.ask(PRICE).value == "10"
        for request in requests[:-1]:
            other.do(request)
        other.ask(requests[-1], last)
        if kind == "table lock":
            reader.send(PRICE)
            time.sleep(0.1)
            other.close()
            assert reader.receive().value == "11"
        else:
            assert reader.ask(PRICE).value == "11"


def test_a_login_is_a_reply(truth, edge, reader):
    with edge.news.down.held():
        truth.do(RAISE)
        assert edge.connect().ask(PRICE).value == "11"


@needs_postgres(17)
def test_a_session_reads_what_its_login_trigger_wrote(direct, edge, reader):
    admin = direct(user="postgres")
    admin.do(f"create function at_login() returns event_trigger language plpgsql as 'begin {RAISE}; end';"
             "create event trigger at_login on login execute function at_login()")
    reader.do(MISS)
    edge.warm(reader, PRICE)
    with edge.news.down.held():
        assert edge.connect().ask(PRICE).value == "11"


def test_a_lock_in_a_lasting_snapshot_orders_what_other_clients_read(truth, edge, reader):
    other = edge.connect()
    other.do("begin isolation level repeatable read", MISS)
    with edge.news.down.held():
        truth.do(RAISE)
        other.do("select pg_advisory_xact_lock(1)")
        assert reader.ask(PRICE).value == "11"


@pytest.mark.parametrize("change", [
    f"set synchronous_commit = off; {RAISE}",
    "alter table item rename price to cost",
    "revoke select on item from app; insert into log values (1)",
    "create view other.item as select 1 as id, 0 as price; insert into log values (1)",
])
@pytest.mark.parametrize("delay", [0, 0.01, 0.1])
def test_a_miss_brings_the_edge_up_to_any_commit(truth, edge, change, delay):
    truth.do("create schema other; create table log(n int); set search_path = other, public")
    client = edge.connect(options="-c search_path=other,public")
    edge.warm(client, PRICE)
    edge.news.down.delay = delay
    truth.do(change)
    client.do(MISS)
    assert client.ask(PRICE) == truth.ask(PRICE)


@pytest.mark.parametrize("through_edge", [False, True])
def test_a_miss_brings_the_edge_up_to_a_revoke_in_another_database(truth, direct, edge, through_edge):
    admin = (edge.connect if through_edge else direct)(user="postgres", database="postgres")
    admin.do("drop role if exists clerk; create role clerk; grant clerk to guest")
    truth.do("grant select on item to clerk")
    client = edge.connect(user="guest")
    edge.warm(client, PRICE)
    edge.news.down.delay = 0.01
    admin.do("revoke clerk from guest")
    if not through_edge:
        client.do(MISS)
    assert client.ask(PRICE).error == "42501"
    truth.do("revoke select on item from clerk")


@pytest.mark.parametrize("before", [[], ["begin"], ["begin", "update item set price = 0 where id = 2"]])
@pytest.mark.parametrize("ending", [SYNC, FLUSH])
def test_a_miss_pauses_no_hit_while_the_edge_is_current(truth, direct, edge, reader, before, ending):
    """Nobody flushes the WAL of a transaction that is open, and nobody needs to."""
    direct().do("begin", "update item set price = 0 where id = 3")
    other = edge.connect()
    for request in before:
        other.do(request)
    truth.do("update item set price = 0 where id = 4")
    edge.settle()
    edge.warm(reader, PRICE)
    with edge.news.down.held():
        other.ask(one_shot("select name from item where id = 5") + ending, "Z" if ending == SYNC else "C")
        assert edge.is_local(reader, PRICE)


def test_a_miss_does_not_wait_for_invalidations_that_lag(truth, start_edge):
    edge = start_edge("--fence-wait", "10s", "--lease", "1h")
    client = edge.connect()
    client.socket.settimeout(5)
    with edge.news.down.held():
        truth.do(RAISE)
        assert client.ask(PRICE).value == "11"
        assert edge.metric("lagging_reads_total") >= 1


def test_a_result_that_went_ahead_is_stored_when_the_invalidations_come(truth, edge, reader):
    name = "select name from item where id = 2"
    with edge.news.down.held():
        truth.do(RAISE)
        reader.do(name)
    eventually(lambda: edge.metric("caching"), "the edge has caught up")
    assert edge.is_local(reader, name)


@pytest.mark.parametrize("first", ["set local work_mem = '8MB'", "lock item", "savepoint s; release s"])
def test_no_probe_takes_a_transactions_first_snapshot(edge, first):
    edge.connect().do("begin", first, "set transaction isolation level serializable", "commit")


def test_no_probe_fails_a_transaction_for_want_of_a_privilege(truth, direct, start_edge):
    admin = direct(user="postgres")
    admin.do("grant execute on function pg_current_snapshot to cbc;"
             "revoke execute on function pg_current_snapshot from public")
    try:
        start_edge().connect().do("begin", MISS, RAISE, "commit")
    finally:
        admin.do("grant execute on function pg_current_snapshot to public")
    assert truth.ask(PRICE).value == "11"
