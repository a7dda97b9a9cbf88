"""Tables of text, from CSV, TSV, gzip, xlsx or a DataFrame. Nothing here knows what the columns mean."""

import csv
import gzip
import io
import mmap
import os
import warnings
import zlib
from collections.abc import Iterator
from contextlib import suppress
from datetime import timedelta
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute
import pyarrow.csv

from ..basics.errors import ScenarioError
from ..basics.text import decode, wide_encoding
from ..compiled.arrays import Array

MOST_BYTES = 4_000_000_000  # of one file, unpacked
HEAD = 60  # rows in which a header is looked for
_LONGEST_RECORD = 30  # lines, for a quoted value with line breaks in it
_WORTH_MAPPING = 2**26  # bytes
_MOST_CELLS = 50_000_000  # of one sheet
_NEWLINE = ord("\n")
_GZIP, _ZIP, _OLD_EXCEL = b"\x1f\x8b", b"PK\x03\x04", b"\xd0\xcf\x11\xe0"  # how such files begin
Strings = Any  # a pyarrow array of strings


class Cells(NamedTuple):
    columns: dict[int, Strings]
    lines: Array  # where each row stands in the file, from 1


class Source(Protocol):
    head: list[list[str]]

    def cells(self, first: int, width: int, wanted: list[int]) -> Cells:
        """Some columns of every row that is not empty, from row `first` of the head on. Rows should be `width` wide."""


class Rows:
    """Rows that are already split."""

    def __init__(self, rows: list[list[str]]) -> None:
        self.rows = rows
        self.head = rows[:HEAD]

    def cells(self, first: int, width: int, wanted: list[int]) -> Cells:
        return _gather(enumerate(self.rows[first:], first + 1), wanted)


def _gather(rows: Iterator[tuple[int, list[str]]], wanted: list[int]) -> Cells:
    lines = []
    columns = {index: list[str]() for index in wanted}
    for line, row in rows:
        if any(map(str.strip, row)):
            lines.append(line)
            for index, column in columns.items():
                column.append(row[index] if index < len(row) else "")
    return Cells({index: pa.array(column, pa.string()) for index, column in columns.items()}, np.array(lines, np.int64))


class Frame:
    def __init__(self, frame: pd.DataFrame) -> None:
        index_is_a_column = any(frame.index.names) and not set(frame.index.names) & set(frame)
        self.frame = frame.reset_index() if index_is_a_column else frame
        self.head = [[str(name) for name in self.frame.columns]]

    def cells(self, first: int, width: int, wanted: list[int]) -> Cells:
        def as_text(column: pd.Series) -> Strings:
            if column.dtype.kind == "m":
                column = column.dt.total_seconds()
            text = column.astype(str).where(column.notna(), "").to_numpy(object)
            return pa.array(text, pa.string())

        kept = np.flatnonzero(self.frame.notna().any(axis=1))
        return Cells({index: as_text(self.frame.iloc[kept, index]) for index in wanted}, kept + 1)


def _is_empty(column: Strings) -> Array:
    is_space = pa.compute.utf8_is_space(column).to_numpy()
    return np.asarray(is_space | (pa.compute.binary_length(column).to_numpy() == 0))


class Delimited:
    """Text split at one delimiter: by Arrow where every line is one whole row, and otherwise line by line."""

    def __init__(self, data: bytes | mmap.mmap, delimiter: str) -> None:
        self.data, self.delimiter = data, delimiter
        self.head = [self._split(line) for line in data[: 2**20].decode(errors="ignore").split("\n")[:HEAD]]

    def _split(self, text: str) -> list[str]:
        try:
            return next(csv.reader([text], delimiter=self.delimiter, skipinitialspace=True), [])
        except csv.Error:
            return ["(unreadable)"]

    def cells(self, first: int, width: int, wanted: list[int]) -> Cells:
        start = 0
        for _ in range(first):
            start = self.data.find(b"\n", start) + 1 or len(self.data)
        try:
            return self._by_arrow(start, first, width, wanted)
        except pa.ArrowInvalid:
            return _gather(self._records(self.data[start:].decode().split("\n"), first, width), wanted)

    def _lines_from(self, start: int) -> int:
        """bytes.count, several times as fast."""
        codes = np.frombuffer(self.data, np.uint8)
        return sum(int(np.count_nonzero(codes[at : at + 2**18] == _NEWLINE)) for at in range(start, len(codes), 2**18))

    def _by_arrow(self, start: int, first: int, width: int, wanted: list[int]) -> Cells:
        names = [str(index) for index in wanted]
        table = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(self.data).slice(start)),
            pyarrow.csv.ReadOptions(column_names=[str(index) for index in range(width)], block_size=2**22),
            pyarrow.csv.ParseOptions(delimiter=self.delimiter, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(
                include_columns=names, column_types=dict.fromkeys(names, pa.string()), check_utf8=False
            ),
        )
        is_padded = self.data.find(f'{self.delimiter} "'.encode(), start, start + 2**16) >= 0
        if is_padded or len(table) != self._lines_from(start):
            raise pa.ArrowInvalid("a value spans lines, or is padded before its quotes")
        lines = np.arange(len(table))
        blank = np.flatnonzero(np.all([_is_empty(table[name]) for name in names], axis=0))
        if len(blank):  # such a row is dropped only if the columns that were not read are empty too
            codes = np.frombuffer(self.data, np.uint8, offset=start)
            ends = np.append(start - 1, start + np.flatnonzero(codes == _NEWLINE))
            filler = f' \t\r\n"{self.delimiter}'.encode()
            empty = [row for row in blank if not self.data[ends[row] + 1 : ends[row + 1]].strip(filler)]
            lines = np.delete(lines, empty)
            table = table.take(lines)
        return Cells({index: table[str(index)].combine_chunks() for index in wanted}, lines + first + 1)

    def _records(self, lines: list[str], first: int, width: int) -> Iterator[tuple[int, list[str]]]:
        """A quote that is never closed, as a crash leaves one, spoils its own line and no other."""
        at = 0
        while at < len(lines):
            row, length = self._split(lines[at]), 1
            if lines[at].count('"') % 2:
                ahead = lines[at + 1 : at + _LONGEST_RECORD]
                span = next((n for n, line in enumerate(ahead, 2) if line.count('"') % 2), 0)
                if span and len(joined := self._split("\n".join(lines[at : at + span]))) == width:
                    row, length = joined, span
            yield first + at + 1, row
            at += length


def _mapped(path: Path) -> mmap.mmap | None:
    """A large file of plain lines, to be read where it lies: copying it would take a third of the time."""
    with suppress(OSError, ValueError):
        if _WORTH_MAPPING < path.stat().st_size <= MOST_BYTES:
            with path.open("rb") as file:
                data = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
            if data[-1:] == b"\n" and np.frombuffer(data, np.int8).min() > 0:  # ASCII, with no NUL
                return data
    return None


def _bytes_of(path: Path, name: str) -> bytes:
    try:
        with path.open("rb") as file:
            stream: Any = gzip.GzipFile(fileobj=file) if file.peek(2).startswith(_GZIP) else file
            chunks: list[bytes] = []
            size = 0
            whole = min(os.fstat(file.fileno()).st_size, MOST_BYTES + 1)  # a plain file is one chunk, and is not copied
            while chunk := stream.read(2**24 if chunks else max(whole, 1)):
                chunks.append(chunk)
                if (size := size + len(chunk)) > MOST_BYTES:
                    raise ScenarioError(
                        f"{name}: is over the limit of {MOST_BYTES:,} bytes; split it into several files"
                    )
            return b"".join(chunks)
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise ScenarioError(f"{name}: is a damaged or unfinished gzip file; copy it again") from None
    except OSError as error:
        raise ScenarioError(f"{name}: cannot be read ({error.strerror}); check the path") from None


def _sheets(data: bytes, name: str) -> Iterator[Source]:
    import openpyxl

    def as_text(cell: Any) -> str:
        if isinstance(cell, timedelta):
            return str(cell.total_seconds())
        return "" if cell is None else str(cell)

    sheets, cells = [], 0
    try:
        with warnings.catch_warnings(action="ignore"):
            for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()
                rows: list[list[str]] = []
                sheets.append(rows)
                for row in sheet.iter_rows(values_only=True):
                    rows.append(list(map(as_text, row)))
                    if (cells := cells + len(row) + 1) > _MOST_CELLS:
                        raise ValueError("too large")
    except Exception:  # a damaged workbook fails in as many ways as its zip and XML readers have
        raise ScenarioError(f"{name}: is not a workbook that can be read; unzip it, or save it as CSV") from None
    return map(Rows, sheets)


def _split_each_way(data: bytes | mmap.mmap) -> Iterator[Source]:
    delimiters = [mark for mark in "\t;|" if mark.encode() in data[: 2**16]]
    return (Delimited(data, delimiter) for delimiter in [*delimiters, ","])


def readings(path: Path, name: str) -> Iterator[Source]:
    """The ways to read a file as a table: each sheet of a workbook, or text split at each delimiter that it has."""
    if mapped := _mapped(path):
        return _split_each_way(mapped)
    data = _bytes_of(path, name)
    if not data or data.isspace():
        raise ScenarioError(f"{name}: is empty; check the file")
    if data.startswith(_ZIP):
        return _sheets(data, name)
    if data.startswith(_OLD_EXCEL):
        raise ScenarioError(f"{name}: is an old or a locked Excel workbook; save it as .xlsx or CSV")
    if wide_encoding(data) or not data.isascii():
        data = decode(data).encode()
    data = data.replace(b"\0", b"").rstrip(b"\x1a")
    if b"\n" not in data[: 2**16]:
        data = data.replace(b"\r", b"\n")
    if not data.endswith(b"\n"):
        data += b"\n"
    return _split_each_way(data)
