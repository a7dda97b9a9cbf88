"""Where the cells of a table come from: rows that are already split, or a DataFrame."""

import re
from collections.abc import Iterable
from typing import NamedTuple, Protocol

import numpy as np
import pandas as pd
import pyarrow as pa

from ...compiled.arrays import Array
from .text import Strings

HEAD = 60  # rows in which a header is looked for
# A time of day, a count of seconds since 1970, a spreadsheet's day number, or a date.
CLOCK = re.compile(r"\d:\d\d|^\d{9,}|^\d{5}[.,]\d|\d[-/.]\d+[-/.]\d")


class Cells(NamedTuple):
    columns: dict[int, Strings]
    lines: Array  # where each row stands in the file, from 1


class Source(Protocol):
    head: list[list[str]]
    sheet: str  # its name in a workbook, or ""
    size: int  # the rows of a sheet, or 0 if they are not known beforehand
    row_word: str  # what the user calls a row of it

    def cells(self, first: int, width: int, wanted: list[int]) -> Cells:
        """Some columns of every row that is not empty, from row `first` of the head on.

        Most rows should be `width` wide. A cell that a row lacks is blank.
        """


def gather(rows: Iterable[tuple[int, list[str]]], wanted: list[int]) -> Cells:
    """The wanted columns of some numbered rows."""
    lines = []
    columns = {index: list[str]() for index in wanted}
    for line, row in rows:
        if any(map(str.strip, row)):
            lines.append(line)
            for index, column in columns.items():
                column.append(row[index] if index < len(row) else "")
    return Cells({index: pa.array(column, pa.string()) for index, column in columns.items()}, np.array(lines, np.int64))


class Sheet:
    """One sheet of a workbook."""

    row_word = "row"

    def __init__(self, rows: list[list[str]], name: str) -> None:
        self.rows = rows
        self.head = rows[:HEAD]
        self.sheet = name
        self.size = len(rows)

    def cells(self, first: int, width: int, wanted: list[int]) -> Cells:
        return gather(enumerate(self.rows[first:], first + 1), wanted)


def _as_text(column: pd.Series) -> Strings:
    if column.dtype.kind == "m":
        column = column.dt.total_seconds()
    text = column.astype(str).where(column.notna(), "").to_numpy(object)
    return pa.array(text, pa.string())


class Frame:
    size = 0
    sheet = ""
    row_word = "row"

    def __init__(self, frame: pd.DataFrame) -> None:
        index_is_a_column = any(frame.index.names) and not set(frame.index.names) & set(frame)
        self.frame = frame.reset_index() if index_is_a_column else frame
        columns = [_as_text(self.frame.iloc[:HEAD, index]).to_pylist() for index in range(self.frame.shape[1])]
        self.head = [[str(name) for name in self.frame.columns], *map(list, zip(*columns, strict=True))]

    def is_elapsed(self, index: int) -> bool:
        """Whether a column holds timedeltas. They are given as seconds, whatever its name says."""
        return bool(self.frame.dtypes.iloc[index].kind == "m")

    def cells(self, first: int, width: int, wanted: list[int]) -> Cells:
        kept = np.flatnonzero(self.frame.notna().any(axis=1))
        kept = kept[kept >= first - 1]
        blank = pa.repeat("", len(kept))
        columns = {index: _as_text(self.frame.iloc[kept, index]) if index < width else blank for index in wanted}
        return Cells(columns, kept + 1)
