"""Splits each request's latency into WAN, database, waiting for a connection, and the rest."""
from collections.abc import Mapping

import numpy as np
import pandas as pd

from .reading.round_trips import RoundTrips

# The columns of requests.csv that a site tells together, or not at all.
TOLD = ("trips", "remote_us", "transfer_us", "local_us", "connection_wait_us")
PARTS = ("wan_ms", "database_ms", "connection_wait_ms", "other_ms")


def breakdown_of(requests: pd.DataFrame, links: Mapping[str, RoundTrips]) -> pd.DataFrame:
    """Each request's trips and parts, by their metrics' names, or NaN where it cannot be known."""
    told = requests.reindex(columns=list(TOLD))
    round_trip_us = pd.Series(np.where(told["trips"] == 0, 0, np.nan), requests.index)
    for edge, rows in requests[told["trips"] > 0].groupby("edge"):
        if link := links.get(f"wan{int(edge)}"):
            spans_s = (rows["start_us"].to_numpy() / 1e6, rows["end_s"].to_numpy())
            round_trip_us[rows.index] = link.mean_us(*spans_s)
    # A query that joins another's trip waits for only part of it, and a queue's mean is not each wait in it.
    wan_us = np.minimum(told["trips"] * round_trip_us + told["transfer_us"], told["remote_us"])
    queries_us = told["remote_us"] + told["local_us"]
    parts_us = (wan_us, queries_us - wan_us, told["connection_wait_us"],
                requests["latency_us"] - queries_us - told["connection_wait_us"])
    parts = {name: part.where(wan_us.notna()) / 1000 for name, part in zip(PARTS, parts_us)}
    return pd.DataFrame({"trips_per_page": told["trips"], **parts})
