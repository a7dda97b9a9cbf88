"""Sizing one group: start from theory, and confirm by simulation on common calls."""

import math
from collections.abc import Callable
from typing import Any

from throwdown.simulator.basics.errors import NoSteadyState, key_path, quoted
from throwdown.simulator.model.loading import load_with
from throwdown.simulator.model.scenario import Scenario
from throwdown.simulator.precision import lengthened
from throwdown.simulator.results.result import Result

from ...reports.sheets import estimate
from ...theory.prediction import predict
from ...theory.system import EXACT
from .formulas import bought, loads_by_trunk
from .target import Target, least, size_range, users_of, with_trunks

MEETS, MISSES, TOO_CLOSE = "meets", "misses", "too close to call"
# A run is looked at again each time it grows, so a decision asks for three standard errors rather than two.
_MARGIN = 1.5
_GROWTH = 5
_SET_UP = 20_000  # calls that could be run in the time it takes to set up one replication
Simulate = Callable[[Scenario], Result]
Evidence = dict[str, Any]


def _evidence(
    group: str, trunks: int, basis: str, traffic: str, measure: str, row: Any, verdict: str, calls: int
) -> Evidence:
    figures = dict(zip(("value", "low", "high"), map(float, row), strict=True))
    return {
        "group": group,
        "trunks": trunks,
        "basis": basis,
        "traffic": traffic,
        "measure": measure,
        **figures,
        "verdict": verdict,
        "calls": calls,
    }


class Search:
    def __init__(self, scenario: Scenario, group: str, target: Target, simulate: Simulate, budget: int) -> None:
        self.scenario, self.group, self.target, self.simulate, self.budget = scenario, group, target, simulate, budget
        self.names, self.sizes = users_of(scenario, group), size_range(scenario, group)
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
        target, result = self.target, self._result(trunks)
        if result is None:
            return _evidence(self.group, trunks, basis, "", target.measure, [math.nan] * 3, "no steady state", 0)
        rows = target.rows(getattr(result, target.table), self.names).dropna(subset="value")
        if rows.empty:
            return _evidence(self.group, trunks, basis, "", target.measure, [math.nan] * 3, MEETS, result.calls)
        ends = [target.shortfall(rows.value + _MARGIN * (rows[end] - rows.value)) for end in ("low", "high")]
        is_met, is_missed = (ends[0] <= 0) & (ends[1] <= 0), (ends[0] > 0) & (ends[1] > 0)
        verdict = MISSES if is_missed.any() else MEETS if is_met.all() else TOO_CLOSE
        worst = rows.loc[target.shortfall(rows.value[~is_met if verdict == TOO_CLOSE else slice(None)]).idxmax()]
        return _evidence(
            self.group,
            trunks,
            basis,
            worst["name"],
            target.measure,
            worst[["value", "low", "high"]],
            verdict,
            result.calls,
        )

    def _exactly(self, result: Result) -> str | None:
        rows = self.target.rows(predict(result.scenario, self.target.table), self.names)
        rows = rows[rows.kind == EXACT]
        if set(rows.name) != set(self.names):
            return None
        return MEETS if self.target.shortfall(rows.predicted).max() <= 1e-12 * self.target.level else MISSES

    def decide(self, trunks: int, basis: str = "") -> Evidence:
        """`look`, running longer until it tells. Exact theory, where there is any, settles a close call at once."""
        while (found := self.look(trunks, basis))["verdict"] == TOO_CLOSE and (result := self.results[trunks]):
            if verdict := self._exactly(result):
                return found | {"verdict": verdict}
            factor = min(_GROWTH, self.budget / (result.calls + _SET_UP * result.replications))
            if factor < 1.2 or not (longer := lengthened(result, factor)):
                break
            self._run(trunks, longer)
        return found

    def _seems_to_meet(self, trunks: int) -> bool:
        found = self.look(trunks)
        return bool(found["verdict"] == MEETS or self.target.shortfall(found["value"]) <= 0)

    def _refuse_the_impossible(self) -> None:
        found = self.look(self.sizes[-1])
        if found["verdict"] in (MEETS, TOO_CLOSE):
            return
        why = "another group has no steady state"
        if found["traffic"]:
            shown = estimate(found["value"], found["low"], found["high"], self.target.measure)
            why = f"traffic {quoted(found['traffic'])} has {shown}"
        raise self.scenario.error(
            key_path("groups", self.group),
            f"no size gives a {self.target}: even with {self.sizes[-1]:,} trunks {why}; enlarge the other groups on "
            f"its route, or ease the target",
        )

    def run(self) -> tuple[int, list[Evidence], list[str]]:
        """The fewest trunks, the evidence, and any warnings."""
        self._refuse_the_impossible()
        formulas = bought(self.scenario, self.group, self.target, self.scenario.groups[self.group].trunks)
        trunks = least(self._seems_to_meet, [self.sizes[-1] // 2, *formulas.values()][-1], self.sizes)
        doubts = 0
        while (verdict := self.decide(trunks)["verdict"]) != MEETS and trunks < self.sizes[-1]:
            if (doubts := doubts + (verdict == TOO_CLOSE)) > 2:
                break
            trunks += 1
        while trunks > self.sizes[0] and self.decide(trunks - 1)["verdict"] == MEETS:
            trunks -= 1
        evidence = [
            self.decide(trunks, "chosen"),
            *([self.decide(trunks - 1, "one fewer")] if trunks > self.sizes[0] else []),
        ]
        warnings = [
            f"{self.group}: whether {found['trunks']} trunks give a {self.target} is too close to call in "
            f"{found['calls']:,} calls; "
            f"{trunks} are taken. Raise the budget to decide."
            for found in evidence
            if found["verdict"] == TOO_CLOSE
        ]
        settled = {found["trunks"]: found for found in evidence}
        evidence += [(settled.get(count) or self.look(count)) | {"basis": method} for method, count in formulas.items()]
        return trunks, evidence, warnings


def by_last_trunk(scenario: Scenario, group: str, last_trunk: float, simulate: Simulate) -> tuple[int, list[Evidence]]:
    """Wilkinson's economic rule (sections 7.6 and 8): add trunks while the last carries `last_trunk` erlangs."""
    sizes = size_range(scenario, group)
    in_order = load_with(scenario, {("groups", group, "hunt"): "sequential"})

    def last_of(trunks: int, basis: str = "") -> Evidence:
        try:
            result = simulate(with_trunks(in_order, {group: trunks}))
        except NoSteadyState:
            return _evidence(group, trunks, basis, "", "last trunk", [1.0] * 3, "no steady state", 0)
        row = result.trunks[result.trunks.group == group].iloc[-1]
        verdict = MEETS if row.low >= last_trunk else MISSES if row.high < last_trunk else TOO_CLOSE
        return _evidence(group, trunks, basis, "", "last trunk", row[["carried", "low", "high"]], verdict, result.calls)

    loads = loads_by_trunk(in_order, group)

    def load_on(trunk: int) -> float:
        return float(last_of(trunk)["value"] if loads is None else loads[trunk - 1])

    trunks = least(lambda n: load_on(n + 1) < last_trunk, scenario.groups[group].trunks, sizes[:-1])
    evidence = [last_of(count, basis) for count, basis in ((trunks, "chosen"), (trunks + 1, "one more")) if count]
    if loads is not None:  # the rule is Wilkinson's, so his formula decides
        evidence = [row | {"verdict": f"eq. 33 gives {load_on(row['trunks']):.3f}"} for row in evidence]
    return trunks, evidence
