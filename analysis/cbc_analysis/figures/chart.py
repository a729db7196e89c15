"""A figure as plain data."""
import math
from dataclasses import dataclass, field

from ..architectures import Style
from ..intervals import Floats


@dataclass(frozen=True)
class Series:
    """One line in one panel. NaN stands for no value, or no interval."""
    name: str
    x: Floats
    y: Floats
    margin: Floats
    invalid_y: Floats  # Where y has no valid run: the mean of the invalid ones.
    invalid_runs: list[tuple[float, float]] = field(default_factory=list)


@dataclass(frozen=True)
class Axis:
    label: str
    log: bool = False
    limits: tuple[float, float] | None = None
    ticks: dict[float, str] = field(default_factory=dict)
    has_zero: bool = False  # Logarithmic from 1 on, and linear below.
    last_number: float = math.inf  # Beyond it stand words, such as `unlimited`, which no line reaches.


@dataclass(frozen=True)
class Span:
    """A fault, on an axis of time."""
    start: float
    end: float
    label: str


@dataclass(frozen=True)
class Panel:
    title: str
    x: Axis
    y: Axis
    series: list[Series]
    dense: bool = False  # Curves with bands, rather than points with error bars.
    as_bars: bool = False  # For an x whose values have no order.
    shaded_until: float = 0  # The end of the warm-up, on an axis of time.
    spans: list[Span] = field(default_factory=list)
    key: str = ""  # What the spans' labels stand for, if they are numbers.


@dataclass(frozen=True)
class Stack:
    """One bar of a mean latency."""
    setting: str
    series: str
    total_ms: float
    parts_ms: dict[str, float]  # Empty if they are not known.
    trips: float | None
    is_invalid: bool


@dataclass(frozen=True)
class Chart:
    name: str
    section: str
    title: str
    panels: list[Panel]
    styles: dict[str, Style]
    footnote: str = ""
    stacks: list[Stack] = field(default_factory=list)  # In place of panels.


@dataclass(frozen=True)
class Picture:
    chart: Chart
    svg: bytes
    png: bytes
    width_inches: float
