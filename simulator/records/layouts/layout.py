"""What a layout must say: how it is recognised, and how its rows become seizures."""

import re
from collections.abc import Iterable
from typing import ClassVar, NamedTuple

import numpy as np
import pyarrow.compute as pc

from ...compiled.arrays import Array
from ..rows import Rows
from ..tables.table import Table
from ..tables.text import Strings, distinct, fingerprints, found_in

_UNIQUE_ID = r"[0-9]{9,}[.,][0-9]+$|^[0-9a-fA-F]{8}-"  # Asterisk's, or a UUID


class TimeColumns(NamedTuple):
    """A layout's names for the columns of times. Any that it leaves blank is guessed."""

    start: str = ""
    date: str = ""
    answer: str = ""
    end: str = ""
    duration: str = ""


class Times(NamedTuple):
    """Of each row, in microseconds."""

    start: Array  # since 1970 in UTC, or by the file's own clock if its zone is not known
    holding: Array
    wall: Array  # the start by the local clock


class Link(NamedTuple):
    """How rows join up. Each field has a value for every row, in which 0 stands for "not known".

    Rows with one key and one identity are one seizure. Rows with one key and different identities are not. Where an
    identity is not known, rows with one key are one seizure if they overlap, or are less than `gap` seconds apart.
    """

    key: Array
    identity: Array
    gap: Array


def linked(key: Array, identity: Array | None = None, gap: Array | int = 0) -> Link:
    if identity is None:
        identity = np.zeros(len(key), np.uint64)
    return Link(key, identity, np.broadcast_to(np.asarray(gap, np.int16), len(key)))


def always_linked(key: Array) -> Link:
    """Rows with one key are one seizure, however far apart."""
    return linked(key, key)


def whole_ids(ids: Strings) -> Array:
    """Fingerprints of unique ids. One that a spreadsheet has rounded tells calls apart no longer, and gets 0."""
    return fingerprints(pc.if_else(found_in(ids, _UNIQUE_ID), ids, ""))


class End(NamedTuple):
    """One end of the call in each row."""

    device: Strings  # what `--trunk` is matched against
    link: Link
    side: str = ""  # ends on one side name the same seizure, as do a trunk's column and its carrier's


class Layout:
    """A subclass sets what it needs, and cites its maker's account of the file."""

    name: ClassVar[str]
    marks: ClassVar[tuple[str, ...]] = ()  # a header with all of these names is of this layout
    times: ClassVar[TimeColumns] = TimeColumns()
    duration_unit: ClassVar[str | None] = None  # if the maker fixes it
    date_order: ClassVar[str | None] = None
    is_utc: ClassVar[bool] = False
    holds_to_the_end: ClassVar[bool] = False  # its duration leaves out the ringing, so that its end must be used
    devices: ClassVar[tuple[str, ...]] = ()  # the columns that name what is at each end of a call
    reads: ClassVar[tuple[str, ...]] = ()  # the other columns that it needs
    phones: ClassVar[str] = ""  # a regex for the groups of devices that are not trunks
    without_trunks: ClassVar[str] = "keep the calls of one trunk with --where"  # the advice, where no column names one

    def fields(self, row: list[str]) -> list[str] | None:
        """The names of the cells, if this is one of the layout's rows in a file with no header."""
        return None

    def knows(self, table: Table) -> bool:
        return bool(self.marks) and table.has(*self.marks)

    def device_columns(self, table: Table) -> list[int]:
        return present(table, self.devices)

    def other_columns(self, table: Table) -> list[int]:
        return present(table, self.reads)

    def prepare(self, rows: Rows) -> None:
        """Drop or mend rows, before their times are read."""

    def retime(self, rows: Rows, times: Times) -> Times:
        """When each row held its line, if that is not simply from its start for its length."""
        return times

    def calls(self, rows: Rows, times: Times) -> tuple[Link, Array | None]:
        """How rows join into calls, and which of them count. None stands for all."""
        return linked(np.zeros(len(rows), np.uint64)), None

    def ends(self, rows: Rows, times: Times) -> list[End]:
        """The ends of the calls, for counting the seizures of a trunk."""
        return []

    def groups(self, devices: Strings) -> tuple[list[str], Array]:
        """Patterns for the trunks or phones that these devices belong to, and the place of each device among them."""
        return distinct(devices)

    def are_trunks(self, groups: list[str], table: Table) -> list[bool]:
        return [bool(group) and not (self.phones and re.match(self.phones, group)) for group in groups]


def present(table: Table, names: Iterable[str]) -> list[int]:
    return [index for name in names if (index := table.find(name)) is not None]
