"""A claim's verdict from its parts: in one experiment, along a sweep, or over several experiments."""
import itertools
from dataclasses import dataclass, field, replace

from ..reading.claim_tests import Claim
from ..reading.document import Scalar
from ..results import Results, grouped
from ..views import measuring
from .parts import Part, judge_part
from .verdicts import PartVerdict, Verdict, claim_verdict


@dataclass(frozen=True)
class Judgement:
    claim: Claim
    parts: list[Part]
    step: str = ""  # Which value or group of its `for_each` this is. A headline has none.
    experiments: list[str] = field(default_factory=list)  # On a scoreboard: the folders that it comes from.

    @property
    def label(self) -> str:
        """A step of a sweep has its own, so that nothing takes it for the claim's verdict."""
        return f"{self.claim.id} [{self.step}]" if self.step else self.claim.id

    @property
    def verdict(self) -> Verdict:
        misses = any(part.standing and part.standing.best != PartVerdict.MATCHES for part in self.parts)
        return claim_verdict((part.verdict for part in self.parts), misses)

    @property
    def measured(self) -> str:
        return " | ".join(part.measured for part in self.parts) or "the claim has no test"


@dataclass(frozen=True)
class Sweep:
    """One claim at each step of its `for_each`."""
    steps: list[Judgement]

    @property
    def claim(self) -> Claim:
        return self.steps[0].claim

    @property
    def verdicts(self) -> dict[str, list[PartVerdict | None]]:
        """Of each part at each step, or None where the part is about other values."""
        found = [{part.name: part.verdict for part in step.parts} for step in self.steps]
        return {name: [own.get(name) for own in found] for name in dict.fromkeys(itertools.chain(*found))}

    def range_of(self, part: str, verdict: PartVerdict = PartVerdict.MATCHES) -> str:
        pairs = zip(self.steps, self.verdicts[part])
        spans = [[step.step for step, _ in span]
                 for found, span in itertools.groupby(pairs, lambda pair: pair[1]) if found == verdict]
        return ", ".join(f"{span[0]} to {span[-1]}" if len(span) > 2 else ", ".join(span) for span in spans)

    def ranges(self, part: str) -> str:
        """Of each verdict, since a step that does not match may only be undecided."""
        return "; ".join(f"{verdict.value} at {steps}" for verdict in PartVerdict
                         if (steps := self.range_of(part, verdict)))


def judge_all(results: Results) -> list[Judgement]:
    judgements = []
    for claim in results.manifest.claims:
        if claim.headline or not claim.for_each:
            judgements.append(judge(claim, results))
        if claim.for_each:
            judgements += _along_sweep(claim, results)
    return judgements


def judge(claim: Claim, results: Results) -> Judgement:
    """Alone, a claim whose other parts are in other experiments cannot be reproduced."""
    parts = _parts(claim, results, claim.headline) + [
        Part(part_elsewhere(name), claim.paper, [], [f"Run {name} beside this experiment."])
        for name in claim.also_in]
    return Judgement(claim, parts)


def part_elsewhere(experiment: str) -> str:
    return f"the parts in {experiment}"


def headlines(judgements: list[Judgement]) -> list[Judgement]:
    return [each for each in judgements if not each.step]


def sweeps(judgements: list[Judgement]) -> list[Sweep]:
    steps = [each for each in judgements if each.step]
    return [Sweep(own) for own in grouped(steps, lambda each: (each.claim.id, *each.experiments)).values()]


def joined(by_folder: dict[str, list[Judgement]]) -> list[Judgement]:
    """Only `also_in` joins claims, since unrelated experiments may use the same id."""
    board: list[Judgement] = []
    for folder, judgements in by_folder.items():
        for each in judgements:
            each = replace(each, parts=[replace(part, experiment=folder) for part in each.parts],
                           experiments=[folder])
            place = next((place for place, other in enumerate(board) if _continues(other, each)), None)
            if place is None:
                board.append(each)
            else:
                board[place] = _join(board[place], each)
    return board


def _continues(first: Judgement, second: Judgement) -> bool:
    awaits = (part.name == part_elsewhere(folder) for one, other in ((first, second), (second, first))
              for part in one.parts for folder in other.experiments)
    return first.label == second.label and any(awaits)


def _join(first: Judgement, second: Judgement) -> Judgement:
    experiments = first.experiments + second.experiments
    present = set(map(part_elsewhere, experiments))
    return replace(first, experiments=experiments,
                   parts=[part for part in first.parts + second.parts if part.name not in present])


def _parts(claim: Claim, results: Results, values: list[Scalar]) -> list[Part]:
    """With values of `for_each`, only those settings count, and only the parts that are about them."""
    if not values:
        return [judge_part(test, results) for test in claim.tests]
    own = ((test, [value for value in values if value in test.where.get(claim.for_each, values)])
           for test in claim.tests)
    return [judge_part(replace(test, where=test.where | {claim.for_each: shared}), results)
            for test, shared in own if shared]


def _along_sweep(claim: Claim, results: Results) -> list[Judgement]:
    settings = (dict(point.setting.values) for test in claim.tests
                for point in measuring(results, test.metric).points)
    steps = claim.groups or {f"{claim.for_each} = {own[claim.for_each]}": [own[claim.for_each]]
                             for own in settings if claim.for_each in own}
    sweep = Sweep([Judgement(claim, parts, step) for step, values in steps.items()
                   if (parts := _parts(claim, results, values))])
    return [replace(step, parts=[
        replace(part, notes=[*part.notes, f"Over the sweep: {sweep.ranges(part.name)}."])
        for part in step.parts]) for step in sweep.steps]
