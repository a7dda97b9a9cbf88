"""Waiting times when every call lasts the same time, which is the unit of time here."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array, Value, checked, each, shaped
from .erlang import erlang_c
from .poisson import at_least
from .roots import root_above

_MOST_TERMS = 2**24


def _decay(a: float, c: float) -> float:
    """ln z, for the root z > 1 of z^c = exp(a (z - 1)). Far out, each longer queue is 1/z as likely."""
    least = np.array(math.log(c / a))
    return float(root_above(lambda u: np.log(np.expm1(u) / u) - least, least, 2 * least + 1e-9))


@lru_cache(maxsize=16)
def _queue_lengths(a: float, c: int) -> tuple[Array, float]:
    """The chances that 0, 1, 2... calls wait, and the decay that continues them.

    A holding time later the queue is max(queue + arrivals - c, 0). The Wiener-Hopf factor of that walk is taken by
    Fourier transform, on the circle where the walk's transform is least, so that small chances keep their precision.
    """
    log_radius = math.log(c / a)
    decay = _decay(a, c)
    reach = 36 / min(log_radius, decay - log_radius) + 14 * math.sqrt(c) + 64
    if 2 * reach > _MOST_TERMS:
        raise ValueError(f"load must be further below trunks for the exact law with constant holding, not {a:.12g}")
    size = 2 ** math.ceil(math.log2(2 * reach))
    angle = 2 * np.pi * np.fft.fftfreq(size)
    step = np.exp(c - a - c * log_radius + c * (np.expm1(1j * angle) - 1j * angle))
    is_small = abs(step) < 1e-4  # there -ln(1 - step) is taken by its series
    powers = np.where(is_small, step * (1 + step * (1 / 2 + step / 3)), -np.log(1 - np.where(is_small, 0, step)))
    index = np.arange(size)
    rising = np.where((index > 0) & (index < size // 2), np.fft.fft(powers).real / size, 0)
    shrink = np.exp(-log_radius * index)
    logs = np.fft.ifft(rising) * size
    tilted = np.fft.fft(np.where(abs(logs) < 1e-5, logs * (1 + logs / 2), np.exp(logs) - 1)).real / size
    reliable = int(np.flatnonzero(tilted[: size // 2] >= 1e-10 * tilted.max()).max()) + 1
    chances = np.maximum(tilted * shrink, 0)[: max(reliable, 2)]
    chances[0] = 1
    return chances * math.exp(-float(rising @ shrink)), decay


def _beyond(a: float, trunks: float, time: float) -> float:
    c = int(trunks)
    if not 0 < a < c:
        return float(a >= c)
    chances, decay = _queue_lengths(a, c)
    rounds = math.floor(time) + 1
    last = len(chances) - 1
    # Further out than this the whole sum is geometric, and falls by a known factor each holding time.
    skipped = max(rounds - (last + c + 200) // c - 2, 0)
    needed = (rounds - skipped) * c
    chances = np.append(chances, chances[-1] * np.exp(-decay * np.arange(1, max(needed - last, 1))))
    rest = chances[-1] / math.expm1(min(decay, 700))
    total = chances @ at_least(a * (rounds - time), needed - np.arange(len(chances))) + rest
    return min(float(total) * math.exp(-decay * c * skipped), 1)


def constant_wait_beyond(load: ArrayLike, trunks: ArrayLike, time: ArrayLike = 0) -> Value:
    """The share of calls that wait longer than `time`, first come first served: Erlang's (1920) exact law.

    Erlang's roots are unstable for many trunks, so this is Franx's (2001) sum of positive terms.

    >>> round(1 - constant_wait_beyond(1, 2), 6)
    0.676741
    """
    return each(_beyond, checked("load", load), checked("trunks", trunks, "whole"), checked("time", time))


def constant_mean_wait(load: ArrayLike, trunks: ArrayLike) -> Value:
    """The exact mean wait of all calls, in any order of service. Infinite in overload.

    >>> round(constant_mean_wait(0.5, 1), 6)
    0.5
    """

    def one(a: float, c: float) -> float:
        if not 0 < a < c:
            return math.inf if a >= c else 0.0
        chances, decay = _queue_lengths(a, int(c))
        ratio = math.exp(-decay)
        last = len(chances) - 1
        rest = chances[-1] * ratio / (1 - ratio) * (last + 1 / (1 - ratio))
        return float(chances @ np.arange(last + 1) + rest) / a

    return each(one, checked("load", load), checked("trunks", trunks, "whole"))


def _occupancy(load: ArrayLike, trunks: ArrayLike) -> tuple[Array, Array]:
    a, c = checked("load", load), checked("trunks", trunks)
    return np.where(a < c, a / np.where(a < c, c, 1), 1.0), c


def molina_wait_beyond(load: ArrayLike, trunks: ArrayLike, time: ArrayLike = 0) -> Value:
    """Molina's (1927, case 2) approximation of `constant_wait_beyond`.

    >>> round(molina_wait_beyond(7, 10, 0.5), 4)
    0.0437
    """
    occupancy, c = _occupancy(load, trunks)
    part, whole = np.modf(checked("time", time))
    return shaped(erlang_c(load, trunks) * occupancy ** (whole * c) * (1 - (1 - occupancy) * part) ** c)


def molina_mean_wait(load: ArrayLike, trunks: ArrayLike) -> Value:
    """Molina's (1927, case 2) approximation of `constant_mean_wait`: the integral of `molina_wait_beyond`.

    >>> round(molina_mean_wait(0.5, 1), 6)
    0.75
    """
    r, c = _occupancy(load, trunks)
    with np.errstate(all="ignore"):
        delay = (1 - r ** (c + 1)) / ((c + 1) * (1 - r) * (1 - r**c))
    return shaped(erlang_c(load, trunks) * np.where(r < 1, delay, math.inf))
