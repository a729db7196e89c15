"""A behaviour graph as an arc diagram: a row for each state, and an arc for each transition."""
from dataclasses import dataclass

from ..intervals import rounded
from ..reading.graph import Graph

ROW = 24
REACH = 190  # Of the widest arc.
BOX = 270
FAINTEST_SHOWN = 0.005


@dataclass(frozen=True)
class Row:
    name: str
    y: float
    facts: list[str]


@dataclass(frozen=True)
class Arc:
    path: str
    width: float
    title: str


@dataclass(frozen=True)
class Drawing:
    name: str
    rows: list[Row]
    arcs: list[Arc]
    height: int
    left: int = REACH + 10
    right: int = REACH + 10 + BOX
    facts_x: int = 2 * REACH + BOX + 70
    headings: tuple[str, ...] = ("start", "stay", "back", "end", "think")


def draw_graph(name: str, graph: Graph) -> Drawing:
    ys = {state: ROW * (place + 1.5) for place, state in enumerate(graph)}
    rows = [Row(state, ys[state], [*map(_percent, (own.start, own.next.get(state, 0), own.back, own.end)),
                                   "" if own.think_ms is None else f"{rounded(own.think_ms / 1000, 2)} s"])
            for state, own in graph.items()]
    arcs = [Arc(_path(ys[state], ys[to], ROW * len(graph)), round(0.5 + 4 * chance, 2),
                f"{state} to {to}: {_percent(chance)}")
            for state, own in graph.items() for to, chance in own.next.items()
            if to != state and chance >= FAINTEST_SHOWN]
    return Drawing(name, rows, arcs, ROW * (len(graph) + 1))


def _path(start: float, end: float, span: float) -> str:
    """Downwards on the right and upwards on the left, so that all run clockwise."""
    side, x = (1, Drawing.right) if end > start else (-1, Drawing.left)
    far = x + side * (25 + (REACH * 4 / 3 - 25) * abs(end - start) / span)
    start, end = start + 4 * side, end - 4 * side
    return f"M{x} {start}C{far:.0f} {start} {far:.0f} {end} {x + 7 * side} {end}"


def _percent(share: float) -> str:
    return f"{rounded(100 * share, 2)}%" if share else ""
