"""Columns of text as moments, in whole microseconds. Each distinct text is read once."""

import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..basics.errors import ScenarioError
from ..compiled.arrays import Array
from .dates import SPREADSHEET_DAYS, read_dates
from .sources import Strings

SECOND = 1_000_000
DAY = 86_400 * SECOND
_ISO = r"^(19|20)\d\d-\d\d-\d\d[ T]\d\d:\d\d(:\d\d(\.\d{1,6})?)?$"
_NUMBER = r"^[0-9]{1,19}([.,][0-9]+)?$"
_DATE_AND_TIME = r"(?i)^(?P<date>.*?)(?:[ t,_]+|^)(?P<time>\d\d?(?::\d\d(?:[:. +\-zap].*)?|(?:\.\d\d){1,2}))$"
_TIME = re.compile(
    r"""(?P<hour>\d{1,2}) [:.] (?P<minute>\d\d) (?: [:.] (?P<second>\d\d(?:[.,]\d+)?) )?
        \s* (?: (?P<half>[ap]) \.? [ ]? m \.? )?
        \s* (?P<utc>z|utc|gmt)?
        \s* (?: (?P<sign>[+-]) (?P<offset_hours>\d\d?) :? (?P<offset_minutes>\d\d)? )?""",
    re.IGNORECASE | re.VERBOSE,
)
_DATE_ALONE = r"^\d{1,4}[-/.]\d\d?[-/.]\d{2,4}$"
# A time that is one number is told apart by its size.
_COMPACT_STAMPS = (1.9e13, 2.2e13)  # YYYYMMDDhhmmss, from the year 1900 to 2200
_EARLIEST_EPOCH = 1e8  # seconds since 1970: the year 1973
_EPOCH_UNITS = ((1e10, 1e6), (1e13, 1e3), (1e16, 1.0), (math.inf, 1e-3))  # below each size, microseconds in the unit
_MOST_DAYS = 3000  # that a file of a spreadsheet's day numbers spans
_BLANKS = ("", "null", "none", "nan", "nat", "n/a", "na", "-", "\\n", "0000-00-00 00:00:00", "1970-01-01 00:00:00")


class Moments(NamedTuple):
    """Floats hold whole microseconds exactly until the year 2255. NaN is a value that could not be read."""

    clock: Array  # as a clock on the wall shows it: since 1970, or since midnight if not `is_dated`
    offset: Array  # from UTC, where the text says
    is_dated: bool


def tidy(text: Strings) -> Strings:
    """Without the spaces, and the marks that keep a spreadsheet from reading a cell as a number."""
    return pc.utf8_trim(text, " \t\r\xa0\u202f'\"=")


def is_blank(text: Strings) -> Array:
    return np.asarray(pc.is_in(pc.utf8_lower(text), pa.array(_BLANKS)))


def distinct(text: Strings) -> tuple[list[str], Array]:
    encoded = pc.dictionary_encode(pc.fill_null(text, ""))
    return encoded.dictionary.to_pylist(), np.asarray(encoded.indices)


def _each(text: Strings, read: Callable[[str], Any]) -> Array:
    values, indices = distinct(text)
    return np.array([read(value) for value in values], float)[indices]


def _offset_of(time: re.Match[str]) -> float:
    if time["sign"]:
        minutes = int(time["offset_hours"]) * 60 + int(time["offset_minutes"] or 0)
        return (minutes if time["sign"] == "+" else -minutes) * 60 * SECOND
    return 0 if time["utc"] else np.nan


def _time_of_day(text: str) -> tuple[float, float]:
    """Microseconds since midnight, and the offset from UTC."""
    unreadable = np.nan, np.nan
    if not (time := _TIME.fullmatch(text)):
        return unreadable
    hour, minute = int(time["hour"]), int(time["minute"])
    second = float((time["second"] or "0").replace(",", "."))
    if time["half"]:
        if hour > 12:
            return unreadable
        hour = hour % 12 + (12 if time["half"].lower() == "p" else 0)
    is_end_of_day = (hour, minute, second) == (24, 0, 0)
    if (hour > 23 and not is_end_of_day) or minute > 59 or second >= 61:
        return unreadable
    return round((hour * 3600 + minute * 60 + second) * SECOND), _offset_of(time)


def days_of(text: Strings, order: str | None, where: str) -> Array:
    """A column of dates, as the microseconds of their midnights. A time after the date is ignored."""
    values, indices = distinct(text)
    dates = [re.sub(r"[ T]\d+:\d.*", "", value[:80]) for value in values]
    return read_dates(dates, np.bincount(indices, minlength=len(values)), order, where)[indices] * DAY


def _are_spreadsheet_days(value: Array) -> bool:
    first, last = SPREADSHEET_DAYS
    return bool(first < value.min() and value.max() < min(last, value.min() + _MOST_DAYS) and (value % 1).any())


def _numbers(text: Strings, has_date: bool) -> Moments:
    """Times since 1970 in seconds or finer, YYYYMMDDhhmmss, a spreadsheet's days, or seconds from any origin."""
    value = np.asarray(pc.cast(pc.replace_substring(text, ",", "."), pa.float64()))
    typical = float(np.median(value))
    no_offset = np.full(len(value), np.nan)
    if has_date and typical < _EARLIEST_EPOCH:
        if value.max() > 1:
            raise ValueError("holds plain numbers, which could be hhmmss or seconds; write its times as H:MM:SS")
        return Moments(np.rint(value * 86_400_000) * 1000, no_offset, is_dated=False)  # shares of a day
    if _COMPACT_STAMPS[0] < typical < _COMPACT_STAMPS[1]:
        stamps = pc.cast(pc.strptime(text, "%Y%m%d%H%M%S", "us", error_is_null=True), pa.int64())
        return Moments(stamps.to_numpy(zero_copy_only=False).astype(float), no_offset, is_dated=True)
    if typical >= _EARLIEST_EPOCH:
        clock = value * next(unit for limit, unit in _EPOCH_UNITS if typical < limit)
        was_set = clock > _EARLIEST_EPOCH * SECOND
        return Moments(np.where(was_set, np.rint(clock), np.nan), np.zeros(len(value)), is_dated=True)
    if _are_spreadsheet_days(value):
        return Moments(np.rint((value - SPREADSHEET_DAYS[0]) * 86_400) * SECOND, no_offset, is_dated=True)
    return Moments(np.rint(value * SECOND), no_offset, is_dated=True)


def _as_iso(text: Strings) -> Array:
    return np.asarray(pc.cast(pc.cast(text, pa.timestamp("us")), pa.int64()), dtype=float)


def moments_of(text: Strings, order: str | None, where: str, *, has_date: bool = False) -> Moments:
    """A column of dates with times, or of times alone. `has_date` says that another column holds the dates."""
    clock, offset = np.full((2, len(text)), np.nan)
    # Where all are as long as the first and that is ISO, the cast checks the rest, and far sooner than the pattern.
    lengths = np.asarray(pc.binary_length(text))
    is_even = len(text) > 0 and (lengths == lengths[0]).all() and re.match(_ISO, text[0].as_py())
    is_done = np.ones(len(text), bool) if is_even else np.asarray(pc.match_substring_regex(text, _ISO))
    try:
        clock[is_done] = _as_iso(text if is_done.all() else text.filter(is_done))
    except pa.ArrowInvalid:  # such as 30 February
        is_done = np.zeros(len(text), bool)
    clock[clock == 0] = np.nan  # the first instant of 1970 is how a time that was never set is written
    if is_done.all():
        return Moments(clock, offset, is_dated=True)
    if (is_number := np.asarray(pc.match_substring_regex(text, _NUMBER))).sum() > len(text) / 2:
        try:
            clock[is_number], offset[is_number], is_dated = _numbers(text.filter(is_number), has_date)
        except ValueError as error:
            raise ScenarioError(f"{where}: {error}") from None
        return Moments(clock, offset, is_dated)
    rest = text.filter(~is_done)
    halves = pc.extract_regex(pc.replace_substring_regex(rest, "[\xa0\u202f]", " "), _DATE_AND_TIME)
    dates, times = (pc.fill_null(pc.struct_field(halves, field), "") for field in ("date", "time"))
    time, offset[~is_done] = _each(times, _time_of_day).T
    has_time = ~np.isnan(time)
    has_day = np.asarray(pc.not_equal(dates, ""))
    times_alone = (has_time & ~has_day).sum()
    if not is_done.any() and times_alone and times_alone >= (has_time & has_day).sum():
        return Moments(np.where(has_day, np.nan, time), offset, is_dated=False)
    if not has_day.all() and (has_time.any() or is_done.any()):  # a spreadsheet writes midnight as the date alone
        is_date = np.asarray(pc.match_substring_regex(rest, _DATE_ALONE))
        dates = pc.if_else(is_date, rest, dates)
        time = np.where(is_date, 0, time)
    clock[~is_done] = days_of(dates, order, where) + time
    return Moments(clock, offset, is_dated=True)
