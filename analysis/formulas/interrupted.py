"""Interrupted Poisson sources (Kuczura, 1973), and a loss group that is offered several of them.

Such a source calls at random while it is on, and not at all while it is off. Holding times are exponential, and the
unit of time. Traffic is described by the factorial moments of its calls in progress on ample trunks. Each moment is the
one before it times a *ratio*. The first ratio is the mean, and the second exceeds it by the peakedness less 1.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .arrays import Array

_SLOWEST, _QUICKEST = 1e-3, 1e6  # rates of switching
_DEEPEST = 7  # standard deviations below the usual number of busy trunks; fewer are never busy
_NEVER = 700  # a chance of exp(-700) is taken as 0


class Source(NamedTuple):
    mean: float
    excess: float  # its peakedness less 1
    switching: float  # the rate from off to on, plus that from on to off

    @property
    def calling(self) -> float:
        """The rate of calls while it is on."""
        return self.mean + self.excess * (1 + self.switching)

    @property
    def skew(self) -> float:
        """The third factorial cumulant. Those of independent sources add."""
        rise = self.excess * self.switching / (self.switching + 2)  # from the second ratio to the third
        return self.mean * (self.excess * (self.excess + rise) - self.mean * (self.excess - rise))


def fitted(mean: float, excess: float, order: float, ratio: float) -> Source:
    """The source that has this mean and variance, and this `ratio` at an `order` above 2. Kuczura's order is 3.

    >>> round(fitted(1, 1, 3, 7 / 3).calling, 6)
    3.0
    """
    steps = order - 1
    rise = ratio - mean
    shortfall = steps * excess - rise  # from the ratios of a negative binomial, which rise in a straight line
    switching = steps * (rise - excess) / shortfall if shortfall > 0 else _QUICKEST
    return Source(mean, excess, min(max(switching, _SLOWEST), _QUICKEST))


def one_of_alike(sources: Sequence[Source], copies: int) -> Source:
    """The source of which so many independent copies have the first three moments of all these together."""
    if len(sources) == copies == 1:
        return sources[0]
    whole = math.fsum(source.mean for source in sources)
    excess = math.fsum(source.mean / whole * source.excess for source in sources)
    skew = math.fsum(source.skew for source in sources) / whole
    mean = whole / copies
    rise = (skew + excess * (mean - excess)) / (mean + excess)
    return fitted(mean, excess, 3, mean + excess + rise)


class Congestion(NamedTuple):
    all_busy: float  # which is the blocking of random calls
    blocking: list[float]  # of each kind of source
    ratios: list[float]  # of the whole overflow, from the first


def lowest_level(mean: float, variance: float, trunks: int) -> int:
    """The fewest busy trunks that need be reckoned with."""
    return max(int(min(mean, trunks) - _DEEPEST * math.sqrt(min(variance, variance / mean * trunks)) - 10), 0)


def _phases(kinds: Sequence[tuple[Source, int]]) -> tuple[Array, Array]:
    """A phase is the number of sources of each kind that are on. The rates between phases, and each kind's calls."""
    on = np.indices([copies + 1 for _, copies in kinds]).reshape(len(kinds), -1)
    phases = np.arange(on.shape[1])
    switches = np.zeros((len(phases), len(phases)))
    stride = len(phases)
    for (source, copies), count in zip(kinds, on, strict=True):
        stride //= copies + 1
        starting = source.switching * source.mean / source.calling
        stopping = source.switching * source.excess * (1 + source.switching) / source.calling
        lower = phases[count < copies]
        switches[lower, lower + stride] = (copies - count[lower]) * starting
        switches[lower + stride, lower] = (count[lower] + 1) * stopping
    return switches, on * np.array([[source.calling] for source, _ in kinds])


def _stays(moves: Array, leaving: Array) -> Array:
    """The time spent in each phase, from each, before leaving. The diagonal is a sum, so that nothing cancels."""
    matrix = -moves
    diagonal = np.einsum("...ii->...i", matrix)
    diagonal[...] = 0
    diagonal[...] = leaving - matrix.sum(axis=-1)
    # The transpose needs no exchange of rows, and so the smallest entries keep their precision.
    return np.asarray(np.linalg.inv(matrix.mT).mT)


def _steady_state(moves: Array) -> Array:
    """By the reduction of Grassmann, Taksar and Heyman, which never subtracts."""
    moves = moves.copy()
    for last in range(len(moves) - 1, 0, -1):
        moves[:last, last] /= moves[last, :last].sum()
        moves[:last, :last] += np.outer(moves[:last, last], moves[last, :last])
    chances = np.ones(len(moves))
    for phase in range(1, len(moves)):
        chances[phase] = chances[:phase] @ moves[:phase, phase]
        chances[: phase + 1] /= chances[: phase + 1].sum()
    return chances


def congestion(kinds: Sequence[tuple[Source, int]], random: float, trunks: int, orders: int = 2) -> Congestion:
    """A loss group that is offered so many copies of each source, and `random` erlangs. It is exact for those.

    Each level of busy trunks is folded into the one above, until only the full group is left. The overflow's moment of
    order k + 1 obeys the same equations, but for a leak at the rate k. So the first `orders` are found side by side.

    >>> round(congestion([(Source(1, 1, 1), 1)], 0, 1).blocking[0], 4)
    0.6667
    """
    switches, calls = _phases(kinds)
    calling = calls.sum(axis=0) + random
    means = [source.mean * copies for source, copies in kinds]
    mean = math.fsum(means) + random
    variance = mean + math.fsum(source.mean * source.excess * copies for source, copies in kinds)
    own_leak = np.outer(range(orders), np.ones(len(calling)))
    moves = np.broadcast_to(switches, (len(own_leak), *switches.shape))
    leak = own_leak
    below = np.ones(len(calling))  # the time at this level or under it, for each unit of time at this level
    log_scale = 0.0  # of `below`
    for busy in range(lowest_level(mean, variance, trunks) + 1, trunks + 1):
        stays = busy * _stays(moves, calling + leak)
        moves = switches + stays * calling
        leak = own_leak + np.einsum("kij,kj->ki", stays, leak)
        below = math.exp(-log_scale) + stays[0] @ below
        log_scale += math.log(largest := below.max())
        below /= largest
        if log_scale > _NEVER:
            return Congestion(0.0, [0.0] * len(kinds), [0.0] * orders)
    full = _steady_state(moves[0])
    all_busy = min(math.exp(-log_scale) / float(full @ below), 1.0)
    ratios = [all_busy * float(full @ calling)]
    lost = full * calling
    stays = _stays(moves[1:], leak[1:])
    for order in range(1, orders):
        lost = order * (lost / lost.sum()) @ stays[order - 1] * calling
        ratios.append(float(lost.sum()))
    return Congestion(all_busy, np.minimum(all_busy * (calls @ full) / means, 1).tolist(), ratios)
