"""Draws a chart with matplotlib."""
import io
import math
import textwrap
import warnings
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib import ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ..architectures import Style
from .chart import Axis, Chart, Panel, Picture, Series
from .stacks import draw_stacks

PNG_DPI = 200
SINGLE_PANEL_INCHES = (4.8, 3.1)
GRID_PANEL_INCHES = (3.5, 2.5)
LINE_INCHES = 0.19
FAINT = 0.45
BARS_WIDTH = 0.8
# No dots: each is a path of its own, which makes an SVG seven times as large.
HATCHES = ("", "////", "++++", "xxxx", "\\\\\\\\", "----", "||||")
RC = {
    "font.size": 9, "axes.titlesize": 9, "axes.labelsize": 8.5, "legend.fontsize": 8.5,
    "xtick.labelsize": 8, "ytick.labelsize": 8, "axes.spines.top": False, "axes.spines.right": False,
    "axes.grid": True, "axes.axisbelow": True, "grid.color": "#e4e4e4", "grid.linewidth": 0.6,
    "lines.linewidth": 1.4, "lines.markersize": 5, "legend.frameon": False,
    "hatch.linewidth": 0.5,
    "text.parse_math": False,  # A dollar sign in a name is only a dollar sign.
    "svg.hashsalt": "globecbc",  # The same results give the same bytes.
}


def render(chart: Chart) -> Picture:
    with matplotlib.style.context(["default", RC]), warnings.catch_warnings():
        # A glyph that the font lacks, or a label too long to fit, shows in the figure itself.
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support|Tight layout")
        figure = draw(chart)
        svg, png = io.BytesIO(), io.BytesIO()
        figure.savefig(svg, format="svg", metadata={"Date": None, "Title": chart.title})
        figure.savefig(png, format="png", dpi=PNG_DPI)
    return Picture(chart, svg.getvalue(), png.getvalue(), figure.get_figwidth())


def draw(chart: Chart) -> Figure:
    if chart.stacks:
        return draw_stacks(chart)
    columns = min(len(chart.panels), 2)
    rows = math.ceil(len(chart.panels) / columns)
    panel_width, panel_height = SINGLE_PANEL_INCHES if columns == 1 else GRID_PANEL_INCHES
    keys = _legend_keys(chart)
    key_columns = min(len(keys), 4) if columns > 1 else 3 if len(keys) == 3 else 2
    footnote = textwrap.fill(chart.footnote, int(columns * panel_width * 17))
    top = LINE_INCHES * (math.ceil(len(keys) / max(key_columns, 1)) + 0.3)
    bottom = LINE_INCHES * (0.7 * footnote.count("\n") + 0.8)
    height = rows * panel_height + top + bottom
    figure = Figure(figsize=(columns * panel_width, height))
    for index, panel in enumerate(chart.panels):
        _draw_panel(figure.add_subplot(rows, columns, index + 1), panel, chart.styles)
    figure.tight_layout(pad=0.7, h_pad=1.2, w_pad=1.5, rect=(0, bottom / height, 1, 1 - top / height))
    figure.set_layout_engine(None)  # Or each saving would lay it out again.
    if keys:
        figure.legend(keys.values(), keys.keys(), loc="upper center", ncol=key_columns, handlelength=3,
                      columnspacing=1, handletextpad=0.5, borderaxespad=0.2)
    figure.text(0.5, 0.05 / height, footnote, ha="center", va="bottom", fontsize=7, color="#555555")
    return figure


def _legend_keys(chart: Chart) -> dict[str, Artist]:
    series = [each for panel in chart.panels for each in panel.series]
    keys: dict[str, Artist] = {
        each.name: Patch(**_brush(chart.styles[each.name])) if panel.as_bars
        else Line2D([], [], **_pen(chart.styles[each.name]))
        for panel in chart.panels for each in panel.series}
    if any(each.invalid_runs or np.isfinite(each.invalid_y).any() for each in series):
        keys["invalid run"] = Line2D([], [], color="#777777", marker="o", markerfacecolor="white", lw=0.6)
    # matplotlib leaves out a label that starts with an underscore.
    return {(" " + name if name.startswith("_") else name): key for name, key in keys.items()}


def _pen(style: Style) -> dict[str, Any]:
    return {"color": style.colour, "marker": style.marker,
            "linestyle": (0, style.dashes) if style.dashes else "-"}


def _brush(style: Style) -> dict[str, Any]:
    """The hatching carries over to grey print."""
    return {"facecolor": style.colour, "edgecolor": "white", "linewidth": 0,
            "hatch": HATCHES[int(sum(style.dashes) + len(style.dashes)) % len(HATCHES)]}


def _draw_panel(axes: Axes, panel: Panel, styles: dict[str, Style]) -> None:
    for set_scale, axis in ((axes.set_xscale, panel.x), (axes.set_yscale, panel.y)):
        if axis.has_zero:
            set_scale("symlog", linthresh=1, linscale=0.4)
        else:
            set_scale("log" if axis.log else "linear")
    axes.set_title(textwrap.fill(panel.title, 48), y=1)
    if panel.as_bars:
        _draw_bars(axes, panel.series, styles)
    else:
        for series in panel.series:
            (_draw_curve if panel.dense else _draw_points)(
                axes, _broken_after(panel.x.last_number, series), styles[series.name])
    for span in panel.spans:
        # The edge sets apart two faults that follow each other.
        axes.axvspan(span.start, span.end, facecolor="#D55E001A", edgecolor="white", linewidth=0.6)
        axes.text(span.start, 0.99, span.label, fontsize=6.5, va="top", transform=axes.get_xaxis_transform())
    if panel.shaded_until:
        axes.axvspan(0, panel.shaded_until, color="#000000", alpha=0.06, linewidth=0)
    if not panel.series:
        axes.text(0.5, 0.5, "No measurement", transform=axes.transAxes, ha="center")
    axes.set_ylim(panel.y.limits or (0, None))
    if panel.x.limits:
        axes.set_xlim(panel.x.limits)
    _label(axes.xaxis, panel.x)
    _label(axes.yaxis, panel.y)


def _broken_after(last: float, series: Series) -> Series:
    """A line has a gap wherever a value is missing."""
    beyond = np.flatnonzero(series.x > last)
    x, y, margin, invalid_y = (np.insert(values, beyond, np.nan)
                               for values in (series.x, series.y, series.margin, series.invalid_y))
    return Series(series.name, x, y, margin, invalid_y, series.invalid_runs)


def _draw_points(axes: Axes, series: Series, style: Style) -> None:
    pen = _pen(style)
    if np.isfinite(series.invalid_y).any():
        axes.plot(series.x, np.fmax(series.y, series.invalid_y), **pen | {"marker": ""}, alpha=FAINT, lw=1)
    if series.invalid_runs:
        axes.plot(*zip(*series.invalid_runs), **pen | {"linestyle": ""}, markerfacecolor="white")
    axes.plot(series.x, series.y, **pen, zorder=3)
    known = np.isfinite(series.margin)
    if known.any():
        axes.errorbar(series.x[known], series.y[known], series.margin[known], fmt="none",
                      color=style.colour, elinewidth=0.9, capsize=2.5, capthick=0.9)


def _draw_bars(axes: Axes, all_series: list[Series], styles: dict[str, Style]) -> None:
    present = {x: [each.name for each in all_series if x in each.x] for one in all_series for x in one.x}
    width = BARS_WIDTH / max(map(len, present.values()), default=1)
    axes.grid(visible=False, axis="x")
    for series in all_series:
        places = {x: x + width * (present[x].index(series.name) - (len(present[x]) - 1) / 2)
                  for x in series.x}
        style, xs = styles[series.name], np.array(list(places.values()))
        axes.bar(xs, np.nan_to_num(series.y), 0.92 * width, **_brush(style))
        known = np.isfinite(series.margin)
        axes.errorbar(xs[known], series.y[known], series.margin[known], fmt="none", color="#222222",
                      elinewidth=0.9, capsize=2.5, capthick=0.9)
        for x, y in series.invalid_runs:
            axes.plot(places[x], y, marker="o", color=style.colour, markerfacecolor="white")


def _draw_curve(axes: Axes, series: Series, style: Style) -> None:
    pen = _pen(style) | {"markevery": max(len(series.x) // 8, 1), "markersize": 4}
    axes.plot(series.x, series.invalid_y, **pen, markerfacecolor="white", lw=0.7)
    axes.plot(series.x, series.y, **pen)
    # The curves that have bands are percentages, which an interval cannot usefully leave.
    axes.fill_between(series.x, (series.y - series.margin).clip(0, 100),
                      (series.y + series.margin).clip(0, 100), color=style.colour, alpha=0.16, linewidth=0)


def _label(drawn: Any, axis: Axis) -> None:
    drawn.set_label_text(axis.label)
    drawn.set_minor_locator(ticker.NullLocator())
    if axis.ticks:
        drawn.set_ticks(list(axis.ticks), [textwrap.fill(label, 12) for label in axis.ticks.values()])
        return
    if axis.log:
        low, high = drawn.get_view_interval()
        # Labels stack more tightly than they stand side by side.
        decades = math.log10(high / low) * (1.5 if drawn.axis_name == "x" else 1)
        steps = (1, 2, 5) if decades < 2.6 else (1, 3) if decades < 4 else (1,)
        drawn.set_major_locator(ticker.LogLocator(subs=steps, numticks=12))
    elif not axis.has_zero:
        drawn.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 5, 10]))
    drawn.set_major_formatter(ticker.StrMethodFormatter("{x:,.10g}"))
