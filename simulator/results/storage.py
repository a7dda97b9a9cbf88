"""Saved results: a folder of CSV tables and one JSON file."""

import json
import os
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from ..basics.errors import ScenarioError
from ..basics.files import RESULT_INDEX, WORK_INDEX, check_apart, check_writable, write_files
from ..basics.frames import from_csv, to_csv
from ..basics.strict_json import to_json
from ..model.checking import check
from ..model.document import Document, without_clock
from ..model.scenario import Scenario
from ..tallies.tables import COLUMNS

FORMAT = 1
BESIDE = ("comparison", "predictions")  # tables that the command line adds, and that are not read back


class Saved(NamedTuple):
    """What a folder holds."""

    scenario: Scenario
    facts: dict[str, Any]
    tables: dict[str, pd.DataFrame]


def _read_index(folder: Path) -> dict[str, Any]:
    path = folder / RESULT_INDEX
    try:
        index = json.loads(path.read_bytes())
        if index["format"] > FORMAT:
            raise ScenarioError(f"{path}: format: this release reads format {FORMAT}; upgrade throwdown")
        return {key: index[key] for key in ("scenario", "source", "folder", "run")}
    except ScenarioError:
        raise
    except OSError as error:
        raise ScenarioError(
            f"{path}: cannot be read ({error.strerror}); give a folder that `run --out` wrote"
        ) from None
    except (ValueError, KeyError, TypeError):
        raise ScenarioError(f"{path}: is damaged, or is not a throwdown result; run the scenario again") from None


def _network_of(keys: dict[str, Any]) -> dict[str, Any]:
    """A scenario's keys, without those of how it is run."""
    return {key: value for key, value in without_clock(keys).items() if key != "run"}


def result_files(folder: Path) -> list[Path]:
    """All that saving a result there may write or remove."""
    return [folder / RESULT_INDEX, *(folder / f"{name}.csv" for name in (*COLUMNS, *BESIDE))]


def check_destination(scenario: Scenario, folder: str | os.PathLike[str]) -> None:
    """Refuse a folder where saving would replace anything but an earlier run of the same network."""
    folder = Path(folder)
    check_writable(folder, is_folder=True)
    check_apart(result_files(folder), scenario.input_files)
    if (folder / WORK_INDEX).exists():
        raise ScenarioError(f"{folder}: holds a sweep or a validation; choose another folder")
    if (folder / RESULT_INDEX).exists():
        if _network_of(_read_index(folder)["scenario"]) != _network_of(json.loads(to_json(scenario.to_dict()))):
            raise ScenarioError(f"{folder}: holds the result of a different scenario; choose another folder")
        return
    for name in (*COLUMNS, *BESIDE):
        if (folder / f"{name}.csv").exists():
            raise ScenarioError(f"{folder}: already has a file {name}.csv, which would be lost; choose another folder")


def write_folder(folder: Path, saved: Saved) -> None:
    scenario = saved.scenario
    check_destination(scenario, folder)
    index = {
        "format": FORMAT,
        "source": scenario.source,
        "folder": str(scenario.document.folder) if scenario.is_replay else ".",
        "scenario": scenario.to_dict(),
        "run": saved.facts,
        "estimates": saved.tables["estimates"],
    }
    tables = {folder / f"{name}.csv": to_csv(table) for name, table in saved.tables.items()}
    write_files({folder / RESULT_INDEX: to_json(index), **tables})
    for name in set(BESIDE) - set(saved.tables):  # they would be of the earlier run
        (folder / f"{name}.csv").unlink(missing_ok=True)


def _read_table(folder: Path, name: str) -> pd.DataFrame:
    path = folder / f"{name}.csv"
    try:
        return from_csv(path, COLUMNS[name])
    except OSError as error:
        raise ScenarioError(f"{path}: cannot be read ({error.strerror}); restore it, or run again") from None
    except (ValueError, KeyError):
        columns = ", ".join(COLUMNS[name])
        raise ScenarioError(f"{path}: is not as it was saved, with columns {columns}; restore it") from None


def read_folder(folder: Path) -> Saved:
    index = _read_index(folder)
    tables = {name: _read_table(folder, name) for name in COLUMNS}
    scenario = check(Document(index["scenario"], index["source"], Path(index["folder"])))
    return Saved(scenario, index["run"], tables)
