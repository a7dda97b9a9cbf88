"""Drawing a duration from a law."""

import math
from typing import NamedTuple

import numpy as np

from ..model.laws import DISTRIBUTIONS, Law
from .arrays import Array, signed
from .jit import compiled, inlined
from .randomness import exponential, key_of, pick, uniform
from .ticks import in_ticks, to_ticks

EXPONENTIAL, CONSTANT, GAMMA, LOGNORMAL, EMPIRICAL, UNIFORM = range(len(DISTRIBUTIONS))
LAW = np.dtype([("kind", "i8"), ("scale", "f8"), ("shape", "f8"), ("first", "i8"), ("count", "i8")])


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
    if law.distribution == "uniform":  # its shape is where it starts, as a share of where it ends
        return UNIFORM, law.high / tick, law.low / law.high, 0, 0
    values += [in_ticks(value, tick) for value in law.values]
    return EMPIRICAL, mean, 0.0, len(values) - len(law.values), len(law.values)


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


@compiled
def draw(table: Array, values: Array, index: int, stream: int, call: int, attempt: int, purpose: int) -> int:
    """A duration in ticks from one of the `Laws`."""
    law = table[index]
    key = key_of(stream, call, attempt, purpose)
    if law.kind == EMPIRICAL:
        return int(values[law.first + pick(key, 0, law.count)])
    factor = 1.0
    if law.kind == EXPONENTIAL:
        factor = exponential(key, signed(0))
    elif law.kind == GAMMA:
        factor = _gamma(key, law.shape)
    elif law.kind == LOGNORMAL:
        factor = math.exp(law.shape * _normal(key, 0))
    elif law.kind == UNIFORM:
        factor = law.shape + (1 - law.shape) * uniform(key, 0)
    return to_ticks(law.scale * factor)
