"""The tests that count. They come after all tuning, so their mean is unbiased however well that went."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..compiled.arrays import Array
from ..replication import UNITS
from ..tallies.intervals import Interval, ratio_interval
from .testing import OverBudget, Tests
from .tuning import Tuned
from .ways import log_sum

_FIRST_TESTS = 2048
_MOST_CELLS = 20_000_000  # tests in a round, times the counts of each
_LEAST_WORTH = 100  # tests of equal weight, before their spread is believed
_FEW_CALLS = 1_000_000
_RULING_SHARE = 0.05  # of an estimate, from one test
_TAIL = 50  # the greatest scores, which show how fast the chance of a greater one falls off
_HEAVIEST_TAIL = 0.8  # as one over Pareto's index. At 1 the mean would be infinite


class Aim(NamedTuple):
    precision: float  # as a share of each loss
    level: float | None = None  # a loss that is clearly above or below this need not be known so well


class Measured(NamedTuple):
    """Each is [event]."""

    chance: Interval
    worth: Array  # in tests of equal weight
    heaviest: Array  # the share of the chance that came from one test

    @property
    def is_ruled_by_few(self) -> Array:
        return (self.heaviest > _RULING_SHARE) | (self.worth < _LEAST_WORTH / 2)


def _unseen(greatest: Array) -> Array:
    """[event]: what a run's sum of scores may lack, for want of any that are greater than it is likely to see.

    `greatest` is [rank, event], rising. Where the scores have a long tail, most runs miss its far end. They are then
    both too low and too sure. So Pareto's law is fitted to the greatest scores (Hill, 1975), and carried on.
    """
    with np.errstate(all="ignore"):
        fitted = np.log(greatest[1:] / greatest[0]).mean(axis=0)
        heaviness = np.minimum(fitted * (1 + 2 / math.sqrt(_TAIL)), _HEAVIEST_TAIL)  # two standard errors above it
        likely = greatest[0] * _TAIL**heaviness  # the score that one test of the run is expected to pass
        return np.asarray(np.where(greatest[0] > 0, likely * heaviness / (1 - heaviness), greatest[-1]))


class _Scores:
    """Logarithms of sums, for each event. Tests are dealt round to units, which are the samples of the intervals."""

    def __init__(self, events: int) -> None:
        self.tests = 0
        self._sums = np.full((UNITS, events), -np.inf)
        self._squares = np.full(events, -np.inf)
        self._greatest = np.full((_TAIL + 1, events), -np.inf)  # rising

    def add(self, tests: Tests) -> None:
        scores = tests.log_scores()
        self.tests += len(scores)
        self._sums = np.logaddexp(self._sums, log_sum(scores.reshape(-1, *self._sums.shape)))
        self._squares = np.logaddexp(self._squares, log_sum(2 * scores))
        greatest = np.partition(np.concatenate([self._greatest, scores]), len(scores), axis=0)[len(scores) :]
        self._greatest = np.sort(greatest, axis=0)

    def measured(self) -> Measured:
        total = np.nan_to_num(log_sum(self._sums), neginf=0)
        relative = ratio_interval(np.exp(self._sums - total), np.full((UNITS, 1), 1 / UNITS))
        greatest = np.exp(self._greatest - total)
        relative = relative._replace(high=relative.high + _unseen(greatest))
        chance = Interval(*(np.minimum(end * np.exp(total) / self.tests, 1) for end in relative))
        worth = np.where(self._squares > -np.inf, np.exp(2 * total - self._squares), 0)
        return Measured(chance, worth, greatest[-1])


def _shortfall(measured: Measured, tests: int, aim: Aim) -> Array:
    """[event]: how many times the tests so far it needs.

    The spread of all the scores must agree with that of the units, or a run would stop whenever those happened to be
    alike.
    """
    value, low, high = measured.chance
    with np.errstate(all="ignore"):
        wanted = np.maximum(aim.precision, 0 if aim.level is None else abs(aim.level / value - 1) / 3)
        by_units = ((high - low) / 2 / value / wanted) ** 2
        by_scores = (1 / measured.worth - 1 / tests) * (2.1 / wanted) ** 2
        by_weights = np.maximum(_LEAST_WORTH / measured.worth, measured.heaviest / _RULING_SHARE)
    return np.asarray(np.nan_to_num(np.max([by_units, by_scores, by_weights], axis=0), nan=np.inf))


def measure(tuned: Tuned, is_asked: Array, aim: Aim, report: Callable[[float], None]) -> Measured:
    """Test until the events asked for are known well enough, or until the budget ends."""
    tester, mixture = tuned.tester, tuned.mixture
    scores = _Scores(len(is_asked))
    most = max(_MOST_CELLS // tester.ages.lasting.size, _FIRST_TESTS)
    more: float = _FIRST_TESTS
    while size := min(math.ceil(more / UNITS), most // UNITS, tester.affordable(mixture) // UNITS) * UNITS:
        scores.add(tester.run(mixture, size))
        measured = scores.measured()
        shortfall = _shortfall(measured, scores.tests, aim)[is_asked].max(initial=0)
        if scores.tests * tester.calls_each(mixture) < _FEW_CALLS:  # other figures are waited for while that is cheap
            shortfall = max(shortfall, _LEAST_WORTH / measured.worth[measured.worth > 0].min(initial=np.inf))
        report(1 / max(shortfall, 1))
        if shortfall <= 1:
            break
        more = scores.tests * min(max(shortfall - 1, 0.1), 2)
    if not scores.tests:
        raise OverBudget
    return scores.measured()
