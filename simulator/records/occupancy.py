"""Recorded calls on one unlimited group. Calls must be in the order of rule 4."""

import heapq
from typing import Any

import numpy as np

from ..compiled import jit
from ..compiled.arrays import Array

_WORTH_COMPILING = 150_000  # calls


def calls_present(start: Array, holding: Array) -> Array:
    """The calls in progress just after each one starts. One that ends then is gone, as is one of no length."""
    return np.asarray(
        np.cumsum(holding > 0) - np.searchsorted(np.sort((start + holding)[holding > 0], kind="stable"), start, "right")
    )


@jit.allocating
def _hunt(start: Any, end: Any, trunks: Any) -> None:
    busy, free, used = [(start[0], 0)], [0], 0
    free.pop()
    for call in range(len(start)):
        while len(busy) > 0 and busy[0][0] <= start[call]:
            heapq.heappush(free, heapq.heappop(busy)[1])
        used += len(free) == 0
        trunks[call] = trunk = heapq.heappop(free) if len(free) > 0 else used
        heapq.heappush(busy, (end[call], trunk))


def trunks_taken(start: Array, holding: Array) -> Array:
    """The trunk that each call takes, from 1, hunting in order. A group of n would lose just the calls above n."""
    trunks = np.zeros(len(start), np.int64)
    if len(start) < _WORTH_COMPILING:
        _hunt.py_func(start.tolist(), (start + holding).tolist(), trunks)  # type: ignore[attr-defined]
    else:
        jit.call(_hunt, start, start + holding, trunks)
    return trunks + 1
