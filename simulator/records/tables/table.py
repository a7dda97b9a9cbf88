"""A table within a source: where its header is, what its columns are called, and which of its rows are totals."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...basics.errors import ScenarioError, quoted, suggest
from ...compiled.arrays import Array
from .headings import Heading, is_unit, plain_name, read_heading
from .sources import CLOCK, Source
from .text import Strings, found_in

_SQL_TYPE = re.compile(r"(?i)INTEGER|VARCHAR\(\d+\)")
_TOTAL = r"(?i)\b((sub-?)?tota(l|ls|le|al|ux)|sum|summe|gesamt\w*|average|avg|mean|mittelwert)\b"


@dataclass
class Table:
    source: Source
    names: list[str]
    first: int  # the first row of data, in the source's head
    width: int  # of most rows
    has_header: bool = False
    units: list[str] = field(default_factory=list)  # the row under the header, if it gives units or types

    @cached_property
    def _plain_names(self) -> list[str]:
        return [plain_name(name) for name in self.names]

    @cached_property
    def headings(self) -> list[Heading]:
        under = dict(enumerate(self.units))
        headings = []
        for index, name in enumerate(self.names):
            heading = read_heading(name)
            if is_unit(under.get(index, "")):
                heading = read_heading(f"{name} ({under[index]})")._replace(stem=heading.stem)
            headings.append(heading)
        return headings

    def has(self, *names: str) -> bool:
        return all(plain_name(name) in self._plain_names for name in names)

    def find(self, name: str) -> int | None:
        """The column with this name, in any letter case, or with this number."""
        if name.strip() and name.strip() in self.names:
            return self.names.index(name.strip())
        ends_in_operator = name.strip().endswith(("!", "<", ">", "~"))  # `duration>` must not pass for `duration`
        if plain_name(name) and self.has(name) and not ends_in_operator:
            return self._plain_names.index(plain_name(name))
        if re.fullmatch("[0-9]{1,4}", name) and 0 < int(name) <= len(self.names):
            return int(name) - 1
        return None

    def column(self, name: str, file: str, option: str) -> int:
        if (index := self.find(name)) is None:
            raise ScenarioError(f"{file}: {option}: no column {quoted(name)}; {suggest(name, self.names, 'columns')}")
        return index

    def guess(self, stems: str, taken: Iterable[int] = ()) -> int | None:
        """The first column, not yet taken, that has the likeliest of these names."""
        free = {
            heading.stem: index for index, heading in reversed(list(enumerate(self.headings))) if index not in taken
        }
        return next((free[stem] for stem in stems.split() if stem in free), None)

    def sample(self, index: int) -> list[str]:
        """A column's cells in the first rows."""
        rows = [row for row in self.source.head[self.first :] if any(row)]
        return [row[index].strip() if index < len(row) else "" for row in rows]


def _unbracketed(cell: str) -> str:
    """A heading may have a time in brackets, as "Start (UTC+01:00)" does."""
    return re.sub(r"[(\[].*[)\]]|(?i:^[a-z ]+(utc|gmt)[+-]\d\d:\d\d)", "", cell[:200]).strip()


def is_header(row: list[str]) -> bool:
    return sum(bool(cell.strip()) for cell in row) > 1 and not any(CLOCK.search(_unbracketed(cell)) for cell in row)


def _gives_units(row: list[str]) -> bool:
    if row and _SQL_TYPE.fullmatch(row[0].strip()):  # as Cisco writes
        return True
    return any(map(is_unit, row)) and not any(re.search(r"\d", cell) for cell in row)


def under_header(source: Source, index: int) -> Table:
    """The table whose header is this row of the source's head."""
    names = [" ".join(cell.split()) for cell in source.head[index]]
    rows = source.head[index + 1 :]
    units = rows[0] if rows and _gives_units(rows[0]) else []
    widths = [len(row) for row in rows if len(row) >= len(names)]
    commonest = max(set(widths), key=widths.count, default=len(names))
    return Table(source, names, index + (2 if units else 1), commonest, has_header=True, units=units)


def numbered(source: Source, index: int) -> Table:
    """The table with no header that starts at this row. Its columns go by their numbers."""
    width = len(source.head[index])
    return Table(source, [str(number) for number in range(1, width + 1)], index, width)


def are_totals(time: Strings, labels: Iterable[Strings]) -> Array:
    """Which rows are totals: those with no time of day, and a word such as "Total" there or in another column."""
    is_total = np.zeros(len(time), bool)
    timeless = np.flatnonzero(~found_in(time, r"\d:\d\d|^[\d.,]+$"))
    for text in (time, *labels):
        is_total[timeless] |= found_in(text.take(timeless), _TOTAL)
    return is_total
