"""A scenario as it was written, before it is checked."""

import copy
import datetime
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..basics import limits
from ..basics.errors import ScenarioError

_DEEPEST = 12  # far beyond any scenario; it stops a dict that holds itself


@dataclass(frozen=True)
class Document:
    keys: dict[str, Any] = field(default_factory=dict)  # plain dicts, lists and values, as TOML gives them
    source: str = "scenario"  # its name in messages
    folder: Path = field(default_factory=Path)  # where its records are looked for
    text: str | None = None  # of its file, whose comments are kept when it is written again
    path: Path | None = None  # of its file
    records_replaced: tuple[str, ...] = ()  # files that it named before a key was set from outside

    def error(self, key: str, message: str, kind: type[ScenarioError] = ScenarioError) -> ScenarioError:
        """An error that names the file and the key at fault."""
        return kind(f"{self.source}: {key}: {message}")


def plain(value: Any, depth: int = 0) -> Any:
    """A copy made of dicts, lists and Python numbers, whatever was given. A key whose value is None is left out."""
    if depth > _DEEPEST:
        return "(nested too deeply)"
    if isinstance(value, Mapping):
        return {key: plain(item, depth + 1) for key, item in value.items() if item is not None}
    if isinstance(value, datetime.time):  # TOML reads 08:00:00 without quotes as one
        return value.isoformat()
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple) or (isinstance(value, range) and len(value) <= limits.TRUNKS):
        return [plain(item, depth + 1) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def without_clock(keys: dict[str, Any]) -> dict[str, Any]:
    """A scenario's keys without the `start` of its profiles. Saved work is the same with it or without."""
    keys = copy.deepcopy(keys)
    for table in (keys, *keys.get("traffic", {}).values()):
        table.get("profile", {}).pop("start", None)
    return keys
