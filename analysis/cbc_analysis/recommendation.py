"""Which architecture to use, and why."""
import math
from dataclasses import dataclass

from .intervals import estimate_ratio, rounded
from .results import Measure, Point, Results, grouped, in_shown_unit
from .run import Run

MAX_ERROR_SHARE = 0.01
CHANCE_ERRORS = 2  # A deadlock or two may befall any.
# A gain this small is not worth a moving part.
TIE = 1.1
FEW_REQUESTS = 100
SIMPLEST_FIRST = ["edge-computing", "pass-through", "dedup", "content-blind", "full-replication",
                  "content-aware"]
# Every read of these runs on the origin, so none can be stale.
WITHOUT_COPIES = ("edge-computing", "pass-through", "dedup")
UNMEASURED = ("may give stale answers, and its staleness was not measured; keep probes = true, and make the "
              "measure phase several times as long as probe_writes")


@dataclass(frozen=True)
class Recommendation:
    setting: str
    headline: str
    reasons: list[str]
    points: list[Point]


def recommendations(results: Results) -> list[Recommendation]:
    if not results.manifest.recommends:
        return []
    finished = grouped((point for point in results.points if point.runs), lambda point: point.setting)
    return [Recommendation(results.describe(setting), *_advice(points), points)
            for setting, points in finished.items()]


def origin_ms_per_request(run: Run) -> float | None:
    origin, rate = run.nodes.get("origin"), run.metrics.get("throughput_rps")
    return 1000 * origin.cores / rate if origin and rate else None


def _advice(points: list[Point]) -> tuple[str, list[str]]:
    measured = sorted((point for point in points if math.isfinite(_latency(point))), key=_latency)
    faults = {point.series: _fault(point, measured) for point in measured}
    fit = [point for point in measured if not faults[point.series]]
    unmeasured = [point for point in measured if faults[point.series] == UNMEASURED]
    # One without a valid run, or whose staleness is not known, is unknown and not beaten.
    if (not fit or any(point.only_invalid and _is_tied(point, fit[0]) for point in measured)
            or faults[_choice(sorted(fit + unmeasured, key=_latency)).series]):
        return "No architecture can be recommended from these runs.", [
            f"{point.series} {fault}." for point in points
            if (fault := faults.get(point.series, "has no successful request"))]
    tied = [point for point in fit if _is_tied(point, fit[0])]
    choice = _choice(fit)
    reasons = [_latency_reason(choice, measured)]
    if others := [point.series for point in tied if point is not choice]:
        reasons.append(f"It cannot be told apart from {' or '.join(others)}, and is simpler.")
    reasons += [f"{point.series} took {rounded(_latency(point))} ms, but {faults[point.series]}."
                for point in measured if faults[point.series] and _latency(point) < _latency(choice)]
    baseline = min(measured, key=_complexity)
    reasons += _cost_reason("Origin load", "ms of CPU", origin_ms_per_request, choice, baseline)
    reasons += _cost_reason("WAN traffic", "kB", in_shown_unit("wan_kb_per_request"), choice, baseline)
    reasons += _staleness_reason(choice)
    if choice.saturated:
        reasons.append("It was saturated, so its latency depends on the run's length; lower the rate.")
    if min(len(point.valid_runs) for point in fit) < 2:
        reasons.append("With one valid repeat there are no intervals, so take this as a hint.")
    if (fewest := min(point.total("requests") for point in fit)) < FEW_REQUESTS:
        reasons.append(f"One architecture has only {fewest:.0f} requests; raise the load or the duration.")
    return f"Use {choice.series}.", reasons


def _choice(fastest_first: list[Point]) -> Point:
    return min((point for point in fastest_first if _is_tied(point, fastest_first[0])), key=_complexity)


def _fault(point: Point, rivals: list[Point]) -> str:
    if point.only_invalid:
        return f"has no valid run ({point.runs[0].reasons[0].rstrip('.')})"
    # Errors that every architecture has are the workload's own.
    is_failing = _error_share(point) > MAX_ERROR_SHARE + min(map(_error_share, rivals))
    if is_failing and point.total("errors") > CHANCE_ERRORS:
        return f"failed {_error_share(point):.1%} of its requests"
    if misses := point.total("own_write_misses"):
        return f"an edge missed its own write {misses:.0f} times, which few applications bear unchanged"
    return "" if _is_staleness_measured(point) or _architecture(point) in WITHOUT_COPIES else UNMEASURED


def _is_staleness_measured(point: Point) -> bool:
    return any(run.staleness and run.staleness.is_measured for run in point.valid_runs)


def _is_tied(point: Point, fastest: Point) -> bool:
    """Within a tenth, or within the interval of the ratio while that is under 1.5."""
    best = {run.plan.repeat: run.metrics.get("mean_ms") for run in fastest.valid_runs}
    ratio = estimate_ratio([own / other for run in point.valid_runs
                            if (own := run.metrics.get("mean_ms")) and (other := best.get(run.plan.repeat))])
    is_unsure = ratio is not None and ratio.bounds is not None and ratio.bounds[0] <= 1 and ratio.mean < 1.5
    return is_unsure or _latency(point) <= TIE * _latency(fastest)


def _latency_reason(choice: Point, measured: list[Point]) -> str:
    others = ", ".join(f"{rounded(_latency(point))} ms for {point.series}"
                       for point in measured if point is not choice)
    return f"Mean latency: {rounded(_latency(choice))} ms" + (f", against {others}." if others else ".")


def _cost_reason(name: str, unit: str, measure: Measure, choice: Point, baseline: Point) -> list[str]:
    own, other = choice.shown(measure), baseline.shown(measure)
    against = f", against {rounded(other.mean)} for {baseline.series}" if other else ""
    return [f"{name}: {rounded(own.mean)} {unit} a request{'' if baseline is choice else against}."
            ] if own else []


def _staleness_reason(choice: Point) -> list[str]:
    if not _is_staleness_measured(choice):
        return ["Staleness: it keeps no copies, so every read is the origin's."]
    reads, stale = choice.total("probe_reads"), choice.total("stale_reads")
    worst = max(run.metrics.get("staleness_max_ms") or 0 for run in choice.valid_runs)
    extent = f", by at most {rounded(worst)} ms" if stale else ""
    return [f"Staleness: {stale:,.0f} of the probes' {reads:,.0f} reads were stale{extent}, and none missed "
            "its own edge's write."]


def _architecture(point: Point) -> str:
    return point.runs[0].plan.architecture


def _complexity(point: Point) -> int:
    return [*SIMPLEST_FIRST, _architecture(point)].index(_architecture(point))


def _latency(point: Point) -> float:
    value = point.shown(in_shown_unit("mean_ms"))
    return value.mean if value else math.inf


def _error_share(point: Point) -> float:
    return point.total("errors") / (point.total("errors") + point.total("requests"))
