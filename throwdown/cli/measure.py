"""The `measure` command."""

from pathlib import Path
from typing import Annotated

import typer

from . import options, terminal
from .options import Text, text_option


def measure(
    context: typer.Context,
    files: Annotated[
        list[str], typer.Argument(metavar="FILE...", help="Call records: CSV, TSV or xlsx, gzipped or not.")
    ],
    trunk: options.Trunk = None,
    start: Annotated[Text, text_option("--start", "--time", metavar="COLUMN", help="When a call starts.")] = None,
    date: options.Date = None,
    duration: Annotated[Text, text_option("--duration", metavar="COLUMN", help="How long it holds a trunk.")] = None,
    duration_unit: options.DurationUnit = None,
    end: Annotated[Text, text_option("--end", metavar="COLUMN", help="Or when it ends.")] = None,
    where: options.Where = None,
    by: Annotated[Text, text_option("--by", metavar="COLUMN", help="Measure each value of a column too.")] = None,
    date_order: options.DateOrder = None,
    timezone: options.Timezone = None,
    file_timezone: options.FileTimezone = None,
    loss: Annotated[str, typer.Option("--loss", metavar="P", help="The target to find trunks for.")] = "1%",
    trunks: Annotated[
        Text,
        text_option(
            "--trunks", "--agents", metavar="N", help="How many carried these calls, to estimate the load offered."
        ),
    ] = None,
    write: Annotated[
        Path | None, text_option("--write", metavar="FILE.toml", help="Save a scenario of this traffic.")
    ] = None,
    report: options.Report = None,
    as_json: options.Json = False,
) -> None:
    """Measure call records: load, busy hour and trunks.

    The files of most switches need no options. It lists the trunks that it finds, and --trunk measures one.
    """
    from throwdown.analysis.planning.measuring import measurement
    from throwdown.analysis.reports import measurement as outputs
    from throwdown.analysis.reports.measured_scenario import scenario_text
    from throwdown.simulator.basics.files import files_of, write_files
    from throwdown.simulator.basics.options import filters_from

    filters = filters_from(where)
    options.check_outputs(report, write, inputs=files_of(files, Path.cwd()))
    found = measurement.measure(
        files,
        start=start,
        date=date,
        duration=duration,
        end=end,
        where=filters,
        by=by,
        date_order=date_order,
        timezone=timezone,
        file_timezone=file_timezone,
        duration_unit=duration_unit,
        trunk=trunk,
        loss=loss,
        trunks=trunks,
    )
    terminal.tell(found.notes)
    if as_json:
        terminal.print_json(found.to_dict())
    else:
        terminal.say(outputs.finding(found), "bold")
        terminal.show(*outputs.sheets(found))
    terminal.tell(found.warnings, "Warning: ")
    if write:
        write_files({write: scenario_text(found)})
        terminal.tell([f"Saved {write}"])
    if report:
        write_files({report: outputs.report(found, context.obj)})
