"""Columns of text as moments, in whole microseconds. Each distinct text is read once."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...basics.errors import ScenarioError
from ...compiled.arrays import Array
from .dates import SPREADSHEET_DAYS, DateOrder, read_dates
from .text import Strings, by_chunks, distinct, found_in, has_text
from .zones import Zones

SECOND = 1_000_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
_ISO = r"^(19|20)\d\d-\d\d-\d\d[ T]\d\d:\d\d(:\d\d(\.\d{1,6})?)?"
_ISO_WITH_MORE = re.compile(rf"(?P<clock>{_ISO})\d*(?P<zone>Z|[+-]\d\d:?\d\d)?")
_NUMBER = r"^[0-9]{1,19}([.,][0-9]+)?$"
_DATE_AND_TIME = r"(?i)^(?P<date>.*?)(?:[ t,_]+|^)(?P<time>\d\d?(?::\d\d(?:[:. +\-zap].*)?|(?:\.\d\d){1,2}))$"
_TIME = re.compile(
    r"""(?P<hour>\d{1,2}) [:.] (?P<minute>\d\d) (?: [:.] (?P<second>\d\d(?:[.,]\d+)?) )?
        \s* (?i: (?P<half>[ap]) \.? [ ]? m? \b \.? | uhr | hrs | h\b )?
        \s* \(? (?P<zone> (?i:z|utc|gmt) | [A-Z]{2,5} | [A-Z]\w+/[\w/]+ )? \)?
        \s* (?: (?P<sign>[+-]) (?P<offset_hours>\d\d?) :? (?P<offset_minutes>\d\d)? \s* (?: [A-Z(\[].* )? )?""",
    re.VERBOSE,
)
_DATE_ALONE = r"^\d{1,4}[-/.]\d\d?[-/.]\d{2,4}$"
# Rarer spellings, each with its rewriting as a date and then a time with colons.
_RESPELLINGS = {
    r"^(.*) (\d\d?:\d\d:\d\d(?:\.\d+)?(?: [A-Z]{2,5}| [+-]\d{4})?) (\d{4})$": r"\1 \3 \2",  # Tue Mar 17 09:00:38 2026
    r"^[*.]?(\d\d?:\d\d[:.\d]*(?: ?[AaPp][Mm])?(?: [A-Z]{2,5})?),? "  # 09:00:38 17/03/2026
    r"(\d+[-/.]\d+[-/.]\d+|.*[A-Za-z]{3}.* \d{4})$": r"\2 \1",
    r"^(\d{4}-?\d\d-?\d\d)[T _-](\d\d)[-.]?(\d\d)[-.]?(\d\d)": r"\1 \2:\3:\4",  # 20260317T090038
    r"^(\d\d/\w{3}/\d{4}):": r"\1 ",  # 17/Mar/2026:09:00:38
    r" (\d\d?)\.(\d\d)\.(\d\d(?:\.\d+| [AP]M))": r" \1:\2:\3",  # 17-MAR-26 09.00.38.000000 AM
    r"^1899-12-3[01][ T]": "",  # how Access writes a time with no date
    r"(\d) ?h ?(\d\d)$": r"\1:\2",  # 9h05
    r"(?i)(^| )(\d\d?) ?([ap]m)$": r"\1\2:00 \3",  # 9 AM
}
# A time that is one number is told apart by its size.
_COMPACT_STAMPS = {
    "YYYYMMDDhhmmss": ("%Y%m%d%H%M%S", 1.9e13, 2.2e13),
    "YYYYMMDDhhmm": ("%Y%m%d%H%M", 1.99e11, 2.1e11),
    "YYMMDDhhmmss": ("%y%m%d%H%M%S", 1e11, 6e11),
    "YYMMDDhhmm": ("%y%m%d%H%M", 2.2e9, 6e9),
}
_EARLIEST_EPOCH = 1e8  # seconds since 1970: the year 1973
_EPOCH_UNITS = ((1e10, 1e6), (1e13, 1e3), (1e16, 1.0), (math.inf, 1e-3))  # below each size, microseconds in the unit
_MOST_DAYS = 3000  # that a file of a spreadsheet's day numbers spans
_TELLING = 12  # different numbers: so many counts of seconds would hardly all look like times by chance


class Moments(NamedTuple):
    """Floats hold whole microseconds exactly until the year 2255. NaN is a value that could not be read."""

    clock: Array  # as a clock on the wall shows it: since 1970, or since midnight if not `is_dated`
    offset: Array  # from UTC, where the text says
    is_dated: bool
    form: str = ""  # how plain numbers were read, as in "as seconds since 1970"


@dataclass
class Calendar:
    """What is known, apart from a column itself, of how its times are written."""

    order: DateOrder = field(default_factory=DateOrder)
    zones: Zones = field(default_factory=Zones)


def _offset_of(time: re.Match[str], zones: Zones) -> float:
    if time["sign"]:
        minutes = int(time["offset_hours"]) * 60 + int(time["offset_minutes"] or 0)
        return (minutes if time["sign"] == "+" else -minutes) * MINUTE
    if not time["zone"]:
        return np.nan
    return zones.seconds_ahead(time["zone"] if "/" in time["zone"] else time["zone"].upper()) * SECOND


def _time_of_day(text: str, zones: Zones) -> tuple[float, float]:
    """Microseconds since midnight, and the offset from UTC."""
    unreadable = np.nan, np.nan
    if not (time := _TIME.fullmatch(text[:100])):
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
    return round((hour * 3600 + minute * 60 + second) * SECOND), _offset_of(time, zones)


def _times_of_day(text: Strings, zones: Zones) -> Array:
    values, indices = distinct(text)
    return np.array([_time_of_day(value, zones) for value in values], float).reshape(-1, 2)[indices].T


def offsets_of(zones_named: Strings, zones: Zones) -> Array:
    """From UTC, for texts such as PDT, UTC+01:00 or -0500. It is NaN for one that is not known."""
    return np.asarray(_times_of_day(pc.binary_join_element_wise("0:00", zones_named, " "), zones)[1])


def days_of(text: Strings, order: DateOrder, where: str) -> Array:
    """A column of dates, as the microseconds of their midnights. A time after the date is ignored."""
    values, indices = distinct(text)
    dates = [re.sub(r"[ T]\d+:\d.*", "", value[:80]) for value in values]
    return read_dates(dates, np.bincount(indices, minlength=len(values)), order, where)[indices] * DAY


def _are_spreadsheet_days(value: Array) -> bool:
    first, last = SPREADSHEET_DAYS
    return bool(first < value.min() and value.max() < min(last, value.min() + _MOST_DAYS) and (value % 1).any())


def _without_colons(text: Strings, value: Array, has_date: bool) -> tuple[Array, str] | None:
    """Seconds since midnight, if the numbers show themselves to be times such as 93005 or 930."""
    is_time = (value % 100 < 60) & (value // 100 % 100 < 60) & (value <= 240_000)
    if (value % 1).any() or is_time.mean() < 0.98:
        return None
    is_varied = len(np.unique(value % 100)) >= (_TELLING if has_date else 2 * _TELLING)
    is_padded = has_date and found_in(text, r"^0\d{3}(\d\d)?$").any()
    is_beyond_a_day = has_date and value.max() > 86_400
    if not (is_varied or is_padded or is_beyond_a_day):
        return None
    value = np.where(is_time, value, np.nan)
    if pc.max(pc.binary_length(text)).as_py() > 4:
        return value // 10_000 * 3600 + value // 100 % 100 * 60 + value % 100, "as hhmmss"
    return (value // 100 * 3600 + value % 100 * 60, "as hhmm") if has_date and np.nanmax(value) <= 2400 else None


def _small_numbers(text: Strings, value: Array, has_date: bool) -> tuple[Array, bool, str]:
    """Seconds, whether they count from an origin rather than from midnight, and how they were read."""
    if _are_spreadsheet_days(value) and not (has_date and np.ptp(value) > 366):
        return np.rint((value - SPREADSHEET_DAYS[0]) * 86_400), True, "as a spreadsheet's day numbers"
    if times := _without_colons(text, value, has_date):
        return times[0], False, times[1]
    if has_date and value.max() <= 1:
        return np.rint(value * 86_400_000) / 1000, False, "as shares of a day"
    if not has_date or value.max() > 86_400:
        return value, True, "as seconds from any origin"
    if value.max() > 2400 and (value % 100 >= 60).mean() > 0.1:
        return value, False, "as seconds since midnight"
    raise ValueError("holds plain numbers, which could be hhmmss, hours or seconds; write its times as H:MM:SS")


def _numbers(text: Strings, has_date: bool) -> Moments:
    value = np.asarray(pc.cast(pc.replace_substring(text, ",", "."), pa.float64()))
    typical = float(np.median(value))
    no_offset = np.full(len(value), np.nan)
    for name, (form, least, greatest) in _COMPACT_STAMPS.items():
        if least < typical < greatest:
            stamps = pc.cast(pc.strptime(text, form, "us", error_is_null=True), pa.int64())
            if stamps.null_count <= len(text) / 2:
                return Moments(np.asarray(stamps, dtype=float), no_offset, True, f"as {name}")
    if typical >= _EARLIEST_EPOCH:
        clock = value * next(unit for limit, unit in _EPOCH_UNITS if typical < limit)
        was_set = clock > _EARLIEST_EPOCH * SECOND
        return Moments(np.where(was_set, np.rint(clock), np.nan), np.zeros(len(value)), True, "as time since 1970")
    seconds, is_dated, form = _small_numbers(text, value, has_date)
    return Moments(np.rint(seconds * SECOND), no_offset, is_dated, form)


def _as_iso(text: Strings) -> Array:
    def read(chunk: Strings) -> Array:
        return np.asarray(pc.cast(chunk, pa.timestamp("us")).view(pa.int64()))

    clock = np.concatenate(by_chunks(read, text), dtype=float)
    clock[clock == 0] = np.nan  # the first instant of 1970 is how a time that was never set is written
    return clock


def _all_like_the_first(text: Strings, zones: Zones) -> Moments | None:
    """The quick way, for ISO times that are all of one length. The cast checks them far sooner than a pattern would."""
    lengths = np.asarray(pc.binary_length(text))
    if not len(text) or (lengths != lengths[0]).any() or not (first := _ISO_WITH_MORE.fullmatch(text[0].as_py())):
        return None
    offset = np.full(len(text), np.nan)
    if first["zone"]:
        endings = pc.utf8_slice_codeunits(text, first.start("zone"), first.end())
        offset = offsets_of(endings, zones)
        if np.isnan(offset).any():
            return None
    if first.end("clock") < first.end():
        text = pc.utf8_slice_codeunits(text, 0, first.end("clock"))
    try:
        return Moments(_as_iso(text), offset, is_dated=True)
    except pa.ArrowInvalid:  # such as 30 February
        return None


def _respelt(text: Strings) -> Strings:
    text = pc.replace_substring_regex(text, "[\xa0\u202f]", " ")
    sample = text.take(np.linspace(0, len(text) - 1, min(len(text), 200)).astype(int))
    for regex, rewriting in _RESPELLINGS.items():
        if found_in(sample, regex).any():
            text = pc.replace_substring_regex(text, regex, rewriting)
    return text


def _moments(text: Strings, calendar: Calendar, where: str, has_date: bool) -> Moments:
    if moments := _all_like_the_first(text, calendar.zones):
        return moments
    clock, offset = np.full((2, len(text)), np.nan)
    is_done = np.zeros(len(text), bool)
    with suppress(pa.ArrowInvalid):
        is_iso = found_in(text, _ISO + "$")
        clock[is_iso] = _as_iso(text.filter(is_iso))
        is_done = is_iso
    is_given = has_text(text)
    if (is_done | ~is_given).all():
        return Moments(clock, offset, is_dated=True)
    if (is_number := found_in(text, _NUMBER)).sum() > is_given.sum() / 2:
        clock[is_number], offset[is_number], is_dated, form = _numbers(text.filter(is_number), has_date)
        return Moments(clock, offset, is_dated, form)
    rest = _respelt(text.filter(~is_done))
    halves = pc.extract_regex(rest, _DATE_AND_TIME)
    dates, times = (pc.fill_null(pc.struct_field(halves, half), "") for half in ("date", "time"))
    time, offset[~is_done] = _times_of_day(times, calendar.zones)
    has_time = ~np.isnan(time)
    has_day = has_text(dates)
    times_alone = (has_time & ~has_day).sum()
    if not is_done.any() and times_alone and times_alone >= (has_time & has_day).sum():
        return Moments(np.where(has_day, np.nan, time), offset, is_dated=False)
    if not has_day.all() and (has_time.any() or is_done.any()):  # a spreadsheet writes midnight as the date alone
        is_date = found_in(rest, _DATE_ALONE)
        dates = pc.if_else(is_date, rest, dates)
        time = np.where(is_date, 0, time)
    clock[~is_done] = days_of(dates, calendar.order, where) + time
    return Moments(clock, offset, is_dated=True)


def moments_of(text: Strings, calendar: Calendar, where: str, *, has_date: bool = False) -> Moments:
    """A column of dates with times, or of times alone. `has_date` says that another column holds the dates."""
    try:
        return _moments(text, calendar, where, has_date)
    except ScenarioError:
        raise
    except ValueError as error:
        raise ScenarioError(f"{where}: {error}") from None
