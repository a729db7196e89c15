"""run.json, whose presence marks a run as finished."""
import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import numpy.typing as npt

from ..intervals import Floats
from .document import read_document

MAX_PHASE_S = 1e7
MAX_TIMELINE_STEPS = 120
FINE_STEPS = 1000


@dataclass(frozen=True)
class Fault:
    what: str
    at_s: float
    until_s: float | None


@dataclass(frozen=True)
class RunRecord:
    warmup_s: float
    measure_s: float
    late_p99_ms: float | None
    problems: list[str]
    faults: list[Fault]
    queued_share: float | None  # Only an open loop has one.
    meets_bound: bool | None  # Only in a search.
    time_scale: float  # Counters are sampled once in this many seconds.
    is_batch: bool = False  # Then the measure phase is a part of the run's.

    def batches(self, count: int) -> list["RunRecord"]:
        length_s = self.measure_s / count
        return [replace(self, warmup_s=self.warmup_s + before * length_s, measure_s=length_s, is_batch=True)
                for before in range(count)]

    @property
    def end_s(self) -> float:
        return self.warmup_s + self.measure_s

    @property
    def steps_s(self) -> Floats:
        """The edges of the equal steps in which the run is plotted."""
        return np.linspace(0, self.end_s, min(math.ceil(self.end_s), MAX_TIMELINE_STEPS) + 1)

    @property
    def fine_steps_s(self) -> Floats:
        return np.linspace(0, self.end_s, FINE_STEPS + 1)

    def step_of(self, times_s: Floats) -> npt.NDArray[np.intp]:
        steps: npt.NDArray[np.intp] = np.searchsorted(self.steps_s[1:-1], times_s, "right")
        return steps


def read_run_record(path: Path) -> RunRecord:
    document = read_document(path)
    for key, least in (("warmup_s", 0), ("measure_s", 0.001)):
        if not least <= document[key].number() <= MAX_PHASE_S:
            raise document[key].error(f"must be from {least} to {MAX_PHASE_S:.0f} seconds")
    return RunRecord(document["warmup_s"].number(), document["measure_s"].number(),
                     document["late_p99_ms"].optional_number(),
                     [problem.text() for problem in document["problems"].elements()],
                     [Fault(fault["what"].text(), fault["at_s"].number(), fault["until_s"].optional_number())
                      for fault in document["faults"].elements()],
                     document["queued_share"].optional_number(),
                     document["meets_bound"].flag() if document["meets_bound"].present else None,
                     document["time_scale"].optional_number() or 1)
