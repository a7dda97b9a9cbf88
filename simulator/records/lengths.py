"""Columns of text as lengths of time, in whole microseconds. Each distinct text is read once."""

import re
from contextlib import suppress
from itertools import compress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..basics.units import parse_duration
from ..compiled.arrays import Array
from .sources import Strings
from .times import SECOND, distinct

_AS_A_CLOCK = re.compile(
    r"(?:(?P<days>\d+) days?,? )?(?:(?P<hours>\d+):)?(?P<minutes>\d+):(?P<seconds>[0-5]\d(?:[.,]\d+)?)"
)
_WITH_UNITS = re.compile(r"(?:pt)?(?:[\d.,]+ ?[a-z]+ ?)+")  # "1m 30s", or ISO's PT1M30S
_PLAIN_NUMBER = re.compile(r"[-+]?(\d{1,30}\.?\d*|\.\d+)([eE][-+]?\d\d?)?")


def _length(text: str) -> float:
    """Seconds, from H:MM:SS, M:SS, "1m 30s" or "2.5 min"."""
    sign = -1 if text.startswith("-") else 1
    text = text.removeprefix("-").lower()[:60]
    if clock := _AS_A_CLOCK.fullmatch(text):
        days, hours, minutes, seconds = (float(number.replace(",", ".")) for number in clock.groups(default="0"))
        return sign * (((days * 24 + hours) * 60 + minutes) * 60 + seconds)
    if not _WITH_UNITS.fullmatch(text):
        return np.nan
    total = 0.0
    for number, unit in re.findall(r"([\d.,]+) ?([a-z]+)", text):
        try:
            total += parse_duration(f"{number.replace(',', '.')} {'min' if unit == 'm' else unit}")
        except ValueError:
            return np.nan
    return sign * total


def _thousands_mark(values: list[str], counts: Array, unit: float) -> tuple[str, list[str]]:
    """The mark that parts thousands, if any, and a note where values such as 1,234 could be read either way."""
    for mark, other in (",.", ".,"):
        has_mark = np.array([mark in value and ":" not in value for value in values])
        in_threes = re.compile(rf"-?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\{other}\d+)?")
        if not has_mark.any() or not all(map(in_threes.fullmatch, compress(values, has_mark))):
            continue
        is_proved = unit < 1 or any(other in value or value.count(mark) > 1 for value in values)
        is_rare = counts[has_mark].sum() < counts.sum() / 2 and not any(re.match(r"\d{4}", value) for value in values)
        if is_proved or is_rare:
            return mark, [f'In durations, "{mark}" was read as parting thousands.']
        return "", [f'In durations, "{mark}" was read as a decimal mark.']
    return "", []


def lengths_of(text: Strings, unit: float) -> tuple[Array, list[str]]:
    """A column of durations whose plain numbers are in `unit` seconds, and notes on how it was read."""
    with suppress(pa.ArrowInvalid):
        return np.rint(np.asarray(pc.cast(text, pa.int64())) * (unit * SECOND)), []
    with suppress(pa.ArrowInvalid), np.errstate(over="ignore"):
        seconds = np.asarray(pc.cast(text, pa.float64()))
        if len(seconds) > 1000 and (seconds != np.floor(seconds)).mean() > 0.5:  # so many points are decimal points
            return np.rint(seconds * (unit * SECOND)), []
    values, indices = distinct(text)
    mark, notes = _thousands_mark(values, np.bincount(indices), unit)
    if any(value.count(":") == 1 for value in values):
        notes.append("Durations such as 3:20 were read as minutes and seconds.")

    def read(value: str) -> float:
        digits = re.sub(rf"(?<=\d)[ \xa0\u202f'’{mark}](?=\d{{3}})", "", value).replace(",", ".")
        return float(digits) * unit if _PLAIN_NUMBER.fullmatch(digits) else _length(value)

    return np.rint(np.array([read(value) for value in values], float) * SECOND)[indices], notes
