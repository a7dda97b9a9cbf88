"""Text split at a delimiter, a block of lines at a time, so that only the wanted columns are ever held whole.

Each block is read in the quickest way that is safe for it. Arrow takes one in which every line is a whole row of the
usual width. Where rows differ in width or span lines, they are first padded to one width. A block with a stray quote
is read line by line, so that the quote spoils its own row and no other.
"""

import csv
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import cached_property
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ...compiled.arrays import Array
from .sources import CLOCK, HEAD, Cells, gather
from .text import THREADS, Strings, has_text

_NEWLINE, _RETURN, _QUOTE = b'\n\r"'
_MOST_PADDING = 4  # times the size of a block


class _Irregular(ValueError):
    """A block needs a slower way of reading."""


def count_of(byte: int, codes: Array) -> int:
    """bytes.count, several times as fast."""
    return sum(int(np.count_nonzero(codes[at : at + 2**18] == byte)) for at in range(0, len(codes), 2**18))


def _split(text: str, delimiter: str, *, strict: bool = False) -> list[str] | None:
    try:
        return next(csv.reader([text], delimiter=delimiter, skipinitialspace=True, strict=strict), [])
    except csv.Error:
        return None


def _spanning(lines: list[str], at: int, delimiter: str) -> tuple[list[str], int] | None:
    """The row that starts at this line and has line breaks in a quoted cell, and its number of lines.

    A quote that was never closed, as a crash leaves one, must not swallow the rows that follow it.
    """
    last = next((later for later in range(at + 1, len(lines)) if lines[later].count('"') % 2), None)
    if last is None or not (row := _split("\n".join(lines[at : last + 1]), delimiter, strict=True)):
        return None
    inner = lines[at + 1 : last]
    like_rows = sum(line.count(delimiter) >= len(row) - 1 and bool(CLOCK.search(line)) for line in inner)
    return None if like_rows > len(inner) / 2 else (row, last + 1 - at)


def _line_by_line(lines: list[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each row, with the line that it starts on, from 0."""
    at = 0
    while at < len(lines):
        is_open = lines[at].count('"') % 2 and _split(lines[at], delimiter, strict=True) is None
        if is_open and (spanning := _spanning(lines, at, delimiter)):
            row, length = spanning
        else:
            split = _split(lines[at], delimiter)
            row, length = ["(unreadable)"] if split is None else split, 1
        yield at, row
        at += length


def _is_empty(column: Strings) -> Array:
    return np.asarray(np.asarray(pc.utf8_is_space(column)) | ~has_text(column))


class _Block:
    """Whole lines of a file, which are numbered from 0."""

    def __init__(self, data: bytes, delimiter: str, wanted: list[int]) -> None:
        self.data = data
        self.codes = np.frombuffer(data, np.uint8)
        self.lines = count_of(_NEWLINE, self.codes)
        self.delimiter = delimiter
        self.wanted = wanted

    @cached_property
    def newlines(self) -> Array:
        return np.flatnonzero(self.codes == _NEWLINE)

    def read(self, width: int) -> Cells:
        has_spaces_before_quotes = self.data.find(f'{self.delimiter} "'.encode(), 0, 2**16) >= 0
        if not has_spaces_before_quotes:
            with suppress(_Irregular):
                return self._by_arrow(self.codes, width, np.arange(self.lines))
        with suppress(_Irregular):
            return self._padded(width)
        return gather(_line_by_line(self.data.decode().split("\n"), self.delimiter), self.wanted)

    def _by_arrow(self, codes: Array, width: int, last_lines: Array) -> Cells:
        """`last_lines` are those on which the rows are known to end."""
        names = [str(index) for index in self.wanted if index < width] or ["0"]
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(pa.py_buffer(codes)),
                pyarrow.csv.ReadOptions(
                    column_names=[str(index) for index in range(width)], block_size=len(codes) + 1, use_threads=False
                ),
                pyarrow.csv.ParseOptions(
                    delimiter=self.delimiter, ignore_empty_lines=False, newlines_in_values=len(last_lines) < self.lines
                ),
                pyarrow.csv.ConvertOptions(
                    include_columns=names, column_types=dict.fromkeys(names, pa.string()), check_utf8=False
                ),
            )
        except pa.ArrowInvalid:
            raise _Irregular from None
        if len(table) != len(last_lines):
            raise _Irregular
        lines = np.append(0, last_lines[:-1] + 1)
        if empty := self._empty_rows([table[name] for name in names], last_lines):
            kept = np.delete(np.arange(len(table)), empty)
            table, lines = table.take(kept), lines[kept]
        blank = pa.repeat("", len(table))
        return Cells({index: table[str(index)] if index < width else blank for index in self.wanted}, lines)

    def _empty_rows(self, columns: list[Strings], last_lines: Array) -> list[int]:
        """A row is empty only if the columns that were not read are empty too."""
        rows = np.arange(len(last_lines))
        for column in columns:
            if not len(rows := rows[_is_empty(column if len(rows) == len(last_lines) else column.take(rows))]):
                return []
        ends = self.newlines[last_lines]
        starts = np.append(0, ends + 1)
        filler = f' \t\r\n"{self.delimiter}'.encode()
        return [row for row in rows.tolist() if not self.data[starts[row] : ends[row]].strip(filler)]

    def _within_quotes(self) -> Array:
        """Which bytes are quoted, provided that every quote opens a cell, closes one, or is doubled."""
        is_quote = self.codes == _QUOTE
        quotes = np.flatnonzero(is_quote)
        may_adjoin = np.zeros(256, bool)
        may_adjoin[[ord(self.delimiter), _NEWLINE, _RETURN, _QUOTE]] = True
        before_opening, after_closing = self.codes[quotes[::2] - 1], self.codes[quotes[1::2] + 1]
        if len(quotes) % 2 or not (may_adjoin[before_opening].all() and may_adjoin[after_closing].all()):
            raise _Irregular
        return np.logical_xor.accumulate(is_quote) if len(quotes) else is_quote

    def _padded(self, usual_width: int) -> Cells:
        is_quoted = self._within_quotes()
        delimiters = np.flatnonzero(self.codes == ord(self.delimiter))
        ends_a_row = ~is_quoted[self.newlines]
        in_each_line = np.diff(np.searchsorted(delimiters, self.newlines), prepend=0)
        is_inner = ~ends_a_row[1:] & ~ends_a_row[:-1]
        if (in_each_line[1:][is_inner] >= usual_width - 1).any():  # these may be rows, between two stray quotes
            raise _Irregular
        ends = self.newlines[ends_a_row]
        widths = np.diff(np.searchsorted(delimiters[~is_quoted[delimiters]], ends), prepend=0) + 1
        lacking = widths.max() - widths
        if lacking.sum() > _MOST_PADDING * len(self.codes):
            raise _Irregular
        places = np.repeat(ends - (self.codes[ends - 1] == _RETURN), lacking)
        codes = np.insert(self.codes, places, ord(self.delimiter)) if len(places) else self.codes
        return self._by_arrow(codes, int(widths.max()), np.flatnonzero(ends_a_row))


def _after_lines(blocks: Iterable[bytes], count: int) -> Iterator[bytes]:
    for block in blocks:
        start = 0
        while count and start < len(block):
            start = block.index(b"\n", start) + 1
            count -= 1
        if start < len(block):
            yield block[start:]


class Delimited:
    """`blocks` gives the text afresh, in UTF-8, cut between rows. `opening` is the first part of it."""

    sheet = ""
    size = 0
    row_word = "line"

    def __init__(self, blocks: Callable[[], Iterator[bytes]], opening: list[str], delimiter: str) -> None:
        self.blocks = blocks
        self.delimiter = delimiter
        rows = list(islice(_line_by_line(opening, delimiter), HEAD + 2))
        self.head = [row for _, row in rows[:HEAD]]
        self.first_lines = [line for line, _ in rows] + [len(opening)]

    def _read_each(self, skipped: int, width: int, wanted: list[int]) -> Iterator[tuple[Cells, int]]:
        """The cells and the number of lines of each block. Only a few blocks are in memory at once."""

        def read(data: bytes) -> tuple[Cells, int]:
            block = _Block(data, self.delimiter, wanted)
            return block.read(width), block.lines

        with ThreadPoolExecutor(THREADS) as threads:
            pending: deque[Future[tuple[Cells, int]]] = deque()
            for data in _after_lines(self.blocks(), skipped):
                pending.append(threads.submit(read, data))
                if len(pending) > THREADS:
                    yield pending.popleft().result()
            yield from (block.result() for block in pending)

    def cells(self, first: int, width: int, wanted: list[int]) -> Cells:
        done = self.first_lines[first]
        pieces = {index: list[Strings]() for index in wanted}
        lines = [np.zeros(0, np.int64)]
        for cells, count in self._read_each(done, width, wanted):
            for index, column in cells.columns.items():
                pieces[index] += column.chunks if isinstance(column, pa.ChunkedArray) else [column]
            lines.append(cells.lines + done + 1)
            done += count
        return Cells({index: pa.chunked_array(pieces[index], pa.string()) for index in wanted}, np.concatenate(lines))
