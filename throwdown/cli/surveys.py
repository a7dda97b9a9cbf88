"""The commands of many runs: sweep and validate."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from . import options, terminal
from .options import text_option

Out = Annotated[
    Path | None, text_option("--out", metavar="DIR", help="Save each part as it ends, and go on from there.")
]
_MOST_WARNINGS = 10
_VARY = "A key and its values: groups.final.trunks=60..70, traffic.*.load=10,20, or scale=0.8..1.2:0.1 for all loads."


def sweep(
    context: typer.Context,
    scenario: options.ScenarioName,
    vary: Annotated[list[str], text_option("--vary", metavar="KEY=VALUES", help=_VARY)],
    settings: options.Settings = None,
    calls: options.Calls = None,
    seed: options.Seed = None,
    engine: options.Engine = "auto",
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    states: options.States = None,
    out: Out = None,
    report: options.Report = None,
    everything: Annotated[bool, typer.Option("--all", help="Show the service of each traffic too.")] = False,
    as_json: options.Json = False,
) -> None:
    """Run a scenario over a grid of values."""
    loaded = options.scenario_from(scenario, settings)

    from throwdown.analysis.experiments import sweeps
    from throwdown.analysis.experiments.checkpoints import work_files
    from throwdown.analysis.experiments.cluster import dask_executor
    from throwdown.analysis.reports import sweep as sweep_report
    from throwdown.analysis.reports.pages import write_page
    from throwdown.simulator.basics.ranges import split_setting
    from throwdown.simulator.model.writer import to_toml

    keys = dict(split_setting(text, "--vary", "groups.final.trunks=60..70") for text in vary)
    if len(keys) < len(vary):
        raise loaded.error("--vary", "names a key twice; list all its values in one")
    options.check_outputs(report, beside=work_files(out, "sweep"), inputs=sweeps.input_files(loaded, keys))
    limit = options.states_from(states)
    with dask_executor(scheduler) as executor, terminal.progress("Sweeping") as progress:
        table = sweeps.sweep(
            loaded,
            keys,
            calls=calls,
            seed=seed,
            engine=engine,
            workers=workers,
            executor=executor,
            states=limit,
            out=out,
            progress=progress,
        )
    warnings = table.attrs["warnings"]
    figures = sweep_report.figures_to_show(loaded, table, everything)
    if as_json:
        terminal.print_json({"rows": table, "warnings": warnings})
    else:
        terminal.say(loaded.title or loaded.source, "bold")
        for key in figures:
            terminal.show(sweep_report.sweep_sheet(table, key))
    terminal.tell(warnings[:_MOST_WARNINGS], "Warning: ")
    if len(warnings) > _MOST_WARNINGS:
        terminal.tell([f"and {len(warnings) - _MOST_WARNINGS} more, which --json lists."], "Warning: ")
    if report:
        finding, section = sweep_report.sweep_section(table, figures)
        write_page(report, loaded.title or loaded.source, finding, [section], context.obj, to_toml(loaded))


def validate(
    context: typer.Context,
    methods: Annotated[
        list[str] | None,
        typer.Argument(metavar="[METHOD]...", help="Such as hayward. [default: all]", show_default=False),
    ] = None,
    effort: Annotated[float, typer.Option(metavar="N", help="Let each simulation run N times as long.")] = 1,
    show: Annotated[
        str | None, text_option("--show", metavar="CASE", help="Print one case as a scenario file.")
    ] = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    out: Out = None,
    report: options.Report = None,
    everything: Annotated[bool, typer.Option("--all", help="Show every case.")] = False,
    as_json: options.Json = False,
) -> None:
    """Measure where each approximation can be trusted."""
    from throwdown.analysis.experiments.atlas import validation
    from throwdown.analysis.experiments.checkpoints import work_files
    from throwdown.analysis.experiments.cluster import dask_executor
    from throwdown.analysis.reports import validation as shown
    from throwdown.analysis.reports.pages import write_page
    from throwdown.simulator.workers import process_pool, worker_count

    if show:
        sys.stdout.write(validation.case_text(show))
        return
    options.check_outputs(report, beside=work_files(out, "validate"))
    # Much of a case is Python, which threads cannot share out.
    count = worker_count(workers)
    is_local = scheduler is None and count > 1
    pool = process_pool(count) if is_local else dask_executor(scheduler)
    with pool as executor, terminal.progress("Validating") as progress:
        table = validation.validate(
            *methods or (),
            effort=effort,
            seed=1 if seed is None else seed,
            workers=workers,
            executor=executor,
            out=out,
            progress=progress,
        )
    if as_json:
        terminal.print_json({"rows": table, "summary": validation.summarise(table)})
    else:
        terminal.say(shown.finding(table), "bold")
        if everything:
            terminal.show(shown.cases_sheet(table))
        terminal.show(shown.summary_sheet(table))
    if report:
        write_page(report, "Which formula can I trust?", shown.finding(table), shown.sections(table), context.obj)
