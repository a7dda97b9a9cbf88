"""Randomness that belongs to the call.

A call may need any number of random values: for its arrival, its patience, each retry, each random hunt. Each is a
hash (SplitMix64) of the replication's stream, the call, the attempt and the purpose, so none depends on the order of
events or on the size of a block.
"""

import math
from typing import NamedTuple

import numpy as np

from ..model.laws import DISTRIBUTIONS, Law
from .jit import Array, compiled, inlined, signed

NEVER = 2**62  # later than any tick
LONGEST = 2**60  # ticks; times and durations stay below it, so their sums stay below NEVER

# Purposes. Hunting takes HUNT plus the link's position in its route.
HOLDING, PATIENCE, PERSIST, RETURN, SOURCE, SERVE, HUNT = map(signed, range(7))
EXPONENTIAL, CONSTANT, GAMMA, LOGNORMAL, EMPIRICAL = range(len(DISTRIBUTIONS))

LAW = np.dtype([("kind", "i8"), ("scale", "f8"), ("shape", "f8"), ("first", "i8"), ("count", "i8")])
_GOLDEN, _FIRST, _SECOND = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)
_ROOT_HALF, _LN_2 = np.float64(math.sqrt(0.5)).view(np.int64), math.log(2)


class Laws(NamedTuple):
    """Laws in ticks."""

    table: Array
    values: Array  # of the empirical laws and the retry schedules


def pack_law(law: Law, tick: float, values: list[int]) -> tuple[int, float, float, int, int]:
    """A row of `Laws.table`. An empirical law's durations are added to `values`."""
    mean = law.mean / tick
    if law.is_constant:
        return CONSTANT, mean, 0.0, 0, 0
    if law.is_exponential:
        return EXPONENTIAL, mean, 0.0, 0, 0
    if law.distribution == "gamma":
        return GAMMA, mean * law.cv**2, law.cv**-2, 0, 0
    if law.distribution == "lognormal":
        return LOGNORMAL, mean / math.sqrt(1 + law.cv**2), math.sqrt(math.log1p(law.cv**2)), 0, 0
    values += [min(round(value / tick), LONGEST) for value in law.values]
    return EMPIRICAL, mean, 0.0, len(values) - len(law.values), len(law.values)


@inlined
def fold(key: int, part: int) -> int:
    z = np.uint64(key) + np.uint64(part) * _GOLDEN
    z = (z ^ (z >> np.uint64(30))) * _FIRST
    z = (z ^ (z >> np.uint64(27))) * _SECOND
    return signed(z ^ (z >> np.uint64(31)))


@inlined
def key_of(stream: int, call: int, attempt: int, purpose: int) -> int:
    return fold(fold(stream, call), (attempt << 24) + purpose)


@inlined
def uniform(key: int, index: int) -> float:
    """The key's `index`th value, strictly between 0 and 1."""
    return (((fold(key, index) >> 12) & (2**52 - 1)) + 0.5) * 2.0**-52


@inlined
def exponential(key: int, index: int) -> float:
    """-ln of `uniform`, by the series for atanh.

    Unlike the library's, it runs in vectors, and alike on all machines.
    """
    bits = np.float64(uniform(key, index)).view(np.int64)
    power = (bits - _ROOT_HALF) >> 52
    near_one = np.int64(bits - (power << 52)).view(np.float64)
    s = (near_one - 1) / (near_one + 1)
    q = s * s
    series = 1 / 3 + q * (1 / 5 + q * (1 / 7 + q * (1 / 9 + q * (1 / 11 + q * (1 / 13 + q * (1 / 15 + q * (1 / 17)))))))
    return float(-(power * _LN_2 + 2 * s * (1 + q * series)))


@inlined
def pick(key: int, index: int, count: int) -> int:
    """One of 0 to count - 1."""
    return min(int(uniform(key, index) * count), count - 1)


@inlined
def _normal(key: int, index: int) -> float:
    return math.sqrt(-2 * math.log(uniform(key, index))) * math.cos(2 * math.pi * uniform(key, index + 1))


@inlined
def _gamma(key: int, shape: float) -> float:
    """Marsaglia and Tsang's (2000) method."""
    boost = 1.0 if shape >= 1 else math.exp(math.log(uniform(key, 0)) / shape)
    d = (shape if shape >= 1 else shape + 1) - 1 / 3
    index = 1
    while True:
        x = _normal(key, index)
        v = 1 + x / math.sqrt(9 * d)
        v = v * v * v
        if v > 0 and math.log(uniform(key, index + 2)) < x * x / 2 + d - d * v + d * math.log(v):
            return boost * d * v
        index += 3


@inlined
def to_ticks(duration: float) -> int:
    return int(min(duration + 0.5, LONGEST))


@compiled
def draw(table: Array, values: Array, index: int, stream: int, call: int, attempt: int, purpose: int) -> int:
    """A duration in ticks from one of the `Laws`."""
    law, key = table[index], key_of(stream, call, attempt, purpose)
    if law.kind == EMPIRICAL:
        return int(values[law.first + pick(key, 0, law.count)])
    factor = 1.0
    if law.kind == EXPONENTIAL:
        factor = exponential(key, signed(0))
    elif law.kind == GAMMA:
        factor = _gamma(key, law.shape)
    elif law.kind == LOGNORMAL:
        factor = math.exp(law.shape * _normal(key, 0))
    return to_ticks(law.scale * factor)


@compiled
def draw_uniform(stream: int, call: int, attempt: int, purpose: int, index: int) -> float:
    """`uniform`, for the SimPy engine."""
    return uniform(key_of(stream, call, attempt, purpose), index)
