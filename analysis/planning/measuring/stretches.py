"""Stretches of time in which calls arrive at a steady rate.

Whether calls are random can be judged only within such a stretch: an hour in which the lines close is not peaked. The
stretches are found from the calls alone, and not from the clock, by splitting wherever the rate clearly steps.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy.special import xlogy

from ...formulas.arrays import Array

SHORTEST = 15  # minutes
_LONGEST = 24 * 60
_SILENCE = 3600  # seconds with no call, which end a stretch unless calls are long
_CLEAR_STEP = 10  # the logarithm of a likelihood ratio, which chance gives about once in a thousand days
_SPELL = 10  # minutes: bursts shorter than this are not changes of the rate


def _burstiness(counts: Array) -> float:
    """The variance of the calls in a spell over their mean, from one spell to the next, but for two steps."""
    spells = counts[: len(counts) // _SPELL * _SPELL].reshape(-1, _SPELL).sum(axis=1)
    squares = np.diff(spells) ** 2
    kept = np.argsort(squares)[:-2]
    calls = (spells[1:] + spells[:-1])[kept].sum()
    return max(float(squares[kept].sum() / calls), 1) if calls else 1


def _split(counts: Array) -> Iterator[tuple[int, int]]:
    """Binary segmentation of the calls in each minute. The minute on each side of a step is left out."""
    threshold = _CLEAR_STEP * _burstiness(counts)
    pending = [(0, len(counts))]
    while pending:
        first, last = pending.pop()
        minutes = last - first
        if minutes < SHORTEST:
            continue
        so_far = np.cumsum(counts[first:last])
        calls, before, early = so_far[-1], so_far[:-1], np.arange(1, minutes)
        after = calls - before
        ratio = xlogy(before, before / early) + xlogy(after, after / (minutes - early)) - xlogy(calls, calls / minutes)
        if ratio.max() < threshold:
            yield first, last
        else:
            step = first + int(ratio.argmax()) + 1
            pending += [(step + 1, last), (first, step - 1)]


def steady_stretches(starts: Array, mean_holding: float) -> Array:
    """Rows of a beginning and an end, in seconds. `starts` are in order."""
    stretches = []
    breaks = [0, *np.flatnonzero(np.diff(starts) > max(_SILENCE, 20 * mean_holding)) + 1, len(starts)]
    for first, last in pairwise(breaks):
        origin = starts[first] + 1e-3  # the first call marks the beginning, and so is not a chance arrival within it
        minutes = int((starts[last - 1] - origin) // 60)
        if minutes < SHORTEST:
            continue
        counts = np.diff(np.searchsorted(starts, origin + 60 * np.arange(minutes + 1))).astype(float)
        cuts = np.linspace(0, minutes, -(-minutes // _LONGEST) + 1).astype(int)
        for begin, end in pairwise(cuts):
            stretches += [origin + 60 * (begin + np.array(own)) for own in _split(counts[begin:end])]
    return np.array(stretches).reshape(-1, 2)
