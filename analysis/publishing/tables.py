"""The tables of a page, from the summaries beside it.

A table follows a comment that orders it:

    <!-- table globecbc-fig4 browsers=15,60 browsers series mean_ms hit_ratio -->

After the experiment, `column=values` chooses runs, a metric is averaged over the valid repeats or batches,
and any other column tells the rows apart. scoreboard.py describes the comments that order verdicts.
"""
import csv
import re
from pathlib import Path

from cbc_analysis.errors import ResultsError, unknown_name
from cbc_analysis.intervals import estimate
from cbc_analysis.metrics import METRICS
from cbc_analysis.results import grouped

from .evidence import folder_of
from .markdown import markdown_table
from .scoreboard import scoreboard, sweep

ORDER_AND_TABLE = re.compile(r"^(<!-- (table|scoreboard|sweep) (\S.*) -->\n)(\n(?:\|.*\n)+)?", re.MULTILINE)

Row = dict[str, str]


def with_tables(page: Path) -> str:
    def filled(order: re.Match[str]) -> str:
        comment, kind, words = order[1], order[2], order[3].split()
        if kind == "table":
            return f"{comment}\n{_table(folder_of(page, words[0]), words[1:])}"
        table = sweep(page, words) if kind == "sweep" else scoreboard(page, words, order[4] or "")
        return f"{comment}\n{table}"

    return ORDER_AND_TABLE.sub(filled, page.read_text())


def _table(folder: Path, words: list[str]) -> str:
    chosen = {word.partition("=")[0]: word.partition("=")[2].split(",") for word in words if "=" in word}
    metrics = [word for word in words if word in METRICS]
    keys = [word for word in words if word not in METRICS and "=" not in word]
    file = folder / ("batches.csv" if (folder / "batches.csv").exists() else "summary.csv")
    runs = [run for run in _valid_runs(file, [*chosen, *keys, *metrics])
            if all(run[name] in values for name, values in chosen.items())]
    if not runs:
        raise ResultsError(f"{file} has no valid run for the table '{' '.join(words)}'; mend its comment")
    header = [key.replace("_", " ").capitalize() for key in keys] + [METRICS[name].label for name in metrics]
    rows = [[*values, *(_cell(repeats, name) for name in metrics)]
            for values, repeats in grouped(runs, lambda run: tuple(run[key] for key in keys)).items()]
    return markdown_table(header, rows)


def _valid_runs(file: Path, columns: list[str]) -> list[Row]:
    reader = csv.DictReader(file.read_text().splitlines())
    known = list(reader.fieldnames or [])
    for name in columns:
        if name not in known:
            raise ResultsError(f"{file}: {unknown_name('column', name, known)}")
    return [run for run in reader if run["valid"] == "true"]


def _cell(repeats: list[Row], metric: str) -> str:
    are_batches = "batch" in repeats[0]
    if len({run["batch" if are_batches else "repeat"] for run in repeats}) < len(repeats):
        raise ResultsError(f"a row would mix the settings of {repeats[0]['run']} and others; add the column "
                           "that tells them apart to the table's comment")
    values = [float(run[metric]) * METRICS[metric].shown_times for run in repeats if run[metric]]
    if len(values) == 1 and values[0].is_integer():
        return f"{values[0]:,.0f}"
    return str(estimate(values, are_batches) or "")
