"""edge<N>-templates.csv: what one content-blind edge did with each statement."""
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from .table import Column, Kind, read_table

COLUMNS = {"template": Column(Kind.NAME), "hits": Column(Kind.WHOLE), "forwarded": Column(Kind.WHOLE),
           "not_cached_because": Column(Kind.NAME, may_be_empty=True)}


@dataclass(frozen=True)
class TemplateUse:
    text: str
    hits: int
    forwarded: int
    reason: str


def read_templates(path: Path) -> list[TemplateUse]:
    return [TemplateUse(text, int(hits), int(forwarded), "" if pd.isna(reason) else reason)
            for text, hits, forwarded, reason in read_table(path, COLUMNS).itertuples(index=False)]
