"""The `staff` command."""

from pathlib import Path
from typing import Annotated

import typer

from . import options, terminal
from .options import Text, text_option


def staff(
    context: typer.Context,
    files: Annotated[
        list[str], typer.Argument(metavar="FORECAST", help="Calls and handle times by interval, or call records.")
    ],
    service_level: Annotated[
        Text, text_option("--service-level", metavar="80/20", help="The target: 80 % answered within 20 s.")
    ] = None,
    answer_within: Annotated[
        Text, text_option("--answer-within", metavar="TIME", help="Its time, if --service-level is only a share.")
    ] = None,
    counting: options.Counting = None,
    abandoned: Annotated[
        Text, text_option("--abandoned", metavar="P", help="The most that may hang up, as 5%.")
    ] = None,
    max_occupancy: Annotated[
        Text, text_option("--max-occupancy", metavar="P", help="The most that agents may be busy, as 85%.")
    ] = None,
    holding: Annotated[
        Text, text_option("--aht", "--holding", metavar="TIME|COLUMN", help="The mean handle time, as 185 or 3:05.")
    ] = None,
    patience: Annotated[
        Text, text_option("--patience", metavar="TIME", help="How long a caller will wait, on average.")
    ] = None,
    variation: Annotated[
        Text, text_option("--variation", metavar="P", help="The forecast's error from day to day, as 10%.")
    ] = None,
    shrinkage: Annotated[
        Text, text_option("--shrinkage", metavar="P", help="Scheduled time that is spent off the telephones.")
    ] = None,
    check: Annotated[
        Text, text_option("--check", metavar="COLUMN", help="Judge the agents in this column, and search for nothing.")
    ] = None,
    calls: Annotated[Text, text_option("--calls", metavar="COLUMN", help="The calls in each interval.")] = None,
    start: Annotated[
        Text, text_option("--start", "--time", metavar="COLUMN", help="When an interval, or a call, starts.")
    ] = None,
    date: options.Date = None,
    step: Annotated[
        Text, text_option("--step", metavar="TIME", help="The length of an interval. [default for records: 30min]")
    ] = None,
    where: options.Where = None,
    date_order: options.DateOrder = None,
    duration_unit: options.DurationUnit = None,
    duration: Annotated[Text, text_option("--duration", metavar="COLUMN", help="In records: a call's length.")] = None,
    end: Annotated[Text, text_option("--end", metavar="COLUMN", help="Or when it ends.")] = None,
    trunk: options.Trunk = None,
    timezone: options.Timezone = None,
    file_timezone: options.FileTimezone = None,
    seed: options.Seed = None,
    effort: Annotated[
        str, typer.Option("--effort", metavar="N", help="Simulate N times as long, for a slightly leaner plan.")
    ] = "1",
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    out: Annotated[Path | None, text_option("--out", metavar="FILE", help="Save the table, as .csv or .xlsx.")] = None,
    write: Annotated[
        Path | None, text_option("--write", metavar="FILE.toml", help="Save the plan as a scenario for `run`.")
    ] = None,
    report: options.Report = None,
    everything: Annotated[bool, typer.Option("--all", help="Show every interval of a long plan.")] = False,
    as_json: options.Json = False,
) -> None:
    """Staff a call centre from a forecast.

    It finds the fewest agents that meet the target in every interval, and confirms the plan by simulation.
    """
    from throwdown.analysis.experiments.cluster import dask_executor
    from throwdown.analysis.planning.staffing import staffing
    from throwdown.analysis.reports import staffing as outputs
    from throwdown.simulator.basics.files import check_writable, files_of, write_files
    from throwdown.simulator.basics.options import filters_from

    options.check_outputs(report, write, beside=[out] if out else [], inputs=files_of(files, Path.cwd()))
    if out:
        check_writable(out)
        outputs.check_table_file(out)
    with dask_executor(scheduler) as executor, terminal.progress("Staffing") as progress:
        plan = staffing.staff(
            files,
            service_level,
            answer_within=answer_within,
            service_level_of=counting,
            abandoned=abandoned,
            max_occupancy=max_occupancy,
            holding=holding,
            patience=patience,
            variation=variation,
            shrinkage=shrinkage,
            check=check,
            calls=calls,
            step=step,
            seed=1 if seed is None else seed,
            effort=effort,
            workers=workers,
            executor=executor,
            progress=progress,
            start=start,
            date=date,
            where=filters_from(where),
            date_order=date_order,
            duration_unit=duration_unit,
            duration=duration,
            end=end,
            trunk=trunk or None,
            timezone=timezone,
            file_timezone=file_timezone,
        )
    terminal.tell(plan.notes)
    if as_json:
        terminal.print_json(plan.to_dict())
    else:
        terminal.say(outputs.finding(plan), "bold")
        terminal.show(outputs.sheet(plan, everything))
    terminal.tell(plan.warnings, "Warning: ")
    if out:
        write_files({out: outputs.table_file(plan, out)})
        terminal.tell([f"Saved {out}"])
    if report:
        write_files({report: outputs.report(plan, context.obj)})
    if write:
        write_files({write: outputs.scenario_text(plan)})
        terminal.tell([f"Saved {write}"])
