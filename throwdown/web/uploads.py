"""The files that the page sends. Each batch has a folder of its own, and no request can name any other."""

import secrets
import shutil
from collections.abc import AsyncIterator
from dataclasses import dataclass, field
from pathlib import Path

from starlette.exceptions import HTTPException

from throwdown.simulator.basics.errors import quoted

MOST_GIGABYTES = 8  # in one batch. Ten million of Asterisk's rows are under 3
MOST_FILES = 2_000


@dataclass
class Batch:
    """Files that were dropped together."""

    folder: Path
    names: list[str] = field(default_factory=list)
    size: int = 0

    def _path_for(self, name: str) -> Path:
        path = self.folder / name
        if name in ("", "..") or "\0" in name or "\\" in name or path.name != name or path.parent != self.folder:
            raise HTTPException(400, f"{quoted(name)} is not the name of a file; rename it")
        if len(self.names) >= MOST_FILES:
            raise HTTPException(413, f"At most {MOST_FILES:,} files can go together; join them, or drop fewer")
        return path

    def _check_room(self, name: str, size: int) -> None:
        if self.size + size > MOST_GIGABYTES * 10**9:
            raise HTTPException(413, f"{name}: the limit is {MOST_GIGABYTES} GB in all; gzip it, or drop a part of it")

    async def add(self, name: str, stated_size: int, chunks: AsyncIterator[bytes]) -> None:
        path = self._path_for(name)
        self._check_room(name, stated_size)
        try:
            with path.open("xb") as file:
                async for chunk in chunks:
                    self._check_room(name, len(chunk))
                    self.size += file.write(chunk)
        except FileExistsError:
            raise HTTPException(400, f"{name}: two files have this name; rename one") from None
        except OSError as error:
            raise HTTPException(400, f"{name}: cannot be kept ({error.strerror}); make room, or rename it") from None
        self.names.append(name)


class Uploads:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._batches: dict[str, Batch] = {}
        self._latest: dict[str, str] = {}  # by slot

    def begin(self, slot: str) -> str:
        """The key of a new batch. It replaces the last one from the same part of the page."""
        if older := self._batches.pop(self._latest.get(slot, ""), None):
            shutil.rmtree(older.folder, ignore_errors=True)
        key = self._latest[slot] = secrets.token_hex(8)
        self._batches[key] = Batch(self._folder / key)
        self._batches[key].folder.mkdir(parents=True)
        return key

    def __getitem__(self, key: str) -> Batch:
        if key not in self._batches:
            raise HTTPException(404, "The server no longer has these files; drop them again")
        return self._batches[key]
