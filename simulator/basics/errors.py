"""The one error that bad input raises, and the wording that its messages share."""

import difflib
from collections.abc import Iterable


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
    shown = ", ".join(quoted(other) for other in list(folded.values())[:16])
    return f"the {noun} are {shown}" + (", ..." if len(folded) > 16 else "")
