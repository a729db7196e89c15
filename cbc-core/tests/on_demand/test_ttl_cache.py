"""What the mode on-demand serves while its cache is on, from either kind of storage."""
import re
import signal
import socket

import pytest

from protocol import SYNC, one_shot
from support.tests.servers import eventually
from test_protocol import HIT, SCRIPTS, play

PRICE = "select price from item where id = 1"
NAME = "select name from item where id = 1"
NOBODY = "select name from item where id = 99"


@pytest.fixture(params=["process", "memcached"])
def start_either(request, start_cache):
    if request.param == "process":
        return start_cache
    port = request.getfixturevalue("memcached").port
    return lambda *flags: start_cache("--memcached", f"127.0.0.1:{port}", *flags)


def tell(memcached, command):
    with socket.create_connection(("127.0.0.1", memcached.port)) as connection:
        connection.sendall(command + b"\r\n")
        reply = b""
        while not reply.endswith((b"END\r\n", b"STORED\r\n")):
            reply += connection.recv(1 << 16)
    return reply


@pytest.mark.parametrize("ask", [PRICE, one_shot("select price from item where id = $1", 1) + SYNC])
def test_a_result_outlasts_a_write_until_its_ttl_is_over(start_either, truth, ask):
    lasting, brief = start_either(), start_either("--ttl", "300ms")
    client = lasting.connect()
    assert lasting.warm(client, ask) == truth.ask(ask)
    client.do("update item set price = 11")
    assert client.ask(ask).value == "10"
    other = brief.connect()
    brief.warm(other, ask)
    truth.do("update item set price = 12")
    eventually(lambda: other.ask(ask).value == "12", "the entry has expired")


def test_a_local_write_ends_the_results_that_read_its_columns_and_no_others(start_either, truth):
    edge = start_either("--local-invalidation")
    client, writer = edge.connect(), edge.connect()
    for read in PRICE, NAME:
        edge.warm(client, read)
    writer.do(one_shot("update item set price = $1 where id = 1", 11) + SYNC)
    assert edge.is_local(client, NAME) and client.ask(PRICE).value == "11"
    truth.do("update item set name = 'elsewhere'")
    assert client.ask(NAME).value == "item 1"
    writer.do("delete from item where id = 9")
    assert client.ask(NAME).value == "elsewhere"


@pytest.mark.parametrize("write", [
    ["begin", "update item set price = 11", "commit"],
    ["do $$ begin update item set price = 11; end $$"],
    ["insert into item values (1) on conflict (id) do update set price = 11"],
    ["with gone as (update item set price = 11 returning 1) select count(*) from gone"]])
def test_every_kind_of_local_write_invalidates(start_cache, write):
    edge = start_cache("--local-invalidation")
    client = edge.connect()
    edge.warm(client, PRICE)
    edge.connect().do(*write)
    edge.await_caching()
    assert client.ask(PRICE).value == "11"


def test_a_result_that_a_local_write_has_overtaken_is_not_served(start_cache, truth):
    edge = start_cache("--local-invalidation")
    reader, writer = edge.connect(), edge.connect()
    truth.do("create table gate(id int primary key); insert into gate values (1)")
    edge.settle()
    slow = "select price from item, gate where item.id = 1"
    writer.do("begin", "lock gate")
    reader.send(slow)
    eventually(lambda: truth.ask("select count(*) from pg_locks where not granted").value == "1", "it waits")
    writer.do("update item set price = 11", "commit")
    reader.receive()
    assert not edge.is_local(reader, slow)


def test_an_empty_result_is_kept_only_with_invalidation(start_either):
    plain, invalidating = start_either(), start_either("--local-invalidation")
    invalidating.warm(invalidating.connect(), NOBODY)
    client = plain.connect()
    plain.warm(client, PRICE)
    assert not any(plain.is_local(client, NOBODY) for _ in range(3))


def test_a_refresh_passes_the_entry_by_and_replaces_it(start_either, truth):
    edge = start_either()
    client = edge.connect()
    for read in PRICE, NAME + " and price = 10":
        edge.warm(client, read)
    truth.do("update item set price = 11")
    with edge.no_trip():
        assert client.ask("/* cbc:refresh on */") == truth.ask("/* cbc:refresh on */")
    assert client.ask(PRICE).value == "11" and client.ask(NAME + " and price = 10").rows == []
    client.do("/* cbc:refresh off */")
    with edge.no_trip():
        assert client.ask(PRICE).value == "11"
    assert client.ask(NAME + " and price = 10").rows == []


def test_users_share_nothing_and_a_revoked_privilege_does_not_wait_for_the_ttl(start_either, truth):
    truth.do("grant select on item to guest")
    edge = start_either()
    edge.warm(edge.connect(), PRICE)
    guest = edge.connect(user="guest")
    assert not edge.is_local(guest, PRICE)
    edge.warm(guest, PRICE)
    truth.do("revoke select on item from guest")
    eventually(lambda: guest.ask(PRICE).error == "42501", "the guest is refused")


def test_a_result_does_not_return_when_the_catalog_does(start_cache, cluster, truth):
    edge, public = start_cache(), "select 1 from item where id = 1"
    truth.do("grant select (id) on item to guest")
    edge.settle()
    guest = edge.connect(user="guest")
    edge.warm(guest, public)
    with edge.news.down.held():
        cluster.sql("grant pg_read_all_data to guest")
        assert edge.warm(guest, PRICE).value == "10"
    edge.settle()
    cluster.sql("revoke pg_read_all_data from guest")
    edge.settle()
    edge.warm(guest, public)
    assert guest.ask(PRICE).error == "42501"


def test_a_request_that_is_sent_in_parts_gets_no_result_that_was_found_for_its_first(start_cache):
    edge = start_cache("--local-invalidation")
    client, writer = edge.connect(), edge.connect()
    edge.warm(client, one_shot(PRICE) + SYNC)
    client.send(one_shot(PRICE))
    writer.do("update item set price = 11")
    assert client.ask(one_shot(PRICE) + SYNC).rows[-1] == ("11",)


def test_a_purge_ends_all_results(start_either, truth):
    edge = start_either()
    client = edge.connect()
    edge.warm(client, PRICE)
    truth.do("update item set price = 11")
    edge.http("/purge", "POST")
    assert client.ask(PRICE).value == "11"


def test_with_invalidation_one_edge_answers_as_postgresql_does(start_cache, memcached, direct):
    edge = start_cache("--local-invalidation", "--memcached", f"127.0.0.1:{memcached.port}")
    for name, script in SCRIPTS.items():
        for read in PRICE, HIT + SYNC:
            edge.warm(edge.connect(), read)
        assert play(edge.connect(), script) == play(direct(), script), name
        edge.hang_up()


def test_two_edges_share_a_memcached_that_holds_nothing_readable(start_cache, memcached):
    first, second = (start_cache("--memcached", f"127.0.0.1:{memcached.port}") for _ in range(2))
    first.warm(first.connect(), NAME)
    client = second.connect()
    with second.no_trip():
        assert client.ask(NAME).value == "item 1"
    (name,) = re.findall(rb"key=(\w+)", tell(memcached, b"lru_crawler metadump hash"))
    value = tell(memcached, b"get " + name).split(b"\r\n", 1)[1][:-len(b"\r\nEND\r\n")]
    assert b"item 1" not in value
    forged = value[:-1] + bytes([value[-1] ^ 1])
    tell(memcached, b"set %s 0 0 %d\r\n%s" % (name, len(forged), forged))
    assert not second.is_local(client, NAME) and second.warm(client, NAME).value == "item 1"


def test_a_result_too_large_for_memcached_disturbs_no_other(start_cache, memcached):
    edge = start_cache("--memcached", f"127.0.0.1:{memcached.port}", "--max-result", "8MB")
    client, large = edge.connect(), "select repeat(name, 500000) from item where id = 1"
    assert [len(client.ask(large).value) for _ in range(2)] == [3_000_000] * 2
    assert edge.warm(client, PRICE).value == "10" and edge.metric("memcached_failures_total") == 0


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGSTOP])
def test_without_memcached_queries_go_to_the_database_until_it_is_back(start_cache, memcached, truth, how):
    edge = start_cache("--memcached", f"127.0.0.1:{memcached.port}")
    client = edge.connect()
    edge.warm(client, PRICE)
    truth.do("update item set price = 11")
    memcached.process.send_signal(how)
    eventually(lambda: client.ask(PRICE).value == "11", "the database answers")
    assert edge.metric("memcached_failures_total") > 0
    memcached.stop(signal.SIGKILL)
    memcached.start()
    assert edge.warm(client, PRICE).value == "11"
