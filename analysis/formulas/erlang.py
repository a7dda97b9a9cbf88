"""Erlang's loss and delay formulas, for whole or fractional trunks, and their inverses."""

from decimal import Context, Decimal, localcontext

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaincc

from .arrays import Array, Value, checked, require, shaped
from .poisson import log_poisson
from .roots import least_whole, root_above

OVERLOAD_TERMS = 110
_LOG_OF_NO_LOAD = np.array(-700.0)  # about that of the least float
_CHUNK = 16384  # values at a time, which keeps the intermediate arrays in the processor's cache


def overload_fraction(a: Array, x: Array, terms: int) -> tuple[Array, Array]:
    """For a > x: the mean idle trunks d = x / (a - x + 2 + e), and e, the rest of Legendre's continued fraction.

    The overflow is a - x + d. Unlike the incomplete gamma function, this neither underflows nor cancels.
    """
    gap = a - x
    rest = np.zeros(np.shape(a))
    for k in range(terms, 1, -1):
        rest = k * (x - (k - 1)) / (gap + 2 * k + rest)
    return x / (gap + 2 + rest), rest


def _log_b(a: Array, x: Array) -> Array:
    result = np.empty(len(a))
    deep = a - x > 24 * np.sqrt(x) + 150
    if deep.any():
        far, few = a[deep], x[deep]
        result[deep] = np.log((far - few + overload_fraction(far, few, 6)[0]) / far)
        a, x = a[~deep], x[~deep]
    result[~deep] = log_poisson(a, x) - np.log(gammaincc(x + 1, a))
    return result


def log_erlang_b(a: Array, x: Array) -> Array:
    """ln E(x, a), for arguments that are already checked."""
    a, x = np.broadcast_arrays(a, x)
    flat_a = a.ravel()
    flat_x = x.ravel()
    result = np.empty(a.size)
    for start in range(0, a.size, _CHUNK):
        result[start : start + _CHUNK] = _log_b(flat_a[start : start + _CHUNK], flat_x[start : start + _CHUNK])
    return np.where(x > 0, np.minimum(result.reshape(a.shape), 0), 0.0)


def _delay(a: Array, x: Array) -> Array:
    b = np.exp(log_erlang_b(a, x))
    return np.where(a < x, np.minimum(x * b / np.where(a < x, x - a + a * b, 1), 1), 1.0)


def carried_and_idle(a: Array, x: Array) -> tuple[Array, Array]:
    """The mean numbers of busy and of idle trunks, each to full precision."""
    a, x = np.broadcast_arrays(a, x)
    carried = np.asarray(-a * np.expm1(log_erlang_b(a, x)) + 0.0)
    idle = np.asarray(x - carried)
    if (over := is_overload(a, x)).any():
        idle[over] = overload_fraction(a[over], x[over], OVERLOAD_TERMS)[0]
        carried[over] = x[over] - idle[over]
    return carried, np.maximum(idle, 0)


def is_overload(a: Array, x: Array) -> Array:
    """Where `OVERLOAD_TERMS` terms of `overload_fraction` give full precision."""
    return np.asarray(a - x > 2 * np.sqrt(x) + 4)


def erlang_b(load: ArrayLike, trunks: ArrayLike) -> Value:
    """The share of random calls that find every trunk busy, when such calls are lost (Wilde 1980, eq. 4.3).

    It holds for any law of holding times. Fractional trunks follow the incomplete gamma function.

    >>> round(erlang_b(10, 15), 4)
    0.0365
    """
    return shaped(np.exp(log_erlang_b(checked("load", load), checked("trunks", trunks))))


def erlang_c(load: ArrayLike, trunks: ArrayLike) -> Value:
    """The share of random calls that must wait, with exponential holding and an unlimited queue (Wilde 1980, eq. 4.10).

    It is 1 where the load reaches the trunks, as there is then no steady state.

    >>> round(erlang_c(7, 10), 4), erlang_c(10, 8)
    (0.2217, 1.0)
    """
    return shaped(_delay(checked("load", load), checked("trunks", trunks)))


def _exactly(load: float, trunks: int, is_delay: bool) -> float:
    """Erlang B or C by its recursion in 60 digits, rounded once."""
    with localcontext(Context(prec=60)):
        a, b = Decimal(load), Decimal(1)
        for n in range(1, trunks + 1):
            b = a * b / (n + a * b)
        if not is_delay:
            return float(b)
        return float(trunks * b / (trunks - a + a * b)) if trunks > a else 1.0


def _least_trunks(load: Array, target: Array, is_delay: bool) -> Value:
    load, target = np.broadcast_arrays(load, target)

    def meets(trunks: Array) -> Array:
        share = _delay(load, trunks) if is_delay else np.exp(log_erlang_b(load, trunks))
        enough = np.asarray((share <= target) | (load == 0))
        for index in np.flatnonzero(~enough & (share <= target * (1 + 1e-10)) & (trunks < 2e6)):  # a tie, nearly
            enough.flat[index] = _exactly(load.flat[index], int(trunks.flat[index]), is_delay) <= target.flat[index]
        return enough

    return shaped(least_whole(meets, load + 4 * np.sqrt(load)))


def erlang_b_trunks(load: ArrayLike, blocking: ArrayLike) -> Value:
    """The fewest trunks on which Erlang B is at most `blocking`. No load needs none.

    >>> erlang_b_trunks(10, 0.01), erlang_b_trunks(1, 0.2)
    (18, 2)
    """
    return _least_trunks(checked("load", load), checked("blocking", blocking, "target"), is_delay=False)


def erlang_c_trunks(load: ArrayLike, delayed: ArrayLike) -> Value:
    """The fewest trunks on which Erlang C is at most `delayed`.

    >>> erlang_c_trunks(7, 0.2)
    11
    """
    return _least_trunks(checked("load", load), checked("delayed", delayed, "target"), is_delay=True)


def erlang_b_load(trunks: ArrayLike, blocking: ArrayLike) -> Value:
    """The greatest load for which Erlang B is at most `blocking`.

    >>> round(erlang_b_load(10, 0.01), 3)
    4.461
    """
    x, goal = np.broadcast_arrays(
        checked("trunks", trunks, "positive"), np.log(checked("blocking", blocking, "target"))
    )
    too_much = np.log(x + 1) - np.log(-np.expm1(goal))  # what is not blocked of this load would not fit on the trunks
    log_load = root_above(lambda u: log_erlang_b(np.exp(u), x) - goal, _LOG_OF_NO_LOAD, too_much)
    return shaped(np.exp(log_load))


def erlang_c_load(trunks: ArrayLike, delayed: ArrayLike) -> Value:
    """The greatest load for which Erlang C is at most `delayed`.

    >>> round(erlang_c_load(10, 0.2), 3)
    6.853
    """
    x, goal = np.broadcast_arrays(checked("trunks", trunks, "positive"), np.log(checked("delayed", delayed, "target")))
    log_load = root_above(lambda u: np.log(_delay(np.exp(u), x)) - goal, _LOG_OF_NO_LOAD, np.log(x))
    return shaped(np.exp(log_load))


def offered_load(carried: ArrayLike, trunks: ArrayLike) -> Value:
    """The random load of which a loss group carries `carried` erlangs (Wilkinson 1956, eq. 1).

    >>> round(offered_load(11, 16), 3)
    11.592
    """
    load, x = np.broadcast_arrays(checked("carried", carried), checked("trunks", trunks))
    require((load < x) | (load == 0), "carried must be less than trunks", load)
    return shaped(root_above(lambda a: carried_and_idle(a, x)[0] - load, load, 2 * load + 1))


def trunk_load(load: ArrayLike, trunk: ArrayLike) -> Value:
    """The load on the `trunk`th trunk of a group hunted in order, numbered from 1 (Wilkinson 1956, eq. 33).

    >>> round(trunk_load(4, 5), 4)
    0.4465
    """
    a, x = checked("load", load), checked("trunk", trunk)
    require(x >= 1, "trunk must be 1 or more", x)
    reaching = a * np.exp(log_erlang_b(a, x - 1))  # the overflow of the trunks before it
    _, idle_before = carried_and_idle(a, x - 1)
    return shaped(reaching * (idle_before + 1) / (x + reaching))


def carried_variance(load: ArrayLike, trunks: ArrayLike) -> Value:
    """The variance of the busy trunks of a loss group offered random traffic (Wilkinson 1956, eqs. 37 to 39).

    >>> round(carried_variance(7.856, 6), 2)
    1.43
    """
    a, x = checked("load", load), checked("trunks", trunks)
    carried, idle = carried_and_idle(a, x)
    a, x = np.broadcast_arrays(a, x)
    variance = np.asarray(carried - idle * a * np.exp(log_erlang_b(a, x)))
    if (over := is_overload(a, x)).any():
        few, rest = overload_fraction(a[over], x[over], OVERLOAD_TERMS)
        variance[over] = few * (1 + rest - few)
    return shaped(np.maximum(variance, 0))
