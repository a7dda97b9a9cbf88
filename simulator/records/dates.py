"""Calendar dates in any usual order, which the file itself must settle."""

import re
from contextlib import suppress
from datetime import date
from itertools import pairwise

import numpy as np

from ..basics.errors import ScenarioError, quoted
from ..compiled.arrays import Array

ORDERS = ("dmy", "mdy", "ymd")
_MONTHS = {
    name: number
    for number, name in enumerate(
        ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"), 1
    )
}
_EPOCH = date(1970, 1, 1).toordinal()
SPREADSHEET_DAYS = (25_569, 80_000)  # a spreadsheet's number for 1 January 1970, and a day far ahead


def _day(year: str, month: str | int, day: str) -> float:
    if len(year) in (2, 4) and len(day) <= 2:
        with suppress(ValueError, OverflowError):
            full = int(year) + (0 if len(year) == 4 else 1900 if int(year) > 68 else 2000)
            return date(full, int(month), int(day)).toordinal() - _EPOCH if 1900 <= full <= 2200 else np.nan
    return np.nan


def _in_order(parts: list[str], order: str) -> float:
    return _day(*(parts[order.index(unit)] for unit in "ymd"))


def _read(text: str, order: str, is_told: bool) -> float:
    """Days since 1970. `order` applies only where the text leaves it open."""
    parts, words = re.findall(r"[0-9]+", text), re.findall(r"[a-z]{3,}", text.lower())
    if months := [_MONTHS[word[:3]] for word in words if word[:3] in _MONTHS]:
        if len(parts) != 2:
            return np.nan
        return _day(parts[0], months[0], parts[1]) if len(parts[0]) == 4 else _day(parts[1], months[0], parts[0])
    if len(parts) == 1 and len(digits := parts[0]) in (5, 6, 8) and digits == text:
        order, digits = order if is_told else "ymd", digits.zfill(6)  # a spreadsheet drops a leading zero
        sizes = np.cumsum([0, *(len(digits) - 4 if unit == "y" else 2 for unit in order)])
        day = _in_order([digits[a:b] for a, b in pairwise(sizes)], order)
        is_serial = day != day and len(text) == 5 and SPREADSHEET_DAYS[0] < int(text) < SPREADSHEET_DAYS[1]
        return int(text) - SPREADSHEET_DAYS[0] if is_serial else day
    return _in_order(parts, "ymd" if len(parts[0]) == 4 else order) if len(parts) == 3 else np.nan


def read_dates(texts: list[str], counts: Array, order: str | None, where: str) -> Array:
    """Days since 1970 for each distinct text, or NaN. `counts` says how often each occurs."""
    if order:
        return np.array([_read(text, order, True) for text in texts], float)
    days = {order: np.array([_read(text, order, False) for text in texts], float) for order in ORDERS}
    read = {order: int(counts[~np.isnan(own)].sum()) for order, own in days.items()}
    best = [order for order in ORDERS if read[order] == max(read.values())]
    if best[1:] and not any(re.fullmatch(r"\d\d-\d\d-\d\d", text) for text in texts):
        best = [order for order in best if order != "ymd"]  # nobody puts a short year first between slashes or dots
    if best[1:] and read[best[0]]:  # an order that scatters a few weeks over many years is not the one
        spans = {order: np.nanmax(days[order]) - np.nanmin(days[order]) for order in best}
        best = [order for order in best if spans[order] <= max(365, 3 * min(spans.values()))]
    for other in best[1:]:
        if len(unlike := np.flatnonzero(np.nan_to_num(days[best[0]]) != np.nan_to_num(days[other]))):
            raise ScenarioError(
                f"{where}: the order of a date such as {quoted(texts[unlike[0]])} is ambiguous; settle it with "
                f"--date-order {' or '.join(best)} (in a scenario, `date_order`)"
            )
    return days[best[0]]
