"""Long work that loses nothing: each finished part is saved at once, and the same command goes on from there."""

import hashlib
import json
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

import throwdown
from throwdown.simulator.basics.errors import ScenarioError
from throwdown.simulator.basics.files import check_writable, to_csv, write_files
from throwdown.simulator.workers import Progress

FORMAT = 1
Task = tuple[Any, Callable[[], Any]]  # all that a part depends on, and what works it out; both as JSON can hold them


class Checkpoints:
    """The saved parts of one piece of work, which `identity` describes. With no folder, nothing is saved."""

    def __init__(self, folder: str | os.PathLike[str] | None, command: str, identity: dict[str, Any]) -> None:
        self.folder, self.command = None if folder is None else Path(folder), command
        if not self.folder:
            return
        check_writable(self.folder, is_folder=True)
        index, text = (
            self.folder / "work.json",
            json.dumps({"format": FORMAT, "command": command, **identity}, indent=1),
        )
        if index.exists():
            if _read(index) != json.loads(text):
                raise ScenarioError(
                    f"{self.folder}: holds the results of a different scenario, command or settings; choose another "
                    f"folder"
                )
        elif taken := [
            name for name in ("result.json", f"{command}.csv", "parts", "scenarios") if (self.folder / name).exists()
        ]:
            raise ScenarioError(f"{self.folder}: already has {taken[0]}, from other work; choose another folder")
        else:
            write_files({index: text + "\n"})
        for draft in self.folder.glob("**/.????????????????????????????????.draft"):  # left by a kill
            draft.unlink()

    def _finish(self, task: Task) -> Any:
        key, work = task
        if not self.folder:
            return work()
        digest = hashlib.sha256(json.dumps([throwdown.__version__, key], sort_keys=True).encode()).hexdigest()
        path = self.folder / "parts" / f"{digest[:24]}.json"
        if (part := _read(path)) is None:
            write_files({path: json.dumps(_with_nan(part := work(), None), allow_nan=False)})
        return _with_nan(part, float("nan"))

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
    with suppress(OSError, ValueError):
        return json.loads(path.read_bytes())


def _with_nan(value: Any, blank: float | None) -> Any:
    """The value with every missing number written as `blank`."""
    if isinstance(value, dict):
        return {key: _with_nan(item, blank) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_nan(item, blank) for item in value]
    return blank if value is None or (isinstance(value, float) and value - value != 0) else value
