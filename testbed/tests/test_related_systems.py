"""DotSlash and CachePortal in whole runs, under real load."""
import itertools
import os

import pytest

from testbed.tests.labs import assert_every_request_succeeded, table

SMOKE = ("--scale", "smoke", "--out", "out")
needs_quotas = pytest.mark.skipif(os.geteuid() != 0, reason="without cgroups, all nodes have the host's load")


def course(results, row, column, edge=1):
    """A column's values in turn, without repetitions."""
    values = [int(each[column]) for each in table(results / "runs" / row["run"] / "cache.csv")
              if each["edge"] == str(edge) and float(each["time_s"]) > 1]
    return [value for value, _ in itertools.groupby(values)]


@needs_quotas
def test_a_flash_crowd_brings_the_cache_and_rescuers_and_they_go_with_it(place):
    place.start("run", "dotslash-flash-crowd", *SMOKE).succeed()
    results = place.home / "out/dotslash-flash-crowd"
    cache, rescue = assert_every_request_succeeded(results, 2)
    assert course(results, cache, "cache_on")[-3:] == [0, 1, 0] and float(cache["hit_ratio"]) > 0
    rescuers = course(results, rescue, "rescuers")
    assert rescuers[0] == rescuers[-1] == 0 < max(rescuers)
    assert max(course(results, rescue, "hits", 2) + course(results, rescue, "hits", 3)) > 0
    assert "Rescue servers" in (results / "figures/timeline.svg").read_text()


@needs_quotas
def test_a_full_link_turns_the_cache_on(place):
    place.start("run", "brief.toml", "--architectures", "on-demand", "--repeats", 1, "--out", "out",
                "--set", "lan.rate=1Mbit/s", "--set", "measure=4s", "--set", "browsers=10",
                "--set", "think=0s", "--set", "edge.cpu=unlimited",
                "--set", "origin.cpu=unlimited").succeed()
    (row,) = assert_every_request_succeeded(place.home / "out/brief", 1)
    assert course(place.home / "out/brief", row, "cache_on")[-1] == 1


def test_the_probes_see_a_ttl(place):
    place.start("run", "dotslash-ttl", *SMOKE, "--side-by-side", "on").succeed()
    first, _, brief, lasting = assert_every_request_succeeded(place.home / "out/dotslash-ttl", 4)
    assert (first["rate"], brief["rate"]) == ("20", "")
    assert 0 < float(brief["staleness_max_ms"]) <= 1000 < float(lasting["staleness_max_ms"])
    assert int(lasting["own_write_misses"]) > 0 and float(lasting["hit_ratio"]) > 0


@needs_quotas
def test_a_hotspot_has_one_client_node_and_a_shared_memcached_its_own(place):
    place.start("run", "dotslash-rescue", *SMOKE, "--architectures", "READ1,READ5,SUB6").succeed()
    results = place.home / "out/dotslash-rescue"
    alone, shared, invalidating = assert_every_request_succeeded(results, 3)
    assert (alone["hit_ratio"], alone["rescuers"]) == ("0", "0")
    assert {node["node"] for node in table(results / "runs" / shared["run"] / "nodes.csv")} == {
        "origin", "edge1", "edge2", "edge3", "store", "client1", "network", "host"}
    for row in shared, invalidating:
        assert float(row["hit_ratio"]) > 0 and float(row["rescuers"]) > 0
    assert [claim["claim"] for claim in table(results / "claims.csv")] == ["D2", "D3"]


def test_the_page_cache_has_hits_a_cycle_and_probes_that_read_through_it(place):
    place.start("run", "cacheportal-freshness", *SMOKE, "--side-by-side", "on",
                "--architectures", "no-cache,adaptive").succeed()
    results = place.home / "out/cacheportal-freshness"
    none, adaptive = assert_every_request_succeeded(results, 2)
    assert (none["hit_ratio"], none["cached_types"]) == ("0", "0") and float(adaptive["hit_ratio"]) > 0
    assert course(results, adaptive, "polling_queries")[-1] > 0 and int(adaptive["probe_reads"]) > 0
    assert float(adaptive["assured_freshness_ms"]) >= float(adaptive["response_ms"]) > 40
    assert [claim["claim"] for claim in table(results / "claims.csv")] == ["C1", "C2", "C3"]
