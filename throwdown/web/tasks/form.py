"""The fields of a form as the options of a command, and that command as it would be typed."""

import os
import re
import shlex
import subprocess
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from throwdown.analysis.formulas.calculator.answers import flag
from throwdown.simulator.basics.errors import ScenarioError, quoted
from throwdown.simulator.basics.units import parse_share
from throwdown.simulator.workers import Progress

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE)
# The page writes % after these fields, so that 1 there is 1 %. On the command line it would be 100 %.
_TARGETS = ("blocking", "loss", "service_level", "abandoned", "precision")  # which can be neither 0 nor 100 %
_IN_PER_CENT = (*_TARGETS, "shrinkage", "max_occupancy", "variation", "busy_hour_share", "again")


def with_unit(text: str, unit: str) -> str:
    """A value that has a unit of its own keeps it."""
    return text + unit if _NUMBER.fullmatch(text) else text


def amount_and_unit(text: str) -> tuple[str, str]:
    amount = _NUMBER.match(text := text.strip())
    return (amount[0], text[amount.end() :].strip()) if amount else (text, "")


def _in_per_cent(name: str, text: str) -> str:
    """The library's own advice, to write 0.01 for 1 %, would be wrong here."""
    with suppress(ValueError):
        if parse_share(with_unit(text, "%")) not in (0, 1) or name not in _TARGETS:
            return with_unit(text, "%")
    bounds = "above 0 and below 100" if name in _TARGETS else "from 0 to 100"
    raise ScenarioError(f"{flag(name)}: expected a number {bounds}, with a point for decimals, not {quoted(text)}")


def as_file(name: str) -> str:
    """So that no name is taken for a flag, or for a home folder."""
    return f"./{name}" if name.startswith(("-", "~")) else name


@dataclass(frozen=True)
class Form:
    fields: Mapping[str, Any]
    uploads: list[str]  # the names of files in the current folder
    begin: Callable[[str], Progress]  # tell the page what is now being done

    @property
    def files(self) -> list[str]:
        return [as_file(name) for name in self.uploads]

    def text(self, name: str) -> str:
        value = self.fields.get(name, "")
        if not isinstance(value, str):
            raise ScenarioError(f"{flag(name)}: expected text")
        text = value.strip()
        return _in_per_cent(name, text) if text and name in _IN_PER_CENT else text

    def needed(self, name: str) -> str:
        if not (text := self.text(name)):
            raise ScenarioError(f"{flag(name)}: is empty; fill it in")
        return text

    def choice(self, name: str, known: Iterable[str]) -> str:
        if (text := self.text(name)) not in known:
            raise ScenarioError(f"{flag(name)}: choose one from the list")
        return text

    def given(self, *names: str) -> dict[str, Any]:
        """Those of these fields that are filled in."""
        return {name: text for name in names if (text := self.text(name))}

    def texts(self, name: str) -> list[str]:
        """Of boxes that are ticked, or of the lines of one field."""
        value = self.fields.get(name, [])
        texts = value.splitlines() if isinstance(value, str) else value
        if not isinstance(texts, list) or not all(isinstance(text, str) for text in texts):
            raise ScenarioError(f"{flag(name)}: expected a list of texts")
        return [text.strip() for text in texts if text.strip()]

    def rows(self, name: str, width: int) -> list[list[str]]:
        """Of a table of fields."""
        rows = self.fields.get(name, [])
        if isinstance(rows, list) and all(isinstance(row, list) and [*map(type, row)] == [str] * width for row in rows):
            return rows
        raise ScenarioError(f"{flag(name)}: expected rows of {width} texts")


def command_of(words: Iterable[str], options: Mapping[str, Any]) -> str:
    """An option that is a list is repeated, and one that is True has no value."""
    line = ["throwdown", *words]
    for name, value in options.items():
        for item in value if isinstance(value, list) else [value]:
            line += [flag(name)] if item is True else [flag(name), str(item)]
    return subprocess.list2cmdline(line) if os.name == "nt" else shlex.join(line)
