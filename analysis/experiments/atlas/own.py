"""The methods tried on the user's own scenario, over a range of loads."""

import math
from collections.abc import Collection, Iterator, Sequence
from functools import cache
from typing import Any

import pandas as pd

from throwdown.simulator.basics.errors import NoSteadyState, ScenarioError
from throwdown.simulator.basics.frames import rows_where
from throwdown.simulator.model.loading import load_with, with_run
from throwdown.simulator.model.scenario import Scenario
from throwdown.simulator.precision import lengthened
from throwdown.simulator.results.warnings import FEW_LOSSES
from throwdown.simulator.runner import Runner
from throwdown.simulator.setup.planner import make_plan

from ...theory.catalogue import COSTLY_APPROXIMATIONS, METHODS, TRANSIENT
from ...theory.prediction import predict
from ...theory.system import BOUNDS, EXACT
from .trial import BUDGET, FINE, FIRST_RUN, Truth
from .trunks import SAME, error_in_trunks, resized

_Figure = tuple[str, str]  # a subject and a measure
_SET_UP = 2000  # calls that cost as much as starting a replication
_SLOW = {"markov", TRANSIENT, "w-formula", "product-form", "random-resubmission", *COSTLY_APPROXIMATIONS}
_STEPS_OF_SCALE = {100: 0.1, 600: 0.05, 4000: 0.02, math.inf: 0.01}  # by the load, as large groups are touchier


def usual_scales(scenario: Scenario) -> list[float]:
    load = math.fsum(traffic.peak_erlangs for traffic in scenario.traffic.values())
    step = next(step for most, step in _STEPS_OF_SCALE.items() if load <= most)
    return [round(1 + step * steps, 2) for steps in range(-2, 3)]


def deciding_groups(scenario: Scenario) -> list[str]:
    """Those at which calls wait, or at which their routes end."""
    found: set[str] = set()
    for traffic in scenario.traffic.values():
        found.update(scenario.queues_on(traffic)[:1] or traffic.route[-1].links)
    return [name for name in scenario.groups if name in found]


def _subjects(scenario: Scenario, groups: Sequence[str]) -> dict[str, list[str]]:
    """The traffics to judge together, by the groups that they use: a large group must not hide a small one's errors.

    The name is "" if they are all the traffics.
    """
    loaded = {name: traffic for name, traffic in scenario.traffic.items() if traffic.erlangs}
    sharing: dict[tuple[str, ...], list[str]] = {}
    for group in groups:
        if users := tuple(name for name, traffic in loaded.items() if group in traffic.groups):
            sharing.setdefault(users, []).append(group)
    return {"" if len(users) == len(loaded) else ", ".join(own): list(users) for users, own in sharing.items()}


def _measures(scenario: Scenario) -> list[str]:
    """Of the service of all calls."""
    traffics = scenario.traffic.values()
    measures = []
    if any(map(scenario.queues_on, traffics)):
        measures += ["wait"] if scenario.run.answer_within is None else ["service_level", "wait"]
    if any(traffic.retry for traffic in traffics):
        measures.append("blocking")
    return [*measures, "loss"]


def _congestion(measure: str, value: float) -> float:
    return 1 - value if measure == "service_level" else value


class _Point:
    """The scenario at one load."""

    def __init__(self, scenario: Scenario, groups: Sequence[str]) -> None:
        self.scenario = scenario
        self.groups = groups
        self.measures = _measures(scenario)
        self.subjects = _subjects(scenario, groups)
        self.theory = cache(self._theory)
        self.warnings: list[str] = []

    def _by_subject(self, table: pd.DataFrame, values: list[str]) -> pd.DataFrame:
        """The figures of each subject. Those of several traffics are a mean over their calls."""
        table = rows_where(table, measure=self.measures)
        keys = [key for key in ("method", "measure") if key in table]
        parts = [rows_where(table, scope="system").assign(group="")[: None if "" in self.subjects else 0]]
        for subject, names in self.subjects.items():
            if not subject:
                continue
            rows = rows_where(table, scope="traffic", name=names)
            rates = {
                name: self.scenario.traffic[name].erlangs / self.scenario.traffic[name].mean_holding for name in names
            }
            weighted = rows[values].mul(rows.name.map(rates) / sum(rates.values()), axis="index")
            for _, own in rows.groupby(keys, sort=False):
                if len(own) == len(names):
                    least_sure = own[own.kind != EXACT] if "kind" in own and (own.kind != EXACT).any() else own
                    parts.append(least_sure[:1].assign(group=subject, **weighted.loc[own.index].sum(skipna=False)))
        return pd.concat(parts, ignore_index=True)

    def _theory(self, more: int, slow: str | None) -> pd.DataFrame:
        """By the quick methods, and by one slow one, with so many trunks more."""
        methods = [method for method in METHODS if method not in _SLOW or method == slow]
        table = predict(resized(self.scenario, self.groups, more), methods=methods)
        return self._by_subject(table, ["predicted"])

    def predictions(self, methods: Collection[str]) -> pd.DataFrame:
        tables = [self.theory(0, None), *(rows_where(self.theory(0, slow), method=slow) for slow in sorted(_SLOW))]
        table = pd.concat(tables).drop_duplicates(["method", "group", "measure"])
        table = table[~table.kind.isin(BOUNDS)]  # a bound makes no claim to be near
        is_wanted = table.method.isin(methods) | (table.kind == EXACT)
        return table[is_wanted].sort_values("method", key=lambda names: names.map(list(METHODS).index), kind="stable")

    def trunk_error(self, method: str, group: str, measure: str, truth: float) -> float:
        def predicted(more: int) -> float:
            try:
                rows = rows_where(
                    self.theory(more, method if method in _SLOW else None), method=method, group=group, measure=measure
                )
            except ScenarioError:  # there is no steady state, or no such group
                return math.nan
            return _congestion(measure, rows.predicted.iloc[0]) if len(rows) else math.nan

        smallest = min(self.scenario.groups[name].trunks for name in self.groups)
        return error_in_trunks(predicted, _congestion(measure, truth), stride=max(round(smallest**0.5 / 8), 1))

    def simulated(self, wanted_figures: set[_Figure], effort: float, runner: Runner) -> dict[_Figure, Truth]:
        """The run grows until the congestion is known finely, or until the budget is spent."""
        scenario = with_run(self.scenario, calls=round(FIRST_RUN * min(effort, 1)))
        while True:
            result = runner.run(make_plan(scenario))
            rows = self._by_subject(result.estimates, ["value", "low", "high"]).query("high > 0")
            truths = {(row.group, row.measure): Truth(row.value, row.low, row.high) for row in rows.itertuples()}
            truths = {figure: truth for figure, truth in truths.items() if figure in wanted_figures}
            self.warnings = [line for line in result.warnings if FEW_LOSSES not in line]
            widths = [
                (high - low) / 2 / (_congestion(m, value) or 1e-300) for (_, m), (value, low, high) in truths.items()
            ]
            wanted = min(max(widths, default=0) / FINE, 1e3) ** 2
            factor = min(1.3 * wanted, BUDGET * effort / (result.calls + _SET_UP * result.replications))
            if not wanted > 1 or factor < 1.2 or not (longer := lengthened(result, factor)):
                return truths
            scenario = longer


def _rows(point: _Point, methods: Collection[str], effort: float, runner: Runner) -> Iterator[dict[str, Any]]:
    predictions = point.predictions(methods)
    exact = rows_where(predictions, kind=EXACT).drop_duplicates(["group", "measure"])
    truths = {(row.group, row.measure): Truth(*[row.predicted] * 3) for row in exact.itertuples()}
    sources = {(row.group, row.measure): row.method for row in exact.itertuples()}
    if unknown := set(zip(predictions.group, predictions.measure, strict=True)) - set(truths):
        truths |= point.simulated(unknown, effort, runner)
    scenario = point.scenario
    for row in rows_where(predictions, method=list(methods)).itertuples():
        truth = truths.get((row.group, row.measure))
        if not truth or not truth.high:  # it cannot happen
            continue
        understated = _congestion(row.measure, row.predicted) < _congestion(row.measure, truth.value) * (1 - SAME)
        yield {
            "method": row.method,
            "family": row.measure.replace("_", " "),
            "trunks": sum(scenario.groups[name].trunks for name in point.groups),
            "load": math.fsum(traffic.erlangs for traffic in scenario.traffic.values()),
            **dict.fromkeys(("peakedness", "parcels", "stages", "interval"), math.nan),
            "group": row.group,
            "measure": row.measure,
            "kind": row.kind,
            "predicted": row.predicted,
            "truth": truth.value,
            "low": truth.low,
            "high": truth.high,
            "source": sources.get((row.group, row.measure), "simulation"),
            "error": row.predicted / truth.value - 1 if truth.value else math.nan,
            "trunk_error": 0.0
            if row.kind == EXACT
            else point.trunk_error(row.method, row.group, row.measure, truth.value),
            "safe": not understated,
            "resolved": truth.resolves(row.predicted),
            "scenario": scenario.to_dict(),
        }


def try_load(
    scenario: Scenario,
    scale: float,
    groups: Sequence[str],
    methods: Collection[str],
    effort: float,
    workers: int | None,
) -> dict[str, Any]:
    """The rows and the warnings at one load. It is one task for a worker."""
    try:
        point = _Point(load_with(scenario, {"scale": scale}), groups)
        rows = list(_rows(point, methods, effort, Runner("fast", workers)))
    except NoSteadyState:
        return {"rows": [], "warnings": [f"At {scale:g} times the load there is no steady state."]}
    return {
        "rows": [{"method": row["method"], "case": f"scale-{scale:g}", "scale": scale} | row for row in rows],
        "warnings": [f"At {scale:g} times the load: {line}" for line in point.warnings],
    }
