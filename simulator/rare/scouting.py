"""Finding all the ways in which each event can come about.

A method that learnt only the likeliest way would be confidently wrong if there were two. So once a way is found, the
search starts again from elsewhere: with each traffic that it leans on held to its true rate, and with each traffic that
it does without pushed high.
"""

import math
from collections.abc import Iterator

import numpy as np

from ..compiled.arrays import Array
from .descent import DEAREST, SMALL_COST, Descents, Sample, Start, dearer_than
from .testing import Tester
from .ways import log_sum

_MOST_HOLDS, _MOST_PUSHES = 12, 12  # for one event
_FEW_TRAFFICS = 4  # of which each is pushed, however the first way uses it
_LEANS_ON = 0.2  # a traffic that bears this share of a way's cost
_MARGIN = 12  # on the cost of the best way, within which others are kept


class Scout:
    def __init__(self, tester: Tester) -> None:
        self._descents = Descents(tester)
        self._loads = tester.ages.arriving[0]
        self.ways: list[Array] = []  # the raises of each
        self.owners: list[int] = []  # the event for which each was found

    def _log_square(self, event: int, sample: Sample, ways: list[Array]) -> float:
        """The mean square of the scores that the sample's hits would have, each in the best of these ways."""
        counts, scores = sample.where(event)
        own, others = (self._descents.mixture(raises).log_weights(counts) for raises in ([sample.raises], ways))
        return float(log_sum(2 * scores - own + others - math.log(len(ways)))) - math.log(len(sample.tests.counts))

    def _holds(self, held: frozenset[int], raises: Array) -> Iterator[Start]:
        costs = self._descents.costs(raises)
        if costs.sum() > 1:
            for traffic in np.flatnonzero(costs >= min(_LEANS_ON * costs.sum(), costs.max())):
                yield Start(held | {int(traffic)})

    def _pushes(self, first: Sample | None, cost: float) -> list[Start]:
        costs = self._descents.costs(first.raises) if first else np.zeros(len(self._loads))
        idle = (costs < SMALL_COST / 3) | (len(costs) <= _FEW_TRAFFICS)
        busiest = [int(traffic) for traffic in np.argsort(-self._loads, kind="stable") if idle[traffic]]
        return [Start(pushed=(traffic, dearer_than(cost))) for traffic in busiest[:_MOST_PUSHES] if len(costs) > 1]

    def _is_apart(self, event: int, start: Start, sample: Sample) -> bool:
        """Whether a way has no need of the held traffics, rather than being the edge of one that has."""
        costs = self._descents.costs(self._descents.learnt(event, sample))
        return not start.pushed and costs[list(start.held)].sum() < SMALL_COST

    def search(self, event: int, *, is_asked: bool) -> bool:
        """Add the ways that this event needs. Returns whether it has any."""
        first = self._descents.descend(event, Start(), DEAREST)
        starts = [Start()]
        if is_asked or not first or len(self._loads) <= _FEW_TRAFFICS:  # else it has the ways of the losses to draw on
            starts += self._pushes(first, -first.log_chance(event) if first else DEAREST)
        most = len(starts) + _MOST_HOLDS
        best = square = -math.inf
        for start in starts:  # which grows meanwhile
            # With no horizon too few calls overflow, so a way may prove far likelier than it seems here.
            least = best - max(_MARGIN, -best / 2)
            sample = first if start == Start() else self._descents.descend(event, start, -least)
            if not sample or sample.log_chance(event) < least:
                continue
            best = max(best, sample.log_chance(event))
            square = max(square, self._log_square(event, sample, [sample.raises]))
            is_new = not self.ways or self._log_square(event, sample, self.ways) > square + math.log(3)
            if is_new:
                self.ways.append(sample.raises)
                self.owners.append(event)
            if is_new or self._is_apart(event, start, sample):
                starts += [own for own in self._holds(start.held, sample.raises) if own not in starts]
                del starts[most:]
        return best > -math.inf
