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
    trunk: Annotated[
        list[str] | None,
        text_option(
            "--trunk", metavar="PATTERN", help="Count each seizure of this trunk, in or out, as 'PJSIP/carrier-*'."
        ),
    ] = None,
    start: Annotated[Text, text_option("--start", "--time", metavar="COLUMN", help="When a call starts.")] = None,
    date: Annotated[
        Text, text_option("--date", metavar="COLUMN", help="Its date, if --start has only the time.")
    ] = None,
    duration: Annotated[Text, text_option("--duration", metavar="COLUMN", help="How long it holds a trunk.")] = None,
    duration_unit: Annotated[
        Text, text_option("--duration-unit", metavar="s|ms|min|h|m:ss|h:mm", help="If the file does not show it.")
    ] = None,
    end: Annotated[Text, text_option("--end", metavar="COLUMN", help="Or when it ends.")] = None,
    where: Annotated[
        list[str] | None,
        text_option(
            "--where", metavar="COLUMN=VALUE", help="Keep only such rows, as disposition=ANSWERED; != drops them."
        ),
    ] = None,
    by: Annotated[Text, text_option("--by", metavar="COLUMN", help="Measure each value of a column too.")] = None,
    date_order: Annotated[
        Text, text_option("--date-order", metavar="dmy|mdy|ymd", help="For dates such as 01/02/2026.")
    ] = None,
    timezone: Annotated[
        Text, text_option("--timezone", metavar="ZONE", help="The local clock, as Europe/London.")
    ] = None,
    file_timezone: Annotated[
        Text, text_option("--file-timezone", metavar="ZONE", help="The file's clock, as UTC, if not the local one.")
    ] = None,
    loss: Annotated[str, typer.Option("--loss", metavar="P", help="The target to find trunks for.")] = "1%",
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
    from throwdown.analysis.reports.pages import write_page
    from throwdown.simulator.basics.errors import ScenarioError, quoted
    from throwdown.simulator.basics.files import files_of, write_files
    from throwdown.simulator.basics.ranges import split_setting

    filters: dict[str, list[str]] = {}
    for text in where or ():
        column, pattern = split_setting(text, "--where", "disposition=ANSWERED")
        if column.endswith(("<", ">", "~")) or pattern.startswith("="):
            raise ScenarioError(f"--where {quoted(text)}: only = and != are known, with * and ? as wildcards")
        if column.endswith("!"):
            column = column.removesuffix("!").strip()
            pattern = f"!{pattern}"
        filters.setdefault(column, []).append(pattern)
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
        write_page(report, "Call records", outputs.finding(found), [outputs.section(found)], context.obj)
