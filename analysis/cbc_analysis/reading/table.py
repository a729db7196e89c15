"""CSV files, a chunk at a time, as the testbed writes them or as a spreadsheet saves them again.

A chunk's index is the line number in the file, so that any later check can name the line.
"""
import csv
import io
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from pathlib import Path
from typing import TextIO

import numpy as np
import pandas as pd

from ..errors import ResultsError
from .text import open_text, printable

CHUNK_ROWS = 250_000
HEADER_WITHIN_LINES = 20
MAX_HEADER_CHARACTERS = 10_000
MAX_VALUE = 2.0**63
SEPARATORS = ",;\t|"
REMEDY = "restore the file, or repeat the run"


class Kind(Enum):
    NAME = auto()
    WHOLE = auto()
    DECIMAL = auto()
    SIGNED_DECIMAL = auto()


@dataclass(frozen=True)
class Column:
    kind: Kind
    may_be_empty: bool = False
    may_be_absent: bool = False  # From the file, and then from the chunks too.


@dataclass(frozen=True)
class _Header:
    line: int
    separator: str
    names: list[str]


class _Rows(io.TextIOBase):
    """Guards the text against two things that pandas misreads in silence.

    It ends a value at a NUL, which a crash leaves in files. And it takes the table's width from the first
    row, so an empty row of the right width stands in for the header.
    """

    def __init__(self, file: TextIO, name: str, header: _Header) -> None:
        self._file, self._name, self._line = file, name, header.line
        self._first = header.separator * len(header.names) + "\n"

    def read(self, size: int | None = -1) -> str:
        text, self._first = self._first + self._file.read(size or -1), ""
        if "\0" in text:
            line = self._line + text.count("\n", 0, text.index("\0"))
            raise ResultsError(f"{self._name}:{line}: holds zero bytes; {REMEDY}")
        self._line += text.count("\n")
        return text


def read_chunks(path: Path, columns: Mapping[str, Column]) -> Iterator[pd.DataFrame]:
    """Yields the named columns: names as categories, numbers as floats, empty cells as NaN."""
    with open_text(path) as file:
        header = _find_header(file, path.name, columns)
        columns = {name: column for name, column in columns.items() if name in header.names}
        places = {name: header.names.index(name) for name in columns}
        spare = len(header.names)
        try:
            for raw in _parse(_Rows(file, path.name, header), header, columns):
                raw.index += header.line
                refuse_rows(path.name, raw[spare].notna(), "has more values than the header")
                chunk = pd.DataFrame({name: _tidy(raw[place]) for name, place in places.items()})
                chunk = chunk.dropna(how="all")
                yield pd.DataFrame({name: _checked(chunk[name], column, path.name, header.separator)
                                    for name, column in columns.items()})
        except pd.errors.ParserError as error:
            raise _parser_error(path.name, header, str(error)) from error


def read_table(path: Path, columns: Mapping[str, Column]) -> pd.DataFrame:
    return pd.concat(read_chunks(path, columns))


def refuse_rows(file: str, wrong: pd.Series, cause: str, values: pd.Series | None = None) -> None:
    if wrong.any():
        line = wrong.idxmax()
        found = "" if values is None else f", found '{_spelling(values[line])}'"
        raise ResultsError(f"{file}:{line}: {cause}{found}; {REMEDY}")


def _spelling(cell: object) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else printable(str(cell))[:40]


def _find_header(file: TextIO, name: str, columns: Mapping[str, Column]) -> _Header:
    missing = needed = [name for name, column in columns.items() if not column.may_be_absent]
    sniffer = csv.Sniffer()
    sniffer.preferred = []  # The commonest separator wins, since an added column's name may hold a comma.
    for line in range(1, HEADER_WITHIN_LINES + 1):
        text = file.readline(MAX_HEADER_CHARACTERS)
        try:
            separator = sniffer.sniff(text, SEPARATORS).delimiter
        except csv.Error:
            continue  # A line without a separator is a title, or empty.
        cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
        names = [cell.strip().lower() for cell in cells]
        absent = [column for column in needed if column not in names]
        if not absent:
            if repeated := [column for column in columns if names.count(column) > 1]:
                raise ResultsError(f"{name}:{line}: has the column {repeated[0]} twice; remove one")
            return _Header(line, separator, names)
        missing = min(missing, absent, key=len)
    raise ResultsError(f"{name}:1: the header lacks {', '.join(missing)}; {REMEDY}")


def _parse(rows: _Rows, header: _Header, columns: Mapping[str, Column]) -> Iterator[pd.DataFrame]:
    names = [header.names.index(name) for name, column in columns.items() if column.kind is Kind.NAME]
    # pandas cuts a chunk's first row to width without a word; a spare column catches the overflow.
    spare = len(header.names)
    with pd.read_csv(rows, sep=header.separator, header=None, names=range(spare + 1), index_col=False,
                     dtype=dict.fromkeys(names, "category"), keep_default_na=False, na_values=[""],
                     skip_blank_lines=False, skipinitialspace=True, low_memory=False,
                     chunksize=CHUNK_ROWS) as reader:
        yield from reader


def _parser_error(name: str, header: _Header, message: str) -> ResultsError:
    if wide := re.search(r"fields in line (\d+)", message):
        line = header.line + int(wide[1]) - 1
        return ResultsError(f"{name}:{line}: has more values than the header; {REMEDY}")
    if unclosed := re.search(r"starting at row (\d+)", message):
        return ResultsError(f"{name}:{header.line + int(unclosed[1])}: a quote is never closed; {REMEDY}")
    return ResultsError(f"{name}: not CSV ({message.strip()}); {REMEDY}")


def _tidy(cells: pd.Series) -> pd.Series:
    if cells.dtype.kind in "iuf":
        return cells
    if cells.dtype == "category":
        tidied = {name: printable(name).strip() or None for name in cells.cat.categories}
        return cells.map(tidied).astype("category")
    return cells.astype(str).str.strip().where(cells.notna()).replace("", np.nan)


def _checked(cells: pd.Series, column: Column, file: str, separator: str) -> pd.Series:
    if not column.may_be_empty and cells.hasnans:
        refuse_rows(file, cells.isna(), f"{cells.name} is missing")
    if column.kind is Kind.NAME:
        garbled = [name for name in cells.cat.categories if "\N{REPLACEMENT CHARACTER}" in name]
        refuse_rows(file, cells.isin(garbled), f"{cells.name} is not UTF-8 text", cells)
        return cells
    numbers = cells
    if cells.dtype == object:
        # Where commas separate the cells, one inside a number could as well be grouping its digits.
        decimal_comma = separator != "," and column.kind is not Kind.WHOLE
        numbers = pd.to_numeric(cells.str.replace(",", ".") if decimal_comma else cells, errors="coerce")
    values = numbers.to_numpy(np.float64)
    right = np.abs(values) < MAX_VALUE
    if column.kind is not Kind.SIGNED_DECIMAL:
        right &= values >= 0
    if column.kind is Kind.WHOLE:
        right &= values == np.floor(values)
    if not right.all():
        refuse_rows(file, cells.notna() & ~right, f"{cells.name} must be {_EXPECTED[column.kind]}", cells)
    return pd.Series(values, cells.index)


_EXPECTED = {
    Kind.WHOLE: "a whole number, 0 or more, with no grouping of digits",
    Kind.DECIMAL: "a number like 1.5, 0 or more",
    Kind.SIGNED_DECIMAL: "a number like 1.5",
}
