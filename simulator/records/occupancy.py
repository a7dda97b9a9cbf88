"""Recorded calls on one unlimited group. Calls must be in the order of rule 4."""

import heapq
from typing import Any

import numpy as np

from ..compiled import jit
from ..compiled.arrays import Array

_WORTH_COMPILING = 150_000  # calls


def calls_present(start: Array, holding: Array) -> Array:
    """The calls in progress just after each one starts. One that ends then is gone, as is one of no length."""
    lasts = holding > 0
    ends = np.sort((start + holding)[lasts], kind="stable")
    return np.asarray(np.cumsum(lasts) - np.searchsorted(ends, start, "right"))


def _hunt(start: Any, end: Any, trunks: Any) -> None:
    # Two heaps. Numba takes a list's type from its first item, so trunk 0 starts as busy until the first call.
    busy = [(start[0], 0)]
    free = [0]
    free.pop()
    highest = 0
    for call in range(len(start)):
        while len(busy) > 0 and busy[0][0] <= start[call]:
            heapq.heappush(free, heapq.heappop(busy)[1])
        if len(free) > 0:
            trunk = heapq.heappop(free)
        else:
            highest += 1
            trunk = highest
        trunks[call] = trunk
        heapq.heappush(busy, (end[call], trunk))


_compiled_hunt = jit.allocating(_hunt)


def trunks_taken(start: Array, holding: Array) -> Array:
    """The trunk that each call takes, from 1, hunting in order. A group of n would lose just the calls above n."""
    trunks = np.zeros(len(start), np.int64)
    if len(start) < _WORTH_COMPILING:
        _hunt(start.tolist(), (start + holding).tolist(), trunks)
    else:
        _compiled_hunt(start, start + holding, trunks)
    return trunks + 1
