"""Values as they are typed on the command line: `KEY=VALUE`, `10,20`, `60..70`, `0.8..1.2:0.1`, `30..90:15 s`."""

import re
import tomllib
from decimal import Decimal
from typing import Any

from .errors import ScenarioError, quoted
from .text import with_plain_spaces

MOST_VALUES = 100_000
_NUMBER = r"-?(?:\d{1,20}(?:\.\d{1,20})?|\.\d{1,20})(?:e-?\d{1,2})?"
_UNIT = r"[a-z%/]*"
_RANGE = re.compile(
    rf"""(?P<first>{_NUMBER}) \s* (?P<first_unit>{_UNIT}) \s* \.\. \s*
         (?P<last>{_NUMBER}) \s* (?P<last_unit>{_UNIT})
         (?: \s* : \s* (?P<step>{_NUMBER}) \s* (?P<step_unit>{_UNIT}) )?""",
    re.IGNORECASE | re.VERBOSE,
)
_MEANT_AS_RANGE = re.compile(r'[^"{\[/\\]*\d[^"{\[/\\]*\.\.')  # a digit and two dots, outside any quote, list or path
_COMMA_IN_A_NUMBER = re.compile(r"(?<![\d.])\d{1,3},(0\d|\d{3} ?[a-df-z])", re.IGNORECASE)  # 0,05 or 1,200 ccs
_QUOTE_OR_BRACKET = re.compile(r'["\[{]')


def _items(text: str) -> list[str]:
    """The text split at the commas that are outside brackets and quotes."""
    items, depth = [""], 0
    for token in re.findall(r'"[^"]*"|.', text, re.DOTALL):
        if token in ("[", "{"):
            depth += 1
        elif token in ("]", "}"):
            depth -= 1
        if token == "," and depth == 0:
            items.append("")
        else:
            items[-1] += token
    return [item.strip() for item in items]


def _range(item: str, name: str) -> list[Any]:
    if not (match := _RANGE.fullmatch(item)):
        raise ScenarioError(
            f"{name}: {quoted(item)} is not a range; write FIRST..LAST or FIRST..LAST:STEP, as in 60..70"
        )
    first = Decimal(match["first"])
    last = Decimal(match["last"])
    step = Decimal(match["step"] or 1)
    units = {unit for unit in match.group("first_unit", "last_unit", "step_unit") if unit}
    if len(units) > 1 or step <= 0 or last < first:
        raise ScenarioError(f"{name}: the range {quoted(item)} must rise, by a step above 0, in one unit")
    if not match["step"] and (last - first) % 1:
        raise ScenarioError(
            f"{name}: the range {quoted(item)} needs a step, as in {match['first']}..{match['last']}:0.1"
        )
    if (last - first) / step >= MOST_VALUES:
        raise ScenarioError(f"{name}: the range {quoted(item)} has over {MOST_VALUES:,} values; take a longer step")
    numbers = [first + step * index for index in range(int((last - first) / step) + 1)]
    if units:
        (unit,) = units
        return [f"{number} {unit}" for number in numbers]
    return [int(number) if first % 1 == step % 1 == 0 else float(number) for number in numbers]


def parse_values(text: str, name: str) -> list[Any]:
    """The values that `text` lists. `name` is the key or flag, for messages."""
    if _COMMA_IN_A_NUMBER.search(text) and not _QUOTE_OR_BRACKET.search(text):
        raise ScenarioError(
            f"{name}: commas part a list, so {quoted(text)} is unclear; "
            "write 1200 or 0.05, and give each value its unit"
        )
    values = []
    for item in _items(text):
        if not item:
            raise ScenarioError(f"{name}: a value is missing in {quoted(text)}; write 10,20 or 60..70")
        if _MEANT_AS_RANGE.match(item):
            values += _range(item, name)
        else:
            values.append(parse_value(item))
    return values


def parse_value(text: str) -> Any:
    """A value typed on the command line: TOML where it is TOML, and otherwise the text itself."""
    try:
        value = tomllib.loads(with_plain_spaces(f"value = {text}"))["value"]
    except (ValueError, RecursionError):
        return text.strip()
    return value if isinstance(value, str | int | float | list | dict) else text.strip()


def split_setting(text: str, flag: str, example: str) -> tuple[str, str]:
    """The two sides of KEY=VALUE. A quoted part of the key may hold an equals sign."""
    match = re.fullmatch(r'(?P<key>(?:"[^"]*"|[^="])+)=(?P<value>.*)', text, re.DOTALL)
    if not match:
        raise ScenarioError(f"{flag} {quoted(text)}: expected an equals sign, as in {flag} {example}")
    return match["key"].strip(), match["value"]
