"""Running tests on either engine. A batch of them is one replication, with two periods for each."""

import math
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..compiled.arrays import Array
from ..engines import Engine
from ..fast_engine.kernel import Kernel
from ..setup.plan import Plan
from ..simpy_engine import running
from ..simpy_engine.steering import Steering
from ..tallies.registers import open_registers
from ..workers import side_by_side
from .ages import Ages
from .events import outcomes_in
from .source import RaisedSource
from .ways import Mixture

_CALLS_IN_A_BATCH = 200_000
_MOST_CELLS = 50_000  # tests in a batch, times parcels
_MOST_TESTS = 4096  # in a batch, so that its ticks can be counted
_LONGEST_TEST = 20_000_000  # calls, which are all in memory at once
_PURPOSE = 4  # among the seeds of a run


class OverBudget(Exception):
    """The next tests would take more calls than are left."""


class Tests(NamedTuple):
    counts: Array  # [test, ...], as a way takes them
    log_weights: Array  # [test]
    outcomes: Array  # [test, event]

    def log_scores(self) -> Array:
        """[test, event]: of the weight times the outcome. The mean of those scores is the event's chance."""
        logs = np.log(self.outcomes, out=np.full(self.outcomes.shape, -np.inf), where=self.outcomes > 0)
        return np.asarray(logs + self.log_weights[:, None])


@dataclass(frozen=True)
class _Batch:
    plan: Plan
    engine: Engine
    source: RaisedSource
    mixture: Mixture
    events: Array
    tests: int
    number: int


def _run_batch(batch: _Batch) -> Tests:
    seeds = np.random.SeedSequence(batch.plan.scenario.run.seed, spawn_key=(batch.number, _PURPOSE))
    generator = np.random.default_rng(seeds)
    stream = int(generator.integers(2**63))
    calls, counts = batch.source.batch(batch.tests, stream, generator)
    edges = np.cumsum(np.append(0, np.tile([batch.source.horizon, 1], batch.tests)))
    plan = batch.plan.over(edges)
    registers = open_registers(plan, log=False)
    if batch.engine == "fast":
        registers = Kernel(plan).run([calls], stream, registers, lambda calls: None)
    else:
        registers = running.run(plan, [calls], stream, registers, lambda calls: None, Steering())
    return Tests(counts, batch.mixture.log_weights(counts), outcomes_in(plan.network, registers)[:, batch.events])


@dataclass
class Bench:
    """Where tests run, and how many calls they have taken. Only the budget changes the numbers."""

    engine: Engine
    workers: int | None
    executor: Executor | None
    budget: int
    calls: float = 0
    batches: int = 0


class Tester:
    """Tests of some events, with the calls of some traffics, which are given by their numbers in the plan."""

    def __init__(self, bench: Bench, plan: Plan, numbers: Array, events: Array, horizon: float) -> None:
        self.bench, self.numbers, self.events = bench, numbers, events
        traffics = [plan.scenario.traffic[plan.network.traffic[number]] for number in numbers]
        self.ages = Ages(traffics, horizon)
        finest = max(1e-7 * min(traffic.mean_holding for traffic in traffics), 1e-13 * horizon)
        self._plan = replace(plan, tick=10.0 ** math.floor(math.log10(finest)))

    def with_horizon(self, horizon: float) -> "Tester":
        return Tester(self.bench, self._plan, self.numbers, self.events, horizon)

    def calls_each(self, mixture: Mixture) -> float:
        return mixture.calls() + len(self.numbers)

    def affordable(self, mixture: Mixture) -> int:
        """The tests that are left in the budget."""
        each = self.calls_each(mixture)
        return int((self.bench.budget - self.bench.calls) / each) if each < _LONGEST_TEST else 0

    def run(self, mixture: Mixture, tests: int) -> Tests:
        if tests > self.affordable(mixture):
            raise OverBudget
        bench, each = self.bench, self.calls_each(mixture)
        source = RaisedSource(self._plan, mixture, self.numbers)
        most = max(min(_CALLS_IN_A_BATCH / each, _MOST_CELLS / len(self._plan.network.parcels), _MOST_TESTS), 1)
        sizes = np.diff(np.linspace(0, tests, math.ceil(tests / int(most)) + 1).round().astype(int))
        batches = [
            _Batch(self._plan, bench.engine, source, mixture, self.events, int(size), number)
            for number, size in enumerate(sizes, bench.batches)
        ]
        bench.batches += len(batches)
        bench.calls += tests * each
        with side_by_side(bench.engine, bench.workers, bench.executor) as spread:
            return Tests(*map(np.concatenate, zip(*spread(_run_batch, batches), strict=True)))
