"""Random arrivals: Poisson's law, and what follows from it alone."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammainc, gammaln, xlogy

from .arrays import Array, Value, checked, shaped

_STIRLING_FROM = 30.0


def log_poisson(mean: Array, count: Array) -> Array:
    """ln(mean^count e^-mean / count!), for a fractional count too.

    Large counts take Stirling's series, arranged as by Loader (2000) so that no large terms cancel.
    """
    mean, count = np.broadcast_arrays(mean, count)
    with np.errstate(all="ignore"):
        x = np.maximum(count, _STIRLING_FROM)
        gap, square = mean - x, 1 / (x * x)
        log_ratio = np.where(2 * mean < x, np.log(mean / x), np.log1p(gap / x))
        series = (1 / 12 - square * (1 / 360 - square * (1 / 1260 - square / 1680))) / x
        result = np.asarray(x * log_ratio - gap - series - 0.5 * np.log(2 * np.pi * x))
    if (small := count < _STIRLING_FROM).any():
        mean, count = mean[small], count[small]
        result[small] = xlogy(count, mean) - mean - gammaln(count + 1)
    return result


def at_least(mean: Array | float, count: Array | float) -> Array:
    """The chance that a Poisson variable reaches `count`, which may be negative."""
    return np.where(np.greater(count, 0), gammainc(np.where(np.greater(count, 0), count, 1), mean), 1.0)


def poisson_counts(mean: ArrayLike, count: ArrayLike) -> Value:
    """The chance of exactly `count` random arrivals where `mean` are expected (Erlang 1920; Wilde 1980, eq. 2.3).

    It is also the chance of that many calls present on an unlimited group offered `mean` erlangs.

    >>> round(poisson_counts(10, 15), 4)
    0.0347
    """
    return shaped(np.exp(log_poisson(checked("mean", mean), checked("count", count, "whole"))))


def gap_within(rate: ArrayLike, time: ArrayLike) -> Value:
    """The chance that the next random arrival comes within `time` (Wilde 1980, eq. 3.1).

    >>> round(gap_within(6, 0.5), 2)
    0.95
    """
    return shaped(-np.expm1(-checked("rate", rate) * checked("time", time)))


def poisson_summation(load: ArrayLike, trunks: ArrayLike) -> Value:
    """Molina's P(c, a): the chance that `trunks` or more calls are present, if lost calls are held.

    The Bell System entered it with the carried load, to estimate the share of attempts that fail when callers
    retry (Wilkinson 1956, section 3.1).

    >>> round(poisson_summation(11, 16), 4)
    0.0926
    """
    return shaped(at_least(checked("load", load), checked("trunks", trunks)))


def lost_sales(demand: ArrayLike, stock: ArrayLike) -> Value:
    """The mean amount by which a Poisson demand exceeds the stock (Wilde 1980, eq. 6.8).

    >>> round(lost_sales(10, 15), 4)
    0.1035
    """
    a, k = checked("demand", demand), checked("stock", stock, "whole")
    return shaped(np.maximum(a * np.exp(log_poisson(a, k)) - (k - a) * at_least(a, k + 1), 0))
