"""95% confidence intervals of a mean across repeats or batches, by Student's t."""
import functools
import math
import statistics
from collections.abc import Iterable
from dataclasses import dataclass

import mpmath
import numpy as np
import numpy.typing as npt

Floats = npt.NDArray[np.float64]

# An estimate from few batches can pass 1, where the widening has no value.
MAX_AUTOCORRELATION = 0.9


@dataclass(frozen=True)
class Estimate:
    mean: float
    margin: float | None  # Half the interval's width. One repeat gives none.
    repeats: int

    @property
    def bounds(self) -> tuple[float, float] | None:
        return None if self.margin is None else (self.mean - self.margin, self.mean + self.margin)

    def __str__(self) -> str:
        return rounded(self.mean) + ("" if self.margin is None else f" ± {rounded(self.margin, 2)}")


@dataclass(frozen=True)
class Ratio:
    mean: float  # Geometric.
    bounds: tuple[float, float] | None
    repeats: int

    def __str__(self) -> str:
        interval = f" [{rounded(self.bounds[0])}, {rounded(self.bounds[1])}]" if self.bounds else ""
        return rounded(self.mean) + interval


@functools.cache
def t_quantile(degrees: int) -> float:
    """The t that |T| exceeds with a probability of 5%."""
    def excess(t: float) -> object:
        return mpmath.betainc(degrees / 2, 0.5, 0, degrees / (degrees + t * t), regularized=True) - 0.05

    # The bracket spans the quantiles of the normal distribution and of one degree of freedom.
    return float(mpmath.findroot(excess, (1.9, 12.8), solver="bisect", tol=1e-12, verify=False))


def autocorrelation(values: list[float]) -> float:
    """At lag 1, and without its bias of -1/n, so that independent values give 0 on average."""
    offsets = np.array(values) - statistics.fmean(values)
    spread = float(offsets @ offsets)
    return float(offsets[1:] @ offsets[:-1]) / spread + 1 / len(values) if spread else 0


def estimate(values: Iterable[float | None], are_batches: bool = False) -> Estimate | None:
    """Batches that resemble their neighbours count for fewer, as in a first-order autoregressive process."""
    known = [float(value) for value in values if value is not None and not math.isnan(value)]
    if len(known) < 2:
        return Estimate(known[0], None, 1) if known else None
    margin = t_quantile(len(known) - 1) * statistics.stdev(known) / math.sqrt(len(known))
    if are_batches and (r := min(autocorrelation(known), MAX_AUTOCORRELATION)) > 0:
        margin *= math.sqrt((1 + r) / (1 - r))
    return Estimate(statistics.mean(known), margin, len(known))


def estimate_ratio(ratios: list[float], are_batches: bool = False) -> Estimate | Ratio | None:
    """On logarithms, so that A/B and B/A agree and no bound is negative. Zero has none."""
    logs = estimate(map(math.log, ratios), are_batches) if all(ratio > 0 for ratio in ratios) else None
    if logs is None:
        return estimate(ratios, are_batches)
    bounds = (_antilog(logs.bounds[0]), _antilog(logs.bounds[1])) if logs.bounds else None
    return Ratio(_antilog(logs.mean), bounds, logs.repeats)


def _antilog(value: float) -> float:
    """Rounded, so that a ratio of exactly 3 does not come back as just above it."""
    return float(f"{math.exp(value):.12g}")


def estimate_curve(curves: list[Floats]) -> tuple[Floats, Floats]:
    """The mean and margin at each position of curves on one grid; NaN where there is none."""
    values = np.ma.masked_invalid(np.array(curves))  # type: ignore[no-untyped-call]
    counts = values.count(axis=0)
    factors = [t_quantile(n - 1) / math.sqrt(n - 1) if n > 1 else math.nan for n in counts.tolist()]
    return values.mean(axis=0).filled(np.nan), values.std(axis=0).filled(np.nan) * np.array(factors)


def rounded(value: float, digits: int = 3) -> str:
    """To some significant digits, with all of the whole part and no exponent."""
    if abs(value) < 1e-9:
        return "0"
    magnitude = math.floor(math.log10(abs(float(f"{value:.{digits}g}"))))
    return f"{value:,.{max(0, digits - 1 - magnitude)}f}"
