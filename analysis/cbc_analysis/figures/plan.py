"""Which figures an experiment gets."""
import itertools
import re

from ..architectures import POLICY_STYLES, series_styles, styles_for
from ..metrics import SIMULATED_METRICS
from ..results import Results
from .breakdown import breakdown_pages
from .chart import Chart, Panel, Stack
from .curves import cdf_panels, hit_ratio_panels
from .sweeps import cpu_panels, metric_panels, think_time_remark
from .timeline import timeline_panels

MAX_PANELS = 12


def plan_charts(results: Results) -> list[Chart]:
    load = results.load_parameter
    wanted = [(figure.name, "own", figure.title, metric_panels(results, figure.x, figure.y))
              for figure in results.manifest.figures]
    tails = zip(metric_panels(results, load, "mean_ms"), metric_panels(results, load, "p95_ms"))
    wanted += [
        ("timeline", "time", "The runs over time: successes by their end, errors and latency by their start",
         timeline_panels(results)),
        ("latency", "load", "Latency against load", list(itertools.chain(*tails))),
        ("throughput", "load", "Throughput against load", metric_panels(results, load, "throughput_rps")),
        ("latency-cdf", "cdf", "Distribution of latency", cdf_panels(results)),
        ("hit-ratio", "hits", "Hit ratio over time", hit_ratio_panels(results)),
        ("cpu", "cpu", "CPU per node", cpu_panels(results)),
    ]
    usual_styles = series_styles(results.manifest.architectures)
    simulated = {figure.name for figure in results.manifest.figures if figure.y in SIMULATED_METRICS}
    charts: list[Chart] = []
    for name, section, title, panels in wanted:
        # The experiment's own figure is drawn even when empty, so that it is always where it is looked for.
        drawn = [panel for panel in panels if panel.series] or (panels[:1] if section == "own" else [])
        names = [series.name for panel in drawn for series in panel.series]
        styles = styles_for(names, POLICY_STYLES if section == "own" and name in simulated else usual_styles)
        for start in range(0, len(drawn), MAX_PANELS):
            page = drawn[start:start + MAX_PANELS]
            charts.append(Chart(_file_name(name, charts), section, title, page, styles,
                                _footnote(results, page)))
    for stacks in breakdown_pages(results):
        charts.append(Chart(_file_name("breakdown", charts), "breakdown", "Where the time goes", [], {},
                            _stacks_footnote(results, stacks), stacks))
    return charts


def _file_name(name: str, earlier: list[Chart]) -> str:
    stem = re.sub(r"[^A-Za-z0-9_.-]+", "-", name).strip(".-")[:100] or "figure"
    candidates = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
    return next(each for each in candidates if all(each != chart.name for chart in earlier))


def _stacks_footnote(results: Results, stacks: list[Stack]) -> str:
    parts = ["Means of the successful requests", "trips are over the WAN, for each page",
             think_time_remark(results)]
    if any(stack.is_invalid for stack in stacks):
        parts.append("* from invalid runs, since there is no valid one")
    return "; ".join(filter(None, parts)) + "."


def _footnote(results: Results, panels: list[Panel]) -> str:
    """Says on the figure itself what a reader needs once it is copied out of the report."""
    counts = sorted({len(point.valid_runs) for point in results.points} - {0})
    if not counts:
        parts = ["No valid run"]
    elif results.manifest.batches:
        intervals = f", with 95% intervals from its {results.manifest.batches} batches"
        parts = ["One run" + ("" if any(panel.dense for panel in panels) else intervals)]
    elif counts == [1]:
        parts = ["One valid repeat, so no intervals"]
    else:
        repeats = f"{counts[0]} to {counts[-1]}" if len(counts) > 1 else counts[0]
        is_timeline = any(panel.dense and panel.y.has_zero for panel in panels)
        parts = [f"Means of {repeats} repeats" + ("" if is_timeline else ", with 95% intervals")]
    if any(panel.shaded_until for panel in panels):
        parts.append("warm-up shaded")
    remark = think_time_remark(results)
    if remark and remark not in panels[0].x.label:
        parts.append(remark)
    return " ".join(["; ".join(parts) + ".", *dict.fromkeys(panel.key for panel in panels if panel.key)])
