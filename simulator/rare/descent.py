"""From calling rates that bring an event about, down to the cheapest that do.

The *cost* of some rates is minus the logarithm of the true chance of the calls that they make typical. These tests
have no horizon: they offer only the calls in progress. So they are quick, and a way is just one raise for each traffic.
"""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy.special import lambertw

from ..compiled.arrays import Array
from .testing import Tester, Tests
from .ways import Mixture, Way, log_sum, worth

DEAREST = 140.0  # a cost that leaves a chance of 1e-60
_COSTS = (0.0, *(DEAREST / 1.5**power for power in range(15, -1, -1)))  # to which each traffic is raised in turn
_GLANCE = 32  # tests at each
_FEW_HITS = 20
_MOST_STEPS = 40
SMALL_COST = 0.3


class Start(NamedTuple):
    """Where a descent starts. All other traffics are raised alike, and no further than they must be."""

    held: frozenset[int] = frozenset()  # traffics that keep their true rates throughout
    pushed: tuple[int, float] | None = None  # a traffic that starts far higher, at this cost


class Sample(NamedTuple):
    raises: Array
    tests: Tests

    def hits(self, event: int) -> int:
        return int(np.count_nonzero(self.tests.outcomes[:, event]))

    def where(self, event: int) -> tuple[Array, Array]:
        """The counts and the log scores of the tests in which it happened."""
        outcomes = self.tests.outcomes[:, event]
        happened = outcomes > 0
        return self.tests.counts[happened], self.tests.log_weights[happened] + np.log(outcomes[happened])

    def log_chance(self, event: int) -> float:
        return float(log_sum(self.where(event)[1])) - math.log(len(self.tests.counts))


class Descents:
    """Each begins from where one for another event ended, if that is of any use."""

    def __init__(self, tester: Tester) -> None:
        self._tester = tester.with_horizon(0)
        self._loads = self._tester.ages.arriving[0]
        self._least_worth = 12 + len(tester.numbers)
        self._glances: dict[tuple[Start, float], Sample] = {}
        self._ends: dict[Start, list[Sample]] = defaultdict(list)

    def mixture(self, ways: list[Array]) -> Mixture:
        return Mixture.even([Way.first(self._tester.ages, raises) for raises in ways])

    def costs(self, raises: Array, against: Array | float = 1.0) -> Array:
        """[traffic]: against the true rates, or against other raises."""
        return np.asarray(self._loads * (raises * np.log(raises / against) - raises + against))

    def _raises_at(self, cost: float) -> Array:
        """The inverse of `costs`."""
        if not cost:
            return np.ones(len(self._loads))
        return np.asarray(np.exp(1 + lambertw((cost / self._loads - 1) / math.e).real))

    def learnt(self, event: int, sample: Sample) -> Array:
        least = min(self._least_worth, sample.hits(event) / 2)
        return Way.first(self._tester.ages, sample.raises).learnt(*sample.where(event), least).raises.ravel()

    def _sample(self, raises: Array, tests: int = 0) -> Sample:
        return Sample(raises, self._tester.run(self.mixture([raises]), tests or 40 * self._least_worth))

    def _glance(self, start: Start, cost: float) -> Sample:
        if (start, cost) not in self._glances:
            raises = self._raises_at(cost)
            raises[list(start.held)] = 1
            if start.pushed:
                traffic, own = start.pushed
                raises[traffic] = self._raises_at(max(own, cost))[traffic]
            self._glances[start, cost] = self._sample(raises, _GLANCE)
        return self._glances[start, cost]

    def _first(self, event: int, start: Start, dearest: float) -> Sample | None:
        if useful := [sample for sample in self._ends[start] if sample.hits(event) >= 2 * _FEW_HITS]:
            return max(useful, key=lambda sample: float(worth(sample.where(event)[1])))
        most, raises = 0, None
        for cost in _COSTS:
            glance = self._glance(start, cost)
            if glance.hits(event) > most:
                most, raises = glance.hits(event), glance.raises
            if most >= _GLANCE / 4 or cost >= dearest:
                break
        return None if raises is None else self._sample(raises)

    def descend(self, event: int, start: Start, dearest: float) -> Sample | None:
        """The tests at the end. None if the event never happens, with each traffic raised to that cost."""
        sample = self._first(event, start, dearest)
        if not sample or not sample.hits(event):
            return None
        for _ in range(_MOST_STEPS):
            raises = self.learnt(event, sample)
            raises[list(start.held)] = 1
            if self.costs(raises, sample.raises).sum() < SMALL_COST + len(raises) / self._least_worth / 2:
                break
            while (step := self._sample(raises)).hits(event) < min(_FEW_HITS, sample.hits(event) / 2):
                raises = np.sqrt(raises * sample.raises)  # it went too far
            sample = step
        self._ends[start].append(sample)
        return sample


def dearer_than(cost: float) -> float:
    """The next of the few costs at which tests are made, so that several events can share them."""
    return min((own for own in _COSTS if own >= cost), default=DEAREST)
