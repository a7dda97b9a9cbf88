"""A chain in its steady state, and how far its endless queues are followed."""

import math
from collections import defaultdict
from typing import Any

import numpy as np

from ...formulas.arrays import Array
from ...formulas.queues import wait_behind
from ..system import System
from .chain import Chain
from .space import Key, Space

_NEGLIGIBLE = 1e-8  # of the chance of any backlog: the chance of one that is cut short
_SWEEPS = 1000  # over the most states allowed


def _backlog_limits(system: System) -> dict[Key, float]:
    """The most calls that can be in each queue, and due to retry in each traffic."""
    limits: dict[Key, float] = defaultdict(float)
    for name, traffic in system.traffic.items():
        for group in system.scenario.queues_on(traffic):
            limits["queue", group] = min(
                limits["queue", group] + (traffic.sources or math.inf), system.groups[group].queue
            )
        if traffic.retry:
            limits["due", name] = min(traffic.retry.positions or math.inf, traffic.sources or math.inf)
    return limits


class Solution:
    """A chain in its steady state, with each backlog followed until what lies beyond is negligible."""

    def __init__(self, system: System) -> None:
        limits = _backlog_limits(system)
        caps = {key: int(min(limit, 12)) for key, limit in limits.items()}
        spent = 0
        self.system = system
        while True:
            self.space = Space(system, dict(caps), min(system.states, 2 * system.states - spent))
            self.chain = Chain(self.space)
            spent = spent + self.space.count
            self.balance = self.chain.balance()
            self.solvers = dict[float, Any]()
            self.chances = self.solver(0.0).steady_state()
            longer = {key: int(min(self._enough(key, cap), limits[key])) for key, cap in caps.items()}
            if longer == caps:
                return
            caps = longer

    def solver(self, leak: float) -> Any:
        from .solving import Solver

        if leak not in self.solvers:
            lengths = [
                self.space.queues[key[1]].length if key[0] == "queue" else c.max()
                for key, c in self.space.columns.items()
            ]
            self.solvers[leak] = Solver(self.balance, leak, max(lengths) + 1, _SWEEPS * self.system.states)
        return self.solvers[leak]

    def _enough(self, key: Key, cap: int) -> int:
        law = np.bincount(
            self.space.waiting(key[1]) if key[0] == "queue" else self.space.due(key[1]), self.chances, cap + 1
        )
        if law[cap] <= _NEGLIGIBLE * law[1:].sum() + 1e-14:
            return cap
        if law[cap] >= 0.995 * law[cap - 1]:
            return 4 * cap
        more = math.log(0.3 * _NEGLIGIBLE * law[1:].sum() / law[cap]) / math.log(law[cap] / law[cap - 1])
        return cap + min(math.ceil(more) + 1, 5 * cap)

    def mean(self, values: Any) -> float:
        return float((self.chances * values).sum())

    def variance(self, rates: dict[str, Array]) -> float:
        """The variance of the calls on imaginary trunks, which each traffic seizes at these rates in each state."""
        by_mean: dict[float, Any] = defaultdict(float)
        for name, rate in rates.items():
            by_mean[self.system.traffic[name].mean_holding] += rate
        present = {mean: self.solver(1 / mean).solve(self.chances * rate) for mean, rate in by_mean.items()}
        pairs = sum(2 * float(present[a] @ by_mean[b]) / (1 / a + 1 / b) for a in by_mean for b in by_mean)
        mean = sum(float(calls.sum()) for calls in present.values())
        return max(pairs + mean - mean**2, 0)

    def joining(self, name: str, group: str) -> Array:
        """The rate at which a traffic's calls join a queue behind 0, 1, 2... others."""
        rates = self.chances * self.chain.attempts[name] * self.chain.hunts[name].queued[group]
        return np.bincount(self.space.waiting(group), rates)

    def queue_terms(self, name: str, group: str) -> tuple[float, float]:
        """The rate at which a full group's trunks come free, and a traffic's mean patience."""
        traffic = self.system.traffic[name]
        rate = self.system.groups[group].trunks / traffic.mean_holding
        return rate, traffic.patience.mean if traffic.patience else math.inf

    def waiting(self, name: str, group: str) -> float:
        queue = self.space.queues.get(group)
        if not queue or name not in queue.names:
            return 0.0
        if not queue.is_pooled:
            return self.mean(self.space.waiting(group, name))
        joins = self.joining(name, group)
        return float(joins @ wait_behind(np.arange(len(joins)), *self.queue_terms(name, group))[1])
