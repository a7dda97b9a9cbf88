"""The `validate` command."""

import sys
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from . import options, terminal
from .options import Text, text_option

if TYPE_CHECKING:
    import pandas as pd

    from throwdown.simulator.model.scenario import Scenario

_WHAT = "Your own scenario, to try the methods on that. Methods such as hayward, to try only those. [default: all]"


def validate(
    context: typer.Context,
    methods: Annotated[
        list[str] | None, typer.Argument(metavar="[SCENARIO] [METHOD]...", help=_WHAT, show_default=False)
    ] = None,
    settings: options.Settings = None,
    scale: Annotated[
        Text, text_option("--scale", metavar="RANGE", help="Factors on its loads, as 0.8..1.2:0.1.")
    ] = None,
    group: Annotated[
        list[str] | None,
        text_option("--group", metavar="NAME", help="Count errors in this group's trunks. [default: the final ones]"),
    ] = None,
    effort: Annotated[float, typer.Option(metavar="N", help="Let each simulation run N times as long.")] = 1,
    show: Annotated[Text, text_option("--show", metavar="CASE", help="Print one case as a scenario file.")] = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    out: options.WorkFolder = None,
    report: options.Report = None,
    everything: Annotated[bool, typer.Option("--all", help="Show every case.")] = False,
    as_json: options.Json = False,
) -> None:
    """Measure where each formula can be trusted: in general, or on your own scenario."""
    from throwdown.analysis.experiments.atlas import validation
    from throwdown.analysis.experiments.checkpoints import work_files
    from throwdown.analysis.experiments.cluster import dask_executor
    from throwdown.simulator.basics.errors import ScenarioError
    from throwdown.simulator.workers import process_pool, worker_count

    if show:
        sys.stdout.write(validation.case_text(show))
        return
    named: list[Any] = list(methods or ())
    scenario = None
    if named and validation.is_scenario(named[0]):
        scenario = named[0] = options.scenario_from(named[0], settings)
    elif settings:
        raise ScenarioError("--set: is for a scenario of your own; name one first")
    options.check_outputs(report, beside=work_files(out, "validate"), inputs=scenario.input_files if scenario else ())
    pool: AbstractContextManager[Any] = dask_executor(scheduler)
    if scheduler is None and not scenario and worker_count(workers) > 1:
        pool = process_pool(worker_count(workers))  # much of a case is Python, which threads cannot share out
    if seed is None:
        seed = scenario.run.seed if scenario else 1
    with pool as executor, terminal.progress("Validating") as progress:
        table = validation.validate(
            *named,
            effort=effort,
            seed=seed,
            workers=workers,
            executor=executor,
            out=out,
            progress=progress,
            scale=scale,
            group=group,
        )
    if scenario:
        _show_own(scenario, table, everything, as_json, report, context.obj)
    else:
        _show_atlas(table, everything, as_json, report, context.obj)


def _show_atlas(table: "pd.DataFrame", everything: bool, as_json: bool, report: Path | None, command: str) -> None:
    from throwdown.analysis.experiments.atlas.validation import summarise
    from throwdown.analysis.reports import validation
    from throwdown.analysis.reports.pages import write_page

    if as_json:
        terminal.print_json({"rows": table, "summary": summarise(table)})
    else:
        terminal.say(validation.finding(table), "bold")
        if everything:
            terminal.show(validation.cases_sheet(table))
        terminal.show(validation.summary_sheet(table))
    if report:
        write_page(report, "Which formula can I trust?", validation.finding(table), validation.sections(table), command)


def _show_own(
    scenario: "Scenario", table: "pd.DataFrame", everything: bool, as_json: bool, report: Path | None, command: str
) -> None:
    from throwdown.analysis.experiments.atlas.validation import summarise
    from throwdown.analysis.reports import trust, validation
    from throwdown.analysis.reports.pages import write_page
    from throwdown.simulator.model.writer import to_toml

    title = scenario.title or scenario.source
    answer, *details = trust.finding(table)
    if as_json:
        verdicts = [
            {"method": own.method, "measure": own.measure, "verdict": own.word} for own in trust.verdicts(table)
        ]
        terminal.print_json(
            {"rows": table, "summary": summarise(table), "finding": answer, "verdicts": verdicts, **table.attrs}
        )
    else:
        terminal.say(title, "bold")
        terminal.show(*trust.sheets(table), *([validation.cases_sheet(table)] if everything else []))
        terminal.say()
        terminal.say(answer, "bold")
        for sentence in details:
            terminal.say(sentence)
        for note in table.attrs["notes"]:
            terminal.say(note, "dim")
    terminal.tell(table.attrs["warnings"], "Warning: ")
    if report:
        write_page(report, title, answer, [trust.section(table)], command, to_toml(scenario))
