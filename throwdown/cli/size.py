"""The `size` command."""

from pathlib import Path
from typing import Annotated

import typer

from . import options, terminal
from .options import Text, text_option


def size(
    context: typer.Context,
    scenario: options.ScenarioName,
    group: Annotated[
        list[str] | None, text_option("--group", metavar="NAME", help="A group to size. [default: all that suit]")
    ] = None,
    loss: Annotated[Text, text_option("--loss", metavar="P", help="Most calls never carried, as 0.01 or 1%.")] = None,
    blocking: Annotated[Text, text_option("--blocking", metavar="P", help="Most attempts turned away.")] = None,
    service_level: Annotated[
        Text, text_option("--service-level", metavar="P", help="Fewest calls answered in time, as 80/20.")
    ] = None,
    wait: Annotated[Text, text_option("--wait", metavar="T", help="Longest mean wait, as 15s or T-15.")] = None,
    last_trunk: Annotated[
        Text, text_option("--last-trunk", metavar="ERLANGS", help="Least load on a high-usage group's last trunk.")
    ] = None,
    least_cost: Annotated[
        bool, typer.Option("--least-cost", help="Find the cheapest design, by each group's cost and cost_per_erlang.")
    ] = False,
    every_step: Annotated[
        bool, typer.Option("--every-step", help="Hold each step of a profile to the target.")
    ] = False,
    write: Annotated[Path | None, text_option("--write", metavar="FILE.toml", help="Save the sized scenario.")] = None,
    settings: options.Settings = None,
    calls: Annotated[Text, text_option("--calls", metavar="N", help="Calls in the first runs. [default: 1e6]")] = None,
    budget: Annotated[
        Text, text_option("--budget", metavar="N", help="Calls in the longest run. [default: 2e8]")
    ] = None,
    seed: options.Seed = None,
    engine: options.Engine = "auto",
    workers: options.Workers = None,
    report: options.Report = None,
    everything: options.All = False,
    as_json: options.Json = False,
) -> None:
    """Find the fewest trunks, or the cheapest, that meet a target."""
    loaded = options.scenario_from(scenario, settings)

    from throwdown.analysis.planning.sizing import hierarchy
    from throwdown.analysis.reports import sizing as outputs
    from throwdown.simulator.basics.files import write_files
    from throwdown.simulator.model.writer import to_toml

    options.check_outputs(report, write, inputs=loaded.input_files)
    with terminal.progress("Sizing") as progress:
        sizing = hierarchy.size(
            loaded,
            group,
            loss=loss,
            blocking=blocking,
            service_level=service_level,
            wait=wait,
            last_trunk=last_trunk,
            every_step=every_step,
            calls=calls,
            budget=budget or hierarchy.BUDGET,
            seed=seed,
            engine=engine,
            workers=workers,
            progress=progress,
            least_cost=least_cost,
        )
    if as_json:
        terminal.print_json(sizing.to_dict())
    else:
        terminal.say(loaded.title or loaded.source, "bold")
        if sizing.cost is not None:
            terminal.say(outputs.finding(sizing))
        terminal.show(*outputs.sheets(loaded, sizing, everything))
    terminal.tell(sizing.warnings, "Warning: ")
    if write:
        write_files({write: to_toml(sizing.scenario, write.absolute().parent)})
        terminal.tell([f"Saved {write}"])
    if report:
        write_files({report: outputs.report(loaded, sizing, context.obj)})
