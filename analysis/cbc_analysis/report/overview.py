"""The report of a folder of experiments: a scoreboard of their claims, and the figures of each."""
from collections import Counter
from dataclasses import dataclass

from ..claims import Judgement, Verdict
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


def tally(chapters: list[Chapter]) -> str:
    counts = Counter(judgement.verdict for chapter in chapters for judgement in chapter.judgements)
    if not counts:
        return "These experiments state no claim."
    parts = ", ".join(f"{counts[verdict]} {verdict.value.replace('-', ' ')}" for verdict in Verdict)
    return f"{counts.total()} claim{'' if counts.total() == 1 else 's'}: {parts}."


def overview_page(chapters: list[Chapter], unreadable: dict[str, str]) -> str:
    facts = [chapter.manifest.provenance for chapter in chapters]
    provenance = {name: "; ".join(dict.fromkeys(own[name] for own in facts if name in own))
                  for name in SHARED_FACTS}
    return fill("overview.html", chapters=chapters, unreadable=unreadable, tally=tally(chapters),
                run_count=run_count(*(chapter.results for chapter in chapters)),
                provenance={name: text for name, text in provenance.items() if text})
