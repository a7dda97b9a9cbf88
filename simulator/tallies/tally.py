"""A tally: what the registers of one or more replications counted."""

from dataclasses import dataclass, field

import numpy as np

from ..compiled.arrays import Array
from ..setup.plan import Plan
from .registers import Registers, scans_in, widened

_SUMS = ("ticks", "scans", "parcels", "traffic", "all_busy", "moments", "trunks", "waits")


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

    def add(self, other: "Tally") -> None:
        for name in _SUMS:
            setattr(self, name, getattr(self, name) + getattr(other, name))
        widths = np.maximum(np.diff(self.bins), np.diff(other.bins))
        self.histogram, self.bins = widened(self.histogram, self.bins, widths)
        self.histogram += widened(other.histogram, other.bins, widths)[0]
        self.kept |= other.kept
        self.logs |= other.logs


def close(plan: Plan, replication: int, registers: Registers) -> Tally:
    counted = slice(1, -1)  # neither the warm-up nor the time after the end
    tally = Tally(
        ticks=np.diff(plan.edges).astype(float),
        scans=scans_in(plan).astype(float),
        parcels=registers.parcels[counted],
        traffic=registers.traffic[counted],
        all_busy=registers.all_busy[counted],
        moments=registers.moments[counted],
        trunks=registers.trunks,
        waits=registers.waits,
        histogram=registers.histogram,
        bins=registers.bins,
    )
    if len(registers.kept):
        tally.kept[replication] = registers.kept
    if len(registers.log):
        tally.logs[replication] = registers.log[: registers.state["logged"][0]].copy()
    return tally
