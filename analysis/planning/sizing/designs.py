"""`size --least-cost`: the cheapest design, beside today's network and beside direct routes alone."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from throwdown.simulator.basics.errors import ScenarioError, first_few, key_path
from throwdown.simulator.basics.frames import rows_where
from throwdown.simulator.model.loading import SCALE, load_with
from throwdown.simulator.model.scenario import Scenario, in_order
from throwdown.simulator.results.result import Result
from throwdown.simulator.setup.idle_keys import idle_keys

from .least_cost import LeastCost
from .outcome import Sizing
from .search import Search
from .target import Sizes, Target, users_of, why_unsizable, with_trunks
from .trials import MEETS, MISSES, TOO_CLOSE, Evidence, Trials

LEAST_COST, TODAY, DIRECT = "least cost", "today", "direct routes"
OVERLOAD = 1.1
_OTHER_TARGETS = (0.1, 0.2, 0.5, 1, 2, 5)  # times the one asked for
_EVENTS = 2000  # calls that miss the target, of the smallest traffic, in one run of the search
_LEAST_CALLS, _MOST_CALLS = 1_000_000, 40_000_000


def calls_for_a_search(scenario: Scenario, target: Target) -> int:
    rates = [traffic.rate for traffic in scenario.traffic.values() if traffic.rate] or [1.0]
    share = 0.05 if target.measure == "wait" else target.badness(target.level)
    steps = len(scenario.step_edges()) / 3 if target.every_step else 1
    return int(np.clip(_EVENTS * steps / share * sum(rates) / min(rates), _LEAST_CALLS, _MOST_CALLS))


def cost_of(scenario: Scenario, result: Result | None) -> float | None:
    """Of all the groups, if any has a cost. The loads that they carry come from a run."""
    if not any(_has_a_cost(scenario, name) for name in scenario.groups):
        return None
    cost = math.fsum(group.cost * group.trunks for group in scenario.groups.values())
    if any(group.cost_per_erlang for group in scenario.groups.values()):
        if result is None:
            return math.nan
        carried = rows_where(result.estimates, scope="group", measure="carried").set_index("name").value
        cost += math.fsum(scenario.groups[name].cost_per_erlang * load for name, load in carried.items())
    return cost


def _has_a_cost(scenario: Scenario, group: str) -> bool:
    return bool(scenario.groups[group].cost or scenario.groups[group].cost_per_erlang)


def check_costs(scenario: Scenario, groups: list[str]) -> None:
    if free := [name for name in groups if not _has_a_cost(scenario, name)]:
        others = f" (nor have {first_few(free[1:], 5)})" if free[1:] else ""
        raise scenario.error(
            key_path("groups", free[0]),
            f"has no `cost` or `cost_per_erlang`{others}, so any number of its trunks would be cheapest; give it one, "
            "or keep its size by naming the other groups with --group",
        )


def _empty_queues(sized: Scenario, sizes: Sizes) -> Iterator[str]:
    helped = {name for traffic in sized.traffic.values() if traffic.helpers for name in sized.queues_on(traffic)}
    for name, trunks in sizes.items():
        if not trunks and sized.groups[name].queue and name not in helped:
            yield f"{name}: has a queue but no trunks, so callers who wait there are never answered. Move its `queue`."


def _direct_routes(scenario: Scenario) -> tuple[Scenario, list[str]] | None:
    """The scenario with only first choices, and the groups to size. None if that is no other, or cannot be priced."""
    if all(len(traffic.route) == 1 for traffic in scenario.traffic.values()):
        return None
    routes = {("traffic", name, "route"): [own.route[0].as_written()] for name, own in scenario.traffic.items()}
    try:
        direct = load_with(scenario, routes)
    except ScenarioError:
        return None
    used = [name for name in direct.groups if users_of(direct, name)]
    if not all(_has_a_cost(direct, name) and not why_unsizable(direct, name) for name in used):
        return None
    return with_trunks(direct, {name: 0 for name in direct.groups if name not in used}), used


@dataclass(frozen=True)
class Designer:
    """`searches` gives the trials of some groups of a scenario."""

    target: Target
    searches: Callable[[Scenario, list[str]], Search]
    report: Callable[[float], None]

    def _stage(self, start: float, end: float) -> Callable[[float], None]:
        return lambda done: self.report(start + (end - start) * done)

    def _row(self, design: str, search: Search, sizes: Sizes, found: Evidence) -> dict[str, Any]:
        trials = search.confirming
        sized = with_trunks(trials.scenario, sizes)
        row = {
            "design": design,
            "cost": cost_of(sized, trials.result(sizes)),
            "trunks": sum(group.trunks for group in sized.groups.values()),
            **{key: getattr(found, key) for key in ("traffic", "value", "low", "high", "verdict")},
        }
        overloaded = Evidence(verdict="")
        if not sized.is_replay:
            try:
                overloaded = trials.of(load_with(sized, {SCALE: OVERLOAD})).look({}, self.target, list(sized.traffic))
            except ScenarioError:  # as when limited callers cannot offer so much
                overloaded = Evidence(verdict="")
        return row | {f"overload_{key}": getattr(overloaded, key) for key in ("value", "low", "high", "verdict")}

    def _curve(self, design: str, finder: LeastCost, best: np.ndarray) -> list[dict[str, Any]]:
        if finder.has_queues or self.target.measure not in ("loss", "blocking"):
            return []
        levels = [self.target.level * times for times in _OTHER_TARGETS if self.target.level * times < 0.5]
        costs = finder.curve(best, levels)
        return [{"design": design, "target": level, "cost": cost} for level, cost in zip(levels, costs, strict=True)]

    def _doubts(self, found: Evidence, trials: Trials) -> Iterator[str]:
        if found.verdict == TOO_CLOSE:
            yield (
                f"Whether this design gives a {self.target} is too close to call in {found.calls:,} calls: "
                f"{found.in_words()}. Raise --budget, which is {trials.budget:,}, to decide."
            )
        elif found.verdict == MISSES:
            yield f"No design was found that gives a {self.target}: {found.in_words()}. Enlarge the other groups."
        elif found.verdict != MEETS:
            yield f"Whether this design gives a {self.target} is not known: its run had not settled. Raise run.warmup."

    def cheapest(self, scenario: Scenario, groups: list[str]) -> Sizing:
        search = self.searches(scenario, groups)
        finder = LeastCost(search, self._stage(0, 0.75))
        best = finder.run()
        sizes = finder.judge.named(best)
        found = finder.judge.verdict(best)
        today = {name: scenario.groups[name].trunks for name in groups}
        everyone = list(scenario.traffic)
        designs = [
            self._row(LEAST_COST, search, sizes, found),
            self._row(TODAY, search, today, search.confirming.glance(today, self.target, everyone)),
        ]
        sized = with_trunks(scenario, sizes)
        trunks = {LEAST_COST: sized, TODAY: scenario}
        curve = self._curve(LEAST_COST, finder, best)
        if direct := _direct_routes(scenario):
            rival = LeastCost(self.searches(*direct), self._stage(0.85, 1))
            theirs = rival.run()
            designs.append(self._row(DIRECT, rival.search, rival.judge.named(theirs), rival.judge.verdict(theirs)))
            trunks[DIRECT] = with_trunks(direct[0], rival.judge.named(theirs))
            curve += self._curve(DIRECT, rival, theirs)
        evidence = search.confirming.of_each_traffic(sizes, self.target)
        if found.verdict == MEETS:  # an exact solution may have settled what the run could not
            evidence = [row._replace(verdict=MEETS) if row.traffic in search.held else row for row in evidence]
        names = in_order(scenario.groups)
        by_design = {design: [own.groups[name].trunks for name in names] for design, own in trunks.items()}
        return Sizing(
            sizes,
            sized,
            pd.DataFrame([row._replace(basis="chosen") for row in evidence], columns=Evidence._fields),
            [
                *idle_keys(sized),
                *self._doubts(found, search.confirming),
                *search.warnings(sizes, []),
                *_empty_queues(sized, sizes),
            ],
            designs[0]["cost"],
            pd.DataFrame(designs),
            pd.DataFrame({"group": names, **by_design}),
            pd.DataFrame(curve, columns=["design", "target", "cost"]),
        )
