"""Whether recorded calls are random, peaked or smooth, and how sure that is. Times are in seconds."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, ndtr

from ...formulas.arrays import Array
from .loads import HOUR

_BUSY = 0.7  # of the busy hour's calling rate: stretches at least this busy are used for the peakedness
_SCANS = 256  # in a window; a power of two
_HOLDING_TIMES = 40  # in a window, unless that is under an hour
_FEWEST = 30  # calls
_CLEAR = 0.001  # the chance, on each side, with which random calls are taken for peaked or smooth
_NEGLIGIBLE = 0.1

_HARMONICS = np.arange(1, _SCANS // 2 + 1)
# For a call that covers each number of scans, its power at each harmonic.
_POWER = (
    np.sin(np.pi * np.outer(np.arange(_SCANS), _HARMONICS) / _SCANS) ** 2 / np.sin(np.pi * _HARMONICS / _SCANS) ** 2
)
_TRENDS = np.fft.rfft(np.linspace(-1, 1, _SCANS) ** np.array([[1], [2]]))[:, 1:]  # a slope and a bend


class Peakedness(NamedTuple):
    value: float = math.nan
    low: float = math.nan  # of a 95 % interval
    high: float = math.nan
    is_clear: bool = False  # that it is not 1

    @property
    def for_sizing(self) -> float:
        return self.value if self.is_clear else 1.0

    @property
    def word(self) -> str:
        if not self.is_clear:
            return "random"
        return "peaked" if self.value > 1 else "smooth"


def with_seconds(starts: Array) -> Array:
    """Starts in order. If their seconds were cut they would look bunched, so they are spread through their minutes."""
    if (starts[:1000] % 60).any() or (starts % 60).any():
        return starts
    return np.asarray(starts + np.random.default_rng(0).uniform(0, 60, len(starts)))


def _scanned(begin: Array, end: Array) -> tuple[Array, Array]:
    """For one window, with times in scans: the calls present at each scan, and those that cover each number of them.

    The calls that start in the window are wrapped round it, as round a circle.
    """
    first, last = begin.astype(np.intp), end.astype(np.intp)
    begun, ended, lengths = (np.bincount(own & (_SCANS - 1), minlength=_SCANS) for own in (first, last, last - first))
    return np.cumsum(begun - ended), lengths


def _variances(present: Array, lengths: Array) -> tuple[Array, Array, Array]:
    """For each window: the variance of the calls present, its mean if they were random, and its variance then.

    Random calls are placed evenly and independently round the circle, so the mean is known exactly, whatever their
    lengths. The part that a slope or a bend in the calling rate would explain is taken out of all three.
    """

    def harmonics(values: Array) -> Array:
        return np.fft.rfft(values)[..., 1:]

    def as_real(values: Array) -> Array:
        return np.concatenate([values.real, values.imag], axis=-1)

    lasting = lengths.sum(axis=1, keepdims=True) - lengths.cumsum(axis=1)
    trends = as_real(_TRENDS * harmonics(lasting)[:, None])  # as they show in the calls present
    basis = np.linalg.qr(trends.swapaxes(1, 2))[0]
    observed = as_real(harmonics(present))
    power = np.tile(lengths @ _POWER / 2, 2)
    weighted = basis * power[..., None]
    within = basis.swapaxes(1, 2) @ weighted
    return (
        (observed**2).sum(axis=1) - ((observed[:, None] @ basis) ** 2).sum(axis=(1, 2)),
        power.sum(axis=1) - np.trace(within, axis1=1, axis2=2),
        2 * ((power**2).sum(axis=1) - 2 * (weighted**2).sum(axis=(1, 2)) + (within**2).sum(axis=(1, 2))),
    )


def _busy(starts: Array, stretches: Array, busy_rate: float) -> Array:
    calls = np.diff(np.searchsorted(starts, stretches)).ravel()
    rates = calls / np.diff(stretches).ravel()
    is_usable = calls >= _FEWEST / 3
    is_busy = is_usable & (rates >= _BUSY * min(busy_rate, rates[is_usable].max(initial=0)))
    return np.asarray(stretches[is_busy] if calls[is_busy].sum() >= _FEWEST else stretches[:0])


def peakedness(starts: Array, holding: Array, stretches: Array, busy_rate: float) -> Peakedness:
    """The variance of the calls present over that which random calls of the same lengths would have."""
    longest = max(_HOLDING_TIMES * float(holding.mean()), HOUR)
    windows = []
    for begin, end in _busy(starts, stretches, busy_rate):
        cuts = np.linspace(begin, end, max(round((end - begin) / longest), 1) + 1)
        scan = (cuts[1] - cuts[0]) / _SCANS
        for origin, (first, last) in zip(cuts, pairwise(np.searchsorted(starts, cuts)), strict=False):
            own = (starts[first:last] - origin) / scan
            windows.append(_scanned(own, own + holding[first:last] / scan))
    if not windows:
        return Peakedness()
    observed, expected, spread = _variances(*np.array(windows, float).swapaxes(0, 1))
    if expected.sum() <= 1e-6:
        return Peakedness()
    value = float(observed.sum() / expected.sum())
    freedom = 2 * expected.sum() ** 2 / spread.sum()
    is_clear = not chdtri(freedom, 1 - _CLEAR) < value * freedom < chdtri(freedom, _CLEAR)
    if len(windows) >= 8 and (seen := ((observed - value * expected) ** 2).sum()):  # bursts scatter more widely
        freedom = min(freedom, 2 * observed.sum() ** 2 / seen * (1 - 1 / len(windows)))
    low, high = value * freedom / chdtri(freedom, np.array([0.025, 0.975]))
    return Peakedness(value, float(low), float(high), is_clear and abs(value - 1) > _NEGLIGIBLE and not low < 1 < high)


def arrivals(starts: Array, stretches: Array) -> tuple[float, str]:
    """Whether calls look Poisson from minute to minute within five minutes: their index of dispersion, and a word."""
    blocks = [np.arange(begin, end - 299, 300) for begin, end in stretches]
    edges = np.concatenate([[], *blocks])[:, None] + np.arange(0, 301, 60)
    counts = np.diff(np.searchsorted(starts, edges)).astype(float)
    counts = counts[counts.sum(axis=1) > 1]
    calls, squares = counts.sum(axis=1), (counts**2).sum(axis=1)
    if len(calls) < 10:
        return math.nan, "too few calls to tell"
    chi_square = float((5 * squares / calls - calls).sum())
    freedom = 4 * len(calls)
    index = chi_square / freedom
    p_value = 2 * ndtr(-abs(chi_square - freedom) / math.sqrt((8 * (1 - 1 / calls)).sum()))
    if p_value > _CLEAR or abs(index - 1) < _NEGLIGIBLE:
        return index, "Poisson"
    return index, "burstier than Poisson" if index > 1 else "smoother than Poisson"
