"""Arrays as compiled code needs them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
# Casts for compiled code. Constants made with them are typed, which spares Numba a compilation for each literal.
signed: Callable[[Any], int] = np.int64  # type: ignore[assignment]
unsigned: Callable[[Any], int] = np.uint32  # type: ignore[assignment]

NONE = -1  # in place of an index


def integers(names: str) -> list[tuple[str, str]]:
    """The fields of a structured array of integers."""
    return [(name, "i8") for name in names.split()]


def indices(names: str) -> list[tuple[str, str]]:
    """Fields that are never negative.

    Numba checks any other index for a count from the end, which is a third of the work.
    """
    return [(name, "u4") for name in names.split()]


def doubled(array: Array) -> Array:
    return np.concatenate([array, np.zeros_like(array)])


def table_of(rows: Sequence[Mapping[str, Any]], fields: np.dtype[Any]) -> Array:
    """A structured array, from rows that give each field by name."""
    return np.array([tuple(row[name] for name in fields.names or ()) for row in rows], fields)


def rounded_up(count: Any, size: int) -> Any:
    """How many of `size` it takes to hold `count`."""
    return -(-count // size)


class Snapshot:
    """Some arrays as they stand now. Putting them back is far quicker than making them again."""

    def __init__(self, arrays: Iterable[Array]) -> None:
        views = [array.reshape(-1).view(np.uint8).data for array in arrays if array.size]
        self._saved = [(view, bytes(view)) for view in views]

    def restore(self) -> None:
        for view, content in self._saved:
            view[:] = content
