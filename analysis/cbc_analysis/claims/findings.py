"""What a part of a claim finds in each of the settings that it selects."""
import math
from dataclasses import dataclass, replace

from ..intervals import Estimate, Ratio, estimate, estimate_ratio
from ..reading.claim_tests import ENDS, ClaimTest
from ..results import Point, Results
from ..setting import Setting
from .conditions import unmet
from ..highest_rates import ladder_ended, step_of
from .verdicts import UNKNOWN, PartVerdict, Standing, band_of, verdict_of

# A point, and whether its value divides.
Term = tuple[Point, bool]


@dataclass(frozen=True)
class Finding:
    where: str
    value: Estimate | Ratio | None
    standing: Standing | None
    remark: str
    failed_requests: int = 0

    @property
    def verdict(self) -> PartVerdict:
        return verdict_of(self.standing)

    @property
    def bounds(self) -> tuple[float, float]:
        return (self.value and self.value.bounds) or (-math.inf, math.inf)


def findings_of(test: ClaimTest, over: str, results: Results) -> list[Finding]:
    """Against one of the series in the test's `over`, or against none if that is empty."""
    names = [test.of, over] if over else [test.of]
    implied = results.manifest.of_cases if "case" in test.against else []
    points = {(point.series, point.setting.without(*implied)): point for point in results.points}

    def point_of(name: str, setting: Setting) -> Point:
        return points.get((name, setting.without(*implied)), Point(name, setting))

    findings = []
    within = _within(test, [point.setting for point in results.points if point.series == test.of])
    for setting in (each for each in within if not test.at or each.browsers == _load(test.at, within)):
        terms = [(point_of(name, setting), name != test.of) for name in names]
        other = setting.amended({name: _load(str(value), within) if name == "browsers" and value in ENDS
                                 else value for name, value in test.against.items()})
        if test.against:
            terms += [(point_of(point.series, other), not divides) for point, divides in terms]
        finding = _measured(test, terms, results.describe(setting), results.manifest.tie)
        if test.against and other == setting:
            finding = Finding(finding.where, None, None, "there is no other setting to compare with")
        watched = [point_of(name, setting) for name in test.when_of or names]
        findings.append(_on_condition(finding, test, watched))
    return findings


def greatest(test: ClaimTest, findings: list[Finding], tie: float) -> list[Finding]:
    """The one finding of the greatest effect. A setting without an interval may hide a greater one."""
    tested = [finding for finding in findings if finding.standing]
    measured = [(finding.value, finding) for finding in tested if finding.value]
    if not measured:
        return findings
    pick = min if band_of(test).sign < 0 else max
    value, top = pick(measured, key=lambda pair: pair[0].mean)
    low, high = (pick(finding.bounds[side] for finding in tested) for side in (0, 1))
    standing, remark = band_of(test).judge(low, high, tie)
    if not math.isfinite(high - low):
        remark = next(finding.remark for finding in tested if not (finding.value and finding.value.bounds))
    elif (low, high) != value.bounds:
        value = Ratio(value.mean, (low, high), value.repeats)
    return [Finding(top.where, value, standing, remark, sum(finding.failed_requests for finding in tested))]


def _within(test: ClaimTest, settings: list[Setting]) -> list[Setting]:
    """Chosen from the plan, so that an unfinished load cannot hand its place to an easier one."""
    return [setting for setting in settings
            if setting.matches(test.where)
            and (test.from_browsers is None or setting.browsers >= test.from_browsers)
            and (test.to_browsers is None or setting.browsers <= test.to_browsers)]


def _load(end: str, settings: list[Setting]) -> int:
    return (min if end == "lowest" else max)(setting.browsers for setting in settings)


def _on_condition(finding: Finding, test: ClaimTest, points: list[Point]) -> Finding:
    if not test.when or finding.standing is None:
        return finding
    run = [point for point in points if point.valid_runs]
    if reasons := [reason for condition in test.when for point in run if (reason := unmet(condition, point))]:
        return replace(finding, standing=None, remark=reasons[0])
    return finding if len(run) == len(points) else Finding(finding.where, None, UNKNOWN, "no valid run")


def _measured(test: ClaimTest, terms: list[Term], where: str, tie: float) -> Finding:
    if not all(point.valid_runs for point, _ in terms):
        return Finding(where, None, UNKNOWN, "no valid run")
    if any(ladder_ended(point, test.metric) for point, _ in terms):
        return Finding(where, None, UNKNOWN, "the search ran out of rates")
    values = _by_repeat(terms[0][0], test.metric)
    for point, divides in terms[1:]:
        others = _by_repeat(point, test.metric)
        pairs = [repeat for repeat in values if repeat in others]
        if divides and any(others[repeat] == 0 for repeat in pairs):
            return Finding(where, None, UNKNOWN, "a ratio to zero")
        values = {repeat: values[repeat] / others[repeat] if divides else values[repeat] * others[repeat]
                  for repeat in pairs}
    ordered, are_batches = list(values.values()), terms[0][0].in_batches
    value = estimate_ratio(ordered, are_batches) if terms[1:] else estimate(ordered, are_batches)
    failed = sum(int(run.metrics.get("errors") or 0) for point, _ in terms for run in point.valid_runs)
    if value is None or value.bounds is None:
        return Finding(where, value, UNKNOWN, "only one valid repeat" if value else "no value", failed)
    # Repeats that stop at the same rung agree exactly, yet the true rate lies anywhere below the next one.
    down, up = (math.prod(step_of(point) for point, divides in terms if divides == side)
                for side in (True, False))
    low, high = value.bounds[0] / down, value.bounds[1] * up
    if (low, high) != value.bounds:
        value = Ratio(value.mean, (low, high), value.repeats)
    return Finding(where, value, *band_of(test).judge(low, high, tie), failed)


def _by_repeat(point: Point, metric: str) -> dict[int, float]:
    return {run.plan.repeat: value for run in point.samples
            if (value := run.metrics.get(metric)) is not None}
