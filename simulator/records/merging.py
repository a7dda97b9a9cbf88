"""Making one seizure of the several rows that a switch writes for it."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from ..compiled.arrays import Array
from .tables.text import mixed
from .tables.times import MINUTE, SECOND


class Legs(NamedTuple):
    """Rows, or the ends of rows, each of which is part of a seizure. The fields are those of `Times` and `Link`."""

    start: Array
    holding: Array
    wall: Array
    label: Array
    key: Array
    identity: Array
    gap: Array

    def taking(self, chosen: Array) -> Self:
        if chosen.all():
            return self
        rows = np.flatnonzero(chosen)
        return type(self)(*(values.take(rows) for values in self))


def joined(parts: Sequence[Legs]) -> Legs:
    return parts[0] if len(parts) == 1 else Legs(*map(np.concatenate, zip(*parts, strict=True)))


def _sharing(keys: Array) -> Array:
    """The rows whose key another has too. Only these can share a seizure, and they are often few."""
    ordered = np.sort(keys)
    ordered = ordered[np.searchsorted(ordered, np.uint64(0), "right") :]
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    return np.flatnonzero(np.asarray(pc.is_in(keys, pc.unique(repeated)))) if len(repeated) else np.zeros(0, int)


def _in_groups(rows: Array, keys: Array, start: Array) -> tuple[Array, Array]:
    """The rows by key and then by start, and which of them is the first with its key."""
    group = pd.factorize(keys)[0]  # numbered as they come, so that they are nearly in order already
    order = np.argsort(start[rows], kind="stable")
    order = order[np.argsort(group[order], kind="stable")]
    return rows[order], np.diff(group[order], prepend=-1) != 0


def _stretch(holding: Array, start: Array, rows: Array, is_first: Array) -> None:
    """Make the first row of each seizure last until the latest end of any."""
    firsts = np.flatnonzero(is_first)
    if len(firsts):
        holding[rows[firsts]] = np.maximum.reduceat(start[rows] + holding[rows], firsts) - start[rows[firsts]]


def _begins_a_seizure(legs: Legs, holding: Array, rows: Array, is_first: Array) -> Array:
    """Among rows in order that share a key, as when the name of a channel is used again."""
    start = legs.start[rows]
    reach = pd.Series(start + holding[rows]).groupby(np.cumsum(is_first)).cummax().to_numpy()
    gap = legs.gap[rows].astype(np.int64) * SECOND
    if not (legs.wall[rows] % MINUTE).any():  # the seconds have been cut from the starts
        gap[gap > 0] += MINUTE
    is_apart = (start[1:] >= reach[:-1] + gap[1:]) & (start[1:] > start[:-1])
    is_known = legs.identity[rows] > 0
    return np.asarray(is_first | np.append(False, is_apart | (is_known[1:] & is_known[:-1])))


def seizures(legs: Legs) -> Legs:
    """The first leg of each seizure, stretched over the others. `Link` has the rules."""
    shared = _sharing(legs.key)
    if not len(shared):
        return legs
    holding = legs.holding.copy()
    is_kept = np.ones(len(holding), bool)
    known = shared[legs.identity[shared] > 0]
    rows, is_first = _in_groups(known, mixed(legs.key[known], legs.identity[known]), legs.start)
    _stretch(holding, legs.start, rows, is_first)
    is_kept[rows] = is_first
    if len(known) < len(shared):
        left = shared[is_kept[shared]]
        rows, is_first = _in_groups(left, legs.key[left], legs.start)
        is_first = _begins_a_seizure(legs, holding, rows, is_first)
        _stretch(holding, legs.start, rows, is_first)
        is_kept[rows] = is_first
    return legs._replace(holding=holding).taking(is_kept)
