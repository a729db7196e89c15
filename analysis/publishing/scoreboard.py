"""The verdicts of a page, from the claims beside it.

    <!-- scoreboard globecbc-fig5b globecbc-fig5b-search -->

orders a row for each claim of these experiments and for each of its parts. The last column is for the
author's reasons, and is kept when the rest is filled again.

    <!-- sweep globecbc-fig7 -->

orders the verdict of each part at each step of the experiment's `for_each`.
"""
import csv
import re
from pathlib import Path

from cbc_analysis.claims.judgement import part_elsewhere
from cbc_analysis.claims.verdicts import PartVerdict, Verdict, claim_verdict
from cbc_analysis.errors import ResultsError
from cbc_analysis.results import grouped

from .evidence import folder_of
from .markdown import cells_of, markdown_table

STEP_OF_SWEEP = re.compile(r"(\S+) \[(.*)\]")
COMPARISON = re.compile(r"\w+ of ([^,|]+)[^|]*?, needed [^:]+: ([^;|]*[^;| ])")
HEADER = ["Claim", "Part", "The paper", "Measured", "Verdict", "Why"]

Row = dict[str, str]


def scoreboard(page: Path, experiments: list[str], old_table: str) -> str:
    claims, parts = ([row for row in _read(page, experiments, name) if not STEP_OF_SWEEP.match(row["claim"])]
                     for name in ("claims.csv", "claim-parts.csv"))
    present = set(map(part_elsewhere, experiments))
    rows = []
    for claim, own in grouped(claims, lambda row: row["claim"]).items():
        own_parts = [row for row in parts if row["claim"] == claim and row["part"] not in present]
        verdict = claim_verdict((PartVerdict(row["verdict"]) for row in own_parts),
                                any(row["verdict"] == Verdict.NOT_REPRODUCED.value for row in own))
        rows.append([claim, "", own[0]["paper"], "", verdict.value])
        rows += [[claim, row["part"], row["paper"], _briefly(row["measured"]), row["verdict"]]
                 for row in own_parts]
    return _with_reasons(markdown_table(HEADER[:-1], rows), old_table)


def sweep(page: Path, experiments: list[str]) -> str:
    verdicts = {(step[1], row["part"], step[2]): row["verdict"]
                for row in _read(page, experiments, "claim-parts.csv")
                if (step := STEP_OF_SWEEP.match(row["claim"]))}
    if not verdicts:
        raise ResultsError(f"no claim of {' or '.join(experiments)} has for_each; mend the sweep's comment")
    steps = list(dict.fromkeys(step for _, _, step in verdicts))
    return markdown_table(["Claim", "Part", *steps], [
        [claim, part, *(verdicts.get((claim, part, step), "") for step in steps)]
        for claim, part in dict.fromkeys(key[:2] for key in verdicts)])


def _briefly(measured: str) -> str:
    """The values alone. The bounds, the tallies and the notes are in the file beside the page."""
    found: list[tuple[str, str]] = COMPARISON.findall(measured)
    if len(found) > 1:
        return "\n".join(f"{series}: {values}" for series, values in found)
    return found[0][1] if found else measured


def _read(page: Path, experiments: list[str], name: str) -> list[Row]:
    rows: list[Row] = []
    for experiment in experiments:
        file = folder_of(page, experiment) / name
        if not file.exists():
            raise ResultsError(f"there is no {file}; analyse the results of {experiment}, and publish them")
        rows += csv.DictReader(file.read_text().splitlines())
    return rows


def _with_reasons(table: str, old_table: str) -> str:
    """A reason is the author's work, so one whose row is gone is refused and not dropped."""
    old_rows = map(cells_of, old_table.strip().splitlines()[2:])
    reasons = {tuple(cells[:2]): " | ".join(cells[len(HEADER) - 1:]) for cells in old_rows}
    header, rule, *lines = table.splitlines()
    lines = [f"{line} {reasons.pop(tuple(cells_of(line)[:2]), '')} |" for line in lines]
    if lost := [" ".join(key).strip() for key, reason in reasons.items() if reason]:
        raise ResultsError(f"the scoreboard has a reason for '{lost[0]}', which is no longer judged; "
                           "rename that row, or remove it")
    return "".join(f"{line}\n" for line in (f"{header} {HEADER[-1]} |", f"{rule}---|", *lines))
