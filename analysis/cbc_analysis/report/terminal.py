"""The tables that end a run in the terminal."""
import re
import textwrap
from pathlib import Path

from ..claims.judgement import Judgement, headlines, sweeps
from ..recommendation import recommendations
from ..results import Results, grouped
from .choice_tables import capacity_table
from .notes import run_count, runs_by_reason, saturated_points
from .overview import Chapter, scoreboard, tally
from .tables import Table, edge_table, overview

MAX_ROWS = 24
MAX_REASONS = 3
MEASURED = re.compile(r"\d+\.\d+(?=%| ms)")


def closing_table(results: Results, judgements: list[Judgement], report: Path) -> str:
    table = overview(results, results.points)
    hidden = len(table.rows)
    if len(table.rows) > MAX_ROWS:
        table = overview(results, results.at_load_ends()[:MAX_ROWS])
    hidden -= len(table.rows)
    lines = ["", f"{results.manifest.name}: {run_count(results)}"]
    if table.rows:
        lines += ["", *_aligned(table)]
    if hidden:
        lines.append(f"({hidden} more rows in the report)")
    advice = [line for each in recommendations(results) for line in (
        f"For {each.setting}: {each.headline}",
        *(textwrap.fill(reason, 110, initial_indent="  ", subsequent_indent="    ", break_on_hyphens=False)
          for reason in each.reasons))]
    capacity = _aligned(capacity_table(results)) if results.capacities else []
    edges = edge_table(results)
    saturated = _shortened([f"Saturated: {line}" for line in saturated_points(results)])
    for block in (_aligned(edges) if 0 < len(edges.rows) <= MAX_ROWS else [], saturated, _reasons(results),
                  _verdicts(judgements), capacity, advice, [f"Report: {report}"]):
        lines += ["", *block] if block else []
    return "\n".join(lines)


def closing_scoreboard(chapters: list[Chapter], report: Path) -> str:
    board = scoreboard(chapters)
    runs = run_count(*(chapter.results for chapter in chapters))
    blocks = [[f"All {len(chapters)} experiments: {runs}"], _verdicts(board),
              [tally(board), f"Report: {report}"]]
    return "\n".join(line for block in blocks if block for line in ("", *block))


def _reasons(results: Results) -> list[str]:
    """One line for each cause, with its worst value, so that a common cause does not hide the others."""
    runs = runs_by_reason(results)
    lines = []
    for alike in grouped(list(runs), lambda reason: MEASURED.sub("", reason)).values():
        names = [name for reason in alike for name in runs[reason]]
        worst = max(alike, key=lambda reason: [float(value) for value in MEASURED.findall(reason)])
        if len(alike) > 1:
            worst = MEASURED.sub(r"up to \g<0>", worst, count=1)
        lines.append(f"Invalid ({names[0] if len(names) == 1 else f'{len(names)} runs'}): {worst}")
    return _shortened(lines)


def _shortened(lines: list[str]) -> list[str]:
    if len(lines) > MAX_REASONS:
        lines[MAX_REASONS:] = [f"({len(lines) - MAX_REASONS} more in the report)"]
    return lines


def _verdicts(judgements: list[Judgement]) -> list[str]:
    width = max((len(each.claim.id) for each in judgements), default=0)
    lines = []
    for each in headlines(judgements):
        sentence = textwrap.shorten(each.claim.paper, 80)
        lines.append(f"{each.label:{width}}  {each.verdict.value:14}  {sentence}")
        lines += [f"{'':{width}}    {part.verdict.value:14}  {part.name}" for part in each.parts]
    for sweep in sweeps(judgements):
        lines.append(f"{sweep.claim.id:{width}}  for each {sweep.claim.for_each}")
        lines += [f"{'':{width}}    {name}: {sweep.ranges(name)}" for name in sweep.verdicts]
    return lines


def _aligned(table: Table) -> list[str]:
    rows = [table.header, *table.rows]
    widths = [max(map(len, column)) for column in zip(*rows)]
    lines = ["  ".join(cell.ljust(width) if index < table.text_columns else cell.rjust(width)
                       for index, (cell, width) in enumerate(zip(row, widths))) for row in rows]
    return lines + ([table.legend] if table.legend else [])
