"""The Newark field study: Table VI, and Figs. 31 and 39."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from throwdown.simulator.model.loading import load, load_with
from throwdown.simulator.model.scenario import Scenario
from throwdown.simulator.replication import Job
from throwdown.simulator.results.result import Result
from throwdown.simulator.tallies.entries import CARRIED, OVERFLOWED
from throwdown.simulator.tallies.registers import COUNT, USAGE
from throwdown.simulator.tallies.tally import Tally

from .. import formulas as f
from ..formulas.arrays import Array
from .study import CHART_READING, EXACTLY, Study, Tolerance
from .working import estimate_of, joint_overflow, solve

FINAL = "pittsburgh"


class PegCounts(NamedTuple):
    """Many simulated hours at one true mean and variance, and what the meters of each say. Arrays are [hour]."""

    mean: float
    variance: float
    offers: Array
    overflows: Array
    estimated_means: Array
    estimated_variances: Array
    estimated_blocking: Array


class Newark(NamedTuple):
    bundled_hour: Result
    high_usage: list[str]  # the groups of Table VI
    blocking: pd.DataFrame  # of the final route, over the paper's loads and trunks: simulated, and by each formula
    by_parcel: pd.DataFrame  # that of first-routed and of overflow calls, over the loads
    peg_counts: PegCounts


def _high_usage(scenario: Scenario) -> tuple[list[str], list[float], list[int]]:
    names = [name for name in scenario.groups if name != FINAL]
    return names, [scenario.traffic[name].erlangs for name in names], [scenario.groups[name].trunks for name in names]


def _hour(scenario: Scenario, mean: float, variance: float) -> Scenario:
    """Newark with the seven loads scaled together, and the first-routed load set, to offer the final route (A′, V′)."""
    names, loads, trunks = _high_usage(scenario)
    scale = solve(lambda k: float(np.diff(joint_overflow([k * a for a in loads], trunks))[0]), variance - mean)
    first = mean - joint_overflow([scale * a for a in loads], trunks)[0]
    changes = {f"traffic.{name}.load": scale * a for name, a in zip(names, loads, strict=True)}
    return load_with(scenario, changes | {f"traffic.{FINAL}.load": first})


def _registers(job: Job, tally: Tally) -> tuple[float, float, float]:
    """What the final route's meters read in one hour: usage, peg count and overflows."""
    parcels = tally.parcels[:, job.plan.network.parcels_at(FINAL)].sum(axis=(0, 1))
    return (
        parcels[CARRIED, USAGE] / job.plan.duration,
        parcels[:, COUNT].sum(),
        parcels[OVERFLOWED, COUNT],
    )


def _peg_counts(study: Study, scenario: Scenario, mean: float, variance: float) -> PegCounts:
    hour = _hour(scenario, mean, variance)
    _, loads, trunks = _high_usage(hour)
    carried, offers, overflows = np.array(study.runs(hour, 300, _registers, duration="1 h")).T
    means, variances = f.peg_count_estimate(carried, offers, overflows, loads, trunks)
    blocking = f.peaked_blocking(means, variances, hour.groups[FINAL].trunks)
    return PegCounts(mean, variance, offers, overflows, means, variances, blocking)


def _table_vi(study: Study, scenario: Scenario, result: Result) -> None:
    for row in study.table("Table VI"):
        value, low, high = estimate_of(result, "group", row["group"], "offered")
        study.cells("Table VI", row, {"trunks": scenario.groups[row["group"]].trunks}, EXACTLY)
        study.cells("Table VI", row, {"load": value}, Tolerance("sampling spread", 0, spread=(high - low) / 3))
    study.figure("trunks in all", sum(group.trunks for group in scenario.groups.values()), EXACTLY)


def _blocking(run: Result, mean: float, variance: float) -> dict[str, float]:
    trunks = run.scenario.groups[FINAL].trunks
    carried = estimate_of(run, "group", FINAL, "carried").value
    return {
        "A′": mean,
        "V′": variance,
        "trunks": trunks,
        **estimate_of(run, "group", FINAL, "blocking")._asdict(),
        "equivalent random": f.peaked_blocking(mean, variance, trunks),
        "Erlang B": f.erlang_b(mean, trunks),
        "Poisson, of the load carried": f.poisson_summation(carried, trunks),
    }


def _by_parcel(run: Result, mean: float, variance: float) -> dict[str, float]:
    trunks = run.scenario.groups[FINAL].trunks
    share = run.scenario.traffic[FINAL].erlangs / mean  # of the load that is first-routed

    def of_overflow(of_all: float, of_first_routed: float) -> float:
        return (of_all - share * of_first_routed) / (1 - share)

    first_routed = estimate_of(run, "traffic", FINAL, "loss")
    everything = estimate_of(run, "group", FINAL, "blocking")
    r1 = f.first_routed_blocking(mean, variance, trunks)
    return {
        "A′": mean,
        **first_routed._asdict(),
        "first-routed, R1": r1,
        "overflow calls, simulated": of_overflow(everything.value, first_routed.value),
        "overflow calls, theory": of_overflow(f.peaked_blocking(mean, variance, trunks), r1),
    }


def newark(study: Study) -> Newark:
    scenario = load("newark")
    result = study.simulate(scenario, 2e7)
    _table_vi(study, scenario, result)
    light, middle, heavy = (np.array([float(row["A′"]), float(row["V′"])]) for row in study.table("hours"))
    equivalent_load, equivalent_trunks = f.equivalent_random(*middle)
    study.figures({"mid-range hour: A": equivalent_load, "mid-range hour: S": equivalent_trunks}, CHART_READING)

    blocking, by_parcel = [], []
    sizes = range(64, 72) if study.engine == "fast" else (64, 67, 71)
    for step in (0, 1 / 7, 2 / 7, 4 / 7, 1):
        mean, variance = light + step * (heavy - light)
        hour = _hour(scenario, mean, variance)
        calls = 2e6 if mean < 65 else 5e5  # light hours lose few
        for trunks in sizes:
            run = study.simulate(load_with(hour, {f"groups.{FINAL}.trunks": trunks}), calls)
            blocking.append(_blocking(run, mean, variance))
            if trunks == scenario.groups[FINAL].trunks:
                by_parcel.append(_by_parcel(run, mean, variance))
    high_usage = [row["group"] for row in study.table("Table VI")]
    peg_counts = _peg_counts(study, scenario, *middle)
    return Newark(result, high_usage, pd.DataFrame(blocking), pd.DataFrame(by_parcel), peg_counts)
