import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from analysis.tests.results_folder import CACHE, NODES, cache_row, request
from cbc_analysis.architectures import STYLES, styles_for
from cbc_analysis.figures.draw import draw, render
from cbc_analysis.figures.plan import plan_charts


def charts(folder):
    return {chart.name: chart for chart in plan_charts(folder.load())}


def test_points_are_drawn_at_the_mean_with_the_interval_as_a_bar(folder):
    folder.repeats("content-blind", [40], browsers=30)
    folder.repeats("content-blind", [10, 12, 14])
    [axes] = draw(charts(folder)["fig4"]).axes
    assert axes.lines[0].get_xydata().tolist() == [[10, 12], [30, 40]]
    assert axes.lines[0].get_color() == STYLES["content-blind"].colour
    np.testing.assert_allclose(axes.collections[0].get_segments(), [[[10, 7.032], [10, 16.968]]], atol=0.001)
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("Emulated browsers", "Mean latency (ms)")


def test_invalid_runs_are_hollow_and_stay_out_of_the_mean(folder):
    folder.repeats("content-blind", [10, 12])
    folder.run([request(90)], repeat=3, host_cpu=1)
    figure = draw(charts(folder)["fig4"])
    hollow, solid = figure.axes[0].lines[:2]
    assert (hollow.get_xydata().tolist(), hollow.get_markerfacecolor()) == ([[10, 90]], "white")
    assert solid.get_xydata().tolist() == [[10, 11]]
    assert [text.get_text() for text in figure.legends[0].texts] == ["content-blind", "invalid run"]


def test_a_second_parameter_gets_a_panel_for_each_value(folder):
    for tti, latency in (("0s", 50), ("60s", 10)):
        for browsers in (10, 20):
            folder.run([request(latency + browsers)], browsers=browsers, tti=tti)
    assert [(panel.title, panel.series[0].y.tolist()) for panel in charts(folder)["fig4"].panels] == [
        ("tti = 0s", [60, 70]), ("tti = 60s", [20, 30])]


def swept(folder, parameter, values):
    folder.manifest["experiment"]["figures"][0]["x"] = parameter
    for value in values:
        folder.run(**{parameter: value})
    return charts(folder)["fig4"]


@pytest.mark.parametrize("parameter, values", [("data", ["tiny", "small", "paper"]), ("case", ["9s", "1s"])])
def test_a_parameter_of_words_keeps_the_plans_order(folder, parameter, values):
    assert swept(folder, parameter, values).panels[0].x.ticks == dict(enumerate(values))


@pytest.mark.parametrize("values, unit, places, scale", [
    (["10ms", "150ms", "20ms", "30ms"], " (ms)", [10, 20, 30, 150], "linear"),
    (["0s", "500 MS", "2s", "1min"], " (s)", [0, 0.5, 2, 60], "linear"),
    (["8MB", "64MB", "1GB"], " (MB)", [8, 64, 1000], "log"),
    (["512KiB", "1MiB", "3MiB"], " (MiB)", [0.5, 1, 3], "linear"),
    (["500kbit/s", "2Mbit", "1e1Mbit/s"], " (Mbit/s)", [0.5, 2, 10], "linear"),
    (["0%", "0.5%", "5%"], " (%)", [0, 0.5, 5], "linear"),
    ([10, 20, 400], "", [10, 20, 400], "linear"),
])
def test_numbers_stand_at_their_value_whatever_their_unit(folder, values, unit, places, scale):
    [axes] = draw(swept(folder, "knob", values)).axes
    assert axes.lines[0].get_xdata().tolist() == places
    assert (axes.get_xlabel(), axes.get_xscale()) == ("knob" + unit, scale)


def test_a_word_among_numbers_stands_apart_from_their_line(folder):
    [axes] = draw(swept(folder, "edge.cpu", ["unlimited", 1, 2, 11])).axes
    np.testing.assert_array_equal(axes.lines[0].get_xdata(), [1, 2, 11, np.nan, 14])
    assert [label.get_text() for label in axes.get_xticklabels()] == ["1", "2", "11", "unlimited"]


@pytest.mark.parametrize("starts", [[3, 8], [n / 2 for n in range(1, 21)], [3, 3, 3.1, 11.9]])
def test_every_fault_is_named_and_no_labels_overprint(folder, starts):
    faults = [{"what": f"wan{n} at 27 ms", "at_s": at, "until_s": at + 0.1} for n, at in enumerate(starts)]
    folder.run(facts={"faults": faults})
    chart = charts(folder)["timeline"]
    figure = draw(chart)
    labels = [text for text in figure.axes[0].texts if text.get_text()]
    boxes = [text.get_window_extent(FigureCanvasAgg(figure).get_renderer()) for text in labels]
    assert all(left.x1 < right.x0 for left, right in zip(boxes, boxes[1:]))
    words = " ".join([chart.footnote, *(text.get_text() for text in labels)]).replace("\n", " ")
    assert all(fault["what"] in words for fault in faults)


def test_one_metric_can_be_plotted_against_another(folder):
    folder.manifest["experiment"]["figures"][0]["x"] = "throughput_rps"
    for browsers in (10, 20):
        folder.run([request(browsers * 3)] * browsers, browsers=browsers)
    [series] = charts(folder)["fig4"].panels[0].series
    assert (series.x.tolist(), series.y.tolist()) == ([1, 2], [30, 60])


@pytest.mark.parametrize("slowest_ms, log", [(90, False), (4000, True)])
def test_latencies_far_apart_get_a_logarithmic_axis(folder, slowest_ms, log):
    folder.repeats("content-blind", [5])
    folder.repeats("edge-computing", [slowest_ms])
    assert charts(folder)["fig4"].panels[0].y.log == log


def test_every_figure_admits_a_shortened_think_time(folder):
    folder.manifest["experiment"]["think_ms"] = 500
    folder.run()
    remark = "think time 0.5 s; the paper's is 7 s"
    drawn = charts(folder)
    assert all(remark in drawn[name].panels[0].x.label for name in ("fig4", "latency", "throughput", "cpu"))
    assert remark in drawn["latency-cdf"].footnote


def test_the_cdf_is_the_share_of_requests_at_or_below_each_latency(folder):
    folder.run([request(latency) for latency in (2, 20, 20, 2000)])
    [series] = charts(folder)["latency-cdf"].panels[0].series
    assert np.interp([1.8, 10, 100, 2200], series.x, series.y).tolist() == [0, 25, 75, 100]


def test_hit_ratio_over_time_is_of_each_second_alone(folder):
    (folder.run() / "cache.csv").write_text(
        CACHE + cache_row(0, 1, 0, 0, 0) + cache_row(2, 1, 10, 90, 0) + cache_row(12, 1, 100, 100, 0))
    [panel] = charts(folder)["hit-ratio"].panels
    assert panel.series[0].y == pytest.approx([10] * 2 + [90] * 10)
    assert panel.shaded_until == 2


def test_cpu_is_shown_against_a_nodes_limit_or_one_core(folder):
    (folder.run() / "nodes.csv").write_text(
        NODES + "0,edge1,0,,,\n12,edge1,3,,,\n0,origin,0,0.5,,\n12,origin,3,0.5,,\n")
    assert [(panel.title, panel.y.label, panel.series[0].y[0]) for panel in charts(folder)["cpu"].panels] == [
        ("origin", "CPU (% of its limit)", 50), ("edge1", "CPU (% of one core)", 25)]


def test_styles_differ_in_colour_marker_and_line_and_do_not_depend_on_company():
    styles = styles_for([*STYLES, *"abcdef"])
    for aspect in ("colour", "marker", "dashes"):
        assert len({getattr(style, aspect) for style in styles.values()}) == len(styles)
    assert styles_for(["dedup", "mine"]).items() <= styles_for(["mine", *STYLES]).items()


def test_many_series_are_told_apart():
    assert len({style.colour for style in styles_for(f"SUB{n}" for n in range(12)).values()}) == 12
    assert len(set(styles_for(f"SUB{n}" for n in range(42)).values())) == 42


def test_a_figures_name_stays_in_its_folder_and_overwrites_no_other(folder):
    folder.manifest["experiment"]["figures"][0]["name"] = "../cpu"
    folder.run()
    assert list(charts(folder)) == ["cpu", "latency", "throughput", "latency-cdf", "cpu-2", "breakdown"]


def test_the_same_results_give_the_same_bytes(folder):
    folder.run(architecture=r"_$\frac{$ 缓存")
    first, second = (render(charts(folder)["fig4"]) for _ in range(2))
    assert (first.svg, first.png) == (second.svg, second.png)
