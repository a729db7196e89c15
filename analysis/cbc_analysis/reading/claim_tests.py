"""The claims of a manifest, as stated before the experiment ran."""
from dataclasses import dataclass

from ..errors import unknown_name
from ..metrics import METRICS
from .document import Scalar, Value

KEYS = ("part", "paper", "note", "by_construction", "metric", "of", "over", "above", "below", "size", "level",
        "up_to", "from", "to", "at", "where", "against", "when", "when_of")
ENDS = ("lowest", "highest")
CONDITIONS = ("saturated", "not-overloaded", "evicting")


@dataclass(frozen=True)
class ClaimTest:
    """One part of a claim."""
    part: str
    paper: str
    note: str
    by_construction: str
    metric: str
    of: str
    over: list[str]
    above: float | None
    below: float | None
    size: float | None
    level: float | None
    up_to: bool
    from_browsers: float | None
    to_browsers: float | None
    at: str
    where: dict[str, list[Scalar]]
    against: dict[str, Scalar]
    when: list[str]
    when_of: list[str]


@dataclass(frozen=True)
class Claim:
    id: str
    paper: str
    tests: list[ClaimTest]
    also_in: list[str]  # The experiments that judge its other parts.
    for_each: str
    groups: dict[str, list[Scalar]]
    headline: list[Scalar]


def read_claim(claim: Value) -> Claim:
    paper = claim["paper"].text("")
    tests = [_test(test, number, paper) for number, test in enumerate(claim["tests"].elements(), 1)]
    return Claim(claim["id"].text(), paper, tests, _texts(claim["also_in"]), claim["for_each"].text(""),
                 _lists(claim["groups"]), [value.scalar() for value in claim["headline"].elements()])


def _test(test: Value, number: int, sentence: str) -> ClaimTest:
    _check_names(test)
    above, below, size, level = (test[key].optional_number() for key in ("above", "below", "size", "level"))
    if (above, below, size, level) == (None,) * 4:
        raise test.error("could never fail; give it 'above', 'below', 'size' or 'level'")
    if above is not None and below is not None and above >= below:
        raise test.error("could never hold; make 'above' less than 'below'")
    if size is not None and size <= 0:
        raise test["size"].error("could never hold; make it a ratio above 0")
    return ClaimTest(
        part=test["part"].text(f"test {number}"), paper=test["paper"].text(sentence),
        note=test["note"].text(""), by_construction=test["by_construction"].text(""),
        metric=test["metric"].text(), of=test["of"].text(), over=_texts(test["over"]),
        above=above, below=below, size=size, level=level,
        up_to=test["up_to"].present and test["up_to"].flag(),
        from_browsers=test["from"].optional_number(), to_browsers=test["to"].optional_number(),
        at=test["at"].text(""), where=_lists(test["where"]), against=test["against"].scalars(),
        when=_texts(test["when"]), when_of=_texts(test["when_of"]))


def _check_names(test: Value) -> None:
    # A misspelt bound that was skipped would widen the test, and change the verdict.
    for key in test.members():
        if key not in KEYS:
            raise test.error(unknown_name("key", key, KEYS))
    for key, kind, known in (("metric", "metric", tuple(METRICS)), ("at", "load", ENDS),
                             ("when", "condition", CONDITIONS)):
        for name in _texts(test[key]):
            if name not in known:
                raise test[key].error(unknown_name(kind, name, known))


def _texts(value: Value) -> list[str]:
    return [each.text() for each in ([value] if isinstance(value.data, str) else value.elements())]


def _lists(table: Value) -> dict[str, list[Scalar]]:
    return {name: [value.scalar() for value in values.elements()] for name, values in table.members().items()}
