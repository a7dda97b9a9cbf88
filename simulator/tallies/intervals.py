"""95 % intervals for ratios of totals."""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv, ndtri, stdtrit

from ..compiled.arrays import Array

_TAIL = 0.025


class Interval(NamedTuple):
    value: Array
    low: Array
    high: Array


def _gamma_quantile(mean: Array, variance: Array, level: float) -> Array:
    spread = (mean > 0) & (variance > 1e-30 * mean**2)
    shape = np.where(spread, mean, 1) ** 2 / np.where(spread, variance, 1)
    return np.where(spread, mean * gammaincinv(shape, level) / shape, mean)


def ratio_interval(
    top: Array, bottom: Array, grain: Array | float = 0.0, *, is_share: bool = False, is_backlog: bool = False
) -> Interval:
    """The ratio of two totals over axis 0, which holds independent samples. NaN where `bottom` totals 0.

    The variance is that of the samples, widened as Student's t asks. Rare events come in clusters and are skewed,
    so the ends are those of Fay and Feuer's (1997) gamma interval: the upper one allows for one more cluster, which
    would add `grain` to `top`, or as much as the highest sample lies further out than the lowest, if that is more.
    With many events it is the usual t interval, and with none it is an upper bound.
    A share above one half is treated through its complement.

    The error of a backlog, such as a queue, goes as the square of its size. So a run that met too few long ones has a
    low value and a narrow interval at once, and the upper end allows for that.
    """
    count = len(top)
    bottom = np.broadcast_to(bottom, top.shape)
    total = bottom.sum(axis=0)
    total = np.where(total > 0, total, np.nan)
    value = top.sum(axis=0) / total
    if count < 2:
        return Interval(value, value * np.nan, value * np.nan)
    widening = (stdtrit(count - 1, _TAIL) / ndtri(_TAIL)) ** 2 * count / (count - 1)
    residuals = top - value * bottom
    variance = widening * (residuals**2).sum(axis=0) / total**2
    flip = is_share & (value > 0.5)
    lopsided = (residuals.max(axis=0) + residuals.min(axis=0)) * np.where(flip, -1, 1)
    rare = np.where(flip, 1 - value, value)
    step = np.maximum(grain, lopsided) / total
    below = rare - _gamma_quantile(rare, variance, _TAIL)
    above = np.maximum(_gamma_quantile(rare + step, variance + step**2, 1 - _TAIL) - rare, 0)
    if is_backlog:
        half = ndtri(1 - _TAIL) * np.sqrt(variance)
        relative = np.minimum(half / np.where(value > 0, value, np.inf), 0.5)
        above = np.maximum(above, (half + step / 2) * (1 + 2 * relative))
    low = value - np.where(flip, above, below)
    high = value + np.where(flip, below, above)
    return Interval(value, np.maximum(low, 0), np.minimum(high, 1) if is_share else high)
