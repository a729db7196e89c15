"""The checker of the probes' history. It knows nothing of any architecture.

A read is stale if it began after a later version than the one that it returned had been acknowledged. Its
staleness is the time since the first such acknowledgement.
"""
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .intervals import Floats
from .reading.run_record import RunRecord


@dataclass(frozen=True)
class Staleness:
    metrics: dict[str, float | None]  # Of the measure phase. Empty if no read succeeded in it.
    # Whether the measure phase has reads that could have been stale, of an edge's own row and of another's.
    is_measured: bool
    unwritten_reads: int  # Those that returned a version that nobody had tried to write.
    worst_ms: Floats  # In each step of the run; NaN where no read succeeded.


def check_history(history: pd.DataFrame, record: RunRecord) -> Staleness:
    writes = history[history["operation"] == "write"]
    reads = history[(history["operation"] == "read") & (history["status"] == "ok")].reset_index(drop=True)
    age_ms = np.zeros(len(reads))
    follows_write = np.zeros(len(reads), dtype=bool)
    unwritten = 0
    for writer, own in reads.groupby("writer"):
        tried = writes[writes["writer"] == writer]
        # A probe that died may not have recorded its last writes.
        if not record.problems:
            unwritten += int((~own["version"].isin([0, *tried["version"]])).sum())
        acknowledged = tried[tried["status"] == "ok"].sort_values("version")
        age_ms[own.index] = _ages_ms(own, acknowledged)
        follows_write[own.index] = own["start_us"] >= acknowledged["end_us"].min()
    began_s = reads["start_us"].to_numpy() / 1e6
    measured = (began_s >= record.warmup_s) & (began_s < record.end_s)
    is_own = (reads["edge"] == reads["writer"]).to_numpy()
    worst_ms = np.full(len(record.steps_s) - 1, np.nan)
    np.fmax.at(worst_ms, record.step_of(began_s), age_ms)
    telling = is_own[measured & follows_write]
    return Staleness(_metrics(age_ms[measured], is_own[measured]), bool(telling.any() and not telling.all()),
                     unwritten, worst_ms)


def _ages_ms(reads: pd.DataFrame, acknowledged: pd.DataFrame) -> Floats:
    """Zero for a read that is not stale."""
    ends_us = np.append(acknowledged["end_us"].to_numpy(), np.inf)
    first_from_here_us = np.minimum.accumulate(ends_us[::-1])[::-1]
    later = np.searchsorted(acknowledged["version"].to_numpy(), reads["version"].to_numpy(), "right")
    ages_ms: Floats = (reads["start_us"].to_numpy() - first_from_here_us[later]).clip(min=0) / 1000
    return ages_ms


def _metrics(age_ms: Floats, is_own: Floats) -> dict[str, float | None]:
    if not len(age_ms):
        return {}
    # Over all reads, the percentile would mostly show how seldom the probes write.
    stale_ms = age_ms[age_ms > 0]
    return {"probe_reads": len(age_ms), "stale_reads": len(stale_ms),
            "staleness_p99_ms": float(np.percentile(stale_ms, 99)) if len(stale_ms) else 0,
            "staleness_max_ms": float(age_ms.max()), "own_write_misses": int((age_ms[is_own] > 0).sum())}
