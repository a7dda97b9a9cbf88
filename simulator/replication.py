"""Running replications on either engine, and adding up their tallies.

Replications are dealt round to at most 32 units. A unit is one task for a worker and one sample for the intervals,
so neither the numbers nor the memory depend on the workers or on the number of replications.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

from .engines import Engine
from .fast_engine import kernel
from .setup.calls import blocks_of, stream_of
from .setup.plan import Plan
from .simpy_engine import running
from .simpy_engine.steering import Steering
from .tallies.registers import open_registers
from .tallies.tally import Tally, close

UNITS = 32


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


def _quiet(calls: int) -> None:
    """A report that nobody hears."""


def replicate(job: Job, replication: int, report: Callable[[int], None] = _quiet) -> Tally:
    """Run one replication. Both engines take the same calls, and count in the same registers."""
    plan = job.plan
    blocks = blocks_of(plan, replication)
    stream = stream_of(plan, replication)
    registers = open_registers(plan, replication, job.log)
    if job.engine == "fast":
        registers = kernel.run(plan, blocks, stream, registers, report)
    else:
        registers = running.run(plan, blocks, stream, registers, report, job.steering)
    return close(plan, replication, registers)


def run_unit(job: Job, unit: int, report: Callable[[int], None] = _quiet) -> Tally:
    """Run the replications of one unit."""
    total = replicate(job, unit, report)
    for replication in range(unit + UNITS, job.plan.replications, UNITS):
        total.add(replicate(job, replication, report))
    return total
