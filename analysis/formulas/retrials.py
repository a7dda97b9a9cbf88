"""Callers who try again (Wilkinson 1956, sections 2 and 3). Holding times are exponential, and the unit of time."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array, Value, checked, each, shaped
from .erlang import erlang_b, offered_load
from .levels import joint_law
from .roots import root_above


class RetrialMeasures(NamedTuple):
    blocking: Value  # W, the share of attempts turned away
    all_busy: Value
    loss: Value  # the share of calls never carried
    attempts: Value  # for each call
    carried: Value


def _settled_law(a: float, x: int, s: float, positions: float, persistence: float) -> Array:
    top = 32 + int(2 * max(a - x, 0) / (s * (1 - persistence))) if persistence < 1 else 32
    while True:
        top = int(min(top, positions))
        law = joint_law(a, x, top, s, returns=True, joining=persistence, persistence=persistence)
        if top == positions or law[:, -1].sum() * top <= 1e-13 * law[:, 1:].sum():
            return law
        top *= 3


def _attempts_on_no_trunks(a: float, s: float, positions: float, persistence: float) -> float:
    if a:  # callers persist, so every position is always taken
        return 1 + s * positions / a
    return 1 / (1 - persistence) if persistence < 1 else math.inf


def _retrials(a: float, trunks: float, s: float, positions: float, persistence: float) -> RetrialMeasures:
    x = int(trunks)
    if positions == 0 or persistence == 0 or (a < 1e-100 and x):
        lost = erlang_b(a, x)
        return RetrialMeasures(blocking=lost, all_busy=lost, loss=lost, attempts=1.0, carried=a * (1 - lost))
    if a >= x and persistence == 1 and positions == math.inf:  # no steady state
        return RetrialMeasures(blocking=1.0, all_busy=1.0, loss=0.0, attempts=math.inf, carried=x)
    if x == 0 and (persistence == 1 or a == 0):
        attempts = _attempts_on_no_trunks(a, s, positions, persistence)
        return RetrialMeasures(blocking=1.0, all_busy=1.0, loss=1.0, attempts=attempts, carried=0.0)
    law = _settled_law(a, x, s, positions, persistence)
    returning = s * np.arange(law.shape[1])
    attempts = a + returning @ law.sum(axis=0)
    failed = (a + returning) @ law[x]
    lost = (1 - persistence) * failed
    if law.shape[1] - 1 == positions:  # a new call that finds them all taken cannot retry
        lost += a * persistence * law[x, -1]
    carried = np.arange(x + 1) @ law.sum(axis=1)
    return RetrialMeasures(min(failed / attempts, 1), min(law[x].sum(), 1), min(lost / a, 1), attempts / a, carried)


def retrial_measures(
    load: ArrayLike,
    trunks: ArrayLike,
    return_rate: ArrayLike,
    positions: ArrayLike = math.inf,
    persistence: ArrayLike = 1,
) -> RetrialMeasures:
    """A group whose blocked calls return after exponential intervals (eqs. 3 to 6).

    `return_rate` is Wilkinson's s: the mean holding time over the mean interval. At most `positions` calls are due
    to retry at once, and a call tries again after each failure with chance `persistence`.

    >>> round(retrial_measures(4.15, 6, 0.6).all_busy, 5)
    0.23314
    """
    arguments = (
        checked("load", load),
        checked("trunks", trunks, "whole"),
        checked("return_rate", return_rate, "positive"),
    )
    rules = checked("positions", positions, "places"), checked("persistence", persistence, "share")
    return RetrialMeasures(*each(_retrials, *arguments, *rules, outputs=5))


def w_formula(
    load: ArrayLike,
    trunks: ArrayLike,
    return_rate: ArrayLike,
    positions: ArrayLike = math.inf,
    persistence: ArrayLike = 1,
) -> Value:
    """Wilkinson's W: the share of all attempts that are turned away (eq. 6). See `retrial_measures`.

    >>> round(w_formula(4.15, 6, 0.6), 5)
    0.28035
    """
    return retrial_measures(load, trunks, return_rate, positions, persistence).blocking


def random_resubmission(load: ArrayLike, trunks: ArrayLike) -> Value:
    """The share of attempts turned away if all calls persist, and their retries arrive at random (section 3.1).

    It is Erlang B at the load that carries `load`, and 1 in overload.

    >>> round(random_resubmission(11, 16), 4)
    0.0511
    """
    a, x = checked("load", load), checked("trunks", trunks)
    return shaped(np.where(a < x, erlang_b(offered_load(np.where(a < x, a, 0), x), x), 1.0))


def _still_full(a: float, x: int, time: float) -> float:
    """The chance that a loss group, now full, is full `time` later. Only the upper states matter."""
    from scipy.linalg import eigh_tridiagonal

    busy = np.arange(max(x - int(9 * math.sqrt(x)) - 40, 0), x + 1.0)
    leaving = np.where(busy < x, a, 0) + np.where(busy > busy[0], busy, 0)
    rates, vectors = eigh_tridiagonal(-leaving, np.sqrt(a * busy[1:]))
    return float(vectors[-1] ** 2 @ np.exp(np.minimum(rates, 0) * time))


def kosten_bound(load: ArrayLike, trunks: ArrayLike, return_time: ArrayLike) -> Value:
    """Kosten's lower bound on the share of attempts turned away, if all calls retry after a fixed `return_time`.

    It is B / (1 - r + B), where B is `random_resubmission` and r is the chance that a full group is full again at the
    return. This form is a reconstruction from Wilkinson's description (section 3.1) of Kosten's 1947 paper.

    >>> round(kosten_bound(11, 16, 30 / 150), 4)
    0.0632
    """

    def one(a: float, x: float, time: float) -> float:
        if not 0 < a < x:
            return float(a >= x)
        offered = offered_load(a, x)
        blocked = erlang_b(offered, x)
        if not blocked:
            return 0.0
        return float(blocked / (max(1 - _still_full(offered, int(x), time), 1e-16) + blocked))

    return each(
        one, checked("load", load), checked("trunks", trunks, "whole"), checked("return_time", return_time, "positive")
    )


def extended_erlang_b(load: float, trunks: float, persistence: float) -> tuple[float, float]:
    """The share of attempts blocked, and their load, if this share of blocked callers tries again at a random time.

    It is the calculators' "Extended Erlang B". Real redials come soon, while the trunks are still full, and fare worse.

    >>> [round(value, 3) for value in extended_erlang_b(1, 1, 0.5)]
    [0.586, 1.414]
    """
    if persistence == 1 and load >= trunks:
        return 1.0, math.inf
    if not load or not persistence:
        return float(erlang_b(load, trunks)), load

    def surplus(offered: Array) -> Array:
        return np.asarray(offered * (1 - persistence * erlang_b(offered, trunks)) - load)

    offered = float(root_above(surplus, np.array(float(load)), np.array(2.0 * load)))
    return float(erlang_b(offered, trunks)), offered
