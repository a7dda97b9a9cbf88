"""Tidy tables in pandas: picking rows by key, and CSV that keeps users' text as text."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

_FORMULA = r"^(?=['=+\-@\t\r])"  # a spreadsheet would run a cell that starts so; an apostrophe makes it text


def rows_where(table: pd.DataFrame, **keys: Any) -> pd.DataFrame:
    """The rows in which each named column has the given value, or one of a list of values."""
    is_wanted = np.ones(len(table), bool)
    for column, value in keys.items():
        matches = table[column].isin(value) if isinstance(value, list) else table[column] == value
        is_wanted &= matches.to_numpy(bool)
    return table[is_wanted]


def to_csv(frame: pd.DataFrame) -> str:
    """A table as CSV that a spreadsheet opens as it is meant."""

    def as_text(cell: object) -> object:
        return re.sub(_FORMULA, "'", cell) if isinstance(cell, str) else cell

    frame = frame.rename(columns=as_text)
    for name in frame.select_dtypes(exclude=["number", "bool", "datetime"]):
        frame[name] = frame[name].map({cell: as_text(cell) for cell in frame[name].unique()})
    text: str = frame.to_csv(index=False, lineterminator="\r\n")
    return text if text.isascii() else "\ufeff" + text  # without the mark, Excel takes UTF-8 for a code page


def from_csv(path: Path, columns: Mapping[str, Any]) -> pd.DataFrame:
    """The inverse of `to_csv`, for a table with these columns and types."""
    frame = pd.read_csv(path, dtype=str, keep_default_na=False)[list(columns)]
    for name, kind in columns.items():
        if kind is str:
            frame[name] = frame[name].str.removeprefix("'").astype(str)
        else:  # by way of Python's own float(), which gives back every digit
            frame[name] = frame[name].replace("", "nan").astype(object).astype(kind)
    return frame
