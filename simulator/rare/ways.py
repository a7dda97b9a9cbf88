"""A way of raising the calling rates, how much likelier it makes a test's calls, and learning one from tests.

A group fills because unusually many calls are in progress at once. So a way multiplies the rate of those calls that
would be in progress at one moment, the traffic's *peak*. That is often the test's instant. But calls that overflowed
at an earlier peak can outlast it, and would have huge weights if no test ever looked for them. So each traffic draws
the time of its peak afresh for each test. It may also have none, since others can fill a group without its help.

Weights are kept as logarithms, since their squares could underflow.
"""

from typing import NamedTuple

import numpy as np

from ..compiled.arrays import Array
from .ages import Ages

ARRIVED, PRESENT = range(2)  # counts are [test, one of these, band, traffic]; calls are present as the band ends
_LEAST_RATE = 0.5  # lower ones gain little, and give the weights a long tail
_NOISE_OF_A_RAISE, _NOISE_OF_A_RATE = 2, 6  # squared standard errors, within which a factor differs from 1 by chance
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


def _factor(seen: Array, expected: Array, tests: float, noise: float) -> Array:
    """From mean counts, but drawn towards 1 by as much as chance explains its distance from there."""
    with np.errstate(divide="ignore"):
        excess = seen / expected - 1
        squared_errors = tests * expected * excess**2 / (1 + np.maximum(excess, 0))
        return np.asarray(1 + excess * np.maximum(1 - noise / squared_errors, 0))


def _guessed_peaks(ages: Ages) -> Array:
    holding = np.array([traffic.mean_holding for traffic in ages.traffics])
    early = np.exp(-2 * ages.edges[:, None] / holding) + 1e-6
    early *= 0.4 / early.sum(axis=0)
    early[-1] += 0.5
    peaks = np.vstack([early, np.full(len(holding), 0.1 if ages.horizon else 1e-300)])
    return np.asarray(peaks / peaks.sum(axis=0))


class Way(NamedTuple):
    ages: Ages
    raises: Array  # [traffic]: the factor on calls that are in progress at its peak, which is 1 or more
    rates: Array  # [band, traffic]: a factor on all calls
    peaks: Array  # [peak, traffic]: the chance that it comes as each band ends, and last that there is none

    @classmethod
    def first(cls, ages: Ages, raises: Array) -> "Way":
        return cls(ages, raises, np.ones(ages.arriving.shape), _guessed_peaks(ages))

    def _at_peaks(self) -> Array:
        """[peak, traffic]: the mean number of calls that it would raise."""
        return np.asarray(np.einsum("bj,bkj->kj", self.rates, self.ages.lasting))

    def calls(self) -> float:
        """In a test, on average."""
        raised = self.peaks * (self.raises - 1) * self._at_peaks()
        return float((self.rates * self.ages.arriving).sum() + raised.sum())

    def _log_peaks(self, counts: Array) -> Array:
        """[peak, traffic, test]: the chance of that peak, times how much likelier it makes the traffic's calls."""
        logs = np.multiply(counts[:, PRESENT].transpose(1, 2, 0), np.log(self.raises)[:, None], order="C")
        logs += (np.log(self.peaks) - (self.raises - 1) * self._at_peaks())[..., None]
        return np.asarray(logs)

    def log_ratio(self, counts: Array) -> Array:
        """[test]: the chance of its calls in this way, over their true chance."""
        more_calls = ((self.rates - 1) * self.ages.arriving).sum()
        of_rates = np.einsum("tbj,bj->t", counts[:, ARRIVED, :-1], np.log(self.rates)) - more_calls
        return np.asarray(of_rates + log_sum(self._log_peaks(counts)).sum(axis=0))

    def learnt(self, counts: Array, log_weights: Array, least_worth: float) -> "Way":
        """Nearer to making these weighted tests typical: a step of the cross-entropy method (Rubinstein, 1997)."""
        log_weights = _tempered(log_weights, least_worth)
        weights, tests = np.exp(log_weights - log_sum(log_weights)), float(worth(log_weights))
        log_peaks = self._log_peaks(counts)
        whose = np.exp(log_peaks - log_sum(log_peaks)) * weights
        peaks = whose.sum(axis=2)
        at_peak = np.einsum("kjt,tkj->j", whose, counts[:, PRESENT])
        raises = np.maximum(_factor(at_peak, (peaks * self._at_peaks()).sum(axis=0), tests, _NOISE_OF_A_RAISE), 1)
        if not self.ages.horizon:
            return self._replace(raises=raises)
        arrived = np.einsum("t,tbj->bj", weights, counts[:, ARRIVED, :-1])
        expected = self.ages.arriving + (raises - 1) * np.einsum("kj,bkj->bj", peaks, self.ages.lasting)
        rates = np.maximum(_factor(arrived, expected, tests, _NOISE_OF_A_RATE), _LEAST_RATE)
        peaks = (1 - _GUESSED_PEAKS) * peaks + _GUESSED_PEAKS * _guessed_peaks(self.ages)
        return Way(self.ages, raises, rates, peaks)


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
