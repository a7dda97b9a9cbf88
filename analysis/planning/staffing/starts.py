"""When each interval of a forecast starts."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from throwdown.simulator.basics.errors import ScenarioError
from throwdown.simulator.basics.units import show_clock
from throwdown.simulator.records.rows import Rows
from throwdown.simulator.records.tables.dates import AmbiguousDates, DateOrder
from throwdown.simulator.records.tables.text import has_text
from throwdown.simulator.records.tables.times import SECOND, Calendar, days_of, moments_of

from ...formulas.arrays import Array
from .cells import refuse
from .forecast import DAY, HOUR, Naming

_CLOCK = r"\d\d?(?:[:.h]\d\d){0,2}(?: ?[ap]\.?m\.?)?"
_SPAN = re.compile(rf"(?i)(?P<date>.*[ T])??(?P<start>{_CLOCK}) ?(?:[-–—]|to|bis|à) ?(?P<end>{_CLOCK})(?: ?(?:uhr|h))?")
_WEEKDAYS = (
    "mon lun",
    "tue die di mar",
    "wed mit mi mer mié",
    "thu don do jeu jue",
    "fri fre fr ven vie",
    "sat sam sa sáb",
    "sun son so dim dom",
)
_WEEKDAY = {name: day for day, names in enumerate(_WEEKDAYS) for name in names.split()} | {"mo": 0}


class Starts(NamedTuple):
    """In seconds."""

    clock: Array
    offset: Array  # from UTC, or NaN
    length: Array  # where the cell gives a span, or NaN
    naming: Naming


def _with_minutes(time: str) -> str:
    return re.sub(r"^(\d\d?)(?![\d:.h])", r"\1:00", re.sub(r"^(\d\d?)(\d\d)$", r"\1:\2", time))


def _split_span(cell: str, has_offsets: bool) -> tuple[str, str]:
    """The start and the end of such as "10:00-10:30". The end is "" where there is only a start."""
    span = (
        None if has_offsets else _SPAN.fullmatch(re.sub(r"^(\d\d)(\d\d) ?- ?(\d\d)(\d\d)$", r"\1:\2-\3:\4", cell[:100]))
    )
    if not span:
        return cell, ""
    start, end = _with_minutes(span["start"]), _with_minutes(span["end"])
    if (half := re.search(r"(?i)[ap](?=\.?m)", end)) and not re.search(r"(?i)m", start):  # as in 11:30-12:00 PM
        turns = end.startswith("12") and not start.startswith("12")
        start += " pm" if (half[0].lower() == "p") != turns else " am"
    return (span["date"] or "") + start, end


def _as_clock_times(cells: list[str]) -> list[str]:
    """Plain numbers as times of day: a spreadsheet's shares of a day, hours, or such as 830."""
    if not all(re.fullmatch(r"\d{1,4}([.,]\d+)?", cell) for cell in cells):
        return cells
    numbers = np.array([float(cell.replace(",", ".")) for cell in cells])
    if all(re.fullmatch(r"\d\d?[.,][0-5][05]", cell) for cell in cells) and numbers.max() > 1:
        return [re.sub("[.,]", ":", cell) for cell in cells]
    if numbers.max() <= 24:
        minutes = np.rint(numbers * (1440 if numbers.max() <= 1 and (numbers % 1).any() else 60))
    elif numbers.max() > 100 and not (numbers % 5).any() and (numbers % 100 < 60).all():
        minutes = numbers // 100 * 60 + numbers % 100
    else:
        return [""] * len(cells)
    return [f"{int(minute) // 60}:{int(minute) % 60:02}" for minute in minutes]


def _as_numbered_intervals(rows: Rows, cells: list[str], step: float | None) -> list[str]:
    """Cells that count 1, 2, 3... say nothing of the length of an interval, unless they count the hours of a day."""
    if not all(re.fullmatch(r"\d{1,3}", cell) for cell in cells):
        return cells
    numbers = sorted(set(map(int, cells)))
    is_of_hours = re.search(r"(?i)hour|stunde|heure|hora", rows.columns.name("start")) or len(numbers) == 24
    if numbers[0] > 1 or numbers[-1] > 1.2 * len(numbers) or (is_of_hours and step in (None, HOUR)):
        return cells
    if not step:
        raise ScenarioError(f"{rows.where('start')}: numbers the intervals; give their length with --step, as 30min")
    rows.note("the intervals are numbered, and the first is taken to start at 00:00.")
    return [show_clock(start) if (start := (int(cell) - numbers[0]) * step) < DAY else "" for cell in cells]


def _in_the_order_written(rows: Rows, clock: Array, days: Array) -> Array:
    """Seconds from each row's own midnight, where a day's rows run on from 12:30 to 1:00, or from 23:30 to 00:00."""
    clock = clock.copy()
    has_dates = "date" in rows.columns.roles
    for day in np.unique(days):
        own = np.flatnonzero(days == day)
        rises = np.diff(clock[own])
        if len(own) < 3 or np.count_nonzero(rises <= 0) != 1:
            continue
        step, later = np.median(rises[rises > 0]), own[rises.argmin() + 1 :]
        if rises.min() == step - DAY / 2 and clock[own].min() == HOUR and clock[own].max() < 13 * HOUR:
            clock[later] += DAY / 2
            rows.note("times after 12:00 that have no AM or PM are taken as the afternoon.")
        elif (
            rises.min() == step - DAY
            and has_dates
            and (len(own) * step < DAY or not has_text(rows.role("date"))[later[0]])
        ):
            clock[later] += DAY
            rows.note("times that run on past midnight are taken to be on the next day.")
    return clock


def _weekday(text: str) -> float:
    word = re.fullmatch(r"([^\W\d]{2,10})\.?,?", text.strip().lower())
    return _WEEKDAY.get(word[1][:3], np.nan) if word else np.nan


def _dated(read: Callable[[Calendar], Array], order: str | None, rows: Rows) -> Array:
    """A forecast's days follow one another, so of the orders of day and month that fit, the closest is meant."""
    try:
        return read(Calendar(DateOrder(order)))
    except AmbiguousDates:
        readings = {way: read(Calendar(DateOrder(way))) for way in ("dmy", "mdy")}
    spans = {way: np.ptp(np.nan_to_num(clock)) for way, clock in readings.items()}
    best = min(spans, key=lambda way: spans[way])
    first = "day" if best == "dmy" else "month"
    (rows.warn if len(set(spans.values())) == 1 else rows.note)(
        f"dates are read with the {first} first. If that is wrong, give --date-order."
    )
    return readings[best]


def _days(rows: Rows, order: str | None) -> tuple[Array, Naming]:
    """The midnight of each row, from a column or from the names of the sheets."""
    has_column = "date" in rows.columns.roles
    cells = rows.role("date").to_pylist() if has_column else [rows.sheets[sheet] for sheet in rows.sheet]
    for row in range(1, len(cells)):  # a day's name may stand only on its first row
        cells[row] = cells[row] or cells[row - 1]
    weekdays = np.array([_weekday(cell) for cell in cells])
    if not np.isnan(weekdays).any() and (has_column or len(rows.sheets) > 1):
        return weekdays * DAY, "weekday"
    days = _dated(lambda calendar: days_of(pa.array(cells), calendar.order, rows.place), order, rows) / SECOND
    if not np.isnan(days).any():
        return days, "date"
    if has_column and len(set(cells)) > 1:
        refuse(rows, "date", np.isnan(days), "is not a date; write it as 2026-03-16, or as a day of the week")
    return np.zeros(len(rows)), "time"


def starts_of(rows: Rows, order: str | None, step: float | None) -> Starts:
    cells = _as_numbered_intervals(rows, rows.role("start").to_pylist(), step)
    has_offsets = all(
        re.fullmatch(r"\d{4}-\d\d-\d\d(T[\d:.]+| \d\d:\d\d:[\d.]+)[+-]\d\d:?\d\d", cell) for cell in cells
    )
    starts, ends = map(list, zip(*(_split_span(cell, has_offsets) for cell in cells), strict=True))
    weekdays = np.array([_weekday(cell.split(" ")[0]) for cell in starts])
    is_by_weekday = not np.isnan(weekdays).any() and all(re.fullmatch(rf"(?i)\S+ {_CLOCK}", cell) for cell in starts)
    text = pa.array(_as_clock_times([cell.split(" ", 1)[1] for cell in starts] if is_by_weekday else starts))
    clock = _dated(lambda calendar: moments_of(text, calendar, rows.where("start")).clock, order, rows) / SECOND
    refuse(rows, "start", np.isnan(clock), "is not a time of day; write it as 08:30 or 08:30-09:00")
    moments = moments_of(text, Calendar(DateOrder(order or "dmy")), rows.where("start"))
    length = (moments_of(pa.array(ends), Calendar(), rows.where("start")).clock / SECOND - clock) % DAY
    naming: Naming
    if moments.is_dated:
        days, naming = np.zeros(len(rows)), "date"
    elif is_by_weekday:
        days, naming = weekdays * DAY, "weekday"
    else:
        days, naming = _days(rows, order)
    if not moments.is_dated:
        clock = _in_the_order_written(rows, clock, days)
    return Starts(np.rint(clock + days), moments.offset / SECOND, np.rint(length), naming)
