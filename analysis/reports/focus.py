"""Which group, and which measures, say most about a scenario."""

import math
from collections import defaultdict
from typing import NamedTuple

from throwdown.simulator.model.scenario import Scenario

FAMILIAR_METHODS = ("equivalent-random", "erlang-b", "erlang-c")  # shown beside the best, as readers look for them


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


def fates_of(scenario: Scenario, names: list[str]) -> Fates:
    wait = hang_up = redial = give_up = False
    for name in names:
        traffic = scenario.traffic[name]
        places = [scenario.groups[group].queue for group in scenario.queues_on(traffic)]
        wait |= bool(places)
        hang_up |= bool(places and traffic.patience)
        if math.inf not in places:
            redial |= bool(traffic.retry)
            give_up |= not (traffic.retry and traffic.retry.is_endless)
    return Fates(wait, hang_up, redial, give_up)


def service_measures(scenario: Scenario, names: list[str]) -> list[str]:
    """The measures that say most about this traffic's service, the most telling first."""
    fates = fates_of(scenario, names)
    wanted = {
        "loss": fates.hang_up or fates.give_up,
        "blocking": fates.redial,
        "attempts": fates.redial,
        "service_level": scenario.run.answer_within is not None,
        "delayed": fates.wait,
        "wait": fates.wait,
    }
    return [measure for measure, is_wanted in wanted.items() if is_wanted]
