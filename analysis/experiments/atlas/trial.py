"""Trying the methods on one case: the truth, and each method's error in the figure and in trunks."""

import math
from functools import cache
from typing import Any, NamedTuple

import pandas as pd

from throwdown.simulator.basics.errors import ScenarioError
from throwdown.simulator.basics.frames import rows_where
from throwdown.simulator.model.loading import load, load_with, with_run
from throwdown.simulator.model.scenario import Scenario
from throwdown.simulator.simulation import simulate

from ...theory.prediction import predict
from ...theory.system import EXACT
from .cases import Case, Check
from .trunks import SAME, error_in_trunks, resized

FIRST_RUN, BUDGET = 1_000_000, 12_000_000  # calls in one simulation; `effort` multiplies the budget
FINE = 0.02  # an interval this narrow, as a share of the truth, resolves any error that matters
_STATES = 15_000
_BOUND = "kosten-bound"
_EXACT_METHODS = ("markov", "erlang-constant", "kosten")


class Truth(NamedTuple):
    value: float
    low: float
    high: float

    def resolves(self, predicted: float) -> bool:
        """Whether it is known to half of a method's error, or finely."""
        return (self.high - self.low) / 2 <= max(abs(predicted - self.value) / 2, FINE * self.value)


def _table_of(check: Check) -> str:
    if check.parcel:
        return "parcels"
    return "distributions" if check.measure == "tail" else "estimates"


def _pick(table: pd.DataFrame, check: Check, trunks: int) -> pd.DataFrame:
    """The rows of a check's figure. A tail is the chance of as many calls offered as there are trunks, or more."""
    if check.parcel:
        return rows_where(table, traffic=check.parcel, group="final", measure=check.measure)
    if check.measure != "tail":
        return rows_where(table, scope="group", name="final", measure=check.measure)
    law = rows_where(table, scope="group", name="final", measure="offered")
    return law[law["at"] >= trunks].groupby(["method", "kind"], as_index=False).predicted.sum()


class Trial:
    def __init__(self, case: Case, checks: list[Check]) -> None:
        self.case = case
        self.checks = checks
        self.scenario = load(case.scenario)
        self.trunks = self.scenario.groups["final"].trunks
        self._theory, self.predicted = cache(self._predictions), cache(self._predicted)

    def _predictions(self, table: str, methods: frozenset[str], trunks: int) -> pd.DataFrame:
        changes: dict[str, Any] = {}
        if methods == {_BOUND}:  # it knows only the return time, so it is tried on exponential returns too
            changes["traffic.calls.retry.after"] = (
                f"constant {self.case.facts['interval'] * self.scenario.mean_holding}"
            )
        rows = predict(
            resized(load_with(self.scenario, changes), ["final"], trunks - self.trunks), table, methods=methods
        )
        return rows[rows["group" if table == "parcels" else "name"] == "final"]

    def _predicted(self, check: Check, trunks: int) -> float:
        """NaN where the method has no answer."""
        if trunks < 0:
            return math.nan
        table = _table_of(check)
        method = check.rows or check.method
        # Every method is wanted at and beside the real size, and they share much of their work.
        together = {other.rows or other.method for other in self.checks if _table_of(other) == table} - {_BOUND}
        methods = frozenset(together if abs(trunks - self.trunks) <= 1 and method != _BOUND else [method])
        try:
            rows = self._theory(table, methods, self.trunks if table == "distributions" else trunks)
        except ScenarioError:  # there is no steady state, or no such group
            return math.nan
        return float(_pick(rows_where(rows, method=method), check, trunks).predicted.max())

    def trunk_error(self, check: Check, truth: float) -> float:
        if "variance" in check.measure:
            return math.nan
        return error_in_trunks(lambda more: self.predicted(check, self.trunks + more), truth)

    def solved(self) -> tuple[str, list[Truth]] | None:
        """The truth by an exact method, and which."""
        tables = {
            table: predict(self.scenario, table, states=_STATES, methods=_EXACT_METHODS)
            for table in set(map(_table_of, self.checks))
        }
        found = [
            rows_where(rows, kind=EXACT) for rows in (_pick(tables[_table_of(c)], c, self.trunks) for c in self.checks)
        ]
        if any(rows.empty for rows in found):
            return None
        values = [float(rows.predicted.iloc[0]) for rows in found]
        return found[0].method.iloc[0], [Truth(value, value, value) for value in values]

    def is_resolved(self, check: Check, truth: Truth) -> bool:
        return truth.resolves(self.predicted(check, self.trunks))

    def simulated(self, seed: int, effort: float) -> tuple[Scenario, list[Truth]]:
        calls = FIRST_RUN * min(effort, 1)
        budget = BUDGET * effort
        while True:
            result = simulate(self.scenario, calls=round(calls), seed=seed, engine="fast", workers=1)
            rows = [_pick(getattr(result, _table_of(check)), check, self.trunks).iloc[0] for check in self.checks]
            truths = [Truth(float(row.value), float(row.low), float(row.high)) for row in rows]
            unresolved = [
                truth for check, truth in zip(self.checks, truths, strict=True) if not self.is_resolved(check, truth)
            ]
            if not unresolved or calls >= budget:
                return result.scenario, truths
            wanted = max(((high - low) / 2 / FINE / (value or high)) ** 2 for value, low, high in unresolved)
            calls = min(budget, calls * min(max(1.3 * wanted, 2), 12))


def try_case(case: Case, checks: list[Check], seed: int, effort: float) -> list[dict[str, Any]]:
    """A row for each check. It is one task for a worker."""
    trial = Trial(case, checks)
    if exact := trial.solved():
        source, truths = exact
        scenario = with_run(trial.scenario, seed=seed)
    else:
        source = "simulation"
        scenario, truths = trial.simulated(seed, effort)
    facts = dict.fromkeys(("load", "peakedness", "parcels", "stages", "interval"), math.nan) | case.facts
    rows = []
    for check, truth in zip(checks, truths, strict=True):
        predicted = trial.predicted(check, trial.trunks)
        value, low, high = truth
        rows.append(
            {
                "method": check.method,
                "case": case.name,
                "family": case.family,
                "trunks": trial.trunks,
                **facts,
                "measure": check.measure,
                "predicted": predicted,
                "truth": value,
                "low": low,
                "high": high,
                "source": source,
                "error": predicted / value - 1 if value else math.nan,
                "trunk_error": trial.trunk_error(check, value),
                "safe": predicted >= value * (1 - SAME),
                "resolved": trial.is_resolved(check, truth),
                "scenario": scenario.to_dict(),
            }
        )
    return rows
