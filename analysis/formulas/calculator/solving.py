"""Finding the load, or the trunks, at which a formula just meets a grade of service."""

import math
from collections.abc import Callable

import numpy as np

from throwdown.simulator.results.figures import figure

from ..arrays import Array
from ..erlang import erlang_b_trunks
from ..roots import least_whole, root_above
from .answers import FORMULAS, Formula, Given

Excess = Callable[[float, float], float]  # of a load on some trunks: above 0 where the service is worse than the target
_LEAST_LOAD = 1e-12
_GOLDEN = (math.sqrt(5) - 1) / 2


def solve(formula: Formula, given: Given, grade: str) -> Given:
    """A ValueError starts with the key at fault."""
    target = given[grade]
    if grade == "wait" and "holding" not in given:
        raise ValueError("holding is needed with --wait, such as 180s")
    if grade != "wait" and not 0 < target < 1:
        raise ValueError(f"{grade} must be above 0 and below 1, such as 0.01 or 1%")
    if grade == "service_level" and "answer_within" not in given:
        raise ValueError("answer_within is needed with --service-level, such as 20s")

    def excess(load: float, trunks: float) -> float:
        answer = formula.answer(load, trunks, given)
        if grade not in answer:
            raise ValueError(f"{grade} needs --queue, as an unlimited queue turns no call away")
        if grade == "service_level":
            return float(target - answer[grade])
        return float(min(answer[grade], 1e6 * target + 1) - target)  # the wait of an overloaded queue is endless

    def too_busy(load: float, trunks: float) -> float:
        if "max_occupancy" not in given:
            return -1.0
        return float(formula.answer(load, trunks, given)["occupancy"] - given["max_occupancy"])

    if "load" not in given:
        load, trunks = _most_load(excess, given, grade, formula.most_occupancy), given["trunks"]
        if too_busy(load, trunks) > 0:
            load = float(root_above(lambda a: np.array(too_busy(float(a), trunks)), np.array(0.0), np.array(load)))
        return {"load": load}
    load = given["load"]
    trunks = erlang_b_trunks(load, target) if formula is FORMULAS["erlang-b"] else _fewest_trunks(excess, given, grade)
    if load and too_busy(load, trunks) > 1e-12:
        trunks += int(least_whole(lambda more: np.array(too_busy(load, trunks + float(more)) <= 1e-12), np.array(4.0)))
    return in_modules(trunks, given)


def in_modules(trunks: int, given: Given) -> Given:
    if "module" not in given:
        return {"trunks": trunks}
    modules = math.ceil(trunks / given["module"])
    return {"trunks": modules * given["module"], "modules": modules}


def _turns(given: Given, grade: str) -> bool:
    """As a limited queue fills, calls are turned away instead. So these shares rise with congestion, and then fall."""
    return "queue" in given and grade in ("delayed", "abandoned", "wait")


def _peak(curve: Callable[[float], float], low: float, high: float, resolution: float) -> float:
    """Where a curve is highest, by golden sections. It rises from `low`, where it may be flat, and then falls."""
    while high - low > resolution:
        left = high - _GOLDEN * (high - low)
        right = low + _GOLDEN * (high - low)
        if curve(left) > curve(right):
            high = right
        else:
            low = left
    return (low + high) / 2


def _never_reached(grade: str, most: float) -> ValueError:
    return ValueError(
        f"{grade} is never above {figure(most, grade)} with so short a queue, because calls are turned away instead; "
        "ask for less, or for --blocking, --loss or --service-level"
    )


def _most_load(excess: Excess, given: Given, grade: str, occupancy: float) -> float:
    """The load at which the service first falls to the target, coming up from none."""
    if "variance" in given:
        raise ValueError("peakedness is needed in place of --variance to find the load")
    trunks, target = given["trunks"], given[grade]
    share = 0.99 if grade == "wait" else target
    most = given["sources"] * (1 - 1e-9) if "sources" in given else 20 * trunks / (1 - share) + 100
    most = min(most, occupancy * max(trunks, 1))

    def at(log_load: float) -> float:
        return excess(min(math.exp(log_load), most), trunks)

    lowest, highest = math.log(_LEAST_LOAD), math.log(most)
    if _turns(given, grade):
        most += 20 * given["queue"] * (given["holding"] / given["patience"] if given.get("patience") else 0)
        highest = _peak(at, lowest, math.log(most), 1e-7)
        if at(highest) < 0:
            raise _never_reached(grade, at(highest) + target)
    if at(lowest) > 0 or at(highest) < 0:
        raise ValueError(f"trunks is {trunks:g}, and on so many no load gives that {grade}; change one of the two")
    return math.exp(root_above(lambda u: np.array(at(float(u))), np.array(lowest), np.array(highest)))


def _fewest_trunks(excess: Excess, given: Given, grade: str) -> int:
    """The fewest that meet the target, as do all greater numbers."""
    load, target = given["load"], given[grade]
    if grade == "wait" and target >= given.get("patience", math.inf):
        raise ValueError("wait must be shorter than the --patience, or callers who all hang up would meet it")
    worst = 0
    if load and _turns(given, grade):
        ample = math.ceil(load + 10 * math.sqrt(load) + 20)

        def with_fewer(removed: float) -> float:
            whole = math.floor(ample - removed)  # a straight line between whole numbers keeps the curve's one peak
            return float(np.interp(ample - removed, [whole, whole + 1], [excess(load, whole), excess(load, whole + 1)]))

        near = math.floor(ample - _peak(with_fewer, 0, ample, 0.1))
        worst = max((near, near + 1), key=lambda trunks: excess(load, trunks))
        if excess(load, worst) <= 0:
            raise _never_reached(grade, excess(load, worst) + target)

    def meets(more: Array) -> Array:
        return np.array(not load or excess(load, worst + float(more)) <= 1e-13 * target)

    return worst + int(least_whole(meets, np.array(load * 1.2 + 5)))
