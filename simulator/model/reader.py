"""Reading a scenario from a bundled name, a path or a dict."""

import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from throwdown.scenarios import bundled

from ..basics import limits
from ..basics.errors import ScenarioError, key_path, quoted, suggest
from ..basics.text import decode
from .fields import KeyProblem
from .scenario import Scenario

ScenarioLike = Scenario | str | os.PathLike[str] | Mapping[str, Any]

_EXAMPLES = {
    "groups": "a [groups] table with, say, final = { trunks = 20 }",
    "traffic": "a table such as [traffic.calls] with a load and a route",
    "route": 'the groups in hunting order, such as route = ["direct", "final"]',
    "trunks": "the number of trunks, such as trunks = 20",
}
_SHAPES = {"tuple_type": "a list in [square brackets]", "dict_type": "a table", "string_type": "text in quotes"}


def load(source: ScenarioLike) -> Scenario:
    """Read and check a scenario: a bundled name, the path of a TOML file, or a dict shaped like the file.

    A file wins over a bundled scenario of the same name. Bad input raises `ScenarioError`.
    """
    if isinstance(source, Scenario):
        return source
    if isinstance(source, Mapping):
        return validate(source, "scenario", Path.cwd())
    if not isinstance(source, str | os.PathLike):
        raise ScenarioError(f"expected a bundled name, a path or a dict, not {quoted(source)}")
    name = os.fspath(source)
    path = _find(name)
    text = _read(path, name)
    return validate(_parse(text, name), name, path.absolute().parent, text)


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


def _read(path: Path, name: str) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise ScenarioError(f"{name}: cannot be read ({error.strerror}); check the path and its permissions") from None
    if len(data) > limits.FILE_BYTES:
        raise ScenarioError(f"{name}: is over the limit of {limits.FILE_BYTES:,} bytes; is it a scenario file?")
    return re.sub(r"\r\n?", "\n", decode(data))


def _parse(text: str, name: str) -> dict[str, Any]:
    if re.search(r"^[^=#\n]{5000}", text, re.MULTILINE) and re.search(r"(?:\.[A-Za-z0-9_\"'-]{1,200}){100}", text):
        raise ScenarioError(f"{name}: has a key of over 100 parts; is it a scenario file?")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip() if place else ""
        if re.search("[“”‘’]", line):
            remedy = 'use straight quotes, "like these"'
        elif "\\" in line:
            remedy = "put a path with backslashes in 'single quotes', and save text in other scripts as UTF-8"
        elif "\xa0" in line:
            remedy = "retype its no-break spaces as plain ones"
        else:
            remedy = 'write key = value, each key once, with text and units in quotes, as in holding = "150 s"'
        shown = f" in {quoted(line)}" if line else ""
        raise ScenarioError(f"{name}: not valid TOML: {error}{shown}; {remedy}") from None
    except (RecursionError, ValueError):
        raise ScenarioError(f"{name}: a value is nested too deeply or is too long; is it a scenario file?") from None


def plain(value: Any, depth: int = 0) -> Any:
    """A copy made of dicts, lists and Python numbers, whatever containers and NumPy values were given."""
    if depth > 12:
        return "(nested too deeply)"
    if isinstance(value, Mapping):
        return {key: plain(item, depth + 1) for key, item in value.items() if item is not None}
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple) or (isinstance(value, range) and len(value) <= limits.TRUNKS):
        return [plain(item, depth + 1) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def validate(document: Mapping[str, Any], source: str, folder: Path, text: str | None = None) -> Scenario:
    """Check a document. `source` names it in messages, and `folder` is where its records are looked for."""
    document = plain(document)
    try:
        scenario = Scenario.model_validate(document)
    except ValidationError as error:
        raise ScenarioError(f"{source}: {explain(error)}") from None
    scenario._document, scenario._source, scenario._folder, scenario._text = dict(document), source, folder, text
    return scenario


def explain(error: ValidationError) -> str:
    """The first fault that pydantic found, as "key: what is wrong; what to do"."""
    fault = error.errors(include_url=False)[0]
    path, kind, context = fault["loc"], fault["type"], fault.get("ctx", {})
    example = _EXAMPLES.get(str(path[-1]) if path else "")
    if cause := context.get("error"):
        message = str(cause)
        path += cause.path if isinstance(cause, KeyProblem) else ()
    elif kind in ("missing", "too_short"):
        message = f"{'missing' if kind == 'missing' else 'is empty'}; give {example or 'it a value'}"
    elif kind == "too_long":
        message = f"has more than the limit of {context['max_length']:,} entries; use fewer"
    elif kind in _SHAPES:
        message = f"expected {_SHAPES[kind]}, not {quoted(fault['input'])}"
        message += f"; give {example}" if example and path[-1] != "trunks" else ""
    else:
        message = f"{fault['msg'].lower()}, not {quoted(fault['input'])}"
    return f"{key_path(*path)}: {message}" if path else message
