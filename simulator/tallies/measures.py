"""Every measure as a ratio of tallied totals."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..compiled.jit import Array
from ..replication import Tally
from ..setup.plan import Plan
from ..setup.stability import retries_without_end
from . import registers as b

_SQUARED_ERRORS = 12  # the square of 3.5 standard errors, as `compare` stretches an interval only in proportion


class Ratio(NamedTuple):
    """`top` and `bottom` are [sample, period, name]. `grain` is [name]: see `ratio_interval`."""

    measure: str
    top: Array
    bottom: Array
    grain: Array | float = 0.0
    is_share: bool = False
    offset: float = 0.0
    slack: Array | float = 0.0  # added to each side of the interval


class Ledger:
    """The tallies of a run's samples, as [sample, period, ...]. With `whole`, the periods are added into one."""

    def __init__(self, plan: Plan, tallies: list[Tally], *, whole: bool, batches: bool = False) -> None:
        def stacked(name: str) -> Array:
            arrays = [getattr(tally, name) for tally in tallies]
            if batches:
                return np.concatenate(arrays)[:, None]
            return np.stack([array.sum(axis=0, keepdims=True) if whole else array for array in arrays])

        self.plan, self.scenario, self.network = plan, plan.scenario, plan.network
        self.ticks, self.scans = stacked("ticks")[..., None], stacked("scans")[..., None]
        self.parcels, self.traffic, self.moments = stacked("parcels"), stacked("traffic"), stacked("moments")
        self.trunks = plan.network.of_groups("trunks")
        self.all_busy = np.where(self.trunks > 0, stacked("all_busy"), self.ticks)
        self.traffic_of, self.group_of = plan.network.parcels.T
        self.groups = np.zeros((*self.parcels.shape[:2], len(self.trunks), *self.parcels.shape[3:]))
        np.add.at(np.moveaxis(self.groups, 2, 0), self.group_of, np.moveaxis(self.parcels, 2, 0))
        self.holding = plan.holding / plan.tick

    # What can happen at all. A measure that cannot be other than 0 needs no upper bound.

    @cached_property
    def _can(self) -> dict[str, Array]:
        """[parcel]: whether its traffic can do each thing, or the parcel can."""
        rows = []
        for name in self.network.traffic:
            traffic = self.scenario.traffic[name]
            queues = self.scenario.queues_on(traffic)
            calls = bool(traffic.erlangs or traffic.records)
            away = all(self.scenario.groups[group].queue < math.inf for group in queues)
            abandon = bool(queues and traffic.patience)
            lose = abandon or (away and not retries_without_end(self.scenario, traffic))
            for group in traffic.groups:
                overflow = away or traffic.groups != (group,)
                flags = (
                    True,
                    away,
                    away and bool(traffic.retry),
                    lose,
                    bool(queues),
                    abandon,
                    group in queues,
                    overflow,
                )
                rows.append([calls and flag for flag in flags])
        names = ("call", "be turned away", "retry", "be lost", "wait", "abandon", "wait here", "overflow")
        return dict(zip(names, np.array(rows).T, strict=True))

    @cached_property
    def _cluster(self) -> Array:
        """[group]: the size of the cluster of blocked attempts that a typical one belongs to."""
        time, scans = self.ticks.sum(), max(self.scans.sum(), 1)
        occupancy = (
            self.groups[..., [b.CARRIED, b.SERVED], b.USAGE].sum(axis=(0, 1, 3)) / time / np.maximum(self.trunks, 1)
        )
        mean, square = self.moments[:, :, :, 0].sum(axis=(0, 1)) / scans
        peakedness = np.maximum(square - mean**2, mean) / np.maximum(mean, 1e-300) if self.plan.is_steady else 1
        size: Array = (
            np.clip(peakedness, 1, 5) * (1 + occupancy) / np.maximum(1 - occupancy, 1 / (1 + np.sqrt(self.trunks)))
        )
        return size

    @cached_property
    def _parcel_cluster(self) -> Array:
        """[parcel]: its part of a cluster at its group."""
        offers = self.parcels[..., : b.SERVED, b.COUNT].sum(axis=(0, 1, 3))
        share = offers / np.maximum(np.bincount(self.group_of, offers, len(self.trunks)), 1)[self.group_of]
        size: Array = 1 + (self._cluster[self.group_of] - 1) * share
        return size

    def _any(self, thing: str, owner: Array, count: int) -> Array:
        return np.bincount(owner, self._can[thing], count) > 0

    def _at_groups(self, tallies: Array, owner: Array, cluster: Array, trunks: Array) -> Iterator[Ratio]:
        count, usage = tallies[..., b.COUNT], tallies[..., b.USAGE]
        offers = count[..., : b.SERVED].sum(axis=-1)
        calls, overflow, wait = (self._any(thing, owner, len(trunks)) for thing in ("call", "overflow", "wait here"))
        hold, carries = self.holding * calls, trunks > 0
        yield Ratio("offered", usage[..., : b.SERVED].sum(axis=-1), self.ticks, hold)
        yield Ratio("carried", usage[..., b.CARRIED] + usage[..., b.SERVED], self.ticks, hold * carries)
        yield Ratio("overflow", usage[..., b.OVERFLOWED], self.ticks, hold * cluster * overflow)
        yield Ratio("blocking", count[..., b.OVERFLOWED], offers, cluster * overflow * (carries | wait), True)
        yield Ratio("delayed", count[..., b.QUEUED], offers, cluster * wait, True)
        yield Ratio("waiting", usage[..., b.WAITING], self.ticks, hold * cluster**2 / np.maximum(trunks, 1) * wait)

    def of_parcels(self) -> Iterator[Ratio]:
        owner = np.arange(len(self.group_of))
        return self._at_groups(self.parcels, owner, self._parcel_cluster, self.trunks[self.group_of])

    def of_groups(self) -> Iterator[Ratio]:
        means = {r.measure: r for r in self._at_groups(self.groups, self.group_of, self._cluster, self.trunks)}
        yield from means.values()
        for index, name in enumerate(b.SWITCH_COUNTS[:3]):
            sums, squares = self.moments[:, :, 0, index], self.moments[:, :, 1, index]
            mean = sums.sum(axis=0) / np.maximum(self.scans.sum(axis=0), 1)
            deviations = np.maximum(squares - 2 * mean * sums + mean**2 * self.scans, 0)
            grain = means[name].grain / self.plan.scan * (self._cluster if name == "overflow" else 1)
            # An error in the mean enters a variance as its square. Where the first-order error vanishes, as on one
            # trunk that is busy half the time, that square is all there is.
            mean_error = ((sums - mean * self.scans) ** 2).sum(axis=0) / np.maximum(self.scans.sum(axis=0), 1) ** 2
            yield Ratio(f"{name}_variance", deviations, self.scans, grain, slack=_SQUARED_ERRORS * mean_error)
        grain = means["carried"].grain * self._cluster / np.maximum(self.trunks, 1)
        yield Ratio("all_busy", self.all_busy, self.ticks, grain, True)

    def of_traffic(self, *, pooled: bool = False) -> Iterator[Ratio]:
        """The service that each traffic gets, or that all get together."""
        tally = self.traffic.sum(axis=2, keepdims=True) if pooled else self.traffic
        owner = self.traffic_of * (not pooled)
        # Calls are turned away where their route ends, and wait where it has a queue.
        last = np.append(np.diff(self.traffic_of) != 0, True) | self._can["wait here"]
        cluster = self._cluster[self.group_of] if pooled else self._parcel_cluster
        is_open = (self.trunks[self.group_of] > 0) | self._can["wait here"]
        cluster = (
            cluster * (np.bincount(owner, is_open) > 0)[owner]
        )  # with no trunk at all, every call is surely refused

        def grain(thing: str, scale: Array | float = 1.0) -> Array:
            largest = np.zeros(tally.shape[2])
            np.maximum.at(largest, owner, cluster * scale * self._can[thing] * last)
            return largest

        lost = tally[..., b.TURNED_AWAY] + tally[..., b.GAVE_UP]
        calls, retries = tally[..., b.PROMPT] + tally[..., b.LATE] + lost, tally[..., b.RETRIES]
        spell = self.plan.holding * (self._cluster / np.maximum(self.trunks, 1))[self.group_of]
        yield Ratio("blocking", retries + tally[..., b.TURNED_AWAY], calls + retries, grain("be turned away"), True)
        yield Ratio("loss", lost, calls, grain("be lost"), True)
        yield Ratio("attempts", retries, calls, grain("retry"), offset=1.0)
        yield Ratio("delayed", tally[..., b.DELAYED], calls, grain("wait"), True)
        yield Ratio("abandoned", tally[..., b.GAVE_UP], calls, grain("abandon"), True)
        yield Ratio("wait", tally[..., b.WAITED] * self.plan.tick, calls, grain("wait", spell))
        if self.scenario.run.answer_within is not None:
            yield Ratio("service_level", tally[..., b.PROMPT] + tally[..., b.IN_TIME], calls, grain("call"), True)

    def totals(self) -> dict[str, int]:
        """Counted calls, and those carried and lost."""
        tally = self.traffic.sum(axis=(0, 1, 2))
        carried, lost = int(tally[b.PROMPT] + tally[b.LATE]), int(tally[b.TURNED_AWAY] + tally[b.GAVE_UP])
        return {"calls": carried + lost, "carried": carried, "lost": lost}
