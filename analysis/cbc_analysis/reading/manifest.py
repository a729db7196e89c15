"""manifest.json: the plan of an experiment, and where it ran."""
import shlex
from dataclasses import dataclass
from pathlib import Path

from ..errors import ResultsError, unknown_name
from ..metrics import METRICS
from ..setting import BASE_PARAMETERS, Setting
from .claim_tests import Claim, read_claim
from .document import Scalar, Value, read_document
from .graph import Graph, read_graph

OWN_COLUMNS = ("run", "repeat", "valid", "invalid_reason", "series", "saturated", *METRICS)
SIMULATED_SIZE = "cache_size"
MAX_BATCHES = 100


@dataclass(frozen=True)
class PlannedRun:
    name: str
    architecture: str
    series: str
    setting: Setting
    repeat: int
    values: dict[str, Scalar]  # As it ran: the setting's, but for what its series or its case sets.


@dataclass(frozen=True)
class Simulation:
    unit: str
    sizes: list[int]
    policies: list[str]


@dataclass(frozen=True)
class Link:
    name: str
    kind: str
    backend: str
    rtt_ms: float | None
    measured_rtt_ms: float | None
    mbit: float | None
    measured_mbit: float | None
    calibrated: bool


@dataclass(frozen=True)
class FigureRequest:
    name: str
    title: str
    x: str
    y: str


@dataclass(frozen=True)
class Bound:
    latency_ms: float
    percentile: float


@dataclass(frozen=True)
class Manifest:
    name: str
    title: str
    scale: str
    sender: str  # What the parameter `browsers` counts: a "browser", or a "client" of the database.
    think_ms: float | None
    paper_think_ms: float | None
    swept: list[str]
    common: dict[str, Scalar]  # The parameters that are not swept.
    series: dict[str, dict[str, Scalar]]  # The parameters that each sets for itself.
    of_cases: list[str]  # The parameters that follow from the case.
    simulation: Simulation | None
    runs: list[PlannedRun]
    links: list[Link]
    figures: list[FigureRequest]
    claims: list[Claim]
    tie: float  # The share of a gain that counts as none.
    notes: list[str]
    provenance: dict[str, str]
    graphs: dict[str, Graph]
    search: Bound | None
    recommends: bool
    batches: int  # Into which each run is cut for its intervals. Zero where repeats give them.

    @property
    def architectures(self) -> dict[str, str]:
        """Of each series that is run."""
        return {run.series: run.architecture for run in self.runs}


def read_manifest(folder: Path) -> Manifest:
    try:
        return _manifest(read_document(folder / "manifest.json"))
    except ResultsError as error:
        raise ResultsError(f"{folder}/{error}") from error


def _manifest(document: Value) -> Manifest:
    experiment = document["experiment"]
    name = experiment["name"].text()
    swept = _swept(document)
    series = {name: own["settings"].scalars() for name, own in experiment["series"].members().items()}
    of_series = sorted({parameter for own in series.values() for parameter in own})
    simulation, search = _simulation(experiment["simulate"]), experiment["search"]
    axes = [*swept, *of_series, *([SIMULATED_SIZE] if simulation else [])]
    has_client = experiment["pgbench"].present or experiment["client_command"].present
    runs = _runs(document["runs"], swept, of_series)
    return Manifest(
        name=name,
        title=experiment["title"].text("") or name,
        scale=experiment["scale"].text(""),
        sender="client" if has_client else "browser",
        think_ms=experiment["think_ms"].optional_number(),
        paper_think_ms=experiment["paper_think_ms"].optional_number(),
        swept=swept,
        common=experiment["settings"].scalars(),
        series=series,
        of_cases=[name for case in experiment["cases"].members().values()
                  for name in case["settings"].members()],
        simulation=simulation,
        runs=runs,
        links=[_link(link) for link in document["links"].elements()],
        figures=[_figure(figure, axes) for figure in experiment["figures"].elements()],
        claims=[read_claim(claim) for claim in experiment["claims"].elements()],
        tie=experiment["tie"].optional_number() or 0,
        notes=[note.text() for note in document["notes"].elements()],
        provenance=_provenance(document),
        graphs={name: read_graph(states) for name, states in document["graphs"].members().items()},
        search=Bound(search["bound_ms"].number(), search["percentile"].number()) if search.present else None,
        recommends=experiment["settings"]["recommend"].data is True,
        batches=_batches(experiment["settings"]["batches"], runs))


def _batches(asked: Value, runs: list[PlannedRun]) -> int:
    if not asked.present or any(run.repeat > 1 for run in runs):
        return 0
    if not 2 <= asked.count() <= MAX_BATCHES:
        raise asked.error(f"must be from 2 to {MAX_BATCHES}")
    return asked.count()


def _swept(document: Value) -> list[str]:
    """The swept parameters that summary.csv has no fixed column for."""
    names = document["experiment"]["sweep"].members()
    for run in document["runs"].elements():
        names |= run["parameters"].members()
    for name, value in names.items():
        if name in OWN_COLUMNS:
            raise value.error("summary.csv already has a column of this name; rename the parameter")
    return [name for name in names if name not in (*BASE_PARAMETERS, "architecture")]


def _simulation(plan: Value) -> Simulation | None:
    if not plan.present:
        return None
    if plan["unit"].text() not in ("entries", "bytes"):
        raise plan["unit"].error(unknown_name("unit", plan["unit"].text(), ("entries", "bytes")))
    return Simulation(plan["unit"].text(), [size.count() for size in plan["sizes"].elements()],
                      [policy.text() for policy in plan["policies"].elements()])


def _runs(listed: Value, swept: list[str], of_series: list[str]) -> list[PlannedRun]:
    runs: dict[str, PlannedRun] = {}
    twins: dict[tuple[str, Setting, int], str] = {}
    for entry in listed.elements():
        run = _run(entry, swept, of_series)
        if run.name in runs:
            raise entry["run"].error(f"'{run.name}' is listed twice; remove one")
        twin = twins.setdefault((run.series, run.setting, run.repeat), run.name)
        if twin != run.name:
            raise entry.error(f"has the same architecture, parameters and repeat as '{twin}'; remove one")
        runs[run.name] = run
    if not runs:
        raise listed.error("lists no run; restore the file")
    return list(runs.values())


def _run(entry: Value, swept: list[str], of_series: list[str]) -> PlannedRun:
    name = str(entry["run"].scalar())
    if name in ("", ".", "..") or "/" in name:
        raise entry["run"].error(f"expected the name of a folder in runs/, found '{name}'")
    base: dict[str, Scalar] = {"workload": entry["workload"].text(), "edges": entry["edges"].count(),
                               "browsers": entry["browsers"].count()}
    setting = base | {parameter: entry["parameters"][parameter].scalar() for parameter in swept}
    values = setting | entry["settings"].scalars()
    # Series with different numbers of edges are still compared with each other.
    if "edges" in of_series:
        setting["edges"] = entry["parameters"]["edges"].scalar()
    architecture = entry["architecture"].text()
    return PlannedRun(name, architecture, entry["series"].text(architecture), Setting(tuple(setting.items())),
                      entry["repeat"].count(), values)


def _link(link: Value) -> Link:
    return Link(link["name"].text(), link["kind"].text(""), link["backend"].text(""),
                link["rtt_ms"].optional_number(), link["measured_rtt_ms"].optional_number(),
                link["mbit"].optional_number(), link["measured_mbit"].optional_number(),
                link["calibrated"].flag())


def _figure(figure: Value, parameters: list[str]) -> FigureRequest:
    for axis, known in (("x", [*BASE_PARAMETERS, *parameters, *METRICS]), ("y", list(METRICS))):
        if figure[axis].text() not in known:
            raise figure[axis].error(unknown_name("column", figure[axis].text(), known))
    name = figure["name"].text()
    return FigureRequest(name, figure["title"].text("") or name, figure["x"].text(), figure["y"].text())


def _provenance(document: Value) -> dict[str, str]:
    facts = {"command": shlex.join(word.text() for word in document["command"].elements())}
    values = {key: document[key] for key in ("started", "commit", "seed", "kernel", "core_tps")}
    values |= {f"CPU {key}": value for key, value in document["cpu"].members().items()}
    values |= {f"{key} version": value for key, value in document["versions"].members().items()}
    values |= {f"host {name}": value for name, value in document["hosts"].members().items()}
    values |= {key: value for key, value in document["experiment"].members().items()
               if key not in ("title", "figures", "claims")}
    # Not through scalar(), since a seed may use all 64 bits.
    facts |= {key: str(value.data if type(value.data) is int else value.scalar())
              for key, value in values.items()}
    return {key: text for key, text in facts.items() if text}
