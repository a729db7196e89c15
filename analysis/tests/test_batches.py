"""Intervals from the batches of one long run, and runs under a time scale."""
import numpy as np
import pytest

from analysis.tests.results_folder import CACHE, Folder, cache_row, read_csv, request
from cbc_analysis.intervals import estimate
from cbc_analysis.report.notes import notes
from cbc_analysis.results import in_shown_unit


def one_for_each_batch(latencies_ms):
    """The measure phase is from 2 s to 12 s."""
    return [request(999, phase="warmup"), *(request(ms, at_s=2 + 2 * i) for i, ms in enumerate(latencies_ms))]


@pytest.fixture
def batched(tmp_path):
    return Folder(tmp_path, settings={"batches": 5})


def test_one_run_has_one_row_and_an_interval_from_its_batches(batched):
    run = batched.run(one_for_each_batch([10, 14, 10, 14, 12]))
    (run / "cache.csv").write_text(CACHE + cache_row(2, 1, 0, 0, 0) + cache_row(4, 1, 0, 10, 0)
                                   + cache_row(12, 1, 40, 10, 0))
    [row] = batched.summary()
    assert (row["mean_ms"], row["hit_ratio"]) == ("12", "0.8")
    batches = read_csv(batched.path / "batches.csv")
    assert [(row["batch"], row["mean_ms"], row["hit_ratio"]) for row in batches] == [
        ("1", "10", "0"), ("2", "14", "1"), ("3", "10", "1"), ("4", "14", "1"), ("5", "12", "1")]
    results = batched.load()
    assert str(results.points[0].shown(in_shown_unit("mean_ms"))) == "12.0 ± 2.5"
    [note] = notes(results)
    assert "autocorrelation of their mean latencies is -0.550" in note


def test_a_claim_compares_the_same_batches_of_two_series(batched):
    batched.run(one_for_each_batch([10, 100, 10, 100, 50]))
    batched.run(one_for_each_batch([20, 201, 20, 199, 100]), architecture="edge-computing")
    test = {"metric": "mean_ms", "of": "edge-computing", "over": ["content-blind"], "size": 2}
    assert batched.judge(test).verdict.value == "reproduced"


def test_repeats_are_used_where_there_are_some_and_an_invalid_run_gives_no_batches(tmp_path):
    repeated, late = (Folder(tmp_path / name, settings={"batches": 5}) for name in ("repeated", "late"))
    repeated.repeats("content-blind", [10, 20, 30])
    late.run(one_for_each_batch([10, 14, 10, 14, 12]), late_p99_ms=21, facts={"time_scale": 4})
    assert [len(folder.load().points[0].samples) for folder in (repeated, late)] == [3, 0]
    assert late.summary()[0]["invalid_reason"].endswith("lower time_scale")


@pytest.mark.parametrize("correlation, least, most_if_unwidened", [(0, 0.95, 1), (0.5, 0.85, 0.79)])
def test_widened_intervals_cover_the_mean_of_correlated_batches(correlation, least, most_if_unwidened):
    noise = np.random.default_rng(1).normal(size=(1000, 30))
    for step in range(1, 30):
        noise[:, step] += correlation * noise[:, step - 1]

    def coverage(are_batches):
        return np.mean([abs(each.mean) < each.margin for each in
                        (estimate(values, are_batches) for values in noise[:, -10:].tolist())])

    assert coverage(True) >= least and coverage(False) <= most_if_unwidened


def test_counters_may_be_as_far_apart_as_the_time_scale_puts_them(tmp_path):
    folder = Folder(tmp_path)
    for repeat, facts in enumerate([{}, {"time_scale": 4}], 1):
        run = folder.run(repeat=repeat, facts=facts)
        (run / "cache.csv").write_text(CACHE + cache_row(0, 1, 0, 0, 0) + cache_row(8, 1, 6, 2, 0))
    assert [row["hit_ratio"] for row in folder.summary()] == ["", "0.75"]
