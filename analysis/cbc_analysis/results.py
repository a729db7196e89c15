"""An experiment's runs, gathered into the points of its plan."""
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from .intervals import Estimate, estimate
from .metrics import METRICS
from .reading.manifest import Manifest, read_manifest
from .run import Run, load_run
from .search import Capacity, capacities, ladder_of
from .setting import LOADS, Setting, telling_parameters

T = TypeVar("T")
K = TypeVar("K", bound=Hashable)
Measure = Callable[[Run], float | None]


@dataclass
class Point:
    """The repeats of one series in one setting."""
    series: str
    setting: Setting
    planned: int = 0
    runs: list[Run] = field(default_factory=list)

    @property
    def valid_runs(self) -> list[Run]:
        return [run for run in self.runs if run.valid]

    @property
    def shown_runs(self) -> list[Run]:
        """The valid runs; failing those the invalid ones, which whoever shows them must mark."""
        return self.valid_runs or self.runs

    @property
    def in_batches(self) -> bool:
        return any(run.batches for run in self.runs)

    @property
    def samples(self) -> list[Run]:
        """What its intervals are made from: the valid runs, or the batches of its one run."""
        return [sample for run in self.valid_runs for sample in run.batches or [run]]

    @property
    def only_invalid(self) -> bool:
        return bool(self.runs) and not self.valid_runs

    @property
    def saturated(self) -> bool:
        return any(run.saturated for run in self.shown_runs)

    def estimate(self, measure: Measure) -> Estimate | None:
        return estimate(map(measure, self.samples), self.in_batches)

    def shown(self, measure: Measure) -> Estimate | None:
        return self.estimate(measure) if self.valid_runs else estimate(map(measure, self.runs))

    def total(self, metric: str) -> float:
        return sum(run.metrics.get(metric) or 0 for run in self.shown_runs)


@dataclass(frozen=True)
class Results:
    manifest: Manifest
    runs: list[Run]
    unfinished: list[str]
    points: list[Point]  # The whole plan, finished or not.
    telling: list[str]  # The parameters that tell the points' settings apart.
    capacities: list[Capacity]

    @property
    def load_parameter(self) -> str:
        return next(name for name in ("rate", "browsers", *self.telling) if name in self.telling)

    def describe(self, setting: Setting) -> str:
        return setting.describe(self.telling, self.manifest.sender)

    def apart_from(self, setting: Setting, parameter: str) -> Setting:
        """What stays the same while the parameter varies."""
        return setting.without(parameter, *(self.manifest.of_cases if parameter == "case" else []))

    def at_load_ends(self) -> list[Point]:
        """The finished points at the lowest and the highest load, for each setting of the rest."""
        chosen = []
        finished = [point for point in self.points if point.runs]
        for points in grouped(finished, lambda point: point.setting.without(*LOADS)).values():
            loads = [point.setting.load for point in points]
            chosen += [point for point in points if point.setting.load in (min(loads), max(loads))]
        return chosen


def load_results(folder: Path) -> Results:
    manifest = read_manifest(folder)
    points: dict[tuple[str, Setting], Point] = {}
    made = {plan.name: run for plan in manifest.runs if (run := load_run(folder, plan, manifest))}
    runs = list(made.values())
    found = capacities(manifest.runs, runs) if manifest.search else []
    # A search that has ended does not need the rest of its runs.
    settled = {(each.series, each.setting, each.repeat) for each in found}
    needed = [plan for plan in manifest.runs if plan.name in made or ladder_of(plan) not in settled]
    for plan in needed:
        point = points.setdefault((plan.series, plan.setting), Point(plan.series, plan.setting))
        point.planned += 1
        point.runs += [made[plan.name]] if plan.name in made else []
    ordered = [point for group in grouped(points.values(), lambda p: p.setting.without(*LOADS)).values()
               for point in sorted(group, key=lambda p: p.setting.load)]
    return Results(manifest, runs, [plan.name for plan in needed if plan.name not in made], ordered,
                   telling_parameters(p.setting for p in ordered), found)


def grouped(items: Iterable[T], key: Callable[[T], K]) -> dict[K, list[T]]:
    groups: dict[K, list[T]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def in_shown_unit(metric: str) -> Measure:
    def measure(run: Run) -> float | None:
        value = run.metrics.get(metric)
        return None if value is None else value * METRICS[metric].shown_times

    return measure
