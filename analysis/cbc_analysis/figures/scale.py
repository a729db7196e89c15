"""Where the values of a parameter stand on an axis."""
import math
from collections.abc import Iterable
from dataclasses import dataclass

from ..quantities import quantity_of
from ..reading.document import Scalar
from ..reading.manifest import SIMULATED_SIZE
from .chart import Axis

UNORDERED = ("case", "workload", "mix", "site_variant")
# A logarithmic axis bends a straight line, so it is only for values that a linear one would crush.
LOG_SPAN = 100
# Cache sizes are swept by doubling.
SIMULATED_LOG_SPAN = 20
MAX_TICKS = 8
# The distance of a word from what is before it, as a share of the numbers' range.
WORD_GAP = 0.3


@dataclass(frozen=True)
class Scale:
    places: dict[Scalar, float]
    axis: Axis


def scale_of(parameter: str, label: str, values: Iterable[Scalar]) -> Scale:
    """Numbers stand at their value, in one unit. Words follow at even steps, in the order of the plan."""
    distinct = list(dict.fromkeys(values))
    quantities = {value: quantity for value in distinct
                  if parameter not in UNORDERED and (quantity := quantity_of(value))}
    if not quantities:
        ticks: dict[float, str] = dict(enumerate(map(str, distinct)))
        return Scale({value: index for index, value in enumerate(distinct)},
                     Axis(label, limits=(-0.5, len(distinct) - 0.5), ticks=ticks))
    unit = sorted(quantities.values(), key=lambda each: each.in_unit(""))[len(quantities) // 2].unit
    places = {value: quantity.in_unit(unit) for value, quantity in quantities.items()}
    low, high = min(places.values()), max(places.values())
    log = low > 0 and high / low > (SIMULATED_LOG_SPAN if parameter == SIMULATED_SIZE else LOG_SPAN)
    ticks = _roomy_ticks(sorted(set(places.values())), log)
    words = [value for value in distinct if value not in quantities]
    if not words and (len(ticks) < len(set(places.values())) or len(ticks) > MAX_TICKS):
        ticks = {}
    for step, word in enumerate(words, 1):
        gap = step * WORD_GAP
        places[word] = high * (high / low) ** gap if log else high + gap * (high - low or high or 1)
        ticks[places[word]] = str(word)
    return Scale(places, Axis(f"{label} ({unit})" if unit else label, log=log, ticks=ticks,
                              last_number=high if words else math.inf))


def _roomy_ticks(numbers: list[float], log: bool) -> dict[float, str]:
    """One at each number that leaves room for the label before it."""
    drawn = [math.log(number) if log else number for number in numbers]
    ticks, last = {}, -math.inf
    for number, place in zip(numbers, drawn):
        if place - last >= (drawn[-1] - drawn[0]) / (2 * MAX_TICKS):
            ticks[number], last = f"{number:.10g}" if number.is_integer() else f"{number:.4g}", place
    return ticks
