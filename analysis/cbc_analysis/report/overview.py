"""The report of a folder of experiments: a scoreboard of their claims, and the figures of each."""
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum

from ..claims.judgement import Judgement, headlines, joined, sweeps
from ..claims.verdicts import PartVerdict, Verdict
from ..figures.chart import Picture
from ..figures.draw import render
from ..figures.plan import plan_charts
from ..reading.manifest import Manifest
from ..results import Results
from .notes import run_count
from .templates import fill

SHARED_FACTS = ("command", "commit", "kernel", "CPU model", "CPU cores", "PostgreSQL version", "backend")


@dataclass(frozen=True)
class Chapter:
    folder: str
    results: Results
    judgements: list[Judgement]

    @property
    def manifest(self) -> Manifest:
        return self.results.manifest

    @property
    def run_count(self) -> str:
        return run_count(self.results)

    @property
    def is_whole(self) -> bool:
        return not self.results.unfinished and all(run.valid for run in self.results.runs)

    @property
    def pictures(self) -> list[Picture]:
        """The figures that the experiment asks for; failing those, its timeline or its first of latency."""
        charts = plan_charts(self.results)
        wanted = ([chart for chart in charts if chart.section == section] for section in ("own", "time"))
        return [render(chart) for chart in next(filter(None, wanted), charts[:1])]


def in_order_of_start(chapters: list[Chapter]) -> list[Chapter]:
    return sorted(chapters, key=lambda each: (each.manifest.provenance.get("started", ""), each.folder))


def scoreboard(chapters: list[Chapter]) -> list[Judgement]:
    return joined({chapter.folder: chapter.judgements for chapter in chapters})


def tally(judgements: list[Judgement]) -> str:
    """The steps of a sweep are no claims of their own, and are not counted."""
    claims = headlines(judgements)
    if not claims:
        return "These experiments decide no claim."
    parts = [part.verdict for each in claims for part in each.parts]
    return (f"{_counted('claim', [each.verdict for each in claims], Verdict)} "
            f"{_counted('part', parts, PartVerdict)}")


def _counted(noun: str, verdicts: Sequence[Enum], kinds: type[Enum]) -> str:
    counts = ", ".join(f"{verdicts.count(kind)} {kind.value.replace('-', ' ')}" for kind in kinds)
    return f"{len(verdicts)} {noun}{'' if len(verdicts) == 1 else 's'}: {counts}."


def overview_page(chapters: list[Chapter], unreadable: dict[str, str]) -> str:
    facts = [chapter.manifest.provenance for chapter in chapters]
    provenance = {name: "; ".join(dict.fromkeys(own[name] for own in facts if name in own))
                  for name in SHARED_FACTS}
    board = scoreboard(chapters)
    return fill("overview.html", chapters=chapters, unreadable=unreadable, tally=tally(board),
                headlines=headlines(board), sweeps=sweeps(board),
                anchors={each.folder: f"experiment-{number}" for number, each in enumerate(chapters, 1)},
                run_count=run_count(*(chapter.results for chapter in chapters)),
                provenance={name: text for name, text in provenance.items() if text})
