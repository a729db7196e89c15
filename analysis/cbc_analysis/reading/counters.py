"""nodes.csv, links.csv and cache.csv: cumulative counters, sampled about once a second."""
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ..intervals import Floats
from .run_record import RunRecord
from .table import Column, Kind, read_table

# Samples fall anywhere within their period, so the last may come up to one period before the end.
MAX_UNSAMPLED_PERIODS = 2.0

_TIME = {"time_s": Column(Kind.SIGNED_DECIMAL)}
NODE_COLUMNS = _TIME | {
    "node": Column(Kind.NAME),
    "cpu_s": Column(Kind.DECIMAL, may_be_empty=True),
    "cpu_limit": Column(Kind.DECIMAL, may_be_empty=True),
    "throttled_s": Column(Kind.DECIMAL, may_be_empty=True),
    "memory_bytes": Column(Kind.WHOLE, may_be_empty=True),
}
LINK_COLUMNS = _TIME | {"link": Column(Kind.NAME), "kind": Column(Kind.NAME),
                        "bytes_up": Column(Kind.WHOLE), "bytes_down": Column(Kind.WHOLE),
                        "round_trip_us": Column(Kind.DECIMAL, may_be_empty=True, may_be_absent=True)}
CACHE_COLUMNS = _TIME | {"edge": Column(Kind.NAME), "hits": Column(Kind.WHOLE),
                         "misses": Column(Kind.WHOLE), "uncacheable": Column(Kind.WHOLE)}
CATEGORIES = ("simple", "top_n", "exact_match")
CATEGORY_COLUMNS = {f"{category}_{counter}": Column(Kind.WHOLE, may_be_absent=True)
                    for category in CATEGORIES for counter in ("hits", "misses", "us")}
LEVEL_COLUMNS = {name: Column(Kind.WHOLE, may_be_absent=True) for name in (
    "load_percent", "cache_on", "rescuers", "query_types", "response_us", "cycle_us")}


@dataclass(frozen=True)
class NodeUse:
    cores: float
    limit: float | None
    throttled_share: float | None
    peak_memory_bytes: float | None

    @property
    def share_of_limit(self) -> float | None:
        return self.cores / self.limit if self.limit else None


@dataclass(frozen=True)
class CategoryUse:
    share: float  # Of all reads.
    hit_ratio: float
    wait_ms: float


@dataclass(frozen=True)
class Level:
    """Something that goes up and down, at the edge where it is highest."""
    mean: float  # Over the measure phase.
    steps: Floats


@dataclass(frozen=True)
class CacheUse:
    hit_ratio: float | None
    times_s: Floats
    hit_ratios: Floats
    categories: dict[str, CategoryUse]  # Those with reads.
    levels: dict[str, Level]


class _Counter:
    """One counter of one node, link or edge, taken to grow evenly between its samples."""

    def __init__(self, rows: pd.DataFrame, column: str) -> None:
        times, values = rows["time_s"].to_numpy(), rows[column].to_numpy()
        known = np.flatnonzero(~np.isnan(values))
        samples = known[np.argsort(times[known], kind="stable")]
        self._times: Floats = times[samples]
        values = values[samples]
        # A counter falls when a process that it sums ends or restarts; that is not negative work.
        self._totals = np.diff(values, prepend=values[:1]).clip(min=0).cumsum()

    def growth(self, times_s: Floats) -> Floats:
        return np.diff(np.interp(times_s, self._times, self._totals))

    def measured(self, record: RunRecord) -> float | None:
        """The growth over the measure phase, or None if the samples do not span it."""
        if not self._sampled_s(record):
            return None
        return float(self.growth(np.array([record.warmup_s, record.end_s]))[0])

    def rate(self, record: RunRecord) -> float | None:
        growth = self.measured(record)
        return None if growth is None else growth / self._sampled_s(record)

    def _sampled_s(self, record: RunRecord) -> float:
        if not len(self._times):
            return 0
        span = float(min(self._times[-1], record.end_s) - max(self._times[0], record.warmup_s))
        is_spanned = span > 0 and record.measure_s - span <= MAX_UNSAMPLED_PERIODS * record.time_scale
        return span if is_spanned else 0


def read_nodes(path: Path) -> pd.DataFrame:
    return read_table(path, NODE_COLUMNS)


def read_links(path: Path) -> pd.DataFrame:
    return read_table(path, LINK_COLUMNS)


def read_cache(path: Path) -> pd.DataFrame:
    return read_table(path, CACHE_COLUMNS | CATEGORY_COLUMNS | LEVEL_COLUMNS)


def node_use(table: pd.DataFrame, record: RunRecord) -> dict[str, NodeUse]:
    nodes = {}
    for name, rows in table.groupby("node", observed=True):
        cores = _Counter(rows, "cpu_s").rate(record)
        if cores is not None:
            memory = rows["memory_bytes"][rows["time_s"].between(record.warmup_s, record.end_s)]
            nodes[name] = NodeUse(cores, _largest(rows["cpu_limit"]) or None,
                                  _Counter(rows, "throttled_s").rate(record), _largest(memory))
    return nodes


def wan_bytes_of(table: pd.DataFrame, record: RunRecord) -> int | None:
    links = [rows for _, rows in table.groupby("link", observed=True)]
    total = _measured_sum([_Counter(rows, column) for rows in links if rows["kind"].iloc[0].lower() == "wan"
                           for column in ("bytes_up", "bytes_down")], record)
    return round(total) if links and total is not None else None


def cache_use(table: pd.DataFrame, record: RunRecord, levels: Sequence[str]) -> CacheUse | None:
    edges = [rows for _, rows in table.groupby("edge", observed=True)]
    if not edges:
        return None
    hits = [_Counter(rows, "hits") for rows in edges]
    reads = hits + [_Counter(rows, column) for rows in edges for column in ("misses", "uncacheable")]
    all_hits, all_reads = _measured_sum(hits, record), _measured_sum(reads, record)
    steps = record.steps_s
    step_hits, step_reads = (np.sum([c.growth(steps) for c in counters], 0) for counters in (hits, reads))
    return CacheUse(all_hits / all_reads if all_hits is not None and all_reads else None,
                    (steps[:-1] + steps[1:]) / 2, step_hits / np.where(step_reads > 0, step_reads, np.nan),
                    _categories(edges, record, all_reads) if all_reads else {},
                    _levels(edges, record, levels))


def _levels(edges: list[pd.DataFrame], record: RunRecord, names: Sequence[str]) -> dict[str, Level]:
    if not names or not set(LEVEL_COLUMNS) <= set(edges[0].columns):
        return {}
    edges = [rows.sort_values("time_s").assign(
        cached_types=lambda rows: rows["query_types"], response_ms=lambda rows: rows["response_us"] / 1000,
        cycle_ms=lambda rows: rows["cycle_us"] / 1000,
        assured_freshness_ms=lambda rows: rows[["response_ms", "cycle_ms"]].max(axis=1)) for rows in edges]

    def highest(name: str, times_s: Floats) -> Floats:
        values: Floats = np.max([np.interp(times_s, rows["time_s"], rows[name]) for rows in edges], 0)
        return values

    measured = np.linspace(record.warmup_s, record.end_s, 1000)
    middles = (record.steps_s[:-1] + record.steps_s[1:]) / 2
    return {name: Level(float(highest(name, measured).mean()), highest(name, middles)) for name in names}


def _categories(edges: list[pd.DataFrame], record: RunRecord, all_reads: float) -> dict[str, CategoryUse]:
    if not set(CATEGORY_COLUMNS) <= set(edges[0].columns):
        return {}
    categories = {}
    for name in CATEGORIES:
        hits, misses, wait_us = (_measured_sum([_Counter(rows, column) for rows in edges], record) or 0
                                 for column in (f"{name}_hits", f"{name}_misses", f"{name}_us"))
        if reads := hits + misses:
            categories[name] = CategoryUse(reads / all_reads, hits / reads, wait_us / reads / 1000)
    return categories


def _measured_sum(counters: list[_Counter], record: RunRecord) -> float | None:
    parts = [counter.measured(record) for counter in counters]
    return None if None in parts else sum(part or 0 for part in parts)


def _largest(values: pd.Series) -> float | None:
    return float(values.max()) if values.notna().any() else None
