"""The kinds of day over which predictions are averaged, where loads vary from day to day."""

import math
from itertools import product
from typing import NamedTuple

from throwdown.simulator.model.scenario import Scenario

from ..formulas.variation import day_factors
from .system import Declined

_MOST_DAYS = 250
_DAYS_IN_EACH_STEP = 7  # under a profile
_DAYS_OF_EACH_DRAW = {2: 9, 3: 5}  # by the number of draws, whose days are combined in every way


class Day(NamedTuple):
    chance: float
    factors: dict[str, float]  # on each traffic's load


class Days(NamedTuple):
    days: list[Day]
    is_exact: bool  # whether their average is that over all days


def days_of(scenario: Scenario) -> Days:
    draws = [(list(scenario.traffic), scenario.variation)] if scenario.variation else []
    draws += [([name], t.variation) for name, t in scenario.traffic.items() if t.variation and t.erlangs]
    if len(draws) > max(_DAYS_OF_EACH_DRAW):
        raise Declined(
            f"{len(draws):,} loads vary apart, and their days cannot all be averaged over. The nearest case that it "
            "would handle has one `variation`, at the top"
        )
    most = _DAYS_OF_EACH_DRAW.get(len(draws), _MOST_DAYS)
    if not scenario.is_steady:
        most = min(most, _DAYS_IN_EACH_STEP)
    largest = max(group.trunks for group in scenario.groups.values())
    outcomes = [list(zip(*day_factors(variation, largest, most), strict=True)) for _, variation in draws]
    days = []
    for outcome in product(*outcomes):
        factors = dict.fromkeys(scenario.traffic, 1.0)
        for (names, _), (factor, _) in zip(draws, outcome, strict=True):
            for name in names:
                factors[name] *= factor
        days.append(Day(math.prod(chance for _, chance in outcome), factors))
    return Days(days, is_exact=len(draws) < 2 and len(days) < _MOST_DAYS)
