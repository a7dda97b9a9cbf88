"""Saved results: a folder of CSV tables and one JSON file."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ..basics.errors import ScenarioError
from ..basics.files import RESULT_INDEX, WORK_INDEX, check_writable, write_files
from ..basics.frames import from_csv, to_csv
from ..basics.strict_json import to_json
from ..model.checking import check
from ..model.document import Document
from ..model.scenario import Scenario
from ..tallies.tables import COLUMNS
from .result import TABLES, Result

FORMAT = 1
BESIDE = ("comparison", "predictions")  # tables that the command line adds, and that are not read back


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


def check_destination(scenario: Scenario, folder: str | os.PathLike[str]) -> None:
    """Refuse a folder where saving would replace anything but an earlier run of the same network."""
    folder = Path(folder)
    check_writable(folder, is_folder=True)
    if (folder / WORK_INDEX).exists():
        raise ScenarioError(f"{folder}: holds a sweep or a validation; choose another folder")
    if (folder / RESULT_INDEX).exists():
        if _read_index(folder)["scenario"] | {"run": None} != json.loads(to_json(scenario.to_dict())) | {"run": None}:
            raise ScenarioError(f"{folder}: holds the result of a different scenario; choose another folder")
    elif taken := [f"{name}.csv" for name in (*TABLES, *BESIDE) if (folder / f"{name}.csv").exists()]:
        raise ScenarioError(f"{folder}: already has a file {taken[0]}, which would be lost; choose another folder")


def save_result(
    result: Result, folder: str | os.PathLike[str], beside: Mapping[str, pd.DataFrame] | None = None
) -> None:
    check_destination(result.scenario, folder)
    folder, scenario, beside = Path(folder), result.scenario, beside or {}
    index = {
        "format": FORMAT,
        "source": scenario.source,
        "folder": str(scenario.document.folder) if scenario.is_replay else ".",
        "scenario": scenario.to_dict(),
        "run": result.facts(),
        "estimates": result.estimates,
    }
    tables = {name: getattr(result, name) for name in TABLES} | dict(beside)
    write_files(
        {folder / RESULT_INDEX: to_json(index)} | {folder / f"{name}.csv": to_csv(tables[name]) for name in tables}
    )
    for name in set(BESIDE) - set(beside):
        (folder / f"{name}.csv").unlink(missing_ok=True)


def read_result(folder: str | os.PathLike[str]) -> Result:
    """Open a result that `run --out` or `Result.save` wrote."""
    folder = Path(folder)
    index, tables = _read_index(folder), {}
    for name in TABLES:
        path = folder / f"{name}.csv"
        try:
            tables[name] = from_csv(path, COLUMNS[name])
        except OSError as error:
            raise ScenarioError(f"{path}: cannot be read ({error.strerror}); restore it, or run again") from None
        except (ValueError, KeyError):
            columns = ", ".join(COLUMNS[name])
            raise ScenarioError(f"{path}: is not as it was saved, with columns {columns}; restore it") from None
    try:
        return Result(
            check(Document(index["scenario"], index["source"], Path(index["folder"]))), **tables, **index["run"]
        )
    except TypeError:
        raise ScenarioError(f"{folder / RESULT_INDEX}: run: is not as it was saved; restore it, or run again") from None
