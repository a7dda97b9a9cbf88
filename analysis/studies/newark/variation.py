"""What day-to-day variation does to Newark, which Wilkinson (1956, section 9) leaves open."""

from typing import NamedTuple

import numpy as np

from throwdown.simulator.model.loading import load, load_with
from throwdown.simulator.model.scenario import Scenario
from throwdown.simulator.tallies.intervals import Interval, ratio_interval

from ... import formulas as f
from ...formulas.arrays import Array
from ...formulas.variation import day_factors
from ..study import Study
from ..working import Estimate
from .route import FINAL, beyond_each_trunk, high_usage

DAYS = 1536
VARIATIONS = (0.05, 0.1)  # the paper gives none
_CALLS_A_DAY = 2500


class Need(NamedTuple):
    variation: float
    is_together: bool
    loss: Estimate  # of all calls, on the trunks that it has
    extra: Estimate  # final trunks that bring that back to the loss of steady days
    extra_in_theory: float | None


class NewarkVariation(NamedTuple):
    steady_loss: Estimate
    needs: list[Need]
    curves: dict[str, Interval]  # the loss of all calls on each number of final trunks


def _losses(study: Study, scenario: Scenario, calls: float, days: int, stream: int) -> Interval:
    busy, ticks = beyond_each_trunk(study, scenario, calls, days, stream)
    return ratio_interval(busy, ticks * sum(traffic.erlangs for traffic in scenario.traffic.values()), is_share=True)


def _trunks_for(losses: Array, loss: float) -> float:
    """Between whole trunks, the logarithm of the loss is taken as straight."""
    return float(np.interp(-np.log(loss), -np.log(np.maximum(losses, 1e-300)), np.arange(len(losses))))


def _extra_by_equivalent_random(scenario: Scenario, variation: float) -> float:
    """The method, averaged over days on which the loads vary together."""
    _, loads, trunks = high_usage(scenario)
    has = scenario.groups[FINAL].trunks
    sizes = np.arange(3 * has)

    def lost(factor: float) -> Array:
        overflow = np.sum(f.overflow_moments(factor * np.array(loads), trunks), axis=1)
        mean, variance = overflow + factor * scenario.traffic[FINAL].erlangs
        return np.asarray(f.peaked_overflow(mean, variance, sizes)[0])

    factors, chances = day_factors(variation, has)
    return _trunks_for(chances @ np.array([lost(factor) for factor in factors]), lost(1)[has]) - has


def newark_variation(study: Study) -> NewarkVariation:
    scenario = load("newark")
    has = scenario.groups[FINAL].trunks
    curves = {"steady": _losses(study, scenario, 2e7, 32, stream=0)}
    steady = Estimate(*(float(column[has]) for column in curves["steady"]))
    needs = []
    for variation in VARIATIONS:
        for is_together, key in {True: "variation", False: "traffic.*.variation"}.items():
            losses = _losses(
                study, load_with(scenario, {key: variation}), DAYS * _CALLS_A_DAY, DAYS, stream=len(curves)
            )
            curves[f"{variation:.0%}, {'together' if is_together else 'apart'}"] = losses
            value, low, high = (_trunks_for(column, steady.value) - has for column in losses)
            of_target = abs(_trunks_for(losses.value, steady.low) - _trunks_for(losses.value, steady.high)) / 2
            extra = Estimate(value, value - np.hypot(value - low, of_target), value + np.hypot(high - value, of_target))
            theory = _extra_by_equivalent_random(scenario, variation) if is_together else None
            needs.append(
                Need(variation, is_together, Estimate(*(float(column[has]) for column in losses)), extra, theory)
            )
            study.progress(len(curves) / (2 * len(VARIATIONS) + 1))
    return NewarkVariation(steady, needs, curves)
