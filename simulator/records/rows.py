"""The rows of a table of call records: the columns that matter, for the rows that the user's filter keeps."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..basics.errors import first_few, quoted
from ..basics.text import counted
from ..compiled.arrays import Array
from .remarks import Remarks
from .tables.table import Table, are_totals
from .tables.text import Strings, fingerprints, found_in, has_text, matching, mixed, tidy

SHOWN_LINES = 10


@dataclass
class Columns:
    """What the columns of a table are for.

    The roles are start, date, answer, end and duration; `half` for AM or PM beside the start; and `zone`.
    """

    table: Table
    roles: dict[str, int]
    named: frozenset[str]  # the roles that the user gave. The rest come from the layout, or are guessed
    starts_are_ends: bool = False  # the table has no start, so its end has that role, and the duration counts back

    def name(self, role: str) -> str:
        return self.table.names[self.roles[role]]


class Rows:
    """`tables` are alike: they are the one table of a file, or those sheets of a workbook that have one header."""

    def __init__(self, file: str, columns: Columns, tables: list[Table], others: Iterable[int]) -> None:
        self.file = file
        self.columns = columns
        self.table = table = columns.table
        self.sheets = [own.source.sheet for own in tables]
        self.remarks = Remarks()
        self.filters: Mapping[int, Sequence[str]] = {}
        self.label: Strings | None = None
        read = {*columns.roles.values(), *others}
        if table.has_header:  # a total may be labelled in the first column, and a stray comma shows beyond the last
            read |= {0, len(table.names)}
        parts = [own.source.cells(own.first, own.width, sorted(read)) for own in tables]
        self.lines = np.concatenate([part.lines for part in parts])
        self.sheet = np.repeat(np.arange(len(parts), dtype=np.int16), [len(part.lines) for part in parts])
        self._text = {index: _joined([part.columns.pop(index) for part in parts]) for index in read}

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, column: str | int) -> Strings:
        """A column by its name or its place. One that the table lacks is blank."""
        index = self.table.find(column) if isinstance(column, str) else column
        return pa.repeat("", len(self)) if index is None else self._text[index]

    def role(self, role: str) -> Strings:
        return self._text[self.columns.roles[role]]

    def asks_for_values_of(self, column: str) -> bool:
        """Whether the filter keeps certain values of a column, rather than only dropping some."""
        index = self.table.find(column)
        return index is not None and any(not pattern.startswith("!") for pattern in self.filters.get(index, ()))

    def replace(self, role: str, text: Strings) -> None:
        self._text[self.columns.roles[role]] = text

    def forget_all_but(self, needed: Iterable[int]) -> None:
        """Let go of the text that has been read, which is most of the memory in use."""
        self._text = {index: self._text[index] for index in needed}
        pa.default_memory_pool().release_unused()

    def keep(self, rows: Array) -> None:
        if rows.all():
            return
        for index, text in self._text.items():
            self._text[index] = text.filter(rows)
        if self.label is not None:
            self.label = self.label.filter(rows)
        self.lines, self.sheet = self.lines[rows], self.sheet[rows]

    @cached_property
    def place(self) -> str:
        """For a message."""
        is_one_sheet = len(self.sheets) == 1 and self.sheets[0]
        return f"{self.file}, sheet {quoted(self.sheets[0])}" if is_one_sheet else self.file

    def where(self, role: str) -> str:
        return f"{self.place}: column {quoted(self.columns.name(role))}"

    def located(self, rows: Array) -> str:
        """Where the first few of some rows are, as in "line 7, 12"."""
        rows = np.arange(len(self))[rows][: SHOWN_LINES + 1]
        places = [str(line) for line in self.lines[rows]]
        if len(self.sheets) > 1:
            places = [f"{line} of {quoted(self.sheets[n])}" for line, n in zip(places, self.sheet[rows], strict=True)]
        return f"{self.table.source.row_word} {first_few(places, SHOWN_LINES)}"

    def note(self, text: str) -> None:
        self.remarks.notes.append(f"{self.place}: {text}")

    def warn(self, text: str) -> None:
        self.remarks.warnings.append(f"{self.place}: {text}")

    def leave_out(self, rows: Array, why: str) -> None:
        """Drop some rows that are not calls, and say so. `why` follows their number, as in "3 rows of totals"."""
        if rows.any():
            self.note(f"left out {counted(int(rows.sum()), 'row')} {why} ({self.located(rows)}).")
            self.keep(~rows)

    def select(self, filters: Mapping[int, Sequence[str]], by: int | None) -> None:
        """Keep the rows that are records, and that pass the filter."""
        self.filters = filters
        if by is not None:
            self.label = pc.utf8_trim_whitespace(self._text[by])
        passes = np.ones(len(self), bool)
        for index, patterns in filters.items():
            passes &= matching(patterns, pc.utf8_trim_whitespace(self._text[index]))
        for index, text in self._text.items():
            self._text[index] = tidy(text)
        if self.table.has_header:
            passes = passes[self._drop_all_but_records()]
        if filters:
            self.note(f"the filter keeps {passes.sum():,} of {len(self):,} rows.")
            self.keep(passes)
        if self.table.has_header and self.table.source.row_word == "line":
            self._check_widths()
        if len(self.sheets) > 1:
            self._drop_copies()

    def _drop_all_but_records(self) -> Array:
        """Files that were joined end to end repeat their header, and reports end with totals. Returns what is left."""
        index = self.columns.roles["start"]
        headings = [self.table.names[index], *filter(None, self.table.units[index : index + 1])]
        is_heading = np.asarray(pc.is_in(self.role("start"), pa.array(headings, pa.string())))
        self.keep(~is_heading)
        is_total = are_totals(self.role("start"), self._text.values())
        self.leave_out(is_total, "of totals")
        return np.flatnonzero(~is_heading)[~is_total]

    def _check_widths(self) -> None:
        surplus = self._text[len(self.table.names)]
        is_wide = has_text(surplus)
        is_unnamed_column = is_wide.all() and not found_in(surplus, r"^\d+$").all()
        if is_wide.any() and not is_unnamed_column:
            self.warn(
                f"{counted(int(is_wide.sum()), 'row')} with more cells than the header ({self.located(is_wide)}). If a "
                "value such as 1,5 lacks its quotes, then it and those after it are misread."
            )

    def _drop_copies(self) -> None:
        """A workbook may hold its calls twice, as on a sheet for each day and on one for the month."""
        if "date" not in self.columns.roles and found_in(self.role("start"), r"^\d\d?:").all():
            return  # the sheets are different days, and their names give the dates
        keys = mixed(*(fingerprints(self.role(role)) for role in self.columns.roles))
        is_copy = np.zeros(len(self), bool)
        for sheet in range(1, len(self.sheets)):
            own = self.sheet == sheet
            is_known = np.isin(keys[own], keys[self.sheet < sheet])
            shares = [np.isin(keys[self.sheet == other], keys[own]) for other in range(sheet)] if is_known.any() else []
            if any(len(share) and share.mean() > 0.9 for share in (is_known, *shares)):
                is_copy[own] = is_known
        self.leave_out(is_copy, "that an earlier sheet has too")


def _joined(parts: list[Strings]) -> Strings:
    return parts[0] if len(parts) == 1 else pa.chunked_array(parts)
