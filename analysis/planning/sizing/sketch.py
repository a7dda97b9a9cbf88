"""A scenario as the quick theory of `two_moments` sees it: a loss network, whose calls neither wait nor redial."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from throwdown.simulator.model.scenario import Scenario, in_order
from throwdown.simulator.setup.network import in_hunting_order

from ...formulas import two_moments
from ...formulas.arrays import Array

_MOST_STEPS = 12


class Sketched(NamedTuple):
    """Each has a row for each size that was tried."""

    loss: Array  # [traffic]: over the day, or in its worst step
    carried: Array  # [group]: over the day
    offered: Array  # [group]: in its busiest step
    variance: Array  # of that


def _routes(scenario: Scenario, groups: list[str], names: list[str]) -> two_moments.Routes:
    numbers = {name: number for number, name in enumerate(groups)}
    choices = []
    links: list[tuple[float, ...]] = []
    pairs: list[int] = []
    pair_numbers: dict[tuple[int, int], int] = {}
    for number, name in enumerate(names):
        traffic = scenario.traffic[name]
        earlier: tuple[str, ...] = ()
        for choice in in_hunting_order(traffic):
            choices.append((number, len(links), len(links) + len(choice.links), len(links) - len(earlier)))
            excess = traffic.width * (1 if earlier else traffic.peakedness) - 1
            for link in choice.links:
                reserve = scenario.reserve_against(traffic, link, choice)
                links.append((numbers[link], reserve, len(pairs), traffic.width, excess))
                pairs += [pair_numbers.setdefault((numbers[own], numbers[link]), len(pair_numbers)) for own in earlier]
            earlier = choice.links
    return two_moments.Routes(
        np.array(choices, two_moments.CHOICE),
        np.array(links, two_moments.LINK),
        np.array(pairs, np.uint32),
        np.array([target for _, target in pair_numbers], np.uint32),
    )


def _loads(scenario: Scenario, names: list[str]) -> tuple[Array, Array]:
    """[step, traffic], and each step's share of the day. Steps that are alike are merged, until they are few."""
    spans = list(pairwise(scenario.step_edges() or [0.0, 1.0]))
    loads = np.zeros((len(spans), len(names)))
    for number, name in enumerate(names):
        traffic = scenario.traffic[name]
        erlangs = traffic.erlangs * (1 + scenario.variation_of([traffic]))  # losses come on the heavier days
        if traffic.records:
            from ..measuring.measurement import measure_replay

            erlangs = measure_replay(scenario, name).busy_hour_load
        middles = [(start + end) / 2 for start, end in spans]
        loads[:, number] = [erlangs * traffic.factor_at(time) * traffic.holding_factor_at(time) for time in middles]
    loads, places = np.unique(loads, axis=0, return_inverse=True)
    shares = np.bincount(places.ravel(), np.diff(spans).ravel()) / spans[-1][1]
    if len(loads) <= _MOST_STEPS:
        return loads, shares
    from scipy.cluster.hierarchy import fcluster, linkage

    kinds = fcluster(linkage((loads / (loads.max(axis=0) + 1e-300)) ** 3, "complete"), _MOST_STEPS, "maxclust")
    members = [kinds == kind for kind in np.unique(kinds)]
    return np.array([loads[own].max(axis=0) for own in members]), np.array([shares[own].sum() for own in members])


class Sketch:
    """Sizes are arrays over `groups`, and losses are over `traffic`."""

    def __init__(self, scenario: Scenario, every_step: bool) -> None:
        self.groups = in_order(scenario.groups)
        self.traffic = [
            name
            for name in in_order(scenario.traffic)
            if scenario.traffic[name].erlangs or scenario.traffic[name].records
        ]
        self._every_step = every_step
        self._routes = _routes(scenario, self.groups, self.traffic)
        self.loads, self._shares = _loads(scenario, self.traffic)
        self._groups = np.zeros((len(self.loads), len(self.groups)), two_moments.GROUP)
        self._refusals = np.zeros((len(self.loads), len(self._routes.links)))
        self.work = 0  # links solved so far

    def solve(self, sizes: Array) -> Sketched:
        """For rows of sizes. It is quickest if they are all near the first."""
        rows = max(1, 2_000_000 // self._groups.size)  # that are solved at once, to bound the memory
        parts = [self._solve(sizes[first : first + rows]) for first in range(0, len(sizes), rows)]
        return parts[0] if len(parts) == 1 else Sketched(*map(np.concatenate, zip(*parts, strict=True)))

    def _solve(self, sizes: Array) -> Sketched:
        self.work += len(sizes) * self._refusals.size
        lost, sums = two_moments.solve_sizes(
            self._routes, self.loads, np.ascontiguousarray(sizes, np.int64), self._groups, self._refusals
        )
        weights = self.loads * self._shares[:, None]
        if self._every_step:
            loss = (lost * (self.loads > 0)).max(axis=1)
        else:
            loss = (lost * weights).sum(axis=1) / np.maximum(weights.sum(axis=0), 1e-300)
        return Sketched(
            np.maximum(loss, 1e-100),
            np.einsum("s,ksg->kg", self._shares, sums[:, :, 2]),
            sums[:, :, 0].max(axis=1),
            (sums[:, :, 0] + sums[:, :, 1]).max(axis=1),
        )
