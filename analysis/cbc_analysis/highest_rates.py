"""The searches of an experiment as points, so that claims and figures can use `highest_rate`."""
from dataclasses import replace

from .metrics import SEARCHED_METRICS
from .results import Point, Results, grouped
from .run import Run
from .search import Capacity, ladder_of
from .setting import telling_parameters

STEP = "step"


def searched(results: Results) -> Results:
    """Each search that has ended is one run of its point, and the rate is no part of the setting."""
    runs = {ladder_of(run.plan): run for run in results.runs}
    plans = grouped(results.manifest.runs, lambda plan: ladder_of(plan)[:2])
    points = []
    for (series, setting), planned in plans.items():
        own = [each for each in results.capacities if (each.series, each.setting) == (series, setting)]
        # Leaving out only the repeats that ran out of rates would pull the mean towards the others.
        is_bounded = all(each.highest_rate and each.failing_rate for each in own if each.valid)
        points.append(Point(series, setting, len({plan.repeat for plan in planned}),
                            [_as_run(each, runs[series, setting, each.repeat], is_bounded) for each in own]))
    return replace(results, points=points, telling=telling_parameters(point.setting for point in points))


def ladder_ended(point: Point, metric: str) -> bool:
    """Whether a search found even the highest rate fast enough, or even the lowest too slow."""
    return metric in SEARCHED_METRICS and any(metric not in run.metrics for run in point.valid_runs)


def step_of(point: Point) -> float:
    """The greatest factor from a highest rate to the next. It is 1 for a point that is no search."""
    return max(run.metrics.get(STEP) or 1 for run in point.valid_runs)


def _as_run(capacity: Capacity, any_run: Run, is_bounded: bool) -> Run:
    run = Run(any_run.plan, saturated=capacity.failing_rate is not None,
              reasons=[] if capacity.valid else ["an invalid run decided the search"])
    if is_bounded and capacity.highest_rate and capacity.failing_rate:
        run.metrics = {"highest_rate": capacity.highest_rate,
                       STEP: capacity.failing_rate / capacity.highest_rate}
    return run
