"""The `reproduce` command."""

from typing import Annotated

import typer

from . import options, terminal

_STUDIES = (
    "murray-hill, newark, newark-variation, newark-akron, bloomsburg, wilkinson, erlang, molina or wilde. "
    "[default: all]"
)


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
    from throwdown.analysis.reports.studies.reproduction import (
        count_verdicts,
        figure_sheet,
        page_sections,
        section_of,
        wrong_model_sheet,
    )
    from throwdown.analysis.studies.reproduction import run_studies

    options.check_outputs(report)
    with terminal.progress("Reproducing") as progress:
        done = run_studies(studies or (), engine, 1 if seed is None else seed, workers, progress)
    rows = [row for study in done for row in study.rows]
    if as_json:
        terminal.print_json({"rows": rows, "findings": {study.name: section_of(study).text for study in done}})
    else:
        for study in done:
            section = section_of(study)
            terminal.say(section.title, "bold underline")
            for paragraph in [count_verdicts([study]), *section.text]:
                terminal.say(paragraph)
            if studies or everything:
                terminal.show(*section.sheets, wrong_model_sheet(study))
            terminal.show(figure_sheet(study, everything=everything))
            terminal.say()
        terminal.say("A weak figure is one that a plausible wrong model matches too.", "dim")
        if len(done) > 1:
            terminal.say(count_verdicts(done), "bold")
        elif not everything:
            terminal.say("--all shows every figure.", "bold")
    if report:
        write_page(report, "The classical studies, run again", count_verdicts(done), page_sections(done), context.obj)
    if not all(row["explained"] for row in rows):
        raise typer.Exit(1)
