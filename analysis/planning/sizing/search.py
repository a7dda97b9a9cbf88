"""Sizing one group: start from theory, and confirm by simulation on common calls."""

import math
from collections.abc import Callable
from typing import NamedTuple

from throwdown.simulator.basics.errors import NoSteadyState, key_path, quoted
from throwdown.simulator.basics.frames import rows_where
from throwdown.simulator.model.loading import load_with
from throwdown.simulator.model.scenario import Scenario
from throwdown.simulator.precision import lengthened
from throwdown.simulator.results.figures import estimate
from throwdown.simulator.results.result import Result

from ...theory.prediction import predict
from ...theory.system import EXACT
from .formulas import bought, loads_by_trunk
from .target import Target, least, size_range, users_of, with_trunks

MEETS = "meets"
MISSES = "misses"
TOO_CLOSE = "too close to call"
UNSTEADY = "no steady state"
# A run is looked at again each time it grows, so a decision asks for three standard errors rather than two.
_MARGIN = 1.5
_GROWTH = 5
_MOST_CLOSE_CALLS = 2  # sizes that are passed over for being too close to call
_SET_UP = 20_000  # calls that could be run in the time it takes to set up one replication
Simulate = Callable[[Scenario], Result]


class Evidence(NamedTuple):
    """What one size of one group gives. These are the columns of `Sizing.evidence`."""

    group: str
    trunks: int
    basis: str  # why this size is shown
    traffic: str = ""  # the worst served
    measure: str = ""
    value: float = math.nan
    low: float = math.nan
    high: float = math.nan
    verdict: str = UNSTEADY
    calls: int = 0


def _verdict(is_met: bool, is_missed: bool) -> str:
    if is_missed:
        return MISSES
    return MEETS if is_met else TOO_CLOSE


class Search:
    def __init__(self, scenario: Scenario, group: str, target: Target, simulate: Simulate, budget: int) -> None:
        self.scenario = scenario
        self.group = group
        self.target = target
        self.simulate = simulate
        self.budget = budget
        self.names = users_of(scenario, group)
        self.sizes = size_range(scenario, group)
        self.results: dict[int, Result | None] = {}  # None where there is no steady state

    def _result(self, trunks: int) -> Result | None:
        if trunks not in self.results:
            self._run(trunks, with_trunks(self.scenario, {self.group: trunks}))
        return self.results[trunks]

    def _run(self, trunks: int, scenario: Scenario) -> None:
        try:
            self.results[trunks] = self.simulate(scenario)
        except NoSteadyState:
            self.results[trunks] = None

    def look(self, trunks: int, basis: str = "") -> Evidence:
        """How the worst-served traffic fares on this many trunks, by the longest run so far."""
        target = self.target
        found = Evidence(self.group, trunks, basis, measure=target.measure)
        result = self._result(trunks)
        if result is None:
            return found
        rows = target.rows(getattr(result, target.table), self.names).dropna(subset="value")
        if rows.empty:
            return found._replace(verdict=MEETS, calls=result.calls)
        at_low = target.shortfall(rows.value + _MARGIN * (rows.low - rows.value))
        at_high = target.shortfall(rows.value + _MARGIN * (rows.high - rows.value))
        is_met = (at_low <= 0) & (at_high <= 0)
        is_missed = (at_low > 0) & (at_high > 0)
        verdict = _verdict(is_met.all(), is_missed.any())
        if verdict == TOO_CLOSE:
            rows = rows[~is_met]
        worst = rows.loc[target.shortfall(rows.value).idxmax()]
        value, low, high = map(float, worst[["value", "low", "high"]])
        return found._replace(
            traffic=worst["name"], value=value, low=low, high=high, verdict=verdict, calls=result.calls
        )

    def _exactly(self, result: Result) -> str | None:
        rows = rows_where(self.target.rows(predict(result.scenario, self.target.table), self.names), kind=EXACT)
        if set(rows.name) != set(self.names):
            return None
        return MEETS if self.target.shortfall(rows.predicted).max() <= 1e-12 * self.target.level else MISSES

    def decide(self, trunks: int, basis: str = "") -> Evidence:
        """`look`, running longer until it tells. Exact theory, where there is any, settles a close call at once."""
        while True:
            found = self.look(trunks, basis)
            result = self.results[trunks]
            if found.verdict != TOO_CLOSE or result is None:
                return found
            if verdict := self._exactly(result):
                return found._replace(verdict=verdict)
            factor = min(_GROWTH, self.budget / (result.calls + _SET_UP * result.replications))
            if factor < 1.2 or not (longer := lengthened(result, factor)):
                return found
            self._run(trunks, longer)

    def _seems_to_meet(self, trunks: int) -> bool:
        found = self.look(trunks)
        return bool(found.verdict == MEETS or self.target.shortfall(found.value) <= 0)

    def _refuse_the_impossible(self) -> None:
        found = self.look(self.sizes[-1])
        if found.verdict in (MEETS, TOO_CLOSE):
            return
        why = "another group has no steady state"
        if found.traffic:
            why = f"traffic {quoted(found.traffic)} has {estimate(found.value, found.low, found.high, found.measure)}"
        raise self.scenario.error(
            key_path("groups", self.group),
            f"no size gives a {self.target}: even with {self.sizes[-1]:,} trunks {why}; "
            "enlarge the other groups on its route, or ease the target",
        )

    def _confirmed(self, trunks: int) -> int:
        """From a size that seems to be the least: up until one surely meets the target, then down while one does."""
        close_calls = 0
        while (verdict := self.decide(trunks).verdict) != MEETS and trunks < self.sizes[-1]:
            if verdict == TOO_CLOSE:
                close_calls += 1
            if close_calls > _MOST_CLOSE_CALLS:
                break
            trunks += 1
        while trunks > self.sizes[0] and self.decide(trunks - 1).verdict == MEETS:
            trunks -= 1
        return trunks

    def run(self) -> tuple[int, list[Evidence], list[str]]:
        """The fewest trunks, the evidence, and any warnings."""
        self._refuse_the_impossible()
        formulas = bought(self.scenario, self.group, self.target, self.scenario.groups[self.group].trunks)
        start = list(formulas.values())[-1] if formulas else self.sizes[-1] // 2
        trunks = self._confirmed(least(self._seems_to_meet, start, self.sizes))
        evidence = [self.decide(trunks, "chosen")]
        if trunks > self.sizes[0]:
            evidence.append(self.decide(trunks - 1, "one fewer"))
        warnings = [
            f"{self.group}: whether {found.trunks} trunks give a {self.target} is too close to call in "
            f"{found.calls:,} calls; {trunks} are taken. Raise the budget to decide."
            for found in evidence
            if found.verdict == TOO_CLOSE
        ]
        settled = {found.trunks: found for found in evidence}
        for method, count in formulas.items():
            evidence.append((settled.get(count) or self.look(count))._replace(basis=method))
        return trunks, evidence, warnings


def by_last_trunk(scenario: Scenario, group: str, last_trunk: float, simulate: Simulate) -> tuple[int, list[Evidence]]:
    """Wilkinson's economic rule (sections 7.6 and 8): add trunks while the last carries `last_trunk` erlangs."""
    sizes = size_range(scenario, group)
    hunted_in_order = load_with(scenario, {("groups", group, "hunt"): "sequential"})
    loads = loads_by_trunk(hunted_in_order, group)

    def last_of(trunks: int, basis: str = "") -> Evidence:
        found = Evidence(group, trunks, basis, measure="last trunk")
        try:
            result = simulate(with_trunks(hunted_in_order, {group: trunks}))
        except NoSteadyState:
            return found._replace(value=1.0, low=1.0, high=1.0)
        value, low, high = map(float, rows_where(result.trunks, group=group).iloc[-1][["carried", "low", "high"]])
        verdict = _verdict(low >= last_trunk, high < last_trunk)
        return found._replace(value=value, low=low, high=high, verdict=verdict, calls=result.calls)

    def load_on(trunk: int) -> float:
        return last_of(trunk).value if loads is None else float(loads[trunk - 1])

    trunks = least(lambda n: load_on(n + 1) < last_trunk, scenario.groups[group].trunks, sizes[:-1])
    evidence = [last_of(count, basis) for count, basis in ((trunks, "chosen"), (trunks + 1, "one more")) if count]
    if loads is not None:  # the rule is Wilkinson's, so his formula decides
        evidence = [row._replace(verdict=f"eq. 33 gives {load_on(row.trunks):.3f}") for row in evidence]
    return trunks, evidence
