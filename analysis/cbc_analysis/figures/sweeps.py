"""Panels that plot one value per run against a swept parameter, or against another value."""
import math
import re
from dataclasses import replace

import numpy as np

from ..metrics import METRICS, SIMULATED_METRICS
from ..reading.manifest import SIMULATED_SIZE
from ..results import Measure, Point, Results, grouped, in_shown_unit
from ..run import Run
from ..views import along, measuring
from .chart import Axis, Panel, Series
from .scale import UNORDERED, scale_of

# Values that span more than this factor would be crushed on a linear axis.
LOG_SPAN = 20
PARAMETER_LABELS = {"browsers": "Emulated browsers", "edges": "Edge servers", "workload": "Workload",
                    "rate": "Offered load (requests/s)", "case": "Case", "tti": "TTI", "max_upds": "Max_Upds",
                    "ttl": "TTL", "query_types": "Cached query types"}
NODE_ORDER = ("origin", "edge", "store", "client", "network", "host")


def think_time_remark(results: Results) -> str:
    """Empty unless a browser here is a heavier load than one of the paper's."""
    think, paper = results.manifest.think_ms, results.manifest.paper_think_ms
    if paper and {"think", "think_ms"} & set(results.manifest.swept):
        return f"think time swept; the paper's is {paper / 1000:g} s"
    if paper and any("think" in run.values for run in results.manifest.runs):
        times = dict.fromkeys(str(run.values.get("think")) for run in results.manifest.runs)
        return f"think time {' or '.join(times)}; the paper's is {paper / 1000:g} s"
    if think is None or paper is None or think >= paper:
        return ""
    return f"think time {think / 1000:g} s; the paper's is {paper / 1000:g} s"


def metric_panels(results: Results, x: str, y: str) -> list[Panel]:
    """One panel for each setting of the other parameters, all on one scale unless they are simulated."""
    results = along(measuring(results, y), x)
    varied = results.load_parameter if x in METRICS else x
    label, unit = METRICS[y].label, METRICS[y].unit
    groups = grouped(results.points, lambda point: results.apart_from(point.setting, varied))
    panels = [_panel(results, results.describe(rest), points, x, Axis(label), in_shown_unit(y))
              for rest, points in groups.items()]
    if y in SIMULATED_METRICS:
        return [replace(panel, y=_close_axis(label, panel)) for panel in panels]
    return [replace(panel, y=_value_axis(label, panels, unit)) for panel in panels]


def cpu_panels(results: Results) -> list[Panel]:
    panels = []
    x = results.load_parameter
    for rest, points in grouped(results.points, lambda point: results.apart_from(point.setting, x)).items():
        runs = [run for point in points for run in point.runs]
        for node in node_names(runs):
            limited = all(run.nodes[node].limit for run in runs if node in run.nodes)
            whole = "all cores" if node == "host" else "its limit"
            label = f"CPU (% of {whole if limited else 'one core'})"
            title = ", ".join(filter(None, [node, results.describe(rest)]))
            panel = _panel(results, title, points, x, Axis(label), _cpu_percent(node, limited))
            panels.append(replace(panel, y=_value_axis(label, [panel], "%")) if limited else panel)
    return panels


def node_names(runs: list[Run]) -> list[str]:
    def rank(node: str) -> tuple[int, int, str]:
        role = re.sub(r"\d+$", "", node)
        return NODE_ORDER.index(role) if role in NODE_ORDER else len(NODE_ORDER), len(node), node

    return sorted({node for run in runs for node in run.nodes}, key=rank)


def _cpu_percent(node: str, limited: bool) -> Measure:
    def measure(run: Run) -> float | None:
        use = run.nodes.get(node)
        return None if use is None else 100 * use.cores / (use.limit if limited and use.limit else 1)

    return measure


def _panel(results: Results, title: str, points: list[Point], x: str, y: Axis, measure: Measure) -> Panel:
    varied = results.load_parameter if x in METRICS else x
    scale = scale_of(varied, _parameter_label(results, varied),
                     (point.setting[varied] for point in results.points))
    places = scale.places
    series = []
    for name, own in grouped(points, lambda point: point.series).items():
        own.sort(key=lambda point: places[point.setting[varied]])
        xs = [_mean(point, in_shown_unit(x)) if x in METRICS else places[point.setting[x]] for point in own]
        series.append(_series(name, xs, own, measure))
    shown = [each for each in series if each.invalid_runs or np.isfinite(each.x + each.y).any()]
    x_axis = _metric_axis(x, shown) if x in METRICS else scale.axis
    return Panel(title, x_axis, y, shown, as_bars=x in UNORDERED)


def _metric_axis(metric: str, series: list[Series]) -> Axis:
    """Staleness runs from none to seconds."""
    top = max([10, *(x for each in series for x in each.x if not math.isnan(x))])
    if metric.startswith("staleness_"):
        return Axis(METRICS[metric].label, limits=(-0.5, 2 * top), has_zero=True)
    return Axis(METRICS[metric].label)


def _mean(point: Point, measure: Measure) -> float:
    value = point.shown(measure)
    return value.mean if value else math.nan


def _series(name: str, xs: list[float], points: list[Point], measure: Measure) -> Series:
    values = [point.estimate(measure) for point in points]
    return Series(
        name, np.array(xs, dtype=float),
        y=np.array([value.mean if value else math.nan for value in values]),
        margin=np.array([value.margin if value else None for value in values], dtype=float),
        invalid_y=np.array([_mean(point, measure) if point.only_invalid else math.nan for point in points]),
        invalid_runs=[(x, y) for x, point in zip(xs, points) for run in point.runs
                      if not run.valid and not math.isnan(x) and (y := measure(run)) is not None])


def _parameter_label(results: Results, parameter: str) -> str:
    label = PARAMETER_LABELS.get(parameter, parameter)
    if parameter == SIMULATED_SIZE and results.manifest.simulation:
        label = f"Cache size ({results.manifest.simulation.unit})"
    if parameter == "browsers" and results.manifest.sender == "client":
        label = "Clients"
    if parameter == "browsers" and think_time_remark(results):
        label += f"\n({think_time_remark(results)})"
    return label


def _close_axis(label: str, panel: Panel) -> Axis:
    """Policies differ by a few percent, which an axis from zero would hide."""
    values = [y for each in panel.series for y in np.fmax(each.y, each.invalid_y) if not math.isnan(y)]
    if not values or max(values) <= 0:
        return Axis(label, limits=(0, 1))
    margin = 0.15 * (max(values) - min(values)) or 0.1 * max(values)
    return Axis(label, limits=(max(0, min(values) - margin), max(values) + margin))


def _value_axis(label: str, panels: list[Panel], unit: str) -> Axis:
    series = [each for panel in panels for each in panel.series]
    invalid = [y for each in series for _, y in each.invalid_runs]
    values = invalid + [y for each in series for y in each.y if not math.isnan(y)]
    if not values or max(values) <= 0:
        return Axis(label, limits=(0, 1))
    if unit == "%":
        return Axis(label, limits=(0, 1.05 * max(100, *values)))
    # Two repeats give intervals so wide that, shown whole, they would flatten the data.
    tops = [top for each in series for top in each.y + each.margin if not math.isnan(top)]
    top = min(max(values + tops), 2 * max(values))
    if unit == "ms" and not panels[0].as_bars and min(values) > 0 and max(values) / min(values) > LOG_SPAN:
        return Axis(label, log=True, limits=(min(values) / 2, top * 1.3))
    return Axis(label, limits=(0, top * 1.08))
