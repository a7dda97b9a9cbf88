"""A target of service, and how a group of some size measures up to it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from throwdown.simulator.basics import limits
from throwdown.simulator.model.loading import load_with
from throwdown.simulator.model.scenario import Scenario

from ...reports.sheets import figure


@dataclass(frozen=True)
class Target:
    measure: str  # loss, blocking or service_level
    level: float
    every_step: bool = False

    @property
    def table(self) -> str:
        return "steps" if self.every_step else "estimates"

    def shortfall(self, value: Any) -> Any:
        """Above 0 where the value misses the target."""
        return self.level - value if self.measure == "service_level" else value - self.level

    def rows(self, table: pd.DataFrame, names: list[str]) -> pd.DataFrame:
        return table[(table.scope == "traffic") & (table.measure == self.measure) & table.name.isin(names)]

    def __str__(self) -> str:
        bound = "at least" if self.measure == "service_level" else "at most"
        scope = " in every step" * self.every_step
        return f"{self.measure.replace('_', ' ')} of {bound} {figure(self.level, self.measure)}{scope}"


def users_of(scenario: Scenario, group: str) -> list[str]:
    return [name for name, t in scenario.traffic.items() if group in t.groups and (t.erlangs or t.records)]


def with_trunks(scenario: Scenario, sizes: dict[str, int]) -> Scenario:
    return load_with(scenario, {("groups", group, "trunks"): trunks for group, trunks in sizes.items()})


def size_range(scenario: Scenario, group: str) -> range:
    """From the fewest trunks that the routes allow, to so many that the group is never full."""
    peak = 0.0
    for name in users_of(scenario, group):
        traffic = scenario.traffic[name]
        peak += (
            traffic.erlangs * (max(traffic.profile.factors) if traffic.profile else 1) * (1 + 8 * scenario.variation)
        )
    if scenario.is_replay:
        from throwdown.simulator.records.replay import read_replay

        peak += read_replay(scenario).peak_calls()
    drawn = [choice.any or 0 for t in scenario.traffic.values() for choice in t.route if choice.group == group]
    ample = (peak + 10 * math.sqrt(peak) + 20 + scenario.groups[group].reserve) * (1000 if any(drawn) else 1)
    room = limits.TRUNKS - sum(other.trunks for name, other in scenario.groups.items() if name != group)
    return range(max(drawn, default=0), min(int(ample), room // 2 if any(drawn) else room) + 1)


def least(meets: Callable[[int], bool], start: int, sizes: range) -> int:
    """The least size that meets a target, in few trials if it is near `start`. The largest, if none does."""
    low, high, step = sizes[0] - 1, sizes[-1], 1
    trial = min(max(start, sizes[0]), sizes[-1])
    while high - low > 1:
        if meets(trial):
            high, trial = trial, trial - step
        else:
            low, trial = trial, trial + step
        step *= 2
        trial = trial if low < trial < high else (low + high) // 2
    return high
