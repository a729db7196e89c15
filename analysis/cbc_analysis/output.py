"""The files that analysis writes."""
import contextlib
import csv
import io
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from .claims.judgement import Judgement
from .claims.rows import claim_tables, joint_claim_tables
from .defaults import value_in
from .errors import ResultsError
from .figures.chart import Picture
from .metrics import ADDED_METRICS, BREAKDOWN_METRICS, FIXED_METRICS, LAST_METRICS, SIMULATED_METRICS
from .reading.manifest import SIMULATED_SIZE
from .results import Results
from .setting import BASE_PARAMETERS
from .views import simulated

LATENCY_COLUMNS = ("mean_ms", "p50_ms", "p95_ms", "p99_ms")
EDGE_COLUMNS = ("requests", "errors", "throughput_rps", *LATENCY_COLUMNS)
GENERATOR_MARK = '<meta name="generator" content="GlobeCBC">'
FORMULA_STARTS = ("=", "+", "-", "@")

Row = Sequence[object]


def write_tables(folder: Path, results: Results, judgements: list[Judgement]) -> None:
    _write_csv(folder / "summary.csv", _summary(results))
    if results.manifest.batches:
        _write_csv(folder / "batches.csv", _batches(results))
    _write_csv(folder / "interactions.csv", _interactions(results))
    _write_csv(folder / "edges.csv", _edges(results))
    for name, rows in claim_tables(judgements).items():
        _write_csv(folder / name, rows)
    if results.manifest.simulation:
        _write_csv(folder / "simulation.csv", _simulation(results))
    if results.manifest.search:
        _write_csv(folder / "search.csv", _search(results))


def write_overview(folder: Path, page: str, judgements: dict[str, list[Judgement]]) -> None:
    """This folder is the user's, unlike an experiment's, so it may have other files of these names."""
    tables = joint_claim_tables(judgements)
    _require_ours(folder / "report.html", GENERATOR_MARK)
    for name, rows in tables.items():
        _require_ours(folder / name, ",".join(rows[0]))
    for name, rows in tables.items():
        _write_csv(folder / name, rows)
    write_file(folder / "report.html", page.encode(errors="replace"))


def write_pictures(folder: Path, pictures: list[Picture]) -> None:
    for picture in pictures:
        write_file(folder / "figures" / f"{picture.chart.name}.svg", picture.svg)
        write_file(folder / "figures" / f"{picture.chart.name}.png", picture.png)


def write_file(path: Path, content: bytes) -> None:
    """Replaces the file in one step, so that a full disk or Ctrl-C leaves the old one whole."""
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        path.parent.mkdir(exist_ok=True)
        draft.write_bytes(content)
        draft.replace(path)
    except OSError as error:
        raise ResultsError(f"cannot write {path} ({error.strerror}); "
                           "make the folder writable, or analyse a copy of it") from error
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def as_csv(rows: Iterable[Row]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return text.getvalue().encode()


def _require_ours(path: Path, mark: str) -> None:
    if path.is_file():
        with path.open("rb") as file:
            if mark.encode() not in file.read(1000):
                raise ResultsError(f"{path} is not as the analysis wrote it, and is kept; move it away to "
                                   "get the report of all the experiments beside it")


def _summary(results: Results) -> Iterator[Row]:
    named = (name for plan in results.manifest.runs for name in plan.values if name not in BASE_PARAMETERS)
    parameters = list(dict.fromkeys(named))
    yield ("run", "architecture", *BASE_PARAMETERS, "repeat", *FIXED_METRICS, "valid",
           *parameters, *ADDED_METRICS, "invalid_reason", "series", *LAST_METRICS, "saturated",
           *BREAKDOWN_METRICS)
    for run in results.runs:
        plan = run.plan
        yield (plan.name, plan.architecture, *map(plan.values.get, BASE_PARAMETERS), plan.repeat,
               *map(run.metrics.get, FIXED_METRICS), run.valid,
               *(value_in(plan, name, results.manifest.common) for name in parameters),
               *map(run.metrics.get, ADDED_METRICS), "; ".join(run.reasons), plan.series,
               *map(run.metrics.get, LAST_METRICS), run.saturated, *map(run.metrics.get, BREAKDOWN_METRICS))


def _batches(results: Results) -> Iterator[Row]:
    batches = [batch for run in results.runs for batch in run.batches]
    header, *rows = _summary(replace(results, runs=batches))
    yield ["batch" if name == "repeat" else name for name in header]
    yield from rows


def _search(results: Results) -> Iterator[Row]:
    parameters = [*BASE_PARAMETERS, *(name for name in results.manifest.swept if name != "rate")]
    yield ("series", "repeat", "highest_rate", "failing_rate", "valid", *parameters)
    for each in results.capacities:
        yield (each.series, each.repeat, each.highest_rate, each.failing_rate, each.valid,
               *(each.setting[name] for name in parameters))


def _simulation(results: Results) -> Iterator[Row]:
    yield ("run", "workload", "repeat", "policy", SIMULATED_SIZE, *SIMULATED_METRICS, "valid")
    for point in simulated(results).points:
        for run in point.runs:
            yield (run.plan.name, point.setting["workload"], run.plan.repeat, point.series,
                   point.setting[SIMULATED_SIZE], *map(run.metrics.get, SIMULATED_METRICS), run.valid)


def _interactions(results: Results) -> Iterator[Row]:
    yield ("run", "interaction", "requests", "errors", *LATENCY_COLUMNS, "queries_per_page",
           *BREAKDOWN_METRICS)
    for run in results.runs:
        for name, each in run.log.interactions.items() if run.log else ():
            yield (run.plan.name, name, each.requests, each.errors,
                   *map(each.latency_ms.get, LATENCY_COLUMNS), each.queries_per_page,
                   *map(each.breakdown.get, BREAKDOWN_METRICS))


def _edges(results: Results) -> Iterator[Row]:
    yield ("run", "edge", *EDGE_COLUMNS)
    for run in results.runs:
        for edge, metrics in run.edges.items():
            yield (run.plan.name, edge, *map(metrics.get, EDGE_COLUMNS))


def _write_csv(path: Path, rows: Iterable[Row]) -> None:
    write_file(path, as_csv(rows))


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, float):
        return f"{value:.10g}"
    # The apostrophe keeps a spreadsheet from running text as a formula.
    if isinstance(value, str) and value.lstrip().startswith(FORMULA_STARTS):
        return "'" + value
    return str(value)
