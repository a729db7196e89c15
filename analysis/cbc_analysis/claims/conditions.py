"""The conditions under which a paper found something. Where one was not reached, a part is not tested."""
from collections.abc import Callable
from statistics import mean

from ..reading.manifest import SIMULATED_SIZE
from ..results import Point
from ..run import Run

SATURATED_SHARE = 0.9
# DotSlash's rule: a site is overloaded if more of its requests than this time out.
OVERLOADED_SHARE = 0.1


def unmet(condition: str, point: Point) -> str:
    """Says how the point's valid runs fall short of the condition. It is empty if they meet it."""
    return CHECKS[condition](point)


def _saturated(point: Point) -> str:
    if all(run.saturated for run in point.valid_runs):
        return ""
    shares = [share for run in point.valid_runs if (share := _busiest_node(run)) is not None]
    if not shares:
        return f"{point.series} has no CPU quota that would show saturation"
    return "" if mean(shares) >= SATURATED_SHARE else f"no node of {point.series} is saturated"


def _busiest_node(run: Run) -> float | None:
    shares = (run.metrics.get(metric) for metric in ("origin_cpu", "edge_cpu"))
    return max((share for share in shares if share is not None), default=None)


def _not_overloaded(point: Point) -> str:
    failed = mean(run.metrics.get("error_share") or 0 for run in point.valid_runs)
    return f"{point.series} is overloaded" if failed > OVERLOADED_SHARE else ""


def _evicting(point: Point) -> str:
    cache = point.series, int(dict(point.setting.values).get(SIMULATED_SIZE, 0))
    evicts = (any(edge[cache].evictions for edge in run.simulations if cache in edge)
              for run in point.valid_runs)
    return "" if all(evicts) else "nothing is evicted"


CHECKS: dict[str, Callable[[Point], str]] = {
    "saturated": _saturated, "not-overloaded": _not_overloaded, "evicting": _evicting}
