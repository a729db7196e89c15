"""history.csv: what the probes wrote and read, and when."""
from pathlib import Path

import pandas as pd

from .table import Column, Kind, read_table, refuse_rows

COLUMNS = {
    "start_us": Column(Kind.SIGNED_DECIMAL),
    "end_us": Column(Kind.SIGNED_DECIMAL),
    "edge": Column(Kind.WHOLE),
    "operation": Column(Kind.NAME),
    "writer": Column(Kind.WHOLE),
    "status": Column(Kind.NAME),
    "version": Column(Kind.WHOLE),
}
WORDS = {"operation": ["read", "write"], "status": ["ok", "error"]}


def read_history(path: Path) -> pd.DataFrame:
    history = read_table(path, COLUMNS)
    for column, words in WORDS.items():
        history[column] = history[column].astype(str).str.lower()
        refuse_rows(path.name, ~history[column].isin(words), f"{column} must be {' or '.join(words)}",
                    history[column])
    return history
