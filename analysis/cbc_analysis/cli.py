import argparse
import io
import os
import sys
from pathlib import Path

from . import output
from .claims.judgement import Judgement, judge_all
from .errors import ResultsError
from .figures.draw import render
from .figures.plan import plan_charts
from .report.overview import Chapter, in_order_of_start, overview_page
from .report.page import report_page
from .report.terminal import closing_scoreboard, closing_table
from .results import Results, grouped, load_results


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="cbc_analysis",
        description="Writes summary.csv, the verdicts, figures/ and report.html into a results folder.")
    parser.add_argument("folders", metavar="FOLDER", type=Path, nargs="+",
                        help="an experiment's results, or a folder that holds several")
    parser.add_argument("--overview-only", action="store_true",
                        help="write only the report that joins several experiments")
    options = parser.parse_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace", line_buffering=True)
    return 0 if all([_report_all(folder, options.overview_only) for folder in options.folders]) else 1


def find_experiments(folder: Path) -> list[Path]:
    """Looks two levels down, as far as results/<time>/<experiment>."""
    if not folder.is_dir():
        raise ResultsError(f"{folder} is not a folder; name the one that `cbc-lab run` wrote")
    for level in ([folder], sorted([*folder.glob("*/"), *folder.glob("*/*/")])):
        found = [path for path in level if (path / "manifest.json").exists() or (path / "runs").is_dir()]
        if found:
            return found
    raise ResultsError(f"there is no manifest.json in {folder} or the two levels below it; "
                       "name the folder that `cbc-lab run` wrote")


def _report_all(folder: Path, overview_only: bool) -> bool:
    try:
        experiments = find_experiments(folder)
    except (ResultsError, OSError) as error:
        return _complain(error)
    siblings = grouped(experiments, lambda experiment: experiment.parent)
    return all([_report_siblings(parent, own, overview_only) for parent, own in siblings.items()])


def _report_siblings(parent: Path, folders: list[Path], overview_only: bool) -> bool:
    """An experiment that cannot be read is named on the joint page, and only its own analysis complains."""
    chapters, unreadable, outcomes = [], {}, []
    for folder in folders:
        name = os.fsencode(folder.name).decode(errors="replace")
        try:
            results = load_results(folder)
        except (ResultsError, OSError) as error:
            unreadable[name] = str(error)
            outcomes.append(overview_only or _complain(error))
            continue
        chapters.append(Chapter(name, results, judge_all(results)))
        outcomes.append(overview_only or _report(folder, results, chapters[-1].judgements))
    if len(folders) > 1:
        outcomes.append(_report_together(parent, in_order_of_start(chapters), unreadable))
    return all(outcomes)


def _report_together(parent: Path, chapters: list[Chapter], unreadable: dict[str, str]) -> bool:
    try:
        output.write_overview(parent, overview_page(chapters, unreadable),
                              {chapter.folder: chapter.judgements for chapter in chapters})
    except (ResultsError, OSError) as error:
        return _complain(error)
    print(closing_scoreboard(chapters, parent.absolute() / "report.html"))
    return True


def _report(folder: Path, results: Results, judgements: list[Judgement]) -> bool:
    try:
        output.write_tables(folder, results, judgements)
        pictures = [render(chart) for chart in plan_charts(results)]
        output.write_pictures(folder, pictures)
        output.write_file(folder / "report.html", report_page(results, judgements, pictures).encode())
    except (ResultsError, OSError) as error:
        return _complain(error)
    damage = [message for run in results.runs for message in run.damage]
    for message in damage:
        _complain(f"{folder}/{message}")
    print(closing_table(results, judgements, folder.absolute() / "report.html"))
    return not damage


def _complain(error: object) -> bool:
    print(f"error: {error}", file=sys.stderr)
    return False
