"""The commands on one scenario: run, predict, list, show and schema."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from . import options, terminal
from .options import text_option

_MORE = "--all shows every figure and method."


def run(
    context: typer.Context,
    scenario: options.ScenarioName,
    calls: options.Calls = None,
    seed: options.Seed = None,
    settings: options.Settings = None,
    precision: Annotated[
        str | None, text_option("--precision", metavar="2%", help="Run until the losses are known this well.")
    ] = None,
    budget: Annotated[
        str | None, text_option("--budget", metavar="N", help="The most calls for --precision. [default: 1e9]")
    ] = None,
    estimator: Annotated[
        str | None,
        text_option("--estimator", metavar="NAME", help="auto, plain, or rare for very small losses. [default: auto]"),
    ] = None,
    engine: options.Engine = "auto",
    workers: options.Workers = None,
    states: options.States = None,
    out: Annotated[Path | None, text_option("--out", metavar="DIR", help="Save the result as CSV and JSON.")] = None,
    log: Annotated[bool, typer.Option("--log", help="With --out, save every attempt too.")] = False,
    report: options.Report = None,
    everything: options.All = False,
    as_json: options.Json = False,
) -> None:
    """Simulate a scenario, and compare it with theory."""
    loaded = options.scenario_from(scenario, settings)

    from throwdown.analysis.reports.account import Account
    from throwdown.analysis.theory.prediction import predict
    from throwdown.simulator.basics.errors import ScenarioError
    from throwdown.simulator.basics.files import write_files
    from throwdown.simulator.results.result import save_result
    from throwdown.simulator.results.storage import check_destination, result_files
    from throwdown.simulator.simulation import simulate
    from throwdown.simulator.workers import worker_count

    limit = options.states_from(states)
    if log and not out:
        raise ScenarioError("--log: needs somewhere to go; add --out DIR")
    options.check_outputs(report, beside=result_files(out) if out else (), inputs=loaded.input_files)
    if out:
        check_destination(loaded, out)
    with terminal.progress("Simulating") as progress:
        result = simulate(
            loaded,
            calls=calls,
            seed=seed,
            precision=precision,
            budget=budget,
            estimator=estimator,
            log=log,
            engine=engine,
            workers=worker_count(workers),
            progress=progress,
        )
    predictions = predict(result.scenario, states=limit)
    account = Account(result, predictions)
    comparison, summary, warnings, notes = account.comparison, account.summary, account.warnings, account.notes
    if as_json:
        tables = {"estimates": result.estimates, "predictions": predictions, "comparison": comparison}
        steps = {"steps": result.steps} if len(result.steps) else {}
        counting = {} if loaded.run.answer_within is None else {"service_level_of": loaded.run.service_level_of}
        remarks = {"estimator": result.estimator, "warnings": warnings, "notes": notes}
        terminal.print_json({**tables, **steps, **counting, **remarks, "run": result.facts()})
    else:
        terminal.say(loaded.title or loaded.source, "bold")
        terminal.say(result.describe(), "dim")
        terminal.show(*summary.sheets(everything))
        terminal.say()
        answer, *details = account.finding()
        terminal.say(answer, "bold")
        for sentence in details:
            terminal.say(sentence)
        for note in [] if everything or states else summary.missing_formulas():
            terminal.say(note, "dim")
        hints = ["Intervals are 95 %."] if (result.estimates.low < result.estimates.high).any() else []
        if not everything:
            hints.append(_MORE)
        terminal.say(" ".join(hints), "dim")
    terminal.tell(warnings, "Warning: ")
    if everything or states:
        terminal.tell(notes)
    elif precision or result.estimator == "rare" or loaded.is_replay:
        terminal.tell(note for note in result.notes if out or not note.startswith("switch_counts"))
    if out:
        save_result(result, out, comparison=comparison, predictions=predictions)
        terminal.tell([f"Saved in {out}"])
    if report:
        from throwdown.analysis.reports import run as outputs

        write_files({report: outputs.report(result, predictions, loaded, context.obj)})


def predict(
    scenario: options.ScenarioName,
    settings: options.Settings = None,
    states: options.States = None,
    everything: options.All = False,
    as_json: options.Json = False,
) -> None:
    """Show what theory says of a scenario, without simulating."""
    loaded = options.scenario_from(scenario, settings)

    from throwdown.analysis.reports.summary import Summary
    from throwdown.analysis.theory import prediction
    from throwdown.simulator.setup.idle_keys import idle_keys

    predictions = prediction.predict(loaded, states=options.states_from(states))
    notes = predictions.attrs["notes"]
    warnings = [*idle_keys(loaded), *predictions.attrs["warnings"]]
    if as_json:
        terminal.print_json({"predictions": predictions, "notes": notes, "warnings": warnings})
    else:
        summary = Summary(loaded, predictions)
        terminal.say(loaded.title or loaded.source, "bold")
        sheets = summary.sheets(everything)
        terminal.show(*sheets)
        terminal.say()
        if not any(sheet.rows for sheet in sheets):
            terminal.say("No method applies to this scenario; `throwdown run` simulates it.")
        elif not everything:
            terminal.say(_MORE, "dim")
    terminal.tell(notes)
    terminal.tell(warnings, "Warning: ")


def list_scenarios() -> None:
    """List the bundled scenarios."""
    from throwdown.scenarios import bundled, titles

    width = max(map(len, bundled()))
    for name, title in titles().items():
        print(f"{name:<{width}}  {title}")


def show(name: Annotated[str, typer.Argument(metavar="NAME", help="A name from `throwdown list`.")]) -> None:
    """Print a bundled scenario, to start your own from; or Master.csv, some synthetic call records."""
    from throwdown.scenarios import RECORDS, bundled
    from throwdown.simulator.basics.errors import ScenarioError, suggest

    files = bundled() | {RECORDS.name: RECORDS}
    if name not in files:
        raise ScenarioError(f"{name}: no such bundled scenario; {suggest(name, files, 'scenarios')}")
    sys.stdout.write(files[name].read_text("utf-8"))


def schema() -> None:
    """Print the JSON Schema of scenario files."""
    from throwdown.simulator.model.schema import json_schema

    terminal.print_json(json_schema())
