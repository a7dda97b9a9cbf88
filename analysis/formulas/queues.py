"""Queues with exponential holding: Erlang's delay system, finite queues, and Erlang A. Times are in holding times."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betainc, gammainc, gammaincc

from .arrays import Array, Value, birth_and_death, checked, each, shaped, single
from .erlang import erlang_c

_MOST_STATES = 20_000_000


class QueueMeasures(NamedTuple):
    """Shares are of all calls, and `wait` is their mean, in holding times."""

    delayed: Value
    abandoned: Value
    blocking: Value  # found every waiting place taken
    waiting: Value  # mean queue length
    wait: Value
    carried: Value


def _states(a: float, c: int, places: float, patience: float) -> Array:
    """The chances of 0, 1, 2... calls present, as far as they matter."""
    if patience == 0 or a == 0:
        places = 0
    fading = 45 / math.log(c / a) if 0 < a < c else math.inf
    leaving = (max(a - c, 0) * patience + 10 * math.sqrt(a * patience) + 45) if patience < math.inf else math.inf
    length = min(places, fading + 1, leaving)
    if c + length > _MOST_STATES:
        raise ValueError(f"load {a:g} on {c} trunks needs over {_MOST_STATES:,} states; shorten queue or patience")
    present = np.arange(1, c + int(length) + 1)
    deaths = np.minimum(present, c) + np.maximum(present - c, 0) / (patience or 1)
    if c == 0 and patience == math.inf:  # nobody ever leaves
        return np.append(np.zeros(len(present)), 1.0)
    return birth_and_death(np.full(len(present), a), deaths)


def state_probabilities(load: float, trunks: int, queue: float = 0, patience: float = math.inf) -> Array:
    """The chances of 0, 1, 2... calls present, waiting ones included (Wilde 1980, eqs. 4.2, 4.5 and 4.8).

    `queue` is the number of waiting places: 0 for a loss system, `math.inf` for a delay system. `patience` is the
    mean of an exponential law. The array ends where the chances are below about 1e-20.

    >>> state_probabilities(5 / 3, 2, queue=math.inf)[:4].round(3).tolist()
    [0.091, 0.152, 0.126, 0.105]
    """
    a = single("load", load)
    c = int(single("trunks", trunks, "whole"))
    places = single("queue", queue, "places")
    stay = single("patience", patience, "span")
    if places == stay == math.inf and a >= c and a > 0:
        raise ValueError(f"load must be less than trunks for an unlimited queue to settle, not {a:g}")
    return _states(a, c, places, stay)


def _arguments(load: ArrayLike, trunks: ArrayLike, patience: ArrayLike, queue: ArrayLike) -> list[Array]:
    kinds = {"load": (load, "amount"), "trunks": (trunks, "whole"), "patience": (patience, "span")}
    return [*(checked(name, *given) for name, given in kinds.items()), checked("queue", queue, "places")]


def _found_by_joiners(a: float, c: int, places: float, patience: float) -> tuple[Array, float, float]:
    """The chances that a call joins the queue behind 0, 1, 2... others; is served at once; is turned away."""
    if a == 0 and c == 0:
        return np.ones(int(places > 0)), 0.0, float(places == 0)
    states = _states(a, c, places, patience)
    at_once = float(states[:c].sum())
    if len(states) - 1 == c + places:  # the last state is a full queue
        return states[c:-1], at_once, float(states[-1])
    return states[c:], at_once, 0.0


def wait_behind(ahead: Array, rate: float, patience: float) -> tuple[Array, Array]:
    """For a call with `ahead` others before it, first come first served: its chance to abandon, and its mean wait.

    `rate` is that at which the busy trunks come free.
    """
    if patience == math.inf:
        return np.zeros(len(ahead)), (ahead + 1) / rate if rate else np.full(len(ahead), math.inf)
    abandons = (ahead + 1) / (rate * patience + ahead + 1)
    return abandons, abandons * patience


def served_within(ahead: Array, rate: float, patience: float, time: float) -> Array:
    """For the call of `wait_behind`: its chance to be served within `time`."""
    if patience == math.inf:
        return np.asarray(gammainc(ahead + 1, rate * time))
    if patience == 0:
        return np.zeros(len(ahead))
    served = 1 - wait_behind(ahead, rate, patience)[0]
    return np.asarray(served * betainc(ahead + 1, rate * patience + 1, -math.expm1(-time / patience)))


def still_waiting(ahead: Array, rate: float, patience: float, time: float) -> Array:
    """For the call of `wait_behind`: its chance to be still in the queue after `time`."""
    if patience == math.inf:
        return np.asarray(gammaincc(ahead + 1, rate * time))
    stays = math.exp(-time / patience) if patience else 0.0
    if not rate * patience:
        return np.full(len(ahead), stays)
    return np.asarray(stays * betainc(rate * patience, ahead + 1, stays))


def _measures(a: float, trunks: float, patience: float, places: float) -> tuple[float, ...]:
    c = int(trunks)
    if places == patience == math.inf:
        wait = mean_wait(a, c)
        return erlang_c(a, c), 0.0, 0.0, a * wait if a else 0.0, wait, min(a, c)
    joins, _, blocking = _found_by_joiners(a, c, places, patience)
    if c == 0 and patience == math.inf and a:
        return 0.0, 0.0, 1.0, places, math.inf if places else 0.0, 0.0
    abandons, waits = wait_behind(np.arange(len(joins)), c, patience)
    abandoned = min(float(joins @ abandons), 1)
    wait = float(joins @ waits)
    carried = min(a * max(1 - blocking - abandoned, 0), c)
    return min(float(joins.sum()), 1), abandoned, blocking, a * wait if a else 0.0, wait, carried


def erlang_a(load: ArrayLike, trunks: ArrayLike, patience: ArrayLike, queue: ArrayLike = math.inf) -> QueueMeasures:
    """A queue whose callers abandon after an exponential `patience`, with `queue` waiting places (Palm's model).

    None of these measures depends on the order of service.

    >>> centre = erlang_a(102, 100, patience=1)
    >>> round(centre.abandoned, 4), round(centre.waiting, 3)
    (0.0499, 5.092)
    """
    return QueueMeasures(*each(_measures, *_arguments(load, trunks, patience, queue), outputs=6))


def finite_queue(load: ArrayLike, trunks: ArrayLike, queue: ArrayLike) -> QueueMeasures:
    """A queue of `queue` places whose callers never abandon (Wilde 1980, eqs. 4.5 to 4.7).

    >>> round(finite_queue(2, 3, 9).blocking, 5)
    0.00388
    """
    return erlang_a(load, trunks, math.inf, queue)


def mean_delay(load: ArrayLike, trunks: ArrayLike) -> Value:
    """The mean wait of the calls that wait, in Erlang's delay system (Molina 1927, case 1). Infinite in overload.

    >>> round(mean_delay(7, 10), 2)
    0.33
    """
    spare = checked("trunks", trunks) - checked("load", load)
    with np.errstate(over="ignore"):
        return shaped(np.where(spare > 0, 1 / np.where(spare > 0, spare, 1), math.inf))


def mean_wait(load: ArrayLike, trunks: ArrayLike) -> Value:
    """The mean wait of all calls, in Erlang's delay system (Molina 1927, case 1). Infinite in overload.

    >>> round(mean_wait(7, 10), 4)
    0.0739
    """
    return erlang_c(load, trunks) * mean_delay(load, trunks)


def wait_beyond(
    load: ArrayLike, trunks: ArrayLike, time: ArrayLike, patience: ArrayLike = math.inf, queue: ArrayLike = math.inf
) -> Value:
    """The share of all calls that wait longer than `time`, first come first served (Molina 1927, case 1).

    >>> round(wait_beyond(7, 10, 1.04), 5)
    0.00979
    """
    t = checked("time", time)
    if all(isinstance(limit, float) and limit == math.inf for limit in (patience, queue)):  # trunks may be fractional
        return shaped(erlang_c(load, trunks) * np.exp(-t / mean_delay(load, trunks)))

    def one(a: float, c: float, stay: float, places: float, time: float) -> float:
        if stay == places == math.inf:
            return float(wait_beyond(a, c, time))
        joins = _found_by_joiners(a, int(c), places, stay)[0]
        return min(float(joins @ still_waiting(np.arange(len(joins)), c, stay, time)), 1)

    return each(one, *_arguments(load, trunks, patience, queue), t)


def answer_wait(load: float, trunks: int, patience: float, queue: float = math.inf) -> float:
    """The mean wait of the calls that are served, first come first served, where callers abandon."""
    joins, at_once, _ = _found_by_joiners(load, trunks, queue, patience)
    if not (trunks and patience):
        return 0.0
    ahead = np.arange(len(joins))
    served = joins * (1 - wait_behind(ahead, trunks, patience)[0])
    return float(served @ np.cumsum(1 / (trunks + (ahead + 1) / patience)) / (at_once + served.sum()))


def abandoned_within(load: float, trunks: int, time: float, patience: float, queue: float = math.inf) -> float:
    """The share of all calls that abandon within `time`, first come first served."""
    joins = _found_by_joiners(load, trunks, queue, patience)[0]
    ahead = np.arange(len(joins))
    stay = served_within(ahead, trunks, patience, time) + still_waiting(ahead, trunks, patience, time)
    return max(float(joins @ (1 - stay)), 0.0)


def service_level(
    load: ArrayLike, trunks: ArrayLike, time: ArrayLike, patience: ArrayLike = math.inf, queue: ArrayLike = math.inf
) -> Value:
    """The share of all calls that are served within `time`, first come first served.

    >>> round(service_level(7, 10, 0.1), 4)
    0.8357
    """

    def one(a: float, c: float, stay: float, places: float, time: float) -> float:
        if stay == places == math.inf:
            return 1 - float(wait_beyond(a, c, time))
        joins, at_once, _ = _found_by_joiners(a, int(c), places, stay)
        return min(at_once + float(joins @ served_within(np.arange(len(joins)), c, stay, time)), 1)

    return each(one, *_arguments(load, trunks, patience, queue), checked("time", time))
