"""Staleness, faults and the search for a rate, in whole runs. A busy machine can only add staleness."""
from testbed.tests.labs import assert_every_request_succeeded, document, table

SMOKE = ("--scale", "smoke", "--side-by-side", "on", "--out", "out")


def test_the_checker_catches_a_cache_that_is_stale_on_purpose(place):
    place.start("run", "freshness", *SMOKE, "--set", "wan.rtt=20ms",
                "--architectures", "edge-computing,content-blind,tti-200ms,tti-5s").succeed()
    results = place.home / "out/freshness"
    central, strict, brief, lax = assert_every_request_succeeded(results, 4)
    assert int(central["probe_reads"]) > 0 and central["stale_reads"] == strict["own_write_misses"] == "0"
    assert int(brief["own_write_misses"]) > 0 and float(lax["staleness_max_ms"]) > 1000
    assert (results / "figures/freshness.svg").exists()


def test_a_partition_fails_requests_and_leaves_only_the_standby_far_behind(place):
    lab = place.start("run", "partition", *SMOKE, "--set", "rate=20",
                      "--architectures", "edge-computing,full-replication,content-blind")
    lab.succeed()
    results = place.home / "out/partition"
    uncached, standby, cache = table(results / "summary.csv")
    assert int(uncached["requests"]) > 0 and int(uncached["errors"]) > 0
    assert float(cache["staleness_max_ms"]) <= 2000 < float(standby["staleness_max_ms"])
    run = results / "runs" / cache["run"]
    assert not [problem for problem in document(run / "run.json")["problems"] if "logs/" in problem]
    assert (run / "logs/origin-proxy.log").read_text().count("following the database") == 2
    requests = table(run / "requests.csv")
    assert [row for row in requests if row["status"] == "timeout" and 2e6 < int(row["start_us"]) < 4e6]
    assert [row for row in requests if row["status"] == "200" and int(row["start_us"]) > 8e6]
    assert "wan1 cut" in (results / "figures/timeline.svg").read_text()
    lab.assert_nothing_stays()


def test_a_search_ends_between_a_rate_that_meets_the_bound_and_one_that_does_not(place):
    # Three browsers cannot make 800 requests a second if each has to cross a link of 10 ms.
    search = "search={bound='800ms', percentile=90, from=6.25, to=800, step='100%'}"
    lab = place.start("run", "brief.toml", "--repeats", 1, "--out", "out", "--set", search,
                      "--set", "lan.rtt=10ms", "--set", "timeout=1s")
    lab.succeed()
    results = place.home / "out/brief"
    [found] = table(results / "search.csv")
    assert 2 * float(found["highest_rate"]) == float(found["failing_rate"])
    assert len(table(results / "summary.csv")) in (3, 4) and "unfinished" not in lab.output
