"""Reading call records: filter the rows, skip and count the bad ones, and make one call of each call's rows."""

import glob
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..basics.errors import ScenarioError, quoted
from ..compiled.arrays import Array
from ..model.traffic import Records
from .layouts import Layout, find_layout
from .sources import Frame, Strings, readings
from .times import DAY, SECOND, Moments, days_of, is_blank, lengths_of, moments_of, tidy
from .zones import on_the_wall, universal, zone_named

LONGEST_CALL = 30  # days
MOST_SKIPPED = 0.1  # of a file's rows; five are always allowed, if they are not most of it
_SHOWN_LINES = 10
_UNIQUE_ID = r"[0-9]{9,}[.,][0-9]+$|^[0-9a-fA-F]{8}-"  # Asterisk's, or a UUID


@dataclass
class Calls:
    """Calls in order of their start, shortest first at a tie. Times are whole microseconds."""

    start: Array  # since 1970 in UTC, or by the file's own clock if its zone is not known
    holding: Array
    wall: Array  # the start by the local clock
    label: Array  # an index into `labels`
    labels: list[str]
    skipped: list[dict[str, Any]] = field(default_factory=list)  # file, cause, count, and the first lines
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


class _Part(NamedTuple):
    start: Array
    holding: Array
    wall: Array
    label: Strings
    channel: Strings  # rows of one call share it; empty where that is not known
    identity: Strings


def _matching(column: Strings, patterns: Sequence[str]) -> Array:
    """Where a cell matches some pattern, and none of those that start with `!`, in any letter case.

    `*` stands for any text, and `?` for any character.
    """
    cells, wild = pc.utf8_trim_whitespace(column), {"*": ".*", "?": "."}

    def matches(some: list[str]) -> Array:
        choices = ("".join(wild.get(c) or f"\\x{{{ord(c):x}}}" for c in pattern.strip()) for pattern in some)
        return np.asarray(pc.match_substring_regex(cells, f"(?is)^(?:{'|'.join(choices)})$"))

    barred = [pattern[1:] for pattern in patterns if pattern.startswith("!")]
    kept = matches([pattern for pattern in patterns if not pattern.startswith("!")] or ["*"])
    return kept & ~matches(barred) if barred else kept


class _FileReader:
    def __init__(self, file: str, layout: Layout, options: Records, by: str | None, calls: Calls) -> None:
        self.file, self.layout, self.options, self.calls = file, layout, options, calls
        self.zone = zone_named(options.timezone)
        filters = {layout.column(name, file, "--where"): patterns for name, patterns in options.where.items()}
        self.roles = layout.roles | ({"label": layout.column(by, file, "--by")} if by else {})
        keys = {"uniqueid": "identity", "uuid": "identity", "pkid": "identity"}
        keys |= {"channel": "channel"} if layout.find("dstchannel") is not None else {}
        self.roles |= {role: index for name, role in keys.items() if (index := layout.find(name)) is not None}
        columns, self.lines = layout.source.cells(layout.first, layout.width, sorted({*self.roles.values(), *filters}))
        self.text = {
            role: tidy(columns[index]) if role != "label" else pc.utf8_trim_whitespace(columns[index])
            for role, index in self.roles.items()
        }
        # Files that were joined end to end repeat their header.
        start = self.text["start"]
        keep = ~np.asarray(
            pc.is_in(
                start, pa.array([layout.names[self.roles["start"]], "INTEGER"][: 2 * (layout.first > 0)], pa.string())
            )
        )
        rows = int(keep.sum())
        for index, patterns in filters.items():
            keep &= _matching(columns[index], patterns)
        if filters:
            calls.notes.append(f"{file}: the filter keeps {keep.sum():,} of {rows:,} rows.")
        if (
            "channel" in self.text
            and (internal := keep & np.asarray(pc.starts_with(self.text["channel"], "Local/"))).any()
        ):
            calls.notes.append(
                f"{file}: {internal.sum():,} rows of internal Local/ channels hold no trunk, and are left out."
            )
            keep &= ~internal
        self._keep(keep)

    def _keep(self, rows: Array) -> None:
        if not rows.all():
            self.text, self.lines = {role: text.filter(rows) for role, text in self.text.items()}, self.lines[rows]

    def _where(self, role: str) -> str:
        return f"{self.file}: column {quoted(self.layout.names[self.roles[role]])}"

    def _starts(self) -> Moments:
        order, has_date = self.options.date_order, "date" in self.roles
        start = moments_of(
            self.text["start"], order, self._where("start"), has_date=has_date and "date" not in self.layout.guessed
        )
        if start.is_dated:
            self.roles.pop("date", None)
            return start
        if not has_date:
            raise ScenarioError(f"{self._where('start')}: has times of day but no dates; name their column with --date")
        return Moments(start.clock + days_of(self.text["date"], order, self._where("date")), start.offset, True)

    def _holdings(self, start: Moments, begins: Array) -> Array:
        if "duration" in self.roles:
            holding, notes = lengths_of(self.text["duration"], self.layout.duration_unit)
            self.calls.notes += notes
            return holding
        end = moments_of(self.text["end"], self.options.date_order, self._where("end"), has_date="date" in self.roles)
        if not end.is_dated:  # on the day of the start, or past midnight on the next
            clock = start.clock // DAY * DAY + end.clock
            end = Moments(
                clock + DAY * (clock < start.clock - DAY / 2),
                np.where(np.isnan(end.offset), start.offset, end.offset),
                True,
            )
        holding = universal(end, self.zone) - begins
        return np.where(holding < 0, universal(end, self.zone, later=True) - begins, holding) if self.zone else holding

    def _skip(self, begins: Array, holding: Array) -> Array:
        """Count the bad rows by cause. Returns which are good."""
        good = (holding >= 0) & (holding <= LONGEST_CALL * DAY) & (abs(begins) < 7e15)
        if not len(bad := np.flatnonzero(~good)):
            return np.asarray(good)
        length = "duration" if "duration" in self.roles else "end"
        no_start, no_length = ~(abs(begins[bad]) < 7e15), np.isnan(holding[bad])
        blank = {role: is_blank(self.text[role].take(bad)) for role in ("start", "date", length) if role in self.roles}
        causes = np.select(
            [blank["start"] | blank.get("date", False), no_start, blank[length], no_length, holding[bad] < 0],
            ["missing start", "unreadable start", f"missing {length}", f"unreadable {length}", "negative duration"],
            f"longer than {LONGEST_CALL} days",
        )
        noun, told = "row" if isinstance(self.layout.source, Frame) else "line", []
        for cause in dict.fromkeys(causes.tolist()):
            lines = self.lines[bad[causes == cause]]
            self.calls.skipped.append(
                {"file": self.file, "cause": cause, "count": len(lines), "lines": lines[:_SHOWN_LINES].tolist()}
            )
            told.append(
                f"{len(lines):,} with {cause} ({noun} "
                f"{', '.join(map(str, lines[:_SHOWN_LINES]))}{', ...' * (len(lines) > _SHOWN_LINES)})"
            )
        if len(bad) > min(max(MOST_SKIPPED * len(good), 5), len(good) / 2):
            raise ScenarioError(
                f"{self.file}: {len(bad):,} of {len(good):,} rows cannot be used: {'; '.join(told)}. {self._told()} "
                f"Check those columns{' and --date-order' * ('unreadable start' in causes)}, or leave such rows out "
                f"with --where"
            )
        self.calls.warnings.append(f"{self.file}: skipped {'; '.join(told)}.")
        return np.asarray(good)

    def _told(self) -> str:
        layout = self.layout
        roles = [
            f"{role} from "
            f"{quoted(layout.names[index])}{' (guessed)' * (role in layout.guessed and layout.kind == 'table')}"
            for role, index in layout.roles.items()
            if role in self.roles
        ]
        unit = layout.duration_unit if "duration" in self.roles else 1
        kind, units = "a table" if layout.kind == "table" else layout.kind, f" in units of {unit:g} s" * (unit != 1)
        return f"Read as {kind}, with {', '.join(roles)}{units}."

    def read(self) -> _Part:
        start = self._starts()
        begins = universal(start, self.zone)
        holding = self._holdings(start, begins)
        self.calls.notes.append(f"{self.file}: {self._told()}")
        if self.zone and (twice := int((abs(universal(start, self.zone, later=True) - begins) > 0).sum())):
            self.calls.warnings.append(
                f"{self.file}: {twice:,} calls start in an hour that the clock repeats; its first pass is taken."
            )
        if not self.zone and len(begins) and (start.offset == 0).all():
            self.calls.notes.append(f"{self.file}: times are in UTC; --timezone gives the local busy hour.")
        good = self._skip(begins, holding)
        wall = on_the_wall(start, begins, self.zone)
        self._keep(good)
        blank = pa.repeat("", len(self.lines))
        label, channel, identity = (self.text.get(role, blank) for role in ("label", "channel", "identity"))
        if "channel" not in self.text and "identity" in self.text:
            identity = _if_whole(identity)
        channel = channel if "channel" in self.text else identity
        begins, holding, wall = (array[good].astype(np.int64) for array in (begins, holding, wall))
        return _Part(begins, holding, wall, label, channel, identity)


def _if_whole(ids: Strings) -> Strings:
    """Unique ids, blank where a spreadsheet has rounded them, as they then tell calls apart no longer."""
    return pc.if_else(pc.match_substring_regex(ids, _UNIQUE_ID), ids, "")


def _codes(columns: Iterable[Strings]) -> tuple[Array, Strings]:
    encoded = pc.dictionary_encode(pa.chunked_array(columns).cast(pa.large_string()).combine_chunks())
    return np.asarray(encoded.indices), encoded.dictionary


def _endings(text: Strings) -> Array:
    """The last eight bytes of each value, as a number: 0 for a blank. Channels and ids differ in how they end."""
    _, offsets, data = text.buffers()
    ends = np.frombuffer(offsets, np.int32, len(text) + 1, 4 * text.offset)
    padded = np.concatenate([np.zeros(8, np.uint8), np.frombuffer(data or b"", np.uint8)])
    words = np.ndarray((len(padded) - 7,), "<u8", padded, strides=(1,))[ends[1:]]
    return np.asarray(words >> (8 * (8 - np.minimum(np.diff(ends), 8))).astype(np.uint64))


def _merge_rows(parts: list[_Part], start: Array, holding: Array) -> Array:
    """Stretch each call's first row over its others, which are returned.

    Rows are of one call if they share a channel and a unique id. Without an id they must overlap too, as the name
    of a channel is used again.
    """
    endings = np.concatenate([_endings(part.channel) for part in parts if len(part.channel)])
    ordered = np.sort(endings[endings > 0], kind="stable")
    if not len(rows := np.flatnonzero(np.isin(endings, ordered[1:][ordered[1:] == ordered[:-1]]))):
        return rows
    channels, identities = (
        pa.chunked_array([getattr(part, name) for part in parts]).take(rows) for name in ("channel", "identity")
    )
    channel, (identity, ids) = _codes(channels.chunks)[0], _codes(_if_whole(identities).chunks)
    order = np.lexsort((start[rows], identity, channel))
    rows, channel, identity = rows[order], channel[order], identity[order]
    is_new = np.append(True, (np.diff(channel) != 0) | (np.diff(identity) != 0))
    begin, end = start[rows], start[rows] + holding[rows]
    reach = pd.Series(end).groupby(np.cumsum(is_new)).cummax().to_numpy()
    is_new[1:] |= np.asarray(pc.equal(ids, ""))[identity[1:]] & (begin[1:] >= reach[:-1]) & (begin[1:] > begin[:-1])
    firsts = np.flatnonzero(is_new)
    holding[rows[firsts]] = np.maximum.reduceat(end, firsts) - begin[firsts]
    return np.asarray(rows[~is_new])


def in_call_order(start: Array, holding: Array) -> Array:
    """Rule 4: by start, and the shortest first."""
    order = np.argsort(start, kind="stable")
    ties = np.diff(start[order]) == 0
    tied = np.flatnonzero(np.append(ties, False) | np.append(False, ties))
    order[tied] = order[tied][np.lexsort((holding[order[tied]], start[order[tied]]))]
    return order


def files_of(names: Iterable[str], folder: Path) -> dict[Path, str]:
    """Each file once, with its name for messages. Wildcards are expanded here, as not every shell does it."""
    files: dict[Path, str] = {}
    for name in names:
        if "\0" in name:
            raise ScenarioError(f"{quoted(name)}: is not a file name; check it")
        name = os.path.expanduser(name)
        matches = [] if os.path.exists(folder / name) else sorted(glob.glob(name, root_dir=folder))
        for match in matches or [name]:
            files.setdefault(Path(os.path.realpath(folder / match)), match)
    return files


def read_calls(options: Records, folder: Path, *, by: str | None = None, frame: pd.DataFrame | None = None) -> Calls:
    """The calls in the files of `options`, or in `frame`."""
    named = {role: name for role in ("start", "date", "duration", "end") if (name := getattr(options, role))}
    if "duration" in named and "end" in named:
        raise ScenarioError(f"{options.file[0]}: give --duration or --end, not both")
    calls = Calls(np.zeros(0), np.zeros(0), np.zeros(0), np.zeros(0), [])
    inputs: Mapping[Any, str] = files_of(options.file, folder) if frame is None else {None: options.file[0]}
    parts = []
    for path, file in inputs.items():
        layout = find_layout(readings(path, file) if frame is None else [Frame(frame)], named, file)
        parts.append(_FileReader(file, layout, options, by, calls).read())
    start, holding, wall = (np.concatenate([part[index] for part in parts]) for index in range(3))
    if not len(start):
        remedy = (
            "no row matches the filter; check --where, in which * stands for any text"
            if options.where
            else "has no calls; check the file"
        )
        raise ScenarioError(f"{', '.join(inputs.values())}: {remedy}")
    label, labels = _codes(part.label for part in parts) if by else (np.zeros(len(start), np.int32), pa.array([""]))
    if len(extra := _merge_rows(parts, start, holding)):
        calls.notes.append(f"{len(extra):,} rows belong to a call that has another row, and count once with it.")
        start, holding, wall, label = (np.delete(array, extra) for array in (start, holding, wall, label))
    if len(start) >= 4 and not (wall % (60 * SECOND)).any():
        calls.warnings.append(
            "Every call starts on a whole minute, as if a spreadsheet had cut the seconds. That bunches the calls, and "
            "overstates the peak and the trunks by replay. Use the original file if you can."
        )
    if 0 < holding.mean() < SECOND:
        calls.warnings.append(
            "Calls last under a second on average. If the durations are in minutes or in a spreadsheet's days, name "
            "the "
            'unit in the header, as in "duration (min)" or "duration (days)".'
        )
    order = in_call_order(start, holding)
    calls.start, calls.holding, calls.wall, calls.label = (array[order] for array in (start, holding, wall, label))
    calls.labels, calls.notes = labels.to_pylist(), list(dict.fromkeys(calls.notes))
    return calls
