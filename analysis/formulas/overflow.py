"""The overflow of random traffic from a group: Kosten's law, its moments, and the negative binomial fit.

Holding times are exponential. Equation numbers are those of Wilkinson (1956).
"""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betainc, betaln, gammaln

from .arrays import Array, Value, checked, require, shaped, single
from .erlang import carried_and_idle, carried_variance, log_erlang_b
from .levels import joint_law
from .poisson import at_least, log_poisson

_NODES = np.linspace(-8.5, 4.5, 521)


def sigma_integral(a: Array, x: Array, k: Array) -> tuple[Array, Array]:
    """ln(σ_k / σ_0) and σ_(k+1) / σ_k of Appendix I, for k > 0, with x and k fractional too.

    Recurrence 1.15 loses all precision in overload. So this integrates σ_k / σ_0 = E[(1 + t/a)^x], for t of the gamma
    law of shape k, by the trapezoid rule around the peak of the integrand.
    """
    a, x, k = (array[..., None] for array in np.broadcast_arrays(a, x, k))
    tilt = x + k - a
    root = np.sqrt(tilt**2 + 4 * k * a)
    peak = np.where(tilt > 0, (tilt + root) / 2, 2 * k * a / np.where(tilt > 0, 1, root - tilt))
    width = 1 / np.sqrt(k + x * (peak / (a + peak)) ** 2)
    u = np.minimum(np.minimum(width, 1) * np.sinh(_NODES), 30)
    rise = peak * np.expm1(u)
    weights = np.exp(k * u - rise + x * np.log1p(np.maximum(rise / (a + peak), -1 + 1e-16))) * np.cosh(_NODES)
    total = weights.sum(axis=-1, keepdims=True)
    area = total * np.minimum(width, 1) * (_NODES[1] - _NODES[0])
    logs = np.log(area) + k * np.log(peak) - peak + x * (np.log(a + peak) - np.log(a)) - gammaln(k)
    ratio = peak * (weights * np.exp(u)).sum(axis=-1, keepdims=True) / total / k
    return logs[..., 0], ratio[..., 0]


def moments(a: Array, x: Array) -> tuple[Array, Array]:
    """`overflow_moments`, for arguments that are already checked."""
    log_b = log_erlang_b(a, x)
    with np.errstate(divide="ignore"):
        mean = np.where(log_b > -700, a * np.exp(log_b), np.exp(log_b + np.log(a)))
    # Eq. 12 cancels in overload. This is the same: peakedness = 1 + variance carried / (1 + idle trunks).
    return mean, mean * (1 + carried_variance(a, x) / (1 + carried_and_idle(a, x)[1]))


def overflow_moments(load: ArrayLike, trunks: ArrayLike) -> tuple[Value, Value]:
    """The mean and variance of the overflow (eqs. 11 and 12). The mean holds for any law of holding times.

    >>> [round(moment, 5) for moment in overflow_moments(4, 5)]
    [0.79627, 1.30127]
    """
    mean, variance = moments(checked("load", load), checked("trunks", trunks))
    return shaped(mean), shaped(variance)


def overflow_moments_when_busy(load: ArrayLike, trunks: ArrayLike) -> tuple[Value, Value]:
    """The mean and variance of the overflow at the times when all trunks are busy (eqs. 13 and 14).

    >>> [round(moment, 2) for moment in overflow_moments_when_busy(4, 5)]
    [1.43, 1.97]
    """
    a, x = checked("load", load), checked("trunks", trunks)
    mean = a / (1 + carried_and_idle(a, x)[1])
    following = a / sigma_integral(np.maximum(a, 1e-100), x, np.array(2.0))[1]
    return shaped(mean), shaped(mean * (1 + np.maximum(following - mean, 0)))


def overflow_factorial_moment(load: ArrayLike, trunks: ArrayLike, order: ArrayLike) -> Value:
    """E[n (n - 1) ... (n - order + 1)] for the n overflow calls present (Appendix I, eq. 1.22).

    >>> round(overflow_factorial_moment(4, 5, 2), 5)
    1.13904
    """
    a = checked("load", load)
    x = checked("trunks", trunks)
    k = checked("order", order, "whole")
    some = np.maximum(a, 1e-100)
    with np.errstate(over="ignore"):
        moment = np.exp(k * np.log(some) - sigma_integral(some, x, np.maximum(k, 1))[0])
    return shaped(np.where(k == 0, 1.0, np.where(a > 0, moment, 0.0)))


def overflow_skewness(load: ArrayLike, trunks: ArrayLike) -> Value:
    """The skewness of the overflow (eq. 15, worked from Appendix I). Infinite where the overflow is too rare to hold.

    >>> round(overflow_skewness(4, 5), 3)
    1.79
    """
    a, x = checked("load", load, "positive"), checked("trunks", trunks)
    mean, variance = moments(a, x)
    busy_mean, busy_variance = overflow_moments_when_busy(a, x)
    with np.errstate(divide="ignore", over="ignore"):
        first = carried_variance(a, x) / (1 + carried_and_idle(a, x)[1])  # M(2)/M(1) - M(1)
        second = busy_variance / busy_mean - 1  # M(3)/M(2) - M(2)/M(1)
        third = 1 + 3 * first + first**2 + busy_mean * second - mean * first
        return shaped(third / (1 + first) / np.sqrt(variance))


def joint_distribution(load: float, trunks: int, beyond: int | None = None) -> Array:
    """f[m, n]: the chance of m calls on the trunks and n on the overflow trunks (eq. 8; eq. 7 for `beyond` of them).

    Kosten's series alternates and fails in floating point, so this solves the balance equations.

    >>> round(float(joint_distribution(4, 5)[5].sum()), 5)
    0.19907
    """
    a = single("load", load)
    x = int(single("trunks", trunks, "whole"))
    if beyond is not None:
        top = int(single("beyond", beyond, "whole"))
    else:  # the overflow never exceeds the Poisson number of all calls present
        top = int(min(a, max(a - x, 0) + 8 * math.sqrt(a)) + 10 * math.sqrt(a) + 30)
    if a < 1e-100:
        return np.pad([[1.0]], ((0, x), (0, top)))
    return joint_law(a, x, top, 1.0, returns=False)


def overflow_distribution(load: float, trunks: int) -> Array:
    """Kosten's exact chances of 0, 1, 2... overflow calls present (eq. 8, summed over m).

    >>> overflow_distribution(4, 5)[:3].round(4).tolist()
    [0.5509, 0.2433, 0.1178]
    """
    return np.asarray(joint_distribution(load, trunks).sum(axis=0))


def peaked_pair(mean: ArrayLike, variance: ArrayLike) -> tuple[Array, Array]:
    """A mean and a variance that is not below it."""
    m, v = np.broadcast_arrays(checked("mean", mean), checked("variance", variance))
    require(v >= m * (1 - 1e-9), "variance must be at least the mean (for smooth traffic use `hayward`)", v)
    require((m > 0) | (v == 0), "variance must be 0 where the mean is 0", v)
    return m, np.maximum(v, m)


def _fit(mean: ArrayLike, variance: ArrayLike) -> tuple[Array, Array, Array, Array]:
    """The mean, where the law is Poisson's, and elsewhere k and a'' of eqs. 24 and 25."""
    m, v = peaked_pair(mean, variance)
    is_random = v <= m * (1 + 1e-9)
    k = np.where(is_random, 0.5, (v - m) / np.where(is_random, 1, v))
    return m, is_random, k, np.where(is_random, 1, m * (1 - k) / k)


def negative_binomial(mean: ArrayLike, variance: ArrayLike, count: ArrayLike) -> Value:
    """The chance of `count` calls present in peaked traffic, by the negative binomial fit (eq. 19).

    >>> round(negative_binomial(2, 4, 1), 4)
    0.25
    """
    m, is_random, k, size = _fit(mean, variance)
    n = checked("count", count, "whole")
    logs = n * np.log(k) + size * np.log1p(-k) - np.log(size + n) - betaln(size, n + 1)
    return shaped(np.exp(np.minimum(np.where(is_random, log_poisson(m, n), logs), 0)))


def negative_binomial_tail(mean: ArrayLike, variance: ArrayLike, count: ArrayLike) -> Value:
    """The chance of `count` or more calls present by that fit: I_k(n, a''), which eq. 26 misprints.

    >>> round(negative_binomial_tail(2, 4, 2), 4)
    0.5
    """
    m, is_random, k, size = _fit(mean, variance)
    n = checked("count", count, "whole")
    return shaped(np.where(is_random | (n == 0), at_least(m, n), betainc(np.maximum(n, 1), size, k)))


def negative_binomial_cumulants(mean: ArrayLike, variance: ArrayLike) -> tuple[Value, Value]:
    """The third and fourth semi-invariants of that fit (eqs. 22 and 23). Those of independent loads add (eq. 27).

    >>> negative_binomial_cumulants(8, 12)
    (24.0, 66.0)
    """
    m, v = peaked_pair(mean, variance)
    z = v / np.where(m > 0, m, 1)
    return shaped(v * (2 * z - 1)), shaped(v * (6 * z * z - 6 * z + 1))
