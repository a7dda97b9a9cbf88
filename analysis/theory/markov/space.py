"""The states of a system: calls on each stage, in each queue, and due to retry."""

import math
from collections import Counter
from itertools import product
from typing import Any

import numpy as np

from ...formulas.arrays import Array
from ..stages import staging
from ..system import Declined, System
from .queues import Queue

# ("held", stages, mean, finite traffic or "", width), ("queue", group), ("due", traffic, attempt), or
# ("on", peaked traffic)
Key = tuple[Any, ...]
MOST_STATES = 5_000_000
_CELLS = 60  # variables that a chain may have if its states reach the limit
_WAYS = 100  # ways to arrive, likewise
_LEAST_ARRAY = 2000  # a shorter one takes as long to handle


class Space:
    """`columns[key][state]` is the value of one variable. `caps` cuts short each queue and each pool of retries."""

    def __init__(self, system: System, caps: dict[Key, int], limit: int) -> None:
        self.system = system
        self.caps = caps
        self.limit = limit
        self.cut = staging(system)
        self.sizes = [len(stage.trunks) for stage in self.cut.stages]
        self.queues = {key[1]: Queue(system, key[1], cap) for key, cap in caps.items() if key[0] == "queue"}
        self.columns: dict[Key, Array] = {}
        self.count = 1
        self.ways = self._ways_to_arrive()
        self._check_size(1)
        held = self._holdings()
        self._check(held)
        for key in held:
            room = [(self.sizes[stage] - self.busy(stage)) // key[4] for stage in key[1]]
            self._add(key, np.min([*room, self.idle_sources(key[3])] if key[3] else room, axis=0))
        for group, queue in self.queues.items():
            self._add_queue(group, queue)
        for key, cap in caps.items():
            for attempt in self.retries(key[1]) if key[0] == "due" else ():
                self._add((*key, attempt), np.minimum(cap - self.due(key[1]), self.idle_sources(key[1])))
        for name, traffic in system.traffic.items():
            if traffic.is_peaked:
                self._add(("on", name), np.ones(self.count))
        # A state's code is a random linear hash, so that a move adds a constant to it, however many variables.
        steps = np.random.default_rng(0).integers(2**62, size=len(self.columns))
        self.steps = dict(zip(self.columns, steps, strict=True))
        self.codes = sum(
            (column * self.steps[key] for key, column in self.columns.items()), np.zeros(self.count, np.int64)
        )
        self._order = np.argsort(self.codes)
        self._sorted = self.codes[self._order]

    def holding_key(self, name: str, stages: tuple[int, ...]) -> Key:
        traffic = self.system.traffic[name]
        return "held", tuple(sorted(stages)), traffic.mean_holding, name if traffic.sources else "", traffic.width

    def retries(self, name: str) -> range:
        """The numbers of the attempts that a traffic's calls may be due to make. Without a limit, all count as 2."""
        retry = self.system.traffic[name].retry
        return range(2, (retry.attempts or 2) + 1) if retry else range(0)

    def _ways_to_arrive(self) -> int:
        """For each of these, the chain keeps arrays as long as the list of states."""
        ways = 0
        for name, traffic in self.system.traffic.items():
            seizures = sum(math.prod(len(self.cut.of(c, link)) for link in c.links) for c in traffic.route)
            ways += (seizures + len(self.system.scenario.queues_on(traffic))) * (1 + len(self.retries(name)))
        return ways

    def _check_size(self, count: int) -> None:
        """Before arrays of so many states are made."""
        if count > self.limit:
            raise self._too_many(count)
        if count * len(self.columns) > _CELLS * self.limit:
            raise self._too_many()
        if max(count, _LEAST_ARRAY) * self.ways > _WAYS * max(self.limit, _LEAST_ARRAY):
            raise Declined("the chain has too many kinds of call for its states (see --states)")

    def _holdings(self) -> list[Key]:
        keys: dict[Key, None] = {}
        for name, traffic in self.system.traffic.items():
            for choice in traffic.route:
                options = [self.cut.of(choice, link) for link in choice.links]
                if traffic.is_wide and (max(map(len, options)) > 1 or set(choice.links) & set(self.queues)):
                    raise Declined("it does not take wide calls on a group that is graded, or at which others wait")
                keys |= {self.holding_key(name, stages): None for stages in product(*options)}
        return list(keys)

    def _check(self, held: list[Key]) -> None:
        """Count before building. Calls on single links alone make this many states, and all else only adds to them."""
        kinds = Counter(key[1][0] for key in held if len(key[1]) == 1 and not key[3] and key[4] == 1)
        least = math.prod(math.comb(self.sizes[stage] + count, count) for stage, count in kinds.items())
        least = max(least, len(held), *(queue.size for queue in self.queues.values()))
        for name, traffic in self.system.traffic.items():
            if traffic.retry and not traffic.sources:
                cap = self.caps["due", name]
                attempts = len(self.retries(name))
                least *= math.comb(cap + attempts, min(cap, attempts, 100))
        if least > self.limit:
            raise self._too_many(least)

    def _too_many(self, count: int = 0) -> Declined:
        shown = f"{count:,}" if count < 10**9 else f"10^{int(math.log10(count))}"
        need = f"at least {shown} states" if count else "more states"
        nearest = "A higher --states may reach it"
        if count > MOST_STATES:
            nearest = "The nearest case that it handles has fewer groups, trunks or traffics that redial"
        return Declined(f"the chain needs {need}, over the limit of {self.system.states:,}. {nearest}")

    def _add(self, key: Key, most: Array) -> None:
        """Give each state a copy for each value of a new variable, from 0 to `most`."""
        copies = most.astype(np.int64) + 1
        count = int(copies.sum())
        self._check_size(count)
        self.columns = {old: np.repeat(column, copies) for old, column in self.columns.items()}
        self.columns[key] = np.arange(count) - np.repeat(np.cumsum(copies) - copies, copies)
        self.count = count

    def _add_queue(self, group: str, queue: Queue) -> None:
        queue.build()
        is_full = self.carried(group) == self.system.groups[group].trunks
        self._add(("queue", group), np.where(is_full, queue.size - 1, 0))
        possible = np.all([self.idle_sources(name) >= 0 for name in queue.names], axis=0)
        self.columns = {key: column[possible] for key, column in self.columns.items()}
        self.count = int(possible.sum())

    def _sum(self, columns: list[Array]) -> Array:
        return sum(columns, np.zeros(self.count, np.int64))

    def busy(self, stage: int) -> Array:
        return self._sum(
            [key[4] * calls for key, calls in self.columns.items() if key[0] == "held" and stage in key[1]]
        )

    def carried(self, group: str) -> Array:
        return self._sum([self.busy(index) for index, stage in enumerate(self.cut.stages) if stage.group == group])

    def waiting(self, group: str, name: str | None = None) -> Array:
        """The calls in a queue: all of them, or those of one traffic's kind."""
        if ("queue", group) not in self.columns:
            return self._sum([])
        queue = self.queues[group]
        counts = queue.counts.sum(axis=1) if name is None else queue.counts[:, queue.kind_of(name)]
        return np.asarray(counts[self.columns["queue", group]])

    def due(self, name: str) -> Array:
        return self._sum([column for key, column in self.columns.items() if key[:2] == ("due", name)])

    def idle_sources(self, name: str) -> Array:
        if not (sources := self.system.traffic[name].sources):
            return np.full(self.count, 2**40)
        held = [column for key, column in self.columns.items() if key[0] == "held" and key[3] == name]
        waiting = [self.waiting(group, name) for group, queue in self.queues.items() if name in queue.names]
        return sources - self._sum([*held, *waiting, self.due(name)])

    def find(self, codes: Array) -> Array:
        places = np.minimum(np.searchsorted(self._sorted, codes), self.count - 1)
        assert (self._sorted[places] == codes).all(), "a move left the state space"
        return np.asarray(self._order[places])
