"""The 1941 throwdown, run again hundreds of times at its own length, and once at great length."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from throwdown.simulator.model.loading import load
from throwdown.simulator.model.scenario import Scenario
from throwdown.simulator.replication import Job
from throwdown.simulator.results.result import Result
from throwdown.simulator.tallies.entries import CARRIED, LOST, OVERFLOWED
from throwdown.simulator.tallies.tally import Tally

from ..formulas.arrays import Array
from ..theory.averaging import over_traffic
from ..theory.methods.overflow import equivalent_random
from ..theory.methods.stage import AS_PUBLISHED
from ..theory.system import systems_of
from .study import CHART, EXACTLY, Study, Tolerance, within_spread
from .working import Estimate, estimate_of

RUNS = 300
_LENGTH = 2.7 * 3600  # seconds
_LEAD = 1800.0  # a warm-up whose calls are logged, for the first switch counts
OSTS = [f"ost-{number}" for number in range(1, 18)]
_STAGES = [(OSTS, "offered"), (OSTS, "overflow")]
_STAGES += [([tandem], measure) for tandem in ("crossbar", "suburban") for measure in ("offered", "overflow")]
_REBUILT = Tolerance("chart readings in a chain, on a rebuilt network", 0.5, 2 * CHART)


class Stage(NamedTuple):
    """The mean or the variance of the load at one stage, in the long run and in theory."""

    name: str
    moment: str
    simulated: Estimate
    predicted: float


class MurrayHill(NamedTuple):
    short_runs: dict[str, Array]  # each figure of `_throwdown`, as [run, ...]
    long_run: Result
    stages: list[Stage]
    predicted_loss: float


def _throwdown(job: Job, tally: Tally) -> dict[str, Any]:
    """One run's figures, by the paper's own estimators: from 36-second switch counts, and from counts of calls."""
    plan = job.plan
    network = job.plan.network
    (log,) = tally.logs.values()
    start, scans = round(_LEAD / plan.tick), round(_LENGTH / plan.tick / plan.scan)
    number = {name: index for index, name in enumerate(network.groups)}
    ost_of = np.full(len(network.traffic), len(OSTS))
    for index, name in enumerate(OSTS):
        ost_of[network.parcels[network.parcels_at(name), 0]] = index
    is_ost = np.isin(np.arange(len(number) + 1), [number[name] for name in OSTS])
    kind, group = log["kind"], log["group"]
    at_crossbar = group == number["crossbar"]
    at_suburban = group == number["suburban"]
    overflowed = kind == OVERFLOWED

    def present(chosen: Array) -> Array:
        """[OST, scan]: the chosen calls that are present, with those of no OST last."""
        rows, width = log[chosen], scans + 1
        first, last = (
            np.clip(-((start - time) // plan.scan), 0, scans) for time in (rows["time"], rows["time"] + rows["holding"])
        )
        size = (len(OSTS) + 1) * width
        cell = ost_of[rows["traffic"]] * width
        changes = np.bincount(cell + first, minlength=size) - np.bincount(cell + last, minlength=size)
        return np.asarray(changes.reshape(-1, width).cumsum(axis=1)[:, :scans])

    def moments(counts: Array) -> Array:
        return np.array([counts.mean(axis=-1), counts.var(axis=-1)])

    rested = moments(present((at_crossbar | at_suburban) & (kind == CARRIED))[:-1])
    stages = [moments(present(is_ost[group])).sum(axis=1), rested.sum(axis=1)]
    stages += [
        moments(present(chosen).sum(axis=0))
        for chosen in (at_crossbar, at_crossbar & overflowed, at_suburban, at_suburban & overflowed)
    ]
    counted = log["time"] >= start
    ended = counted & ((kind == CARRIED) | (kind == LOST))

    def calls(chosen: Array) -> Array:
        return np.bincount(ost_of[log["traffic"][counted & chosen]], minlength=len(OSTS) + 1)

    return {
        "rested": rested,
        "overflowed": moments(present(is_ost[group] & overflowed)[:-1]).sum(axis=1),
        "stages": stages,
        "calls": calls(ended),
        "reached": calls(at_suburban),
        "lost": calls(kind == LOST),
        "parcels": moments(present(at_suburban)),
    }


def _short_runs(study: Study, theory: dict[tuple[str, str], float]) -> dict[str, Array]:
    found = study.runs("murray-hill", RUNS, _throwdown, log=True, duration=_LENGTH + _LEAD, warmup=0)
    runs = {key: np.array([run[key] for run in found]) for key in found[0]}

    def place(table: str, row: dict[str, str], groups: list[str], measure: str, samples: Array) -> None:
        for index, (moment, suffix) in enumerate((("mean", ""), ("variance", "_variance"))):
            study.cells(
                table, row, {f"theory {moment}": sum(theory[group, measure + suffix] for group in groups)}, _REBUILT
            )
            mean, tolerance = within_spread(samples[:, index])
            study.cells(table, row, {f"throwdown {moment}": mean}, tolerance)

    for index, row in enumerate(study.table("Table V")):
        place("Table V", row, [OSTS[index]], "overflow", runs["rested"][:, :, index])
        mean, tolerance = within_spread(runs["calls"][:, index])
        study.cells("Table V", row, {"calls": mean}, tolerance)
    for index, row in enumerate(study.table("stages")):
        place("", row, *_STAGES[index], runs["stages"][:, index])
    calls, reached, lost = (runs[key].sum(axis=1) for key in ("calls", "reached", "lost"))
    for item, samples in {
        "Table XII: share of load overflowing": runs["stages"][:, 5, 0] / runs["stages"][:, 4, 0],
        "Table XII: calls offered": reached,
        "Table XII: calls overflowing": lost,
        "Table XII: share of calls overflowing": lost / reached,
        "Table XIII: calls offered": calls,
        "Table XIII: share lost": lost / calls,
    }.items():
        study.figure(item, *within_spread(samples))
    return runs


def _stages(study: Study, result: Result, theory: dict[tuple[str, str], float]) -> Iterator[Stage]:
    for row, (groups, measure) in zip(study.table("stages"), _STAGES, strict=True):
        _, stage = row["stage"].split(", ")
        for moment, name in (("mean", measure), ("variance", f"{measure}_variance")):
            values, lows, highs = np.array([estimate_of(result, "group", group, name) for group in groups]).T
            value = values.sum()
            half = np.hypot.reduce(highs - lows) / 2  # the OSTs are independent
            predicted = sum(theory[group, name] for group in groups)
            yield Stage(stage, moment, Estimate(value, value - half, value + half), predicted)


def _wilkinsons_theory(scenario: Scenario) -> dict[tuple[str, str], float]:
    """By his own rule for a share of an overflow, as his figures are to come out. `predict` has the true one."""
    loads = {name: traffic.erlangs for name, traffic in scenario.traffic.items()}
    systems = systems_of(scenario, loads, "estimates", states=0)
    found = [("", row) for system in systems for row in equivalent_random(system, AS_PUBLISHED)]
    found += over_traffic(found, list(loads))
    return {(row.name, row.measure): float(row.value) for _, row in found if row.scope != "traffic"}


def murray_hill(study: Study) -> MurrayHill:
    scenario = load("murray-hill")
    theory = _wilkinsons_theory(scenario)
    study.figure("erlangs in all", sum(traffic.erlangs for traffic in scenario.traffic.values()))
    study.figure("trunks in all", sum(group.trunks for group in scenario.groups.values()), EXACTLY)
    study.figure("direct groups", len(scenario.groups) - len(OSTS) - 2, EXACTLY)
    runs = _short_runs(study, theory)
    study.figure("Table XII: share of load overflowing, theory", theory["suburban", "blocking"], _REBUILT)
    study.figure("Table XIII: share lost, theory", theory["all", "loss"], _REBUILT)
    result = study.simulate(scenario, 1e8)
    return MurrayHill(runs, result, list(_stages(study, result, theory)), theory["all", "loss"])
