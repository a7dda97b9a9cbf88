"""Peaked traffic: Wilkinson's (1956) equivalent random method, and its later rivals.

Traffic is given by the `mean` and `variance` of its calls present. All of this is approximate, unless the traffic
really is the overflow of one random load from one group.
"""

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array, Value, checked, require, shaped, single
from .erlang import carried_and_idle, log_erlang_b, trunk_load
from .overflow import moments, peaked_pair, sigma_integral
from .roots import least_whole, root_above


def _peakedness(m: Array, v: Array) -> Array:
    return np.where(m > 0, v / np.where(m > 0, m, 1), 1.0)


def _trunks_for(a: Array, m: Array, excess: Array) -> Array:
    """Eq. 12, solved for the trunks. `excess` is the peakedness less 1."""
    return np.asarray(np.maximum(a / np.maximum(m + excess, 1e-300) - 1 + (a - m), 0))


def rapp(mean: ArrayLike, variance: ArrayLike) -> tuple[Value, Value]:
    """Rapp's approximation of `equivalent_random`: a load of V + 3z(z - 1), where z = V / mean.

    >>> [round(value, 1) for value in rapp(70, 120)]
    [123.7, 54.4]
    """
    m, v = peaked_pair(mean, variance)
    z = _peakedness(m, v)
    load = v + 3 * z * (z - 1)
    return shaped(load), shaped(_trunks_for(load, m, z - 1))


def _equivalent(mean: ArrayLike, variance: ArrayLike) -> tuple[Array, Array]:
    m, v = peaked_pair(mean, variance)
    z = _peakedness(m, v)
    require(z <= 1e5, "variance must be at most 100,000 times the mean", v)
    is_random = z <= 1 + 1e-12
    if is_random.all():
        return m, np.zeros(m.shape)
    some, excess = np.where(is_random, 1, m), np.where(is_random, 1, z - 1)

    def shortfall(a: Array) -> Array:
        x = _trunks_for(a, some, excess)
        # Two forms of one equation. In overload the overflow hardly tells one load from another; the idle trunks do.
        if np.all(some > 30):
            return np.asarray(a / (some + excess) - 1 - carried_and_idle(a, x)[1])
        return np.asarray(np.log(some / a) - log_erlang_b(a, x))

    least = (some + 1) * (some + excess) / (some + excess + 1)  # the load at which the trunks would be 0
    load = root_above(shortfall, least, least + excess * (some + 3 * excess + 4))
    return np.where(is_random, m, load), np.where(is_random, 0, _trunks_for(load, some, excess))


def equivalent_random(mean: ArrayLike, variance: ArrayLike) -> tuple[Value, Value]:
    """The random load A and the fractional trunks S whose overflow has this mean and variance (section 7.3).

    Smooth traffic, whose variance is below its mean, has none and is refused.

    >>> [round(value, 1) for value in equivalent_random(70, 120)]
    [123.6, 54.3]
    """
    load, trunks = _equivalent(mean, variance)
    return shaped(load), shaped(trunks)


def peaked_overflow(mean: ArrayLike, variance: ArrayLike, trunks: ArrayLike) -> tuple[Value, Value]:
    """The mean and variance of what overflows when peaked traffic is offered to a group (section 7.3, Appendix II).

    >>> [round(moment, 2) for moment in peaked_overflow(3.25, 5.23, 5)]
    [0.69, 1.42]
    """
    a, s = _equivalent(mean, variance)
    over, spread = moments(a, s + checked("trunks", trunks))
    return shaped(over), shaped(spread)


def blocking_beyond(a: Array, s: Array, c: Array) -> Array:
    """R2: of the overflow of `a` erlangs from `s` trunks, the share that `c` more trunks block."""
    with np.errstate(invalid="ignore"):
        ratio = np.exp(np.minimum(log_erlang_b(a, s + c) - log_erlang_b(a, s), 0))
    return np.asarray(np.where(a > 0, ratio, c == 0))


def all_busy_beyond(a: Array, s: Array, c: Array) -> Array:
    """R1: the share of time that those `c` trunks are all busy."""
    some = np.maximum(a, 1e-100)
    ratio = sigma_integral(some, s, np.where(c < 1, c + 1, c))[1]
    a_step_down = some / np.maximum((c + 1) * ratio - (s + c + 1 - some), 1e-300)  # eq. 1.15
    ratio = np.where(c < 1, a_step_down, ratio)
    return np.where(c > 0, np.minimum(np.exp(np.log(ratio) + log_erlang_b(a, s + c)), 1), 1.0)


def peaked_blocking(mean: ArrayLike, variance: ArrayLike, trunks: ArrayLike) -> Value:
    """R2: the share of all the peaked traffic that a group blocks (section 7.3).

    >>> round(peaked_blocking(47.646, 96.234, 67), 5)
    0.01154
    """
    return shaped(blocking_beyond(*_equivalent(mean, variance), checked("trunks", trunks)))


def first_routed_blocking(mean: ArrayLike, variance: ArrayLike, trunks: ArrayLike) -> Value:
    """Brockmeyer's R1: the share of time all trunks are busy, so the blocking of a random part of the traffic (eq. 30).

    >>> round(first_routed_blocking(12, 20, 19), 5)
    0.03001
    """
    return shaped(all_busy_beyond(*_equivalent(mean, variance), checked("trunks", trunks)))


def parcel_blocking(mean: ArrayLike, variance: ArrayLike, trunks: ArrayLike, peakedness: ArrayLike) -> Value:
    """The blocking of one parcel of the traffic, of peakedness z': R1 + (R2 - R1)(z' - 1)/(z - 1).

    It extends the rule of Table XV to any mix.

    >>> round(parcel_blocking(4, 5.77, 9, 1.885), 4)
    0.0468
    """
    a, s = _equivalent(mean, variance)
    c = checked("trunks", trunks)
    excess = _peakedness(*peaked_pair(mean, variance)) - 1
    own = checked("peakedness", peakedness, "positive") - 1
    first = all_busy_beyond(a, s, c)
    whole = blocking_beyond(a, s, c)
    return shaped(np.clip(first + (whole - first) * own / np.where(excess > 1e-9, excess, np.inf), 0, 1))


def peaked_trunks(mean: ArrayLike, variance: ArrayLike, blocking: ArrayLike, *, first_routed: bool = False) -> Value:
    """The fewest trunks on which R2, or R1 if `first_routed`, is at most `blocking` (section 8).

    >>> peaked_trunks(16.301, 25.462, 0.03), peaked_trunks(16.301, 25.462, 0.03, first_routed=True)
    (25, 24)
    """
    a, s, target = np.broadcast_arrays(*_equivalent(mean, variance), checked("blocking", blocking, "target"))
    share = all_busy_beyond if first_routed else blocking_beyond
    return shaped(least_whole(lambda c: (share(a, s, c) <= target * (1 + 1e-13)) | (a == 0), np.maximum(a - s, 0)))


def final_route_target(loss: float, shares: ArrayLike, weights: ArrayLike = 1) -> tuple[float, float]:
    """The R2 that a final route may have, where parcels pass these `shares` of their loads on to it (eqs. 34 to 36).

    The first value holds the worst-served parcel to `loss`, and the second a parcel with the weighted mean share.

    >>> [round(target, 3) for target in final_route_target(0.03, [0.1, 0.2])]
    [0.15, 0.2]
    """
    most = single("loss", loss, "target")
    b, g = np.broadcast_arrays(checked("shares", shares, "share"), checked("weights", weights, "positive"))
    worst, mean = float(b.max(initial=0)), float((b * g).sum() / (g.sum() or 1))
    return most / max(worst, most), most / max(mean, most)


def peaked_trunk_load(mean: ArrayLike, variance: ArrayLike, trunk: ArrayLike) -> Value:
    """The load on the `trunk`th trunk of a group offered peaked traffic and hunted in order (eq. 33).

    >>> round(peaked_trunk_load(11.199, 19.916, 12), 2)
    0.52
    """
    a, s = _equivalent(mean, variance)
    number = checked("trunk", trunk)
    require(number >= 1, "trunk must be 1 or more", number)
    return trunk_load(a, s + number)


def carried_beyond(a: Array, s: Array, c: Array) -> tuple[Array, Array]:
    """The mean and variance of the busy trunks among those `c` (eqs. 31 and 32)."""
    before, idle = carried_and_idle(a, s)
    carried = np.maximum(carried_and_idle(a, s + c)[0] - before, 0)
    overflow = a * np.exp(log_erlang_b(a, s + c))
    return carried, np.clip(carried * (a / (1 + idle) + 1 - carried) - c * overflow, 0, None)


def peaked_carried_variance(mean: ArrayLike, variance: ArrayLike, trunks: ArrayLike) -> Value:
    """The variance of the busy trunks of a group offered peaked traffic (eq. 32).

    >>> round(peaked_carried_variance(3, 3, 8), 3)
    2.853
    """
    return shaped(carried_beyond(*_equivalent(mean, variance), checked("trunks", trunks))[1])


def carried_variance_bound(mean: ArrayLike, variance: ArrayLike, trunks: ArrayLike) -> Value:
    """An upper limit of that variance: the variance offered less the variance that overflows (eq. 41).

    >>> round(carried_variance_bound(3, 3, 8), 2)
    2.96
    """
    return shaped(np.maximum(checked("variance", variance) - peaked_overflow(mean, variance, trunks)[1], 0))


def split_load(
    mean: ArrayLike, variance: ArrayLike, share: ArrayLike, *, in_proportion: bool = False
) -> tuple[Value, Value]:
    """The mean and variance of a share p of a load (M, V), whose calls are picked at random: pM and p²V + p(1 - p)M.

    Wilkinson takes the variance `in_proportion` too (section 7.4, eq. 40), which overstates that of peaked traffic.

    >>> split_load(2, 5, 0.25), split_load(2, 5, 0.25, in_proportion=True)
    ((0.5, 0.6875), (0.5, 1.25))
    """
    m, v, part = np.broadcast_arrays(
        checked("mean", mean), checked("variance", variance), checked("share", share, "share")
    )
    return shaped(m * part), shaped(v * part if in_proportion else part**2 * v + part * (1 - part) * m)


def peg_count_estimate(
    carried: ArrayLike, offers: ArrayLike, overflows: ArrayLike, loads: ArrayLike = (), trunks: ArrayLike = ()
) -> tuple[Value, Value]:
    """A′ and V′ of a final route, from its usage and its peg counts of offers and overflows (section 7.3.2).

    `loads` and `trunks` list, along their last axis, the high-usage groups that overflow to it.

    >>> [round(value, 2) for value in peg_count_estimate(9, 100, 10, loads=[4], trunks=[5])]
    [10.0, 10.51]
    """
    offered = checked("offers", offers, "positive")
    failed = checked("overflows", overflows)
    require(failed < offered, "overflows must be fewer than offers", failed)
    mean = checked("carried", carried) * offered / (offered - failed)
    over, spread = moments(np.atleast_1d(checked("loads", loads)), checked("trunks", trunks))
    return shaped(mean), shaped(mean + (spread - over).sum(axis=-1))


def hayward(mean: ArrayLike, variance: ArrayLike, trunks: ArrayLike) -> Value:
    """Hayward's approximation of the blocking: Erlang B with load and trunks divided by the peakedness.

    It suits smooth traffic too.

    >>> round(hayward(47.646, 96.234, 67), 4)
    0.0126
    """
    m, v = checked("mean", mean), checked("variance", variance)
    require((v > 0) | (m == 0), "variance must be above 0", v)
    z = _peakedness(m, v)
    return shaped(np.exp(log_erlang_b(m / z, checked("trunks", trunks) / z)))
