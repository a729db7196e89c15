import pytest

from analysis.tests.results_folder import read_csv
from analysis.tests.test_figures import charts

HEADER = "policy,limit_bytes,limit_entries,reads,hits,hit_ratio,mean_ms,evictions,peak_bytes,peak_entries\n"


def outcome(reads, slowest_ms, evicting_sizes=()):
    rows = [("unlimited", "", 0.9, 10), ("lru", 5, 0.1, slowest_ms), ("greedy-cost", 5, 0.2, slowest_ms / 2),
            ("lru", 50, 0.5, 30), ("greedy-cost", 50, 0.5, 30)]
    return f"{HEADER}recorded,,,{reads},0,0,0,,,\n" + "".join(
        f"{policy},,{size},{reads},{round(ratio * reads)},{ratio},{ms},{int(size in evicting_sizes)},9,9\n"
        for policy, size, ratio, ms in rows)


@pytest.fixture
def folder(folder):
    folder.manifest["experiment"] |= {
        "simulate": {"unit": "entries", "sizes": [5, 50], "policies": ["lru", "greedy-cost"]},
        "figures": [{"name": "fig8", "x": "cache_size", "y": "simulated_ms"}]}
    return folder


def test_each_policy_is_a_line_and_can_be_claimed(folder):
    for repeat, slowest_ms in ((1, 80), (2, 100)):
        (folder.run(repeat=repeat) / "edge1-simulation.csv").write_text(outcome(10, slowest_ms))
        folder.run(repeat=repeat, architecture="edge-computing")
    [panel] = charts(folder)["fig8"].panels
    assert [(series.name, series.y.tolist()) for series in panel.series] == [
        ("lru", [90, 30]), ("greedy-cost", [45, 30]), ("unlimited", [10, 10])]
    assert panel.x.label == "Cache size (entries)"
    test = {"metric": "simulated_ms", "of": "greedy-cost", "over": "lru", "below": 1}
    assert folder.judge(test).verdict.value == "not-reproduced"
    assert folder.judge(test | {"where": {"cache_size": [5]}}).verdict.value == "reproduced"


@pytest.mark.parametrize("sizes, expected", [([], "not-tested"), ([5], "matches"), ([5, 50], "contradicted")])
def test_only_sizes_at_which_something_is_evicted_are_judged(folder, sizes, expected):
    for repeat in (1, 2):
        (folder.run(repeat=repeat) / "edge1-simulation.csv").write_text(outcome(10, 80, sizes))
    [part] = folder.judge({"metric": "simulated_ms", "of": "greedy-cost", "over": "lru", "below": 1,
                           "when": ["evicting"]}).parts
    assert part.verdict.value == expected
    assert ("nothing is evicted" in part.measured) == (50 not in sizes)


def test_edges_count_by_their_reads(folder):
    run = folder.run()
    folder.manifest["runs"][0]["edges"] = 2
    (run / "edge1-simulation.csv").write_text(outcome(10, 80))
    (run / "edge2-simulation.csv").write_text(outcome(30, 40))
    folder.summary()
    assert list(read_csv(folder.path / "simulation.csv")[0].values()) == [
        "run1", "rubbos", "1", "lru", "5", "50", "0.1", "true"]


@pytest.mark.parametrize("text, reason", [
    (None, "edge1-simulation.csv"),
    (outcome(10, 80)[:-9], "edge1-simulation.csv:7: mean_ms is missing"),
    (outcome(10, 80)[:-8], "0 whole rows for greedy-cost at 50 entries"),
])
def test_a_missing_or_cut_outcome_makes_its_run_invalid(folder, text, reason):
    run = folder.run()
    if text:
        (run / "edge1-simulation.csv").write_text(text)
    assert reason in folder.summary()[0]["invalid_reason"]
    assert read_csv(folder.path / "simulation.csv") == []
