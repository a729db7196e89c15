"""One part of a claim: its findings, its verdict, and the words for what was measured."""
from dataclasses import dataclass, field, replace

from ..reading.claim_tests import ENDS, ClaimTest
from ..results import Results
from ..setting import Setting
from ..views import measuring
from .findings import Finding, findings_of, greatest
from .verdicts import UNKNOWN, PartVerdict, Standing, band_of, verdict_of, weakest


@dataclass(frozen=True)
class Comparison:
    """A part against one of the series in its `over`. With `up_to`, it is against all of them."""
    subject: str
    findings: list[Finding]
    candidates: list[Finding] = field(default_factory=list)  # With `up_to`: what the greatest is chosen from.

    def __str__(self) -> str:
        remarks = [finding.remark for finding in self.findings]
        tally = ", ".join(f"{remark} at {remarks.count(remark)} of {len(remarks)} settings"
                          for remark in dict.fromkeys(remarks)) if len(remarks) > 1 else remarks[0]
        failures = "some requests failed" if any(f.failed_requests for f in self.findings) else ""
        tested = [finding for finding in self.findings if finding.standing]
        words = (_span(tested or self.findings), tally, failures)
        return f"{self.subject}: " + "; ".join(filter(None, words))


@dataclass(frozen=True)
class Part:
    name: str
    paper: str
    comparisons: list[Comparison]
    notes: list[str]
    experiment: str = ""  # On a scoreboard: the folder that it comes from.

    @property
    def standing(self) -> Standing | None:
        return weakest(finding.standing for each in self.comparisons for finding in each.findings)

    @property
    def verdict(self) -> PartVerdict:
        return verdict_of(self.standing)

    @property
    def measured(self) -> str:
        return " | ".join([*map(str, self.comparisons), *self.notes])


def judge_part(test: ClaimTest, results: Results) -> Part:
    results = measuring(results, test.metric)
    found = {over: _findings(test, over, results) for over in test.over or [""]}
    comparisons = [Comparison(_subject(test, [over]), findings) for over, findings in found.items()]
    if test.up_to:
        pooled = [replace(finding, where=f"{finding.where}, over {over}") if len(found) > 1 else finding
                  for over, findings in found.items() for finding in findings]
        comparisons = [Comparison(_subject(test, list(found)), greatest(test, pooled, results.manifest.tie),
                                  pooled)]
    notes = [test.note] if test.note else []
    if test.by_construction:
        comparisons = [replace(each, findings=list(map(_without_credit, each.findings)))
                       for each in comparisons]
        notes.insert(0, f"By construction: {test.by_construction}")
    return Part(test.part, test.paper, comparisons, notes)


def _findings(test: ClaimTest, over: str, results: Results) -> list[Finding]:
    for name in filter(None, (test.of, over)):
        if not any(point.series == name and point.runs for point in results.points):
            return [Finding("", None, UNKNOWN, f"{name} was not run")]
    return findings_of(test, over, results) or [
        Finding("", None, None, "no setting of the plan is in its range")]


def _without_credit(finding: Finding) -> Finding:
    """A failure still counts, since it shows that the part does not hold by construction after all."""
    if finding.standing and finding.standing.best == PartVerdict.MATCHES:
        return replace(finding, standing=None, remark="holds by construction")
    return finding


def _subject(test: ClaimTest, over: list[str]) -> str:
    subject = f"{test.metric} of " + " / ".join(filter(None, (test.of, " or ".join(over))))
    if test.against:
        others = [f"the {value} load" if name == "browsers" and value in ENDS
                  else Setting(((name, value),)).describe([name]) for name, value in test.against.items()]
        subject += f", relative to that at {', '.join(others)}"
    if test.up_to:
        subject = f"{'least' if band_of(test).sign < 0 else 'greatest'} {subject}"
    return f"{subject}, needed {band_of(test)}"


def _span(findings: list[Finding]) -> str:
    """The least and the greatest value."""
    sizes = sorted((finding for finding in findings if finding.value),
                   key=lambda finding: finding.value.mean if finding.value else 0)
    return " to ".join(f"{finding.value}" + (f" ({finding.where})" if finding.where else "")
                       for finding in sizes[:1] + sizes[1:][-1:])
