"""Whether calls that wait or retry without end can be carried at all (rule 8)."""

import math
from collections import defaultdict

import numpy as np

from ..basics.errors import NoSteadyState, ScenarioError, key_path, quoted
from ..model.route import Choice
from ..model.scenario import Scenario
from ..model.traffic import Traffic

_RAREST_OVERLOADED_DAY = 1e-6


def waits_without_end(scenario: Scenario, traffic: Traffic) -> bool:
    return traffic.patience is None and any(scenario.groups[g].queue == math.inf for g in scenario.queues_on(traffic))


def retries_without_end(scenario: Scenario, traffic: Traffic) -> bool:
    queues = [scenario.groups[name].queue for name in scenario.queues_on(traffic)]
    return bool(traffic.retry and traffic.retry.is_endless) and math.inf not in queues


def always_rings_again(traffic: Traffic) -> bool:
    """Whether no caller who hangs up is ever lost."""
    return bool(traffic.patience and traffic.retry and traffic.retry.abandoned == 1 and traffic.retry.is_unlimited)


def _hang_ups_are_lost(scenario: Scenario, traffic: Traffic) -> bool:
    return bool(traffic.patience and scenario.queues_on(traffic)) and not always_rings_again(traffic)


def _is_never_lost(scenario: Scenario, traffic: Traffic) -> bool:
    always_waits = any(scenario.groups[name].queue == math.inf for name in scenario.queues_on(traffic))
    return (always_waits or retries_without_end(scenario, traffic)) and not _hang_ups_are_lost(scenario, traffic)


def _trunks_at_the_end(scenario: Scenario, name: str) -> int:
    group = scenario.groups[name]
    return group.by_step[-1] if group.by_step else group.trunks


def _fewest_trunks(scenario: Scenario, name: str) -> int:
    return min(scenario.groups[name].by_step, default=scenario.groups[name].trunks)


def never_blocked(scenario: Scenario) -> set[str]:
    """The traffics whose first choice has a trunk for every caller who can reach it."""
    callers: dict[str, float] = defaultdict(float)
    for traffic in scenario.traffic.values():
        for group in traffic.groups if traffic.erlangs or traffic.records else ():
            callers[group] += traffic.width * (traffic.sources or math.inf)
    return {
        name
        for name, traffic in scenario.traffic.items()
        if traffic.sources
        and traffic.route[0].is_plain
        and callers[traffic.groups[0]] <= _fewest_trunks(scenario, traffic.groups[0])
    }


def _usable(scenario: Scenario, traffic: Traffic) -> list[Choice]:
    """The choices that have a trunk for this traffic when the network is idle."""
    return [
        choice
        for choice in traffic.route
        if all(scenario.groups[name].trunks >= scenario.trunks_needed(traffic, name, choice) for name in choice.links)
    ]


def no_steady_state(scenario: Scenario, group: str, why: str) -> ScenarioError:
    remedy = "add trunks, lower the load, or let calls give up (`patience`, `persistence` or `attempts`)"
    return scenario.error(key_path("groups", group), f"no steady state: {why}; {remedy}", NoSteadyState)


def check_stability(scenario: Scenario) -> None:
    """Raise `NoSteadyState` where the loads show that a backlog would grow for ever."""
    for name, traffic in scenario.traffic.items():
        if not traffic.records and traffic.erlangs == 0:
            continue
        queues = scenario.queues_on(traffic)
        for group in queues:
            _check_answered(scenario, name, group)
        is_endless = always_rings_again(traffic) if queues else retries_without_end(scenario, traffic)
        if is_endless and not _usable(scenario, traffic):
            raise no_steady_state(
                scenario, traffic.groups[-1], f"calls of {quoted(name)} can use no trunk, and would retry for ever"
            )
    if not scenario.is_steady:
        return
    occupancy, group = bottleneck(scenario, _endless(scenario))
    if occupancy >= 1 - 1e-9:
        raise no_steady_state(
            scenario, group, f"calls that wait or retry without end need {occupancy:.0%} of the trunks open to them"
        )
    _check_heavy_days(scenario, group, occupancy, scenario.variation)
    endless = _endless(scenario)
    for name in sorted({name for traffic in endless if traffic.variation for name in traffic.groups}):
        users = [traffic for traffic in endless if name in traffic.groups]
        occupancy, group = bottleneck(scenario, users)
        _check_heavy_days(scenario, group, occupancy, scenario.variation_of(users))


def _check_answered(scenario: Scenario, name: str, group: str) -> None:
    """A call that waits at this group until it is answered must find a trunk there, or one that helps."""
    traffic = scenario.traffic[name]
    if traffic.patience:
        return
    answering = [group, *(choice.group for choice in traffic.helpers)]
    why = f"calls of {quoted(name)} would wait for ever at a group of 0 trunks"
    if not any(scenario.groups[own].trunks for own in answering):
        raise no_steady_state(scenario, group, why)
    has_last_calls = not traffic.profile or traffic.profile.factors[-1]
    if has_last_calls and not any(_trunks_at_the_end(scenario, own) for own in answering):
        raise no_steady_state(scenario, group, f"{why} in the last step, whose number stays until all calls are done")


def _check_heavy_days(scenario: Scenario, group: str, occupancy: float, variation: float) -> None:
    if not (variation and occupancy):
        return
    from scipy.special import gammaincc

    shape = max(variation, 1e-9) ** -2
    if (days := gammaincc(shape, shape / occupancy)) > _RAREST_OVERLOADED_DAY:
        raise no_steady_state(
            scenario, group, f"with `variation`, one day in {1 / days:,.0f} overloads it and calls never give up"
        )


def _endless(scenario: Scenario) -> list[Traffic]:
    """The traffic of which no call is ever lost, and whose backlog no number of sources bounds."""
    return [
        traffic for traffic in scenario.traffic.values() if not traffic.sources and _is_never_lost(scenario, traffic)
    ]


def bottleneck(scenario: Scenario, traffics: list[Traffic]) -> tuple[float, str]:
    """The occupancy of the fullest trunks if this traffic were all carried, spread as well as it can be.

    Also returns their group. Traffic that can use no trunk is left out.
    """
    options = [(t.erlangs * t.width, choices) for t in traffics if t.erlangs and (choices := _usable(scenario, t))]
    options.sort(key=lambda option: (option[0], [choice.links for choice in option[1]]))
    found = [_queue_occupancy(scenario, traffics)]
    if all(len(choices) == 1 and choices[0].trunks is None for _, choices in options):
        loads: dict[str, float] = defaultdict(float)
        for load, choices in options:
            for name in choices[0].links:
                loads[name] += load
        found += [(load / scenario.groups[name].trunks, name) for name, load in loads.items()]
    else:
        found.append(_best_spread(scenario, options))
    return max(found)


def _queue_occupancy(scenario: Scenario, traffics: list[Traffic]) -> tuple[float, str]:
    """Like `bottleneck`, for an endless queue behind other groups: waiting calls never go back to those."""
    pooled: dict[tuple[str, frozenset[str]], list[Traffic]] = defaultdict(list)
    for traffic in traffics:
        if (
            waits_without_end(scenario, traffic)
            and not traffic.helpers
            and len(queues := scenario.queues_on(traffic)) == 1
        ):
            pooled[queues[0], frozenset(traffic.groups) - set(queues)].append(traffic)
    loads: dict[str, list[float]] = defaultdict(list)
    for (queue, others), waiting in pooled.items():
        own = math.fsum(traffic.erlangs for traffic in waiting)
        loads[queue].append(own * _least_blocking(scenario, waiting, others, queue))
    return max(
        ((math.fsum(own) / (scenario.groups[name].trunks or math.inf), name) for name, own in loads.items()),
        default=(0, ""),
    )


def _least_blocking(scenario: Scenario, waiting: list[Traffic], groups: frozenset[str], queue: str) -> float:
    """The least share of these calls that the other groups on their route refuse, while the queue never empties.

    It is Erlang B on all those trunks, for the random calls that try them all before any others. That is exact if no
    further calls reach them, and further calls can only add to it.
    """
    if not groups:
        return 1.0

    def tries_them_first(traffic: Traffic) -> bool:
        choices = [choice for choice in traffic.route if choice.links != (queue,)][: len(groups)]
        are_open = all(
            choice.is_plain and scenario.trunks_needed(traffic, choice.group, choice) == 1 for choice in choices
        )
        return are_open and not traffic.sources and {choice.group for choice in choices} == groups

    offering = waiting
    if all(map(tries_them_first, waiting)):
        offering = [t for t in scenario.traffic.values() if tries_them_first(t) and (t in waiting or not t.is_peaked)]
    load = math.fsum(traffic.erlangs for traffic in offering)
    blocked = 1.0
    for trunks in range(1, sum(scenario.groups[name].trunks for name in groups) + 1):
        blocked = load * blocked / (trunks + load * blocked)
    return blocked


def _best_spread(scenario: Scenario, options: list[tuple[float, list[Choice]]]) -> tuple[float, str]:
    """A linear programme: split each load over its choices so that the highest occupancy is least."""
    from scipy.optimize import linprog
    from scipy.sparse import coo_array

    flows: list[tuple[int, list[tuple[str, int]]]] = []  # a traffic, and the groups (trunk 0) or trunks it takes
    for index, (_, choices) in enumerate(options):
        for choice in choices:
            whole = [(name, 0) for name in choice.links]
            if choice.trunks:
                flows += [(index, [*whole, (choice.group, trunk)]) for trunk in choice.trunks]
            else:
                flows.append((index, whole))
    rows = {key: row for row, key in enumerate(sorted({key for _, keys in flows for key in keys}))}
    cells = [(1.0, rows[key], column) for column, (_, keys) in enumerate(flows) for key in keys]
    for (name, trunk), row in rows.items():  # the last column is the occupancy
        capacity = 1.0 if trunk else scenario.groups[name].trunks
        cells.append((-capacity, row, len(flows)))
    values, *places = zip(*cells, strict=True)
    shares = (np.ones(len(flows)), ([index for index, _ in flows], range(len(flows))))
    solution = linprog(
        c=[0.0] * len(flows) + [1.0],
        A_ub=coo_array((values, tuple(places))),
        b_ub=np.zeros(len(rows)),
        A_eq=coo_array(shares, shape=(len(options), len(flows) + 1)),
        b_eq=[load for load, _ in options],
    )
    tight = [name for (name, _), price in zip(rows, solution.ineqlin.marginals, strict=True) if price < 0]
    queues = [name for name in tight if scenario.groups[name].queue]
    return float(solution.fun), (queues or tight or [next(iter(rows))[0]])[0]
