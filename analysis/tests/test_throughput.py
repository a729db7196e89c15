"""What was served, against what was offered."""
import numpy as np
import pytest

from analysis.tests.results_folder import LINKS, read_csv, request
from analysis.tests.test_figures import charts
from cbc_analysis.report.page import report_page
from cbc_analysis.report.terminal import closing_table

OPEN_LOOP = {"queued_share": 0}


def arriving(times_s, latencies_s, **others):
    return [request(1000 * latency, phase="warmup" if time < 2 else "measure", at_s=time, **others)
            for time, latency in zip(times_s, np.broadcast_to(latencies_s, len(times_s)))]


def queued(rate):
    """Before a server that takes an eighth of a second for each."""
    times = np.arange(12 * rate) / rate + 0.001
    ends = np.maximum(times, np.arange(len(times)) / 8 + 0.001) + 1 / 8
    return arriving(times, ends - times)


@pytest.mark.parametrize("rate, served, saturated", [(4, 4, "false"), (8, 8, "false"), (50, 8, "true")])
def test_throughput_levels_off_at_what_was_served(folder, rate, served, saturated):
    run = folder.run(queued(rate), facts=OPEN_LOOP)
    (run / "links.csv").write_text(f"{LINKS}2,wan1,wan,0,0\n12,wan1,wan,0,{10 * served * 3000}\n")
    [row] = folder.summary()
    assert [float(row[name]) for name in ("throughput_rps", "offered_rps", "wan_kb_per_request")] == [
        served, rate, 3]
    assert row["saturated"] == saturated
    assert charts(folder)["timeline"].panels[0].series[0].y[1:].tolist() == [served] * 11


def test_a_closed_loop_counts_completions_too_and_has_no_verdict(folder):
    folder.run(queued(50))
    assert [(row["throughput_rps"], row["saturated"]) for row in folder.summary()] == [("8", "")]


def test_the_terminal_and_the_report_name_what_was_saturated(folder):
    for rate in (4, 50):
        folder.run(queued(rate), facts=OPEN_LOOP, rate=rate)
    results = folder.load()
    for text in closing_table(results, [], folder.path), report_page(results, [], []):
        assert "content-blind with rate = 50 served 8.00 of 50.0 requests a second" in text
        assert "rate = 4 served" not in text


RANDOM_TIMES = np.sort(np.random.default_rng(1).uniform(0, 12, 240))
SPIKE_TIMES = np.linspace(4, 5, 100)


@pytest.mark.parametrize("rows, faults, saturated", [
    (arriving(RANDOM_TIMES, 2.5), [], "false"),
    (arriving(RANDOM_TIMES, 0.01, status=404), [], "false"),
    (arriving(RANDOM_TIMES, 1, status="timeout"), [], "true"),
    (arriving(SPIKE_TIMES, np.linspace(0, 5, 100)), [], "true"),
    (arriving(RANDOM_TIMES, np.where(RANDOM_TIMES < 6, 0.1, 9)), [{"what": "wan1 cut", "at_s": 6}], "false"),
], ids=["far away", "refused at once", "given up", "a spike that drains", "a fault"])
def test_saturation_is_a_growing_backlog(folder, rows, faults, saturated):
    folder.run(rows, facts=OPEN_LOOP | {"faults": faults})
    assert folder.summary()[0]["saturated"] == saturated


def test_each_edge_has_its_own_latency(folder):
    folder.run([request(10), request(30, "Home"), request(200, edge=2), request(1, edge=2, status=500)])
    assert folder.summary()[0]["mean_ms"] == "80"
    assert [[row[name] for name in ("edge", "requests", "errors", "throughput_rps", "mean_ms")]
            for row in read_csv(folder.path / "edges.csv")] == [
        ["1", "2", "0", "0.2", "20"], ["2", "1", "1", "0.1", "200"]]
    results = folder.load()
    assert "edge2      200" in closing_table(results, [], folder.path)
    assert '<td class="text">edge2</td><td>200</td>' in report_page(results, [], [])
