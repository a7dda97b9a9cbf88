"""The `calc` command."""

from typing import Annotated

import typer

from . import options, terminal
from .options import Text, text_option

_FORMULAS = (
    "erlang-b, extended-erlang-b, poisson, erlang-c, erlang-a, erlang-constant, molina, engset, peaked, w-formula, "
    "kaufman-roberts, overflow or equivalent-random."
)


def calc(
    context: typer.Context,
    formula: Annotated[str, typer.Argument(metavar="FORMULA", help=_FORMULAS)],
    load: Annotated[
        Text, text_option("--load", "--mean", metavar="A", help="Erlangs; or 360ccs, 100calls/30min or 12000min/d.")
    ] = None,
    trunks: Annotated[Text, text_option("--trunks", "--agents", metavar="N", help="Trunks or agents.")] = None,
    gos: Annotated[
        Text, text_option("--gos", metavar="P", help="The formula's usual grade of service, as 1% or P.01.")
    ] = None,
    blocking: Annotated[Text, text_option("--blocking", metavar="P", help="Share of attempts turned away.")] = None,
    loss: Annotated[Text, text_option("--loss", metavar="P", help="Share of calls never carried.")] = None,
    delayed: Annotated[Text, text_option("--delayed", metavar="P", help="Share that waits.")] = None,
    abandoned: Annotated[Text, text_option("--abandoned", metavar="P", help="Share that gives up waiting.")] = None,
    service_level: Annotated[
        Text, text_option("--service-level", metavar="P", help="Share served in time, as 80/20.")
    ] = None,
    wait: Annotated[Text, text_option("--wait", metavar="T", help="Mean wait of all calls, as 15s or T-15.")] = None,
    answer_within: Annotated[Text, text_option("--answer-within", metavar="T", help="That time, as 20s.")] = None,
    service_level_of: options.Counting = None,
    holding: Annotated[Text, text_option("--holding", "--aht", metavar="T", help="Mean holding time.")] = None,
    patience: Annotated[Text, text_option("--patience", metavar="T", help="erlang-a: mean patience.")] = None,
    queue: Annotated[Text, text_option("--queue", metavar="N", help="Waiting places. [default: unlimited]")] = None,
    sources: Annotated[
        Text, text_option("--sources", metavar="N", help="engset: callers. The load is theirs if never blocked.")
    ] = None,
    variance: Annotated[Text, text_option("--variance", metavar="V", help="peaked: variance of the load.")] = None,
    peakedness: Annotated[Text, text_option("--peakedness", metavar="Z", help="Or variance over mean.")] = None,
    retry_after: Annotated[Text, text_option("--retry-after", metavar="T", help="w-formula: mean interval.")] = None,
    return_rate: Annotated[Text, text_option("--return-rate", metavar="S", help="Or holding over interval.")] = None,
    positions: Annotated[Text, text_option("--positions", metavar="N", help="Most calls due to retry.")] = None,
    persistence: Annotated[Text, text_option("--persistence", metavar="P", help="Chance of trying again.")] = None,
    users: Annotated[Text, text_option("--users", metavar="N", help="The load is that of each of so many.")] = None,
    busy_hour_share: Annotated[
        Text, text_option("--busy-hour-share", metavar="P", help="Of a load that is given by the day, as 17%.")
    ] = None,
    carried: Annotated[
        Text, text_option("--carried", metavar="A", help="erlang-b: a measured load. It finds the load offered.")
    ] = None,
    module: Annotated[Text, text_option("--module", metavar="N", help="Buy so many at a time: T1, PRI or E1.")] = None,
    shrinkage: Annotated[Text, text_option("--shrinkage", metavar="P", help="Agents' time off the telephones.")] = None,
    max_occupancy: Annotated[
        Text, text_option("--max-occupancy", metavar="P", help="The most that agents may be busy.")
    ] = None,
    width: Annotated[
        Text, text_option("--width", metavar="N,...", help="kaufman-roberts: trunks for a call of each load.")
    ] = None,
    reserve: Annotated[Text, text_option("--reserve", metavar="N,...", help="And those it must leave free.")] = None,
    as_json: options.Json = False,
) -> None:
    """Solve one formula: give two of load, trunks and grade of service, and get the third.

    Any value may be a list (1%,2%) or a range (10..20, or 10..20:2.5), for a table.
    """
    from throwdown.analysis.formulas.calculator.calculation import calculate
    from throwdown.analysis.reports.calculator import calculation_sheet

    given = {key: text for key, text in context.params.items() if isinstance(text, str) and key != "formula"}
    calculation = calculate(formula.lower(), given)
    if as_json:
        terminal.print_json({"formula": formula, **calculation._asdict()})
    else:
        terminal.show(calculation_sheet(formula, calculation))
    terminal.tell(calculation.warnings, "Warning: ")
