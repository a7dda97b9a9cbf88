"""The arguments and flags that several commands share."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from throwdown.simulator.model.scenario import Scenario


def text_option(*names: str, metavar: str, help: str) -> Any:
    """A flag that stays text here, so that the library reads it as it reads a scenario file: 1e7, 2 %, 150 s."""
    return typer.Option(*names, metavar=metavar, help=help, show_default=False)


_TABLES = (".csv", ".tsv", ".xlsx", ".gz")

Text = str | None
ScenarioName = Annotated[str, typer.Argument(metavar="SCENARIO", help="A TOML file, or a name from `throwdown list`.")]
Settings = Annotated[
    list[str] | None, text_option("--set", metavar="KEY=VALUE", help="Change a key, as in groups.final.trunks=70.")
]
Calls = Annotated[str | None, text_option("--calls", metavar="N", help="Count about this many calls in all.")]
Seed = Annotated[int | None, typer.Option("--seed", help="The same seed gives the same numbers.", show_default=False)]
Engine = Annotated[str, typer.Option("--engine", metavar="auto|simpy|fast", help="Both engines give the same numbers.")]
Workers = Annotated[int | None, typer.Option("--workers", help="Cores to use. [default: all]", show_default=False)]
States = Annotated[
    str | None, text_option("--states", metavar="N", help="Let the exact solver take more than 40,000 states.")
]
Counting = Annotated[
    str | None,
    text_option(
        "--service-level-of",
        metavar="CALLS",
        help="The calls that it is a share of: offered, answered or less-short-abandons. [default: offered]",
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
All = Annotated[bool, typer.Option("--all", help="Show every figure, not only a screenful.")]
Report = Annotated[Path | None, text_option("--report", metavar="FILE.html", help="Write a self-contained page.")]
WorkFolder = Annotated[
    Path | None, text_option("--out", metavar="DIR", help="Save each part as it ends, and go on from there.")
]
Scheduler = Annotated[
    str | None, text_option("--scheduler", metavar="ADDRESS", help="Run on a Dask cluster, as tcp://HOST:8786.")
]

# How a table is read.
Trunk = Annotated[
    list[str] | None,
    text_option(
        "--trunk", metavar="PATTERN", help="Count each seizure of this trunk, in or out, as 'PJSIP/carrier-*'."
    ),
]
Date = Annotated[Text, text_option("--date", metavar="COLUMN", help="Its date, if --start has only the time.")]
DurationUnit = Annotated[
    Text, text_option("--duration-unit", metavar="s|ms|min|h|m:ss|h:mm", help="If the file does not show it.")
]
Where = Annotated[
    list[str] | None,
    text_option("--where", metavar="COLUMN=VALUE", help="Keep only such rows, as disposition=ANSWERED; != drops them."),
]
DateOrder = Annotated[Text, text_option("--date-order", metavar="dmy|mdy|ymd", help="For dates such as 01/02/2026.")]
Timezone = Annotated[Text, text_option("--timezone", metavar="ZONE", help="The local clock, as Europe/London.")]
FileTimezone = Annotated[
    Text, text_option("--file-timezone", metavar="ZONE", help="The file's clock, as UTC, if not the local one.")
]


def scenario_from(name: str, settings: Sequence[str] | None) -> "Scenario":
    from throwdown.simulator.basics.ranges import parse_value, split_setting
    from throwdown.simulator.model.loading import load_with

    pairs = [split_setting(setting, "--set", "groups.final.trunks=70") for setting in settings or ()]
    return load_with(name, {key: parse_value(value) for key, value in pairs})


def states_from(text: str | None) -> int:
    from throwdown.analysis.theory.markov.measures import STATES
    from throwdown.analysis.theory.markov.space import MOST_STATES
    from throwdown.simulator.basics.errors import ScenarioError
    from throwdown.simulator.basics.units import parse_whole

    try:
        if (states := STATES if text is None else parse_whole(text)) > MOST_STATES:
            raise ValueError(f"must be at most {MOST_STATES:,}")
    except ValueError as error:
        raise ScenarioError(f"--states: {error}") from None
    return states


def check_outputs(
    report: Path | None = None, write: Path | None = None, *, beside: Iterable[Path] = (), inputs: Iterable[Path] = ()
) -> None:
    """Before the work starts. `beside` is what the command writes in its --out folder."""
    from throwdown.simulator.basics.errors import ScenarioError
    from throwdown.simulator.basics.files import check_apart, check_writable

    given = [file for file in (write, report) if file]
    for file in given:
        check_writable(file)
    check_apart([*beside, *given], inputs)
    for file in given:  # records that this command does not read are as precious as those that it does
        if file.exists() and file.resolve().suffix.lower() in _TABLES and file.stat().st_size:
            raise ScenarioError(f"{file}: is a table of data, which would be lost; choose another name")
