"""A method's error in trunks: how many it would buy for the service that is really given, less those that give it."""

import math
from collections.abc import Callable, Iterable
from typing import Any

from throwdown.simulator.model.loading import load_with
from throwdown.simulator.model.route import Choice
from throwdown.simulator.model.scenario import Scenario

SAME = 1e-5  # two exact methods differ by less, as the solver cuts endless backlogs short
_MOST_STEPS = 100


def resized(scenario: Scenario, groups: Iterable[str], more: int) -> Scenario:
    """With so many trunks more, or fewer, in each of these groups. A grading gains common trunks, or loses its last."""
    sizes = {name: scenario.groups[name].trunks for name in groups}

    def written(choice: Choice) -> Any:
        if not choice.trunks or choice.group not in sizes:
            return choice.as_written()
        size = sizes[choice.group]
        kept = [trunk for trunk in choice.trunks if trunk <= size + more]
        return {"group": choice.group, "trunks": [*kept, *range(size + 1, size + more + 1)]}

    changes: dict[Any, Any] = {("groups", name, "trunks"): size + more for name, size in sizes.items()}
    for name in sizes:
        if by_step := scenario.groups[name].by_step:
            changes["groups", name, "trunks"] = [count + more if count else 0 for count in by_step]
    for name, traffic in scenario.traffic.items():
        if any(choice.trunks for choice in traffic.route):
            changes["traffic", name, "route"] = [written(choice) for choice in traffic.route]
    return load_with(scenario, changes)


def error_in_trunks(predicted: Callable[[int], float], truth: float, stride: int = 1) -> float:
    """`predicted` gives the method's congestion with so many trunks more, or NaN. NaN if no number gives the truth.

    Between the numbers that are tried, the logarithm of the congestion is taken as straight.
    """
    more, value = 0, predicted(0)
    if not (value > 0 and truth > 0):
        return math.nan
    if math.isclose(value, truth, rel_tol=SAME):
        return 0.0
    step = stride if value > truth else -stride
    for _ in range(_MOST_STEPS):
        beyond = predicted(more + step)
        if not 0 < beyond < math.inf:  # the method has no answer there, so its last slope is carried on
            behind = predicted(more - step)
            if not behind > 0 or behind == value:
                break
            return more + step * math.log(value / truth) / math.log(behind / value)
        if (beyond > truth) != (value > truth):
            return more + step * math.log(value / truth) / math.log(value / beyond)
        if math.isclose(beyond, value, rel_tol=1e-3):  # these trunks are not what decides
            break
        more, value = more + step, beyond
    return math.nan
