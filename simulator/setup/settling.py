"""A first guess, from formulas, at how long a system that starts empty takes to reach its steady state.

`results/steadiness.py` checks it against the run.
"""

import math

from ..basics import limits
from ..model.scenario import Scenario, in_order
from ..model.traffic import Retry, Traffic
from .stability import bottleneck

RELAXATIONS = 6  # after so many relaxation times, a quarter of one per cent of the start is left


def settling_time(scenario: Scenario) -> float:
    """In seconds: for the calls in progress, the queues and the retries in turn."""
    traffics = [scenario.traffic[name] for name in in_order(scenario.traffic) if scenario.traffic[name].erlangs]
    laws = {id(traffic.holding): traffic.holding for traffic in traffics if traffic.holding}.values()
    if not laws:
        return 0.0
    # Calls of nearly one length start together and end together, so they take longer to fall out of step.
    time = max(max(law.memory(), (10 if law.cv >= 0.5 else 20) * law.mean) for law in laws)
    holding = max(law.mean * max(1, (1 + law.cv**2) / 2) for law in laws)  # variable calls slow a queue down
    if waiting := [traffic for traffic in traffics if scenario.queues_on(traffic)]:
        time += _of_queues(scenario, waiting, holding)
    if retrying := [traffic for traffic in traffics if traffic.retry]:
        time += _of_retries(scenario, retrying, holding)
    return time


def _relaxation(scenario: Scenario, traffics: list[Traffic]) -> float:
    """Mean holding times in which a queue fed by this traffic forgets its length: that of M/M/c."""
    occupancy, group = bottleneck(scenario, traffics)
    if not occupancy:
        return 0.0
    heavy_day = 1 + 2 * scenario.variation_of(traffics)
    if occupancy < 1 / heavy_day:
        occupancy *= heavy_day
    if occupancy >= 1:
        return math.inf
    return 1 / (scenario.groups[group].trunks * (1 - math.sqrt(occupancy)) ** 2)


def _of_queues(scenario: Scenario, waiting: list[Traffic], holding: float) -> float:
    """A queue has settled once it has relaxed, or has had time to fill, or its first callers have all left.

    Callers who never leave have a long queue to themselves, so it then relaxes by their load alone.
    """

    def longest_stay(traffic: Traffic) -> float:
        if traffic.patience:
            return traffic.patience.memory()
        return traffic.sources * holding if traffic.sources else math.inf

    def relaxing(traffics: list[Traffic]) -> float:
        return RELAXATIONS * holding * _relaxation(scenario, traffics)

    queues = [scenario.groups[name] for traffic in waiting for name in scenario.queues_on(traffic)]
    filling = max(group.queue * (group.queue + 1) / max(group.trunks, 1) for group in queues) * holding
    stays = [longest_stay(traffic) for traffic in waiting]
    staying = [traffic for traffic, stay in zip(waiting, stays, strict=True) if stay == math.inf]
    leaving = max((stay for stay in stays if stay < math.inf), default=0) + relaxing(staying)
    return min(relaxing(waiting), filling, leaving, limits.LONGEST)


def _of_retries(scenario: Scenario, retrying: list[Traffic], holding: float) -> float:
    """The calls due to retry have settled once their callers have given up, or their number has relaxed."""

    def attempts_to_give_up(retry: Retry) -> float:
        chance = max(retry.persistence, retry.abandoned)
        return min(retry.most_attempts, 1 / (1 - chance) if chance < 1 else math.inf)

    rules = [traffic.retry for traffic in retrying if traffic.retry]
    interval = max(rule.mean_interval for rule in rules)
    rounds = max(map(attempts_to_give_up, rules))
    occupancy, _ = bottleneck(scenario, retrying)
    if occupancy < 1:
        relaxing = interval / (1 - occupancy) ** 2 + holding * _relaxation(scenario, retrying)
    else:  # in overload they pile up, until the positions or the sources run out
        filling = max(
            (rule.positions or traffic.sources or 0) * max(1 / traffic.rate, holding)
            for traffic, rule in zip(retrying, rules, strict=True)
        )
        relaxing = filling + interval * min(rounds, 1000)
    return RELAXATIONS * min(interval * rounds, relaxing)
