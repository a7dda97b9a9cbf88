"""Engset's loss system: a limited number of callers.

`load` is what the callers would carry if they were never blocked, so it is below their number. An idle one calls at
a rate of load / (sources - load) for each holding time, and one who is blocked is idle again at once.
"""

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array, Value, birth_and_death, checked, each, require


def engset_states(load: float, trunks: float, sources: float, callers: float) -> Array:
    """The chances of 0, 1, 2... busy trunks, when `callers` of the `sources` take part."""
    busy = np.arange(int(min(trunks, callers)))
    return birth_and_death((callers - busy) * load / (sources - load), busy + 1.0)


def _full(load: ArrayLike, trunks: ArrayLike, sources: ArrayLike, left_out: int) -> Value:
    a = checked("load", load)
    x = checked("trunks", trunks, "whole")
    n = checked("sources", sources, "whole")
    require(a < n, "load must be less than sources", a)
    require(x <= 1e7, "trunks must be at most 10,000,000", x)
    return each(lambda a, x, n: engset_states(a, x, n, n - left_out)[-1] if x <= n - left_out else 0.0, a, x, n)


def engset(load: ArrayLike, trunks: ArrayLike, sources: ArrayLike) -> Value:
    """The share of calls that are blocked. It holds for any law of holding times.

    >>> round(engset(1, 1, 2), 4)
    0.5
    """
    return _full(load, trunks, sources, left_out=1)


def engset_all_busy(load: ArrayLike, trunks: ArrayLike, sources: ArrayLike) -> Value:
    """The share of time that all trunks are busy, which exceeds the share of calls blocked.

    >>> round(engset_all_busy(1, 1, 2), 4)
    0.6667
    """
    return _full(load, trunks, sources, left_out=0)


def load_if_never_blocked(attempts: float, trunks: int, sources: int) -> float:
    """Our `load`, from that of the other convention: the erlangs of all the attempts that are really made.

    A caller who is blocked is free to call again sooner, so that is the greater of the two.

    >>> round(engset(load_if_never_blocked(5, 5, 10), 5, 10), 3)
    0.248
    """
    low, high = 0.0, attempts
    for _ in range(50):
        load = (low + high) / 2
        idle = sources - engset_states(load, trunks, sources, sources) @ np.arange(min(trunks, sources) + 1)
        low, high = (load, high) if idle * load / (sources - load) < attempts else (low, load)
    return high
