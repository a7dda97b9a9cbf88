"""Randomness that belongs to the call.

A call may need any number of random values: for its arrival, its patience, each retry, each random hunt. Each is a
hash (SplitMix64) of the replication's stream, the call, the attempt and the purpose, so none depends on the order of
events or on the size of a block.
"""

import math

import numpy as np

from .arrays import Array, signed
from .jit import compiled, helper, inlined

# Purposes. Hunting takes HUNT plus the link's position in its route.
HOLDING, PATIENCE, PERSIST, RETURN, SOURCE, SERVE, HUNT = map(signed, range(7))

# SplitMix64's step, and its two multipliers.
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_FIRST = np.uint64(0xBF58476D1CE4E5B9)
_SECOND = np.uint64(0x94D049BB133111EB)
_ROOT_HALF = np.float64(math.sqrt(0.5)).view(np.int64)  # as its bits
_ONE = np.float64(1).view(np.int64)
_LN_2 = math.log(2)


@inlined
def fold(key: int, part: int) -> int:
    """A new key, from a key and one more number."""
    z = np.uint64(key) + np.uint64(part) * _GOLDEN
    z = (z ^ (z >> np.uint64(30))) * _FIRST
    z = (z ^ (z >> np.uint64(27))) * _SECOND
    return signed(z ^ (z >> np.uint64(31)))


@inlined
def key_of(stream: int, call: int, attempt: int, purpose: int) -> int:
    return fold(fold(stream, call), (attempt << 24) + purpose)


@inlined
def _from_one_to_two(bits: int) -> float:
    """The number whose fraction is the lowest 52 of these bits. Few processors can convert integers in vectors."""
    return float(np.int64(bits & (2**52 - 1) | _ONE).view(np.float64))


@inlined
def uniform(key: int, index: int) -> float:
    """The key's `index`th value, strictly between 0 and 1."""
    return _from_one_to_two(fold(key, index) >> 12) - (1 - 2.0**-53)


@inlined
def _split(value: float) -> tuple[float, float]:
    """A number's logarithm is that of a power of two, which is the first of these, plus 2 atanh of the second."""
    bits = np.float64(value).view(np.int64)
    shift = (bits - _ROOT_HALF) & -(2**52)
    near_one = np.int64(bits - shift).view(np.float64)
    power = (_from_one_to_two(signed((shift + _ONE) >> 52)) - 1) * 2.0**52 - 1023
    return power * _LN_2, float((near_one - 1) / (near_one + 1))


@inlined
def _minus_log(of_power: float, s: float) -> float:
    q = s * s
    series = 1 / 3 + q * (1 / 5 + q * (1 / 7 + q * (1 / 9 + q * (1 / 11 + q * (1 / 13 + q * (1 / 15 + q * (1 / 17)))))))
    return -(of_power + 2 * s * (1 + q * series))


@inlined
def exponential(key: int, index: int) -> float:
    """-ln of `uniform`. Unlike the library's logarithm, it runs in vectors, and alike on all machines."""
    return _minus_log(*_split(uniform(key, index)))


@helper
def fill_uniforms(key: int, first: int, values: Array) -> None:
    """From the key's `first` value on."""
    for index in range(len(values)):
        values[index] = uniform(key, first + index)


@helper
def fill_exponentials(key: int, first: int, values: Array, spare: Array) -> None:
    """Likewise. Three short loops take half as long as one that waits on each step in turn."""
    fill_uniforms(key, first, values)
    for index in range(len(values)):
        spare[index], values[index] = _split(values[index])
    for index in range(len(values)):
        values[index] = _minus_log(spare[index], values[index])


@inlined
def pick(key: int, index: int, count: int) -> int:
    """One of 0 to count - 1."""
    return min(int(uniform(key, index) * count), count - 1)


@compiled
def draw_uniform(stream: int, call: int, attempt: int, purpose: int, index: int) -> float:
    """`uniform`, for the SimPy engine."""
    return uniform(key_of(stream, call, attempt, purpose), index)
