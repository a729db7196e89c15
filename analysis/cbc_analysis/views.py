"""The same runs as other points: one for each simulated cache, or with a series' parameter as an axis."""
from dataclasses import replace

from .architectures import TRACED
from .highest_rates import searched
from .metrics import SEARCHED_METRICS, SIMULATED_METRICS
from .reading.document import Scalar
from .reading.manifest import SIMULATED_SIZE, Manifest
from .reading.simulation import simulated_caches
from .results import Point, Results
from .run import Run
from .setting import telling_parameters


def measuring(results: Results, metric: str) -> Results:
    """The view whose runs have this metric."""
    if metric in SEARCHED_METRICS:
        return searched(results)
    return simulated(results) if metric in SIMULATED_METRICS else results


def simulated(results: Results) -> Results:
    """Each policy is a series, and its size is part of the setting."""
    plan = results.manifest.simulation
    traced = {name for name, architecture in results.manifest.architectures.items() if architecture == TRACED}
    return _with_points(results, [
        Point(policy, point.setting.amended({"trace": point.series, SIMULATED_SIZE: size}), point.planned,
              [_simulated_run(run, policy, size) for run in point.runs if run.simulations])
        for point in results.points if point.series in traced
        for policy, size in (simulated_caches(plan) if plan else [])])


def along(results: Results, parameter: str) -> Results:
    """Where series set the parameter, those that do become the points of one line for each architecture."""
    values = {name: own[parameter] for name, own in results.manifest.series.items() if parameter in own}
    if not values or parameter in results.telling:
        return results
    lines = _lines(results.manifest, values)
    return _with_points(results, [
        replace(point, series=lines[point.series],
                setting=point.setting.amended({parameter: values[point.series]}))
        for point in results.points if point.series in lines])


def _lines(manifest: Manifest, values: dict[str, Scalar]) -> dict[str, str]:
    """A series whose place on its architecture's line is taken stands alone."""
    lines, taken = {}, set()
    # One with its architecture's name could not stand apart from that line, so it goes first.
    for name, architecture in sorted(manifest.architectures.items(), key=lambda pair: pair[0] != pair[1]):
        if name in values:
            lines[name] = name if (architecture, values[name]) in taken else architecture
            taken.add((architecture, values[name]))
    return lines


def _with_points(results: Results, points: list[Point]) -> Results:
    return replace(results, points=points, telling=telling_parameters(point.setting for point in points))


def _simulated_run(run: Run, policy: str, size: int) -> Run:
    edges = [outcomes[policy, size] for outcomes in run.simulations]
    reads = sum(edge.reads for edge in edges)
    metrics: dict[str, float | None] = {"simulated_ms": sum(edge.total_ms for edge in edges) / reads,
                                        "simulated_hit_ratio": sum(edge.hits for edge in edges) / reads}
    return replace(run, metrics=metrics, batches=[])
