"""The report's tables, as text."""
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from ..architectures import BY_CATEGORY
from ..figures.sweeps import node_names
from ..intervals import rounded
from ..reading.counters import CATEGORIES
from ..reading.manifest import Link
from ..reading.request_log import RequestStatistics
from ..results import Measure, Point, Results, grouped, in_shown_unit
from ..run import Run
from ..setting import LOADS
from ..workloads import WORKLOADS

NOTHING = "-"
INVALID_MARK = "*"
INVALID_LEGEND = f"{INVALID_MARK} from invalid runs, since there is no valid one"
OVERVIEW = {"mean_ms": "mean ms", "p95_ms": "p95 ms", "throughput_rps": "requests/s", "hit_ratio": "hits %"}
OF_EDGES = ("mean_ms", "p95_ms", "throughput_rps")


@dataclass(frozen=True)
class Table:
    title: str
    header: list[str]
    rows: list[list[str]]
    text_columns: int = 1  # The others hold numbers.
    legend: str = ""


def overview(results: Results, points: list[Point]) -> Table:
    rows = [[results.describe(point.setting), marked_name(point),
             *(cell(point, in_shown_unit(metric)) for metric in OVERVIEW),
             str(sum(run.log.total.errors for run in point.runs if run.log)),
             f"{len(point.valid_runs)}/{point.planned}"] for point in points if point.runs]
    return Table("", ["setting", "architecture", *OVERVIEW.values(), "errors", "valid"], rows, 2,
                 legend(points))


def edge_table(results: Results) -> Table:
    """Of the points that have several edges, whose pooled latency may be that of none."""
    edges = [(point, sorted({edge for run in point.shown_runs for edge in run.edges}))
             for point in results.points]
    rows = [[results.describe(point.setting), marked_name(point), f"edge{edge}",
             *(cell(point, _of_edge(edge, metric)) for metric in OF_EDGES)]
            for point, own in edges if len(own) > 1 for edge in own]
    return Table("", ["setting", "architecture", "edge", *(OVERVIEW[metric] for metric in OF_EDGES)], rows, 3,
                 legend([point for point, own in edges if len(own) > 1]))


def _of_edge(edge: int, metric: str) -> Measure:
    return lambda run: run.edges.get(edge, {}).get(metric)


def interaction_tables(results: Results) -> list[Table]:
    return _per_setting(results, _interaction_table)


def node_tables(results: Results) -> list[Table]:
    return _per_setting(results, _node_table)


def category_tables(results: Results) -> list[Table]:
    """None unless a cache tells categories apart."""
    has_any = BY_CATEGORY in results.manifest.architectures.values()
    return _per_setting(results, _category_table) if has_any else []


def workload_table(results: Results) -> Table:
    """The mix of requests is the browsers' doing, so architectures and loads are counted together."""
    rows = []
    for setting, runs in grouped(results.runs, lambda run: run.plan.setting.without(*LOADS)).items():
        name = setting.describe(["workload", *results.telling])
        known = WORKLOADS.get(str(setting["workload"]))
        updates = _pooled(runs, "update_share", lambda total: total.requests + total.errors)
        queries = _pooled(runs, "queries_per_page", lambda total: total.requests)
        rows.append([name, NOTHING if updates is None else f"{updates:.1%}",
                     known.paper_update_share if known else NOTHING, _number(queries),
                     known.paper_queries_per_page if known else NOTHING])
    return Table("", ["setting", "update interactions", "in the paper", "queries per page", "in the paper"],
                 rows)


def calibration_table(links: list[Link]) -> Table:
    header = ["link", "kind", "back end", "calibrated", "round trip ms", "measured", "Mbit/s", "measured"]
    rows = [[link.name, link.kind, link.backend, "yes" if link.calibrated else "NO",
             *_against(link.rtt_ms, link.measured_rtt_ms), *_against(link.mbit, link.measured_mbit)]
            for link in links]
    return Table("", header, rows, 4)


def _against(wanted: float | None, measured: float | None) -> tuple[str, str]:
    deviation = f" ({measured / wanted - 1:+.1%})" if wanted and measured is not None else ""
    return (NOTHING if wanted is None else f"{wanted:g}",
            NOTHING if measured is None else rounded(measured, 4) + deviation)


def _per_setting(results: Results, build: Callable[[str, list[Point]], Table]) -> list[Table]:
    finished = grouped((point for point in results.points if point.runs), lambda point: point.setting)
    tables = [build(results.describe(setting), points) for setting, points in finished.items()]
    return [table for table in tables if table.rows]


def _interaction_table(title: str, points: list[Point]) -> Table:
    logs = [run.log for point in points for run in point.shown_runs if run.log]
    sent = sum(log.total.requests + log.total.errors for log in logs)
    workload = WORKLOADS.get(str(points[0].setting["workload"]))
    rows = []
    for name in sorted({name for log in logs for name in log.interactions}):
        own = [log.interactions[name] for log in logs if name in log.interactions]
        queries = _weighted([(each.queries_per_page, each.requests) for each in own])
        rows.append([name + (" (W)" if workload and name in workload.writing else ""),
                     f"{100 * sum(each.requests + each.errors for each in own) / sent:.1f}",
                     _number(queries), str(sum(each.errors for each in own)),
                     *(cell(point, _interaction_latency(name, column))
                       for column in ("mean_ms", "p95_ms") for point in points)])
    latencies = [f"{marked_name(point)}\n{column} ms" for column in ("mean", "p95") for point in points]
    return Table(title, ["interaction", "share %", "queries", "errors", *latencies], rows, 1, legend(points))


def _interaction_latency(name: str, column: str) -> Measure:
    return lambda run: (run.log.interactions[name].latency_ms.get(column)
                        if run.log and name in run.log.interactions else None)


def _category_table(title: str, points: list[Point]) -> Table:
    columns = {"wait_ms": ("mean ms", 1), "hit_ratio": ("hits %", 100), "share": ("% of reads", 100)}
    rows = []
    for point in points:
        for category in CATEGORIES if point.runs[0].plan.architecture == BY_CATEGORY else ():
            rows.append([marked_name(point), category.replace("_", "-").replace("top-n", "top-N"),
                         *(cell(point, _use(_categories, category, field, factor))
                           for field, (_, factor) in columns.items())])
        rows.append([marked_name(point), "all", *(cell(point, in_shown_unit(metric))
                                                  for metric in ("query_ms", "hit_ratio")), ""])
    return Table(title, ["architecture", "queries", *(label for label, _ in columns.values())], rows, 2,
                 legend(points))


def _categories(run: Run) -> Mapping[str, object]:
    return run.cache.categories if run.cache else {}


def _node_table(title: str, points: list[Point]) -> Table:
    columns = {"cores": ("cores used", 1), "share_of_limit": ("% of limit", 100),
               "throttled_share": ("throttled s/s", 1), "peak_memory_bytes": ("peak memory MB", 1e-6)}
    rows = [[marked_name(point), node,
             *(cell(point, _use(lambda run: run.nodes, node, field, factor))
               for field, (_, factor) in columns.items())]
            for point in points for node in node_names(point.shown_runs)]
    return Table(title, ["architecture", "node", *(label for label, _ in columns.values())], rows, 2,
                 legend(points))


def _use(uses: Callable[[Run], Mapping[str, object]], name: str, field: str, factor: float) -> Measure:
    """One field of a node's or a category's use."""
    def measure(run: Run) -> float | None:
        value = getattr(uses(run)[name], field) if name in uses(run) else None
        return None if value is None else float(value * factor)

    return measure


def _pooled(runs: list[Run], metric: str, weight: Callable[[RequestStatistics], int]) -> float | None:
    return _weighted([(run.metrics.get(metric), weight(run.log.total)) for run in runs if run.log])


def _weighted(pairs: list[tuple[float | None, int]]) -> float | None:
    known = [(value, weight) for value, weight in pairs if value is not None]
    total = sum(weight for _, weight in known)
    return sum(value * weight for value, weight in known) / total if total else None


def marked_name(point: Point) -> str:
    return point.series + (INVALID_MARK if point.only_invalid else "")


def legend(points: list[Point]) -> str:
    return INVALID_LEGEND if any(point.only_invalid for point in points) else ""


def cell(point: Point, measure: Measure) -> str:
    return str(point.shown(measure) or NOTHING)


def _number(value: float | None) -> str:
    return NOTHING if value is None else rounded(value)
