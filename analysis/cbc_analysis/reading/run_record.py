"""run.json, whose presence marks a run as finished."""
from dataclasses import dataclass
from pathlib import Path

from .document import read_document

MAX_PHASE_S = 1e7


@dataclass(frozen=True)
class RunRecord:
    warmup_s: float
    measure_s: float
    late_p99_ms: float | None
    problems: list[str]

    @property
    def end_s(self) -> float:
        return self.warmup_s + self.measure_s


def read_run_record(path: Path) -> RunRecord:
    document = read_document(path)
    for key, least in (("warmup_s", 0), ("measure_s", 0.001)):
        if not least <= document[key].number() <= MAX_PHASE_S:
            raise document[key].error(f"must be from {least} to {MAX_PHASE_S:.0f} seconds")
    return RunRecord(document["warmup_s"].number(), document["measure_s"].number(),
                     document["late_p99_ms"].optional_number(),
                     [problem.text() for problem in document["problems"].elements()])
