"""The cells of a forecast: when each interval starts, its counts, and its handle time."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from throwdown.simulator.basics.errors import ScenarioError, quoted
from throwdown.simulator.basics.units import show_duration
from throwdown.simulator.records.rows import Rows
from throwdown.simulator.records.tables.dates import AmbiguousDates, DateOrder
from throwdown.simulator.records.tables.lengths import Lengths, Spelling
from throwdown.simulator.records.tables.text import found_in, is_blank
from throwdown.simulator.records.tables.times import SECOND, Calendar, days_of, moments_of

from ...formulas.arrays import Array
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
_SHORTEST, _LONGEST = 15, 2 * HOUR  # seconds: the usual handle time of a centre lies between them


class Starts(NamedTuple):
    """In seconds."""

    clock: Array
    offset: Array  # from UTC, or NaN
    length: Array  # where the cell gives a span, or NaN
    naming: Naming


def refuse(rows: Rows, role: str, is_bad: Array, problem: str) -> None:
    """Name the first rows at fault, if there are any. `problem` follows the text of the first."""
    if is_bad.any():
        cell = rows.role(role)[int(is_bad.argmax())].as_py()
        raise ScenarioError(
            f"{rows.where(role)}, {rows.located(is_bad)}: {quoted(cell) if cell else 'an empty cell'} {problem}"
        )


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
    rows.note(f"dates are read with the {first} first. If that is wrong, give --date-order.")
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


def starts_of(rows: Rows, order: str | None) -> Starts:
    cells = rows.role("start").to_pylist()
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
    return Starts(np.rint(clock + days), moments.offset / SECOND, np.rint(length), naming)


def _thousands_or_decimals(rows: Rows, role: str, thousands: Array, decimals: Array) -> Array:
    """Of cells such as 1,250: the reading that is more like the others, or else the one that suits the file."""
    is_open = thousands != decimals
    mark = rows.role(role)[int(is_open.argmax())].as_py()[-4]
    others = decimals[~is_open & (decimals > 0)]
    if len(others):
        has_thousands = np.median(decimals[is_open]) * 1000**0.5 < np.median(others)
    else:
        has_thousands = (mark == ",") != (getattr(rows.table.source, "delimiter", ",") == ";")
    (rows.note if len(others) else rows.warn)(
        f'in column {quoted(rows.columns.name(role))}, "{mark}" is read as '
        + ("parting thousands." if has_thousands else "a decimal mark.")
    )
    return thousands if has_thousands else decimals


def counts_of(rows: Rows, role: str) -> Array:
    """A column of numbers, in which a blank is NaN."""
    text = rows.role(role)
    column = Lengths(text)
    readings = [column.read(spelling) / SECOND for spelling in column.spellings() if spelling.unit == "s"]
    is_given = ~is_blank(text)
    refuse(
        rows,
        role,
        is_given & (np.isnan(readings[0]) | found_in(text, r"[:a-df-zA-DF-Z]")),
        "is not a number; correct it",
    )
    refuse(rows, role, readings[0] < 0, "is negative; give 0 or more")
    counts = readings[0] if len(readings) == 1 else _thousands_or_decimals(rows, role, *map(np.nan_to_num, readings))
    return np.where(is_given, counts, np.nan)


def _spelling(column: Lengths, unit: str | None, fraction: float, has_calls: Array) -> Spelling:
    def typical(spelling: Spelling) -> float:
        return float(np.median(np.nan_to_num(column.read(spelling)[has_calls]))) / SECOND

    spelling = column.usual(unit or "s", fraction)
    if column.lacks_seconds and typical(spelling) >= HOUR and unit not in ("h", "h:mm"):
        return column.usual("m:ss")  # a spreadsheet took 3:05 for hours and minutes
    if not unit and column.has_numbers and 0 < typical(spelling) < _LONGEST / DAY:
        return column.usual("d")  # a spreadsheet's times, without their format
    return spelling


def holding_of(rows: Rows, role: str, unit: str | None, has_calls: Array) -> Array:
    """Seconds. Where there are no calls the cell may hold anything, such as a spreadsheet's #DIV/0!."""
    heading = rows.table.headings[rows.columns.roles[role]]
    stated = unit or heading.unit
    column = Lengths(pc.if_else(has_calls, rows.role(role), ""))
    spelling = _spelling(column, stated, heading.fraction, has_calls)
    seconds = np.round(column.read(spelling) / SECOND, 3 if spelling.unit in ("s", "ms") else 1)
    is_whole = role == "holding"
    refuse(
        rows,
        role,
        has_calls & ~(seconds > 0 if is_whole else seconds >= 0),
        "is not a handle time, and the interval has calls; write it as 185 or 3:05, or give one for all with --aht",
    )
    rows.note(f"{quoted(rows.columns.name(role))} is read {column.describe(spelling)}.")
    typical = float(np.median(seconds[has_calls]))
    if not (_SHORTEST if is_whole or role == "holding talk" else 0) <= typical <= _LONGEST:
        doubt = f"read {column.describe(spelling)}, the usual handle time is {show_duration(typical)}"
        if not stated:
            raise ScenarioError(
                f"{rows.where(role)}: {doubt}; give its unit with --duration-unit s, ms, min, m:ss or h:mm"
            )
        rows.warn(f"{doubt}. Check that it is the mean of one call, and its unit.")
    return np.where(has_calls, seconds, np.nan)
