"""Reading one file of call records: its rows are filtered, and the bad ones skipped and counted."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..basics.errors import ScenarioError, first_few, quoted
from ..compiled.arrays import Array
from ..model.traffic import Records
from .layouts import Layout
from .lengths import lengths_of
from .sources import Frame, Strings
from .times import DAY, Moments, days_of, is_blank, moments_of, tidy
from .zones import on_the_wall, universal, zone_named

LONGEST_CALL = 30  # days
MOST_SKIPPED = 0.1  # of a file's rows; five are always allowed, if they are not most of it
_SHOWN_LINES = 10
_UNIQUE_ID = r"[0-9]{9,}[.,][0-9]+$|^[0-9a-fA-F]{8}-"  # Asterisk's, or a UUID

_FARTHEST = 7e15  # microseconds from 1970: about the year 2190
_ID_COLUMNS = ("uniqueid", "uuid", "pkid")  # Asterisk's, FreeSWITCH's and Cisco's


@dataclass
class Remarks:
    """What the reading has to tell the user."""

    skipped: list[dict[str, Any]] = field(default_factory=list)  # file, cause, count, and the first lines
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


class FileRows(NamedTuple):
    """The good rows of one file. Times are as in `Calls`."""

    start: Array
    holding: Array
    wall: Array
    label: Strings
    channel: Strings  # rows of one call share it; empty where that is not known
    identity: Strings


def _as_regex(pattern: str) -> str:
    """`*` stands for any text, and `?` for any character. All else is spelt by its code, and so stands for itself."""
    wildcards = {"*": ".*", "?": "."}
    return "".join(wildcards.get(character) or f"\\x{{{ord(character):x}}}" for character in pattern.strip())


def _matching(column: Strings, patterns: Sequence[str]) -> Array:
    """Where a cell matches some pattern, and none of those that start with `!`, in any letter case."""
    cells = pc.utf8_trim_whitespace(column)

    def matches(some: list[str]) -> Array:
        return np.asarray(pc.match_substring_regex(cells, f"(?is)^(?:{'|'.join(map(_as_regex, some))})$"))

    barred = [pattern[1:] for pattern in patterns if pattern.startswith("!")]
    kept = matches([pattern for pattern in patterns if not pattern.startswith("!")] or ["*"])
    return kept & ~matches(barred) if barred else kept


class FileReader:
    def __init__(self, file: str, layout: Layout, options: Records, by: str | None, remarks: Remarks) -> None:
        self.file = file
        self.layout = layout
        self.options = options
        self.remarks = remarks
        self.zone = zone_named(options.timezone)
        filters = {layout.column(name, file, "--where"): patterns for name, patterns in options.where.items()}
        self.roles = self._roles(by)
        columns, self.lines = layout.source.cells(layout.first, layout.width, sorted({*self.roles.values(), *filters}))
        self.text = {
            role: pc.utf8_trim_whitespace(columns[index]) if role == "label" else tidy(columns[index])
            for role, index in self.roles.items()
        }
        keep = ~self._repeated_headers()
        if filters:
            rows = keep.sum()
            for index, patterns in filters.items():
                keep &= _matching(columns[index], patterns)
            remarks.notes.append(f"{file}: the filter keeps {keep.sum():,} of {rows:,} rows.")
        self._keep(self._without_internal(keep))

    def _roles(self, by: str | None) -> dict[str, int]:
        """The columns to read: the layout's, the one to split by, and those that tell which rows are of one call."""
        layout = self.layout
        roles = dict(layout.roles)
        if by:
            roles["label"] = layout.column(by, self.file, "--by")
        for name in _ID_COLUMNS:
            if (index := layout.find(name)) is not None:
                roles["identity"] = index
        if layout.find("dstchannel") is not None and (index := layout.find("channel")) is not None:
            roles["channel"] = index
        return roles

    def _repeated_headers(self) -> Array:
        """Files that were joined end to end repeat their header, and Cisco's row of types."""
        headings = [self.layout.names[self.roles["start"]], "INTEGER"] if self.layout.first else []
        return np.asarray(pc.is_in(self.text["start"], pa.array(headings, pa.string())))

    def _without_internal(self, keep: Array) -> Array:
        if "channel" not in self.text:
            return keep
        internal = keep & np.asarray(pc.starts_with(self.text["channel"], "Local/"))
        if count := internal.sum():
            self.remarks.notes.append(
                f"{self.file}: {count:,} rows of internal Local/ channels hold no trunk, and are left out."
            )
        return np.asarray(keep & ~internal)

    def _keep(self, rows: Array) -> None:
        if not rows.all():
            self.text = {role: text.filter(rows) for role, text in self.text.items()}
            self.lines = self.lines[rows]

    def _where(self, role: str) -> str:
        return f"{self.file}: column {quoted(self.layout.names[self.roles[role]])}"

    def _starts(self) -> Moments:
        order = self.options.date_order
        has_date = "date" in self.roles
        is_date_named = has_date and "date" not in self.layout.guessed
        start = moments_of(self.text["start"], order, self._where("start"), has_date=is_date_named)
        if start.is_dated:
            self.roles.pop("date", None)
            return start
        if not has_date:
            raise ScenarioError(f"{self._where('start')}: has times of day but no dates; name their column with --date")
        return Moments(
            start.clock + days_of(self.text["date"], order, self._where("date")), start.offset, is_dated=True
        )

    def _holdings(self, start: Moments, begins: Array) -> Array:
        if "duration" in self.roles:
            holding, notes = lengths_of(self.text["duration"], self.layout.duration_unit)
            self.remarks.notes += notes
            return holding
        end = moments_of(self.text["end"], self.options.date_order, self._where("end"), has_date="date" in self.roles)
        if not end.is_dated:  # on the day of the start, or past midnight on the next
            clock = start.clock // DAY * DAY + end.clock
            clock = np.where(clock < start.clock - DAY / 2, clock + DAY, clock)
            offset = np.where(np.isnan(end.offset), start.offset, end.offset)
            end = Moments(clock, offset, is_dated=True)
        holding = universal(end, self.zone) - begins
        if self.zone:  # an end before its start lies in the second pass of an hour that the clock repeats
            holding = np.where(holding < 0, universal(end, self.zone, later=True) - begins, holding)
        return np.asarray(holding)

    def _causes(self, bad: Array, begins: Array, holding: Array) -> Array:
        """Why each of these rows cannot be used."""
        length = "duration" if "duration" in self.roles else "end"
        blank = {role: is_blank(self.text[role].take(bad)) for role in ("start", "date", length) if role in self.roles}
        faults = {
            "missing start": blank["start"] | blank.get("date", False),
            "unreadable start": ~(abs(begins[bad]) < _FARTHEST),
            f"missing {length}": blank[length],
            f"unreadable {length}": np.isnan(holding[bad]),
            "negative duration": holding[bad] < 0,
        }
        return np.select(list(faults.values()), list(faults), default=f"longer than {LONGEST_CALL} days")

    def _skip(self, begins: Array, holding: Array) -> Array:
        """Count the bad rows by cause. Returns which are good."""
        good: Array = (holding >= 0) & (holding <= LONGEST_CALL * DAY) & (abs(begins) < _FARTHEST)
        bad = np.flatnonzero(~good)
        if not len(bad):
            return good
        causes = self._causes(bad, begins, holding)
        noun = "row" if isinstance(self.layout.source, Frame) else "line"
        counts = []
        for cause in dict.fromkeys(causes.tolist()):
            lines = self.lines[bad[causes == cause]].tolist()
            self.remarks.skipped.append(
                {"file": self.file, "cause": cause, "count": len(lines), "lines": lines[:_SHOWN_LINES]}
            )
            counts.append(f"{len(lines):,} with {cause} ({noun} {first_few(lines, _SHOWN_LINES)})")
        told = "; ".join(counts)
        if len(bad) > min(max(MOST_SKIPPED * len(good), 5), len(good) / 2):
            suspects = "those columns and --date-order" if "unreadable start" in causes else "those columns"
            raise ScenarioError(
                f"{self.file}: {len(bad):,} of {len(good):,} rows cannot be used: {told}. {self._how_read()} "
                f"Check {suspects}, or leave such rows out with --where"
            )
        self.remarks.warnings.append(f"{self.file}: skipped {told}.")
        return good

    def _how_read(self) -> str:
        layout = self.layout
        is_table = layout.kind == "table"
        columns = []
        for role, index in layout.roles.items():
            if role in self.roles:
                guessed = " (guessed)" if is_table and role in layout.guessed else ""
                columns.append(f"{role} from {quoted(layout.names[index])}{guessed}")
        unit = layout.duration_unit if "duration" in self.roles else 1
        units = f" in units of {unit:g} s" if unit != 1 else ""
        return f"Read as {'a table' if is_table else layout.kind}, with {', '.join(columns)}{units}."

    def read(self) -> FileRows:
        start = self._starts()
        begins = universal(start, self.zone)
        holding = self._holdings(start, begins)
        self.remarks.notes.append(f"{self.file}: {self._how_read()}")
        if self.zone and (twice := int((abs(universal(start, self.zone, later=True) - begins) > 0).sum())):
            self.remarks.warnings.append(
                f"{self.file}: {twice:,} calls start in an hour that the clock repeats; its first pass is taken."
            )
        if not self.zone and len(begins) and (start.offset == 0).all():
            self.remarks.notes.append(f"{self.file}: times are in UTC; --timezone gives the local busy hour.")
        good = self._skip(begins, holding)
        wall = on_the_wall(start, begins, self.zone)
        self._keep(good)
        blank = pa.repeat("", len(self.lines))
        label, channel, identity = (self.text.get(role, blank) for role in ("label", "channel", "identity"))
        if "channel" not in self.text and "identity" in self.text:  # the id alone says which rows are of one call
            channel = identity = if_whole(identity)
        begins, holding, wall = (array[good].astype(np.int64) for array in (begins, holding, wall))
        return FileRows(begins, holding, wall, label, channel, identity)


def if_whole(ids: Strings) -> Strings:
    """Unique ids, blank where a spreadsheet has rounded them, as they then tell calls apart no longer."""
    return pc.if_else(pc.match_substring_regex(ids, _UNIQUE_ID), ids, "")
