"""The `reproduce` command."""

from typing import Annotated

import typer

from . import options, terminal

_STUDIES = "murray-hill, newark, newark-akron, bloomsburg, wilkinson, erlang, molina or wilde. [default: all]"


def reproduce(
    context: typer.Context,
    studies: Annotated[
        list[str] | None, typer.Argument(metavar="[STUDY]...", help=_STUDIES, show_default=False)
    ] = None,
    engine: options.Engine = "auto",
    seed: options.Seed = None,
    workers: options.Workers = None,
    report: options.Report = None,
    everything: options.All = False,
    as_json: options.Json = False,
) -> None:
    """Run the classical studies again, beside their printed figures.

    Exits with 1 if a figure differs for no known reason.
    """
    from throwdown.analysis.reports.pages import write_page
    from throwdown.analysis.studies.reproduction import figure_sheet, run_studies, tally

    options.check_outputs(report)
    with terminal.progress("Reproducing") as progress:
        done = run_studies(studies or (), engine, 1 if seed is None else seed, workers, progress)
    rows = [row for study in done for row in study.rows]
    if as_json:
        terminal.print_json({"rows": rows, "findings": {study.name: study.section.text for study in done}})
    else:
        for study in done:
            terminal.say(study.section.title, "bold underline")
            for paragraph in [tally([study]), *study.section.text]:
                terminal.say(paragraph)
            for sheet in [
                *(study.section.sheets if studies or everything else ()),
                figure_sheet(study, everything=everything),
            ]:
                terminal.show(sheet)
            terminal.say()
        terminal.say(tally(done) if done[1:] else "--all shows every figure." * (not everything), "bold")
    if report:
        for study in done:
            study.section.text[:0] = [tally([study])] if done[1:] else []
            study.section.sheets.append(figure_sheet(study, everything=False))
            study.section.appendix.append(figure_sheet(study, everything=True))
        write_page(
            report, "The classical studies, run again", tally(done), [study.section for study in done], context.obj
        )
    if not all(row["explained"] for row in rows):
        raise typer.Exit(1)
