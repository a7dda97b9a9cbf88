"""`size`: one group, or a whole hierarchy from the bottom up."""

import math
from collections.abc import Iterator, Sequence

import pandas as pd

from throwdown.simulator.basics.errors import NoSteadyState, first_few, key_path, quoted, suggest
from throwdown.simulator.basics.frames import rows_where
from throwdown.simulator.basics.options import parsed_option, share_option, whole_option
from throwdown.simulator.basics.slips import odd_loss, odd_target
from throwdown.simulator.basics.units import parse_service_level, parse_wait
from throwdown.simulator.estimators import check_estimator
from throwdown.simulator.model.loading import ScenarioLike, load, load_with, with_run
from throwdown.simulator.model.overflow import OverflowGraph
from throwdown.simulator.model.scenario import Scenario
from throwdown.simulator.results.result import Result
from throwdown.simulator.results.warnings import FEW_LOSSES
from throwdown.simulator.runner import Runner
from throwdown.simulator.setup.idle_keys import idle_keys
from throwdown.simulator.setup.planner import CALLS
from throwdown.simulator.setup.stability import never_blocked
from throwdown.simulator.workers import Progress

from .designs import Designer, calls_for_a_search, check_costs, cost_of
from .last_trunk import LastTrunk
from .outcome import Sizing
from .search import Search
from .target import Sizes, Target, size_range, users_of, why_unsizable, with_trunks
from .trials import MEETS, MISSES, Evidence, Trials, simulator_for

BUDGET = 200_000_000  # calls in the longest run
# A trunk that is so nearly worth its cost hardly matters, so it gets this much less of the budget.
_LAST_TRUNK_SAVING = 8
_TO_FRESH_SEED = 2**64
_MOST_ROUNDS = 4


def _level(measure: str, level: float | str) -> float:
    return parsed_option(measure, level, parse_wait) if measure == "wait" else share_option(measure, level)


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
    if reason := why_unsizable(scenario, group):
        raise scenario.error(key, reason)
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


def _on_fresh_calls(scenario: Scenario) -> Scenario:
    return with_run(scenario, seed=(scenario.run.seed + _TO_FRESH_SEED) % 2**128)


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
    least_cost: bool = False,
) -> Sizing:
    """The fewest trunks with which every traffic meets the target, in the network as finally sized.

    `wait` is the longest mean wait of all calls, in seconds or as "15 s".
    `last_trunk` sizes high-usage groups instead, so that their last trunk carries at least that many erlangs. With no
    `group`, it sizes all high-usage groups and the target sizes all others, from the bottom up. Runs start at `calls`
    (at most a million by default) and grow to `budget`. `every_step` holds each step of a profile to the target.
    `least_cost` finds the cheapest sizes instead, by each group's `cost` and `cost_per_erlang`, and with no `group` it
    sizes them all.
    """
    scenario = load(scenario)
    if service_level is not None:
        service_level, within = parsed_option("service_level", service_level, parse_service_level)
        scenario = with_run(scenario, answer_within=within)
    target = _target(
        scenario, {"loss": loss, "blocking": blocking, "service_level": service_level, "wait": wait}, every_step
    )
    threshold = None if last_trunk is None else share_option("last_trunk", last_trunk)
    if least_cost and (threshold or not target):
        raise scenario.error("size", "--least-cost needs a target, such as --loss 1%, and takes no --last-trunk")
    groups = _chosen(scenario, group, target, least_cost or threshold is not None)
    most = whole_option("budget", budget)
    runner = Runner(
        "fast" if engine == "auto" else engine, None if workers is None else whole_option("workers", workers)
    )

    check_estimator(scenario, runner)

    def trials(of: Scenario, budget: int, aim: Target | None = target) -> Trials:
        return Trials(of, simulator_for(of, aim, runner, budget), budget)

    if least_cost and target:
        check_costs(scenario, groups)
        first = whole_option("calls", calls) if calls else min(calls_for_a_search(scenario, target), most)
        if most == BUDGET:  # a close call between designs that cost much the same is not worth so long a run
            most = min(max(5 * first, BUDGET // 4), BUDGET)

        def searches(of: Scenario, sized: list[str]) -> Search:
            working = with_run(of, calls=first, seed=seed)
            return Search(sized, target, trials(working, most), trials(_on_fresh_calls(working), most), {})

        return Designer(target, searches, progress or (lambda done: None)).cheapest(scenario, groups)

    length = calls or (None if scenario.run.duration else min(scenario.run.calls or CALLS, CALLS, most))
    working = with_run(scenario, calls=length, seed=seed)
    by_target = [name for name in groups if target and not (threshold and _is_high_usage(scenario, name))]
    by_load = [name for name in groups if name not in by_target]
    for name in (name for name in by_load if scenario.groups[name].module > 1):
        raise scenario.error(key_path("groups", name, "module"), "cannot go with --last-trunk; use --least-cost")
    working = load_with(working, {("groups", name, "hunt"): "sequential" for name in by_load})
    fresh = _on_fresh_calls(working)

    def report(done: int) -> None:
        if progress:
            progress(done / (len(groups) + 1))

    # A group that is still to be sized must not be the one that fails a traffic, or leaves it no steady state.
    sizes = {name: scenario.groups[name].trunks for name in groups}
    sizes |= {name: size_range(scenario, name)[-1] for name in by_target}
    rule = LastTrunk(threshold or 0, trials(working, most // _LAST_TRUNK_SAVING, None))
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
    cost = cost_of(sized, (search.confirming if search else rule.trials).result(sizes))
    return Sizing(sizes, sized, pd.DataFrame(evidence), warnings, cost)
