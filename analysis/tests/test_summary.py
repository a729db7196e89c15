import pytest

from analysis.tests.results_folder import CACHE, LINKS, NODES, REQUESTS, cache_row, read_csv, request
from cbc_analysis.reading import table
from cbc_analysis.report.tables import category_tables


def numbers(row, *columns):
    return [float(row[column]) for column in columns]


def test_columns_are_the_contracts_then_the_swept_parameters(folder):
    folder.run(tti="60s", edges=1)
    [row] = folder.summary()
    assert ",".join(row).startswith(
        "run,architecture,workload,edges,browsers,repeat,requests,errors,throughput_rps,mean_ms,p50_ms,"
        "p95_ms,p99_ms,hit_ratio,wan_bytes,valid,tti,update_share")
    assert list(row.values())[:6] == ["run1", "content-blind", "rubbos", "1", "10", "1"]
    assert (row["valid"], row["tti"]) == ("true", "60s")


@pytest.mark.parametrize("chunk_rows", [2, table.CHUNK_ROWS])
def test_statistics_cover_the_successful_requests_of_the_measure_phase(folder, monkeypatch, chunk_rows):
    monkeypatch.setattr(table, "CHUNK_ROWS", chunk_rows)
    folder.run([request(900, phase="warmup"), request(1, phase="warmup", status=500),
                request(100, "StoreComment", queries=9), request(10), request(30, status=302), request(20),
                request(40), request(30000, "StoreStory", status="timeout", queries=""),
                request(1, status="error"), request(1, status=404)])
    [row] = folder.summary()
    assert numbers(row, "requests", "errors", "throughput_rps") == [5, 3, 0.5]
    # Of 10, 20, 30, 40, 100: rank 3.8 is 40 + 0.8 * 60, and rank 3.96 is 40 + 0.96 * 60.
    assert numbers(row, "mean_ms", "p50_ms", "p95_ms", "p99_ms") == [40, 30, 88, 97.6]
    assert numbers(row, "update_share", "queries_per_page") == [2 / 8, 25 / 5]
    assert [(each["interaction"], each["requests"], each["errors"], each["mean_ms"])
            for each in read_csv(folder.path / "interactions.csv")] == [
        ("StoreComment", "1", "0", "100"), ("StoreStory", "0", "1", ""), ("ViewStory", "4", "2", "25")]


def test_hit_ratio_sums_the_edges_reads_over_the_measure_phase(folder):
    (folder.run() / "cache.csv").write_text(CACHE + "".join([
        cache_row(2, 1, 5, 100, 0), cache_row(2, 2, 0, 0, 0), cache_row(12, 1, 85, 110, 10),
        cache_row(12, 2, 100, 150, 50), cache_row(13, 1, 9999, 110, 10)]))
    assert numbers(folder.summary()[0], "hit_ratio") == [180 / 400]


def test_query_time_is_the_mean_over_all_queries_and_empty_without_its_column(folder):
    folder.run()
    rows = [request(9, queries=1)[:-1] + ",8000\n", request(9, queries=3)[:-1] + ",2000\n",
            request(9, phase="warmup")[:-1] + ",7777\n"]
    for repeat, last in ((2, ""), (3, request(9))):
        (folder.run(repeat=repeat) / "requests.csv").write_text(
            REQUESTS.replace("\n", ",query_us\n") + "".join(rows) + last)
    assert [(row["query_ms"], row["valid"]) for row in folder.summary()] == [
        ("", "true"), ("2.5", "true"), ("", "false")]


def test_a_content_aware_caches_reads_are_told_by_category(folder):
    columns = [f"{name}_{counter}" for name in ("simple", "top_n", "exact_match")
               for counter in ("hits", "misses", "us")]
    (folder.run(architecture="content-aware") / "cache.csv").write_text(
        f"time_s,edge,hits,misses,uncacheable,{','.join(columns)}\n"
        "2,1,1,0,0,1,0,500,0,0,0,0,0,0\n12,1,11,5,5,10,1,30500,1,4,50000,0,0,0\n")
    [row] = folder.summary()
    assert [row[f"{name}_hit_ratio"] for name in ("simple", "top_n", "exact_match")] == ["0.9", "0.2", ""]
    assert [cells[1:] for cells in category_tables(folder.load())[0].rows] == [
        ["simple", "3.00", "90.0", "50.0"], ["top-N", "10.0", "20.0", "25.0"], ["exact-match", "-", "-", "-"],
        ["all", "-", "50.0", ""]]


@pytest.mark.parametrize("architecture, expected", [
    ("page-cache", ["", 20, 300, 400, 456]), ("on-demand", [3, "", "", "", ""])])
def test_a_level_is_the_mean_over_the_measure_phase_of_the_highest_edge(folder, architecture, expected):
    (folder.run(architecture=architecture) / "cache.csv").write_text(
        "time_s,edge,hits,misses,uncacheable,"
        "load_percent,cache_on,rescuers,query_types,response_us,cycle_us\n"
        "0,1,0,0,0,0,0,9,99,0,0\n2,1,0,0,0,0,0,2,10,300000,0\n5.75,1,0,0,0,0,0,3,18,300000,300000\n"
        "12,1,1,0,0,0,0,4,30,300000,800000\n0,2,0,0,0,0,0,0,1,1000,0\n12,2,1,0,0,0,0,0,1,1000,0\n")
    [row] = folder.summary()
    columns = ("rescuers", "cached_types", "response_ms", "cycle_ms", "assured_freshness_ms")
    # The cycle is the longer for the last 5/8 of the phase, where its mean is 550 ms.
    assert [row[name] and round(float(row[name])) for name in columns] == expected


def test_hit_ratio_is_empty_without_a_cache_and_zero_for_a_useless_one(folder):
    folder.run(architecture="edge-computing")
    for architecture in ("full-replication", "content-blind"):
        counters = CACHE + cache_row(0, 1, 0, 0, 0) + cache_row(12, 1, 0, 0, 50)
        (folder.run(architecture=architecture) / "cache.csv").write_text(counters)
    assert [row["hit_ratio"] for row in folder.summary()] == ["", "", "0"]


def test_wan_bytes_interpolate_both_directions_of_every_wan_link(folder):
    (folder.run() / "links.csv").write_text(
        LINKS + "-1,a,wan,0,0\n3,a,wan,400,4000\n13,a,wan,1400,4000\n"
        "0,b,wan,0,0\n12,b,wan,0,60\n0,c,lan,0,0\n12,c,lan,9999,9999\n")
    assert folder.summary()[0]["wan_bytes"] == "2050"  # (1300 - 300) + (4000 - 3000) + 50


def test_counters_that_stop_early_give_no_value(folder):
    (folder.run() / "links.csv").write_text(LINKS + "0,a,wan,0,0\n6,a,wan,500,500\n")
    assert folder.summary()[0]["wan_bytes"] == ""


def test_cpu_is_a_rate_over_the_sampled_time_and_ignores_a_falling_counter(folder):
    (folder.run() / "nodes.csv").write_text(
        NODES + "0,edge1,0,0.5,0,900\n2,edge1,2,0.5,0,10\n6,edge1,3,0.5,0.9,30\n7,edge1,1,0.5,0.9,20\n"
        "11,edge1,1.8,0.5,0.9,20\n")
    use = folder.load().runs[0].nodes["edge1"]
    assert (use.cores, use.share_of_limit, use.throttled_share) == pytest.approx((0.2, 0.4, 0.1))
    assert use.peak_memory_bytes == 30


@pytest.mark.parametrize("run, reason", [
    ({"problems": ["The site died."]}, "The site died."),
    ({"late_p99_ms": 20.1}, "ran late, by 20.1 ms"),
    ({"host_cpu": 0.91}, "91.0% busy"),
])
def test_an_invalid_run_keeps_its_numbers_and_gives_its_reason(folder, run, reason):
    folder.run(**run)
    [row] = folder.summary()
    assert (row["valid"], row["mean_ms"]) == ("false", "10")
    assert reason in row["invalid_reason"]


def test_a_run_at_the_limits_is_valid(folder):
    folder.run(late_p99_ms=20, host_cpu=0.9)
    assert folder.summary()[0]["valid"] == "true"


def test_a_link_that_missed_its_calibration_invalidates_every_run(folder):
    folder.repeats("content-blind", [1, 2])
    folder.manifest["links"][0]["calibrated"] = False
    assert [(row["valid"], "wan1" in row["invalid_reason"]) for row in folder.summary()] == [
        ("false", True)] * 2


@pytest.mark.parametrize("rows, errors", [([], "0"), ([request(5, status="error")], "1")])
def test_a_run_without_a_success_has_no_latency(folder, rows, errors):
    folder.run(rows)
    [row] = folder.summary()
    assert [row[key] for key in ("requests", "errors", "throughput_rps", "mean_ms", "p99_ms", "valid")] == [
        "0", errors, "0", "", "", "false"]


def test_a_run_that_died_before_logging_is_invalid_but_not_damaged(folder):
    (folder.run(problems=["The site died."]) / "requests.csv").unlink()
    [run] = folder.load().runs
    assert (run.reasons, run.damage) == (["The site died."], [])


def test_an_unfinished_run_is_left_out(folder):
    (folder.run() / "run.json").unlink()
    folder.run(repeat=2)
    assert [row["run"] for row in folder.summary()] == ["run2"]
    assert folder.load().unfinished == ["run1"]


def test_text_cannot_become_a_spreadsheet_formula(folder):
    folder.run(label='=1+"a",b', offset=-3)
    [row] = folder.summary()
    assert (row["label"], row["offset"]) == ('\'=1+"a",b', "-3")


def test_the_summary_has_the_origins_and_the_busiest_edges_share_of_their_quotas(folder):
    uses = {"origin": (0.3, 0.1), "edge1": (0.6, 0.1), "edge2": (1.2, 0.4), "edge3": (9, ""),
            "client1": (12, 1)}
    (folder.run() / "nodes.csv").write_text(NODES + "".join(
        f"0,{node},0,{limit},,\n12,{node},{cpu_s},{limit},,\n" for node, (cpu_s, limit) in uses.items()))
    folder.run(repeat=2)
    assert [(row["origin_cpu"], row["edge_cpu"]) for row in folder.summary()] == [("0.25", "0.5"), ("", "")]
