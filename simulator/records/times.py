"""Columns of text as moments and as lengths of time, in whole microseconds. Each distinct text is read once."""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..basics.errors import ScenarioError
from ..basics.units import parse_duration
from ..compiled.arrays import Array
from .dates import SPREADSHEET_DAYS, read_dates
from .sources import Strings

SECOND = 1_000_000
DAY = 86_400 * SECOND
_ISO = r"^(19|20)\d\d-\d\d-\d\d[ T]\d\d:\d\d(:\d\d(\.\d{1,6})?)?$"
_NUMBER = r"^[0-9]{1,19}([.,][0-9]+)?$"
_DATE_AND_TIME = r"(?i)^(?P<date>.*?)(?:[ t,_]+|^)(?P<time>\d\d?(?::\d\d(?:[:. +\-zap].*)?|(?:\.\d\d){1,2}))$"
_TIME = re.compile(
    r"(\d{1,2})[:.](\d\d)(?:[:.](\d\d(?:[.,]\d+)?))?\s*(?:([ap])\.? ?m\.?)?"
    r"\s*(z|utc|gmt)?\s*(?:([+-])(\d\d?):?(\d\d)?)?",
    re.IGNORECASE,
)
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


def _distinct(text: Strings) -> tuple[list[str], Array]:
    encoded = pc.dictionary_encode(pc.fill_null(text, ""))
    return encoded.dictionary.to_pylist(), np.asarray(encoded.indices)


def _each(text: Strings, read: Callable[[str], Any]) -> Array:
    values, indices = _distinct(text)
    return np.array([read(value) for value in values], float)[indices]


def _time_of_day(text: str) -> tuple[float, float]:
    """Microseconds since midnight, and the offset from UTC."""
    if not (match := _TIME.fullmatch(text)):
        return np.nan, np.nan
    hour, minute, second = int(match[1]), int(match[2]), float((match[3] or "0").replace(",", "."))
    if minute > 59 or second >= 61 or hour > (12 if match[4] else 23 if minute or second else 24):
        return np.nan, np.nan
    hour = hour % 12 + 12 * (match[4].lower() == "p") if match[4] else hour
    offset = (
        int(match[6] + "1") * (int(match[7]) * 60 + int(match[8] or 0)) * 60 * SECOND
        if match[6]
        else 0
        if match[5]
        else np.nan
    )
    return round((hour * 3600 + minute * 60 + second) * SECOND), offset


def days_of(text: Strings, order: str | None, where: str) -> Array:
    """A column of dates, as the microseconds of their midnights. A time after the date is ignored."""
    values, indices = _distinct(text)
    dates = [re.sub(r"[ T]\d+:\d.*", "", value[:80]) for value in values]
    return read_dates(dates, np.bincount(indices, minlength=len(values)), order, where)[indices] * DAY


def _numbers(text: Strings, has_date: bool) -> Moments:
    """Times since 1970 in seconds or finer, YYYYMMDDhhmmss, a spreadsheet's days, or seconds from any origin."""
    value = np.asarray(pc.cast(pc.replace_substring(text, ",", "."), pa.float64()))
    typical, unknown = float(np.median(value)), np.full(len(value), np.nan)
    if has_date and typical < 1e8:
        if value.max() > 1:
            raise ValueError("holds plain numbers, which could be hhmmss or seconds; write its times as H:MM:SS")
        return Moments(np.rint(value * 86_400_000) * 1000, unknown, False)
    if 1.9e13 < typical < 2.2e13:
        stamps = pc.cast(pc.strptime(text, "%Y%m%d%H%M%S", "us", error_is_null=True), pa.int64())
        return Moments(stamps.to_numpy(zero_copy_only=False).astype(float), unknown, True)
    if typical >= 1e8:
        scale = next((scale for limit, scale in ((1e10, 1e6), (1e13, 1e3), (1e16, 1.0)) if typical < limit), 1e-3)
        return Moments(np.where(value * scale > 1e14, np.rint(value * scale), np.nan), np.zeros(len(value)), True)
    if (
        SPREADSHEET_DAYS[0] < value.min()
        and value.max() < min(SPREADSHEET_DAYS[1], value.min() + 3000)
        and (value % 1).any()
    ):
        return Moments(np.rint((value - SPREADSHEET_DAYS[0]) * 86_400) * SECOND, unknown, True)
    return Moments(np.rint(value * SECOND), unknown, True)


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
        return Moments(clock, offset, True)
    if (is_number := np.asarray(pc.match_substring_regex(text, _NUMBER))).sum() > len(text) / 2:
        try:
            clock[is_number], offset[is_number], is_dated = _numbers(text.filter(is_number), has_date)
        except ValueError as error:
            raise ScenarioError(f"{where}: {error}") from None
        return Moments(clock, offset, is_dated)
    rest = text.filter(~is_done)
    parts = pc.extract_regex(pc.replace_substring_regex(rest, "[\xa0\u202f]", " "), _DATE_AND_TIME)
    dates, times = (pc.fill_null(pc.struct_field(parts, field), "") for field in ("date", "time"))
    time, offset[~is_done] = _each(times, _time_of_day).T
    has_time, has_day = ~np.isnan(time), np.asarray(pc.not_equal(dates, ""))
    if not is_done.any() and (has_time & has_day).sum() <= (has_time & ~has_day).sum() > 0:
        return Moments(np.where(has_day, np.nan, time), offset, False)
    if not has_day.all() and (has_time.any() or is_done.any()):  # a spreadsheet writes midnight as the date alone
        is_date = np.asarray(pc.match_substring_regex(rest, r"^\d{1,4}[-/.]\d\d?[-/.]\d{2,4}$"))
        dates, time = pc.if_else(is_date, rest, dates), np.where(is_date, 0, time)
    clock[~is_done] = days_of(dates, order, where) + time
    return Moments(clock, offset, True)


def _length(text: str) -> float:
    """Seconds, from H:MM:SS, M:SS, "1m 30s" or "2.5 min"."""
    sign, text = -1 if text.startswith("-") else 1, text.removeprefix("-").lower()[:60]
    if match := re.fullmatch(r"(?:(\d+) days?,? )?(?:(\d+):)?(\d+):([0-5]\d(?:[.,]\d+)?)", text):
        days, hours, minutes, seconds = (float((part or "0").replace(",", ".")) for part in match.groups())
        return sign * (((days * 24 + hours) * 60 + minutes) * 60 + seconds)
    if re.fullmatch(r"(?:pt)?(?:[\d.,]+ ?[a-z]+ ?)+", text):
        with suppress(ValueError):
            parts = re.findall(r"([\d.,]+) ?([a-z]+)", text)
            return sign * sum(
                parse_duration(f"{n.replace(',', '.')} {'min' if unit == 'm' else unit}") for n, unit in parts
            )
    return np.nan


def _thousands_mark(values: list[str], counts: Array, unit: float) -> tuple[str, list[str]]:
    """The mark that parts thousands, if any, and a note where values such as 1,234 could be read either way."""
    for mark, other in (",.", ".,"):
        marked = np.array([mark in value and ":" not in value for value in values])
        pattern = re.compile(rf"-?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\{other}\d+)?")
        if marked.any() and all(pattern.fullmatch(value) for value, has in zip(values, marked, strict=True) if has):
            is_proved = unit < 1 or any(other in value or value.count(mark) > 1 for value in values)
            is_rare = counts[marked].sum() < counts.sum() / 2 and not any(re.match(r"\d{4}", value) for value in values)
            role = "parting thousands" if is_proved or is_rare else "a decimal mark"
            return mark * (is_proved or is_rare), [f'In durations, "{mark}" was read as {role}.']
    return "", []


def lengths_of(text: Strings, unit: float) -> tuple[Array, list[str]]:
    """A column of durations whose plain numbers are in `unit` seconds, and notes on how it was read."""
    with suppress(pa.ArrowInvalid):
        return np.rint(np.asarray(pc.cast(text, pa.int64())) * (unit * SECOND)), []
    with suppress(pa.ArrowInvalid), np.errstate(over="ignore"):
        seconds = np.asarray(pc.cast(text, pa.float64()))
        if len(seconds) > 1000 and (seconds != np.floor(seconds)).mean() > 0.5:
            return np.rint(seconds * (unit * SECOND)), []
    values, indices = _distinct(text)
    mark, notes = _thousands_mark(values, np.bincount(indices), unit)

    def read(value: str) -> float:
        digits = re.sub(rf"(?<=\d)[ \xa0\u202f'’{mark}](?=\d{{3}})", "", value).replace(",", ".")
        return (
            float(digits) * unit
            if re.fullmatch(r"[-+]?(\d{1,30}\.?\d*|\.\d+)([eE][-+]?\d\d?)?", digits)
            else _length(value)
        )

    notes += ["Durations such as 3:20 were read as minutes and seconds."] * any(
        value.count(":") == 1 for value in values
    )
    return np.rint(np.array([read(value) for value in values], float) * SECOND)[indices], notes
