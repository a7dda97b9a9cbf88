"""Which group, and which measures, say most about a scenario."""

import math
from collections import defaultdict
from typing import NamedTuple

from throwdown.simulator.basics.frames import rows_where
from throwdown.simulator.model.scenario import Scenario
from throwdown.simulator.results.result import Result

FAMILIAR_METHODS = ("equivalent-random", "erlang-b", "erlang-c")  # shown beside the best, as readers look for them
_MANY_BESIDE_DELAYED = 0.25  # attempts turned away, for each call that waits


def final_group(scenario: Scenario) -> str:
    """The group of most interest: that at which most load waits or ends its route."""
    loads: dict[str, float] = defaultdict(float)
    for traffic in scenario.traffic.values():
        queues = scenario.queues_on(traffic)
        group = queues[0] if queues else traffic.groups[-1]
        loads[group] += 1 if traffic.records else traffic.erlangs
    return max(loads, key=lambda name: loads[name])


def group_measure(scenario: Scenario, name: str) -> str:
    return "delayed" if scenario.groups[name].queue else "blocking"


class Figure(NamedTuple):
    """The key of one row of a result's estimates."""

    scope: str
    name: str
    measure: str


class Fates(NamedTuple):
    """What can befall the calls of some traffic, other than to be carried at once."""

    wait: bool
    hang_up: bool  # while they wait
    redial: bool
    give_up: bool  # on being turned away
    turned_away: bool


def fates_of(scenario: Scenario, names: list[str]) -> Fates:
    wait = hang_up = redial = give_up = turned_away = False
    for name in names:
        traffic = scenario.traffic[name]
        places = [scenario.groups[group].queue for group in scenario.queues_on(traffic)]
        wait |= bool(places)
        hang_up |= bool(places and traffic.patience)
        redial |= bool(places and traffic.rings_again)
        if math.inf not in places:
            turned_away = True
            redial |= bool(traffic.retry)
            give_up |= not (traffic.retry and traffic.retry.is_endless)
    return Fates(wait, hang_up, redial, give_up, turned_away)


def service_measures(scenario: Scenario, names: list[str]) -> list[str]:
    """The measures that say most about this traffic's service, the most telling first."""
    fates = fates_of(scenario, names)
    wanted = {
        "loss": fates.hang_up or fates.give_up,
        "blocking": fates.redial and fates.turned_away,
        "attempts": fates.redial,
        "service_level": scenario.run.answer_within is not None,
        "delayed": fates.wait,
        "wait": fates.wait,
    }
    return [measure for measure, is_wanted in wanted.items() if is_wanted]


def leading_measure(result: Result) -> str:
    """The measure of service that the user most likely asks about."""
    scenario = result.scenario
    fates = fates_of(scenario, names_with_calls(scenario))
    if scenario.run.answer_within is not None and (fates.wait or fates.redial):
        return "service_level"
    if fates.wait and not _turns_many_away(result):
        return "delayed"
    return "blocking" if fates.redial else "loss"


def _turns_many_away(result: Result) -> bool:
    """Where it does, the share that waits misleads: it falls as more calls find the queue full, or have none."""
    delayed = rows_where(result.estimates, scope="system", measure="delayed").value.item()
    tables = (rows_where(table, scope="traffic", measure="blocking") for table in (result.estimates, result.steps))
    return any((table.value > _MANY_BESIDE_DELAYED * delayed).any() for table in tables)


def names_with_calls(scenario: Scenario) -> list[str]:
    return [name for name, traffic in scenario.traffic.items() if traffic.erlangs or traffic.records]


def final_routes(result: Result) -> list[str]:
    """The groups on which overflow ends, with the one that turns most load away first."""
    scenario = result.scenario
    takes_overflow, passes_on = set(), set()
    for name in names_with_calls(scenario):
        traffic = scenario.traffic[name]
        takes_overflow |= set(traffic.groups) - set(traffic.route[0].links)
        passes_on |= {group for group in traffic.groups if traffic.route[-1].links != (group,)}
    rows = rows_where(result.estimates, scope="group", name=list(takes_overflow - passes_on))
    reached = list(rows_where(rows, measure="blocking").dropna(subset="value").name)
    overflows = rows_where(rows, measure="overflow", name=reached)
    return list(overflows.sort_values("value", ascending=False, kind="stable").name)


def telling_final_routes(result: Result, measure: str) -> list[str]:
    """`final_routes`, where the leading measure is the loss and no call can wait. Otherwise they say little."""
    may_wait = fates_of(result.scenario, names_with_calls(result.scenario)).wait
    return final_routes(result) if measure == "loss" and not may_wait else []


def leading_figures(result: Result) -> list[Figure]:
    """The service of all calls, and the blocking of the worst final route where calls are simply lost."""
    measure = leading_measure(result)
    finals = telling_final_routes(result, measure)
    return [Figure("system", "all", measure), *(Figure("group", name, "blocking") for name in finals[:1])]
