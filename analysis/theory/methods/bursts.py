"""The overflow of each stage as an interrupted Poisson source of its own, and each later stage solved for those.

Two moments say how large the bursts of an overflow are, but not how rare the largest. That is what decides a small
loss, and what a third moment adds. Where one source alone must fill many spare trunks, a higher moment is fitted in
place of the third.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from throwdown.simulator.setup.bursts import bursts_of

from ...formulas import interrupted
from ...formulas.erlang import erlang_b
from ...formulas.interrupted import Source
from ...formulas.overflow import overflow_moments, sigma_integral
from ..system import APPROXIMATION, Declined, Row, System, at_group
from .flow import LOADS, Flow, flow
from .stage import Solved, Swings

_MOST_PHASES = 36  # of all the sources of one stage together
_KINDS = 3  # into which the sources are sorted, where they are too many to be kept apart
_ORDERS = 6  # of the moments that are found of an overflow that goes on
_MOST_LEVELS = 10_000  # of busy trunks, for each moment that is found. They take about half a second
_SET_UP = 100  # levels that cost as much as setting up a stage
_NEGLIGIBLE = 1e-100  # erlangs
_AS_RANDOM = 1e-9  # a peakedness this near to 1


def _orders_of(stage: Solved) -> int:
    return 2 if stage.is_last else _ORDERS


def _is_mixed(stage: Solved) -> bool:
    """Whether a stage needs sources. The others are offered one random load, or all that is left of one."""
    return stage.is_peaked and not stage.is_chain and stage.size > 0 and stage.offered.mean > _NEGLIGIBLE


def _check_work(classical: Flow) -> None:
    levels = 0
    for stage in filter(_is_mixed, classical.solved.values()):
        mean, variance = stage.offered
        highest = min(stage.size, mean + 40 * math.sqrt(variance) + 1000)  # beyond that the chances underflow
        levels += _SET_UP + (int(highest) - interrupted.lowest_level(mean, variance, stage.size)) * _orders_of(stage)
    if levels > _MOST_LEVELS * classical.system.shared_effort:
        raise Declined("too many trunks are offered overflow (see --states)")


def _spread(sources: Sequence[Source]) -> float:
    """Their variance beyond their mean."""
    return math.fsum(source.mean * source.excess for source in sources)


def _sorted_into_kinds(sources: dict[Solved, Source]) -> list[list[Solved]]:
    """Each source apart if they are few. Otherwise by their peakedness, with a like part of the spread in each kind."""
    if 2 ** len(sources) <= _MOST_PHASES:
        return [[feeder] for feeder in sources]
    whole = _spread(list(sources.values()))
    kinds = defaultdict(list)
    so_far = 0.0
    for feeder in sorted(sources, key=lambda feeder: sources[feeder].excess):
        own = _spread([sources[feeder]])
        kinds[min(int(_KINDS * (so_far + own / 2) / whole), _KINDS - 1)].append(feeder)
        so_far += own
    return list(kinds.values())


def _copies(kinds: list[list[Source]]) -> list[int]:
    """How many like sources stand for each kind. The phases go to the kinds whose sources would else be largest."""
    copies = [1] * len(kinds)
    while True:
        phases = math.prod(count + 1 for count in copies)
        open_to_more = [
            place
            for place, count in enumerate(copies)
            if count < len(kinds[place]) and phases // (count + 1) * (count + 2) <= _MOST_PHASES
        ]
        if not open_to_more:
            return copies
        copies[max(open_to_more, key=lambda place: _spread(kinds[place]) / copies[place])] += 1


class BurstFlow(Flow):
    """A system solved with interrupted Poisson sources. Which bursts go together is taken from the classical flow."""

    def __init__(self, system: System) -> None:
        self.classical = flow(system, "equivalent-random")
        _check_work(self.classical)
        self.congestion: dict[Solved, interrupted.Congestion] = {}  # of the mixed stages
        super().__init__(system, "interrupted-poisson")

    def _source(self, feeder: Solved, order: float) -> Source:
        """Of the whole overflow of a stage, with its third moment taken at this order, or as near as is known."""
        mean, variance = feeder.overflow
        excess = variance / mean - 1
        if not feeder.group:  # a peaked traffic, which is just such a source
            bursts = bursts_of(mean, variance / mean)
            return Source(mean, excess, bursts.starting + bursts.stopping)
        if feeder in self.congestion:
            ratios = self.congestion[feeder].ratios
            known = range(3, len(ratios) + 1)
            switching = [interrupted.fitted(mean, excess, own, ratios[own - 1]).switching for own in known]
            return Source(mean, excess, float(np.interp(order, known, switching)))
        group = np.array([feeder.load, feeder.before + feeder.size, order - 1])
        return interrupted.fitted(mean, excess, order, feeder.load / float(sigma_integral(*group)[1]))

    def _sources(self, stage: Solved) -> dict[Solved, Source]:
        """What a stage takes from each feeder, unless that is as good as random."""
        taken: dict[Solved, float] = defaultdict(float)
        for name, feeder in stage.feeders.items():
            if feeder:
                taken[feeder] += stage.offers[name].mean
        mean, variance = stage.offered
        sources = {}
        for feeder, part in taken.items():
            whole = feeder.overflow
            excess = (whole.variance / whole.mean - 1) * part / whole.mean if part > _NEGLIGIBLE else 0
            if excess > _AS_RANDOM:
                # The spare trunks are filled by all the sources, each by its part in the variance. The more calls
                # that takes of one, the higher are the moments that decide. Its fit is made half-way up to those.
                calls = max(stage.size - mean, 0) * part * (1 + excess) / variance
                order = max(2 + calls / 2, 3)
                sources[feeder] = Source(part, excess, self._source(feeder, order).switching)
        # Shares of one overflow that meet again come in the same bursts, and are as much more peaked.
        together = max((variance - mean) / _spread(list(sources.values())), 1) if sources else 1
        if together > 1 + 1e-6 and mean * _AS_RANDOM < variance - mean:
            return {feeder: own._replace(excess=own.excess * together) for feeder, own in sources.items()}
        return sources

    def _solve(self, index: int, stage: Solved, swings: Swings) -> None:
        classical = self.classical.solved[index]
        if not stage.is_peaked or classical.is_chain:
            stage.load, stage.before = classical.load, classical.before
            stage.overflows, stage.swings = classical.overflows, classical.swings
        elif not stage.size:
            stage.overflows = stage.offers
        elif sources := self._sources(stage):
            self._solve_mixed(stage, sources)
            stage.swings = _rescaled(classical.swings, stage)
        else:
            self._solve_as_random(stage)

    def _solve_as_random(self, stage: Solved) -> None:
        stage.load = stage.offered.mean
        blocking = float(erlang_b(stage.load, stage.size))
        mean, variance = overflow_moments(stage.load, stage.size)
        stage.pass_on(dict.fromkeys(stage.offers, blocking), variance / mean if mean else 1)
        stage.swings = _rescaled({}, stage)

    def _solve_mixed(self, stage: Solved, sources: dict[Solved, Source]) -> None:
        feeders = _sorted_into_kinds(sources)
        members = [[sources[feeder] for feeder in kind] for kind in feeders]
        kinds = [
            (interrupted.one_of_alike(own, copies), copies)
            for own, copies in zip(members, _copies(members), strict=True)
        ]
        random = math.fsum(load.mean for name, load in stage.offers.items() if stage.feeders[name] not in sources)
        found = self.congestion[stage] = interrupted.congestion(kinds, random, stage.size, _orders_of(stage))
        blocking: dict[Solved | None, float] = defaultdict(lambda: found.all_busy)
        for own, (typical, _), share in zip(feeders, kinds, found.blocking, strict=True):
            for feeder in own:  # within a kind, each fares worse than random calls by as much as it is peaked
                worse = (share - found.all_busy) * sources[feeder].excess / typical.excess
                blocking[feeder] = min(max(found.all_busy + worse, 0), 1)
        peakedness = 1 + max(found.ratios[1] - found.ratios[0], 0)
        stage.pass_on({name: blocking[own] for name, own in stage.feeders.items()}, peakedness)


def _rescaled(swings: Swings, stage: Solved) -> Swings:
    """These swings in the same proportions, but adding up to the variance of this stage's overflow."""
    mean, variance = stage.overflow
    size = math.hypot(*swings.values())
    swing = math.sqrt(max(variance - mean, 0))
    return {cause: own / size * swing for cause, own in swings.items()} if size else {stage: swing}


def _rows(solved: BurstFlow) -> Iterator[Row]:
    whole = dict(solved.whole_groups())
    for group in solved.classical.peaked_groups():
        yield from solved.group_rows(group, LOADS)
        figures = {f"{measure}_variance": load.variance for measure, load in solved.moments_at(group).items()}
        if whole.get(group) in solved.congestion:
            figures["all_busy"] = solved.congestion[whole[group]].all_busy
        yield from at_group(group, APPROXIMATION, 0, **figures)
    yield from solved.traffic_rows(peaked_only=True)


def interrupted_poisson(system: System) -> Iterator[Row]:
    """Kuczura's method, wherever the equivalent random method applies but is not exact, and nobody redials."""
    if system.wants_means and not system.has("retry"):
        stages = flow(system, "equivalent-random").solved.values()
        if any(map(_is_mixed, stages)):
            yield from (row._replace(kind=APPROXIMATION) for row in _rows(BurstFlow(system)))
