"""One group through a changing day, with the calls and the queue of each step carried into the next."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from ...formulas.arrays import Array
from ..system import Declined, Row, System, at_group, kind_of
from .one_group import Alone, alone

_MOST_WORK = 3e9  # jumps of the chain, times its states


def _suits(system: System) -> Alone | None:
    one = alone(system)
    if not one or system.has("sources") or system.beyond_the_classics:
        return None
    if system.has("retry") and one.group.queue < math.inf:
        return None
    return one if system.shared("patience") or not one.group.queue else None


def _rows(system: System, one: Alone, totals: Array, rates: dict[str, float], kind: str) -> Iterator[Row]:
    """Of one step. `rates` are each traffic's calls a second."""
    from ...formulas import changing_day as day

    run = system.scenario.run
    calls = totals[day.CALLS] or math.inf
    answered = float(day.counted_calls(totals, "answered"))
    # Each measure's total, and the calls that it is a mean over.
    ratios = {"loss": (totals[day.BLOCKED] + totals[day.ABANDONED], calls)}
    if one.group.queue < math.inf:
        ratios["blocking"] = totals[day.BLOCKED], calls
    if one.group.queue:
        ratios |= {"delayed": (totals[day.DELAYED], calls), "wait": (totals[day.WAITED], calls)}
        ratios["answer_wait"] = totals[day.ANSWER_WAITED], answered
    if one.group.queue and one.traffic.patience:
        ratios["abandoned"] = totals[day.ABANDONED], calls
    elif one.group.queue == math.inf:
        del ratios["loss"]
    if run.answer_within is not None:
        ratios["service_level"] = totals[day.IN_TIME], float(day.counted_calls(totals, run.service_level_of))
    for measure, (total, among) in ratios.items():
        value, share = (total / among, among / calls) if 0 < among < math.inf else (0.0, 0.0)
        for name, rate in rates.items():
            yield Row("traffic", name, measure, value, kind, rate * share)
        if measure in ("blocking", "delayed"):
            yield Row("group", one.name, measure, value, kind, sum(rates.values()))
    yield from at_group(one.name, kind, 0, carried=totals[day.CARRIED], all_busy=totals[day.ALL_BUSY])
    if one.group.queue:
        yield from at_group(one.name, kind, 0, waiting=totals[day.WAITING])


def through_the_day(system: System) -> list[list[Row]]:
    """The rows of each step, or none if the method does not apply."""
    if not (one := _suits(system)):
        return []
    from ...formulas.changing_day import Queue, Step, solve_day  # it needs Numba, which is slow to import

    scenario = system.scenario
    patience = one.traffic.patience if one.group.queue else None
    if patience and not patience.mean:
        return []
    is_exact = system.is_exponential() and not system.has("is_peaked") and (not patience or patience.is_exponential)
    is_exact &= one.group.discipline == "fifo" or not one.group.queue
    steps, rates = [], []
    spans = pairwise(scenario.step_edges())
    for (start, end), agents in zip(spans, scenario.trunks_in_each_step(one.name), strict=True):
        middle = (start + end) / 2
        own = {name: traffic.rate * traffic.factor_at(middle) for name, traffic in system.traffic.items()}
        holdings = [traffic.mean_holding * traffic.holding_factor_at(middle) for traffic in system.traffic.values()]
        is_exact &= len(set(holdings)) == 1
        rate = math.fsum(own.values())
        holding = float(np.average(holdings, weights=list(own.values()))) if rate else holdings[0]
        steps.append(Step(end - start, rate, holding, agents))
        rates.append(own)
    if _work(steps, patience.mean if patience else math.inf, one.group.queue) > _MOST_WORK * system.effort:
        raise Declined("the day has too many calls to follow in a few seconds (see --states)")
    if not steps[-1].agents and one.group.queue and not patience:
        return []
    queue = Queue(
        scenario.run.answer_within or 0.0,
        patience.mean if patience else math.inf,
        one.group.queue,
        one.group.hunt == "random",
    )
    totals, is_solved_exactly = solve_day(queue, steps)
    kind = kind_of(is_exact and is_solved_exactly)
    return [list(_rows(system, one, own, rate, kind)) for own, rate in zip(totals, rates, strict=True)]


def _work(steps: Sequence[tuple[float, float, float, int]], patience: float, places: float) -> float:
    work = backlog = 0.0
    for length, rate, holding, agents in steps:
        backlog = min(
            max(backlog + (rate - agents / holding) * length, 0), rate * patience if rate else backlog, places
        )
        spread = 15 * math.sqrt(rate * holding + backlog) + 30
        jumps = length * (rate + agents / holding + min(rate * min(patience, length) + spread, places) / patience)
        work += 1e5 + jumps * (spread + 3 * min(backlog + spread, places))
    return work
