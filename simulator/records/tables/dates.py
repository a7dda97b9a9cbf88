"""Calendar dates in any usual order, which the file itself must settle."""

import re
from dataclasses import dataclass, field
from datetime import date
from itertools import pairwise

import numpy as np

from ...basics.errors import ScenarioError, quoted
from ...compiled.arrays import Array

ORDERS = ("dmy", "mdy", "ymd")
# How the months begin in English, German, French, Spanish, Portuguese, Italian and Dutch.
_MONTH_NAMES = (
    "jan jän ene gen",
    "feb fév fev",
    "mar mär mrz maa mrt",
    "apr avr abr",
    "may mai mei mag",
    "jun juin giu",
    "jul juil lug",
    "aug aoû aou ago",
    "sep set",
    "oct okt out ott",
    "nov",
    "dec dez déc dic",
)
_MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_EPOCH = date(1970, 1, 1).toordinal()
SPREADSHEET_DAYS = (25_569, 80_000)  # a spreadsheet's number for 1 January 1970, and a day far ahead


class AmbiguousDates(ScenarioError):
    """Nothing says whether the day or the month comes first."""


@dataclass
class DateOrder:
    told: str | None = None
    seen: set[str] = field(default_factory=set)  # the orders that other columns, or other files, have shown


def _full_year(year: str) -> int:
    if len(year) == 4:
        return int(year)
    return int(year) + (1900 if int(year) > 68 else 2000)  # as POSIX reads two digits


def _day(year: str, month: str | int, day: str) -> float:
    if len(year) not in (2, 4) or len(day) > 2 or not 1900 <= _full_year(year) <= 2200:
        return np.nan
    try:
        return date(_full_year(year), int(month), int(day)).toordinal() - _EPOCH
    except (ValueError, OverflowError):
        return np.nan


def _in_order(numbers: list[str], order: str) -> float:
    return _day(*(numbers[order.index(unit)] for unit in "ymd"))


def _run_together(digits: str, order: str) -> float:
    """A date with nothing between its numbers, as 260316 or 20260316; or else a spreadsheet's number for a day."""
    padded = digits.zfill(6)  # a spreadsheet drops a leading zero
    year_width = len(padded) - 4
    cuts = np.cumsum([0, *(year_width if unit == "y" else 2 for unit in order)])
    day = _in_order([padded[start:end] for start, end in pairwise(cuts)], order)
    if np.isnan(day) and len(digits) == 5 and SPREADSHEET_DAYS[0] < int(digits) < SPREADSHEET_DAYS[1]:
        return int(digits) - SPREADSHEET_DAYS[0]
    return day


def _read(text: str, order: str) -> float:
    """Days since 1970. `order` applies only where the text leaves it open."""
    numbers = re.findall(r"[0-9]+", text)
    words = re.findall(r"[^\W\d_]{3,}", text.lower())
    if months := [_MONTHS[start] for word in words for start in (word[:3], word[:4]) if start in _MONTHS]:
        if len(numbers) != 2:
            return np.nan
        year, day = numbers if len(numbers[0]) == 4 else reversed(numbers)
        return _day(year, months[-1], day)  # a weekday may look like a month, and stands before it
    if numbers == [text] and len(text) in (5, 6, 8):
        return _run_together(text, order)
    if len(numbers) != 3:
        return np.nan
    return _in_order(numbers, "ymd" if len(numbers[0]) == 4 else order)


def read_dates(texts: list[str], counts: Array, order: DateOrder, where: str) -> Array:
    """Days since 1970 for each distinct text, or NaN. `counts` says how often each occurs."""
    if order.told:
        return np.array([_read(text, order.told) for text in texts], float)
    days = {way: np.array([_read(text, way) for text in texts], float) for way in ORDERS}
    best = _likely_orders(texts, counts, days)
    if len(best) == 1:
        order.seen.add(best[0])
    elif len(order.seen) == 1 and order.seen <= set(best):
        best = list(order.seen)
    for other in best[1:]:
        if len(unlike := np.flatnonzero(np.nan_to_num(days[best[0]]) != np.nan_to_num(days[other]))):
            raise AmbiguousDates(
                f"{where}: the order of a date such as {quoted(texts[unlike[0]])} is ambiguous; settle it with "
                f"--date-order {' or '.join(best)}"
            )
    return days[best[0]]


def _likely_orders(texts: list[str], counts: Array, days: dict[str, Array]) -> list[str]:
    read = {order: int(counts[~np.isnan(own)].sum()) for order, own in days.items()}
    best = [order for order in ORDERS if read[order] == max(read.values())]
    if len(best) > 1 and read[best[0]]:  # an order that scatters a few weeks over many years is not the one
        spans = {order: np.nanmax(days[order]) - np.nanmin(days[order]) for order in best}
        best = [order for order in best if spans[order] <= max(365, 3 * min(spans.values()))]
    if "ymd" in best and all(text.isdigit() for text in texts if text):
        return ["ymd"]
    if len(best) > 1 and not any(re.fullmatch(r"\d\d-\d\d-\d\d", text) for text in texts):
        return [order for order in best if order != "ymd"]  # a short year is seldom first between slashes or dots
    return best
