"""Running replications on either engine, and adding up their tallies.

Replications are dealt round to at most 32 units. A unit is one task for a worker and one sample for the intervals,
so neither the numbers nor the memory depend on the workers or on the number of replications.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from .compiled.jit import Array
from .setup.plan import Plan
from .simpy_engine.steering import Steering
from .tallies.registers import Books, open_books, scans_in, widened

UNITS = 32
Engine = Literal["simpy", "fast"]
_SUMS = ("ticks", "scans", "parcels", "traffic", "all_busy", "moments", "trunks", "waits")


@dataclass
class Tally:
    """The counted periods of the `Books` of one or more replications."""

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
        widths = np.maximum(self.bins[1:] - self.bins[:-1], other.bins[1:] - other.bins[:-1])
        self.histogram, self.bins = widened(self.histogram, self.bins, widths)
        self.histogram += widened(other.histogram, other.bins, widths)[0]
        self.kept |= other.kept
        self.logs |= other.logs


@dataclass(frozen=True)
class Job:
    """A plan, and how to run it. It pickles, unless users' own Python does not."""

    plan: Plan
    engine: Engine
    log: bool = False
    steering: Steering = field(default_factory=Steering)

    @property
    def units(self) -> int:
        return min(self.plan.replications, UNITS)


def _close(plan: Plan, replication: int, books: Books) -> Tally:
    return Tally(
        ticks=np.diff(plan.edges).astype(float),
        scans=scans_in(plan).astype(float),
        **{name: getattr(books, name)[1:-1] for name in ("parcels", "traffic", "all_busy", "moments")},
        **{name: getattr(books, name) for name in ("trunks", "waits", "histogram", "bins")},
        kept={replication: books.kept} if len(books.kept) else {},
        logs={replication: books.log[: books.desk["logged"][0]].copy()} if len(books.log) else {},
    )


def _quiet(calls: int) -> None:
    """A report that nobody hears."""


def replicate(job: Job, replication: int, report: Callable[[int], None] = _quiet) -> Tally:
    """Run one replication."""
    books = open_books(job.plan, replication, job.log)
    if job.engine == "fast":
        from .fast_engine import kernel

        return _close(job.plan, replication, kernel.run(job.plan, replication, books, report))
    from .simpy_engine import rules

    return _close(job.plan, replication, rules.run(job.plan, replication, books, report, job.steering))


def run_unit(job: Job, unit: int, report: Callable[[int], None] = _quiet) -> Tally:
    """Run the replications of one unit."""
    total = replicate(job, unit, report)
    for replication in range(unit + UNITS, job.plan.replications, UNITS):
        total.add(replicate(job, replication, report))
    return total
