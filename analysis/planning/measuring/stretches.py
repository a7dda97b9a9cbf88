"""Stretches of time in which calls arrive at a steady rate.

Whether calls are random can be judged only within such a stretch: an hour in which the lines close is not peaked. The
stretches are found from the calls alone, and not from the clock, by splitting wherever the rate clearly steps.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy.special import xlogy

from ...formulas.arrays import Array
from .breaks import DIPS, MINUTES, closed_minutes, daily_dips, runs_of

SHORTEST = 15  # minutes
_SILENCE = 3600  # seconds with no call, which end a stretch unless calls are long
_CLEAR_STEP = 10  # the logarithm of a likelihood ratio, which chance gives about once in a thousand days
_OF_THE_LESSER = 0.57  # the mean of the lesser seven eighths of squared normal deviates
_SPELL = 10  # minutes: bursts shorter than this are not changes of the rate


def _burstiness(counts: Array) -> float:
    """The variance of the calls in a spell over their mean, from one spell to the next, but for the steps."""
    spells = counts[: len(counts) // _SPELL * _SPELL].reshape(-1, _SPELL).sum(axis=1)
    squares = np.diff(spells) ** 2
    kept = np.argsort(squares)[: -max(len(squares) // 8, 2)]
    calls = (spells[1:] + spells[:-1])[kept].sum()
    return max(float(squares[kept].sum() / calls) / _OF_THE_LESSER, 1) if calls else 1


def _gain(part: Array, part_minutes: Array | int, calls: float, minutes: int) -> Array:
    """The log-likelihood gained by giving a part of some minutes a rate of its own."""
    rest = calls - part
    own_rates = xlogy(part, part / part_minutes) + xlogy(rest, rest / (minutes - part_minutes))
    return np.asarray(own_rates - xlogy(calls, calls / minutes))


def _best_cut(counts: Array) -> tuple[float, list[int]]:
    """The clearest step or dip, and the minutes at which to cut it out. A dip has two ends to choose, so needs more."""
    minutes = len(counts)
    so_far = np.append(0, np.cumsum(counts))
    gains = _gain(so_far[1:-1], np.arange(1, minutes), so_far[-1], minutes)
    best = float(gains.max()), [int(gains.argmax()) + 1]
    for width in (width for width in DIPS if 2 * width < minutes):
        within = so_far[width:] - so_far[:-width]
        start = int(within.argmin())
        best = max(best, (float(_gain(within[start], width, so_far[-1], minutes)) / 1.5, [start, start + width]))
    return best


def _split(counts: Array) -> Iterator[tuple[int, int]]:
    """Binary segmentation of the calls in each minute. The minute on each side of a cut is left out."""
    threshold = _CLEAR_STEP * _burstiness(counts)
    pending = [(0, len(counts))]
    while pending:
        first, last = pending.pop()
        if last - first < SHORTEST:
            continue
        gain, cuts = _best_cut(counts[first:last])
        if gain < threshold:
            yield first, last
            continue
        begins, ends = [first, *(first + cut + 1 for cut in cuts)], [*(first + cut - 1 for cut in cuts), last]
        pending += reversed(list(zip(begins, ends, strict=True)))


def _sessions(starts: Array, silence: float) -> Iterator[tuple[float, Array]]:
    """Runs of calls with no long silence, of a day at most: the origin of each, and its calls in each minute."""
    breaks = [0, *np.flatnonzero(np.diff(starts) > silence) + 1, len(starts)]
    for first, last in pairwise(breaks):
        origin = starts[first] + 1e-3  # the first call marks the beginning, and so is not a chance arrival within it
        minutes = int((starts[last - 1] - origin) // 60)
        if minutes >= SHORTEST:
            counts = np.diff(np.searchsorted(starts, origin + 60 * np.arange(minutes + 1))).astype(float)
            for begin, end in pairwise(np.linspace(0, minutes, -(-minutes // MINUTES) + 1).astype(int)):
                yield origin + 60 * begin, counts[begin:end]


def steady_stretches(starts: Array, mean_holding: float) -> Array:
    """Rows of a beginning and an end, in seconds. `starts` are in order."""
    sessions = list(_sessions(starts, max(_SILENCE, 20 * mean_holding)))
    by_the_clock = [(round(origin / 60) + np.arange(len(counts))) % MINUTES for origin, counts in sessions]
    is_dip = np.zeros(MINUTES, bool)
    if len(sessions) >= 3:
        all_days = np.bincount(np.concatenate(by_the_clock), np.concatenate([own for _, own in sessions]), MINUTES)
        is_dip = daily_dips(all_days, float(np.mean([_burstiness(counts) for _, counts in sessions])))
    stretches = []
    closed = closed_minutes([counts for _, counts in sessions])
    for (origin, counts), minutes, is_closed in zip(sessions, by_the_clock, closed, strict=True):
        for begin, end in runs_of(~is_closed & ~is_dip[minutes]):
            stretches += [origin + 60 * (begin + np.array(steady)) for steady in _split(counts[begin:end])]
    return np.array(stretches).reshape(-1, 2)
