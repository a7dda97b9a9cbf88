"""The rules of the model as rates between states."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np

from throwdown.simulator.model.route import Choice
from throwdown.simulator.model.traffic import Traffic
from throwdown.simulator.setup.bursts import bursts_of

from ...formulas.arrays import Array
from ...formulas.gradings import all_drawn_busy
from .space import Key, Space


@dataclass
class Hunt:
    """What befalls an attempt of one traffic, as chances in each state."""

    turned_away: Array
    seizes: list[tuple[Key, Array]] = field(default_factory=list)
    offered: dict[str, Any] = field(default_factory=lambda: defaultdict(float))  # by group
    carried: dict[str, Any] = field(default_factory=lambda: defaultdict(float))
    queued: dict[str, Any] = field(default_factory=lambda: defaultdict(float))

    def overflowed(self, group: str) -> Array:
        return np.asarray(np.maximum(self.offered[group] - self.carried[group] - self.queued[group], 0))


class Chain:
    def __init__(self, space: Space) -> None:
        self.space, self.system = space, space.system
        self.free = [size - space.busy(stage) for stage, size in enumerate(space.sizes)]
        self.hunts = {name: self._hunt(name, traffic) for name, traffic in self.system.traffic.items()}
        self.calls: dict[str, Array] = {}  # rates in each state, by traffic
        self.attempts: dict[str, Array] = {}
        self.giving_up: dict[str, Array] = {}
        self._moves: list[tuple[Array, Array, Array]] = []
        for name, traffic in self.system.traffic.items():
            self._arrivals(name, traffic)
        for key, column in space.columns.items():
            if key[0] == "held":
                self._endings(key, column)
        self._abandonments()

    def _link(self, traffic: Traffic, choice: Choice, link: str) -> tuple[dict[int, Array], Array]:
        """The chance of finding a trunk in each stage of one link, and of finding none."""
        group = self.system.groups[link]
        stages = self.space.cut.of(choice, link)
        allowed = group.trunks - self.space.carried(link) >= self.system.scenario.trunks_needed(traffic, link, choice)
        if choice.any:
            refused = np.where(
                allowed, all_drawn_busy(group.trunks - self.free[stages[0]], group.trunks, choice.any), 1
            )
            return {stages[0]: 1 - refused}, refused
        free = np.array([self.free[stage] for stage in stages]) * allowed
        if group.hunt == "random":
            chances = free / np.maximum(free.sum(axis=0), 1)
        else:
            is_first_free = (free > 0) & (np.cumsum(free, axis=0) == free)
            chances = is_first_free.astype(float)
        return dict(zip(stages, chances, strict=True)), np.where(free.any(axis=0), 0.0, 1.0)

    def _hunt(self, name: str, traffic: Traffic) -> Hunt:
        hunt = Hunt(np.ones(self.space.count))
        unseen: dict[str, Any] = defaultdict(lambda: True)
        for choice in traffic.route:
            reaches = hunt.turned_away
            found, refusals = zip(*(self._link(traffic, choice, link) for link in choice.links), strict=True)
            fails = np.max(refusals, axis=0)  # only a lone link can be uncertain
            for stages in product(*found):
                chance = math.prod(options[stage] for options, stage in zip(found, stages, strict=True))
                hunt.seizes.append((self.space.holding_key(name, stages), reaches * chance))
            for link, refused in zip(choice.links, refusals, strict=True):
                is_offered = (refused > 0) | (fails < 1)  # rule 7
                hunt.offered[link] += reaches * (is_offered & unseen[link])
                hunt.carried[link] += reaches * (1 - fails)
                unseen[link] &= ~is_offered
            hunt.turned_away = reaches * fails
        for group in self.system.scenario.queues_on(traffic):
            has_room = self.space.waiting(group) < self.system.groups[group].queue
            hunt.queued[group] = hunt.turned_away * has_room
            hunt.turned_away = hunt.turned_away * ~has_room
        return hunt

    def _move(self, rates: Array, shifts: Any) -> None:
        """From each state, at its rate, to the state whose code is greater by its shift."""
        states = np.flatnonzero(np.where(shifts != 0, rates, 0))
        self._moves.append((states, self.space.find((self.space.codes + shifts)[states]), rates[states]))

    def _queue_shift(self, group: str, targets: Array) -> Array:
        column = self.space.columns["queue", group]
        return np.asarray((targets.astype(np.int64)[column] - column) * self.space.steps["queue", group])

    def _bursts(self, name: str, traffic: Traffic) -> Array:
        """A peaked source turns on and off. Returns its calling rate in each state."""
        source = bursts_of(traffic.erlangs, traffic.peakedness)
        is_on, step = self.space.columns["on", name] == 1, self.space.steps["on", name]
        self._move(
            np.where(is_on, source.stopping, source.starting) / traffic.mean_holding, np.where(is_on, -step, step)
        )
        return np.where(is_on, source.calling / traffic.mean_holding, 0.0)

    def _arrivals(self, name: str, traffic: Traffic) -> None:
        space, hunt, retry = self.space, self.hunts[name], traffic.retry
        rate: Array = np.full(space.count, traffic.rate)
        if traffic.sources:
            rate *= space.idle_sources(name) / (traffic.sources - traffic.erlangs)
        if traffic.is_peaked:
            rate = self._bursts(name, traffic)
        zero = np.zeros(space.count, np.int64)
        streams = [(1, rate, zero)]  # each attempt's number, its rate, and the shift as it stops being due
        if retry:
            for attempt in space.retries(name):
                key = ("due", name, attempt)
                streams.append((attempt, space.columns[key] / retry.mean_interval, zero - space.steps[key]))
        self.calls[name] = rate
        self.attempts[name] = np.sum([rates for _, rates, _ in streams], axis=0)
        self.giving_up[name] = np.zeros(space.count)
        for attempt, rates, shift in streams:
            for key, chance in hunt.seizes:
                self._move(rates * chance, shift + space.steps[key])
            for group in self.system.scenario.queues_on(traffic):
                joins = space.queues[group].joins[:, space.queues[group].kind_of(name)]
                fits = joins[space.columns["queue", group]] >= 0
                self._move(rates * hunt.queued[group] * fits, shift + self._queue_shift(group, joins))
            refused = rates * hunt.turned_away
            returns: Array | float = 0.0
            if retry and attempt < retry.most_attempts:
                others = space.due(name) - (attempt > 1)
                returns = np.where(others < (retry.positions or math.inf), retry.persistence, 0)
                following = space.steps["due", name, min(attempt + 1, space.retries(name)[-1])]
                self._move(np.where(others < space.caps["due", name], refused * returns, 0), shift + following)
            self._move(refused * (1 - returns), shift)
            self.giving_up[name] += refused * (1 - returns)

    def _endings(self, key: Key, calls: Array) -> None:
        """A call ends, and each trunk that it frees goes to a call that waits for it."""
        space = self.space
        branches = [(calls / key[2], np.full(space.count, -space.steps[key]))]
        for stage in key[1]:
            if queue := space.queues.get(group := space.cut.stages[stage].group):
                column = space.columns["queue", group]
                ways: list[tuple[Array, Any]] = [(column == 0, 0)]
                for (_, kind), (_, chance, result) in queue.leaves.items():
                    if chance.any():
                        seizure = space.steps[space.holding_key(queue.kinds[kind], (stage,))]
                        ways.append((chance[column], self._queue_shift(group, result) + seizure))
                branches = [(rates * chance, shifts + shift) for rates, shifts in branches for chance, shift in ways]
        for rates, shifts in branches:
            self._move(rates, shifts)

    def _abandonments(self) -> None:
        for group, queue in self.space.queues.items():
            for (_, kind), (calls, _, result) in queue.leaves.items():
                if patience := self.system.traffic[queue.kinds[kind]].patience:
                    self._move(
                        calls[self.space.columns["queue", group]] / patience.mean, self._queue_shift(group, result)
                    )

    def balance(self) -> Any:
        """The sparse matrix B = -Qᵀ, for which B p = 0 in the steady state."""
        from scipy.sparse import csc_array

        count = self.space.count
        everyone = np.arange(self.space.count)
        sources, targets, rates = (np.concatenate(column) for column in zip(*self._moves, strict=True))
        values = np.append(-rates, np.bincount(sources, rates, count))
        return csc_array((values, (np.append(targets, everyone), np.append(sources, everyone))), shape=(count, count))
