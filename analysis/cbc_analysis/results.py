"""An experiment's runs, gathered into the points of its plan."""
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from .intervals import Estimate, estimate
from .metrics import METRICS
from .reading.manifest import Manifest, read_manifest
from .run import Run, load_run
from .setting import Setting, telling_parameters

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
    def only_invalid(self) -> bool:
        return bool(self.runs) and not self.valid_runs

    def shown(self, measure: Measure) -> Estimate | None:
        return estimate(map(measure, self.shown_runs))


@dataclass(frozen=True)
class Results:
    manifest: Manifest
    runs: list[Run]
    unfinished: list[str]
    points: list[Point]  # The whole plan, finished or not.
    telling: list[str]  # The parameters that tell the points' settings apart.

    @property
    def load_parameter(self) -> str:
        return "browsers" if "browsers" in self.telling else self.telling[0]

    def describe(self, setting: Setting) -> str:
        return setting.describe(self.telling)

    def apart_from(self, setting: Setting, parameter: str) -> Setting:
        """What stays the same while the parameter varies."""
        return setting.without(parameter, *(self.manifest.of_cases if parameter == "case" else []))

    def at_load_ends(self) -> list[Point]:
        """The finished points at the lowest and the highest load, for each setting of the rest."""
        chosen = []
        finished = [point for point in self.points if point.runs]
        for points in grouped(finished, lambda point: point.setting.without("browsers")).values():
            loads = [point.setting.browsers for point in points]
            chosen += [point for point in points if point.setting.browsers in (min(loads), max(loads))]
        return chosen


def load_results(folder: Path) -> Results:
    manifest = read_manifest(folder)
    points: dict[tuple[str, Setting], Point] = {}
    runs, unfinished = [], []
    for plan in manifest.runs:
        point = points.setdefault((plan.series, plan.setting), Point(plan.series, plan.setting))
        point.planned += 1
        if run := load_run(folder, plan, manifest):
            point.runs.append(run)
            runs.append(run)
        else:
            unfinished.append(plan.name)
    ordered = [point for group in grouped(points.values(), lambda p: p.setting.without("browsers")).values()
               for point in sorted(group, key=lambda p: p.setting.browsers)]
    return Results(manifest, runs, unfinished, ordered, telling_parameters(p.setting for p in ordered))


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
