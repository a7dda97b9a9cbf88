"""`size`: one group, or a whole hierarchy from the bottom up."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from throwdown.simulator.basics.errors import NoSteadyState, ScenarioError, first_few, key_path, quoted, suggest
from throwdown.simulator.basics.frames import rows_where
from throwdown.simulator.basics.options import share_option, whole_option
from throwdown.simulator.basics.slips import odd_loss, odd_target
from throwdown.simulator.basics.units import parse_wait
from throwdown.simulator.model.loading import ScenarioLike, load, load_with, with_run
from throwdown.simulator.model.overflow import OverflowGraph
from throwdown.simulator.model.scenario import Scenario
from throwdown.simulator.results.result import Result
from throwdown.simulator.results.warnings import FEW_LOSSES
from throwdown.simulator.runner import Runner
from throwdown.simulator.setup.idle_keys import idle_keys
from throwdown.simulator.setup.planner import CALLS, make_plan
from throwdown.simulator.setup.stability import never_blocked
from throwdown.simulator.workers import Progress

from .last_trunk import LastTrunk
from .search import Search
from .target import Sizes, Target, size_range, users_of, with_trunks
from .trials import MEETS, MISSES, Evidence, Trials

BUDGET = 200_000_000  # calls in the longest run
_LAST_TRUNK_SAVING = (
    8  # a trunk that is so nearly worth its cost hardly matters, so it gets this much less of the budget
)
_TO_FRESH_SEED = 2**64
_MOST_ROUNDS = 4


@dataclass(frozen=True)
class Sizing:
    trunks: dict[str, int]
    scenario: Scenario  # with those trunks
    evidence: pd.DataFrame  # the simulated service at each size chosen, at its neighbour, and at what each formula buys
    warnings: list[str]


def _level(measure: str, level: float | str) -> float:
    if measure != "wait":
        return share_option(measure, level)
    try:
        return parse_wait(level)
    except ValueError as error:
        raise ScenarioError(f"wait: {error}") from None


def _target(scenario: Scenario, levels: dict[str, float | str | None], every_step: bool) -> Target | None:
    given = {measure: _level(measure, level) for measure, level in levels.items() if level is not None}
    if len(given) > 1:
        raise scenario.error("size", f"give one target, not {' and '.join(given)}")
    if "service_level" in given and scenario.run.answer_within is None:
        raise scenario.error("run.answer_within", 'is needed for a service level; add it, such as "20 s"')
    if every_step and not scenario.step_edges():
        raise scenario.error("profile", "is needed for a target in every step; add one")
    return next(
        (Target(measure, level, every_step, scenario.run.service_level_of) for measure, level in given.items()), None
    )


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
    if scenario.groups[group].by_step:
        raise scenario.error(key, "has a number for each step, and `size` finds one for the whole day; use `staff`")
    queues = [scenario.queues_on(scenario.traffic[user]) for user in users_of(scenario, group)]
    all_wait = all(names and scenario.groups[names[-1]].queue == math.inf for names in queues)
    if target and target.measure == "blocking" and all_wait:
        raise scenario.error(key, "an unlimited queue turns no call away; size it with --service-level or --wait")
    if target and target.measure == "wait" and not any(queues):
        raise scenario.error(key, 'none of its calls can wait, so any size has no wait; give it queue = "unlimited"')


def _chosen(scenario: Scenario, group: str | Sequence[str] | None, target: Target | None, economic: bool) -> list[str]:
    if not target and not economic:
        raise scenario.error("size", "give a target: --loss, --blocking, --service-level, --wait or --last-trunk")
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
    wait: float | str | None = None,
    last_trunk: float | str | None = None,
    every_step: bool = False,
    calls: float | str | None = None,
    budget: float | str = BUDGET,
    seed: int | None = None,
    engine: str = "auto",
    workers: int | None = None,
    progress: Progress | None = None,
) -> Sizing:
    """The fewest trunks with which every traffic meets the target, in the network as finally sized.

    `wait` is the longest mean wait of all calls, in seconds or as "15 s".
    `last_trunk` sizes high-usage groups instead, so that their last trunk carries at least that many erlangs. With no
    `group`, it sizes all high-usage groups and the target sizes all others, from the bottom up. Runs start at `calls`
    (at most a million by default) and grow to `budget`. `every_step` holds each step of a profile to the target.
    """
    scenario = load(scenario)
    target = _target(
        scenario, {"loss": loss, "blocking": blocking, "service_level": service_level, "wait": wait}, every_step
    )
    threshold = None if last_trunk is None else share_option("last_trunk", last_trunk)
    groups = _chosen(scenario, group, target, threshold is not None)
    most = whole_option("budget", budget)
    first = calls or (None if scenario.run.duration else min(scenario.run.calls or CALLS, CALLS, most))
    working = with_run(scenario, calls=first, seed=seed)
    by_target = [name for name in groups if target and not (threshold and _is_high_usage(scenario, name))]
    by_load = [name for name in groups if name not in by_target]
    working = load_with(working, {("groups", name, "hunt"): "sequential" for name in by_load})
    fresh = with_run(working, seed=(working.run.seed + _TO_FRESH_SEED) % 2**128)
    runner = Runner(
        "fast" if engine == "auto" else engine, None if workers is None else whole_option("workers", workers)
    )

    def trials(of: Scenario, budget: int) -> Trials:
        return Trials(of, lambda trial: runner.run(make_plan(trial)), budget)

    def report(done: int) -> None:
        if progress:
            progress(done / (len(groups) + 1))

    # A group that is still to be sized must not be the one that fails a traffic, or leaves it no steady state.
    sizes = {name: scenario.groups[name].trunks for name in groups}
    sizes |= {name: size_range(scenario, name)[-1] for name in by_target}
    rule = LastTrunk(threshold or 0, trials(working, most // _LAST_TRUNK_SAVING))
    for done, name in enumerate(by_load, 1):
        sizes = rule.first_size(sizes, name)
        report(done)
    search = (
        Search(by_target, target, trials(working, most), trials(fresh, most), sizes) if target and by_target else None
    )
    if search:
        for done, name in enumerate(by_target, len(by_load) + 1):
            sizes = search.first_size(sizes, name)
            report(done)
    sizes = _reconciled(sizes, search, rule, by_load)
    if not search and rule.trials.result(sizes) is None:
        raise NoSteadyState(f"{rule.trials.last_refusal} (whatever the size of {first_few(groups, 5)})")
    sizing = _with_evidence(scenario, sizes, search, rule)
    if target and not search:
        sizing.warnings.append(_unused_target(target, sizes, trials(fresh, most)))
    if threshold and not by_load:
        sizing.warnings.append("--last-trunk does nothing, as none of these groups is high-usage.")
    report(len(groups) + 1)
    return sizing


def _reconciled(sizes: Sizes, search: Search | None, rule: LastTrunk, by_load: list[str]) -> Sizes:
    """Each group acts on the others, by overflow or by redials. So both rules are applied until nothing changes."""
    for _ in range(_MOST_ROUNDS):
        if search:
            sizes = search.confirmed(search.balanced(sizes))
        before = sizes
        for name in by_load:
            sizes = rule.confirmed(sizes, name)
        if sizes == before:
            return sizes
    return search.confirmed(sizes) if search else sizes


def _slips(target: Target, result: Result | None) -> Iterator[str | None]:
    if target.measure != "wait":
        yield odd_target(target.measure, target.measure, target.level)
    if result and target.measure in ("wait", "blocking"):
        uncounted = "loss" if target.measure == "wait" else "abandoned"
        yield odd_loss(target.measure, rows_where(result.estimates, scope="traffic", measure=uncounted).value.max())


def _unused_target(target: Target, sizes: Sizes, trials: Trials) -> str:
    """Where every group was sized by its last trunk."""
    found = trials.decide(sizes, target, list(trials.scenario.traffic))
    outcome = "The network meets it all the same"
    if found.verdict != MEETS:
        outcome = f"The network {'misses' if found.verdict == MISSES else 'may miss'} it: {found.in_words()}"
    return f"No group was sized for the {target}, as --last-trunk sizes all those named. {outcome}."


def _with_evidence(scenario: Scenario, sizes: Sizes, search: Search | None, rule: LastTrunk) -> Sizing:
    sized = with_trunks(scenario, sizes)
    evidence: list[Evidence] = []
    warnings = idle_keys(sized)
    for name in sizes:
        if search and name in search.groups:
            evidence += search.evidence(sizes, name)
        else:
            rows, doubts = rule.evidence(sizes, name)
            evidence += rows
            warnings += doubts
    if search:
        target = search.target
        warnings += search.warnings(sizes, evidence)
        warnings += filter(None, _slips(target, search.confirming.result(sizes)))
        cannot_lose = not scenario.is_replay and any(row.high == 0 and row.calls for row in evidence)
        if target.measure == "loss" and cannot_lose and not never_blocked(sized):
            warnings.append(
                "These callers never give up, so any stable size loses none. Use --blocking where they retry, and "
                "--service-level where they wait."
            )
    elif result := rule.trials.result(sizes):
        warnings += [line for line in result.warnings if FEW_LOSSES not in line]
    return Sizing(sizes, sized, pd.DataFrame(evidence), warnings)
