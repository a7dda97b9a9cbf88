"""A tally: what the registers of one or more replications counted."""

from dataclasses import dataclass, field

import numpy as np

from ..compiled.arrays import Array
from ..setup.plan import Plan
from .registers import Registers, scans_in, widened

_COUNTED = slice(1, -1)  # of the periods: neither the warm-up nor the time after the end


@dataclass
class Tally:
    """The counted periods of the `Registers` of one or more replications."""

    ticks: Array  # [period]
    scans: Array  # [period]
    parcels: Array
    traffic: Array
    all_busy: Array
    moments: Array
    trunks: Array
    waits: Array
    histogram: Array
    bins: Array
    kept: dict[int, Array] = field(default_factory=dict)  # by replication
    logs: dict[int, Array] = field(default_factory=dict)

    @classmethod
    def empty(cls, plan: Plan, replications: int, like: Registers) -> "Tally":
        """With the time of so many replications, and nothing yet counted in it."""
        return cls(
            ticks=np.diff(plan.edges) * float(replications),
            scans=scans_in(plan) * float(replications),
            parcels=np.zeros_like(like.parcels[_COUNTED]),
            traffic=np.zeros_like(like.traffic[_COUNTED]),
            all_busy=np.zeros_like(like.all_busy[_COUNTED]),
            moments=np.zeros_like(like.moments[_COUNTED]),
            trunks=np.zeros_like(like.trunks),
            waits=np.zeros_like(like.waits),
            histogram=np.zeros_like(like.histogram),
            bins=like.bins,
        )

    def add(self, replication: int, registers: Registers) -> None:
        """The histograms of the registers may have grown since the last replication."""
        self.parcels += registers.parcels[_COUNTED]
        self.traffic += registers.traffic[_COUNTED]
        self.all_busy += registers.all_busy[_COUNTED]
        self.moments += registers.moments[_COUNTED]
        self.trunks += registers.trunks
        self.waits += registers.waits
        if registers.bins is not self.bins:
            self.histogram, _ = widened(self.histogram, self.bins, np.diff(registers.bins))
            self.bins = registers.bins
        self.histogram += registers.histogram
        if len(registers.kept):
            self.kept[replication] = registers.kept
        if len(registers.log):
            self.logs[replication] = registers.log[: registers.state["logged"][0]].copy()

    def pack(self) -> None:
        """Once nothing more is to be added, let go of the room that was not used. On a large network that is half."""
        if not self.waits.any():
            self.waits = np.broadcast_to(0.0, self.waits.shape)
        widths = np.diff(self.bins)
        at = np.arange(len(self.histogram)) - np.repeat(self.bins[:-1], widths)
        used = np.maximum.reduceat(np.where(self.histogram > 0, at, 0), self.bins[:-1]) + 1
        self.histogram = self.histogram[at < np.repeat(used, widths)].astype(np.min_scalar_type(self.histogram.max()))
        self.bins = np.append(0, np.cumsum(used))
