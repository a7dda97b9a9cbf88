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


def size_range(scenario: Scenario, group: str) -> range:
    """From the fewest trunks that the routes allow, to so many that the group is never full."""
    users = [scenario.traffic[name] for name in users_of(scenario, group)]
    heaviest_day = 1 + 8 * scenario.variation_of(users)
    peak = sum(traffic.peak_erlangs * heaviest_day for traffic in users)
    if scenario.is_replay:
        from throwdown.simulator.records.replay import read_replay

        peak += read_replay(scenario).peak_calls()
    peakedness = max((traffic.peakedness for traffic in users), default=1)
    ample = peak + 10 * math.sqrt(peakedness * peak) + 20 * peakedness + scenario.groups[group].reserve
    room = limits.TRUNKS - sum(other.trunks for name, other in scenario.groups.items() if name != group)
    choices = [choice for traffic in scenario.traffic.values() for choice in traffic.route if choice.group == group]
    drawn = max((choice.any or 0 for choice in choices), default=0)
    if drawn:  # a call that reaches only a few trunks is blocked until nearly all are idle
        ample *= 1000
        room //= 2
    return range(drawn, min(int(ample), room) + 1)


def least(meets: Callable[[int], bool], start: int, sizes: range) -> int:
    """The least size that meets a target, in few trials if it is near `start`. The largest, if none does."""
    low = sizes[0] - 1
    high = sizes[-1]
    step = 1
    trial = min(max(start, sizes[0]), sizes[-1])
    while high - low > 1:
        if meets(trial):
            high, trial = trial, trial - step
        else:
            low, trial = trial, trial + step
        step *= 2
        trial = trial if low < trial < high else (low + high) // 2
    return high
