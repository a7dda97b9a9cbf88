"""Breaks in the day, such as lunch, told apart from the silences that bursty calls leave. Counts are by the minute."""

import math
from typing import NamedTuple

import numpy as np

from ...formulas.arrays import Array

DIPS = (10, 15, 20, 30, 45, 60)  # minutes for which the rate may fall and then recover
MINUTES = 24 * 60
_NEARBY = 30  # minutes on each side, which show how many calls were due
_CLOSED, _UNLIKELY = 12, 4  # calls that were due in a silence: the first is beyond chance, and the second is rare
_DEEP, _SURE = 0.7, 4.5  # a dip's rate beside that around it, and the standard errors that it lies below


def runs_of(is_so: Array) -> Array:
    """Rows of the first place and the end of each run of True."""
    return np.flatnonzero(np.diff(np.concatenate([[False], is_so, [False]]))).reshape(-1, 2)


class _Silences(NamedTuple):
    closures: Array  # rows of a first minute and an end
    unlikely: int  # the shorter silences that random calls would seldom leave
    expected: float  # their number, if the calls were random


def _silences(counts: Array) -> _Silences:
    runs = runs_of(counts == 0)
    so_far = np.append(0, np.cumsum(counts))

    def rate(begin: Array, end: Array) -> Array:
        begin, end = np.clip([begin, end], 0, len(counts))
        return np.asarray((so_far[end] - so_far[begin]) / np.maximum(end - begin, 1))

    begin, end = runs.T
    due = (end - begin) * np.minimum(rate(begin - _NEARBY, begin), rate(end, end + _NEARBY))
    is_closure = (due > _CLOSED) & (end - begin >= 3)
    minutes = np.arange(len(counts))
    rates = np.maximum(rate(minutes - _NEARBY, minutes + _NEARBY), 1e-9)
    expected = (-np.expm1(-rates) * np.exp(-rates * np.ceil(_UNLIKELY / rates))).sum()
    return _Silences(runs[is_closure], int(np.count_nonzero((due > _UNLIKELY) & ~is_closure)), float(expected))


def _are_closures(silences: list[_Silences], minutes: int) -> bool:
    """Bursty calls leave silences of every length. Lines that close leave a few long ones among random calls."""
    count = sum(len(own.closures) for own in silences)
    expected = sum(own.expected for own in silences)
    surplus = sum(own.unlikely for own in silences) - expected
    return count <= minutes / 45 and surplus <= count / 3 + 2 * math.sqrt(expected)


def closed_minutes(sessions: list[Array]) -> list[Array]:
    """For each run of calls, the minutes in which the lines were closed, and the minute on each side."""
    silences = [_silences(counts) for counts in sessions]
    closed = [np.zeros(len(counts), bool) for counts in sessions]
    if _are_closures(silences, sum(map(len, sessions))):
        for is_closed, own in zip(closed, silences, strict=True):
            for begin, end in own.closures:
                is_closed[max(begin - 1, 0) : end + 1] = True
    return closed


def daily_dips(counts: Array, burstiness: float) -> Array:
    """[minute of the day]: whether it is in a dip. `counts` are added over the days, to show what one day cannot."""
    so_far = np.append(0, np.cumsum(np.tile(counts, 3)))
    begin = MINUTES + np.arange(MINUTES)
    is_dip = np.zeros(MINUTES, bool)
    for width in DIPS:
        end = begin + width
        within = so_far[end] - so_far[begin]
        due = np.minimum(so_far[begin] - so_far[begin - _NEARBY], so_far[end + _NEARBY] - so_far[end]) * width / _NEARBY
        error = np.sqrt(burstiness * (within + due * width / _NEARBY + 1))
        for first in np.flatnonzero((within < _DEEP * due) & (due - within > _SURE * error)):
            is_dip[(first + np.arange(width)) % MINUTES] = True
    return is_dip
