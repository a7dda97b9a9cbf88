"""Calculate: trunks or agents from a load and a target, and the same calls simulated."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

import throwdown
from throwdown.analysis.formulas.calculator import calculation
from throwdown.analysis.formulas.calculator.answers import Given, flag
from throwdown.analysis.planning import checking
from throwdown.analysis.planning.sizing.trials import MEETS, MISSES
from throwdown.analysis.reports import calculated
from throwdown.analysis.reports.account import Account
from throwdown.analysis.reports.calculator import calculation_sheet
from throwdown.simulator.basics.errors import ScenarioError, quoted
from throwdown.simulator.basics.options import parsed_option
from throwdown.simulator.basics.slips import is_daily_rate, odd_seconds
from throwdown.simulator.basics.text import counted
from throwdown.simulator.basics.units import parse_duration, parse_share, parse_whole
from throwdown.simulator.model.checking import check as checked
from throwdown.simulator.model.document import Document

from . import runs, views
from .form import Form, command_of, with_unit
from .views import Chart, Series, View

_UNITS = ("", "ccs", "calls/h", "calls/30min", "calls/15min", "calls/d", "min/h", "min/d")
_FILE = "check.toml"


def _question(form: Form) -> tuple[str, dict[str, str]]:
    """The formula, and its options."""
    options = {"load": with_unit(form.needed("load"), form.choice("unit", _UNITS)), "holding": form.needed("holding")}
    options |= form.given("users", *(["busy_hour_share"] if is_daily_rate(options["load"]) else []))
    if form.choice("kind", ("trunks", "agents")) == "trunks":
        formula = "erlang-b"
        options |= {"blocking": form.needed("blocking"), **form.given("module")}
    else:
        target = form.choice("target", ("service_level", "wait", "abandoned"))
        options[target] = form.needed(target)
        if target == "service_level":
            options["answer_within"] = form.needed("answer_within")
        if target == "abandoned" and not form.text("patience"):
            raise ScenarioError("--patience: is needed for this target; give it, or choose another target")
        options |= form.given("patience", "shrinkage", "max_occupancy")
        formula = "erlang-a" if "patience" in options else "erlang-c"
    for name, text in options.items():
        if "," in text or ".." in text:  # on the command line these make a list
            why = "write one value, with a point for decimals and no thousands separator"
            raise ScenarioError(f"{flag(name)}: {quoted(text)} is unclear; {why}")
    return formula, options


def _curve(answer: Given, rows: list[Given]) -> Chart:
    measure, noun = answer["grade"], calculated.noun_of(answer)
    sizes, values = [row["trunks"] for row in rows], [row[measure] for row in rows]
    marked = [value if size == answer["trunks"] else None for size, value in zip(sizes, values, strict=True)]
    series = [
        Series("by the formula", "line", values),
        Series("the answer", "answer", marked),
        Series("target", "target", answer["target"]),
    ]
    is_steep = measure == "blocking" and min(values) > 0
    return Chart(f"With fewer or more {noun}s", f"{noun}s", sizes, measure, series, log="y" if is_steep else "")


def calculate(form: Form) -> Iterator[View]:
    formula, options = _question(form)
    found = calculation.calculate(formula, options)
    (answer,) = found.rows
    rows = calculation.curve(formula, options, answer)
    command = command_of(["calc", formula], options)
    warnings = found.warnings
    if options["load"] == form.text("load") and not options["load"].replace(" ", "").endswith(form.text("unit")):
        warnings = ["--load has a unit of its own, so --unit is not used.", *warnings]
    yield View(
        finding=calculated.finding(formula, answer),
        warnings=warnings,
        notes=found.understood,
        charts=[_curve(answer, rows)],
        sheets=[replace(calculation_sheet(formula, found), title="", note="")],
        command=command,
        downloads=[
            views.report("calculation", calculated.report, formula, found, rows, command),
            views.table("calculation", pd.DataFrame(rows)),
        ],
    )


def _duration(form: Form, name: str) -> float:
    if not (seconds := parsed_option(flag(name), form.needed(name), parse_duration)):
        raise ScenarioError(f"{flag(name)}: must be longer than 0 s")
    return seconds


def _callers(form: Form, answer: Given) -> dict[str, Any]:
    again = parsed_option("--again", form.text("again") or 0, parse_share)
    patience = answer.get("patience")
    if "delayed" in answer and not patience and form.text("hang_up_after"):
        patience = _duration(form, "hang_up_after")
    return {"again": again, "after": _duration(form, "retry_after") if again else 0.0, "patience": patience}


def _doubts(form: Form, answer: Given) -> list[str]:
    bare = {name: float(text) for name in ("hang_up_after", "retry_after") if (text := form.text(name)).isdecimal()}
    doubts = [doubt for name, seconds in bare.items() if (doubt := odd_seconds(flag(name), seconds))]
    if "max_occupancy" in answer:
        doubts.append("--max-occupancy plays no part in this check, so this many agents may be busier than it allows.")
    return doubts


def check(form: Form) -> Iterator[View]:
    """The run, and then the size that is needed if that misses the target."""
    (answer,) = calculation.calculate(*_question(form)).rows
    trunks = parsed_option("--trunks", form.text("trunks") or answer["trunks"], parse_whole)
    callers = _callers(form, answer)
    scenario = checked(Document(checking.scenario_of(answer, trunks, **callers), _FILE))
    result = throwdown.simulate(scenario, progress=form.begin("Simulating"))
    predictions = throwdown.predict(result.scenario)
    view = runs.of_run(Account(result, predictions), predictions, scenario, command_of(["run", _FILE], {}))
    target = checking.target_of(answer)
    verdict = checking.verdict(result, target)
    said = {MEETS: "is met", MISSES: "is missed"}.get(verdict, "is too close to call")
    size = counted(trunks, calculated.noun_of(answer))
    doubts = _doubts(form, answer)
    yield replace(
        view,
        finding=[f"With {size}, the target {said} ({target}).", *view.finding],
        warnings=[*doubts, *view.warnings],
        downloads=[*view.downloads, runs.scenario_file(scenario, _FILE)],
        details={"needs": _FILE},
    )
    if verdict == MISSES and not (target.measure == "abandoned" and callers["again"]):
        measure = "loss" if target.measure == "abandoned" else target.measure  # only those who hang up are lost
        options: dict[str, Any] = {measure: f"{target.level:.12g}"}
        found = throwdown.size(scenario, progress=form.begin("Finding how many it takes"), **options)
        view = runs.of_sizing(scenario, found, command_of(["size", _FILE], options))
        (needed,) = found.trunks.values()
        finding = [f"With these callers, it takes {counted(needed, calculated.noun_of(answer))} to meet the target."]
        sheets = [replace(sheet, title="") for sheet in view.sheets]
        warnings = [*doubts, *view.warnings]
        yield replace(view, finding=finding, warnings=warnings, sheets=sheets, details={"is_sizing": True})
