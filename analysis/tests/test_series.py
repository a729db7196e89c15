"""Named series, and claims on some of the settings."""
import pytest

from analysis.tests.results_folder import request
from analysis.tests.test_figures import charts
from cbc_analysis.architectures import STYLES
from cbc_analysis.defaults import OF_ARCHITECTURES
from cbc_analysis.figures.draw import draw
from support.tests.servers import ROOT

BLIND = "content-blind"
OF_THE_TESTBED = ("changes", "tti", "max_upds", "dedup", "storage")


def test_the_summary_has_what_each_series_ran_with(folder):
    folder.declare(three={"edges": 3, "tti": "9s"})
    folder.run(tti="1s")
    folder.run(tti="1s", series="three")
    assert [(row["architecture"], row["series"], row["edges"], row["tti"]) for row in folder.summary()] == [
        (BLIND, BLIND, "1", "1s"), (BLIND, "three", "3", "9s")]


def test_the_summary_has_the_default_of_what_only_another_series_sets(folder):
    folder.manifest["experiment"]["settings"] = {"wan.rtt": "100ms"}
    folder.declare(odd={"pgbouncer": True, "tti": "9s", "wan2.rtt": "5ms", "wan.loss": "1%"})
    folder.run(series="odd")
    folder.run()
    folder.run(architecture="edge-computing")
    assert [[row[name] for name in ("pgbouncer", "tti", "wan2.rtt", "wan.loss")]
            for row in folder.summary()] == [
        ["true", "9s", "5ms", "1%"], ["false", "0s", "100ms", "0%"], ["false", "", "100ms", "0%"]]


@pytest.mark.parametrize("workload, usual", [("rubbos", "prepared"), ("own", "simple")])
def test_the_default_protocol_is_the_workloads(folder, workload, usual):
    folder.declare(odd={"protocol": "extended"})
    folder.run(series="odd")
    folder.run()
    for run in folder.manifest["runs"]:
        run["workload"] = workload
    assert [row["protocol"] for row in folder.summary()] == ["extended", usual]


def test_the_defaults_of_the_proxys_flags_are_those_of_its_manual():
    manual = [line for page in (ROOT / "docs").glob("*.md") for line in page.read_text().splitlines()
              if line.startswith("| `--")]
    for name, value in (pair for own in OF_ARCHITECTURES.values() for pair in own.items()):
        rows = [line.split("|") for line in manual if f"`--{name.replace('_', '-')}`" in line.split("|")[1]]
        assert name in OF_THE_TESTBED or any(f"`{value}`" in row[2] for row in rows), name


def test_series_with_different_numbers_of_edges_are_compared(folder):
    folder.declare(one={"edges": 1}, three={"edges": 3})
    folder.repeats(BLIND, [40, 80], series="one")
    folder.repeats(BLIND, [10, 20], series="three")
    judgement = folder.judge({"metric": "mean_ms", "of": "three", "over": "one", "below": 1})
    assert judgement.verdict.value == "reproduced" and "0.250" in judgement.measured
    chart = charts(folder)["fig4"]
    assert [(series.name, series.y.tolist()) for series in chart.panels[0].series] == [
        ("one", [60]), ("three", [15])]
    assert chart.styles["one"] == STYLES[BLIND] != chart.styles["three"]


def test_the_series_that_set_a_parameter_make_one_line_along_it(folder):
    folder.manifest["experiment"]["figures"][0]["x"] = "tti"
    folder.declare(strict={"tti": "0s", "max_upds": 0}, lax={"tti": "60s"}, other={"max_upds": 10})
    for browsers in (10, 100):
        for series, latency in (("strict", 3), ("lax", 1), ("other", 2)):
            folder.run([request(latency * browsers)], browsers=browsers, series=series)
    panels = charts(folder)["fig4"].panels
    assert [(panel.title, series.name, series.y.tolist()) for panel in panels for series in panel.series] == [
        ("10 browsers", BLIND, [30, 10]), ("100 browsers", BLIND, [300, 100])]
    assert panels[0].x.ticks == {0: "0", 60: "60"} and panels[0].x.label == "TTI (s)"


def test_a_series_whose_place_on_the_axis_is_taken_stands_alone(folder):
    folder.manifest["experiment"]["figures"][0]["x"] = "mix"
    own = {f"{mix}-{how}": {"mix": mix, "invalidation": how} for how in ("fine", "coarse") for mix in "ab"}
    folder.declare(**own)
    for latency, series in enumerate(own, 1):
        folder.run([request(latency)], series=series)
    chart = charts(folder)["fig4"]
    assert [(series.name, series.y.tolist()) for series in chart.panels[0].series] == [
        (BLIND, [1, 2]), ("a-coarse", [3]), ("b-coarse", [4])]
    assert len(draw(chart).axes[0].patches) == 4


def test_cases_with_loads_of_their_own_share_a_panel_and_can_be_compared(folder):
    folder.manifest["experiment"]["figures"][0]["x"] = "case"
    folder.manifest["experiment"]["cases"] = {"high": {"settings": {"browsers": 100}}}
    folder.repeats(BLIND, [10, 20], case="low")
    folder.repeats(BLIND, [30, 60], case="high", browsers=100)
    assert [panel.series[0].y.tolist() for panel in charts(folder)["fig4"].panels] == [[15, 45]]
    assert "3.00" in folder.judge({"metric": "mean_ms", "of": BLIND, "above": 2, "where": {"case": ["high"]},
                                   "against": {"case": "low"}}).measured


def test_a_figure_names_each_think_time_that_series_set(folder):
    folder.declare(quick={"think": "2s"}, slow={"think": "7s"})
    for series in ("quick", "slow"):
        folder.run(series=series)
    assert "think time 2s or 7s" in charts(folder)["fig4"].panels[0].x.label


def test_cases_are_drawn_as_groups_of_bars(folder):
    folder.manifest["experiment"]["figures"][0]["x"] = "case"
    folder.repeats("edge-computing", [30], case="small")
    folder.repeats(BLIND, [10], case="small")
    folder.repeats(BLIND, [20], case="large")
    [axes] = draw(charts(folder)["fig4"]).axes
    bars = [(round(bar.get_x() + bar.get_width() / 2, 6), bar.get_height()) for bar in axes.patches]
    assert bars == [(-0.2, 30), (0.2, 10), (1, 20)]


@pytest.mark.parametrize("choice, verdict, value", [
    ({}, "not-reproduced", "0.250"),
    ({"where": {"mix": ["ordering"]}}, "reproduced", "0.250"),
    ({"where": {"mix": ["browsing"]}}, "not-reproduced", "0.500"),
    ({"where": {"mix": ["shopping"]}}, "inconclusive", "no setting"),
    ({"where": {"mix": ["ordering"]}, "against": {"mix": "browsing"}}, "not-reproduced", "0.500"),
    ({"where": {"mix": ["ordering"]}, "against": {"mix": "shopping"}}, "inconclusive", "no valid run"),
])
def test_a_test_can_choose_its_settings_and_compare_two(folder, choice, verdict, value):
    for mix, latencies in (("browsing", [20, 40]), ("ordering", [10, 20])):
        folder.repeats(BLIND, latencies, mix=mix)
        folder.repeats("edge-computing", [40, 80], mix=mix)
    test = {"metric": "mean_ms", "of": BLIND, "over": "edge-computing", "below": 0.3}
    judgement = folder.judge(test | choice)
    assert judgement.verdict.value == verdict and value in judgement.measured
