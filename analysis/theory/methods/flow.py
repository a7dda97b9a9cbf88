"""Following each traffic's mean and variance down its route, stage by stage, as Wilkinson (1956, section 7.4) does.

A stage is solved once all that feeds it is. That leaves out mutual overflow and slipped gradings, whose stages feed
one another, and whatever lies at or behind a queue, a reserve, a tandem, an ideal grading, wide calls or
finite sources. Retries are ignored.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...formulas.overflow import moments
from ..stages import staging
from ..system import Declined, Row, System, at_group, kind_of
from .stage import Known, Load, Solved, Swings, joined, solve, source_of, total

_MOST_OFFERS = 100_000  # of a traffic to a stage
LOADS = ("offered", "carried", "overflow", "blocking")


class Parcel(NamedTuple):
    """The erlangs that one traffic offers to a group, and those that the group does not carry."""

    offered: float
    overflow: float


def parcel_rows(
    system: System, group: str, parcels: dict[str, Parcel], kind: str, measures: tuple[str, ...]
) -> Iterator[Row]:
    """The rows of a group, and of each traffic's parcel there."""
    whose: dict[Sequence[str], list[str]] = {group: list(parcels)}
    if system.table == "parcels":
        whose |= {(name, group): [name] for name in parcels}
    for key, names in whose.items():
        own = [(parcels[name], system.traffic[name].mean_holding) for name in names]
        offered = math.fsum(parcel.offered for parcel, _ in own)
        overflow = math.fsum(parcel.overflow for parcel, _ in own)
        offers = math.fsum(parcel.offered / holding for parcel, holding in own)  # attempts a second
        refused = math.fsum(parcel.overflow / holding for parcel, holding in own)
        values = {"offered": offered, "carried": max(offered - overflow, 0), "overflow": overflow}
        values["blocking"] = min(refused / offers, 1) if offers else 0.0
        yield from at_group(key, kind, offers, **{measure: values[measure] for measure in measures})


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
                unusual = traffic.sources or traffic.is_wide or choice.any or len(choice.links) > 1 or group.queue
                if (
                    unusual
                    or system.scenario.reserve_against(traffic, link, choice)
                    or (group.hunt == "random" and len(stages) > 1)
                ):
                    barred.update(stages)
                path += stages
        paths[name] = list(dict.fromkeys(path))
    return paths, barred


class Flow:
    """A system solved under one rule: erlang-b, equivalent-random, parcel-rule, hayward, rapp or `AS_PUBLISHED`."""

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
        self._known = self._of_random_stages({index: previous[index] for index in ready})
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

    def _of_random_stages(self, users: Mapping[int, Iterable[str]]) -> Known:
        """The overflow of all the first choices, which is far quicker to work out at once."""
        loads = [math.fsum(self.system.traffic[name].erlangs for name in names) for names in users.values()]
        sizes = [len(self.stages[index].trunks) for index in users]
        means, variances = moments(np.array(loads), np.array(sizes, float))
        return {
            (load, size): Load(*pair)
            for load, size, *pair in zip(loads, sizes, means.tolist(), variances.tolist(), strict=True)
        }

    def _add(self, index: int, previous: dict[str, int | None], is_last: bool) -> None:
        streams: dict[str, tuple[Solved | None, float]] = {}
        for name, before in previous.items():
            if before is None:
                traffic = self.system.traffic[name]
                streams[name] = source_of(name, traffic), traffic.erlangs
            else:
                streams[name] = self.solved[before].passes_on(name)
        offers, swings = joined(streams.values(), self.rule)
        feeders = {name: feeder for name, (feeder, _) in streams.items()}
        group, trunks = self.stages[index]
        stage = Solved(group, len(trunks), dict(zip(streams, offers, strict=True)), feeders, is_last)
        self._solve(index, stage, swings)
        self.solved[index] = stage

    def _solve(self, index: int, stage: Solved, swings: Swings) -> None:
        solve(stage, swings, self.system, self.rule, self._known)

    def is_exact(self, indices: list[int]) -> bool:
        """Whether the mean loads at these stages are exact."""
        return all(self.solved[index].is_chain for index in indices)

    def is_peaked(self, indices: list[int]) -> bool:
        return any(self.solved[index].is_peaked for index in indices)

    def peaked_groups(self) -> list[str]:
        return [group for group, stages in self.by_group.items() if self.is_peaked(stages)]

    def whole_groups(self) -> Iterator[tuple[str, Solved]]:
        """The solved groups that are one stage, with every trunk in use."""
        for name, (index, *others) in self.by_group.items():
            if not others and self.solved[index].size == self.system.groups[name].trunks:
                yield name, self.solved[index]

    def _stages_of(self, name: str, group: str) -> list[Solved]:
        return [self.solved[index] for index in self.paths[name] if self.stages[index].group == group]

    def parcel(self, name: str, group: str) -> Parcel:
        own = self._stages_of(name, group)
        elsewhere = math.fsum(a.overflows[name].mean - b.offers[name].mean for a, b in pairwise(own))
        return Parcel(own[0].offers[name].mean, own[-1].overflows[name].mean + elsewhere)

    def moments_at(self, group: str) -> dict[str, Load]:
        """Of all that is offered to a group, and of all that overflows it."""
        streams: dict[str, list[tuple[Solved | None, float]]] = {"offered": [], "overflow": []}
        for name in self.system.users[group]:
            own = self._stages_of(name, group)
            parcel = self.parcel(name, group)
            feeder, passed_on = own[-1].passes_on(name)
            streams["offered"].append((own[0].feeders[name], parcel.offered))
            streams["overflow"] += [(feeder, passed_on), (None, parcel.overflow - passed_on)]
        return {measure: total(joined(own, self.rule)[0]) for measure, own in streams.items()}

    def group_rows(self, group: str, measures: tuple[str, ...]) -> Iterator[Row]:
        parcels = {name: self.parcel(name, group) for name in self.system.users[group]}
        return parcel_rows(self.system, group, parcels, kind_of(self.is_exact(self.by_group[group])), measures)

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
