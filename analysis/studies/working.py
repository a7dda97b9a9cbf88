"""Steps that several of Wilkinson's examples share."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from throwdown.simulator.basics.frames import rows_where
from throwdown.simulator.results.result import Result

from ..formulas.roots import root_above
from .wrong_models import Formulas


def solve(function: Callable[[float], float], target: float, low: float = 0.0) -> float:
    """Where a monotone function of one number, from `low` up, takes a value."""
    sign = 1 if function(low) < target else -1
    return float(root_above(lambda x: np.array(sign * (function(float(x)) - target)), np.array(low), np.array(low + 1)))


def trunks_for(share: Callable[..., float], mean: float, variance: float, target: float) -> float:
    """The fractional trunks at which R1 or R2 takes a value, as read off Figs. 42 to 49."""
    return solve(lambda trunks: share(mean, variance, trunks), target)


def joint_overflow(f: Formulas, loads: Sequence[float], trunks: Sequence[float]) -> tuple[float, float]:
    mean, variance = f.overflow_moments(loads, trunks)
    return float(mean.sum()), float(variance.sum())


def final_route(legs: Sequence[tuple[float, int]], common: int) -> dict[str, Any]:
    """A scenario of high-usage groups, each given by its load and trunks, that overflow to one final group."""
    groups = {f"leg-{i}": {"trunks": trunks} for i, (_, trunks) in enumerate(legs)} | {"final": {"trunks": common}}
    traffic = {f"leg-{i}": {"load": load, "route": [f"leg-{i}", "final"]} for i, (load, _) in enumerate(legs)}
    return {"holding": 150, "groups": groups, "traffic": traffic}


def straight_grading(load: float, legs: int, single: int, paired: int, common: int) -> dict[str, Any]:
    """A scenario in which each leg hunts trunks of its own, then those that it shares with one other, then the rest."""
    pairs = legs * single + 1
    shared = pairs + (legs + 1) // 2 * paired

    def access(leg: int) -> list[int]:
        own = 1 + leg * single
        pair = pairs + leg // 2 * paired
        return [*range(own, own + single), *range(pair, pair + paired), *range(shared, shared + common)]

    traffic = {
        f"leg-{leg}": {"load": load, "route": [{"group": "multiple", "trunks": access(leg)}]} for leg in range(legs)
    }
    return {"holding": 150, "groups": {"multiple": {"trunks": shared + common - 1}}, "traffic": traffic}


class Estimate(NamedTuple):
    value: float
    low: float
    high: float


def estimate_of(result: Result, scope: str, name: str, measure: str) -> Estimate:
    row = rows_where(result.estimates, scope=scope, name=name, measure=measure).iloc[0]
    return Estimate(float(row.value), float(row.low), float(row.high))
