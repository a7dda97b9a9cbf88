"""A way of raising the calling rates, how much likelier it makes a test's calls, and learning one from tests.

A group fills because unusually many calls are in progress at once. So a way multiplies the rate of those calls that
would be in progress at one moment, the traffic's *peak*. That is often the test's instant. But calls that overflowed
at an earlier peak can outlast it, and would have huge weights if no test ever looked for them. So each traffic draws
the time of its peak afresh for each test. It may also have none, since others can fill a group without its help.

The factor depends on when a call arrives, since a loss may need one traffic's calls to come before another's.

Weights are kept as logarithms, since their squares could underflow.
"""

from typing import NamedTuple

import numpy as np

from ..compiled.arrays import Array
from .ages import Ages

# The counts of a test are [traffic, the band in which calls arrive, the band in which they end or else one more].
# Within so many squared standard errors, a difference is put down to chance.
_NOISE_OF_A_TRAFFIC, _NOISE_OF_A_SLOPE, _NOISE_OF_A_BAND = 2, 4, 8
_SLOPES = np.sinh(np.linspace(-1, 1, 81) * 3.5).round(6)
_GUESSED_PEAKS = 0.25  # the share of the first guess that is kept, so that no time goes untried


def log_sum(logs: Array, axis: int = 0) -> Array:
    """Of the numbers that have these logarithms."""
    greatest = logs.max(axis=axis, keepdims=True, initial=-np.inf)
    greatest[greatest == -np.inf] = 0
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(np.exp(logs - greatest).sum(axis=axis)) + greatest.squeeze(axis))


def worth(log_weights: Array) -> Array:
    """The number of tests of equal weight that those on axis 0 are worth (Kish, 1965)."""
    with np.errstate(invalid="ignore"):
        return np.asarray(np.nan_to_num(np.exp(2 * log_sum(log_weights) - log_sum(2 * log_weights))))


def _tempered(log_weights: Array, least: float) -> Array:
    """These weights, evened out until they are worth so many tests. They then point only part of the way."""
    if worth(log_weights) >= least:
        return log_weights
    low, high = 0.0, 1.0
    for _ in range(10):
        power = (low + high) / 2
        low, high = (power, high) if worth(power * log_weights) >= least else (low, power)
    return low * log_weights


def _factor(seen: Array, expected: Array, guess: Array | float, noise: float) -> Array:
    """From counts, but drawn towards a guess by as much as chance explains its distance from there."""
    with np.errstate(all="ignore"):
        excess = np.where(expected > 0, seen / expected - guess, 0)
        squared_errors = expected * excess**2 / (guess + np.maximum(excess, 0))
        return np.asarray(guess + excess * np.maximum(1 - noise / squared_errors, 0))


def _trend(seen: Array, expected: Array) -> Array:
    """[band, traffic]: a factor of mean 1 that rises or falls steadily with the share of the calls that came earlier.

    Of several slopes it takes the likeliest, if that is likelier than a level factor by more than chance explains.
    """
    shares = expected / expected.sum(axis=0)
    trends = np.exp(_SLOPES[:, None, None] * (np.cumsum(shares, axis=0) - shares / 2))
    trends /= (trends * shares).sum(axis=1, keepdims=True)
    gains = (seen * np.log(trends)).sum(axis=1) - _NOISE_OF_A_SLOPE / 2 * (_SLOPES != 0)[:, None]
    return np.asarray(trends[gains.argmax(axis=0), :, np.arange(seen.shape[1])].T)


def _guessed_peaks(ages: Ages) -> Array:
    holding = np.array([traffic.mean_holding for traffic in ages.traffics])
    early = np.exp(-2 * ages.edges[:, None] / holding) + 1e-6
    early *= 0.4 / early.sum(axis=0)
    early[-1] += 0.5
    peaks = np.vstack([early, np.full(len(holding), 0.1 if ages.horizon else 1e-300)])
    return np.asarray(peaks / peaks.sum(axis=0))


class Way(NamedTuple):
    ages: Ages
    raises: Array  # [band, traffic]: the factor, 1 or more, on calls that arrive then and are in progress at the peak
    peaks: Array  # [peak, traffic]: the chance that it comes as each band ends, and last that there is none

    @classmethod
    def first(cls, ages: Ages, raises: Array) -> "Way":
        """With one raise for each traffic."""
        return cls(ages, np.broadcast_to(raises, ages.arriving.shape), _guessed_peaks(ages))

    def _more_calls(self) -> Array:
        """[peak, traffic]: that it adds, on average."""
        return np.asarray(np.einsum("bj,bkj->kj", self.raises - 1, self.ages.lasting))

    def calls(self) -> float:
        """In a test, on average."""
        return float(self.ages.arriving.sum() + (self.peaks * self._more_calls()).sum())

    def _log_peaks(self, counts: Array) -> Array:
        """[peak, traffic, test]: the chance of that peak, times how much likelier it makes the traffic's calls."""
        bands = np.arange(len(self.raises) + 1)
        is_present = (bands[:-1, None, None] <= bands) & (bands < bands[:, None])  # [arrives, ends, peak]
        logs = np.empty((*self.peaks.shape, len(counts)))
        for traffic, raises in enumerate(self.raises.T):
            of_each = (np.log(raises)[:, None, None] * is_present).reshape(-1, len(bands))
            logs[:, traffic] = (counts[:, traffic].reshape(len(counts), -1) @ of_each).T
        return np.asarray(logs + (np.log(self.peaks) - self._more_calls())[..., None])

    def log_ratio(self, counts: Array) -> Array:
        """[test]: the chance of its calls in this way, over their true chance."""
        return np.asarray(log_sum(self._log_peaks(counts)).sum(axis=0))

    def learnt(self, counts: Array, log_weights: Array, least_worth: float) -> "Way":
        """Nearer to making these weighted tests typical: a step of the cross-entropy method (Rubinstein, 1997)."""
        log_weights = _tempered(log_weights, least_worth)
        weights, tests = np.exp(log_weights - log_sum(log_weights)), float(worth(log_weights))
        log_peaks = self._log_peaks(counts)
        whose = np.exp(log_peaks - log_sum(log_peaks)) * weights
        peaks = whose.sum(axis=2)
        before = np.cumsum(whose, axis=0) - whose  # the weight of the peaks that come before each band ends
        seen = np.einsum("gjt,tjbg->bj", before, counts) - np.einsum("bjt,tjb->bj", before[:-1], counts.sum(axis=3))
        seen, expected = tests * seen, tests * np.einsum("kj,bkj->bj", peaks, self.ages.lasting)
        overall = np.maximum(_factor(seen.sum(axis=0), expected.sum(axis=0), 1.0, _NOISE_OF_A_TRAFFIC), 1)
        if not self.ages.horizon:
            return self._replace(raises=overall[None])
        raises = _factor(seen, expected, overall * _trend(seen, expected), _NOISE_OF_A_BAND)
        peaks = (1 - _GUESSED_PEAKS) * peaks + _GUESSED_PEAKS * _guessed_peaks(self.ages)
        return Way(self.ages, np.maximum(raises, overall**0.25), peaks)  # lower ones would give the weights a long tail


class Mixture(NamedTuple):
    """Each test takes one of several ways at random, and is weighed against them all (Veach and Guibas, 1995).

    So an outcome has a small weight if any one way makes it likely.
    """

    ways: list[Way]
    shares: Array

    @classmethod
    def even(cls, ways: list[Way]) -> "Mixture":
        return cls(ways, np.full(len(ways), 1 / len(ways)))

    def calls(self) -> float:
        """In a test, on average."""
        return float(self.shares @ [way.calls() for way in self.ways])

    def log_ratios(self, counts: Array) -> Array:
        """[way, test]: the chance of taking that way and drawing those calls, over their true chance."""
        return np.array([way.log_ratio(counts) + np.log(share) for way, share in zip(*self, strict=True)])

    def log_weights(self, counts: Array) -> Array:
        return -log_sum(self.log_ratios(counts))
