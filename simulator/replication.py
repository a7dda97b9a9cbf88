"""Running replications on either engine, and adding up their tallies.

Replications are dealt round to at most 32 units. A unit is one task for a worker and one sample for the intervals,
so neither the numbers nor the memory depend on the workers or on the number of replications.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from .engines import Engine
from .fast_engine.kernel import Kernel
from .setup.calls import CallSource
from .setup.plan import Plan
from .simpy_engine import running
from .simpy_engine.steering import Steering
from .tallies.registers import RegisterBank, Registers
from .tallies.tally import Tally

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


class Replicator:
    """Runs a job's replications in turn, and sets up only once. Both engines take the same calls and registers."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._calls = CallSource(job.plan)
        self._bank = RegisterBank(job.plan, job.log)
        self._kernel = Kernel(job.plan) if job.engine == "fast" else None

    def run(self, replication: int, report: Callable[[int], None] = _quiet) -> Registers:
        """What a replication counted. The next one writes over it."""
        job, bank = self._job, self._bank
        stream = self._calls.stream(replication)
        blocks = self._calls.blocks(replication, stream)
        registers = bank.cleared(replication)
        if self._kernel:
            bank.registers = self._kernel.run(blocks, stream, registers, report)
        else:
            bank.registers = running.run(job.plan, blocks, stream, registers, report, job.steering)
        return bank.registers

    def tally(self, replications: Sequence[int], report: Callable[[int], None] = _quiet) -> Tally:
        total = Tally.empty(self._job.plan, len(replications), self._bank.registers)
        for replication in replications:
            total.add(replication, self.run(replication, report))
        total.pack()
        return total


def run_unit(job: Job, unit: int, report: Callable[[int], None] = _quiet) -> Tally:
    """Run the replications of one unit."""
    return Replicator(job).tally(range(unit, job.plan.replications, UNITS), report)
