import difflib
from collections.abc import Iterable


class ResultsError(Exception):
    """A fault in the user's files. The message gives the place, the cause and the remedy."""


def unknown_name(kind: str, name: str, known: Iterable[str]) -> str:
    choices = list(known)
    nearest = difflib.get_close_matches(name, choices, n=1)
    remedy = f"did you mean '{nearest[0]}'?" if nearest else "choose from: " + ", ".join(choices)
    return f"unknown {kind} '{name}'; {remedy}"
