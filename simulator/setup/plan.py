"""The plan of a run: all that a replication needs."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..basics import limits
from ..compiled.arrays import Array
from ..compiled.ticks import NEVER
from ..model.scenario import Scenario
from ..model.traffic import Traffic
from .network import Network, lay_out
from .stability import always_rings_again, retries_without_end, waits_without_end

if TYPE_CHECKING:  # the readers of records are slow to import, and most runs need none
    from ..records.replay import Replay


class Offers(NamedTuple):
    """The random calls of each traffic, by its number. Recorded traffic has none."""

    erlangs: Array
    holding: Array  # seconds
    unusual: dict[int, Traffic]  # those with limited callers, or with bursts


@dataclass(frozen=True)
class Plan:
    """Times are in ticks, and the counted period starts at 0."""

    scenario: Scenario
    tick: float  # seconds
    warmup: int
    edges: Array  # of the periods that are tallied apart: a profile's steps, or equal batches of a steady run
    scan: int
    replications: int
    replay: "Replay | None"
    is_random: bool
    settling: float  # seconds that the system needs to forget how it started
    holding: float  # the mean of all calls, in seconds
    calls_each: float  # expected in the counted period of one replication

    @cached_property
    def network(self) -> Network:
        return lay_out(self.scenario, self.tick)

    @cached_property
    def is_steady(self) -> bool:
        return self.scenario.is_steady

    @cached_property
    def varies(self) -> bool:
        return self.scenario.varies

    @cached_property
    def offers(self) -> Offers:
        traffics = [self.scenario.traffic[name] for name in self.network.traffic]
        return Offers(
            np.array([traffic.erlangs for traffic in traffics]),
            np.array([traffic.holding.mean if traffic.holding else 1.0 for traffic in traffics]),
            {number: traffic for number, traffic in enumerate(traffics) if traffic.sources or traffic.is_peaked},
        )

    def over(self, edges: Array) -> "Plan":
        """The same network, for one run from empty through these periods, with no switch count after the first."""
        plan = replace(self, warmup=0, edges=edges, scan=int(edges[-1]), replications=1)
        vars(plan)["network"] = self.network
        return plan

    def _in_each_step(self, factor: Callable[[Traffic, float], float]) -> Array:
        middles = (self.edges[:-1] + np.diff(self.edges) / 2) * self.tick
        traffics = [self.scenario.traffic[name] for name in self.network.traffic]
        return np.array([[factor(traffic, time) for traffic in traffics] for time in middles.tolist()])

    @cached_property
    def load_factors(self) -> Array:
        """[period, traffic]: on the calling rates, by the profiles."""
        return self._in_each_step(Traffic.factor_at)

    @cached_property
    def holding_factors(self) -> Array | None:
        """Likewise on the holding times, if any profile has such factors."""
        if not any(traffic.profile and traffic.profile.holding_factors for traffic in self.scenario.traffic.values()):
            return None
        return self._in_each_step(Traffic.holding_factor_at)

    @property
    def duration(self) -> int:
        return int(self.edges[-1])

    @property
    def work_each(self) -> float:
        """The calls of one replication, warm-up included."""
        return self.calls_each * (1 + self.warmup / self.duration)

    @property
    def work(self) -> float:
        """The calls of the whole run, warm-up included."""
        return self.work_each * self.replications

    @property
    def answer_within(self) -> int:
        seconds = self.scenario.run.answer_within
        return NEVER if seconds is None else min(round(seconds / self.tick), NEVER)

    @cached_property
    def most_waiting(self) -> int:
        """Beyond so many calls in the queues, the run is stopped (rule 8)."""
        scenario = self.scenario
        if not any(waits_without_end(scenario, traffic) for traffic in self._unbounded_traffic()):
            return limits.BACKLOG
        places = sum(int(group.queue) for group in scenario.groups.values() if group.queue < math.inf)
        sources = sum(map(scenario.sources, scenario.traffic))
        return min(limits.ENDLESS_QUEUE + places + sources, limits.BACKLOG)

    @cached_property
    def most_retrying(self) -> int:
        """Beyond so many calls due to retry, likewise."""
        scenario = self.scenario
        if not any(retries_without_end(scenario, t) or always_rings_again(t) for t in self._unbounded_traffic()):
            return limits.BACKLOG
        in_one_interval = math.fsum(t.rate * t.retry.mean_interval for t in scenario.traffic.values() if t.retry)
        return min(limits.ENDLESS_RETRIES + int(limits.ENDLESS_RETRY_INTERVALS * in_one_interval), limits.BACKLOG)

    def _unbounded_traffic(self) -> list[Traffic]:
        """That whose backlog neither the end of a day nor a number of sources bounds."""
        return [traffic for traffic in self.scenario.traffic.values() if self.is_steady and not traffic.sources]

    def seconds(self, ticks: Array | int) -> Array:
        """Ticks as seconds. Dividing keeps round times round, as multiplying by a small tick would not."""
        return np.asarray(ticks / float(round(1 / self.tick)) if self.tick < 1 else ticks * self.tick)
