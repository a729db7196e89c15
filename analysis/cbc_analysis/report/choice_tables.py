"""The tables that help to choose: costs, staleness, templates and capacity."""
from ..intervals import estimate
from ..reading.templates import TemplateUse
from ..recommendation import origin_ms_per_request
from ..results import Point, Results, grouped, in_shown_unit
from .tables import INVALID_MARK, NOTHING, Table, cell, legend, marked_name

COSTS = {"mean ms": in_shown_unit("mean_ms"), "p95 ms": in_shown_unit("p95_ms"),
         "requests/s": in_shown_unit("throughput_rps"), "hits %": in_shown_unit("hit_ratio"),
         "origin's CPU\nms/request": origin_ms_per_request,
         "WAN\nkB/request": in_shown_unit("wan_kb_per_request"),
         "staleness\np99 ms": in_shown_unit("staleness_p99_ms")}
PROBE_COUNTS = {"probe_reads": "reads", "stale_reads": "stale", "own_write_misses": "own writes missed"}
STALENESS = {"staleness_p99_ms": "p99 ms", "staleness_max_ms": "greatest ms"}
MAX_TEMPLATES = 10


def cost_table(points: list[Point]) -> Table:
    rows = [[marked_name(point), *(cell(point, measure) for measure in COSTS.values()),
             f"{point.total('own_write_misses'):,.0f}"] for point in points]
    return Table("", ["architecture", *COSTS, "own writes\nmissed"], rows, 1, legend(points))


def staleness_table(results: Results) -> Table:
    points = [point for point in results.points if any(run.staleness for run in point.runs)]
    rows = [[results.describe(point.setting), marked_name(point),
             *(f"{point.total(metric):,.0f}" for metric in PROBE_COUNTS),
             *(cell(point, in_shown_unit(metric)) for metric in STALENESS)] for point in points]
    return Table("", ["setting", "architecture", *PROBE_COUNTS.values(), *STALENESS.values()], rows, 2,
                 legend(points))


def template_table(points: list[Point]) -> Table:
    """Of the first series that has any. Each statement that is forwarded costs a round trip."""
    of_series = ([use for run in point.shown_runs for use in run.templates] for point in points)
    uses: list[TemplateUse] = next(filter(None, of_series), [])
    trips = sum(use.forwarded for use in uses)
    costs = sorted(((sum(use.forwarded for use in own), sum(use.hits for use in own), own[-1])
                    for own in grouped(uses, lambda use: use.text).values()), key=lambda cost: -cost[0])
    rows = [[use.text, use.reason, f"{100 * forwarded / trips:.1f}", f"{100 * hits / (hits + forwarded):.0f}"]
            for forwarded, hits, use in costs[:MAX_TEMPLATES] if forwarded]
    return Table("", ["template", "not cached because", "% of all trips", "hits %"], rows, 2)


def capacity_table(results: Results) -> Table:
    rows = []
    for (setting, series), own in grouped(results.capacities, lambda one: (one.setting, one.series)).items():
        remarks = {"the highest rate met it, so raise `to`": any(one.failing_rate is None for one in own),
                   "the lowest rate failed": any(one.highest_rate is None for one in own)}
        rows.append([results.describe(setting) or NOTHING,
                     series + ("" if all(one.valid for one in own) else INVALID_MARK),
                     "; ".join(remark for remark, holds in remarks.items() if holds),
                     str(estimate(one.highest_rate or 0 for one in own))])
    has_invalid = not all(one.valid for one in results.capacities)
    return Table("", ["setting", "architecture", "remark", "highest requests/s"], rows, 3,
                 f"{INVALID_MARK} decided by an invalid run" if has_invalid else "")
