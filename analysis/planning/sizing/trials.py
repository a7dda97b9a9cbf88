"""Trying sizes: runs of one scenario on common calls, and what they show of a target."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import pandas as pd

from throwdown.simulator.basics.errors import NoSteadyState, quoted
from throwdown.simulator.basics.frames import rows_where
from throwdown.simulator.estimators import run_near, why_not_rare
from throwdown.simulator.model.scenario import Scenario
from throwdown.simulator.precision import lengthened
from throwdown.simulator.rare.measuring import Aim
from throwdown.simulator.results.figures import estimate
from throwdown.simulator.results.result import Result
from throwdown.simulator.results.warnings import has_settled
from throwdown.simulator.runner import Runner
from throwdown.simulator.setup.planner import CALLS, make_plan

from ...theory.catalogue import COSTLY_APPROXIMATIONS, METHODS
from ...theory.prediction import predict
from ...theory.system import EXACT
from .target import Sizes, Target, with_trunks

MEETS = "meets"
MISSES = "misses"
TOO_CLOSE = "too close to call"
UNSETTLED = "not settled"
UNSTEADY = "no steady state"
# A run is looked at again each time it grows, so a decision asks for three standard errors rather than two.
_MARGIN = 1.5
_GROWTH = 5
_SMALL = 1e-4  # a target for the loss, below which the estimator `rare` is used
_FIRST_PRECISION = 0.2
_SET_UP = 2_000  # calls that could be run in the time it takes to set up one replication


class Evidence(NamedTuple):
    """What one size of one group gives. These are the columns of `Sizing.evidence`."""

    group: str = ""
    trunks: int = 0
    basis: str = ""  # why this size is shown
    traffic: str = ""  # the worst served
    measure: str = ""
    value: float = math.nan
    low: float = math.nan
    high: float = math.nan
    verdict: str = UNSTEADY
    calls: int = 0

    def in_words(self) -> str:
        return f"traffic {quoted(self.traffic)} has {estimate(self.value, self.low, self.high, self.measure)}"


def reach(value: pd.Series | float, end: pd.Series | float) -> pd.Series | float:
    """One end of an interval, moved out as far as a decision asks."""
    return value + _MARGIN * (end - value)


def simulator_for(first: Scenario, target: Target | None, runner: Runner, budget: int) -> Callable[[Scenario], Result]:
    """For runs that start as long as `first`. A small loss is tested, and the better, the longer the run."""
    estimator = first.run.estimator
    is_small = target and target.measure in ("loss", "blocking") and (target.level < _SMALL or estimator == "rare")
    if not (target and is_small) or estimator == "plain" or why_not_rare(first, runner):
        return lambda trial: runner.run(make_plan(trial))

    def simulate(trial: Scenario) -> Result:
        growth = (trial.run.duration or trial.run.calls or CALLS) / (first.run.duration or first.run.calls or CALLS)
        return run_near(make_plan(trial), runner, Aim(_FIRST_PRECISION / math.sqrt(growth), target.level), budget)

    return simulate


class Trials:
    """The longest run so far at each set of sizes."""

    def __init__(self, scenario: Scenario, simulate: Callable[[Scenario], Result], budget: int) -> None:
        self.scenario = scenario
        self._simulate = simulate
        self.budget = budget
        self.last_refusal: NoSteadyState | None = None
        self._results: dict[frozenset[tuple[str, int]], Result | None] = {}
        self._exact: dict[frozenset[tuple[str, int]], pd.DataFrame] = {}

    def of(self, scenario: Scenario) -> "Trials":
        """Like trials, of another scenario."""
        return Trials(scenario, self._simulate, self.budget)

    def _run(self, sizes: Sizes, scenario: Scenario) -> None:
        try:
            self._results[frozenset(sizes.items())] = self._simulate(scenario)
        except NoSteadyState as refusal:
            self.last_refusal = refusal
            self._results[frozenset(sizes.items())] = None

    def result(self, sizes: Sizes) -> Result | None:
        """None where there is no steady state."""
        if frozenset(sizes.items()) not in self._results:
            self._run(sizes, with_trunks(self.scenario, sizes))
        return self._results[frozenset(sizes.items())]

    def lengthen(self, sizes: Sizes) -> bool:
        """Run these sizes for longer, if the budget allows."""
        result = self.result(sizes)
        if result is None:
            return False
        factor = min(_GROWTH, self.budget / (result.calls + result.test_calls + _SET_UP * result.replications))
        if factor < 1.2 or not (longer := lengthened(result, factor)):
            return False
        self._run(sizes, longer)
        return True

    def look(self, sizes: Sizes, target: Target, names: Iterable[str]) -> Evidence:
        """How the worst served of these traffics fares, by the longest run so far."""
        found = Evidence(measure=target.measure)
        result = self.result(sizes)
        if result is None:
            return found
        rows = target.rows(getattr(result, target.table), list(names)).dropna(subset="value")
        if rows.empty:
            return found._replace(verdict=MEETS, calls=result.calls)
        at_low = target.shortfall(reach(rows.value, rows.low))
        at_high = target.shortfall(reach(rows.value, rows.high))
        is_met = (at_low <= 0) & (at_high <= 0)
        is_missed = (at_low > 0) & (at_high > 0)
        if is_missed.any():  # a run that has not settled understates congestion, so a miss is still a miss
            verdict, rows = MISSES, rows[is_missed]
        elif not has_settled(result.warnings):
            verdict = UNSETTLED
        elif is_met.all():
            verdict = MEETS
        else:
            verdict, rows = TOO_CLOSE, rows[~is_met]
        worst = rows.loc[target.shortfall(rows.value).idxmax()]
        value, low, high = map(float, worst[["value", "low", "high"]])
        calls = result.calls + result.test_calls
        return found._replace(traffic=worst["name"], value=value, low=low, high=high, verdict=verdict, calls=calls)

    def of_each_traffic(self, sizes: Sizes, target: Target) -> list[Evidence]:
        """Of those that have calls, with the worst served first."""
        found = [self.look(sizes, target, [name]) for name in self.scenario.traffic]
        return sorted((row for row in found if row.traffic), key=lambda row: -target.shortfall(row.value))

    def exact(self, sizes: Sizes, target: Target) -> pd.DataFrame:
        """The exact rows of `predict`."""
        key = frozenset(sizes.items())
        if key not in self._exact:
            try:
                methods = METHODS.keys() - COSTLY_APPROXIMATIONS
                rows = predict(with_trunks(self.scenario, sizes), target.table, methods=methods)
                self._exact[key] = rows_where(rows, kind=EXACT)
            except NoSteadyState:
                self._exact[key] = pd.DataFrame(columns=["scope", "name", "measure", "predicted"]).astype(
                    {"predicted": float}
                )
        return self._exact[key]

    def _exactly(self, sizes: Sizes, target: Target, names: list[str]) -> str | None:
        rows = target.rows(self.exact(sizes, target), names)
        if target.shortfall(rows.predicted).max() > 1e-12 * target.level:
            return MISSES
        others = set(names) - set(rows.name)
        return MEETS if not others or self.look(sizes, target, others).verdict == MEETS else None

    def glance(self, sizes: Sizes, target: Target, names: list[str]) -> Evidence:
        """`look`, in which exact theory, where there is any, settles a close call."""
        found = self.look(sizes, target, names)
        if found.verdict == TOO_CLOSE and (verdict := self._exactly(sizes, target, names)):
            return found._replace(verdict=verdict)
        return found

    def decide(self, sizes: Sizes, target: Target, names: list[str]) -> Evidence:
        """`glance`, running longer until it tells."""
        while (found := self.glance(sizes, target, names)).verdict == TOO_CLOSE and self.lengthen(sizes):
            pass
        return found
