"""Changing keys of a scenario, for `--set`, sweeps and sizing."""

import copy
import os
import re
from collections.abc import Mapping
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from ..basics.errors import key_path, quoted, suggest
from ..basics.units import parse_number
from .reader import validate
from .scenario import Scenario

SCALE = "scale"  # not a key of the file: a factor on every load


def changed(scenario: Scenario, changes: Mapping[Any, Any]) -> Scenario:
    """A checked copy with dotted keys set. `*` stands for any name, None removes a key, `scale` multiplies loads."""
    if not changes:
        return scenario
    document = scenario.to_dict()
    for key, value in changes.items():
        if isinstance(key, tuple):  # its parts are taken as they are, whatever they hold
            _assign(scenario, document, list(key), value)
        elif key != SCALE:
            parts = [inside or bare.strip() for inside, bare in re.findall(r'"([^"]+)"|([^."]+)', str(key))]
            for path in _paths(scenario, document, key, parts, isinstance(value, Mapping)):
                _assign(scenario, document, path, value)
    result = validate(document, scenario.source, scenario._folder, scenario._text)
    return _scaled(result, changes[SCALE]) if SCALE in changes else result


def _paths(scenario: Scenario, document: dict[str, Any], key: str, parts: list[str], whole: bool) -> list[list[str]]:
    if not parts:
        raise scenario.error(quoted(key), "is not a key; write one such as groups.final.trunks")
    table = document.get(parts[0])
    if parts[0] not in ("groups", "traffic") or len(parts) == 1 or not isinstance(table, dict):
        return [parts]
    if parts[1] in table or (whole and len(parts) == 2):
        return [parts]
    names = [name for name in table if fnmatchcase(name, parts[1])]
    if not names:
        noun = "group" if parts[0] == "groups" else "traffic"
        raise scenario.error(key, f"no {noun} {quoted(parts[1])}; {suggest(parts[1], table, 'names')}")
    return [[parts[0], name, *parts[2:]] for name in names]


def _assign(scenario: Scenario, document: dict[str, Any], path: list[str], value: Any) -> None:
    table = document
    for depth, part in enumerate(path[:-1]):
        if part not in table:  # part of an inherited rule is changed on a copy of that rule
            table[part] = copy.deepcopy(document.get(part, {})) if path[0] == "traffic" and depth == 2 else {}
        if not isinstance(table[part], dict):
            whole = key_path(*path[: depth + 1])
            raise scenario.error(key_path(*path), f"{whole} is not written as a table; set {whole} as a whole")
        table = table[part]
    table[path[-1]] = copy.deepcopy(value)
    rival = {"calls": "duration", "duration": "calls", "after": "schedule", "schedule": "after"}.get(path[-1])
    if rival and value is not None and path[-2:-1] in (["run"], ["retry"]):
        table.pop(rival, None)


def _scaled(scenario: Scenario, scale: object) -> Scenario:
    try:
        factor = parse_number(scale)
    except ValueError as error:
        raise scenario.error(SCALE, str(error)) from None
    if scenario.is_replay:
        raise scenario.error(SCALE, "recorded calls cannot be scaled; make a scenario of them with `measure --write`")
    document = scenario.to_dict()
    for name, traffic in scenario.traffic.items():
        document["traffic"][name]["load"] = traffic.erlangs * factor
    return validate(document, scenario.source, scenario._folder, scenario._text)


def _bring_up_to_date(written: Any, wanted: dict[str, Any]) -> None:
    for key in [key for key in written if key not in wanted]:
        del written[key]
    for key, value in wanted.items():
        if isinstance(value, dict) and isinstance(written.get(key), dict):
            _bring_up_to_date(written[key], value)
        elif key not in written or written[key] != value:
            written[key] = value


def to_toml(scenario: Scenario, folder: Path | None = None) -> str:
    """A scenario as a file, with the comments of the file that it came from. `folder` is where it will be saved."""
    import tomlkit

    wanted = scenario.to_dict()
    for name, traffic in scenario.traffic.items():
        if traffic.records and folder and folder.resolve() != scenario._folder.resolve():
            files = [Path(os.path.relpath(scenario._folder / file, folder)).as_posix() for file in traffic.records.file]
            given = wanted["traffic"][name]["records"]
            wanted["traffic"][name]["records"] = (given if isinstance(given, dict) else {}) | {"file": files}
    written = tomlkit.parse(scenario._text or "")
    _bring_up_to_date(written, wanted)
    return tomlkit.dumps(written)
