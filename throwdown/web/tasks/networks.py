"""The scenario that a form stands for: a bundled or an uploaded one, with the changes made in the page."""

import re
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

from throwdown.scenarios import bundled
from throwdown.simulator.basics.errors import ScenarioError, key_path, quoted
from throwdown.simulator.basics.ranges import parse_value
from throwdown.simulator.model.loading import SCALE, load_with
from throwdown.simulator.model.scenario import Scenario

from .form import Form, as_file

EDITABLE = {"groups": "trunks", "traffic": "load"}
CHANGED = "changed.toml"


class Network(NamedTuple):
    written: Scenario  # with its records named as its owner names them. It is shown and saved, and never run
    to_run: Scenario  # with its records among the uploads
    source: str  # as a command names it
    settings: list[str]  # and its values of --set


def _source(form: Form) -> str:
    if not form.files:
        return form.choice("scenario", bundled())
    scenarios = [name for name in form.files if name.lower().endswith(".toml")] or form.files
    if len(scenarios) > 1:
        raise ScenarioError("Drop one scenario, whose name ends in .toml, with any call records that it replays")
    return scenarios[0]


def _with_uploaded_records(scenario: Scenario, uploads: list[str]) -> Scenario:
    """A record file is known by its name alone. The folders that the scenario puts before that are never looked at."""
    paths: dict[str, str] = {}  # by upload: how the scenario names it
    overrides: dict[tuple[str, ...], Any] = {}
    for name, traffic in scenario.traffic.items():
        if not traffic.records:
            continue
        key = key_path("traffic", name, "records")
        files: list[str] = []
        for path in traffic.records.file:
            wanted = re.split(r"[/\\]", path)[-1]
            matches = [wanted] if wanted in uploads else sorted(own for own in uploads if fnmatchcase(own, wanted))
            if not matches:
                raise scenario.error(key, f"{quoted(wanted)} was not dropped with it; drop both files together")
            for match in matches:
                folder = path.removesuffix(wanted)
                if paths.setdefault(match, folder) != folder:
                    raise scenario.error(key, f"two folders have a file named {quoted(match)}; rename one")
            files += map(as_file, matches)
        overrides["traffic", name, "records"] = traffic.records.model_dump(exclude_defaults=True) | {"file": files}
    return load_with(scenario, overrides)


def _key(table: str, name: str) -> str:
    step = name if re.fullmatch(r"[\w-]+", name) else f'"{name}"'
    return f"{table}.{step}.{EDITABLE[table]}"


def network_of(form: Form) -> Network:
    source, changes = _source(form), form.rows("changes", 3)
    if not all(table in EDITABLE for table, _, _ in changes):
        raise ScenarioError("Only trunks and loads can be changed")
    overrides: dict[Any, Any] = {(table, name, EDITABLE[table]): parse_value(text) for table, name, text in changes}
    settings = [f"{_key(table, name)}={text.strip()}" for table, name, text in changes]
    if (scale := form.text(SCALE)) not in ("", "1"):
        overrides[SCALE] = parse_value(scale)
        settings.append(f"{SCALE}={scale}")
    written = load_with(source, overrides)
    if any('"' in name for _, name, _ in changes):  # --set has no way to write that
        source, settings = CHANGED, []
    return Network(written, _with_uploaded_records(written, form.uploads), source, settings)
