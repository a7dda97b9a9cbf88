"""Arguments of the public functions, read as a scenario file would have them. An error names the argument."""

from collections.abc import Collection

from .errors import ScenarioError, quoted, suggest
from .units import parse_share, parse_whole


def whole_option(name: str, value: object) -> int:
    try:
        number = parse_whole(value)
    except ValueError as error:
        raise ScenarioError(f"{name}: {error}") from None
    if number < 1:
        raise ScenarioError(f"{name}: must be 1 or more")
    return number


def share_option(name: str, value: object) -> float:
    try:
        share = parse_share(value)
    except ValueError as error:
        raise ScenarioError(f"{name}: {error}") from None
    if not 0 < share < 1:
        raise ScenarioError(f"{name}: must be above 0 and below 1 (100 %), not {quoted(value)}")
    return share


def check_choice(name: str, value: object, known: Collection[str], noun: str) -> None:
    if value not in known:
        raise ScenarioError(f"{name}: {quoted(value)} is not known; {suggest(value, known, noun)}")
