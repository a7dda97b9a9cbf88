"""Gradings: Erlang's ideal one, and Kosten's limits for a simple one."""

from functools import reduce

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaln

from .arrays import Array, Value, birth_and_death, checked, each, require, single
from .overflow import joint_distribution


def all_drawn_busy(busy: Array, trunks: int, reach: int) -> Array:
    """The chance that `reach` trunks drawn at random are all among the `busy`: C(busy, reach) / C(trunks, reach)."""
    n = np.maximum(busy, reach)
    logs = (gammaln(n + 1) - gammaln(trunks + 1)) - (gammaln(n - reach + 1) - gammaln(trunks - reach + 1))
    return np.where(busy >= reach, np.exp(np.minimum(logs, 0)), 0.0)


def ideal_grading_states(load: float, trunks: int, reach: int) -> tuple[Array, Array]:
    """For 0, 1, 2... busy trunks: its chance, and the chance that an attempt is then blocked."""
    blocked = all_drawn_busy(np.arange(trunks + 1), trunks, reach)
    return birth_and_death(load * (1 - blocked[:-1]), np.arange(1, trunks + 1)), blocked


def ideal_grading(load: ArrayLike, trunks: ArrayLike, reach: ArrayLike) -> Value:
    """The blocking of Erlang's ideal grading, in which each call tries `reach` trunks drawn at random.

    It holds for any law of holding times.

    >>> round(ideal_grading(18, 22, 10), 4)
    0.098
    """
    a = checked("load", load)
    x = checked("trunks", trunks, "whole")
    k = checked("reach", reach, "whole")
    require(k <= x, "reach must be at most trunks", k)
    require(x <= 1e7, "trunks must be at most 10,000,000", x)
    return each(lambda a, x, k: min(np.dot(*ideal_grading_states(a, int(x), int(k))), 1), a, x, k)


def grading_bounds(loads: ArrayLike, trunks: ArrayLike, common: int) -> tuple[Array, Array]:
    """Kosten's lower and upper limits on the loss of each leg of a simple grading (Wilkinson 1956, eq. 9).

    Leg i offers loads[i] to trunks[i] of its own, then to the `common` trunks that all share. The limits are the
    chances that its own are busy while exactly, or at least, `common` calls would be on an unlimited common group.

    >>> [round(float(limit[0]), 4) for limit in grading_bounds([1, 1], [3, 3], 2)]
    [0.0035, 0.0044]
    """
    legs = np.broadcast_arrays(np.atleast_1d(checked("loads", loads)), checked("trunks", trunks, "whole"))
    if legs[0].ndim != 1:
        raise ValueError("loads and trunks must each be a list, with one entry for each leg")
    y = int(single("common", common, "whole"))
    laws = [joint_distribution(a, x) for a, x in zip(*legs, strict=True)]
    totals = [reduce(np.convolve, [other.sum(axis=0) for other in laws if other is not law], law[-1]) for law in laws]
    lower = np.array([total[y : y + 1].sum() for total in totals])
    upper = np.array([min(total[y:].sum(), 1) for total in totals])
    return lower, upper
