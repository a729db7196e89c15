"""One finished run, reduced to its statistics."""
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TypeVar

import pandas as pd

from .architectures import BY_CATEGORY, LEVELS, TRACED, WITHOUT_CACHE
from .errors import ResultsError
from .reading.counters import (CacheUse, Level, NodeUse, cache_use, node_use, read_cache, read_links,
                               read_nodes, wan_bytes_of)
from .reading.history import read_history
from .reading.manifest import Manifest, PlannedRun, Simulation
from .reading.request_log import RequestLog, RequestStatistics, read_request_logs
from .reading.round_trips import round_trips_of
from .reading.run_record import RunRecord, read_run_record
from .reading.simulation import Outcomes, read_simulation
from .reading.templates import TemplateUse, read_templates
from .saturation import is_saturated
from .staleness import Staleness, check_history
from .validity import invalid_reasons
from .workloads import WORKLOADS

T = TypeVar("T")


@dataclass
class Run:
    plan: PlannedRun
    record: RunRecord | None = None
    log: RequestLog | None = None
    nodes: dict[str, NodeUse] = field(default_factory=dict)
    cache: CacheUse | None = None
    staleness: Staleness | None = None
    saturated: bool | None = None  # Only an open loop can tell.
    templates: list[TemplateUse] = field(default_factory=list)  # Of all edges.
    simulations: list[Outcomes] = field(default_factory=list)  # One for each edge.
    metrics: dict[str, float | None] = field(default_factory=dict)
    edges: dict[int, dict[str, float]] = field(default_factory=dict)  # The metrics of each one's requests.
    reasons: list[str] = field(default_factory=list)  # Why it is invalid.
    damage: list[str] = field(default_factory=list)  # Those of the reasons that are unreadable files.
    batches: list["Run"] = field(default_factory=list)  # Parts of a valid run, numbered as repeats.

    @property
    def valid(self) -> bool:
        return not self.reasons

    @property
    def levels(self) -> dict[str, Level]:
        return self.cache.levels if self.cache else {}


def load_run(results: Path, plan: PlannedRun, manifest: Manifest) -> Run | None:
    """None if the run is unfinished. A damaged file costs its own figures and the run's validity."""
    folder = results / "runs" / plan.name
    if not (folder / "run.json").exists():
        return None
    run = Run(plan)
    run.record = _read(run, folder / "run.json", read_run_record)
    if run.record is not None:
        _read_files(run, run.record, folder, manifest.batches)
        run.reasons += invalid_reasons(manifest.links, run.record, run.log, run.metrics["host_cpu"])
        if run.staleness and run.staleness.unwritten_reads:
            run.reasons.append(f"{run.staleness.unwritten_reads} reads of the probes returned a version that "
                               "was never written")
        if manifest.simulation and plan.architecture == TRACED and not run.record.problems:
            _read_simulations(run, folder, manifest.simulation)
    run.reasons += run.damage
    if not run.valid:
        run.batches = []
    return run


@dataclass(frozen=True)
class _Tables:
    """A run's samples. One that is missing or damaged is None."""
    links: pd.DataFrame | None
    nodes: pd.DataFrame | None
    cache: pd.DataFrame | None
    history: pd.DataFrame | None


def _read_files(run: Run, record: RunRecord, folder: Path, batches: int) -> None:
    """Each file is read once, for the whole run and all its batches."""
    def table(name: str, reader: Callable[[Path], pd.DataFrame]) -> pd.DataFrame | None:
        return _read(run, folder / name, reader) if (folder / name).exists() else None

    records = [record, *(record.batches(batches) if batches else [])]
    run.batches = [Run(replace(run.plan, repeat=number), own) for number, own in enumerate(records[1:], 1)]
    parts = [run, *run.batches]
    links = table("links.csv", read_links)
    # A run that broke down may have logged nothing, and its problems already say why.
    if (folder / "requests.csv").exists() or not record.problems:
        round_trips = {} if links is None else round_trips_of(links)
        logs = _read(run, folder / "requests.csv", lambda path: read_request_logs(path, records, round_trips))
        for part, log in zip(parts, logs or []):
            part.log = log
    tables = _Tables(links, table("nodes.csv", read_nodes),
                     None if run.plan.architecture in WITHOUT_CACHE else table("cache.csv", read_cache),
                     table("history.csv", read_history))
    for path in sorted(folder.glob("edge*-templates.csv")):
        run.templates += _read(run, path, read_templates) or []
    for part, own in zip(parts, records):
        _measure(part, own, tables)


def _measure(run: Run, record: RunRecord, tables: _Tables) -> None:
    wan_bytes = None if tables.links is None else wan_bytes_of(tables.links, record)
    if tables.nodes is not None:
        run.nodes = node_use(tables.nodes, record)
    if tables.cache is not None:
        run.cache = cache_use(tables.cache, record, LEVELS.get(run.plan.architecture, ()))
    if tables.history is not None:
        run.staleness = check_history(tables.history, record)
    run.metrics = {
        "hit_ratio": run.cache.hit_ratio if run.cache else None,
        "wan_bytes": wan_bytes,
        "host_cpu": run.nodes["host"].share_of_limit if "host" in run.nodes else None,
        "origin_cpu": _busiest(run, "origin"),
        "edge_cpu": _busiest(run, "edge"),
        "late_p99_ms": record.late_p99_ms,
    }
    run.metrics |= run.staleness.metrics if run.staleness else {}
    if run.cache and run.plan.architecture == BY_CATEGORY:
        run.metrics |= {f"{name}_hit_ratio": use.hit_ratio for name, use in run.cache.categories.items()}
    run.metrics |= {name: level.mean for name, level in run.levels.items()}
    if response_ms := run.metrics.get("response_ms"):
        run.metrics["cycle_per_response"] = run.levels["cycle_ms"].mean / response_ms
    if run.log is not None:
        run.metrics |= _request_metrics(run.log, record, str(run.plan.setting["workload"]))
        if wan_bytes is not None and run.log.total.completions:
            run.metrics["wan_kb_per_request"] = wan_bytes / run.log.total.completions / 1000
        run.edges = {edge: _service_metrics(own, record) for edge, own in run.log.edges.items()}
        run.saturated = is_saturated(run.log, record)


def _busiest(run: Run, role: str) -> float | None:
    shares = (use.share_of_limit for name, use in run.nodes.items() if name.startswith(role))
    return max((share for share in shares if share is not None), default=None)


def _read_simulations(run: Run, folder: Path, plan: Simulation) -> None:
    for edge in range(1, int(run.plan.values["edges"]) + 1):
        if outcomes := _read(run, folder / f"edge{edge}-simulation.csv", partial(read_simulation, plan=plan)):
            run.simulations.append(outcomes)


def _service_metrics(own: RequestStatistics, record: RunRecord) -> dict[str, float]:
    return {"requests": own.requests, "errors": own.errors,
            "throughput_rps": own.completions / record.measure_s, **own.latency_ms}


def _request_metrics(log: RequestLog, record: RunRecord, workload: str) -> dict[str, float | None]:
    total = log.total
    update_share = None
    if workload in WORKLOADS and log.interactions:
        updates = sum(interaction.requests + interaction.errors
                      for name, interaction in log.interactions.items()
                      if name in WORKLOADS[workload].writing)
        update_share = updates / (total.requests + total.errors)
    return {**_service_metrics(total, record),
            "offered_rps": (total.requests + total.errors) / record.measure_s,
            "update_share": update_share, "queries_per_page": total.queries_per_page,
            "query_ms": total.query_ms, **total.breakdown,
            "error_share": total.errors / (total.requests + total.errors) if total.errors else 0}


def _read(run: Run, path: Path, reader: Callable[[Path], T]) -> T | None:
    try:
        return reader(path)
    except ResultsError as error:
        run.damage.append(f"runs/{run.plan.name}/{error}")
        return None
