"""The round trip of each edge's WAN link over time, from links.csv."""
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..intervals import Floats


@dataclass(frozen=True)
class RoundTrips:
    """Each sample is the mean since the one before it. NaN stands for a link that was cut."""
    times_s: Floats
    samples_us: Floats

    def mean_us(self, starts_s: Floats, ends_s: Floats) -> Floats:
        """Of the samples that cover each span, and infinite if the link was cut in one of them."""
        first, last = (np.searchsorted(self.times_s[:-1], times) for times in (starts_s, ends_s))
        sums, cuts = (np.concatenate([[0], values.cumsum()])
                      for values in (np.nan_to_num(self.samples_us), np.isnan(self.samples_us)))
        means = (sums[last + 1] - sums[first]) / (last + 1 - first)
        return np.where(cuts[last + 1] > cuts[first], np.inf, means)


def round_trips_of(links: pd.DataFrame) -> dict[str, RoundTrips]:
    """By the link's name. A file of 0.1.0 has none."""
    table = links.sort_values("time_s", kind="stable")
    if "round_trip_us" not in table:
        return {}
    return {name: RoundTrips(rows["time_s"].to_numpy(), rows["round_trip_us"].to_numpy())
            for name, rows in table.groupby("link", observed=True)}
