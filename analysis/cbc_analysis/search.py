"""The outcome of a search for the highest rate that meets a latency bound."""
from dataclasses import dataclass

from .reading.manifest import PlannedRun
from .run import Run
from .setting import Setting


@dataclass(frozen=True)
class Capacity:
    """Of one series in one repeat."""
    series: str
    setting: Setting  # Without the rate.
    repeat: int
    highest_rate: float | None  # None if not even the lowest met the bound.
    failing_rate: float | None  # The next rate; None if even the highest met it.
    valid: bool  # Whether the runs at both rates are.


def ladder_of(plan: PlannedRun) -> tuple[str, Setting, int]:
    return plan.series, plan.setting.without("rate"), plan.repeat


def capacities(plans: list[PlannedRun], runs: list[Run]) -> list[Capacity]:
    """Of the searches that have come to their end."""
    judged = {run.plan.name: run for run in runs if run.record and run.record.meets_bound is not None}
    ladders: dict[tuple[str, Setting, int], list[Run | None]] = {}
    for plan in sorted(plans, key=lambda plan: (plan.repeat, plan.setting.load)):
        ladders.setdefault(ladder_of(plan), []).append(judged.get(plan.name))
    found = []
    for ladder, rungs in ladders.items():
        for place in range(len(rungs) + 1):
            below, above = rungs[max(place - 1, 0):place], rungs[place:place + 1]
            if all(_verdict(run) is True for run in below) and all(_verdict(run) is False for run in above):
                rates = [next((run.plan.setting.load[0] for run in side if run), None)
                         for side in (below, above)]
                valid = all(run.valid for run in below + above if run)
                found.append(Capacity(*ladder, rates[0], rates[1], valid))
                break
    return found


def _verdict(run: Run | None) -> bool | None:
    return run.record.meets_bound if run and run.record else None
