"""edge<N>-simulation.csv: what the simulator made of one edge's trace."""
from dataclasses import dataclass
from pathlib import Path

from ..errors import ResultsError
from .manifest import Simulation
from .table import REMEDY, Column, Kind, read_table

UNLIMITED = "unlimited"
COLUMNS = {
    "policy": Column(Kind.NAME),
    "limit_bytes": Column(Kind.WHOLE, may_be_empty=True),
    "limit_entries": Column(Kind.WHOLE, may_be_empty=True),
    "reads": Column(Kind.WHOLE),
    "hits": Column(Kind.WHOLE),
    "mean_ms": Column(Kind.DECIMAL),
    "evictions": Column(Kind.WHOLE, may_be_empty=True),
    "peak_entries": Column(Kind.WHOLE, may_be_empty=True),
}


@dataclass(frozen=True)
class Outcome:
    reads: float
    hits: float
    total_ms: float
    evictions: float


Outcomes = dict[tuple[str, int], Outcome]


def simulated_caches(plan: Simulation) -> list[tuple[str, int]]:
    """Each policy and size. The unlimited cache stands at every size, as the bound."""
    return [(policy, size) for size in plan.sizes for policy in (*plan.policies, UNLIMITED)]


def read_simulation(path: Path, plan: Simulation) -> Outcomes:
    # A row that was cut short lacks its last column.
    table = read_table(path, COLUMNS).dropna(subset=["peak_entries"])
    outcomes = {}
    for policy, size in simulated_caches(plan):
        rows = table[(table["policy"] == policy) & (table["reads"] > 0)]
        if policy != UNLIMITED:
            rows = rows[rows[f"limit_{plan.unit}"] == size]
        if len(rows) != 1:
            raise ResultsError(f"{path.name}: has {len(rows)} whole rows for {policy} at {size} {plan.unit}; "
                               f"{REMEDY}")
        reads, hits, mean_ms, evictions = (float(rows[column].iloc[0])
                                           for column in ("reads", "hits", "mean_ms", "evictions"))
        outcomes[policy, size] = Outcome(reads, hits, reads * mean_ms, evictions)
    return outcomes
