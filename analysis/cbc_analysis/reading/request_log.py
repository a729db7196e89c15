"""requests.csv, reduced to what outlives the reading of one run."""
import math
import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd

from ..breakdown import TOLD, breakdown_of
from ..errors import ResultsError
from ..intervals import Floats
from ..metrics import BREAKDOWN_METRICS
from .round_trips import RoundTrips
from .run_record import RunRecord
from .table import REMEDY, Column, Kind, read_chunks, refuse_rows

COLUMNS = {
    "start_us": Column(Kind.SIGNED_DECIMAL),
    "interaction": Column(Kind.NAME),
    "phase": Column(Kind.NAME),
    "status": Column(Kind.NAME),
    "latency_us": Column(Kind.WHOLE, may_be_empty=True),
    "queries": Column(Kind.WHOLE, may_be_empty=True),
    "bytes": Column(Kind.WHOLE, may_be_empty=True),
    "query_us": Column(Kind.WHOLE, may_be_empty=True, may_be_absent=True),
    "edge": Column(Kind.WHOLE),
    **dict.fromkeys(TOLD, Column(Kind.WHOLE, may_be_empty=True, may_be_absent=True)),
}
STATUS = re.compile(r"[1-5]\d\d([.,]0+)?|timeout|error")
SPREADSHEET_ROWS = 2**20
K = TypeVar("K", str, int)

# One grid for all runs lets repeats be combined: 1 microsecond to 1,000 s, in steps of 2.3%.
CDF_GRID_MS = np.logspace(-3, 6, 901)


@dataclass(frozen=True)
class RequestStatistics:
    """Of the measure phase. All but `errors` covers the successful requests."""
    requests: int
    errors: int
    completions: int  # Those that ended in the phase. The others are of those that began in it.
    queries_per_page: float | None
    query_ms: float | None
    latency_ms: dict[str, float]
    breakdown: dict[str, float]  # The means that are known of every request.


@dataclass(frozen=True)
class Timeline:
    """Sums for each step of the whole run."""
    completions: Floats  # The successes that ended in it. The others are of the requests that began in it.
    successes: Floats
    errors: Floats
    latency_ms: Floats

    def add(self, rows: pd.DataFrame, record: RunRecord) -> None:
        steps, succeeded = record.step_of(rows["start_us"].to_numpy() / 1e6), rows["succeeded"].to_numpy()
        for sums, weights in ((self.successes, succeeded), (self.errors, ~succeeded),
                              (self.latency_ms, np.where(succeeded, rows["latency_us"], 0) / 1000)):
            sums += np.bincount(steps, weights, len(sums))
        self.completions[:] += np.histogram(rows["end_s"][succeeded], record.steps_s)[0]


@dataclass(frozen=True)
class Flow:
    """The requests that began in each fine step of the whole run, and those that got any answer in it."""
    offered: Floats
    answered: Floats

    def add(self, rows: pd.DataFrame, record: RunRecord) -> None:
        self.offered[:] += np.histogram(rows["start_us"] / 1e6, record.fine_steps_s)[0]
        answers = rows["end_s"][~_matches(rows["status"], "timeout")]
        self.answered[:] += np.histogram(answers, record.fine_steps_s)[0]


@dataclass(frozen=True)
class RequestLog:
    total: RequestStatistics
    interactions: dict[str, RequestStatistics]
    edges: dict[int, RequestStatistics]
    cdf: Floats | None
    timeline: Timeline
    flow: Flow


@dataclass
class _Tally:
    latencies_us: list[Floats] = field(default_factory=list)
    errors: int = 0
    completions: int = 0
    queries: float = 0
    pages_with_queries: int = 0
    query_us: float = 0
    breakdown: dict[str, float] = field(default_factory=lambda: dict.fromkeys(BREAKDOWN_METRICS, 0))

    def add(self, rows: pd.DataFrame) -> None:
        self.completions += int(rows["completed"].sum())
        rows = rows[rows["measured"]]
        succeeded = rows["succeeded"].to_numpy()
        queries = rows["queries"].to_numpy()[succeeded]
        self.latencies_us.append(rows["latency_us"].to_numpy()[succeeded])
        self.errors += int((~succeeded).sum())
        self.queries += float(np.nansum(queries))
        if "query_us" in rows:
            self.query_us += float(rows["query_us"].to_numpy()[succeeded].sum())
        self.pages_with_queries += int(np.isfinite(queries).sum())
        for name in self.breakdown:
            self.breakdown[name] += float(rows[name].to_numpy()[succeeded].sum())


class _Window:
    """Gathers the log of one measure phase: the run's, or a batch of it."""

    def __init__(self, record: RunRecord) -> None:
        self._record = record
        self._tallies: dict[tuple[str, int], _Tally] = defaultdict(_Tally)  # By interaction and edge.
        self._timeline = Timeline(*np.zeros((4, len(record.steps_s) - 1)))
        self._flow = Flow(*np.zeros((2, len(record.fine_steps_s) - 1)))

    def add(self, chunk: pd.DataFrame) -> None:
        record = self._record
        self._timeline.add(chunk, record)
        self._flow.add(chunk, record)
        measured = chunk["measured"]
        if record.is_batch:
            measured = measured & self._covers(chunk["start_us"] / 1e6)
        completed = chunk["succeeded"] & self._covers(chunk["end_s"])
        counted = chunk.assign(measured=measured, completed=completed)[measured | completed]
        for (name, edge), rows in counted.groupby(["interaction", "edge"], observed=True):
            self._tallies[name, int(edge)].add(rows)

    def _covers(self, times_s: pd.Series) -> pd.Series:
        return times_s.between(self._record.warmup_s, self._record.end_s, inclusive="left")

    def log(self) -> RequestLog:
        everything = list(self._tallies.values())
        ordered_ms = _ordered_ms(everything)
        cdf = np.searchsorted(ordered_ms, CDF_GRID_MS, "right") / len(ordered_ms) if len(ordered_ms) else None
        interactions = _statistics_by(self._tallies, lambda name, _: name)
        return RequestLog(_statistics(everything, ordered_ms),
                          {name: each for name, each in interactions.items() if each.requests or each.errors},
                          _statistics_by(self._tallies, lambda _, edge: edge), cdf, self._timeline,
                          self._flow)


def read_request_logs(path: Path, records: Sequence[RunRecord],
                      links: Mapping[str, RoundTrips]) -> list[RequestLog]:
    """One for each record, from one pass over the file. The first record is the whole run's."""
    windows = [_Window(record) for record in records]
    last_line, last_start_s = 0, 0.0
    for chunk in read_chunks(path, COLUMNS):
        if len(chunk):
            last_line, last_start_s = chunk.index[-1], chunk["start_us"].iloc[-1] / 1e6
        chunk = _judged(chunk, path.name)
        chunk = chunk.join(breakdown_of(chunk, links))
        for window in windows:
            window.add(chunk)
    if last_line == SPREADSHEET_ROWS and last_start_s < records[0].end_s - 1:
        raise ResultsError(f"{path.name}:{last_line}: ends early, where a spreadsheet cuts a file; {REMEDY}")
    return [window.log() for window in windows]


def _statistics_by(tallies: dict[tuple[str, int], _Tally],
                   key: Callable[[str, int], K]) -> dict[K, RequestStatistics]:
    groups: dict[K, list[_Tally]] = defaultdict(list)
    for (name, edge), tally in tallies.items():
        groups[key(name, edge)].append(tally)
    return {each: _statistics(groups[each], _ordered_ms(groups[each])) for each in sorted(groups)}


def _judged(chunk: pd.DataFrame, file: str) -> pd.DataFrame:
    phase, status = chunk["phase"], chunk["status"]
    refuse_rows(file, ~_matches(phase, "warmup|measure"), "phase must be warmup or measure", phase)
    refuse_rows(file, ~_matches(status, STATUS), "status must be an HTTP code, timeout or error", status)
    succeeded = _matches(status, r"[23].*")
    # The absence of the last column shows a row that was cut short.
    for column in chunk.columns.intersection(["latency_us", "bytes", "query_us"]):
        refuse_rows(file, succeeded & chunk[column].isna(), f"{column} is missing")
    told = chunk[chunk.columns.intersection(TOLD)].notna()
    refuse_rows(file, told.any(axis=1) & ~told.all(axis=1), "is cut short")
    end_s = (chunk["start_us"] + chunk["latency_us"].fillna(0)) / 1e6
    return chunk.assign(succeeded=succeeded, measured=_matches(phase, "measure"), end_s=end_s)


def _matches(names: pd.Series, pattern: str | re.Pattern[str]) -> pd.Series:
    return names.isin([name for name in names.cat.categories if re.fullmatch(pattern, name.lower())])


def _ordered_ms(tallies: list[_Tally]) -> Floats:
    parts = [part for tally in tallies for part in tally.latencies_us]
    latencies: Floats = np.concatenate([np.empty(0), *parts])
    latencies /= 1000
    latencies.sort()
    return latencies


def _statistics(tallies: list[_Tally], ordered_ms: Floats) -> RequestStatistics:
    latency_ms = {}
    if len(ordered_ms):
        p50, p95, p99 = map(float, np.percentile(ordered_ms, [50, 95, 99]))
        latency_ms = {"mean_ms": float(ordered_ms.mean()), "p50_ms": p50, "p95_ms": p95, "p99_ms": p99}
    pages = sum(tally.pages_with_queries for tally in tallies)
    queries, query_us = sum(tally.queries for tally in tallies), sum(tally.query_us for tally in tallies)
    errors = sum(tally.errors for tally in tallies)
    sums = {name: sum(tally.breakdown[name] for tally in tallies) for name in BREAKDOWN_METRICS}
    breakdown = {name: total / len(ordered_ms) for name, total in sums.items()
                 if len(ordered_ms) and not math.isnan(total)}
    return RequestStatistics(len(ordered_ms), errors, sum(tally.completions for tally in tallies),
                             queries / pages if pages else None,
                             query_us / queries / 1000 if query_us and queries else None, latency_ms,
                             breakdown)
