"""The `sweep` command."""

from typing import Annotated

import typer

from . import options, terminal
from .options import text_option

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
    out: options.WorkFolder = None,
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
