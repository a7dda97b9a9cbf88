"""Lists and ranges of values as they are typed: `10,20`, `60..70`, `0.8..1.2:0.1`, `30..90:15 s`."""

import re
from decimal import Decimal
from typing import Any

from ..model.overrides import parse_value
from .errors import ScenarioError, quoted

MOST_VALUES = 100_000
_QUANTITY = r"(-?(?:\d{1,20}(?:\.\d{1,20})?|\.\d{1,20})(?:e-?\d{1,2})?)\s*([a-z%/]*)"
_RANGE = re.compile(rf"{_QUANTITY}\s*\.\.\s*{_QUANTITY}(?:\s*:\s*{_QUANTITY})?", re.IGNORECASE)


def _items(text: str) -> list[str]:
    """The text split at the commas that are outside brackets and quotes."""
    items, depth = [""], 0
    for token in re.findall(r'"[^"]*"|.', text, re.DOTALL):
        depth += (token in ("[", "{")) - (token in ("]", "}"))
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
    first, last, step = Decimal(match[1]), Decimal(match[3]), Decimal(match[5] or 1)
    unit, *others = {unit for unit in (match[2], match[4], match[6]) if unit} or {""}
    if others or step <= 0 or last < first:
        raise ScenarioError(f"{name}: the range {quoted(item)} must rise, by a step above 0, in one unit")
    if not match[5] and (last - first) % 1:
        raise ScenarioError(f"{name}: the range {quoted(item)} needs a step, as in {match[1]}..{match[3]}:0.1")
    if (last - first) / step >= MOST_VALUES:
        raise ScenarioError(f"{name}: the range {quoted(item)} has over {MOST_VALUES:,} values; take a longer step")
    numbers = [first + step * index for index in range(int((last - first) / step) + 1)]
    if unit:
        return [f"{number} {unit}" for number in numbers]
    return [int(number) if first % 1 == step % 1 == 0 else float(number) for number in numbers]


def parse_values(text: str, name: str) -> list[Any]:
    """The values that `text` lists. `name` is the key or flag, for messages."""
    if re.search(r"(?<![\d.])\d{1,3},(0\d|\d{3} ?[a-df-z])", text, re.IGNORECASE) and not re.search(r'["\[{]', text):
        raise ScenarioError(
            f"{name}: commas part a list, so {quoted(text)} is unclear; write 1200 or 0.05, and give each value its "
            f"unit"
        )
    values = []
    for item in _items(text):
        if not item:
            raise ScenarioError(f"{name}: a value is missing in {quoted(text)}; write 10,20 or 60..70")
        values += _range(item, name) if re.match(r'[^"{\[/\\]*\d[^"{\[/\\]*\.\.', item) else [parse_value(item)]
    return values
