"""Following each traffic's mean and variance down its route, stage by stage, as Wilkinson (1956, section 7.4) does.

A stage is solved once all that feeds it is. That leaves out mutual overflow and slipped gradings, whose stages feed
one another, and whatever lies at or behind a queue, a reserve, a tandem, an ideal grading or finite sources.
Retries are ignored.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...formulas import equivalent
from ...formulas.overflow import moments
from ..stages import staging
from ..system import Declined, Row, System, at_group, kind_of

_MOST_OFFERS = 100_000  # of a traffic to a stage


class Load(NamedTuple):
    mean: float
    variance: float


class Parcel(NamedTuple):
    """What one traffic offers to a group, and what of that the group does not carry."""

    offered: Load
    overflow: Load


def total(loads: list[Load]) -> Load:
    return Load(math.fsum(load.mean for load in loads), math.fsum(load.variance for load in loads))


@dataclass
class Solved:
    """One stage, and the equivalent random `load` and `before` trunks whose overflow stands for what it is offered."""

    group: str
    size: int
    offers: dict[str, Load]
    feeders: dict[str, "Solved | None"]  # None for calls that arrive at random
    is_last: bool  # for all its traffic
    load: float = 0
    before: float = 0
    is_random: bool = False  # offered nothing but random calls, which no retry disturbs
    is_chain: bool = False  # random, or offered just the whole overflow of one such; then `load` and `before` are real
    overflows: dict[str, Load] = field(default_factory=dict)

    @property
    def offered(self) -> Load:
        return total(list(self.offers.values()))

    @property
    def overflow(self) -> Load:
        return total(list(self.overflows.values()))

    @property
    def is_peaked(self) -> bool:
        return any(self.feeders.values())

    @property
    def equivalent(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return np.array(self.load), np.array(self.before), np.array(float(self.size))

    @property
    def all_busy(self) -> float:
        return float(equivalent.all_busy_beyond(*self.equivalent))

    def whole_feeders(self) -> "list[Solved] | None":
        """The stages that feed this one, if each is a chain and sends all its overflow here."""
        feeders = list({id(stage): stage for stage in self.feeders.values() if stage}.values())
        whole = all(s.is_chain and all(self.feeders.get(name) is s for name in s.offers) for s in feeders)
        return feeders if whole else None


def _paths(system: System) -> tuple[dict[str, list[int]], set[int]]:
    """Each traffic's stages in order, and the stages that cannot be solved this way."""
    cut = staging(system)
    paths = {}
    barred = set()
    choices = (choice for traffic in system.traffic.values() for choice in traffic.route)
    if sum(len(cut.of(choice, link)) for choice in choices for link in choice.links) > _MOST_OFFERS * max(
        system.effort, 1
    ):
        raise Declined("the routes pass through too many stages (see --states)")
    for name, traffic in system.traffic.items():
        path = []
        for choice in traffic.route:
            for link in choice.links:
                group = system.groups[link]
                stages = cut.of(choice, link)
                unusual = traffic.sources or choice.any or len(choice.links) > 1 or group.queue
                if (
                    unusual
                    or system.scenario.reserve_against(traffic, link)
                    or (group.hunt == "random" and len(stages) > 1)
                ):
                    barred.update(stages)
                path += stages
        paths[name] = list(dict.fromkeys(path))
    return paths, barred


def _shares(stage: Solved, blocking: float, rule: str) -> dict[str, float]:
    """The blocking of each parcel. Wilkinson takes them as equal, but for first-routed calls on a final route."""
    offers = stage.offers
    mean, variance = stage.offered
    if not stage.is_peaked or variance <= mean * (1 + 1e-9) or rule not in ("equivalent-random", "parcel-rule"):
        return dict.fromkeys(offers, blocking)
    if rule == "parcel-rule":
        excess = {
            name: (own.variance / own.mean - 1 if own.mean else 0) / (variance / mean - 1)
            for name, own in offers.items()
        }
    elif stage.is_last and not all(stage.feeders.values()):
        peaked = math.fsum(offers[name].mean for name in offers if stage.feeders[name])
        excess = {name: mean / peaked if stage.feeders[name] else 0 for name in offers}
    else:
        return dict.fromkeys(offers, blocking)
    first = stage.all_busy
    return {name: min(max(first + (blocking - first) * excess[name], 0), 1) for name in offers}


def _solve(stage: Solved, system: System, rule: str) -> None:
    mean, variance = stage.offered
    feeders = stage.whole_feeders()
    is_calm = not any(system.traffic[name].retry for name in stage.offers)
    stage.is_random = is_calm and not stage.is_peaked
    stage.is_chain = stage.is_random
    stage.load = mean
    if rule != "erlang-b" and stage.is_peaked and mean > 1e-200:
        if feeders and len(feeders) == 1 and all(stage.feeders.values()) and rule != "rapp":
            stage.load = feeders[0].load
            stage.before = feeders[0].before + feeders[0].size
            stage.is_chain = is_calm and rule != "hayward"
        else:
            fit = equivalent.rapp if rule == "rapp" else equivalent.equivalent_random
            stage.load, stage.before = fit(mean, max(variance, mean))
    over, spread = map(float, moments(np.array(stage.load), np.array(stage.before + stage.size)))
    blocking = min(over / mean, 1) if stage.size and mean else float(not stage.size)
    if rule == "hayward" and mean:
        blocking = equivalent.hayward(mean, variance, stage.size)
    peakedness = spread / over if over and rule != "erlang-b" else 1.0
    for name, share in _shares(stage, blocking, rule).items():
        part = stage.offers[name].mean * share
        stage.overflows[name] = Load(part, part * peakedness) if stage.size else stage.offers[name]


class Flow:
    """A system solved under one rule: erlang-b, equivalent-random, parcel-rule, hayward or rapp."""

    def __init__(self, system: System, rule: str) -> None:
        self.system = system
        self.rule = rule
        self.stages = staging(system).stages
        self.paths, barred = _paths(system)
        self.solved: dict[int, Solved] = {}
        previous: dict[int, dict[str, int | None]] = defaultdict(dict)
        following = defaultdict(set)
        for name, path in self.paths.items():
            previous[path[0]][name] = None
            for before, index in pairwise(path):
                previous[index][name] = before
                following[before].add(index)
        awaited = {index: set(sources.values()) - {None} for index, sources in previous.items()}
        ready = [index for index in sorted(previous) if not awaited[index]]
        while ready:
            if (index := ready.pop()) not in barred:
                self._add(index, previous[index], is_last=not following[index])
                for later in sorted(following[index]):
                    awaited[later].remove(index)
                    if not awaited[later]:
                        ready.append(later)
        self.by_group: dict[str, list[int]] = defaultdict(list)
        for index, stage in enumerate(self.stages):
            self.by_group[stage.group].append(index)
        self.by_group = {g: own for g, own in self.by_group.items() if all(index in self.solved for index in own)}

    def _add(self, index: int, previous: dict[str, int | None], is_last: bool) -> None:
        offers, feeders = {}, {}
        for name, before in previous.items():
            feeder = self.solved[before] if before is not None else None
            load = self.system.traffic[name].erlangs
            offers[name] = feeder.overflows[name] if feeder else Load(load, load)
            feeders[name] = feeder if not feeder or feeder.size else feeder.feeders[name]  # 0 trunks change nothing
        group, trunks = self.stages[index]
        stage = self.solved[index] = Solved(group, len(trunks), offers, feeders, is_last)
        _solve(stage, self.system, self.rule)

    def is_exact(self, indices: list[int]) -> bool:
        """Whether the mean loads at these stages are exact."""
        return all(self.solved[index].is_chain for index in indices)

    def is_peaked(self, indices: list[int]) -> bool:
        return any(self.solved[index].is_peaked for index in indices)

    def whole_groups(self) -> Iterator[tuple[str, Solved]]:
        """The solved groups that are one stage, with every trunk in use."""
        for name, (index, *others) in self.by_group.items():
            if not others and self.solved[index].size == self.system.groups[name].trunks:
                yield name, self.solved[index]

    def parcel(self, name: str, group: str) -> Parcel:
        own = [self.solved[index] for index in self.paths[name] if self.stages[index].group == group]
        elsewhere = math.fsum(a.overflows[name].mean - b.offers[name].mean for a, b in pairwise(own))
        last = own[-1].overflows[name]
        return Parcel(own[0].offers[name], Load(last.mean + elsewhere, last.variance + elsewhere))

    def group_rows(self, group: str, measures: tuple[str, ...]) -> Iterator[Row]:
        system = self.system
        kind = kind_of(self.is_exact(self.by_group[group]))
        parcels = {name: self.parcel(name, group) for name in system.users[group]}
        whose: dict[Sequence[str], list[str]] = {group: list(parcels)}
        if system.table == "parcels":
            whose |= {(name, group): [name] for name in parcels}
        for key, names in whose.items():
            own = [(parcels[name], system.traffic[name].mean_holding) for name in names]
            offered = math.fsum(parcel.offered.mean for parcel, _ in own)
            overflow = math.fsum(parcel.overflow.mean for parcel, _ in own)
            offers = math.fsum(parcel.offered.mean / holding for parcel, holding in own)  # attempts a second
            refused = math.fsum(parcel.overflow.mean / holding for parcel, holding in own)
            values = {"offered": offered, "carried": max(offered - overflow, 0), "overflow": overflow}
            values["blocking"] = min(refused / offers, 1) if offers else 0.0
            yield from at_group(key, kind, offers, **{measure: values[measure] for measure in measures})

    def blocking(self, name: str) -> float | None:
        """The share of a traffic's attempts that overflow its whole route, if that is solved."""
        last = self.solved.get(self.paths[name][-1])
        return min(last.overflows[name].mean / self.system.traffic[name].erlangs, 1) if last else None

    def traffic_rows(self, *, peaked_only: bool) -> Iterator[Row]:
        for name, path in self.paths.items():
            if (share := self.blocking(name)) is not None and (self.is_peaked(path) or not peaked_only):
                measure = "blocking" if self.system.traffic[name].retry else "loss"
                yield from self.system.service(name, kind_of(self.is_exact(path)), None, **{measure: share})


def flow(system: System, rule: str) -> Flow:
    if rule not in system.memo:
        system.memo[rule] = Flow(system, rule)
    solved: Flow = system.memo[rule]
    return solved
