"""What analysis knows of each architecture: one style for all figures, and whether it has a cache."""
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Style:
    colour: str
    marker: str
    dashes: tuple[float, ...]


# Okabe and Ito's colour-blind-safe palette, less its yellow. Marker and dashes carry over to grey print.
STYLES = {
    "edge-computing": Style("#D55E00", "s", (5, 2)),
    "full-replication": Style("#009E73", "^", (5, 1.5, 1, 1.5)),
    "content-aware": Style("#E69F00", "D", (1, 1.5)),
    "content-blind": Style("#0072B2", "o", ()),
    "dedup": Style("#CC79A7", "v", (9, 2)),
    "on-demand": Style("#56B4E9", "P", (4, 1.5, 1, 1.5, 1, 1.5)),
    "page-cache": Style("#000000", "X", (2.5, 2.5)),
}

# The simulator's caches never share a figure with the architectures.
POLICY_STYLES = {
    "expected-saving": STYLES["content-blind"],
    "lru": STYLES["edge-computing"],
    "least-cost": STYLES["full-replication"],
    "most-updated": STYLES["dedup"],
    "greedy-cost": STYLES["content-aware"],
    "unlimited": Style("#777777", "", (2.5, 2.5)),
}

# Their proxy keeps counters too, but a hit ratio of zero would mislead.
WITHOUT_CACHE = frozenset({"edge-computing", "full-replication", "dedup", "pass-through"})
TRACED = "content-blind"
BY_CATEGORY = "content-aware"  # In any other cache, every read is an exact match.
# The levels in cache.csv that mean something for an architecture.
LEVELS = {"on-demand": ("load_percent", "cache_on", "rescuers"),
          "page-cache": ("cached_types", "response_ms", "cycle_ms", "assured_freshness_ms")}

# From Paul Tol's muted palette, which is colour-blind-safe too.
SPARE_STYLES = (
    Style("#332288", "<", (7, 1.5, 3, 1.5)),
    Style("#882255", ">", (1, 3)),
    Style("#999933", "p", (3, 1)),
    Style("#777777", "h", (9, 1.5, 1, 1.5)),
    Style("#AA4499", "d", (1, 1, 1, 4)),
    Style("#44AA99", "*", (6, 4)),
)
# Once those are taken: each of their shapes in further colours, with the colour changing first.
LAST_COLOURS = ("#CC6677", "#117733", "#DDCC77", "#88CCEE", "#663333", "#BBBBBB")
LAST_STYLES = tuple(Style(colour, shape.marker, shape.dashes) for turn in range(len(SPARE_STYLES))
                    for colour, shape in zip(LAST_COLOURS, SPARE_STYLES[turn:] + SPARE_STYLES[:turn]))


def styles_for(names: Iterable[str], known: Mapping[str, Style] = STYLES) -> dict[str, Style]:
    """An unknown name picks its style by hash, so it keeps it across experiments unless two collide."""
    styles: dict[str, Style] = {}
    for name in sorted(set(names)):
        first = zlib.crc32(name.encode()) % len(SPARE_STYLES)
        spares = SPARE_STYLES[first:] + SPARE_STYLES[:first] + LAST_STYLES
        free = next((style for style in spares if style not in styles.values()), spares[0])
        styles[name] = known.get(name, free)
    return styles


def series_styles(architectures: Mapping[str, str]) -> dict[str, Style]:
    """An architecture's style goes to the series of its name, or else to its first."""
    heirs = {architecture: name for name, architecture in reversed(list(architectures.items()))
             if architecture in STYLES and architecture not in architectures}
    inherited = {name: STYLES[architecture] for architecture, name in heirs.items()}
    return STYLES | styles_for(architectures, STYLES | inherited)
