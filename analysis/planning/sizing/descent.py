"""The cheapest sizes by theory alone: from the classical rule of the last trunk, downhill by moves of a few trunks."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from throwdown.simulator.model.overflow import OverflowGraph
from throwdown.simulator.model.scenario import Scenario

from ...formulas.arrays import Array
from ...formulas.equivalent import peaked_trunk_load
from .sketch import Sketch
from .target import size_range

_ON_A_FURTHER_TRUNK = 0.8  # erlangs that one more trunk lets an alternate route carry: the Bell System's 28 ccs
_MOST_NEIGHBOURS = 80_000
_ROUGHNESS = 1e-5  # of a cost that depends on the loads carried


class Tried(NamedTuple):
    """Each has a row for each size."""

    sizes: Array
    cost: Array
    ratios: Array  # [traffic]: its loss over what is allowed

    @property
    def shortfall(self) -> Array:
        """It is 0 where all traffic is served."""
        return np.asarray(np.log(np.maximum(self.ratios, 1)).sum(axis=1))


class Descent:
    """`allowed` and `offsets` are the caller's to set, as it learns where the theory is wrong."""

    def __init__(self, scenario: Scenario, groups: list[str], sketch: Sketch, level: float) -> None:
        self.scenario, self.sketch = scenario, sketch
        self.allowed = np.full(len(sketch.traffic), level)  # the loss that the theory may show for each traffic
        self.offsets = np.zeros(len(sketch.groups))  # on the loads carried
        rules = [scenario.groups[name] for name in sketch.groups]
        self.costs = np.array([group.cost for group in rules])
        self.per_erlang = np.array([group.cost_per_erlang for group in rules])
        self.tie = 1e-7 * (self.costs + self.per_erlang).max()  # of two designs that cost the same, the smaller wins
        self.modules = np.array([group.module for group in rules])
        self.is_free = np.isin(sketch.groups, groups)
        ranges = [
            size_range(scenario, name) if name in groups else [group.trunks]
            for name, group in zip(sketch.groups, rules, strict=True)
        ]
        self.least, self.most = np.array([own[0] for own in ranges]), np.array([own[-1] for own in ranges])
        self._on_route = np.array([np.isin(sketch.groups, scenario.traffic[name].groups) for name in sketch.traffic])
        self._in_last_choice = np.array(
            [np.isin(sketch.groups, scenario.traffic[name].route[-1].links) for name in sketch.traffic]
        )

    def cost_of(self, sizes: Array, carried: Array) -> Array:
        return np.asarray(sizes @ (self.costs + self.tie) + carried @ self.per_erlang)

    def tried(self, sizes: Array) -> Tried:
        found = self.sketch.solve(sizes := np.atleast_2d(sizes))
        return Tried(sizes, self.cost_of(sizes, found.carried + self.offsets), found.loss / self.allowed)

    def _with_moves(self, sizes: Array, among: Array, directions: tuple[int, ...]) -> Tried:
        """These sizes, and then each that differs by one module in one group."""
        rows = [sizes[None]]
        for direction in directions:
            moved = sizes + direction * self.modules
            groups = np.flatnonzero(among & (moved >= self.least) & (moved <= self.most))
            rows.append(np.repeat(sizes[None], len(groups), axis=0))
            rows[-1][np.arange(len(groups)), groups] = moved[groups]
        return self.tried(np.concatenate(rows))

    def _related(self, groups: Array) -> Array:
        """Those that share a traffic with any of these."""
        return np.asarray(self._on_route[self._on_route[:, groups].any(axis=1)].any(axis=0) & self.is_free)

    def repaired(self, sizes: Array, among: Array) -> Array | None:
        """With trunks added, each where it does most for its cost, until all traffic is served, if it can be."""
        ratios = self.tried(sizes).ratios[0]
        while ratios.max() > 1:
            options = self._with_moves(sizes, among & self._on_route[ratios > 1].any(axis=0), (1,))
            gains = options.shortfall[0] - options.shortfall
            if gains.max() > 1e-3:
                best = np.where(gains > 1e-3, gains / np.maximum(options.cost - options.cost[0], self.tie), 0).argmax()
                sizes, ratios = options.sizes[best], options.ratios[best]
                continue
            # No one module helps, as where links in tandem are both empty, or a wide call needs several trunks.
            growing = among & (sizes < self.most)
            last = growing & self._in_last_choice[ratios.argmax()]
            growing &= last if last.any() else self._on_route[ratios.argmax()]
            if not growing.any():
                return None
            sizes = sizes + growing * self.modules
            ratios = self.tried(sizes).ratios[0]
        return sizes

    def trimmed(self, sizes: Array, among: Array) -> tuple[Array, float]:
        """With every saving of one module that still serves, starting with those that strain the service least."""
        directions = (-1, 1) if self.per_erlang.any() else (-1,)  # a trunk more may take calls off a metered route
        visited = set()  # the loads carried are rough, so two sizes can each seem cheaper than the other
        while True:
            visited.add(sizes.tobytes())
            options = self._with_moves(sizes, among, directions)
            savings = options.cost[0] - options.cost
            least_saving = np.where(options.sizes.sum(axis=1) < sizes.sum(), 0, _ROUGHNESS * abs(options.cost[0]))
            is_new = [row.tobytes() not in visited for row in options.sizes]
            is_better = (options.ratios.max(axis=1) <= 1) & (savings > least_saving) & is_new
            if not is_better.any():
                return sizes, float(options.cost[0])
            strain = (np.minimum(options.ratios, 1) ** 4).sum(axis=1)
            sizes = options.sizes[np.where(is_better, savings / np.maximum(strain - strain[0], 1e-9), -1).argmax()]

    def settled(self, sizes: Array) -> Array:
        """Near sizes that serve, with nothing to spare; or else the largest."""
        repaired = self.repaired(sizes, self.is_free)
        return self.most if repaired is None else self.trimmed(repaired, self.is_free)[0]

    def _after_a_push(self, sizes: Array, group: int, trunks: int) -> tuple[Array, float]:
        """One group is given so many trunks, and the others make up for it."""
        is_pushed = np.arange(len(sizes)) == group
        others = self._related(is_pushed) & ~is_pushed
        repaired = self.repaired(np.where(is_pushed, trunks, sizes), others)
        if repaired is None:
            return sizes, math.inf
        return self.trimmed(repaired, self._related(is_pushed | (repaired != sizes)) & ~is_pushed)

    def improved(self, sizes: Array, work: float) -> Array:
        """Push each group up and down in turn, for as long as that pays and the `work` lasts."""
        sizes = self.settled(sizes)
        cost = float(self.tried(sizes).cost[0])
        end = self.sketch.work + work
        groups = np.flatnonzero(self.is_free).tolist()
        fruitless = 0
        for group in itertools.cycle(groups):
            if fruitless >= len(groups) or self.sketch.work > end:
                break
            fruitless += 1
            near = [sizes[group] + count * self.modules[group] for count in (-1, 1, -2, 2, 4)]
            is_small = sizes[group] <= 8 * self.modules[group] and not self._in_last_choice[:, group].any()
            for trunks in dict.fromkeys([*near, *([self.least[group]] if is_small else [])]):
                if self.least[group] <= trunks <= self.most[group] and trunks != sizes[group]:
                    pushed, own = self._after_a_push(sizes, group, trunks)
                    if own < cost - _ROUGHNESS * abs(cost):
                        sizes, cost, fruitless = pushed, own, 0
                        break
        return self.settled(sizes)

    def neighbours(self, sizes: Array) -> Array:
        """Every size within some modules, if the groups are few; or else those with a module less, or one moved."""
        groups = np.flatnonzero(self.is_free)
        most = _MOST_NEIGHBOURS / len(self.sketch.loads)
        if reach := min(int((most ** (1 / len(groups)) - 1) / 2), 40):
            steps = np.zeros(((2 * reach + 1) ** len(groups), len(sizes)), int)
            steps[:, groups] = np.indices([2 * reach + 1] * len(groups)).reshape(len(groups), -1).T - reach
        else:
            one = np.eye(len(sizes), dtype=int)
            moves = [one[to] - one[away] for away in groups for to in np.flatnonzero(self._related(one[away] > 0))]
            steps = np.concatenate([-one[groups], moves])[: int(most / 10)]
        rows = sizes + steps * self.modules
        return np.asarray(rows[((rows >= self.least) & (rows <= self.most)).all(axis=1)])

    def _price_of_overflow(self, group: int) -> float:
        """What each erlang costs on the next choice of this group's traffic."""
        prices = self.costs / _ON_A_FURTHER_TRUNK + self.per_erlang
        name = self.sketch.groups[group]
        onward = [
            prices[np.isin(self.sketch.groups, later.links)].sum()
            for traffic in self.scenario.traffic.values()
            for earlier, later in itertools.pairwise(traffic.route)
            if name in earlier.links
        ]
        return float(np.mean(onward)) if onward else 0.0

    def by_the_classical_rule(self) -> Array:
        """From the bottom up: a high-usage group's last trunk must carry enough to pay for itself (Wilkinson 1956)."""
        sizes = self.most.copy()
        numbers = {name: number for number, name in enumerate(self.sketch.groups)}
        order = [numbers[name] for name in OverflowGraph(self.scenario).bottom_up or self.sketch.groups]
        is_final = np.asarray(self._in_last_choice.any(axis=0))
        spare = math.sqrt(-1.2 * math.log(min(self.allowed.min(), 0.5)))  # standard deviations, roughly
        for group in sorted(order, key=lambda group: is_final[group]):
            if not self.is_free[group]:
                continue
            found = self.sketch.solve(sizes[None])
            mean, variance = found.offered[0, group], found.variance[0, group]
            trunks = mean + spare * math.sqrt(variance)
            if not is_final[group]:
                loads = peaked_trunk_load(
                    mean, min(max(variance, mean), 100 * mean), np.arange(1, self.most[group] + 1)
                )
                saving = self._price_of_overflow(group) - self.per_erlang[group]
                trunks = np.count_nonzero(loads * saving > self.costs[group])
            sizes[group] = np.clip(
                round(trunks / self.modules[group]) * self.modules[group], self.least[group], self.most[group]
            )
        return sizes
