"""What the server and its workers say to one another."""

from pathlib import Path
from typing import Any, NamedTuple

# Those of `tasks/`, which only a worker imports.
TASK_NAMES = ("calculate", "check", "measure", "staff", "restaff", "outline", "routes", "explore", "size", "watch")


class Ask(NamedTuple):
    """To a worker: do a task of the page."""

    task: str
    fields: dict[str, Any]
    folder: Path | None  # of the files that were uploaded for it
    files: list[str]


class Fetch(NamedTuple):
    """To a worker: make one of the downloads of an earlier answer."""

    downloads: bytes
    number: int


class Event(NamedTuple):
    """From a worker. Its kind is one of those below."""

    kind: str
    value: Any = None
    downloads: bytes = b""  # of a view, pickled, for the server to keep unopened


PROGRESS, COMPILING, VIEW, FILE, ERROR, DONE = "progress", "compiling", "view", "file", "error", "done"
STOP = "stop"  # to a worker
