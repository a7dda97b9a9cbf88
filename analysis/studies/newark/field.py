"""The Newark field study: Table VI, Figs. 31 and 39, and how far the formulas are really off on its final route."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from throwdown.simulator.model.loading import load
from throwdown.simulator.model.scenario import Scenario
from throwdown.simulator.results.result import Result
from throwdown.simulator.tallies.intervals import ratio_interval

from ... import formulas as f
from .. import wrong_models as wrong
from ..paper import CHART_READING, EXACTLY, Tolerance
from ..study import Study, Workings
from ..working import estimate_of
from .hours import Hours, compare_hours, simulated_hours
from .route import beyond_each_trunk, hour_of

# From the lightest hour to the heaviest, with the calls of each long run. Light hours lose few, and need more.
_LONG_RUNS = {0: 6e7, 1 / 14: 1e7, 1 / 7: 1e7, 3 / 14: 1e7, 2 / 7: 5e6, 4 / 7: 2e6, 1: 2e6}


class Newark(NamedTuple):
    bundled_hour: Result
    high_usage: list[str]  # the groups of Table VI
    blocking: pd.DataFrame  # of the final route, over the paper's loads and trunks: in long runs, and by each formula
    hours: Hours
    hours_if_random: Hours


def _table_vi(study: Study, scenario: Scenario, result: Result) -> None:
    for row in study.table("Table VI"):
        value, low, high = estimate_of(result, "group", row["group"], "offered")
        study.cells("Table VI", row, {"trunks": scenario.groups[row["group"]].trunks}, EXACTLY)
        study.cells("Table VI", row, {"load": value}, Tolerance("sampling spread", 0, spread=(high - low) / 3))
    study.figure("trunks in all", sum(group.trunks for group in scenario.groups.values()), EXACTLY)


def _mid_range_hour(study: Workings) -> None:
    _, row, _ = study.table("hours")
    load, trunks = study.formulas.equivalent_random(float(row["A′"]), float(row["V′"]))
    study.figures({"mid-range hour: A": load, "mid-range hour: S": trunks}, CHART_READING)


def _blocking(
    study: Study, scenario: Scenario, mean: float, variance: float, calls: float, stream: int
) -> Iterator[dict[str, float]]:
    busy, _ = beyond_each_trunk(study, hour_of(scenario, mean, variance), calls, stream=stream)
    value, low, high = ratio_interval(busy, busy[:, :1], is_share=True)
    for trunks in range(64, 72):
        yield {
            "A′": mean,
            "V′": variance,
            "trunks": trunks,
            "value": value[trunks],
            "low": low[trunks],
            "high": high[trunks],
            "equivalent random": f.peaked_blocking(mean, variance, trunks),
            "Erlang B": f.erlang_b(mean, trunks),
            "Poisson, of the load carried": f.poisson_summation(mean * (1 - value[trunks]), trunks),
        }


def newark(study: Study) -> Newark:
    scenario = load("newark")
    result = study.simulate(scenario, 1e7)
    _table_vi(study, scenario, result)
    study.work(_mid_range_hour, wrong.RANDOM_OVERFLOW)
    light, _, heavy = (np.array([float(row["A′"]), float(row["V′"])]) for row in study.table("hours"))
    hours = simulated_hours(study, scenario, np.array([light, heavy]))
    compare_hours(study, hours)
    study.progress(0.35)
    if_random = simulated_hours(study, scenario, np.array([light, heavy]), is_overflow_random=True)
    compare_hours(study.under(wrong.RANDOM_OVERFLOW), if_random)
    study.progress(0.6)
    blocking: list[dict[str, float]] = []
    for stream, (step, calls) in enumerate(_LONG_RUNS.items(), 100):
        mean, variance = light + step * (heavy - light)
        blocking += _blocking(study, scenario, mean, variance, calls, stream)
    return Newark(result, [row["group"] for row in study.table("Table VI")], pd.DataFrame(blocking), hours, if_random)
