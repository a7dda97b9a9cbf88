"""Every measure as a ratio of tallied totals."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..compiled.arrays import Array
from ..model.scenario import Scenario
from ..setup.stability import always_rings_again, never_blocked, retries_without_end
from .entries import CARRIED, OVERFLOWED, QUEUED, SERVED
from .registers import (
    ANSWER_WAITED,
    COUNT,
    DELAYED,
    GAVE_UP,
    GAVE_UP_EARLY,
    HUNG_UP,
    IN_TIME,
    LATE,
    PROMPT,
    REDIALS,
    RETRIES,
    SWITCH_COUNTS,
    TURNED_AWAY,
    USAGE,
    WAITED,
    WAITING,
)
from .samples import Samples

_SQUARED_ERRORS = 12  # the square of 3.5 standard errors, as `compare` stretches an interval only in proportion
_OFFERED = slice(SERVED)  # the three outcomes of an attempt at a group


class Ratio(NamedTuple):
    """`top` and `bottom` are [sample, period, name]. `grain` is [name]: see `ratio_interval`."""

    measure: str
    top: Array
    bottom: Array
    grain: Array | float = 0.0
    is_share: bool = False
    is_backlog: bool = False
    ceiling: Array | None = None  # [name]: the most that it can be
    offset: float = 0.0
    slack: Array | float = 0.0  # added to each side of the interval


def _possibilities(scenario: Scenario, names: list[str]) -> dict[str, Array]:
    """[parcel]: whether each thing can befall its calls. What cannot happen is 0, and needs no upper bound."""
    rows = []
    always_carried = never_blocked(scenario)
    for name in names:
        traffic = scenario.traffic[name]
        queues = scenario.queues_on(traffic)
        has_calls = bool(traffic.erlangs or traffic.records)
        is_turned_away = all(scenario.groups[group].queue < math.inf for group in queues)
        abandons = bool(queues and traffic.patience)
        hunted = {link for choice in traffic.route if choice.is_hunted for link in choice.links}
        for group in traffic.groups:
            can = {
                "call": True,
                "be turned away": is_turned_away,
                "retry": (is_turned_away and bool(traffic.retry)) or (abandons and traffic.rings_again),
                "be lost": (abandons and not always_rings_again(traffic))
                or (is_turned_away and not retries_without_end(scenario, traffic)),
                "wait": bool(queues),
                "abandon": abandons,
                "wait here": group in queues,
                "overflow": group in hunted and (is_turned_away or hunted != {group}),
            }
            if name in always_carried:
                can = dict.fromkeys(can, False) | {"call": group == traffic.groups[0]}
            rows.append({thing: has_calls and is_possible for thing, is_possible in can.items()})
    return {thing: np.array([row[thing] for row in rows]) for thing in rows[0]}


def _group_clusters(samples: Samples) -> Array:
    """[group]: the size of the cluster of blocked attempts that a typical one belongs to."""
    usage = samples.groups[..., [CARRIED, SERVED], USAGE].sum(axis=(0, 1, 3))
    occupancy = usage / samples.ticks.sum() / np.maximum(samples.trunks, 1)
    peakedness = 1
    if samples.plan.is_steady:
        mean, square = samples.moments[:, :, :, 0].sum(axis=(0, 1)) / max(samples.scans.sum(), 1)
        peakedness = np.maximum(square - mean**2, mean) / np.maximum(mean, 1e-300)
    idle = np.maximum(1 - occupancy, 1 / (1 + np.sqrt(samples.trunks)))
    return np.asarray(np.clip(peakedness, 1, 5) * (1 + occupancy) / idle)


def _parcel_clusters(samples: Samples, group_clusters: Array) -> Array:
    """[parcel]: its part of a cluster at its group."""
    offers = samples.parcels[..., _OFFERED, COUNT].sum(axis=(0, 1, 3))
    at_group = np.bincount(samples.group_of, offers, len(samples.trunks))
    share = offers / np.maximum(at_group, 1)[samples.group_of]
    return np.asarray(1 + (group_clusters[samples.group_of] - 1) * share)


def service_counts(tally: Array, counting: str) -> tuple[Array, Array]:
    """From the registers of traffic: the calls answered in time, and those that the service level is a share of."""
    in_time = tally[..., PROMPT] + tally[..., IN_TIME]
    answered = tally[..., PROMPT] + tally[..., LATE]
    if counting == "answered":
        return in_time, answered
    offered = answered + tally[..., TURNED_AWAY] + tally[..., GAVE_UP]
    return in_time, offered if counting == "offered" else offered - tally[..., GAVE_UP_EARLY]


class Measures:
    """The ratios of each scope. A ratio's grain is what one more cluster of rare events would add to it."""

    def __init__(self, samples: Samples) -> None:
        self.samples = samples
        self.plan = samples.plan
        self._can = _possibilities(self.plan.scenario, self.plan.network.traffic)
        self._group_clusters = _group_clusters(samples)
        self._parcel_clusters = _parcel_clusters(samples, self._group_clusters)

    def _at_groups(self, tallies: Array, owner: Array, cluster: Array, trunks: Array) -> Iterator[Ratio]:
        """Of groups, or of parcels. `owner` says to which of them each parcel belongs."""

        def can(thing: str) -> Array:
            return np.bincount(owner, self._can[thing], len(trunks)) > 0

        ticks = self.samples.ticks
        count = tallies[..., COUNT]
        usage = tallies[..., USAGE]
        offers = count[..., _OFFERED].sum(axis=-1)
        can_overflow, can_wait = can("overflow"), can("wait here")
        widest = np.ones(len(trunks))
        np.maximum.at(widest, owner, self.plan.network.tables.traffic["width"][self.samples.traffic_of])
        one_call = np.where(can("call"), widest * self.plan.holding / self.plan.tick, 0)  # its usage
        has_trunks = trunks > 0
        grains = {
            "carried": np.where(has_trunks, one_call, 0),
            "overflow": np.where(can_overflow, one_call * cluster, 0),
            "blocking": np.where(can_overflow & (has_trunks | can_wait), cluster, 0),
            "delayed": np.where(can_wait, cluster, 0),
            "waiting": np.where(can_wait, one_call * cluster**2 / np.maximum(trunks, 1), 0),
        }
        yield Ratio("offered", usage[..., _OFFERED].sum(axis=-1), ticks, one_call)
        yield Ratio("carried", usage[..., CARRIED] + usage[..., SERVED], ticks, grains["carried"], ceiling=trunks)
        yield Ratio("overflow", usage[..., OVERFLOWED], ticks, grains["overflow"])
        yield Ratio("blocking", count[..., OVERFLOWED], offers, grains["blocking"], is_share=True)
        yield Ratio("delayed", count[..., QUEUED], offers, grains["delayed"], is_share=True)
        yield Ratio("waiting", usage[..., WAITING], ticks, grains["waiting"], is_backlog=True)

    def of_parcels(self) -> Iterator[Ratio]:
        samples = self.samples
        itself = np.arange(len(samples.group_of))
        return self._at_groups(samples.parcels, itself, self._parcel_clusters, samples.trunks[samples.group_of])

    def of_groups(self) -> Iterator[Ratio]:
        samples, clusters = self.samples, self._group_clusters
        ratios = self._at_groups(samples.groups, samples.group_of, clusters, samples.trunks)
        means = {ratio.measure: ratio for ratio in ratios}
        yield from means.values()
        for measure in ("offered", "carried", "overflow"):
            yield self._variance(means[measure])
        grain = means["carried"].grain * clusters / np.maximum(samples.trunks, 1)
        yield Ratio("all_busy", samples.all_busy, samples.ticks, grain, is_share=True)

    def _variance(self, load: Ratio) -> Ratio:
        """Of the switch counts whose mean is this load."""
        scans = self.samples.scans
        moments = self.samples.moments[:, :, :, SWITCH_COUNTS.index(load.measure)]
        sums = moments[:, :, 0]
        squares = moments[:, :, 1]
        all_scans = np.maximum(scans.sum(axis=0), 1)
        mean = sums.sum(axis=0) / all_scans
        deviations = np.maximum(squares - 2 * mean * sums + mean**2 * scans, 0)
        grain = load.grain / self.plan.scan
        if load.measure == "overflow":
            grain = grain * self._group_clusters
        # An error in the mean enters a variance as its square. Where the first-order error vanishes, as on one
        # trunk that is busy half the time, that square is all there is.
        mean_error = ((sums - mean * scans) ** 2).sum(axis=0) / all_scans**2
        return Ratio(f"{load.measure}_variance", deviations, scans, grain, slack=_SQUARED_ERRORS * mean_error)

    def of_traffic(self) -> Iterator[Ratio]:
        return self._service(self.samples.traffic, self.samples.traffic_of, self._parcel_clusters)

    def of_system(self) -> Iterator[Ratio]:
        samples = self.samples
        together = samples.traffic.sum(axis=2, keepdims=True)
        return self._service(together, np.zeros_like(samples.traffic_of), self._group_clusters[samples.group_of])

    def _service(self, tally: Array, owner: Array, cluster: Array) -> Iterator[Ratio]:
        """Of each traffic, or of all as one. `owner` and `cluster` are [parcel]."""
        samples = self.samples
        # Calls are turned away where their route ends, and wait where it has a queue.
        ends_route = np.append(np.diff(samples.traffic_of) != 0, True)
        decides_service = ends_route | self._can["wait here"]
        # With no trunk and no queue at all, every call is surely refused.
        is_open = (samples.trunks[samples.group_of] > 0) | self._can["wait here"]
        is_uncertain = (np.bincount(owner, is_open) > 0)[owner]

        def grain(thing: str, scale: Array | float = 1.0) -> Array:
            counts = self._can[thing] & decides_service & is_uncertain
            largest = np.zeros(tally.shape[2])
            np.maximum.at(largest, owner, np.where(counts, cluster * scale, 0))
            return largest

        retries = tally[..., RETRIES]
        redials = tally[..., REDIALS]
        turned_away = tally[..., TURNED_AWAY]
        lost = turned_away + tally[..., GAVE_UP]
        calls = tally[..., PROMPT] + tally[..., LATE] + lost
        one_wait = self.plan.holding * (self._group_clusters / np.maximum(samples.trunks, 1))[samples.group_of]
        yield Ratio(
            "blocking", retries + turned_away, calls + retries + redials, grain("be turned away"), is_share=True
        )
        yield Ratio("loss", lost, calls, grain("be lost"), is_share=True)
        yield Ratio("attempts", retries + redials, calls, grain("retry"), is_backlog=True, offset=1.0)
        yield Ratio("delayed", tally[..., DELAYED], calls, grain("wait"), is_share=True)
        yield Ratio("abandoned", tally[..., HUNG_UP], calls, grain("abandon"), is_share=True)
        yield Ratio("wait", tally[..., WAITED] * self.plan.tick, calls, grain("wait", one_wait), is_backlog=True)
        answer_waited = tally[..., ANSWER_WAITED] * self.plan.tick
        yield Ratio("answer_wait", answer_waited, calls - lost, grain("wait", one_wait), is_backlog=True)
        run = self.plan.scenario.run
        if run.answer_within is not None:
            yield Ratio("service_level", *service_counts(tally, run.service_level_of), grain("call"), is_share=True)
