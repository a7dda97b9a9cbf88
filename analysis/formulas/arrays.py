"""Checking arguments and shaping answers, for all formulas alike."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]
Value = Any  # a float where every argument is a number, and otherwise an array of their common shape
LARGEST = 1e12
_RANGES: dict[str, tuple[str, Callable[[Array], Array]]] = {
    "amount": (f"a number from 0 to {LARGEST:g}", lambda x: (x >= 0) & (x <= LARGEST)),
    "positive": (f"a number above 0, up to {LARGEST:g}", lambda x: (x > 0) & (x <= LARGEST)),
    "whole": ("a whole number, 0 or more", lambda x: (x >= 0) & (x <= LARGEST) & (x == np.floor(x))),
    "places": ("a whole number, 0 or more, or infinity", lambda x: (x >= 0) & (x == np.floor(x))),
    "span": ("a number, 0 or more, or infinity", lambda x: x >= 0),
    "share": ("a share from 0 to 1", lambda x: (x >= 0) & (x <= 1)),
    "target": ("a share above 0 and below 1", lambda x: (x > 0) & (x < 1)),
}


def checked(name: str, value: ArrayLike, kind: str = "amount") -> Array:
    """An argument as an array of floats. Raises a ValueError that names it if it is out of range."""
    expected, allows = _RANGES[kind]
    try:
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{name} must be {expected}, not {value!r:.60}") from None
    require(allows(array), f"{name} must be {expected}", array)
    return array


def single(name: str, value: ArrayLike, kind: str = "amount") -> float:
    """An argument of a formula whose answer is itself an array."""
    array = checked(name, value, kind)
    if array.ndim:
        raise ValueError(f"{name} must be one number, as the answer is already an array")
    return float(array)


def require(condition: Array, message: str, value: Array) -> None:
    if not np.all(condition):
        raise ValueError(f"{message}, not {np.broadcast_to(value, np.shape(condition))[~condition].flat[0]:g}")


def shaped(array: Array) -> Value:
    """A Python number for a single value, and otherwise the array."""
    return np.asarray(array).item() if np.ndim(array) == 0 else array


def each(function: Callable[..., Any], *arrays: Array, outputs: int = 1) -> Value:
    """Apply a function of numbers to each element of arrays that broadcast together."""
    columns = np.broadcast_arrays(*arrays)
    rows = [function(*row) for row in zip(*(column.ravel().tolist() for column in columns), strict=True)]
    answers = np.array(rows, dtype=float).reshape(*columns[0].shape, outputs)
    if outputs == 1:
        return shaped(answers[..., 0])
    return tuple(shaped(answers[..., index]) for index in range(outputs))


def normalised(logs: Array) -> Array:
    """Probabilities in proportion to exp(logs)."""
    weights = np.exp(logs - logs.max())
    result: Array = weights / weights.sum()
    return result


def birth_and_death(births: Array, deaths: Array) -> Array:
    """The steady state of a chain that goes from n up at births[n], and from n + 1 down at deaths[n]."""
    with np.errstate(divide="ignore"):
        return normalised(np.append(0.0, np.cumsum(np.log(births / deaths))))
