import html

import pytest

from analysis.tests.results_folder import Folder, request
from analysis.tests.test_staleness import read, write
from cbc_analysis.figures.sweeps import metric_panels
from cbc_analysis.recommendation import recommendations
from cbc_analysis.report.page import report_page

FRESH = [write(3000, 1), read(3100, 1), write(3000, 1, writer=1), read(3100, 1, writer=1)]


@pytest.fixture
def folder(tmp_path):
    folder = Folder(tmp_path, settings={"recommend": True})
    folder.repeats("edge-computing", [100, 101, 102])
    return folder


def probed(runs, rows=FRESH):
    for run in runs:
        (run / "history.csv").write_text("start_us,end_us,edge,operation,writer,status,version\n"
                                         + "".join(rows))
    return runs


def advice(folder):
    [only] = recommendations(folder.load())
    return only.headline, " ".join(only.reasons)


@pytest.mark.parametrize("latencies, choice", [
    ([20, 21, 22], "content-blind"), ([95, 96, 97], "edge-computing"), ([60, 110, 75], "edge-computing")])
def test_a_cache_is_recommended_only_for_a_clear_gain(folder, latencies, choice):
    probed(folder.repeats("content-blind", latencies))
    assert advice(folder)[0] == f"Use {choice}."


@pytest.mark.parametrize("load, setting, axis", [
    ({"site_command": "php"}, "10 browsers", "Emulated browsers"),
    ({"pgbench": {"tpcb-like@1": "built in"}}, "10 clients", "Clients"),
    ({"client_command": "sysbench"}, "10 clients", "Clients")])
def test_only_a_sites_load_is_counted_in_browsers(folder, load, setting, axis):
    folder.manifest["experiment"] |= load
    results = folder.load()
    assert [each.setting for each in recommendations(results)] == [setting]
    assert [panel.x.label for panel in metric_panels(results, "browsers", "mean_ms")] == [axis]


def test_one_failure_is_no_reason_against_an_architecture(folder):
    probed([folder.run([request(2), request(2, status="error")], architecture="content-aware")])
    assert advice(folder)[0] == "Use content-aware."


def test_the_fastest_is_passed_over_for_a_named_reason(folder):
    probed(folder.repeats("full-replication", [1, 1]), [write(3000, 1, writer=1), read(3001, 0, writer=1)])
    folder.run([request(2), request(2, status="timeout")] * 3, architecture="content-aware")
    headline, reasons = advice(folder)
    assert headline == "Use edge-computing."
    for reason in "missed its own write 2 times", "failed 50.0% of":
        assert reason in reasons


@pytest.mark.parametrize("latency, headline", [(3, "No architecture"), (105, "No arch"), (200, "Use edge")])
def test_there_is_none_while_an_architecture_that_may_win_has_no_valid_run(folder, latency, headline):
    folder.repeats("content-blind", [latency] * 2, host_cpu=0.99)
    assert advice(folder)[0].startswith(headline)


@pytest.mark.parametrize("history", [
    None, [], FRESH[:2], FRESH[2:], [read(3100, 0), read(3100, 0, writer=1)],
], ids=["no probes", "no read", "no own read", "only own reads", "no write"])
def test_copies_whose_staleness_was_not_measured_are_not_recommended(folder, history):
    runs = folder.repeats("full-replication", [5, 5])
    probed(runs if history is not None else [], history)
    headline, reasons = advice(folder)
    assert headline.startswith("No architecture") and "staleness was not measured" in reasons


def test_unmeasured_staleness_does_not_matter_in_one_that_loses_anyway(folder):
    folder.repeats("content-blind", [99, 100, 101])
    headline, reasons = advice(folder)
    assert headline == "Use edge-computing." and "keeps no copies" in reasons


def test_the_report_leads_with_it_and_keeps_templates_and_states_as_text(folder):
    text = "SELECT '<b>', \"a, b\""
    [run] = probed(folder.repeats("content-blind", [10]))
    (run / "edge1-templates.csv").write_text(
        "template,hits,forwarded,not_cached_because\nSELECT 1,90,1,\n"
        + '"' + text.replace('"', '""') + '",0,3,it writes\n')
    folder.manifest["graphs"] = {"g": {"<i>": {"start": 1, "back": 0, "end": 0.5, "next": {"B": 0.5}},
                                       "B": {"start": 0, "back": 0, "end": 1}}}
    page = report_page(folder.load(), [], [])
    assert "<b>'" not in page and "<i>" not in page
    page = html.unescape(page)
    assert page.index("Use content-blind.") < page.index(text) < page.index("75.0") < page.index("SELECT 1")
    assert "<i> to B: 50%" in page
