"""Columns of text as lengths of time, in whole microseconds. Each distinct text is read once."""

import re
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...basics.units import parse_duration
from ...compiled.arrays import Array
from .text import Strings, encoded, found_in
from .times import SECOND

# Each unit, with the seconds in a plain number under it, and its name.
_UNITS = {
    "s": (1.0, "seconds"),
    "ms": (1e-3, "milliseconds"),
    "min": (60.0, "minutes"),
    "h": (3600.0, "hours"),
    "d": (86400.0, "days"),
    "m:ss": (1.0, "seconds"),
    "h:mm": (60.0, "minutes"),
    "h:mm:ss": (1.0, "seconds"),
    "hhmmss": (1.0, "the form hhmmss"),
}
_AS_A_CLOCK = re.compile(
    r"""(?: (?P<days>\d+) (?:[ ]days?,?[ ]|[ .d](?=\d\d:\d\d:)) )?
        (?P<first>\d+) : (?P<second>[0-5]\d) (?: : (?P<third>[0-5]\d) )? (?P<fraction>[.,]\d+)?
        (?: [ ]? (?P<half>[ap])m )?""",
    re.VERBOSE,
)
_WITH_UNITS = re.compile(r"(?:pt)?(?:[\d.,]+ ?[a-z]+\.?,? ?)+")  # "1m 30s", or ISO's PT1M30S
_WITH_PRIMES = re.compile(r"(\d+)['′] ?([0-5]?\d)[\"″]?")  # 3'05"
_NUMBER = r"^[-+]?(\d{1,30}[.,]?\d*|[.,]\d+)([eE][-+]?\d\d?)?$"
_EITHER_WAY = r"^-?[1-9]\d{0,2}[.,]\d{3}$"  # 1,553 may be a number near one, or near two thousand
_IN_THREES = re.compile(r"-?[1-9]\d{0,2}(?P<mark>[., \xa0\u202f'’])\d{3}(?:(?P=mark)\d{3})*(?P<fraction>[.,]\d+)?")
_LONG_CALL, _SHORT_CALL = 3 * 3600, 10  # seconds: the typical call on a telephone lies between them


class Spelling(NamedTuple):
    """One way of reading a column of lengths."""

    unit: str = "s"
    has_thousands: bool = False  # whether the mark in a number such as 1,553 parts thousands
    fraction: float = 1.0  # of the unit, that a plain number counts


class _Value(NamedTuple):
    """A cell fills one of these, and leaves the others NaN."""

    number: float = np.nan  # in the unit of its column
    pair: float = np.nan  # such as 3:05, counted in its lesser unit
    triple: float = np.nan  # such as 0:03:05, in seconds
    worded: float = np.nan  # such as "3 min", in seconds


def _as_a_clock(clock: re.Match[str]) -> _Value:
    first, second = int(clock["first"]), int(clock["second"])
    fraction = float((clock["fraction"] or "0").replace(",", "."))
    if clock["half"]:  # a spreadsheet has shown it as a time of day
        first = first % 12 + (12 if clock["half"] == "p" else 0)
    if not clock["third"] and not clock["days"]:
        return _Value(pair=first * 60 + second + fraction)
    hours = int(clock["days"] or 0) * 24 + first
    return _Value(triple=hours * 3600 + second * 60 + int(clock["third"] or 0) + fraction)


def _value(text: str) -> _Value:
    """Of a cell that is not a plain number."""
    if text.startswith("-"):
        return _Value(*(-part for part in _value(text[:60].lstrip("-"))))
    text = text.lower()[:60]
    if grouped := _IN_THREES.fullmatch(text):
        whole = re.sub(r"\D", "", text.removesuffix(grouped["fraction"] or ""))
        return _Value(number=float(whole + (grouped["fraction"] or "").replace(",", ".")))
    if clock := _AS_A_CLOCK.fullmatch(text):
        return _as_a_clock(clock)
    if primed := _WITH_PRIMES.fullmatch(text):
        return _Value(worded=int(primed[1]) * 60 + int(primed[2]))
    if not _WITH_UNITS.fullmatch(text):
        return _Value()
    total = 0.0
    for number, unit in re.findall(r"(\d[\d.,]*) ?([a-z]+)", text):
        number = number.replace(",", "" if re.fullmatch(r"\d,\d{3}", number) and unit[0] == "s" else ".")
        try:
            total += parse_duration(f"{number} {'min' if unit in ('m', 'mn') else unit}")
        except ValueError:
            return _Value()
    return _Value(worded=total)


class Lengths:
    """A column of lengths, whose unit and decimal mark may be still to settle."""

    def __init__(self, text: Strings) -> None:
        texts, self._indices = encoded(text)
        self._counts = np.bincount(self._indices, minlength=len(texts))
        values = np.full((len(texts), len(_Value._fields)), np.nan)
        is_number = found_in(texts, _NUMBER)
        numbers = pc.replace_substring(pc.utf8_ltrim(texts.filter(is_number), "+"), ",", ".")
        with suppress(pa.ArrowInvalid):
            values[is_number, 0] = np.asarray(pc.cast(numbers, pa.float64()))
        if not is_number.all():
            values[~is_number] = [_value(other) for other in texts.filter(~is_number).to_pylist()]
        self._number, self._pair, self._triple, self._worded = values.T
        self._is_open = found_in(texts, _EITHER_WAY)
        self._mark = texts.filter(self._is_open)[0].as_py()[-4] if self._is_open.any() else ""
        self._may_have_thousands = self._ways_with_the_mark(texts)
        self._is_dotted_pair = bool(found_in(texts.filter(is_number), r"^\d+[.,][0-5]\d$|^0$").all())
        self.is_padded_clock = self._is_padded_clock(texts)

    def _is_padded_clock(self, texts: Strings) -> bool:
        """Whether the cells are such as 000339. Counts of seconds would often end in 60 or more."""
        numbers = self._number[self._number >= 100]
        is_padded = found_in(texts, r"^(0\d[0-5]\d[0-5]\d)?$").all()
        return bool(is_padded and len(numbers) >= 15)

    def _ways_with_the_mark(self, texts: Strings) -> tuple[bool, ...]:
        """Whether the mark in 1,553 parts thousands, as far as the other cells show."""
        if not self._mark:
            return (False,)
        others = texts.filter(~self._is_open)
        other_mark = "." if self._mark == "," else ","
        if found_in(others, rf"^-?\d*\{self._mark}\d+$").any():
            return (False,)
        if found_in(others, rf"^[-\d{self._mark}]*\{other_mark}\d+$|\d\{self._mark}\d{{3}}\{self._mark}").any():
            return (True,)
        return (False,) if found_in(others, r"^\d{4,}$").any() else (True, False)

    def _rows_with(self, values: Array) -> int:
        return int(self._counts[abs(values) > 0].sum())

    @property
    def has_numbers(self) -> bool:
        return self._rows_with(self._number) > 0

    @property
    def has_pairs(self) -> bool:
        return self._rows_with(self._pair) > 0

    @property
    def lacks_seconds(self) -> bool:
        """Whether cells such as 3:05:00 all end in 00, as when a spreadsheet has taken 3:05 for hours and minutes."""
        whole = self._rows_with(np.where(self._triple % 60 == 0, self._triple, 0))
        return whole > 0.9 * self._rows_with(self._triple)

    def _numbers(self, spelling: Spelling) -> Array:
        number = np.where(self._is_open & spelling.has_thousands, self._number * 1000, self._number)
        if spelling.unit == "hhmmss":
            return np.asarray(number // 10_000 * 3600 + number // 100 % 100 * 60 + number % 100)
        if spelling.unit == "m:ss" and self._is_dotted_pair:  # 3.05
            return np.asarray(number // 1 * 60 + np.rint(number % 1 * 100))
        if ":" in spelling.unit and not (abs(number) >= 1).any():  # a spreadsheet's times, without their format
            return np.asarray(np.rint(number * 86_400_000) / 1000)
        return np.asarray(number * (_UNITS[spelling.unit][0] * spelling.fraction))

    def _seconds(self, spelling: Spelling) -> Array:
        """Of each distinct text."""
        pairs_are_hours = spelling.unit in ("h", "h:mm")
        # A spreadsheet takes 3:05 for hours and minutes. It may save it as 3:05:00, and always saves 25:10 as 25:10:00.
        was_pair = (self._triple % 60 == 0) & (not pairs_are_hours)
        if not (spelling.unit == "m:ss" and self.lacks_seconds):
            was_pair &= (self._triple >= 86_400) & self.has_pairs
        pair = self._pair * (60 if pairs_are_hours else 1)
        triple = np.where(was_pair, self._triple / 60, self._triple)
        return np.asarray(np.fmax.reduce([self._numbers(spelling), pair, triple, self._worded]))

    def read(self, spelling: Spelling, rows: Array | slice = slice(None)) -> Array:
        """Microseconds, with NaN for a cell that cannot be read."""
        return np.asarray(np.rint(self._seconds(spelling) * SECOND)[self._indices[rows]])

    def usual(self, unit: str, fraction: float = 1.0) -> Spelling:
        """The spelling in this unit. Where the cells leave the mark open, it is the one that gives likely calls."""
        if len(self._may_have_thousands) == 1:
            return Spelling(unit, self._may_have_thousands[0], fraction)
        decimal, thousands = Spelling(unit, False, fraction), Spelling(unit, True, fraction)
        typical = float(np.median(self._seconds(decimal)[self._is_open]))
        is_common = self._counts[self._is_open].sum() > self._counts.sum() / 2
        if typical * 1000 > _LONG_CALL or (is_common and typical >= _SHORT_CALL):
            return decimal
        return thousands

    def spellings(self) -> list[Spelling]:
        """Every way in which the column might be meant."""
        units = ["s", "min", "ms", "h", "d", "m:ss", "hhmmss"] if self.has_numbers else ["s", "h:mm", "m:ss"]
        return [Spelling(unit, has_thousands) for unit in units for has_thousands in self._may_have_thousands]

    def describe(self, spelling: Spelling) -> str:
        """As in "in minutes", to follow the name of the column."""
        forms = []
        if self.has_numbers:
            unit = _UNITS[spelling.unit][1]
            if spelling.unit == "m:ss" and self._is_dotted_pair:
                unit = "minutes.seconds"
            elif ":" in spelling.unit and not (abs(self._number) >= 1).any():
                unit = "days"
            forms.append(f"in {unit}" if spelling.fraction == 1 else f"in units of {spelling.fraction:g} {unit}")
        if self.has_pairs or (spelling.unit == "m:ss" and self.lacks_seconds):
            forms.append("as hours:minutes" if spelling.unit in ("h", "h:mm") else "as minutes:seconds")
        elif self._rows_with(self._triple):
            forms.append("as hours:minutes:seconds")
        if self._rows_with(self._worded):
            forms.append("in the units that the cells give")
        text = " or ".join(forms) or "in seconds"
        if self._mark:
            text += f', with "{self._mark}" ' + ("parting thousands" if spelling.has_thousands else "as a decimal mark")
        return text
