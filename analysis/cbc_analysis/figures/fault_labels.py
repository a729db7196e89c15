"""The names of faults on a timeline, or their numbers where the names would overprint."""
import textwrap

from ..reading.run_record import RunRecord
from .chart import Span

# So many letters of a label fit across a panel.
PANEL_LETTERS = 48
NAME_LETTERS = 8


def label_faults(record: RunRecord) -> tuple[list[Span], str]:
    """The faults' spans, and the key to their numbers if they have any."""
    faults = sorted(record.faults, key=lambda fault: fault.at_s)
    letter_s = record.end_s / PANEL_LETTERS
    starts = [fault.at_s for fault in faults]
    ends = [fault.until_s or record.end_s for fault in faults]
    names = [textwrap.fill(fault.what, NAME_LETTERS, break_long_words=False) for fault in faults]
    # The last name may reach into the margin.
    bounds = [*starts[1:], record.end_s + 2 * letter_s]
    if all(start + letter_s * max(map(len, name.split("\n"))) <= bound
           for start, name, bound in zip(starts, names, bounds)):
        return list(map(Span, starts, ends, names)), ""
    key = "; ".join(f"({number}) {fault.what}, {fault.at_s:g} to {end:g} s"
                    for number, (fault, end) in enumerate(zip(faults, ends), 1))
    return list(map(Span, starts, ends, _numbers(starts, letter_s))), f"Faults: {key}."


def _numbers(starts: list[float], letter_s: float) -> list[str]:
    """A fault with no room for its own number joins the label before it, as in 3-5."""
    labels = [""] * len(starts)
    first = 0
    for index, start in enumerate(starts):
        if index == 0 or start >= starts[first] + letter_s * (len(labels[first]) + 1):
            first = index
        labels[first] = f"{first + 1}-{index + 1}" if index > first else f"{index + 1}"
    return labels
