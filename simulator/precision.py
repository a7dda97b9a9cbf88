"""Running longer, or testing for rare losses, until the losses are known as well as was asked."""

import math
from dataclasses import replace
from typing import NamedTuple

from .basics import limits
from .basics.errors import quoted
from .basics.frames import rows_where
from .basics.options import whole_option
from .estimators import start_findings, why_not_rare
from .model.loading import load_with, with_run
from .model.scenario import Scenario
from .rare.findings import NEGLIGIBLE
from .rare.measuring import Aim
from .results.result import Result
from .runner import Runner
from .setup.plan import Plan
from .setup.planner import CALLS, make_plan

FAST_BUDGET, SIMPY_BUDGET = 1_000_000_000, 10_000_000  # calls
PRECISION = 0.1  # of the estimator `rare`, where none is asked for
_SPARE = 1.3  # on the length that should just do, as the interval's own width is uncertain
_LEAST_GROWTH, _MOST_GROWTH = 1.2, 50
_RARE = 1e-3  # a traffic's lost calls, as a share of all calls, below which tests are quicker than a plain run


class _Known(NamedTuple):
    """How well a traffic's loss is known, or its blocking or delay where no call can be lost."""

    precision: float  # the half-interval, as a share of the value
    measure: str
    traffic: str
    value: float


def most_calls(budget: float | str | None, engine: str) -> int:
    if budget is not None:
        return whole_option("budget", budget)
    return FAST_BUDGET if engine == "fast" else SIMPY_BUDGET


def longest_run(budget: int, runner: Runner) -> int:
    return min(budget, limits.LOGGED_CALLS // 2) if runner.log else budget


def _known(result: Result) -> list[_Known]:
    known = []
    for name, rows in rows_where(result.estimates, scope="traffic").groupby("name"):
        rows = rows.set_index("measure").loc[["loss", "blocking", "delayed"]]
        is_nothing = (rows.value == 0) & (rows.high <= NEGLIGIBLE)
        possible = rows[~is_nothing & rows.value.notna()]
        if not possible.empty:
            row = possible.iloc[0]
            half = (row.high - row.low) / 2
            precision = half / row.value if row.value > 0 and half >= 0 else math.inf
            known.append(_Known(precision, possible.index[0], name, row.value))
        elif rows.value.isna().all() and result.scenario.is_steady and result.scenario.traffic[name].erlangs:
            known.append(_Known(math.inf, "loss", name, 0.0))  # its load is so small that it made no call
    return known


def _to_test(result: Result, wanted: float, most: int) -> list[str]:
    """The traffics whose losses go to the estimator `rare`."""
    scenario, known = result.scenario, _known(result)
    short = [own for own in known if own.precision > wanted]
    if scenario.run.estimator == "rare":
        return [own.traffic for own in short or known]
    if scenario.run.estimator == "plain" or result.calls < min(CALLS, most) / 2:  # too short to show what is in reach
        return []
    rate = math.fsum(traffic.rate for traffic in scenario.traffic.values())
    return [
        own.traffic
        for own in short
        if result.calls * (own.precision / wanted) ** 2 > most
        and own.value * scenario.traffic[own.traffic].rate < _RARE * rate
    ]


def run_to_precision(runner: Runner, plan: Plan, wanted: float, budget: int) -> Result:
    """The last of longer and longer runs, with a note that the precision was reached or a warning that it was not."""
    most = longest_run(budget, runner)
    findings, obstacle = start_findings(plan, runner, budget), why_not_rare(plan.scenario, runner)
    while True:
        result = runner.run(plan)
        names = [name for name in _to_test(result, wanted, most) if name not in findings.asked]
        if names and not obstacle:
            findings.add(result, names, Aim(wanted))
        result = findings.entered_in(result)
        known = _known(result)
        worst = max(known, default=_Known(0, "", "", 0))
        if worst.precision <= wanted:
            note = f"Reached a precision of {100 * wanted:.3g} % ({100 * worst.precision:.2g} % at worst)."
            if not known and result.estimator == "rare":
                note = "No loss is large enough to be measured, so each has only a bound."
            return replace(result, notes=[*result.notes, note])
        reached = max((own.precision for own in known if not findings.has_loss_of(own.traffic)), default=0)
        affordable = most / max(result.calls, 1)
        longer = None
        if reached > wanted and affordable >= _LEAST_GROWTH:
            longer = _with_more_calls(result, min(_SPARE * (reached / wanted) ** 2, _MOST_GROWTH, affordable))
        if longer is None:
            ended = budget if findings.has_loss_of(worst.traffic) else most
            warning = _out_of_budget(worst, ended)
            if obstacle and worst.traffic in names:
                warning += f' The estimator "rare" cannot take {obstacle[1]} ({obstacle[0]}).'
            elif worst.traffic in findings.asked and not findings.has_loss_of(worst.traffic):
                warning += ' It was too small for the estimator "rare" as well.'
            return replace(result, warnings=[*result.warnings, warning])
        plan = make_plan(longer, is_steered=bool(runner.steering))


def _out_of_budget(worst: _Known, budget: int) -> str:
    known = "is too rare to measure"
    if worst.precision < math.inf:
        known = f"is known only to {worst.precision:.1%} of itself"
    what = f"the {worst.measure} of {quoted(worst.traffic)}"
    return f"The budget of {budget:,} calls ended before the precision was reached: {what} {known}. Raise it."


def _with_more_calls(result: Result, factor: float) -> Scenario | None:
    """Under `variation`, `lengthened` only deals the same calls to more days, which would never use up a budget."""
    longer = lengthened(result, factor)
    if longer and longer.is_steady and longer.varies and not longer.run.duration:
        return with_run(longer, calls=math.ceil((result.scenario.run.calls or CALLS) * factor))
    return longer


def lengthened(result: Result, factor: float) -> Scenario | None:
    """The scenario of a run about `factor` times as long, if there can be one."""
    scenario = result.scenario
    if scenario.is_steady and not scenario.varies:
        if scenario.run.duration:
            return with_run(scenario, duration=scenario.run.duration * factor)
        return with_run(scenario, calls=math.ceil((scenario.run.calls or CALLS) * factor))
    if result.replications == 1 and not scenario.run.replications:  # a replay of fixed calls
        return None
    replications = min(math.ceil(result.replications * factor), limits.REPLICATIONS)
    if replications <= result.replications:
        return None
    return load_with(scenario, {("run", "replications"): replications, ("run", "calls"): None})
