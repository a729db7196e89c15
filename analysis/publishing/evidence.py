"""The small files behind a page: PAGE/<experiment>/ for PAGE.md."""
import re
import shlex
import shutil
from pathlib import Path

from cbc_analysis.errors import ResultsError
from cbc_analysis.output import as_csv
from cbc_analysis.report.notes import run_count
from cbc_analysis.report.overview import SHARED_FACTS
from cbc_analysis.results import Results, load_results

SUMMARIES = ("summary.csv", "batches.csv", "claims.csv", "claim-parts.csv", "simulation.csv", "search.csv")


def folder_of(page: Path, experiment: str) -> Path:
    return page.with_suffix("") / experiment


def keep(experiments: list[Path], page: Path) -> None:
    """Everything is read first, so that a refusal leaves the old files whole."""
    for folder, files in [_files(experiment, page) for experiment in experiments]:
        if folder.exists():
            shutil.rmtree(folder)
        folder.mkdir(parents=True)
        for name, content in files.items():
            (folder / name).write_bytes(content)


def _files(experiment: Path, page: Path) -> tuple[Path, dict[str, bytes]]:
    results = load_results(experiment)
    if results.unfinished or not (experiment / "report.html").exists():
        raise ResultsError(f"{experiment} is unfinished; run it again with --resume")
    # Hours of measuring are not to be replaced by the next quick run.
    name = experiment.resolve().name + ("-paper" if results.manifest.scale == "paper" else "")
    figures = re.findall(rf"\]\({re.escape(page.stem)}/{re.escape(name)}/([^/)]+\.svg)\)", page.read_text())
    paths = [experiment / file for file in SUMMARIES if (experiment / file).exists()]
    paths += [experiment / "figures" / figure for figure in figures]
    files = {path.name: path.read_bytes() for path in paths}
    return folder_of(page, name), files | {"provenance.csv": _provenance(results)}


def _provenance(results: Results) -> bytes:
    known = results.manifest.provenance
    facts = {name: known.get(name, "") for name in (*SHARED_FACTS, "started", "scale", "seed")}
    facts["command"] = _without_paths(facts["command"])
    facts["runs"] = run_count(results)
    return as_csv([list(facts), list(facts.values())])


def _without_paths(command: str) -> str:
    """Where the program and its results lay says nothing of them."""
    words = iter(shlex.split(command)[1:])
    kept = ["cbc-lab"]
    for word in words:
        if word == "--out":
            next(words, None)
        elif not word.startswith("--out="):
            kept.append(word)
    return shlex.join(kept)
