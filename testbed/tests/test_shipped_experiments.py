"""Each of the papers' other experiments, at the smoke scale. One repeat decides no claim."""
import pytest

from testbed.tests.labs import assert_every_request_succeeded, document, table


@pytest.fixture
def smoke(place):
    def run(name, runs, figures, claims, beyond_smoke=()):
        place.start("run", name, "--scale", "smoke", "--side-by-side", "on", "--out", "out").succeed()
        results = place.home / "out" / name
        summary = assert_every_request_succeeded(results, runs)
        assert all((results / "figures" / f"{figure}.svg").exists() for figure in figures)
        judged = table(results / "claims.csv")
        assert [claim["claim"] for claim in judged if "[" not in claim["claim"]] == claims
        parts = [part for part in table(results / "claim-parts.csv") if part["claim"] in claims]
        assert not [part for part in parts if "was not run" in part["measured"]]
        assert [part["part"] for part in parts if "no setting of the plan" in part["measured"]] == [
            *beyond_smoke]
        return results, [row | {"folder": results / "runs" / row["run"]} for row in summary]

    return run


def command(row, service="edge1-proxy"):
    return (row["folder"] / "logs" / f"{service}.log").read_text().splitlines()[0]


def test_the_sweep_of_speeds_judges_figure_4s_claims_at_each_speed(smoke):
    results, _ = smoke("globecbc-fig4-speeds", 4, ["speeds"], [])
    assert [row["claim"] for row in table(results / "claims.csv")] == [
        f"G{number} [case = profile]" for number in (1, 2, 3, 4)]


def test_the_time_scale_is_checked_on_the_same_series_at_two_scales(smoke):
    _, rows = smoke("time-scale", 10, ["breakdown"], ["T1", "T2", "T3"])
    assert sorted(row["time_scale"] for row in rows) == ["1"] * 5 + ["4"] * 5


def test_figure_5a_has_one_node_and_no_writes(smoke):
    _, rows = smoke("globecbc-fig5a", 6, ["fig5a"], ["G5"])
    for row in rows:
        assert (row["wan_bytes"], row["update_share"]) == ("0", "0")
        assert {node["node"] for node in table(row["folder"] / "nodes.csv")} == {
            "edge1", "client1", "network", "host"}
        assert row["architecture"] == "edge-computing" or float(row["hit_ratio"]) > 0


def test_figure_5b_has_requests_from_one_edge_and_from_three(smoke):
    _, rows = smoke("globecbc-fig5b", 4, ["fig5b"], ["G6"])
    assert [row["edges"] for row in rows] == ["1", "3", "1", "3"]
    for row in rows:
        edges = {request["edge"] for request in table(row["folder"] / "requests.csv")}
        assert len(edges) == int(row["edges"])


def test_figure_5bs_search_is_judged_by_its_highest_rate(smoke):
    results, _ = smoke("globecbc-fig5b-search", 2, ["fig5b-search"], ["G6"])
    assert [row["highest_rate"] for row in table(results / "search.csv")] == ["5", "5"]


def test_figure_6_gives_each_edge_its_tolerance(smoke):
    _, rows = smoke("globecbc-fig6", 7, ["fig6ab", "fig6c"], ["G7", "G8"],
                    ["gain at 100 browsers", "the gain falls from 10 browsers to 100"])
    commands = {row["series"]: command(row) for row in rows}
    assert "--tti" not in commands["strict"] and "--max-upds" not in commands["strict"]
    assert "--tti 60000000us" in commands["tti-60s"] and "--max-upds 10" in commands["max-upds-10"]


def test_figure_7_runs_both_mixes_with_each_granularity(smoke):
    _, rows = smoke("globecbc-fig7", 12, ["fig7"], ["G9", "G10"],
                    ["most in the ordering mix, with Zipf promotions"])
    cached = [row for row in rows if row["architecture"] == "content-blind"]
    assert [(row["mix"], row["invalidation"]) for row in cached] == [
        (mix, granularity) for mix in ("browsing", "ordering") for granularity in ("fine", "coarse", "row")]
    assert all(f"--invalidation {row['invalidation']}" in command(row) for row in cached)


def test_figure_8_simulates_every_policy_that_the_proxy_has_on_both_workloads(smoke):
    results, rows = smoke("globecbc-fig8", 2, ["fig8", "fig8-hits"], ["G11"])
    assert [row["workload"] for row in rows] == ["rubbos", "tpcw"]
    policies = document(results / "manifest.json")["experiment"]["simulate"]["policies"]
    simulated = table(rows[0]["folder"] / "edge1-simulation.csv")
    assert {row["policy"] for row in simulated} == {"recorded", "unlimited", *policies}
    outcomes = table(results / "simulation.csv")
    assert len(outcomes) == 2 * 6 * (len(policies) + 1)
    # A miss takes the simulator's WAN at least.
    for row in outcomes:
        assert float(row["simulated_ms"]) >= 100 * (1 - float(row["simulated_hit_ratio"]))


def test_dbproxys_figure_6_loads_the_origin_in_its_last_case_alone(smoke):
    _, rows = smoke("dbproxy-fig6", 12, ["fig6"], ["P1"])
    for row in rows:
        extra = row["folder"] / "origin-requests.csv"
        assert extra.exists() == (row["case"] == "100K-range-loaded")
        assert not extra.exists() or {request["status"] for request in table(extra)} == {"200"}
        assert row["series"] != "no-cache" or float(row["query_ms"]) >= 225
        assert row["series"] != "no-top-n" or table(row["folder"] / "cache.csv")[-1]["top_n_hits"] == "0"


def test_dbproxys_table_1_counts_by_category(smoke):
    results, rows = smoke("dbproxy-table1", 7, ["table1-time", "table1-hits"], ["P2", "P3", "P4"])
    last = table(rows[1]["folder"] / "cache.csv")[-1]
    assert all(int(last[f"{category}_misses"]) > 0 for category in ("simple", "top_n", "exact_match"))
    assert "Queries by category" in (results / "report.html").read_text()
    assert "--containment=general" in command(rows[2]) and "--cleaning=false" in command(rows[6])


@pytest.mark.parametrize("name, runs, claim", [("ganesh-bboard", 12, "N1"), ("ganesh-auction", 6, "N2")])
def test_ganeshs_sites_are_relayed_and_never_stale(smoke, name, runs, claim):
    _, rows = smoke(name, runs, ["throughput-by-case", "bytes-by-case"], [claim])
    for row in rows:
        assert row["stale_reads"] == "0"
        served = float(row["throughput_rps"]) * document(row["folder"] / "run.json")["measure_s"]
        assert float(row["wan_kb_per_request"]) == pytest.approx(int(row["wan_bytes"]) / served / 1000)
        if row["series"] != "native":
            assert int(table(row["folder"] / "cache.csv")[-1]["dedup_reply_bytes"]) > 0
            assert ("zstd" in command(row)) == (row["series"] == "zstd")


def test_selectsort_sends_known_rows_as_digests_and_rabin_chunks_in_full(smoke):
    _, rows = smoke("ganesh-selectsort", 6, ["selectsort"], ["N3"])
    last = {row["series"]: table(row["folder"] / "cache.csv")[-1] for row in rows[1:]}
    # Only the first result, of 5 MB, must cross in full.
    replies, sent = (int(last["rows"][f"dedup_{name}_bytes"]) - 5.3e6 for name in ("reply", "link"))
    assert replies > 0 and sent < replies / 10
    assert int(last["rabin"]["dedup_link_bytes"]) > 0.9 * int(last["rabin"]["dedup_reply_bytes"])
