"""Simulating one day of a plan many times."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from throwdown.simulator.model.loading import load, with_run
from throwdown.simulator.replication import UNITS, Job, Replicator
from throwdown.simulator.setup.planner import make_plan
from throwdown.simulator.tallies import registers
from throwdown.simulator.tallies.entries import CARRIED, SERVED
from throwdown.simulator.tallies.intervals import ratio_interval
from throwdown.simulator.tallies.measures import service_counts

from ...formulas.arrays import Array
from .days import Day
from .goal import Goal

_PARTS = 4  # tasks into which a day's units are split, so that one day can use several workers
_CLUSTER = 3.0  # calls that are late together


class Counts(NamedTuple):
    """Each is [unit, interval], and is summed over the unit's replications."""

    calls: Array
    in_time: Array
    counted: Array  # the calls that the service level is a share of
    abandoned: Array
    waited: Array  # seconds
    answer_waited: Array
    carried: Array  # erlangs
    misses: Array  # replications in which the interval missed the goal
    days: Array  # [unit, (replications, those in which the day as a whole missed it)]


def _ratio(top: Array, bottom: Array) -> Array:
    return np.asarray(top / np.where(bottom > 0, bottom, np.nan))


def _unit(replicator: Replicator, replications: range, day: Day, goal: Goal, tick: float) -> Counts:
    periods = slice(day.own.start + 1, day.own.stop + 1)  # the first of the registers is for a warm-up
    traffic, parcels = [], []
    for replication in replications:
        counted = replicator.run(replication)
        traffic.append(counted.traffic[periods, 0].copy())
        parcels.append(counted.parcels[periods, 0].copy())
    tally = np.array(traffic)  # [replication, interval, register]
    usage = np.sum(parcels, axis=0)[:, [CARRIED, SERVED], registers.USAGE].sum(axis=1)
    in_time, among = service_counts(tally, goal.service_level_of)
    _, calls = service_counts(tally, "offered")
    abandoned = tally[..., registers.HUNG_UP]
    misses = goal.is_missed(_ratio(in_time, among), _ratio(abandoned, calls))
    day_misses = goal.is_missed(
        _ratio(in_time.sum(axis=1), among.sum(axis=1)), _ratio(abandoned.sum(axis=1), calls.sum(axis=1))
    )
    return Counts(
        calls=calls.sum(axis=0),
        in_time=in_time.sum(axis=0),
        counted=among.sum(axis=0),
        abandoned=abandoned.sum(axis=0),
        waited=tally[..., registers.WAITED].sum(axis=0) * tick,
        answer_waited=tally[..., registers.ANSWER_WAITED].sum(axis=0) * tick,
        carried=usage * tick / day.step,
        misses=misses.sum(axis=0),
        days=np.array([len(replications), day_misses.sum()]),
    )


@dataclass(frozen=True)
class Trial:
    """`agents` are for each interval of the day, its neighbours' included."""

    day: Day
    goal: Goal
    agents: Array
    seed: int
    replications: int

    PARTS = range(_PARTS)

    def run(self, part: int) -> list[Counts]:
        scenario = load(self.day.scenario(self.agents, self.goal))
        span = self.day.step * len(self.agents)  # switch counts are not wanted, so there is just one
        plan = make_plan(with_run(scenario, seed=self.seed, replications=self.replications, scan=span))
        replicator = Replicator(Job(plan, "fast"))
        return [
            _unit(replicator, range(unit, self.replications, UNITS), self.day, self.goal, plan.tick)
            for unit in range(part, UNITS, _PARTS)
        ]


def stacked(units: list[Counts]) -> Counts:
    return Counts(*map(np.array, zip(*units, strict=True)))


def service_of(counts: Counts, agents: Array) -> pd.DataFrame:
    """The figures of each interval, or of each column of `counts` that sums several."""
    total = Counts(*(own.sum(axis=0) for own in counts))
    replications = total.days[0]
    counted = np.where(total.counted > 0, counts.counted, counts.calls)  # if nobody is answered, nobody is in time
    level = ratio_interval(counts.in_time, counted, _CLUSTER, is_share=True)
    return pd.DataFrame(
        {
            "service_level": level.value,
            "low": level.low,
            "high": level.high,
            "wait": _ratio(total.waited, total.calls),
            "answer_wait": _ratio(total.answer_waited, total.calls - total.abandoned),
            "abandoned": _ratio(total.abandoned, total.calls),
            "occupancy": np.minimum(_ratio(total.carried / replications, agents), 1),
            "miss_chance": np.where(total.calls > 0, total.misses / replications, np.nan),
        }
    )
