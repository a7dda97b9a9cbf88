"""The one error that bad input raises, and the wording that its messages share."""

import difflib
import re
from collections.abc import Iterable, Sequence


class ScenarioError(ValueError):
    """Bad input. The message says where, what, and what to do."""


class NoSteadyState(ScenarioError):
    """Calls that wait or retry without end outgrow the trunks."""


def quoted(value: object, most: int = 60) -> str:
    """A user's value as it is shown in a message: on one line, and short."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int) and value.bit_length() > 200:
        return "a number that long"
    text = f'"{value}"' if isinstance(value, str) else str(value)
    text = "".join(c if c.isprintable() else repr(c)[1:-1] for c in text[: most + 1])
    return text if len(text) <= most else text[:most] + "..."


def suggest(name: object, known: Iterable[str], noun: str = "choices") -> str:
    """The end of a message about an unknown name: the nearest known one, or else a list of them."""
    folded = {other.casefold(): other for other in known}
    near = difflib.get_close_matches(str(name)[:200].casefold(), list(folded)[:2000], n=1)
    if near:
        return f"did you mean {quoted(folded[near[0]])}?"
    if not folded:
        return f"there are no {noun}"
    return f"the {noun} are {first_few([quoted(other) for other in folded.values()], 16)}"


def key_path(*parts: str | int) -> str:
    """A key as TOML writes it, with a position in a list counted from 1."""
    path = ""
    for part in parts:
        if isinstance(part, int):
            path += f" (item {part + 1})"
        elif part != "[key]":
            path += "." + (part if re.fullmatch(r"[\w-]{1,60}", part) else quoted(part))
    return path.removeprefix(".")


def first_few(items: Sequence[object], most: int) -> str:
    """A list for a message, cut short if it is long."""
    shown = ", ".join(str(item) for item in items[:most])
    return f"{shown}, ..." if len(items) > most else shown
