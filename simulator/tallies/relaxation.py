"""How long each part of a system remembers its past, as the run itself shows.

The mean of a count over a time T has a variance of about 2τ/T times that of the count, where τ is its relaxation
time. So the spread between replications gives τ, whatever it is that makes the system slow. Where T is too short for
that, the count has hardly moved, and how little it moves between the halves of a replication gives τ instead.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from ..compiled.arrays import Array
from ..setup.plan import Plan
from .entries import CARRIED, OVERFLOWED, QUEUED, SERVED
from .registers import SWITCH_COUNTS, USAGE, WAITING
from .tally import Tally

_KINDS = {"offered": [CARRIED, OVERFLOWED, QUEUED], "carried": [CARRIED, SERVED], "waiting": [WAITING]}
_FEWEST_STRETCHES = 8
_HARDLY_MOVES = 0.5  # the variance of a stretch's mean, as a share of that of the count


class Relaxation(NamedTuple):
    """Of one switch count at one group. Times are in seconds."""

    group: str
    measure: str
    time: float
    mean: float
    spread: float  # the standard deviation of the count
    error: float  # the standard error of its mean
    growth: float  # of its mean, from the first half of a stretch to the second
    rise: float  # the same, in standard errors

    def bias(self, warmup: float, duration: float) -> float:
        """About how many standard errors of the mean are left of an empty start."""
        if not (self.time and self.error):
            return 0.0
        return float(self.mean * np.exp(-warmup / self.time) * min(self.time / duration, 1) / self.error)


def _means(plan: Plan, tallies: list[Tally]) -> Array:
    """[unit, period, count, group]: the mean number of calls present."""
    groups = len(plan.network.groups)
    means = np.zeros((len(tallies), len(plan.edges) - 1, len(_KINDS), groups))
    for unit, tally in enumerate(tallies):
        for period, ticks in enumerate(tally.ticks):
            for count, kinds in enumerate(_KINDS.values()):
                usage = tally.parcels[period][:, kinds, USAGE].sum(axis=1)
                means[unit, period, count] = np.bincount(plan.network.parcels[:, 1], usage, groups) / ticks
    return means


def _variances(tallies: list[Tally], mean: Array) -> Array:
    """[count, group]: of the switch counts. A rare event may fall between them, but a count is at least its square."""
    moments = np.sum([tally.moments.sum(axis=0) for tally in tallies], axis=0)
    scans = max(sum(tally.scans.sum() for tally in tallies), 1)
    sums, squares = moments[:, [SWITCH_COUNTS.index(count) for count in _KINDS]] / scans
    return np.asarray(np.maximum(squares - sums**2, mean * (1 - mean)))


def _in_lengths(variance: Array, between: Array, within: Array, is_typical: Array) -> Array:
    """The relaxation time over the length of a stretch."""
    steady = np.minimum(between / variance, _HARDLY_MOVES)
    by_means = steady / (2 * (1 - steady))  # the second factor allows for a stretch that is not very long
    by_halves = 2 * variance / (3 * within)  # as for a random walk
    return np.asarray(np.where((steady == _HARDLY_MOVES) & is_typical, np.maximum(by_means, by_halves), by_means))


def relaxations(plan: Plan, tallies: list[Tally]) -> list[Relaxation]:
    """Of each count that varies, in a steady run. A few long replications are cut into stretches, which stand in."""
    means = _means(plan, tallies)
    units, periods, *shape = means.shape
    halves = means.reshape(units * periods // 2, 2, *shape)  # [stretch, half, count, group]
    stretches = len(halves)
    if stretches < _FEWEST_STRETCHES:
        return []
    passes = plan.replications / units  # that are added up in each stretch
    mean = halves.mean(axis=(0, 1))
    variance = _variances(tallies, mean)
    rises = halves[:, 1] - halves[:, 0]
    between = halves.mean(axis=1).var(axis=0, ddof=1) * passes
    within = rises.var(axis=0, ddof=1) * passes
    error = np.sqrt(between / passes / stretches)
    varies = (variance > 0) & (within > 0)
    if plan.scenario.varies:  # the days differ in their loads, which says nothing of memory
        variance = np.maximum(variance - np.maximum(between - within / 4, 0), within / 2)
        between = within / 4

    # Among many counts, one looks slow by chance.
    freedom = stretches - 1
    doubt = chdtri(freedom, min(0.5, 2 / max(varies.sum(), 1))) / freedom
    with np.errstate(all="ignore"):
        squares = (halves.mean(axis=1) - mean) ** 2
        is_typical = squares.max(axis=0) < squares.sum(axis=0) / 2  # not the doing of one freak stretch
        length = float(plan.seconds(plan.duration)) * 2 / periods
        time = _in_lengths(variance, between, within, is_typical) * length / doubt
        rise = rises.mean(axis=0) / np.sqrt(within / passes / stretches)
    counts = list(_KINDS)
    time[counts.index("waiting")] *= 2  # the long queues, which come last, take twice the mean time to form
    figures = np.stack([time, mean, np.sqrt(variance), error, rises.mean(axis=0), rise], axis=-1)
    return [
        Relaxation(plan.network.groups[group], counts[count], *figures[count, group].tolist())
        for count, group in zip(*np.nonzero(varies), strict=True)
    ]
