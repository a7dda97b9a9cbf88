"""Reading call records: from files or a DataFrame to seizures in order.

A file is opened as tables, and each is recognised. Its rows are filtered and timed, and its layout says which of them
are legs of one seizure. The legs of all the files are then merged.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..basics.errors import ScenarioError, first_few, quoted
from ..basics.files import files_of
from ..basics.text import counted
from ..compiled.arrays import Array
from ..model.traffic import Records
from .doubts import has_many_clocks, twins, whole_minutes
from .layouts.layout import Layout, Times
from .merging import Legs, joined, seizures
from .recognising import Found, NotCalls, TotalsByInterval, recognise
from .remarks import Remarks
from .rows import Rows
from .tables.dates import AmbiguousDates, DateOrder
from .tables.opening import readings
from .tables.sources import Frame, Source
from .tables.times import Calendar
from .tables.zones import Zones, zone_named
from .timing import time_rows
from .trunks import Counted, Names, counted_legs

_MOST_LISTED = 12  # trunks


@dataclass
class Calls:
    """Seizures in order of their start, shortest first at a tie. Times are whole microseconds."""

    start: Array  # since 1970 in UTC, or by the file's own clock if its zone is not known
    holding: Array
    wall: Array  # the start by the local clock
    label: Array  # an index into `labels`
    labels: list[str]
    remarks: Remarks
    trunks: dict[str, int] = field(default_factory=dict)  # the seizures of each that the file seems to have
    end_filters: list[str] = field(default_factory=list)  # those of the user's filters that are on one end of a call


def in_call_order(start: Array, holding: Array) -> Array:
    """Rule 4: by start, and the shortest first."""
    order = np.argsort(start, kind="stable")
    rank = np.cumsum(np.diff(start[order], prepend=0) != 0)
    longest = int(holding.max(initial=0)) + 1
    if len(start) * longest >= 2**63:
        return np.lexsort((holding, start))
    return np.asarray(order[np.argsort(rank * longest + holding[order], kind="stable")])  # far sooner than lexsort


class _Reader:
    def __init__(self, options: Records, by: str | None) -> None:
        self.options = options
        self.by = by
        self.named = {role: name for role in ("start", "date", "duration", "end") if (name := getattr(options, role))}
        zones = Zones(zone_named(options.file_timezone, "--file-timezone"), zone_named(options.timezone, "--timezone"))
        self.calendar = Calendar(DateOrder(options.date_order), zones)
        self.remarks = Remarks()
        self.labels = Names()
        self.trunks = Names()
        self.end_filters: list[str] = []
        self.starts_by_workbook: dict[str, list[Array]] = {}
        self.parts: list[Counted] = []
        self.waiting: list[tuple[Layout, Rows]] = []  # for another file to show the order of their dates

    def _recognised(self, tables: list[list[Source]], file: str) -> list[list[Found]]:
        """The tables that hold calls. Sheets that are alike go together, so that all bear on how each is read."""
        alike: dict[tuple[str, ...], list[Found]] = {}
        others: dict[str, NotCalls] = {}
        for sources in tables:
            try:
                found = recognise(sources, self.named, file)
                alike.setdefault((found.layout.name, *found.columns.table.names), []).append(found)
            except NotCalls as error:
                if any(map(any, sources[0].head)):
                    others[sources[0].sheet] = error
        if not alike:
            errors = sorted(others.values(), key=lambda error: (isinstance(error, TotalsByInterval), len(str(error))))
            raise errors[-1] if errors else ScenarioError(f"{file}: is empty; check the file")
        if others:
            sheets = first_few([quoted(sheet) for sheet in others], 10)
            self.remarks.warnings.append(
                f"{file}: these sheets are left out, as they lack the columns of calls: {sheets}."
            )
        return sorted(alike.values(), key=lambda sheets: -sum(found.columns.table.source.size for found in sheets))

    def _rows(self, alike: list[Found], file: str) -> Rows:
        layout, columns = alike[0]
        table = columns.table
        filters = {table.column(name, file, "--where"): own for name, own in self.options.where.items()}
        by = table.column(self.by, file, "--by") if self.by else None
        devices = layout.device_columns(table)
        self.end_filters += [name for name in self.options.where if table.find(name) in devices]
        wanted = [*filters, *devices, *layout.other_columns(table), *([] if by is None else [by])]
        rows = Rows(file, columns, [found.columns.table for found in alike], wanted)
        rows.select(filters, by)
        layout.prepare(rows)
        return rows

    def _count(self, layout: Layout, rows: Rows) -> None:
        if len(rows):
            times = time_rows(rows, layout, self.calendar, self.options)
            if rows.table.source.sheet:
                times = self._without_repeats(rows, times)
            rows.forget_all_but([*layout.device_columns(rows.table), *layout.other_columns(rows.table)])
            times = layout.retime(rows, times)
            if len(rows):
                self.parts.append(counted_legs(rows, times, layout, self.options.trunk, self.labels, self.trunks))
            rows.forget_all_but(())
        self.remarks.add(rows.remarks)

    def _without_repeats(self, rows: Rows, times: Times) -> Times:
        """A sheet with other columns may list some of a larger one's calls again."""
        earlier = self.starts_by_workbook.setdefault(rows.file, [])
        is_repeat = np.isin(times.start, np.concatenate([times.start[:0], *earlier]))
        earlier.append(times.start)
        if not len(rows) or is_repeat.mean() < 0.9:
            return times
        rows.leave_out(is_repeat, "that another sheet has too")
        return Times(*(own[~is_repeat] for own in times))

    def read(self, tables: list[list[Source]], file: str) -> None:
        for alike in self._recognised(tables, file):
            rows = self._rows(alike, file)
            try:
                self._count(alike[0].layout, rows)
            except AmbiguousDates:
                self.waiting.append((alike[0].layout, rows))

    def _trunks_seen(self) -> dict[str, int]:
        legs = [own for part in self.parts for own in part.on_trunks if len(own.start)]
        if not legs:
            return {}
        counts = np.bincount(seizures(joined(legs)).label)
        names = list(self.trunks.numbers)
        return {names[number]: int(counts[number]) for number in np.argsort(-counts, kind="stable") if counts[number]}

    def _nothing_left(self, files: str) -> ScenarioError:
        if self.options.trunk and self.parts:
            known = first_few([quoted(name) for name in self.trunks.numbers], _MOST_LISTED)
            asked = ", ".join(map(quoted, self.options.trunk))
            advice = f"the trunks seem to be {known}" if known else "* in a pattern stands for any text"
            return ScenarioError(f"{files}: no call is on a trunk that matches {asked}; {advice}")
        if self.options.where:
            return ScenarioError(
                f"{files}: no row matches the filter; check its values, in which * stands for any text"
            )
        return ScenarioError(f"{files}: has no calls; check the file")

    def _of_trunks(self, seen: dict[str, int], calls: int) -> Iterator[str]:
        if self.options.trunk:
            names = first_few(list(self.trunks.numbers), _MOST_LISTED)
            for pattern in self.options.trunk:
                if not pattern.startswith("!") and not any(pattern in part.matched for part in self.parts):
                    self.remarks.warnings.append(
                        f"No call is on a trunk that matches {quoted(pattern)}; check that name."
                    )
            yield f"Counted each seizure of these trunks, at either end of a call: {names}."
        elif seen:
            listed = [f"{name} ({counted(count, 'call')})" for name, count in seen.items()]
            yield f"These seem to be the trunks: {first_few(listed, _MOST_LISTED)}."
        if self.end_filters and not self.options.trunk:
            yield "The filter picks calls by one end, so it may count a trunk's calls in one direction only."
        if internal := sum(part.internal for part in self.parts):
            self.remarks.warnings.append(
                f"The figures include internal calls, which hold no trunk: {min(internal, calls):,} of the {calls:,} "
                "seem to be such. To size a trunk, name it with --trunk."
            )

    def _merged(self, files: str) -> Legs:
        parts = [legs for part in self.parts for legs in part.legs if len(legs.start)]
        if not parts:
            raise self._nothing_left(files)
        for part in self.parts:
            part.legs.clear()
        legs = joined(parts)
        del parts
        merged = seizures(legs)
        if extra := len(legs.start) - len(merged.start):
            self.remarks.notes.append(f"{extra:,} rows belong to a call that has another row, and count once with it.")
        return merged

    def calls(self, files: str) -> Calls:
        while self.waiting:
            self._count(*self.waiting.pop(0))
        legs = self._merged(files)
        start, holding, wall, label, has_no_id = *legs[:4], legs.key == 0
        del legs
        doubled = sum(part.doubled for part in self.parts)
        seen = self._trunks_seen()
        remarks = self.remarks
        remarks.notes += self._of_trunks(seen, len(start))
        self.parts.clear()
        order = in_call_order(start, holding)
        start, holding, wall, label = (values[order] for values in (start, holding, wall, label))
        if has_many_clocks(start, wall):
            wall = start + int(np.quantile(wall - start, 0.5, method="lower"))
            remarks.warnings.append(
                "The times are in several zones, and are shown in the commonest. Name the local one with --timezone."
            )
        remarks.warnings += whole_minutes(wall)
        if has_no_id.any():
            remarks.warnings += twins(start[has_no_id[order]], holding[has_no_id[order]], doubled)
        remarks.notes = list(dict.fromkeys(remarks.notes))
        return Calls(start, holding, wall, label, list(self.labels.numbers) or [""], remarks, seen, self.end_filters)


def read_calls(options: Records, folder: Path, *, by: str | None = None, frame: pd.DataFrame | None = None) -> Calls:
    """The seizures in the files of `options`, or in `frame`."""
    reader = _Reader(options, by)
    inputs: Mapping[Any, str] = files_of(options.file, folder) if frame is None else {None: options.file[0]}
    for path, name in inputs.items():
        reader.read(readings(path, name) if frame is None else [[Frame(frame)]], name)
    return reader.calls(", ".join(inputs.values()))
