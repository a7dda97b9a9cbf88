"""Arguments of the public functions, read as a scenario file would have them. An error names the argument."""

from collections.abc import Callable, Collection, Sequence
from typing import TypeVar

from .errors import ScenarioError, quoted, suggest
from .ranges import split_setting
from .units import parse_share, parse_whole

T = TypeVar("T")


def parsed_option(name: str, value: object, parse: Callable[[object], T]) -> T:
    try:
        return parse(value)
    except ValueError as error:
        raise ScenarioError(f"{name}: {error}") from None


def whole_option(name: str, value: object) -> int:
    number = parsed_option(name, value, parse_whole)
    if number < 1:
        raise ScenarioError(f"{name}: must be 1 or more")
    return number


def share_option(name: str, value: object) -> float:
    share = parsed_option(name, value, parse_share)
    if not 0 < share < 1:
        raise ScenarioError(f"{name}: must be above 0 and below 1 (100 %), not {quoted(value)}")
    return share


def check_choice(name: str, value: object, known: Collection[str], noun: str) -> None:
    if value not in known:
        raise ScenarioError(f"{name}: {quoted(value)} is not known; {suggest(value, known, noun)}")


def filters_from(where: Sequence[str] | None) -> dict[str, list[str]]:
    """The argument `where`, from conditions as they are typed: COLUMN=VALUE, or COLUMN!=VALUE."""
    filters: dict[str, list[str]] = {}
    for text in where or ():
        column, pattern = split_setting(text, "--where", "disposition=ANSWERED")
        if column.endswith(("<", ">", "~")) or pattern.startswith("="):
            raise ScenarioError(f"--where {quoted(text)}: only = and != are known, with * and ? as wildcards")
        if column.endswith("!"):
            column = column.removesuffix("!").strip()
            pattern = f"!{pattern}"
        filters.setdefault(column, []).append(pattern)
    return filters
