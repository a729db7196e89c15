"""`cbc-lab compare`, `up`, `exec` and `down`, with a user's own data, clients and site."""
import os
import subprocess
import sys
from pathlib import Path

import pytest

from support.tests.servers import BIN, unpacked
from testbed.tests.labs import assert_every_request_succeeded, document, table

SCHEMA = """
CREATE TABLE note (id int PRIMARY KEY, body text);
INSERT INTO note SELECT n, 'note ' || n FROM generate_series(1, 5) n;
"""
READS = "\\set id random(1, 5)\nSELECT body FROM note WHERE id = :id;\n"
WRITES = "BEGIN;\nUPDATE note SET body = body WHERE id = 1;\nCOMMIT;\n"
GRAPH = r"""
format = 1
states.Home = { url = "/", next.Note = 1 }
states.Note = { link = '^/note/[0-9]+$', expect = "note", next.Note = 0.5, next.Save = 0.5 }
states.Save = { submit = "save", form.body = "note {unique}", expect = "note", end = 1 }
"""
BRIEFLY = ("--schema", "my dump.sql", "--scale", "smoke", "--warmup", "1s", "--duration", "2s",
           "--rtt", "10ms", "--side-by-side", "on", "--out", "out")
SITE = f"'{sys.executable}' '{Path(__file__).with_name('note_site.py')}' & wait"


@pytest.fixture
def home(place):
    (place.home / "my dump.sql").write_text(SCHEMA)
    return place.home


def test_pgbench_scripts_run_under_every_architecture_and_get_a_recommendation(place, home):
    (home / "reads.sql").write_bytes(READS.replace("\n", "\r\n").encode("utf-16"))
    (home / "=writes, too.sql").write_text(WRITES)
    lab = place.start("compare", *BRIEFLY, "--pgbench", "reads.sql@4", "--pgbench", "=writes, too.sql",
                      "--clients", 2, "--think", "20ms")
    lab.succeed()
    results = home / "out/compare"
    central, _, aware, blind = summary = assert_every_request_succeeded(results, 4)
    assert {row["workload"] for row in summary} == {"own"}
    assert float(aware["hit_ratio"]) > 0 and float(blind["hit_ratio"]) > 0
    assert central["stale_reads"] == blind["own_write_misses"] == aware["own_write_misses"] == "0"
    requests = table(results / "runs" / central["run"] / "requests.csv")
    trips = {"reads": 1, "_writes__too": 3}
    assert {request["interaction"] for request in requests} == set(trips)
    assert all(int(request["latency_us"]) >= 10_000 * trips[request["interaction"]] for request in requests)
    page = (results / "report.html").read_text()
    assert page.index("Recommendation") < page.index("UPDATE note") < page.index('id="load"')
    assert "cbc_probe" not in page
    lab.assert_nothing_stays()


def test_any_client_is_timed_by_its_transactions_and_never_sees_the_users_database(place, home, monkeypatch):
    monkeypatch.setenv("PGSERVICE", "production")
    lab = place.start("compare", *BRIEFLY, "--architectures", "edge-computing", "--command",
                      "sleep 1000 & psql -c BEGIN -c 'TABLE note' -c COMMIT -c 'TABLE absent' -c 'SELECT 1' "
                      "-c BEGIN -c 'TABLE note'")
    lab.succeed()
    [run] = home.glob("out/compare/runs/*")
    rows = table(run / "requests.csv")
    assert {(row["interaction"], row["status"], row["queries"]) for row in rows} == {
        ("Login", "200", "1"), ("Transaction", "200", "3"), ("Statement", "error", "1"),
        ("Statement", "200", "1"), ("Transaction", "200", "2")}
    assert all(int(row["latency_us"]) >= 10_000 * int(row["queries"]) for row in rows)
    lab.assert_nothing_stays()


def test_a_site_that_connects_for_each_page_runs_behind_pgbouncer(place, home, monkeypatch):
    monkeypatch.setenv("PATH", f"{unpacked('usr/sbin/pgbouncer').parent}:{os.environ['PATH']}")
    (home / "graph.toml").write_text(GRAPH)
    lab = place.start("compare", *BRIEFLY, "--architectures", "edge-computing,content-blind", "--pgbouncer",
                      "--site-command", SITE, "--graph", "graph.toml", "--browsers", 2, "--think", "10ms")
    lab.await_browsers("002-*")
    lab.succeed()
    results = home / "out/compare"
    assert float(assert_every_request_succeeded(results, 2)[1]["hit_ratio"]) > 0
    assert {row["interaction"] for row in table(results / "interactions.csv")} == {"Home", "Note", "Save"}
    assert list(document(results / "manifest.json")["graphs"]["graph.toml (own)"]) == ["Home", "Note", "Save"]
    lab.assert_nothing_stays()


def test_a_site_that_ignores_the_testbeds_database_gets_no_recommendation(place, home):
    (home / "graph.toml").write_text("format = 1\nstates.Home = { url = '/', end = 1 }")
    lab = place.start("compare", *BRIEFLY, "--architectures", "content-blind", "--site-command", SITE,
                      "--graph", "graph.toml", "--think", "100ms")
    lab.succeed()
    assert "No query came through edge1" in lab.output and "No architecture" in lab.output


def test_what_an_overloaded_pgbench_never_began_counts_as_timeouts(place, home):
    (home / "slow.sql").write_text("SELECT pg_sleep(0.1);")
    place.start("compare", *BRIEFLY, "--architectures", "edge-computing", "--pgbench", "slow.sql",
                "--clients", 1, "--rate", 100).succeed()
    [row] = table(home / "out/compare/summary.csv")
    assert int(row["errors"]) == pytest.approx(200, abs=2)
    assert row["saturated"] == "true" and 0 < float(row["throughput_rps"]) <= 10


def test_scripts_get_every_schema_their_variables_and_the_scale_of_the_data(place, home):
    (home / "more.sql").write_text("CREATE TABLE pgbench_branches AS SELECT id FROM note;")
    (home / "check.sql").write_text("SELECT 1 / (:scale = 5 AND :factor = 7 AND ':word' = 'a=b,c')::int;")
    lab = place.start("compare", *BRIEFLY, "--schema", "more.sql", "--architectures", "edge-computing",
                      "--pgbench", "check.sql", "--define", "factor=7", "-D", "word=a=b,c", "--clients", 1)
    lab.succeed()
    assert_every_request_succeeded(home / "out/compare", 1)


@pytest.mark.parametrize("arguments, message", [
    ([], "name the load"),
    (["--pgbench", "absent.sql"], "absent.sql: No such file"),
    (["--pgbench", "select-only", "--command", "true"], "give only one of"),
    (["--pgbench", "wrong.sql"], 'relation "absent" does not exist'),
    (["--pgbench", "unset.sql"], "give it one with --define NAME=VALUE"),
    (["--site-command", "true", "--graph", "my dump.sql"], "my dump.sql:2: this is not valid TOML"),
])
def test_a_wrong_workload_is_refused_before_any_run(place, home, arguments, message):
    (home / "wrong.sql").write_text("TABLE absent;")
    (home / "unset.sql").write_text("\\set n :factor + 1\nSELECT :n;")
    lab = place.start("compare", *BRIEFLY, *arguments)
    assert lab.finish() == 1 and message in lab.output
    assert not list(home.glob("out/compare/*"))


def test_a_testbed_stays_up_to_be_poked_at(place, home):
    def execute(*words):
        return subprocess.run([BIN / "cbc-lab", "exec", "--dir", home / "kept", *words], text=True,
                              capture_output=True, timeout=60)

    up = place.start("up", "--dir", "kept", "--schema", "my dump.sql", "--rtt", "4ms")
    try:
        up.succeed()
        assert execute("--node", "origin", "psql", "-c", "UPDATE note SET body = 'new'").returncode == 0
        assert execute("--", "psql", "-Atc", "SELECT body FROM note WHERE id = 1").stdout == "new\n"
        assert execute("sh", "-c", 'test -n "$CBC_STATUS" && exit 7').returncode == 7
        assert execute("printf", "%s|", "[a,b]", "--node", "", "run").stdout == "[a,b]|--node||run|"
        if os.geteuid() == 0 and Path("/run/postgresql").exists():
            assert execute("grep", "-c", " /run/postgresql ", "/proc/self/mountinfo").stdout == "1\n"
        assert "did you mean 'edge1'" in execute("--node", "edge2", "true").stderr
        again = place.start("up", "--dir", "kept")
        assert again.finish() == 1 and "is up already" in again.output
    finally:
        place.start("down", "--dir", "kept").succeed()
    assert "no testbed is up" in execute("true").stderr and not (home / "kept").exists()
    up.assert_nothing_stays()
