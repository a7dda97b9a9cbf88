"""From the rows of a forecast, in any order, to an unbroken run of intervals."""

from typing import NamedTuple

import numpy as np

from throwdown.simulator.basics.errors import ScenarioError
from throwdown.simulator.basics.units import show_duration

from ...formulas.arrays import Array
from .forecast import DAY, HOUR, NIGHT, Forecast, Naming, name_of

_WEEK = 7 * DAY
_LONGEST_SPAN = 3 * 366 * DAY
_SHORTEST_STEP, _LONGEST_STEP = 60, 4 * HOUR


class Listed(NamedTuple):
    """Each is [row]. Times are in seconds."""

    file: Array
    row: Array  # as in "line 7"
    clock: Array
    offset: Array  # from UTC, or NaN
    length: Array  # of its span, or NaN
    calls: Array
    holding: Array
    agents: Array  # or NaN

    def taken(self, rows: Array) -> "Listed":
        return Listed(*(column[rows] for column in self))

    @property
    def time(self) -> Array:
        """It runs on evenly when the clocks change, if the file says enough."""
        return np.asarray(self.clock if np.isnan(self.offset).any() else self.clock - self.offset)

    def error(self, row: int, problem: str) -> ScenarioError:
        return ScenarioError(f"{self.file[row]}, {self.row[row]}: {problem}")


def _check_repeats(rows: Listed, naming: Naming) -> None:
    for row in np.flatnonzero(np.diff(rows.time) == 0)[:1].tolist():
        other = rows.row[row] if rows.file[row] == rows.file[row + 1] else f"{rows.file[row]}, {rows.row[row]}"
        remedy = "keep one, or pick one queue's rows with --where"
        if naming == "time":
            remedy += ". If they are of different days, add a column of dates"
        elif _is_when_clocks_change(rows.clock[row], naming):
            remedy = "if the clocks go back then, keep the busier of each pair"
        raise rows.error(row + 1, f"repeats the interval {name_of(rows.clock[row], naming)} of {other}; {remedy}")


def _is_when_clocks_change(clock: float, naming: Naming) -> bool:
    """Early on a Sunday in spring or autumn."""
    month = int(np.datetime64(int(clock), "s").astype("datetime64[M]").astype(int)) % 12 + 1
    is_sunday = (clock // DAY + 3) % 7 == 6  # 1970 began on a Thursday
    return naming == "date" and is_sunday and month in (3, 4, 9, 10, 11) and HOUR <= clock % DAY < 4 * HOUR


def _step(rows: Listed, given: float | None) -> int:
    lengths = np.ceil(rows.length / 300) * 300 if (rows.length % 300 >= 240).all() else rows.length  # as 10:00-10:29
    gaps = np.diff(rows.time) if np.isnan(lengths).any() else lengths
    if not len(gaps) and not given:
        raise rows.error(0, "is the only interval, so its length is not known; give --step, as 30min")
    sizes, counts = np.unique(gaps, return_counts=True)
    step = round(given or sizes[counts.argmax()])
    for row in np.flatnonzero(abs(lengths - step) > 0)[:1].tolist():
        raise rows.error(
            row, f"spans {show_duration(lengths[row])}, not {show_duration(step)}; make all the intervals equal"
        )
    if not _SHORTEST_STEP <= step <= _LONGEST_STEP:
        raise rows.error(0, f"starts intervals of {show_duration(step)}; a plan needs them from 1 min to 4 h long")
    phases, counts = np.unique(rows.time % step, return_counts=True)
    for row in np.flatnonzero(rows.time % step != phases[counts.argmax()])[:1].tolist():
        raise rows.error(row, f"does not fit the others' intervals of {show_duration(step)}; correct its time")
    return step


def _from_its_opening(rows: Listed, step: int, naming: Naming) -> Listed:
    """One day's times that run through midnight, as a night shift's do, start after their longest gap."""
    gaps = np.diff(rows.clock)
    round_the_clock = rows.clock[0] + DAY - rows.clock[-1]
    if naming != "time" or round_the_clock != step or gaps.max(initial=0) - step < NIGHT:
        return rows
    first = int(gaps.argmax()) + 1
    later = rows._replace(clock=rows.clock + DAY * (np.arange(len(rows.clock)) < first))
    return later.taken(np.argsort(later.clock))


def _is_a_night(rows: Listed, row: int, step: int, naming: Naming) -> bool:
    """Whether the lines may be closed from the end of one row to the start of the next."""
    closes, opens = rows.clock[row] + step, rows.clock[row + 1]
    if opens - closes < NIGHT:
        return False
    if rows.clock[row] // DAY != opens // DAY:
        return True
    # A centre that works by night closes within a date, and is open at the midnights on both sides.
    midnight = opens // DAY * DAY
    period = _WEEK if naming == "weekday" else np.inf
    return naming != "time" and bool(np.isin([midnight, (midnight + DAY - step) % period], rows.clock).all())


def _without_gaps(rows: Listed, step: int, naming: Naming, notes: list[str]) -> Array:
    """The place of each row among all the intervals."""
    time = rows.time.copy()
    for row in np.flatnonzero(np.diff(rows.time) > step).tolist():
        closes, missing = rows.clock[row] + step, rows.time[row + 1] - rows.time[row] - step
        if missing == HOUR and closes % HOUR == 0 and _is_when_clocks_change(closes, naming):
            notes.append(f"The hour from {name_of(closes, naming)} is left out, as the clocks go forward then.")
            time[row + 1 :] -= HOUR
        elif not _is_a_night(rows, row, step, naming):
            which = (
                f"interval {name_of(closes, naming)} is"
                if missing == step
                else f"{missing / step:.0f} intervals from {name_of(closes, naming)} are"
            )
            raise rows.error(
                row + 1,
                f"the {which} missing before this row; add a row for each, with 0 calls if the lines are closed",
            )
    if time[-1] - time[0] > _LONGEST_SPAN:
        row = int(np.diff(time).argmax())
        raise rows.error(row + (row >= len(time) / 2), "is years away from the other rows; check its date")
    return np.asarray((time - time[0]) // step, int)


def forecast_of(rows: Listed, naming: Naming, given_step: float | None, *, is_by_end: bool = False) -> Forecast:
    """`is_by_end` says that the times are those at which the intervals end."""
    rows = rows.taken(np.argsort(rows.time, kind="stable"))
    _check_repeats(rows, naming)
    step = _step(rows, given_step)
    if is_by_end:
        clock = rows.clock - step
        rows = rows._replace(clock=clock % DAY if naming == "time" else clock)
        rows = rows.taken(np.argsort(rows.time, kind="stable"))
    rows = _from_its_opening(rows, step, naming)
    notes: list[str] = []
    places = _without_gaps(rows, step, naming, notes)
    everywhere = np.arange(places[-1] + 1)
    before = np.searchsorted(places, everywhere, "right") - 1

    def spread(values: Array, otherwise: float) -> Array:
        return np.where(places[before] == everywhere, values[before], otherwise)

    return Forecast(
        step=step,
        naming=naming,
        starts=rows.clock[before] + (everywhere - places[before]) * step,
        calls=spread(rows.calls, 0),
        holding=spread(rows.holding, np.nan),
        is_listed=places[before] == everywhere,
        agents=None if np.isnan(rows.agents).all() else spread(np.nan_to_num(rows.agents), 0).astype(int),
        notes=notes,
    )
