"""What the edge holds for its clients is counted and bounded, and every client is still served."""
import hashlib
import re
from pathlib import Path

import pytest

from protocol import SYNC, frame, one_shot, parse, query, run
from support.tests.servers import BIN, eventually

LARGE = one_shot("select repeat('x', 100000) from item")
CLIENTS = 30

pytestmark = pytest.mark.skipif(BIN.parent.name in ("asan", "tsan"), reason="a sanitizer has its own heap")


def peak_megabytes(edge):
    return int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{edge.process.pid}/status").read_text())[1]) / 1000


def test_slow_readers_of_hits_share_one_allowance(edge):
    edge.warm(edge.connect(), LARGE + SYNC)
    before, clients = peak_megabytes(edge), [edge.connect() for _ in range(CLIENTS)]
    for client in clients:
        client.send(LARGE * 16 + SYNC)
    eventually(lambda: edge.metric("client_bytes") > edge.metric("client_limit_bytes") / 2, "they count")
    assert edge.warm(edge.connect(), "select price from item where id = 1").value == "10"
    assert all(client.receive().kinds.count("D") == 9 * 16 for client in clients[::10])
    assert peak_megabytes(edge) - before < 100
    edge.hang_up()
    eventually(lambda: edge.metric("client_bytes") == 0, "all is given back")


@pytest.mark.parametrize("kind", ["query", "parse", "bind", "copy"])
def test_messages_that_there_is_no_room_for_stream_through(truth, edge, kind):
    text, before = "0123456789" * 2_000_000, peak_megabytes(edge)
    truth.do("create table note(body text)")
    request = {
        "query": query(f"insert into note values ('{text}')"),
        "parse": one_shot(f"insert into note values ('{text}')") + SYNC,
        "bind": one_shot("insert into note values ($1)", text) + SYNC,
        "copy": query("copy note from stdin") + frame("d", text.encode()) + frame("c"),
    }[kind]
    reader, clients = edge.connect(), [edge.connect() for _ in range(6)]
    edge.warm(reader, "select md5(body) from note")
    for client in clients:
        client.send(request[:-100])
    for client in clients:
        client.do(request[-100:])
    assert reader.ask("select md5(body) from note").rows == [(hashlib.md5(text.encode()).hexdigest(),)] * 6
    assert peak_megabytes(edge) - before < 100


def test_statements_past_the_allowance_are_left_to_the_origin(edge):
    client, padding = edge.connect(), " " * 50_000
    for number in range(200):
        client.do(parse(f"select price from item where id = $1 {padding}", f"s{number}") + SYNC)
        client.do("select now()")
    assert 0 < edge.metric("client_bytes") < 0.6 * edge.metric("client_limit_bytes")
    assert edge.warm(client, run("s0", 1) + SYNC).value == client.do(run("s199", 1) + SYNC).value == "10"
    assert client.ask(parse("select price from item where id = $1", "s199") + SYNC).error == "42P05"


def test_long_pipelines_behind_a_lock_share_the_allowance(truth, edge):
    truth.do("select pg_advisory_lock(1)")
    before, clients = peak_megabytes(edge), [edge.connect() for _ in range(CLIENTS)]
    request = one_shot("select pg_advisory_xact_lock_shared(1)") + run("") * 3000 + SYNC
    for client in clients:
        client.send(request)
    eventually(lambda: len(truth.do("select from pg_locks where not granted").rows) == CLIENTS, "all wait")
    truth.do("select pg_advisory_unlock(1)")
    assert all(client.receive().kinds.count("C") == 3001 for client in clients[::10])
    assert peak_megabytes(edge) - before < 60


def test_templates_are_charged_for_the_tables_that_they_reach(truth, edge):
    truth.do("create table part(id int) partition by list (id);"
             + "".join(f"create table part{n} partition of part for values in ({n});" for n in range(200)))
    edge.settle()
    client, before = edge.connect(), edge.metric("template_bytes")
    client.do("select count(*) from part")
    assert edge.metric("template_bytes") - before > 200 * 50
    assert edge.metric("catalog_bytes") > 200 * 100
