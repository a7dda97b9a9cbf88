"""Cutting groups into stages: trunks that every route hunts together, so that only their number busy matters."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from throwdown.simulator.model.route import Choice

from .system import System


class Stage(NamedTuple):
    group: str
    trunks: Sequence[int]  # numbered from 1, in hunting order


class Staging(NamedTuple):
    stages: list[Stage]
    hunted: dict[tuple[str, tuple[int, ...] | None], list[int]]  # a group and a list of its trunks: their stages

    def of(self, choice: Choice, group: str) -> list[int]:
        """The stages that one link of a choice hunts, in order."""
        return self.hunted[group, choice.trunks]


def _in_a_row(orders: list[Sequence[int]]) -> list[list[int]]:
    """Runs of trunks, such that every order that has one trunk of a run has the whole run, unbroken."""
    after, before = defaultdict(set), defaultdict(set)
    for order in orders:
        for first, second in pairwise([0, *order, 0]):
            after[first].add(second)
            before[second].add(first)
    joined = {a: b for a, others in after.items() for b in others if a and b and len(others) == len(before[b]) == 1}
    runs = [[trunk] for trunk in sorted(set(after) - set(joined.values()) - {0})]
    for run in runs:
        while run[-1] in joined:
            run.append(joined[run[-1]])
    return runs


def _alike(orders: list[Sequence[int]]) -> list[list[int]]:
    """Sets of trunks that the same choices reach, which is all that matters to a random hunt."""
    reached, sets = defaultdict(list), defaultdict(list)
    for number, order in enumerate(orders):
        for trunk in order:
            reached[trunk].append(number)
    for trunk in sorted(reached):
        sets[tuple(reached[trunk])].append(trunk)
    return list(sets.values())


def staging(system: System) -> Staging:
    if "staging" not in system.memo:
        accesses: dict[str, dict[tuple[int, ...] | None, None]] = defaultdict(dict)
        for traffic in system.traffic.values():
            for choice in traffic.route:
                for link in choice.links:
                    accesses[link][choice.trunks] = None
        result = system.memo["staging"] = Staging([], {})
        for name, group in system.groups.items():
            whole = range(1, group.trunks + 1)
            first = len(result.stages)
            if list(accesses[name]) == [None]:
                result.stages.append(Stage(name, whole))
                result.hunted[name, None] = [first]
                continue
            orders: list[Sequence[int]] = [listed or whole for listed in accesses[name]]
            runs = _alike(orders) if group.hunt == "random" else _in_a_row(orders)
            result.stages.extend(Stage(name, run) for run in runs)
            stage_of = {trunk: first + number for number, run in enumerate(runs) for trunk in run}
            for listed in accesses[name]:
                result.hunted[name, listed] = list(dict.fromkeys(stage_of[trunk] for trunk in listed or whole))
    cut: Staging = system.memo["staging"]
    return cut
