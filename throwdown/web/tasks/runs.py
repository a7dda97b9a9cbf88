"""Views of a run and of a sizing, which more than one task shows."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import pandas as pd

from throwdown.analysis.planning.sizing.outcome import Sizing
from throwdown.analysis.reports import run, sizing
from throwdown.analysis.reports.account import Account
from throwdown.analysis.reports.focus import Figure
from throwdown.analysis.reports.summary import Summary
from throwdown.analysis.theory.catalogue import METHODS
from throwdown.simulator.basics.frames import rows_where
from throwdown.simulator.model.scenario import Scenario
from throwdown.simulator.model.writer import to_toml
from throwdown.simulator.results.result import Result

from . import views
from .views import Chart, Download, Series, View


def scenario_file(scenario: Scenario, name: str) -> Download:
    return Download("Scenario", name, partial(to_toml, scenario))


def settling(key: Figure, results: Sequence[Result], summary: Summary | None) -> Chart:
    """One figure and its interval in each of these runs, beside the theory."""
    rows = pd.concat(rows_where(result.estimates, **key._asdict()) for result in results)
    series = [Series("simulated, with its 95 % interval", "line", rows.value, rows.low, rows.high)]
    for row in summary.rivals(key) if summary else ():
        series.append(Series(METHODS[row.method].title.removeprefix("the "), "level", row.predicted))
    title = "All calls" if key.scope == "system" else f"The final route, {key.name}"
    return Chart(title, "calls simulated", [max(own.calls, 1) for own in results], key.measure, series, log="x")


def of_run(account: Account, predictions: pd.DataFrame, scenario: Scenario, command: str) -> View:
    result, summary = account.result, account.summary
    return View(
        finding=account.finding(),
        warnings=account.warnings,
        notes=[f"{result.describe()}.", *result.notes, *summary.missing_formulas()],
        sheets=[*summary.sheets(everything=False), summary.day()],
        command=command,
        downloads=[
            views.report("run", run.report, result, predictions, scenario, command),
            views.table("estimates", result.estimates),
            views.table("comparison", account.comparison, "Table, beside theory"),
        ],
    )


def of_sizing(before: Scenario, found: Sizing, command: str, as_written: Scenario | None = None) -> View:
    """`as_written` is the sized scenario as the user should have it, if that differs."""
    saved = as_written or found.scenario
    return View(
        finding=[sizing.finding(found)],
        warnings=found.warnings,
        sheets=sizing.sheets(before, found),
        command=command,
        downloads=[
            views.report("sizing", sizing.report, before, replace(found, scenario=saved), command),
            views.table("sizing", found.evidence),
            scenario_file(saved, "sized.toml"),
        ],
        details={"trunks": list(found.trunks.items())},
    )
