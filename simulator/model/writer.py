"""Writing a scenario as a file again."""

import os
from pathlib import Path
from typing import Any

from .scenario import Scenario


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

    document = scenario.document
    wanted = scenario.to_dict()
    if folder and folder.resolve() != document.folder.resolve():
        for name, traffic in scenario.traffic.items():
            if traffic.records:
                files = [os.path.relpath(document.folder / file, folder) for file in traffic.records.file]
                _name_records(wanted["traffic"][name], [Path(file).as_posix() for file in files])
    written = tomlkit.parse(document.text or "")
    _bring_up_to_date(written, wanted)
    return tomlkit.dumps(written)


def _name_records(traffic: dict[str, Any], files: list[str]) -> None:
    if not isinstance(traffic["records"], dict):
        traffic["records"] = {}
    traffic["records"]["file"] = files
