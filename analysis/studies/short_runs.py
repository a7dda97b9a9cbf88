"""Runs of Murray Hill that are as long as the throwdown of 1941, and are counted as it was."""

from typing import Any

import numpy as np

from throwdown.simulator.model.loading import ScenarioLike
from throwdown.simulator.replication import Job
from throwdown.simulator.tallies.entries import CARRIED, LOST, OVERFLOWED
from throwdown.simulator.tallies.tally import Tally

from ..formulas.arrays import Array
from .study import Study

LENGTH = 2.7 * 3600  # seconds
_LEAD = 1800.0  # a warm-up whose calls are logged, for the first switch counts
OSTS = [f"ost-{number}" for number in range(1, 18)]


def _throwdown(job: Job, tally: Tally) -> dict[str, Any]:
    """One run's figures, by the paper's own estimators: from 36-second switch counts, and from counts of calls."""
    plan = job.plan
    network = job.plan.network
    (log,) = tally.logs.values()
    start, scans = round(_LEAD / plan.tick), round(LENGTH / plan.tick / plan.scan)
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


def short_runs(study: Study, scenario: ScenarioLike, count: int) -> dict[str, Array]:
    """Each figure of `_throwdown`, as [run, ...]."""
    found = study.runs(scenario, count, _throwdown, log=True, duration=LENGTH + _LEAD, warmup=0)
    return {key: np.array([run[key] for run in found]) for key in found[0]}
