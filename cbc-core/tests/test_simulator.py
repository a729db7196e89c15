"""Traces, and `cbc-proxy simulate`."""
import csv
import gzip
import re
from random import Random

import pytest

from operating import refusal, run_proxy

# Template 1 costs 2 ms a miss on average, and template 2 costs 30 ms.
WORKED = """cbc-trace 1
template 1 1
template 2 2
miss 2 c 100 30000
miss 1 a 100 1000 a1
miss 1 b 100 3000 b1
hit 2 c 100
drop 1 a1
miss 1 a 100 2000 a1
hit 1 b 100 b1
drop 2
miss 2 c 100 30000
unstored
"""


def simulate(trace, *flags):
    done = run_proxy("simulate", trace, *flags)
    assert done.returncode == 0, done.stderr
    return {row["policy"]: row for row in csv.DictReader(done.stdout.splitlines())}


@pytest.fixture
def trace(tmp_path):
    return tmp_path / "edge.trace"


def test_a_small_trace_gives_what_was_worked_out_by_hand(trace):
    trace.write_text(WORKED)
    rows = simulate(trace, "--memory", "1kB", "--replacement", "lru")
    assert rows["lru"]["hits"] == rows["unlimited"]["hits"] == rows["recorded"]["hits"] == "2"
    assert (rows["unlimited"]["peak_bytes"], rows["unlimited"]["peak_entries"]) == ("300", "3")

    rows = simulate(trace, "--max-entries", 2, "--wan", "100ms")
    unstored = (30 + 1 + 3 + 2 + 30) / 5
    # LRU evicts c, a, b, c and a. Least-Cost evicts a, b and a, and so hits c once.
    for policy, cheap, dear, evictions in ("lru", 4, 3, "5"), ("least-cost", 4, 2, "3"), ("unlimited", 3, 2,
                                                                                          "0"):
        assert float(rows[policy]["mean_ms"]) == pytest.approx((cheap * 102 + dear * 130 + unstored
                                                                + 100) / 8)
        assert (rows[policy]["hits"], rows[policy]["evictions"]) == (str(7 - cheap - dear), evictions)


@pytest.mark.parametrize("policy", ["lru", "most-updated", "greedy-cost", "expected-saving"])
def test_the_simulator_hits_as_the_edge_that_recorded_the_trace(start_edge, trace, policy):
    flags = ("--max-entries", 12, "--replacement", policy)
    edge = start_edge(*flags, "--trace", trace)
    edge.settle()
    client, random = edge.connect(), Random(2006)
    for step in range(1500):
        number = min(random.randrange(12), random.randrange(12))
        client.do(*random.choices([
            f"select name from item where id = {number} and name <> 'secret'",
            f"select price from item where id = {number}",
            f"select count(*) from item where price > {number}",
            f"update item set price = price + 1 where id = {number}"], [4, 4, 2, 1]))
        if step == 700:
            edge.http("/purge", "POST")
    hits, misses = edge.metric("hits_total"), edge.metric("misses_total")
    edge.stop()
    rows = simulate(trace, *flags)
    assert (rows["recorded"]["hits"], rows["recorded"]["reads"]) == (str(hits), str(hits + misses))
    assert float(rows[policy]["hit_ratio"]) == pytest.approx(hits / (hits + misses), abs=0.02)
    assert int(rows["unlimited"]["hits"]) > 1.2 * hits
    assert re.fullmatch(r"cbc-trace 1\n(\w+( [0-9a-f]+)*\n)+", trace.read_text())


def test_an_edge_overwrites_no_trace(trace):
    trace.write_text(WORKED)
    assert "is not empty" in refusal("edge", "--upstream", "127.0.0.1:1", "--origin", "127.0.0.1:1",
                                     "--trace", trace)
    assert trace.read_text() == WORKED


@pytest.mark.parametrize("text",
                         ["\ufeff" + WORKED, WORKED.replace("\n", " \r\n\n# note\n"), WORKED + "miss 1 a"])
def test_a_trace_survives_an_editor_or_a_killed_edge(trace, text):
    trace.write_bytes(text.encode())
    assert simulate(trace)["recorded"]["reads"] == "8"


@pytest.mark.parametrize("content, line, reason", [
    (b"", 1, "a trace begins with 'cbc-trace 1'"),
    (b"cbc-trace 2\n", 1, "its format is 2"),
    (b"cbc-trace 1\n", 2, "holds no read"),
    (WORKED.encode("utf-16"), 1, "save it as UTF-8"),
    (gzip.compress(WORKED.encode(), mtime=0), 1, "zcat"),
    (b"cbc-trace 1\n" + b"x" * (17 << 20), 2, "longer than the limit"),
    *((f"{WORKED}{last}\n".encode(), 14, reason) for last, reason in [
        ("mis 1 a 1 1", "did you mean 'miss'"),
        ("miss 1 a 100", "the time is missing"),
        ("hit 1 xyz 100", "the key is 'xyz'"),
        ("hit 1 a -1", "the size is '-1'"),
        ("hit 3 a 1", "there is no template 3"),
        ("drop 3", "no template has the watch 3"),
        ("template 2", "give one above 2"),
        ("retire 1 2", "one word too many"),
    ]),
], ids=lambda value: "" if isinstance(value, bytes) else None)
def test_a_wrong_trace_is_refused_with_its_line_and_the_reason(trace, content, line, reason):
    trace.write_bytes(content)
    message = refusal("simulate", trace)
    assert f"{trace}:{line}:" in message and reason in message
