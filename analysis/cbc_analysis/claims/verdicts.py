"""What an interval says of one part of a claim, and what the parts say of the claim."""
import math
from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum

from ..reading.claim_tests import ClaimTest

SIZE_FACTOR = 1.5
LEVEL_MARGIN = 0.1


class Verdict(Enum):
    REPRODUCED = "reproduced"
    NOT_REPRODUCED = "not-reproduced"
    INCONCLUSIVE = "inconclusive"


class PartVerdict(Enum):
    MATCHES = "matches"
    DIRECTION_ONLY = "direction-only"
    CONTRADICTED = "contradicted"
    INCONCLUSIVE = "inconclusive"
    NOT_TESTED = "not-tested"


# From the best to the worst.
DECIDED = (PartVerdict.MATCHES, PartVerdict.DIRECTION_ONLY, PartVerdict.CONTRADICTED)


@dataclass(frozen=True)
class Standing:
    """The best and the worst verdict that the data allow. What was not tested has no standing."""
    best: PartVerdict
    worst: PartVerdict


UNKNOWN = Standing(PartVerdict.MATCHES, PartVerdict.CONTRADICTED)


def verdict_of(standing: Standing | None) -> PartVerdict:
    if standing is None:
        return PartVerdict.NOT_TESTED
    return standing.best if standing.best == standing.worst else PartVerdict.INCONCLUSIVE


def weakest(standings: Iterable[Standing | None]) -> Standing | None:
    """That of a part which must hold wherever it was tested."""
    tested = [standing for standing in standings if standing]
    if not tested:
        return None
    return Standing(max((each.best for each in tested), key=DECIDED.index),
                    max((each.worst for each in tested), key=DECIDED.index))


def claim_verdict(parts: Iterable[PartVerdict], surely_misses: bool) -> Verdict:
    """A part can surely miss its size while its sign, and so its own verdict, is still open."""
    if surely_misses:
        return Verdict.NOT_REPRODUCED
    return Verdict.REPRODUCED if set(parts) == {PartVerdict.MATCHES} else Verdict.INCONCLUSIVE


@dataclass(frozen=True)
class Band:
    """The values that match, without the bounds themselves."""
    above: float
    below: float
    sign: int  # 1 if the paper's effect is a ratio above 1, -1 if it is one below 1, and 0 if it has no sign.

    def __str__(self) -> str:
        bounds = (("above", self.above), ("below", self.below))
        return " and ".join(f"{word} {bound:.4g}" for word, bound in bounds if math.isfinite(bound))

    def judge(self, low: float, high: float, tie: float) -> tuple[Standing, str]:
        """Gives the standing of an interval, and the words for it."""
        # No number of repeats would put the interval of two equals on one side of 1.
        if self.sign and (low <= 1 < high < 1 + tie if self.sign > 0 else 1 / (1 + tie) < low < 1 <= high):
            return Standing(PartVerdict.CONTRADICTED, PartVerdict.CONTRADICTED), "a tie"
        allowed = [verdict for verdict, may in zip(DECIDED, self._reaches(low, high)) if may]
        standing = Standing(allowed[0], allowed[-1])
        if len(allowed) == 1:
            return standing, ("holds", "has the sign but not the size", "fails")[DECIDED.index(allowed[0])]
        if PartVerdict.MATCHES in allowed:
            return standing, "too close to call"
        return standing, "misses the size, and the sign is open"

    def _reaches(self, low: float, high: float) -> tuple[bool, bool, bool]:
        """Whether the interval has values that match, that only have the sign, and that contradict."""
        inside = self.above < high and low < self.below
        short, beyond = low <= self.above, self.below <= high
        if self.sign > 0:
            return inside, beyond or (short and min(high, self.above) > 1), low <= 1
        if self.sign < 0:
            return inside, short or (beyond and max(low, self.below) < 1), high >= 1
        return inside, False, short or beyond


def band_of(test: ClaimTest) -> Band:
    above = -math.inf if test.above is None else test.above
    below = math.inf if test.below is None else test.below
    if test.size is not None:
        above, below = test.size / SIZE_FACTOR, test.size * SIZE_FACTOR
        # The band of a small effect would otherwise take in no effect, and the opposite one.
        above, below = max(above, 1) if test.size > 1 else above, min(below, 1) if test.size < 1 else below
    if test.level is not None:
        above, below = round(test.level - LEVEL_MARGIN, 12), round(test.level + LEVEL_MARGIN, 12)
        # An interval can reach past 0 or 1, where no hit ratio lies.
        above, below = above if above > 0 else -math.inf, below if below < 1 else math.inf
    is_ratio = bool(test.over or test.against)
    return Band(above, below, (above >= 1) - (below <= 1) if is_ratio else 0)
