"""The claims of a manifest, as stated before the experiment ran."""
from dataclasses import dataclass

from ..errors import unknown_name
from ..metrics import METRICS
from .document import Scalar, Value

KEYS = ("metric", "of", "over", "above", "below", "from", "to", "at", "where", "against")
ENDS = ("lowest", "highest")


@dataclass(frozen=True)
class ClaimTest:
    metric: str
    of: str
    over: list[str]
    above: float | None
    below: float | None
    from_browsers: float | None
    to_browsers: float | None
    at: str
    where: dict[str, list[Scalar]]
    against: dict[str, Scalar]


@dataclass(frozen=True)
class Claim:
    id: str
    paper: str
    tests: list[ClaimTest]


def read_claim(claim: Value) -> Claim:
    return Claim(claim["id"].text(), claim["paper"].text(""), [_test(t) for t in claim["tests"].elements()])


def _test(test: Value) -> ClaimTest:
    # A misspelt bound that was skipped would widen the test, and change the verdict.
    for key in test.members():
        if key not in KEYS:
            raise test.error(unknown_name("key", key, KEYS))
    metric, at = test["metric"].text(), test["at"].text("")
    if metric not in METRICS:
        raise test["metric"].error(unknown_name("metric", metric, METRICS))
    if at and at not in ENDS:
        raise test["at"].error(unknown_name("load", at, ENDS))
    above, below = test["above"].optional_number(), test["below"].optional_number()
    if above is None and below is None:
        raise test.error("could never fail; give it 'above' or 'below'")
    if above is not None and below is not None and above >= below:
        raise test.error("could never hold; make 'above' less than 'below'")
    over = [test["over"]] if isinstance(test["over"].data, str) else test["over"].elements()
    where = {name: [value.scalar() for value in values.elements()]
             for name, values in test["where"].members().items()}
    return ClaimTest(metric, test["of"].text(), [name.text() for name in over], above, below,
                     test["from"].optional_number(), test["to"].optional_number(), at, where,
                     test["against"].scalars())
