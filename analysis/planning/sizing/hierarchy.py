"""`size`: one group, or a whole hierarchy from the bottom up."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from throwdown.simulator.basics.errors import key_path, quoted, suggest
from throwdown.simulator.basics.options import share_option, whole_option
from throwdown.simulator.model.loading import ScenarioLike, load, with_run
from throwdown.simulator.model.overflow import OverflowGraph
from throwdown.simulator.model.scenario import Scenario
from throwdown.simulator.results.result import Result
from throwdown.simulator.setup.planner import CALLS
from throwdown.simulator.simulation import simulate
from throwdown.simulator.workers import Progress

from .search import Evidence, Search, by_last_trunk
from .target import Target, size_range, users_of, with_trunks

BUDGET = 200_000_000  # calls in the longest run


@dataclass(frozen=True)
class Sizing:
    trunks: dict[str, int]
    scenario: Scenario  # with those trunks
    evidence: pd.DataFrame  # the simulated service at each size chosen, at its neighbour, and at what each formula buys
    warnings: list[str]


def _target(scenario: Scenario, levels: dict[str, float | str | None], every_step: bool) -> Target | None:
    given = {measure: share_option(measure, level) for measure, level in levels.items() if level is not None}
    if len(given) > 1:
        raise scenario.error("size", f"give one target, not {' and '.join(given)}")
    if "service_level" in given and scenario.run.answer_within is None:
        raise scenario.error("run.answer_within", 'is needed for a service level; add it, such as "20 s"')
    if every_step and not scenario.step_edges():
        raise scenario.error("profile", "is needed for a target in every step; add one")
    return next((Target(measure, level, every_step) for measure, level in given.items()), None)


def _is_high_usage(scenario: Scenario, group: str) -> bool:
    """Whether every call that it refuses has another choice."""
    traffics = [scenario.traffic[name] for name in users_of(scenario, group)]
    return bool(traffics) and not scenario.groups[group].queue and all(group not in t.route[-1].links for t in traffics)


def _bottom_up(scenario: Scenario, groups: list[str]) -> list[str]:
    order = OverflowGraph(scenario).bottom_up
    if order is None:  # mutual overflow has no bottom
        return groups
    return [name for name in order if name in groups]


def _check_sizable(scenario: Scenario, group: str, target: Target | None) -> None:
    key = key_path("groups", group)
    if any(choice.trunks and choice.group == group for t in scenario.traffic.values() for choice in t.route):
        raise scenario.error(key, "is graded, so its routes fix its size; compare gradings with `sweep`")
    queues = [scenario.queues_on(scenario.traffic[user]) for user in users_of(scenario, group)]
    all_wait = all(names and scenario.groups[names[-1]].queue == math.inf for names in queues)
    if target and target.measure == "blocking" and all_wait:
        raise scenario.error(key, "an unlimited queue turns no call away; size it with --service-level")


def _chosen(scenario: Scenario, group: str | Sequence[str] | None, target: Target | None, economic: bool) -> list[str]:
    if not target and not economic:
        raise scenario.error("size", "give a target: --loss, --blocking, --service-level or --last-trunk")
    groups = list(dict.fromkeys([group] if isinstance(group, str) else group or ()))
    for name in groups:
        if name not in scenario.groups:
            raise scenario.error("groups", f"no group {quoted(name)}; {suggest(name, scenario.groups, 'groups')}")
        if not users_of(scenario, name):
            raise scenario.error(key_path("groups", name), "no traffic reaches it; put it on a route that has a load")
    used = [name for name in scenario.groups if users_of(scenario, name)]
    groups = groups or [name for name in used if (economic if _is_high_usage(scenario, name) else target)]
    if not groups:
        why = "every group is high-usage" if target else "no group is high-usage"
        if not used:
            why = "no traffic has a load"
        raise scenario.error("size", f"there is nothing to size, as {why}; name a group with --group")
    for name in groups:
        _check_sizable(scenario, name, target)
    return _bottom_up(scenario, groups)


def size(
    scenario: ScenarioLike,
    group: str | Sequence[str] | None = None,
    *,
    loss: float | str | None = None,
    blocking: float | str | None = None,
    service_level: float | str | None = None,
    last_trunk: float | str | None = None,
    every_step: bool = False,
    calls: float | str | None = None,
    budget: float | str = BUDGET,
    seed: int | None = None,
    engine: str = "auto",
    workers: int | None = None,
    progress: Progress | None = None,
) -> Sizing:
    """The fewest trunks with which every traffic that can reach a group meets the target.

    `last_trunk` sizes high-usage groups instead, so that their last trunk carries at least that many erlangs. With no
    `group`, it sizes all high-usage groups and the target sizes all others, from the bottom up. Runs start at `calls`
    (at most a million by default) and grow to `budget`. `every_step` holds each step of a profile to the target.
    """
    scenario = load(scenario)
    target = _target(scenario, {"loss": loss, "blocking": blocking, "service_level": service_level}, every_step)
    threshold = None if last_trunk is None else share_option("last_trunk", last_trunk)
    groups = _chosen(scenario, group, target, threshold is not None)
    most = whole_option("budget", budget)
    first = calls or (None if scenario.run.duration else min(scenario.run.calls or CALLS, CALLS, most))
    working = with_run(scenario, calls=first, seed=seed)
    by_target = [name for name in groups if target and not (threshold and _is_high_usage(scenario, name))]
    # A group that is still to be sized must not be the one that fails a traffic, or leaves it no steady state.
    if len(groups) > 1:
        working = with_trunks(working, {name: size_range(scenario, name)[-1] for name in by_target})

    def run(trial: Scenario) -> Result:
        return simulate(trial, engine="fast" if engine == "auto" else engine, workers=workers)

    trunks: dict[str, int] = {}
    evidence: list[Evidence] = []
    warnings: list[str] = []
    for name in groups:
        if target and name in by_target:
            trunks[name], found, doubts = Search(working, name, target, run, most).run()
            warnings += doubts
        else:
            trunks[name], found = by_last_trunk(working, name, threshold or 0, run)
        evidence += found
        working = with_trunks(working, trunks)
        if progress:
            progress(len(trunks) / len(groups))
    cannot_lose = not scenario.is_replay and any(row.high == 0 and row.calls for row in evidence)
    if target and target.measure == "loss" and cannot_lose:
        warnings.append(
            "These callers never give up, so any stable size loses none. Use --blocking where they retry, and "
            "--service-level where they wait."
        )
    return Sizing(trunks, with_trunks(scenario, trunks), pd.DataFrame(evidence), warnings)
