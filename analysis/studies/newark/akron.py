"""The Newark-Akron retrials: Figs. 5 and 7."""

from typing import Any, NamedTuple

import pandas as pd

from throwdown.simulator.model.loading import load_with

from ... import formulas as f
from .. import wrong_models as wrong
from ..paper import CHART, CHART_READING, Tolerance
from ..study import Study, Workings
from ..working import Estimate, estimate_of

_HOLDING = 150  # seconds
_OPERATORS = {"after": "constant 30 s"}
_SUBSCRIBERS = {"after": "exponential 250 s"}
_OTHER_RULES: dict[str, dict[str, Any]] = {
    "exponential 30 s": {"after": "exponential 30 s"},
    "operators' schedule": {"schedule": [30, 60, 300, 600]},
}
_LOADS = {6: [2.0, 2.5, 3.0, 3.5, 4.0, 4.5], 16: [8.0, 9.0, 10.0, 11.0, 12.0, 13.0]}  # by the number of trunks


class NewarkAkron(NamedTuple):
    """Each table gives the share of attempts turned away at each load: simulated, and by each formula."""

    operators: pd.DataFrame  # on 16 trunks
    subscribers: dict[int, pd.DataFrame]  # by the number of trunks


def _simulated(study: Study, trunks: int, erlangs: float, rule: dict[str, Any]) -> Estimate:
    changes = {"groups.akron.trunks": trunks, "traffic.akron.load": erlangs, "traffic.akron.retry": rule}
    return estimate_of(study.simulate(load_with("newark-akron", changes), 1e6), "traffic", "akron", "blocking")


def _curve(study: Study, trunks: int, rule: dict[str, Any]) -> pd.DataFrame:
    return pd.DataFrame([{"load": a, **_simulated(study, trunks, a, rule)._asdict()} for a in _LOADS[trunks]])


def _operators(study: Study) -> pd.DataFrame:
    table = _curve(study, 16, _OPERATORS)
    loads = _LOADS[16]
    for name, rule in _OTHER_RULES.items():
        table[f"simulated, {name}"] = [_simulated(study, 16, a, rule).value for a in loads]
    table["W, 250 s"] = f.w_formula(loads, 16, _HOLDING / 250)
    table["W, 30 s"] = f.w_formula(loads, 16, _HOLDING / 30)
    table["Kosten's bound, 30 s"] = f.kosten_bound(loads, 16, 30 / _HOLDING)
    table["all busy, eq. 1"] = f.random_resubmission(loads, 16)
    return table


def _subscribers(study: Study, trunks: int) -> pd.DataFrame:
    table = _curve(study, trunks, _SUBSCRIBERS)
    loads = _LOADS[trunks]
    table["(1) Erlang B"] = f.erlang_b(loads, trunks)
    table["(2) random resubmission"] = f.random_resubmission(loads, trunks)
    table["(3) W, 250 s"] = f.w_formula(loads, trunks, _HOLDING / 250)
    table["(4) W, 30 s"] = f.w_formula(loads, trunks, _HOLDING / 30)
    table["Kosten's bound, 250 s"] = f.kosten_bound(loads, trunks, 250 / _HOLDING)
    table["Poisson"] = f.poisson_summation(loads, trunks)
    return table


def _the_one_point(study: Workings) -> None:
    by_formula = study.formulas.w_formula(4.15, 6, _HOLDING / 250)
    study.figure("W for 4.15 erlangs on 6 trunks, returning after 250 s", by_formula, CHART_READING)


def newark_akron(study: Study) -> NewarkAkron:
    models = wrong.NO_QUICK_RETURN, wrong.ONE_TOO_MANY
    study.work(_the_one_point, *models)
    value, low, high = _simulated(study, 6, 4.15, _SUBSCRIBERS)
    tolerance = Tolerance("chart reading and sampling spread", 0.5, CHART, (high - low) / 3)
    study.figure("the same, simulated", value, tolerance)
    for model in models:
        study.guess(model, "the same, simulated", model.w_formula(4.15, 6, _HOLDING / 250))
    return NewarkAkron(_operators(study), {trunks: _subscribers(study, trunks) for trunks in _LOADS})
