"""The tallies of a run, side by side as the independent samples from which intervals are worked."""

import numpy as np

from ..compiled.arrays import Array
from ..setup.plan import Plan
from ..setup.planner import FEWEST_SAMPLES
from .registers import GAVE_UP, LATE, PROMPT, TURNED_AWAY
from .tally import Tally


class Samples:
    """Each array is [sample, period, ...], and from there on as in `Registers`.

    Unless `by_step`, the periods are added into one. A few steady replications are too few samples, so then each of
    their periods is one.
    """

    def __init__(self, plan: Plan, tallies: list[Tally], *, by_step: bool = False) -> None:
        in_batches = plan.is_steady and not plan.scenario.varies and plan.replications < FEWEST_SAMPLES

        def stacked(name: str) -> Array:
            arrays = [getattr(tally, name) for tally in tallies]
            if by_step:
                return np.stack(arrays)
            if in_batches:
                return np.concatenate(arrays)[:, None]
            sums = np.empty((len(arrays), 1, *arrays[0].shape[1:]))
            for own, array in zip(sums, arrays, strict=True):
                array.sum(axis=0, keepdims=True, out=own)
            return sums

        self.plan = plan
        self.trunks = plan.network.of_groups("trunks")
        self.traffic_of, self.group_of = plan.network.parcels.T  # [parcel]
        self.ticks = stacked("ticks")[..., None]
        self.scans = stacked("scans")[..., None]
        self.parcels = stacked("parcels")
        self.traffic = stacked("traffic")
        self.moments = stacked("moments")
        self.all_busy = np.where(self.trunks > 0, stacked("all_busy"), self.ticks)
        self.groups = np.zeros((*self.parcels.shape[:2], len(self.trunks), *self.parcels.shape[3:]))
        np.add.at(np.moveaxis(self.groups, 2, 0), self.group_of, np.moveaxis(self.parcels, 2, 0))

    def carried_and_lost(self) -> tuple[int, int]:
        """Of all counted calls."""
        total = self.traffic.sum(axis=(0, 1, 2))
        return int(total[PROMPT] + total[LATE]), int(total[TURNED_AWAY] + total[GAVE_UP])
