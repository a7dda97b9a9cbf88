"""A target of service, and how a group of some size measures up to it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from throwdown.simulator.basics import limits
from throwdown.simulator.basics.frames import rows_where
from throwdown.simulator.model.loading import load_with
from throwdown.simulator.model.run import COUNTINGS
from throwdown.simulator.model.scenario import Scenario
from throwdown.simulator.results.figures import figure

Sizes = dict[str, int]  # trunks, by group


@dataclass(frozen=True)
class Target:
    measure: str  # loss, blocking, service_level or wait
    level: float
    every_step: bool = False
    counting: str = "offered"  # of a service level

    @property
    def table(self) -> str:
        return "steps" if self.every_step else "estimates"

    def shortfall(self, value: Any) -> Any:
        """Above 0 where the value misses the target."""
        return self.level - value if self.measure == "service_level" else value - self.level

    def badness(self, value: Any) -> Any:
        """A value as something of which less is better, and 0 is best."""
        return 1 - value if self.measure == "service_level" else value

    def rows(self, table: pd.DataFrame, names: list[str]) -> pd.DataFrame:
        return rows_where(table, scope="traffic", measure=self.measure, name=names)

    def __str__(self) -> str:
        bound = "at least" if self.measure == "service_level" else "at most"
        scope = " in every step" if self.every_step else ""
        name = "mean wait" if self.measure == "wait" else self.measure.replace("_", " ")
        if self.measure == "service_level" and self.counting != "offered":
            scope += f", as a share of {COUNTINGS[self.counting]}"
        return f"{name} of {bound} {figure(self.level, self.measure)}{scope}"


def users_of(scenario: Scenario, group: str) -> list[str]:
    return [name for name, t in scenario.traffic.items() if group in t.groups and (t.erlangs or t.records)]


def with_trunks(scenario: Scenario, sizes: Sizes) -> Scenario:
    return load_with(scenario, {("groups", group, "trunks"): trunks for group, trunks in sizes.items()})


def why_unsizable(scenario: Scenario, group: str) -> str | None:
    if any(choice.trunks and choice.group == group for t in scenario.traffic.values() for choice in t.route):
        return "is graded, so its routes fix its size; compare gradings with `sweep`"
    if scenario.groups[group].by_step:
        return "has a number for each step, and `size` finds one for the whole day; use `staff`"
    return None


def size_range(scenario: Scenario, group: str) -> range:
    """From the fewest trunks that the routes allow, to so many that the group is never full, in whole modules."""
    users = [scenario.traffic[name] for name in users_of(scenario, group)]
    heaviest_day = 1 + 8 * scenario.variation_of(users)
    peak = sum(traffic.peak_erlangs * traffic.width * heaviest_day for traffic in users)
    if scenario.is_replay:
        from throwdown.simulator.records.replay import read_replay

        peak += read_replay(scenario).peak_calls() * max(traffic.width for traffic in users)
    peakedness = max((traffic.peakedness * traffic.width for traffic in users), default=1)
    room = limits.TRUNKS - sum(other.trunks for name, other in scenario.groups.items() if name != group)
    choices = [choice for traffic in scenario.traffic.values() for choice in traffic.route if choice.group == group]
    reserve = max([scenario.groups[group].reserve, *(choice.reserve or 0 for choice in choices)])
    ample = peak + 10 * math.sqrt(peakedness * peak) + 20 * peakedness + reserve
    drawn = max((choice.any or 0 for choice in choices), default=0)
    if drawn:  # a call that reaches only a few trunks is blocked until nearly all are idle
        ample *= 1000
        room //= 2
    module = scenario.groups[group].module
    return range(math.ceil(drawn / module) * module, min(int(ample) + module - 1, room) + 1, module)


def least(meets: Callable[[int], bool], start: int, sizes: range) -> int:
    """The least size that meets a target, in few trials if it is near `start`. The largest, if none does."""
    low, high = -1, len(sizes) - 1  # places among the sizes
    step = 1
    trial = min(max(math.ceil((start - sizes.start) / sizes.step), 0), high)
    while high - low > 1:
        if meets(sizes[trial]):
            high, trial = trial, trial - step
        else:
            low, trial = trial, trial + step
        step *= 2
        trial = trial if low < trial < high else (low + high) // 2
    return sizes[high]
