"""Numba's cache on disk, made so that no fault in it can fail a run."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile

_SEAL = hashlib.sha256().digest_size


def _sealed(data: bytes) -> bytes:
    """With a checksum at the end, where pickle does not look."""
    return data + hashlib.sha256(data).digest()


class _SealedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """A damaged file counts as missing, so its function is compiled and saved again.

    The checksum is needed because damaged machine code loads without complaint, and then crashes or miscounts.
    """

    def _dump(self, entry: object) -> bytes:
        return _sealed(super()._dump(entry))

    def _load_data(self, name: str) -> Any:
        stored = Path(self._data_path(name)).read_bytes()
        return super()._load_data(name) if stored == _sealed(stored[:-_SEAL]) else None

    def _load_index(self) -> Any:
        try:
            return super()._load_index()
        except Exception:  # a damaged pickle can raise nearly anything
            return {}

    def save(self, key: object, entry: object) -> None:
        with suppress(OSError):  # on a full disk, the next run compiles again
            super().save(key, entry)


class HealingCache(FunctionCache):  # type: ignore[misc]
    """Raises RuntimeError if no folder can be written."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _SealedFiles(self.cache_path, self._impl.filename_base, stamp)
