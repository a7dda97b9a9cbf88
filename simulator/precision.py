"""Running longer, until the losses are known as well as was asked."""

import math
from collections.abc import Callable
from dataclasses import replace

from .basics import limits
from .basics.errors import quoted
from .basics.frames import rows_where
from .basics.options import whole_option
from .model.loading import load_with, with_run
from .model.scenario import Scenario
from .results.result import Result
from .setup.planner import CALLS

FAST_BUDGET, SIMPY_BUDGET = 1_000_000_000, 10_000_000  # calls
_SPARE = 1.3  # on the length that should just do, as the interval's own width is uncertain
_LEAST_GROWTH, _MOST_GROWTH = 1.2, 50


def most_calls(budget: float | str | None, engine: str, log: bool) -> int:
    most = FAST_BUDGET if engine == "fast" else SIMPY_BUDGET
    if budget is not None:
        most = whole_option("budget", budget)
    return min(most, limits.LOGGED_CALLS // 2) if log else most


def run_to_precision(run: Callable[[Scenario], Result], scenario: Scenario, wanted: float, most: int) -> Result:
    """The last of longer and longer runs, with a note that the precision was reached or a warning that it was not."""
    while True:
        result = run(scenario)
        reached, what = _worst_precision(result)
        if reached <= wanted:
            note = f"Reached a precision of {100 * wanted:.3g} % ({100 * reached:.2g} % at worst)."
            return replace(result, notes=[*result.notes, note])
        affordable = most / max(result.calls, 1)
        longer = None
        if affordable >= _LEAST_GROWTH:
            longer = lengthened(result, min(_SPARE * (reached / wanted) ** 2, _MOST_GROWTH, affordable))
        if longer is None:
            known = f"is known only to {reached:.1%} of itself" if reached < math.inf else "is too rare to measure"
            warning = f"The budget of {most:,} calls ended before the precision was reached: {what} {known}. Raise it."
            return replace(result, warnings=[*result.warnings, warning])
        scenario = longer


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


def _worst_precision(result: Result) -> tuple[float, str]:
    """The widest relative half-interval of a traffic's loss, or of its blocking or delay where no call can be lost."""
    worst = (0.0, "")
    for name, rows in rows_where(result.estimates, scope="traffic").groupby("name"):
        rows = rows.set_index("measure").loc[["loss", "blocking", "delayed"]]
        possible = rows[(rows.high != 0) & rows.value.notna()]
        if possible.empty:
            continue
        row = possible.iloc[0]
        half = (row.high - row.low) / 2
        relative = half / row.value if row.value > 0 and half >= 0 else math.inf
        worst = max(worst, (relative, f"the {possible.index[0]} of {quoted(name)}"))
    return worst
