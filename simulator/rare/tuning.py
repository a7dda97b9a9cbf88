"""Fitting the ways that were found to tests of full length, and sharing the tests among them."""

from typing import NamedTuple

import numpy as np

from ..compiled.arrays import Array
from .ages import Ages
from .scouting import Scout
from .testing import Tester, Tests
from .ways import Mixture, Way, log_sum, worth

_FIRST_TESTS = 1500
_TESTS_OF_A_WAY = 400
_FEWEST_ROUNDS = 3
_MOST_CELLS = 40_000_000  # tests in a round, times the counts of each
_WELL_TUNED, _JUST_TUNED = 100, 25  # tests of equal weight: for many losses together, and for each
_LEAST_WORTH = 25
_FEW_HITS = 10
_EVEN_SHARE = 0.2  # of the tests, which is dealt evenly so that no way goes untried
_MINOR = 0.03  # how much an event counts whose precision was not asked for
_MOST_DOUBLINGS = 3  # of the horizon


class Tuned(NamedTuple):
    tester: Tester
    mixture: Mixture
    remembers: bool  # whether the outcomes still depend on how a test starts


class _Round:
    """What the tests of one mixture show."""

    def __init__(self, mixture: Mixture, tests: Tests) -> None:
        self.mixture = mixture
        is_hit = tests.outcomes.any(axis=1)
        self.counts, self.scores = tests.counts[is_hit], tests.log_scores()[is_hit]
        self.worths = worth(self.scores)  # [event]
        ratios = mixture.log_ratios(self.counts)
        self.owned = ratios - log_sum(ratios)  # [way, test]: the log of the chance that it came from that way

    def log_needs(self, importance: Array) -> Array:
        """[test]: how much more often each should be drawn, for the least relative variance of these events."""
        counts = (self.worths > 0) & (importance > 0)
        scores = self.scores[:, counts]
        return log_sum(2 * (scores - log_sum(scores)) + np.log(importance[counts]), axis=1) / 2

    def learnt(self, way: int, log_weights: Array) -> Way:
        """From those of the weighted tests that are like this way's own."""
        old, owned = self.mixture.ways[way], self.owned[way]
        is_own = (owned > np.log(0.01)) & (log_weights > -np.inf)
        hits = np.exp(owned[is_own]).sum()
        if hits < _FEW_HITS:
            return old
        return old.learnt(self.counts[is_own], (log_weights + owned)[is_own], min(_LEAST_WORTH, hits / 2))

    def refitted(self, owners: list[int], is_asked: Array) -> Mixture:
        """Each way learns from its own event, and from any loss that is about as hard. Others would draw it aside."""
        worths = np.maximum(self.worths, 1)
        ways = []
        for way, owner in enumerate(owners):
            likeness = np.minimum(worths / worths[owner], worths[owner] / worths) ** 2 * (is_asked & is_asked[owner])
            likeness[owner] = 1
            ways.append(self.learnt(way, self.log_needs(np.where(likeness > 0.1, likeness, 0))))
        needs = self.log_needs(np.where(is_asked, 1, _MINOR * np.minimum(worths / _LEAST_WORTH, 1)))
        if not np.isfinite(needs).any():
            return self.mixture
        shares = (np.log(self.mixture.shares) + log_sum(2 * needs + self.owned, axis=1)) / 2
        return Mixture(ways, (1 - _EVEN_SHARE) * np.exp(shares - log_sum(shares)) + _EVEN_SHARE / len(ways))

    def remembers(self, ages: Ages, is_asked: Array) -> bool:
        """Whether a loss goes with more calls at the start, long gone by then, as where congestion feeds itself."""
        started, mean = self.counts[:, :, 0].sum(axis=(1, 2)), ages.arriving[0].sum()
        is_seen = is_asked & (self.worths > 0)
        scores = self.scores[:, is_seen]
        deviations = (started @ np.exp(scores - log_sum(scores)) - mean) / np.sqrt(max(mean, 1))
        return bool((deviations > np.maximum(0.2, 4 / np.sqrt(self.worths[is_seen]))).any())


def _fitted(tester: Tester, scout: Scout, is_asked: Array) -> tuple[Mixture, _Round]:
    mixture = Mixture.even([Way.first(tester.ages, raises) for raises in scout.ways])
    size = max(_FIRST_TESTS, _TESTS_OF_A_WAY * len(scout.ways))
    enough = min(_JUST_TUNED * (1 + len(tester.numbers)), _WELL_TUNED)
    rounds = 0
    while True:
        seen = _Round(mixture, tester.run(mixture, size))
        mixture = seen.refitted(scout.owners, is_asked)
        rounds += 1
        is_tuned = seen.worths[is_asked].min() >= _JUST_TUNED and worth(seen.log_needs(is_asked * 1.0)) >= enough
        is_dear = 20 * size > tester.affordable(mixture) or size * tester.ages.lasting.size > _MOST_CELLS
        if rounds >= _FEWEST_ROUNDS and (is_tuned or is_dear):
            return mixture, seen
        if rounds > 1 and not is_tuned:
            size = size * 3 // 2


def tune(tester: Tester, scout: Scout, is_asked: Array, *, may_remember: bool) -> Tuned:
    """`is_asked` is [event]: whether its precision was asked for. The horizon grows while the start still matters."""
    doublings = 0
    while True:
        mixture, seen = _fitted(tester, scout, is_asked)
        remembers = may_remember and seen.remembers(tester.ages, is_asked)
        if not remembers or doublings == _MOST_DOUBLINGS:
            return Tuned(tester, mixture, remembers)
        tester = tester.with_horizon(2 * tester.ages.horizon)
        doublings += 1
