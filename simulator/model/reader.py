"""The first step of loading: from a bundled name, a path or a dict to a document."""

import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from throwdown.scenarios import bundled

from ..basics import limits
from ..basics.errors import ScenarioError, quoted, suggest
from ..basics.text import decode, with_plain_spaces
from .document import Document, plain

Readable = str | os.PathLike[str] | Mapping[str, Any]
_FENCE = re.compile(r"\s*(?:`{3,}|~{3,})[^`]{0,100}")


def read(source: Readable) -> Document:
    """A file wins over a bundled scenario of the same name."""
    if isinstance(source, Mapping):
        return Document(plain(source), folder=Path.cwd())
    if not isinstance(source, str | os.PathLike):
        raise ScenarioError(f"expected a bundled name, a path or a dict, not {quoted(source)}")
    name = os.fspath(source)
    path = _find(name)
    text = _text_of(path, name)
    return Document(plain(_parse(text, name)), name, path.absolute().parent, text, path.absolute())


def _find(name: str) -> Path:
    path = os.path.expanduser(name)
    if os.path.exists(path) and not os.path.isdir(path):
        return Path(path)
    if name in bundled():
        return bundled()[name]
    if os.path.isdir(path):
        raise ScenarioError(f"{name}: is a folder; give a scenario file or a bundled name (see `throwdown list`)")
    folder = os.path.dirname(path)
    nearby = [str(other) for other in Path(folder).glob("*.toml")] if os.path.isdir(folder or ".") else []
    raise ScenarioError(
        f"{name}: no such file or bundled scenario; {suggest(name, [*bundled(), *nearby], 'scenarios')}"
    )


def _text_of(path: Path, name: str) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise ScenarioError(f"{name}: cannot be read ({error.strerror}); check the path and its permissions") from None
    if len(data) > limits.FILE_BYTES:
        raise ScenarioError(f"{name}: is over the limit of {limits.FILE_BYTES:,} bytes; is it a scenario file?")
    return with_plain_spaces(_without_fence(re.sub(r"\r\n?", "\n", decode(data))))


def _without_fence(text: str) -> str:
    """A scenario that was copied from Markdown, without its first and last line. The lines keep their numbers."""
    lines = text.split("\n")
    written = [number for number, line in enumerate(lines) if line.strip()]
    for number in {*written[:1], *written[-1:]}:
        if _FENCE.fullmatch(lines[number]):
            lines[number] = ""
    return "\n".join(lines)


def _parse(text: str, name: str) -> dict[str, Any]:
    if _has_endless_key(text):
        raise ScenarioError(f"{name}: has a key of over 100 parts; is it a scenario file?")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"line (?P<number>\d+)", str(error))
        line = text.split("\n")[int(place["number"]) - 1].strip() if place else ""
        shown = f" in {quoted(line)}" if line else ""
        raise ScenarioError(f"{name}: not valid TOML: {error}{shown}; {_remedy_for(line, text)}") from None
    except (RecursionError, ValueError):
        raise ScenarioError(f"{name}: a value is nested too deeply or is too long; is it a scenario file?") from None


def _has_endless_key(text: str) -> bool:
    """The time and memory that tomllib takes grow as the square of a dotted key's length."""
    has_long_key = re.search(r"^[^=#\n]{5000}", text, re.MULTILINE)
    return bool(has_long_key and re.search(r"(?:\.[A-Za-z0-9_\"'-]{1,200}){100}", text))


def _remedy_for(line: str, text: str) -> str:
    if any(map(_FENCE.fullmatch, text.split("\n"))):
        return "the file has a Markdown fence (```), so keep only what stands between the fences"
    if re.search("[“”‘’]", line):
        return 'use straight quotes, "like these"'
    if "\\" in line:
        return "put a path with backslashes in 'single quotes', and save text in other scripts as UTF-8"
    return 'write key = value, each key once, with text and units in quotes, as in holding = "150 s"'
