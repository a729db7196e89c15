"""Draws stacked bars. All are equally long and bear their numbers, so 20 ms reads as well as 10 s."""
import textwrap
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from ..results import grouped
from .chart import Chart, Stack

WIDTH_INCHES = 7.0
ROW_INCHES = 0.19
LETTER_INCHES = 0.066
LONGEST_NAME = 36
# For the legend, the axis, and the columns of numbers.
TOP_INCHES, BOTTOM_INCHES, RIGHT_INCHES = 0.35, 0.5, 1.25
MEAN_INCHES, TRIPS_INCHES = 0.68, 1.15
# The share of a bar, in percent, that each letter of a number needs.
LETTER_SHARE = 1.6
UNDIVIDED = "undivided"
# From Paul Tol's muted palette, which the architectures do not begin with. Their greys differ too.
BRUSHES = {
    "wan_ms": ("WAN", "#332288", "white"),
    "database_ms": ("Database", "#CC6677", "black"),
    "connection_wait_ms": ("Waiting for a connection", "#DDCC77", "black"),
    "other_ms": ("The rest", "#E8E8E8", "black"),
    UNDIVIDED: ("Not divided", "white", "black"),
}


def draw_stacks(chart: Chart) -> Figure:
    groups = grouped(chart.stacks, lambda stack: stack.setting)
    rows = len(chart.stacks) + len(groups)
    footnote = textwrap.fill(chart.footnote, int(WIDTH_INCHES * 18))
    bottom = BOTTOM_INCHES + 0.13 * (footnote.count("\n") + 1)
    height = rows * ROW_INCHES + TOP_INCHES + bottom
    left = 0.2 + LETTER_INCHES * max(len(_name(stack)) for stack in chart.stacks)
    figure = Figure(figsize=(WIDTH_INCHES, height))
    axes = figure.add_axes((left / WIDTH_INCHES, bottom / height, 1 - (left + RIGHT_INCHES) / WIDTH_INCHES,
                            rows * ROW_INCHES / height))
    axes.set(xlim=(0, 100), ylim=(rows - 0.4, -0.5), yticks=[],
             xlabel="Share of the mean latency (%); the numbers are milliseconds")
    axes.grid(visible=False)
    axes.spines["left"].set_visible(False)
    _write_columns(axes, 0.1, "mean ms", "trips", weight="bold")
    row = 0
    for setting, stacks in groups.items():
        _write(axes, 0, row + 0.1, setting, weight="bold")
        for row, stack in enumerate(stacks, row + 1):
            _draw_stack(axes, row, stack)
        row += 1
    used = {part for stack in chart.stacks for part in _parts(stack)}
    keys = [Patch(label=BRUSHES[part][0], **_brush(part)) for part in BRUSHES if part in used]
    figure.legend(handles=keys, loc="upper center", ncol=len(keys), borderaxespad=0.2, columnspacing=1.2)
    figure.text(0.5, 0.05 / height, footnote, ha="center", va="bottom", fontsize=7, color="#555555")
    return figure


def _draw_stack(axes: Axes, row: int, stack: Stack) -> None:
    start = 0.0
    for part, value_ms in _parts(stack).items():
        share = 100 * value_ms / stack.total_ms
        axes.add_artist(Rectangle((start, row - 0.42), share, 0.84, **_brush(part)))
        if part != UNDIVIDED and share > LETTER_SHARE * (len(_number(value_ms)) + 0.5):
            _write(axes, start + share / 2, row, _number(value_ms), 7, ha="center", color=BRUSHES[part][2])
        start += share
    _write(axes, -1.5, row, _name(stack), ha="right")
    _write_columns(axes, row, _number(stack.total_ms), "-" if stack.trips is None else f"{stack.trips:.2f}")


def _write_columns(axes: Axes, row: float, mean: str, trips: str, weight: str = "normal") -> None:
    bar_inches = axes.get_position().width * WIDTH_INCHES
    for inches, text in ((MEAN_INCHES, mean), (TRIPS_INCHES, trips)):
        _write(axes, 100 * (1 + inches / bar_inches), row, text, ha="right", weight=weight)


def _parts(stack: Stack) -> dict[str, float]:
    return stack.parts_ms or {UNDIVIDED: stack.total_ms}


def _brush(part: str) -> dict[str, Any]:
    return {"facecolor": BRUSHES[part][1], "edgecolor": "#777777", "linewidth": 0.5 * (part == UNDIVIDED)}


def _name(stack: Stack) -> str:
    name = stack.series if len(stack.series) <= LONGEST_NAME else stack.series[:LONGEST_NAME - 3] + "..."
    return name + ("*" if stack.is_invalid else "")


def _number(milliseconds: float) -> str:
    return f"{milliseconds:,.0f}" if milliseconds >= 10 else f"{milliseconds:.1f}"


def _write(axes: Axes, x: float, row: float, text: str, size: float = 8, **style: str) -> None:
    axes.text(x, row, text, va="center_baseline", fontsize=size, **style)
