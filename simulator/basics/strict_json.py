"""JSON that any reader takes: a table is a list of rows, and a number that is not finite is null."""

import json
import math
from collections.abc import Callable, Mapping
from typing import Any


def _converted(value: Any, convert: Callable[[Any], Any]) -> Any:
    """A copy with `convert` applied to the value, and then to everything inside it."""
    value = convert(value)
    if isinstance(value, Mapping):
        return {key: _converted(item, convert) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_converted(item, convert) for item in value]
    return value


def _strict(value: Any) -> Any:
    if hasattr(value, "to_dict") and hasattr(value, "columns"):
        return value.to_dict("records")
    if hasattr(value, "isoformat"):
        return value.isoformat()
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


def to_json(value: Any, indent: int | None = 1) -> str:
    return json.dumps(_converted(value, _strict), indent=indent, allow_nan=False) + "\n"


def from_json(text: str | bytes) -> Any:
    """What `to_json` wrote, with NaN for each null."""
    return _converted(json.loads(text), lambda value: math.nan if value is None else value)
