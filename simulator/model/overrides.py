"""The second step of loading: keys are set from outside the file, by `--set`, a sweep or sizing."""

import copy
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import Any

from ..basics.errors import key_path, quoted, suggest
from .document import Document, plain

Overrides = Mapping[Any, Any]
Keys = list[str]  # from the top of a document down to one value

_NOUNS = {"groups": "group", "traffic": "traffic"}  # the tables whose keys are the user's own names
_STEP_OF_KEY = re.compile(r'"(?P<quoted>[^"]+)"|(?P<bare>[^."]+)')
# Of each pair only one may be given, so to set one removes the other.
_RIVALS = {
    ("run", "calls"): "duration",
    ("run", "duration"): "calls",
    ("retry", "after"): "schedule",
    ("retry", "schedule"): "after",
}


def override(document: Document, overrides: Overrides) -> Document:
    """A copy with these keys set. The value None removes a key.

    A key is dotted text, in which `*` stands for any name; or a tuple, whose names are taken just as they are.
    """
    if not overrides:
        return document
    edited = replace(document, keys=copy.deepcopy(document.keys))
    for key, value in overrides.items():
        paths = [list(key)] if isinstance(key, tuple) else _paths(edited, str(key), value)
        for path in paths:
            _assign(edited, path, value)
    replaced = {*document.records_replaced, *_records_named(document)}
    return replace(edited, keys=plain(edited.keys), records_replaced=tuple(sorted(replaced)))


def _records_named(document: Document) -> Iterator[str]:
    """As far as a document that has not been checked shows them."""
    traffics = document.keys.get("traffic")
    for traffic in traffics.values() if isinstance(traffics, dict) else ():
        files = traffic.get("records") if isinstance(traffic, dict) else None
        files = files.get("file") if isinstance(files, dict) else files
        yield from (name for name in (files if isinstance(files, list) else [files]) if isinstance(name, str))


def _paths(document: Document, key: str, value: Any) -> list[Keys]:
    """The places that a dotted key stands for."""
    path = [step["quoted"] or step["bare"].strip() for step in _STEP_OF_KEY.finditer(key)]
    if not path:
        raise document.error(quoted(key), "is not a key; write one such as groups.final.trunks")
    table = document.keys.get(path[0])
    if path[0] not in _NOUNS or len(path) == 1 or not isinstance(table, dict):
        return [path]
    table_name, pattern, *inner = path
    adds_a_table = not inner and isinstance(value, Mapping)
    if pattern in table or adds_a_table:
        return [path]
    names = [name for name in table if fnmatchcase(name, pattern)]
    if not names:
        raise document.error(key, f"no {_NOUNS[table_name]} {quoted(pattern)}; {suggest(pattern, table, 'names')}")
    return [[table_name, name, *inner] for name in names]


def _assign(document: Document, path: Keys, value: Any) -> None:
    table = document.keys
    for depth, name in enumerate(path[:-1], 1):
        if name not in table:
            # A part of a rule that a traffic inherits from the top is changed on a copy of that rule.
            is_rule_of_traffic = path[0] == "traffic" and depth == 3
            table[name] = copy.deepcopy(document.keys.get(name, {})) if is_rule_of_traffic else {}
        if not isinstance(table[name], dict):
            whole = key_path(*path[:depth])
            raise document.error(key_path(*path), f"{whole} is not written as a table; set {whole} as a whole")
        table = table[name]
    table[path[-1]] = copy.deepcopy(value)
    if value is not None and len(path) > 1 and (rival := _RIVALS.get((path[-2], path[-1]))):
        table.pop(rival, None)
