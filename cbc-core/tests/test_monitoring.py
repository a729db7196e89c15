"""The edge's HTTP port and its file of counters."""
import csv
import html
import json
import re
import signal
import socket

import pytest

from deployment import Edge, OriginService
from operating import http_status, refusal
from support.tests.servers import eventually, free_port

READ = "select price from item where id = 1"


@pytest.fixture
def edge(start_edge):
    edge = start_edge("--lease", "30s")
    edge.settle()
    return edge


def listed(edge):
    """The status page's table: for each template, the text of its other cells."""
    rows = [row.split("<td")[1:] for row in edge.http("/").partition("<h2>Templates")[2].split("<tr>")]
    cells = [[html.unescape(re.sub("<[^>]*>", "", "<" + cell)).strip() for cell in row] for row in rows]
    return {row[0]: row[1:] for row in cells if row}


def test_metrics_are_in_prometheus_text_format(edge):
    text, described, kinds, samples = edge.http("/metrics"), set(), {}, []
    for line in text.splitlines():
        words = line.split()
        if line.startswith("# HELP "):
            described.add(words[2])
        elif line.startswith("# TYPE "):
            assert words[2] not in kinds
            kinds[words[2]] = words[3]
        else:
            name = re.fullmatch(r'(cbc_[a-z_]+)(\{(reason|path|le)="[\w.+]+"\})? \d+(\.\d+)?', line)[1]
            family = re.sub("_(bucket|sum|count)$", "", name)
            kind = "histogram" if family != name else "counter" if name.endswith("_total") else "gauge"
            assert family in described and kinds[family] == kind
            samples.append(words[0])
    assert text.endswith("\n") and len(samples) == len(set(samples)) > 10


def test_each_kind_of_statement_moves_its_own_metric(edge):
    client = edge.connect()
    edge.warm(client, READ)
    for sql, name, change in [
            (READ, "hits_total", 1), ("select price from item where id = 2", "misses_total", 1),
            ("select price from item where id = 3", "entries", 1),
            ("select random()", 'forwarded_total{reason="varying"}', 1),
            ("delete from item where id = 2", "invalidations_total", 1),
            ("delete from item where id = 9", 'forwarded_total{reason="write"}', 1)]:
        before = edge.metric(name)
        client.do(sql)
        assert edge.metric(name) == before + change, name
    assert 0 < edge.metric("cache_bytes") < edge.metric("cache_limit_bytes") == 256_000_000
    eventually(lambda: edge.metric("clients") == 1, "one client is counted")


def test_health_stays_good_without_the_origin_service_and_turns_bad_in_a_drain(cluster, truth):
    with OriginService(cluster) as origin, Edge(cluster, origin) as edge:
        edge.await_caching()
        assert json.loads(edge.http("/health")) == {"draining": False, "caching": True}
        origin.stop()
        eventually(lambda: not json.loads(edge.http("/health"))["caching"], "health shows the outage")
        assert "not serving hits" in edge.http("/")
        edge.connect().do("begin")
        edge.process.send_signal(signal.SIGTERM)
        eventually(lambda: http_status(edge, "/health") == 503, "health shows the drain")


def test_only_a_post_from_no_other_site_purges(edge):
    client = edge.connect()
    edge.warm(client, READ)
    assert http_status(edge, "/purge") == 405
    assert http_status(edge, "/purge", "POST", Origin="http://elsewhere.invalid") == 403
    assert edge.is_local(client, READ)
    for headers in ({}, {"Origin": f"http://127.0.0.1:{edge.http_port}"}):
        assert http_status(edge, "/purge", "POST", **headers) == 200
        assert edge.metric("entries") == edge.metric("cache_bytes") == 0
        assert not edge.is_local(client, READ)
        assert edge.warm(client, READ).value == "10"


def test_bad_http_requests_get_their_status_and_harm_no_other(edge):
    def exchange(request):
        with socket.create_connection(("127.0.0.1", edge.http_port), timeout=30) as connection:
            connection.sendall(request)
            return connection.recv(65536)

    with socket.create_connection(("127.0.0.1", edge.http_port)) as stalled:
        stalled.sendall(b"GET /met")
        assert exchange(b"\x16\x03\x01 not HTTP\r\n\r\n").startswith(b"HTTP/1.1 400")
        assert exchange(b"POST /purge HTTP/1.1\r\nContent-Length: 99999\r\n\r\n").startswith(b"HTTP/1.1 400")
        assert exchange(b"GET / HTTP/1.1\r\nX: " + b"x" * 10000).startswith(b"HTTP/1.1 400")
        assert exchange(b"HEAD / HTTP/1.0\r\n\r\n").endswith(b"\r\n\r\n")
        assert http_status(edge, "/absent") == 404
        assert http_status(edge, "/metrics", "DELETE") == 405
        assert http_status(edge, "/metrics?a=b") == 200


def test_the_status_page_says_what_each_template_gains_or_why_it_does_not(edge):
    client = edge.connect()
    edge.warm(client, READ)
    client.do(READ, "select price from item where id = 2", "update item set price = 0 where id = 2",
              "select now() from item", "select /* cbc:nocache */ name from item")
    rows = listed(edge)
    hits, forwarded, saved, why, dropped_by = rows["select price from item where id = $?"]
    assert (int(hits), int(forwarded)) == (edge.metric("hits_total"), edge.metric("misses_total"))
    assert saved.endswith(" s") and why == "" and dropped_by == "public.item, by id: 1 so far"
    assert rows["select now() from item"][3] == "it can change without a write (now)"
    assert rows["select name from item"][3] == "a comment says so"
    assert rows["update item set price = $? where id = $?"][3] == "it writes"


def test_names_stay_text_on_the_status_page(edge):
    client = edge.connect()
    client.do('create table "<script>&{}"("<img src=x>" int primary key)')
    search = 'select * from "<script>&{}" where "<img src=x>" = '
    edge.warm(client, search + "1")
    client.ask('select "<script>"()')
    assert "<script" not in edge.http("/") and "<img" not in edge.http("/")
    assert listed(edge)[search + "$?"][4].startswith("public.<script>&{}, by <img src=x>")


def test_a_long_template_is_cut_between_characters(edge):
    for shift in ("", "x"):
        edge.connect().do(f"select 1 as {shift}a, " + ", ".join(["2 as " + "é" * 30] * 20) + " from item")
    assert [text[-1] for text in listed(edge)] == ["…", "…"]


def test_counters_are_appended_across_restarts_and_end_with_the_totals(start_edge, tmp_path):
    file = tmp_path / "counters.csv"
    for _ in range(2):
        edge = start_edge("--counters", file)
        client = edge.connect()
        edge.warm(client, READ)
        client.do("select random()", "delete from item where id = 9")
        totals = {"hits": edge.metric("hits_total"), "misses": edge.metric("misses_total"), "writes": 1}
        edge.stop()
    with file.open() as text:
        rows = [{name: int(value) for name, value in row.items()} for row in csv.DictReader(text)]
    assert list(rows[0])[:10] == ["unix_us", "hits", "misses", "uncacheable", "writes", "replica_reads",
                                  "invalidations", "evictions", "entries", "bytes"]
    assert len(rows) >= 4 and rows == sorted(rows, key=lambda row: row["unix_us"])
    assert totals.items() <= rows[-1].items() and rows[-1]["uncacheable"] >= 1


def test_counters_keep_coming_while_nothing_happens(start_edge, tmp_path):
    start_edge("--counters", tmp_path / "counters.csv")
    eventually(lambda: (tmp_path / "counters.csv").read_text().count("\n") >= 3, "a second row is written")


def test_counters_never_go_into_a_file_that_holds_something_else(cluster, tmp_path):
    edge = ("edge", "--mode", "pass-through", "--listen", f"127.0.0.1:{free_port()}", "--http", "off",
            "--upstream", f"127.0.0.1:{cluster.port}", "--counters")
    for text in ("my thesis\n", "\nmy thesis\n"):
        (tmp_path / "thesis").write_text(text)
        assert "give --counters a new file" in refusal(*edge, tmp_path / "thesis")
        assert (tmp_path / "thesis").read_text() == text
    assert "No such file" in refusal(*edge, tmp_path / "absent" / "counters.csv")


def test_template_counters_list_all_but_the_uncounted_tables(start_edge, tmp_path):
    file, trace = tmp_path / "templates.csv", tmp_path / "trace"
    edge = start_edge("--template-counters", file, "--uncounted-table", "Item", "--trace", trace)
    edge.settle()
    client = edge.connect()
    edge.warm(client, READ)
    client.do("update item set price = price where id = 1")
    assert edge.metric("hits_total") == edge.metric("misses_total") == 0
    assert edge.metric('forwarded_total{reason="write"}') == 0
    client.do(*['select 1 as "a, b"'] * 3, "select random()")
    edge.stop()
    with file.open() as text:
        rows = {row.pop("template"): list(row.values()) for row in csv.DictReader(text)}
    assert [counts for name, counts in rows.items() if '"a, b"' in name] == [["2", "1", ""]]
    assert [counts[:2] for name, counts in rows.items() if "random" in name] == [["0", "1"]]
    assert not [name for name in rows if "item" in name]
    assert trace.read_text().count("\nhit ") == 2


def test_template_counters_never_replace_a_file_that_holds_something_else(cluster, tmp_path):
    (tmp_path / "thesis").write_text("mine")
    assert "a new file" in refusal("edge", "--mode", "pass-through", "--listen", f"127.0.0.1:{free_port()}",
                                   "--http", "off", "--upstream", f"127.0.0.1:{cluster.port}",
                                   "--template-counters", tmp_path / "thesis")
    assert (tmp_path / "thesis").read_text() == "mine"


def test_the_status_page_ranks_what_waits_for_the_link_with_reason_and_remedy(edge):
    counted = 'logins_total{path="no_secret"}', "origin_wait_seconds_count"
    before = [edge.metric(name) for name in counted]
    quick = edge.metric('origin_wait_seconds_bucket{le="0.025"}')
    edge.wan.down.delay = 0.05
    client = edge.connect()
    client.do("select price < 1 from item where random() < 2", *["select pg_sleep(0.3), '<b>'"] * 2)
    rows = edge.http("/").partition("<h2>Templates")[0].split("<tr><td>")[1:]
    assert "pg_sleep" in rows[0] and "it can change without a write" in rows[0] and "stated time" in rows[0]
    assert any("price &lt;" in row for row in rows)
    assert any(row.startswith("Logins") and "--secret-file" in row for row in rows)
    assert [edge.metric(name) for name in counted] == [before[0] + 1, before[1] + 3]
    assert edge.metric('origin_wait_seconds_bucket{le="0.025"}') == quick
