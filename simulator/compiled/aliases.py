"""Walker's alias tables, which pick one of many traffics by their rates in a single step."""

import numpy as np

from .arrays import Array, unsigned
from .jit import compiled, inlined

_ALIAS = np.dtype([("cut", "f8"), ("traffic", "u4", 2)])  # the second is for places from the cut up


@compiled
def _fill_aliases(weights: Array, aliases: Array, stack: Array) -> None:
    """Vose's construction, for each row of weights of mean 1. `stack` holds small ones from below, large from above."""
    count = weights.shape[1]
    for row in range(weights.shape[0]):
        small, large = 0, count
        for index in range(count):
            alias = aliases[row, index]
            alias.cut = index + 1
            alias.traffic[0] = index
            alias.traffic[1] = index
            if weights[row, index] < 1:
                stack[small] = index
                small += 1
            else:
                large -= 1
                stack[large] = index
        while small > 0 and large < count:
            small -= 1
            low, high = stack[small], stack[large]
            aliases[row, low].cut = low + weights[row, low]
            aliases[row, low].traffic[1] = high
            weights[row, high] += weights[row, low] - 1
            if weights[row, high] < 1:
                large += 1
                stack[small] = high
                small += 1


def alias_tables(weights: Array) -> Array:
    """[row, traffic], from rows of weights of mean 1, which it spoils."""
    aliases = np.empty(weights.shape, _ALIAS)
    _fill_aliases(weights, aliases, np.empty(weights.shape[1], np.int64))
    return aliases


@inlined
def pick_traffic(aliases: Array, row: int, uniform: float) -> int:
    place = uniform * aliases.shape[1]
    alias = aliases[row, unsigned(place)]
    return unsigned(alias.traffic[unsigned(place >= alias.cut)])
