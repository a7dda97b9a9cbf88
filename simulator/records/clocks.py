"""When each row starts and ends, through the changes of the clock."""

from datetime import tzinfo
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..basics.errors import ScenarioError
from ..basics.text import counted
from ..compiled.arrays import Array
from .rows import Rows
from .tables.times import DAY, HOUR, MINUTE, Calendar, Moments, days_of, moments_of, offsets_of
from .tables.zones import on_the_wall, universal

_MONTHS_OF_CHANGE = (3, 4, 9, 10, 11)  # clocks change in the small hours of a Sunday in one of these


class Passes(NamedTuple):
    """Times in UTC. The two differ only in an hour that the clock repeats."""

    first: Array
    second: Array


def _passes(moments: Moments, zone: tzinfo | None) -> Passes:
    first = universal(moments.clock, moments.offset, zone)
    return Passes(first, universal(moments.clock, moments.offset, zone, later=True) if zone else first)


def _may_be_a_change(clock: Array) -> Array:
    times = pd.DatetimeIndex(np.clip(clock, 0, 7e15).astype(np.int64).view("datetime64[us]"))
    return np.asarray((times.day_of_week == 6) & times.month.isin(_MONTHS_OF_CHANGE) & (times.hour < 4))


def _steps_back(times: Array) -> Array:
    """The rows at which times that run forwards go back by over a minute."""
    return np.flatnonzero(np.diff(times) < -MINUTE) + 1


class Clocks:
    def __init__(self, rows: Rows, calendar: Calendar, is_utc: bool) -> None:
        self.rows = rows
        self.calendar = calendar
        self.zone = calendar.zones.bare
        self.is_utc = is_utc
        self.is_dated_by_sheet = False
        self.start = self._starts()
        self.passes = _passes(self.start, self.zone)
        self.begins = self.passes.first.copy() if self.zone else self.passes.first
        self.is_undecided = self.passes.second > self.passes.first

    def _moments(self, role: str, has_date: bool) -> Moments:
        rows = self.rows
        text = rows.role(role)
        if role == "start" and "half" in rows.columns.roles:
            text = pc.binary_join_element_wise(text, rows.role("half"), " ")
        moments = moments_of(text, self.calendar, rows.where(role), has_date=has_date)
        if self.calendar.zones.of_file or (stated := self._stated_offsets(role)) is None:
            return moments
        return moments._replace(offset=np.where(np.isnan(moments.offset), stated, moments.offset))

    def _stated_offsets(self, role: str) -> Array | None:
        """From UTC, if a column of zones, a heading or the layout gives them."""
        columns, zones = self.rows.columns, self.calendar.zones
        if "zone" in columns.roles:
            names = self.rows.role("zone")
        else:
            headings = [
                columns.table.headings[columns.roles[own]] for own in (role, "start", "date") if own in columns.roles
            ]
            name = next((heading.zone for heading in headings if heading.zone), "UTC" if self.is_utc else "")
            if not name or zones.is_local(name):  # "EST" in a heading stands for that zone in summer too
                return None
            names = pa.array([name])
        try:
            return offsets_of(names, zones)
        except ValueError as error:
            raise ScenarioError(f"{self.rows.where(role)}: {error}") from None

    def _days(self) -> Array | None:
        """The midnight of each row: from a column of dates, or else from the name of its sheet."""
        rows = self.rows
        if "date" in rows.columns.roles:
            return days_of(rows.role("date"), self.calendar.order, rows.where("date"))
        days = days_of(pa.array(rows.sheets), self.calendar.order, f"{rows.file}: the names of the sheets")
        self.is_dated_by_sheet = not np.isnan(days).any()
        return days[rows.sheet] if self.is_dated_by_sheet else None

    def _starts(self) -> Moments:
        columns = self.rows.columns
        has_date = "date" in columns.named
        if "date" in columns.roles:  # a guessed "day" may count the days of a simulation
            has_date |= any(len(cell) > 4 for cell in columns.table.sample(columns.roles["date"]))
        start = self._moments("start", has_date)
        if start.is_dated:
            columns.roles.pop("date", None)
            return start
        if (days := self._days()) is None:
            raise ScenarioError(
                f"{self.rows.where('start')}: has times of day but no dates; name their column with --date, or add one"
            )
        return start._replace(clock=start.clock + days, is_dated=True)

    def until(self, role: str) -> Array:
        """Microseconds from each start to the time in another column. It is NaN where that is not set."""
        later = self._moments(role, "date" in self.rows.columns.roles or self.is_dated_by_sheet)
        if not later.is_dated:
            later = self._on_the_day_of_the_start(later)
        if not self.zone:
            return np.asarray(universal(later.clock, later.offset, None) - self.begins)
        ends = _passes(later, self.zone)
        # Of the passes through an hour that the clock repeats, take those that give the shortest call.
        starts_late = self.is_undecided & (ends.first == ends.second) & (ends.first >= self.passes.second)
        ends_late = (ends.first < self.begins) & (ends.second > ends.first)
        self.begins[starts_late] = self.passes.second[starts_late]
        self.is_undecided &= ~(starts_late | ends_late)
        return np.asarray(np.where(ends_late, ends.second, ends.first) - self.begins)

    def _on_the_day_of_the_start(self, later: Moments) -> Moments:
        """Or past midnight on the next. A time of 0:00:00 that would make the longest call of all was never set."""
        start = self.start.clock
        clock = start // DAY * DAY + later.clock
        clock = np.where(clock < start - DAY / 2, clock + DAY, clock)
        is_midnight = later.clock == 0
        longest = np.nanmax((clock - start)[~is_midnight], initial=10 * MINUTE)
        clock[is_midnight & ((clock - start > longest) | (clock < start))] = np.nan
        return Moments(clock, np.where(np.isnan(later.offset), self.start.offset, later.offset), is_dated=True)

    def _second_pass_by_order(self, holding: Array) -> None:
        """A file in order of its starts, or of its ends, shows where the clock went back."""
        clock = self.start.clock
        usable = np.flatnonzero(np.isfinite(clock + holding))
        for rows in (usable, usable[::-1]):
            for length in (np.zeros(len(clock)), holding):
                if len(_steps_back((clock + length)[rows])) > 2 + len(rows) / 1000:
                    continue
                within = rows[self.is_undecided[rows] & ((clock % HOUR + length)[rows] < HOUR)]
                for day in np.unique(clock[within] // DAY):
                    own = within[clock[within] // DAY == day]
                    if len(steps := _steps_back((clock + length)[own])) == 1:
                        late = own[steps[0] :]
                        self.begins[late] = self.passes.second[late]
                        self.is_undecided[own] = False

    def _check_the_zone(self, zone: tzinfo) -> None:
        rows = self.rows
        if count := int(self.is_undecided.sum()):
            rows.warn(f"{counted(count, 'call')} in an hour that the clock repeats; its first pass is taken.")
        is_bare = np.isnan(self.start.offset) & (abs(self.start.clock) < 2e15)
        if (skipped := is_bare & (on_the_wall(self.begins, zone) != self.start.clock)).any():
            rows.warn(
                f"{zone} has no such times as those of {counted(int(skipped.sum()), 'call')}, since its clocks skip "
                f"that hour ({rows.located(skipped)}). They are taken as an hour later. If the file is in another "
                "zone, such as UTC, name that with --file-timezone."
            )

    def _check_for_a_change(self, holding: Array) -> None:
        """With no zone, look for the marks that a change of the clock leaves."""
        clock = self.start.clock
        may_have_gained = (holding > HOUR) & (holding < 2 * HOUR) & ("duration" not in self.rows.columns.roles)
        suspects = np.flatnonzero(may_have_gained | ((holding < 0) & (holding > -HOUR))).tolist()
        for order in (clock, clock + holding):
            jumps = np.flatnonzero(np.diff(order) < -30 * MINUTE) + 1
            if len(jumps) <= 2 and len(clock) > 20:
                suspects += list(jumps)
        if suspects and _may_be_a_change(np.nan_to_num(clock[suspects])).any():
            self.rows.warn(
                "the clock seems to have changed during these records, which misplaces or mistimes some calls. Name "
                "its zone with --timezone."
            )

    def finish(self, holding: Array) -> tuple[Array, Array]:
        """The starts, in UTC and by the local clock."""
        if self.zone:
            if self.is_undecided.any():
                self._second_pass_by_order(holding)
            self._check_the_zone(self.zone)
        elif np.isnan(self.start.offset).all():
            self._check_for_a_change(holding)
        shown = self.calendar.zones.shown
        wall = on_the_wall(self.begins, shown) if shown else self.start.clock
        if self.rows.columns.starts_are_ends:
            return self.begins - np.nan_to_num(holding), wall - np.nan_to_num(holding)
        return self.begins, wall

    def describe(self) -> str:
        zones = self.calendar.zones
        offsets = self.start.offset[~np.isnan(self.start.clock)]
        if np.isnan(offsets).all():
            written = f"in {self.zone}" if self.zone else "taken as they stand, in no zone"
        else:
            written = "in UTC" if (offsets == 0).all() else "in the zones that the file gives"
        if zones.shown and written != f"in {zones.shown}":
            return f"Times are {written}, and are shown in {zones.shown}."
        if written == "in UTC" and not zones.shown:
            return "Times are in UTC; --timezone gives the local busy hour."
        return f"Times are {written}."
