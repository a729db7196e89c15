"""Real runs tell their trips over the WAN, and where their time goes."""
import pytest

from testbed.tests.labs import assert_every_request_succeeded, table

PARTS = ("wan_ms", "database_ms", "connection_wait_ms", "other_ms")


def test_each_architecture_counts_the_trips_that_it_makes(place):
    place.start("run", "brief.toml", "--repeats", 1, "--out", "out", "--side-by-side", "on",
                "--architectures", "edge-computing,full-replication,content-blind", "--set", "pool=1",
                "--set", "protocol=simple", "--set", "wan.rtt=10ms").succeed()
    results = place.home / "out/brief"
    central, *others = summary = assert_every_request_succeeded(results, 3)
    for row in summary:
        assert sum(float(row[part]) for part in PARTS) == pytest.approx(float(row["mean_ms"]))
        assert min(float(row[part]) for part in PARTS) >= 0
    assert central["trips_per_page"] == central["queries_per_page"]
    assert float(central["wan_ms"]) >= 9.9 * float(central["trips_per_page"])
    assert float(central["connection_wait_ms"]) > 0
    for row in others:
        requests = table(results / "runs" / row["run"] / "requests.csv")
        trips, queries = (sum(int(request[name]) for request in requests) for name in ("trips", "queries"))
        counters = table(results / "runs" / row["run"] / "cache.csv")[-1]
        assert trips == queries - int(counters["hits"]) - int(counters["replica_reads"]) < queries
    assert (results / "figures/breakdown.svg").exists()
