"""Newark's final route at any load, and the loss on every size of it at once."""

from typing import NamedTuple

import numpy as np

from throwdown.simulator.model.loading import load_with
from throwdown.simulator.model.scenario import Scenario

from ...formulas.arrays import Array
from ..study import Study
from ..working import joint_overflow, solve
from ..wrong_models import Formulas

FINAL = "pittsburgh"
_AMPLE = 288  # trunks, which the heaviest day does not fill


def high_usage(scenario: Scenario) -> tuple[list[str], list[float], list[int]]:
    """The groups of Table VI, with their loads and trunks."""
    names = [name for name in scenario.groups if name != FINAL]
    return names, [scenario.traffic[name].erlangs for name in names], [scenario.groups[name].trunks for name in names]


def hour_of(scenario: Scenario, mean: float, variance: float) -> Scenario:
    """Newark with the seven loads scaled together, and the first-routed load set, to offer the final route (A′, V′)."""
    names, loads, trunks = high_usage(scenario)

    def overflow(scale: float) -> tuple[float, float]:
        return joint_overflow(Formulas(), [scale * load for load in loads], trunks)

    scale = solve(lambda k: float(np.diff(overflow(k))[0]), variance - mean)
    changes = {f"traffic.{name}.load": scale * load for name, load in zip(names, loads, strict=True)}
    return load_with(scenario, changes | {f"traffic.{FINAL}.load": mean - overflow(scale)[0]})


class Beyond(NamedTuple):
    """Samples of a run on ample trunks. Hunted in order, the first n of them are a group of n."""

    busy: Array  # [sample, n]: the ticks for which the trunks after the nth were busy, which that group would lose
    ticks: Array  # [sample, 1]


def beyond_each_trunk(
    study: Study, scenario: Scenario, calls: float, replications: int = 32, stream: int = 0
) -> Beyond:
    job, tallies = study.samples(load_with(scenario, {f"groups.{FINAL}.trunks": _AMPLE}), calls, replications, stream)
    network = job.plan.network
    first = network.of_groups("first_trunk")[network.groups.index(FINAL)]
    busy = np.array([tally.trunks[first : first + _AMPLE] for tally in tallies])
    return Beyond(busy[:, ::-1].cumsum(axis=1)[:, ::-1], np.array([[tally.ticks.sum()] for tally in tallies]))
