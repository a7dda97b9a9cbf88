"""Staff: a plan for a forecast, and what a change to its intervals does."""

import contextlib
import math
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

import throwdown
from throwdown.analysis.planning.staffing.outcome import Staffing
from throwdown.analysis.reports import staffing
from throwdown.simulator.basics.errors import ScenarioError
from throwdown.simulator.basics.frames import to_csv
from throwdown.simulator.basics.options import filters_from, parsed_option
from throwdown.simulator.basics.ranges import parse_value
from throwdown.simulator.basics.slips import odd_seconds
from throwdown.simulator.basics.units import parse_duration, parse_number, parse_whole

from . import views
from .form import Form, command_of
from .measuring import READING
from .views import Chart, Download, Series, View

_CHANGED = "changed.csv"
_COLUMNS: dict[str, Callable[[object], float]] = {
    "calls": parse_number,
    "aht (s)": parse_duration,
    "agents": parse_whole,
}
_TICKS = 5


def _goal(form: Form) -> dict[str, Any]:
    target = {"service_level": form.needed("service_level"), "answer_within": form.needed("answer_within")}
    return target | form.given("patience", "abandoned", "max_occupancy", "shrinkage", "variation", "service_level_of")


def _charts(plan: Staffing) -> list[Chart]:
    steps = plan.steps
    places, labels = list(range(len(steps))), list(steps.start)
    ticks = {place: labels[place] for place in places[:: math.ceil(len(places) / _TICKS)]}
    agents = [Series("this plan", "steps", steps.agents), Series("Erlang C", "steps", steps.erlang_c)]
    levels = [
        Series("this plan", "steps", steps.service_level, steps.low, steps.high),
        Series("Erlang C's plan", "steps", steps.erlang_c_service_level),
        Series("target", "target", plan.goal.service_level),
    ]
    return [
        Chart("Agents on the telephones", "", places, "agents", agents, labels, ticks),
        Chart("The service level that each plan gives, simulated", "", places, "service_level", levels, labels, ticks),
    ]


def _as_text(value: float) -> str:
    """A fraction has six places, so that no reader takes its point for a thousands separator."""
    if math.isnan(value):
        return ""
    return f"{value:.0f}" if value % 1 == 0 else f"{value:.6f}"


def _short(value: float) -> str:
    return _as_text(value).rstrip("0").rstrip(".") if value % 1 else _as_text(value)


def _view(plan: Staffing, command: str) -> View:
    sheet = staffing.sheet(plan, everything=True)
    given = plan.steps[["start", "calls", "holding", "agents"]].itertuples(index=False)
    return View(
        finding=staffing.finding(plan).splitlines(),
        warnings=plan.warnings,
        notes=plan.notes,
        charts=_charts(plan),
        command=command,
        downloads=[
            views.report("plan", staffing.report, plan, command),
            Download("Table", "plan.csv", partial(staffing.table_file, plan, Path("plan.csv"))),
            Download("Table for Excel", "plan.xlsx", partial(staffing.table_file, plan, Path("plan.xlsx"))),
            Download("Scenario", "plan.toml", partial(staffing.scenario_text, plan)),
        ],
        details={
            "plan": vars(sheet),
            "intervals": [[start, *map(_short, figures)] for start, *figures in given],
            "verdicts": plan.steps.verdict,
            "step": f"{plan.forecast.step}s",
            "reading_warnings": plan.forecast.warnings,
        },
    )


def _with_its_input(view: View, label: str, name: str, content: bytes) -> View:
    downloads = [*view.downloads, Download(label, name, partial(bytes, content))]
    return replace(view, downloads=downloads, details=view.details | {"needs": name})


def staff(form: Form) -> Iterator[View]:
    if not form.files:
        raise ScenarioError("There is no forecast; drop a file, or paste its cells")
    options = _goal(form) | form.given("aht", "calls", "step", "check", *READING)
    trunk, where = form.texts("trunk"), form.texts("where")
    progress = form.begin("Staffing")
    plan = throwdown.staff(form.files, trunk=trunk or None, where=filters_from(where), progress=progress, **options)
    view = _view(plan, command_of(["staff", *form.files], {**options, "trunk": trunk, "where": where}))
    if form.text("cells"):  # they were pasted, so the user has no such file
        view = _with_its_input(view, "Pasted cells", form.files[0], Path(form.files[0]).read_bytes())
    yield view


def _changed_forecast(form: Form) -> str:
    """The intervals as they now stand in the page, as CSV. An error names its cell by the column and the row."""
    rows = []
    for number, (start, *texts) in enumerate(form.rows("intervals", 1 + len(_COLUMNS))):
        row = {"start": start}
        for place, ((column, parse), text) in enumerate(zip(_COLUMNS.items(), texts, strict=True), 1):
            is_idle = column == "aht (s)" and row["calls"] == "0" and not text.strip()
            row[column] = "" if is_idle else _as_text(parsed_option(f"--cell-{number}-{place}", text, parse))
        rows.append(row)
    return to_csv(pd.DataFrame(rows))


def _odd_cells(form: Form) -> list[str]:
    rows = form.rows("intervals", 1 + len(_COLUMNS))
    doubts = (odd_seconds(f"The handle time at {start}", parse_value(text)) for start, _, text, _ in rows)
    return [*filter(None, doubts)][:3]


def restaff(form: Form) -> Iterator[View]:
    """Judge the agents as they were changed, or plan afresh for the calls as they were changed."""
    forecast = _changed_forecast(form).encode()
    options: dict[str, Any] = _goal(form) | {"step": form.needed("interval"), "duration_unit": "s"}
    if not form.text("afresh"):
        options["check"] = "agents"
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path(_CHANGED).write_bytes(forecast)
        plan = throwdown.staff(_CHANGED, progress=form.begin("Simulating the change"), **options)
    view = replace(_view(plan, command_of(["staff", _CHANGED], options)), warnings=[*_odd_cells(form), *plan.warnings])
    yield _with_its_input(view, "Changed forecast", _CHANGED, forecast)
