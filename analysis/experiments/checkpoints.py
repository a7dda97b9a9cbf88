"""Long work that loses nothing: each finished task is saved at once, and the same command goes on from there."""

import hashlib
import json
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from throwdown.simulator.basics.errors import ScenarioError
from throwdown.simulator.basics.files import RESULT_INDEX, WORK_INDEX, check_writable, discard_old_drafts, write_files
from throwdown.simulator.basics.frames import to_csv
from throwdown.simulator.basics.strict_json import from_json, to_json
from throwdown.simulator.workers import Progress

FORMAT = 1
_SALT = "0.1.0"  # part of the name of each answer in format 1, whichever release worked it out
_FINISHED = "parts"  # the folder of their answers
Task = tuple[
    Any, Callable[[], Any]
]  # all that its answer depends on, and what works it out; both as JSON can hold them


def work_files(folder: Path | None, command: str) -> list[Path]:
    """The files and folders that a command writes in its folder."""
    names = [WORK_INDEX, f"{command}.csv", _FINISHED]
    if command == "validate":
        names.append("scenarios")
    return [folder / name for name in names] if folder else []


def _claim(folder: Path, command: str, identity: dict[str, Any]) -> None:
    """Mark a folder as this work's own, unless it holds other work."""
    check_writable(folder, is_folder=True)
    index = folder / WORK_INDEX
    text = to_json({"format": FORMAT, "command": command, **identity})
    if index.exists():
        if _read(index) != from_json(text):
            raise ScenarioError(
                f"{folder}: holds the results of a different scenario, command or settings; choose another folder"
            )
        return
    for name in (RESULT_INDEX, f"{command}.csv", _FINISHED, "scenarios"):
        if (folder / name).exists():
            raise ScenarioError(f"{folder}: already has {name}, from other work; choose another folder")
    write_files({index: text})


class Checkpoints:
    """The finished tasks of one piece of work, which `identity` describes. With no folder, nothing is saved."""

    def __init__(self, folder: str | os.PathLike[str] | None, command: str, identity: dict[str, Any]) -> None:
        self.folder = None if folder is None else Path(folder)
        self.command = command
        if self.folder:
            _claim(self.folder, command, identity)
            discard_old_drafts(self.folder)

    def _finish(self, task: Task) -> Any:
        key, work = task
        if not self.folder:
            return work()
        digest = hashlib.sha256(json.dumps([_SALT, key], sort_keys=True).encode()).hexdigest()
        path = self.folder / _FINISHED / f"{digest[:24]}.json"
        if (saved := _read(path)) is not None:
            return saved
        text = to_json(work(), indent=None)
        write_files({path: text})
        return from_json(text)

    def run(self, tasks: Sequence[Task], at_once: int, progress: Progress | None) -> list[Any]:
        """The answers of all tasks, in order."""
        pool = ThreadPoolExecutor(at_once)
        try:
            futures = [pool.submit(self._finish, task) for task in tasks]
            for done, future in enumerate(as_completed(futures), 1):
                future.result()
                if progress:
                    progress(done / len(futures))
            return [future.result() for future in futures]
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

    def save(self, table: pd.DataFrame, others: dict[str, str] | None = None) -> None:
        if self.folder:
            files = {f"{self.command}.csv": to_csv(table)} | (others or {})
            write_files({self.folder / name: text for name, text in files.items()})


def _read(path: Path) -> Any:
    """None if the file is missing or damaged."""
    with suppress(OSError, ValueError):
        return from_json(path.read_bytes())
