"""The bars of the figure `breakdown`: where each point's mean latency goes."""
from statistics import fmean

from ..breakdown import PARTS
from ..results import Point, Results, grouped
from .chart import Stack

MAX_STACKS = 48


def breakdown_pages(results: Results) -> list[list[Stack]]:
    """The series of one setting stay on one page."""
    pages: list[list[Stack]] = []
    for setting, points in grouped(results.points, lambda point: point.setting).items():
        stacks = [stack for point in points if (stack := _stack(results.describe(setting), point))]
        if stacks and (not pages or len(pages[-1]) + len(stacks) > MAX_STACKS):
            pages.append([])
        if stacks:
            pages[-1] += stacks
    return pages


def _stack(setting: str, point: Point) -> Stack | None:
    runs = [run for run in point.shown_runs if run.metrics.get("mean_ms")]

    def mean(metric: str) -> float | None:
        """Over the same runs for every metric, so that the parts add up."""
        values = [value for run in runs if (value := run.metrics.get(metric)) is not None]
        return fmean(values) if runs and len(values) == len(runs) else None

    total_ms = mean("mean_ms")
    if total_ms is None:
        return None
    parts_ms = {part: value for part in PARTS if (value := mean(part)) is not None}
    return Stack(setting, point.series, total_ms, parts_ms, mean("trips_per_page"), point.only_invalid)
