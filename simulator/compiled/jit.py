"""Compiling with Numba: the decorators, and the cache."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])

# Compiled code allocates nothing, so it needs no reference counts, which would cost more than the work itself.
_OPTIONS: dict[str, bool | str] = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


@cache
def _digest() -> str:
    """Of all the simulator's source, as a helper or a constant from any of it may be compiled in."""
    files = sorted(Path(__file__).parent.parent.rglob("*.py"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:10]


def helper(function: F) -> F:
    """A helper of compiled code that is seldom called. Python cannot call it."""
    return cast(F, numba.njit(function, no_cpython_wrapper=True, **_OPTIONS))


def inlined(function: F) -> F:
    """A helper that becomes part of its caller."""
    return cast(F, numba.njit(function, forceinline=True, no_cpython_wrapper=True, **_OPTIONS))


def _cached(function: F, options: dict[str, bool | str]) -> F:
    # Numba notices edits only to the function's own file. Its cache goes by name, so the name covers the helpers.
    function.__qualname__ += f"_{_digest()}"
    try:
        return cast(F, numba.njit(function, cache=True, **options))
    except RuntimeError:  # no folder can be written
        return cast(F, numba.njit(function, **options))


def compiled(function: F) -> F:
    """A compiled function that Python calls, kept on disk where a cache folder can be written."""
    return _cached(function, _OPTIONS)


def allocating(function: F) -> F:
    """Like `compiled`, for a function that makes lists."""
    return _cached(function, _OPTIONS | {"_nrt": True})


def is_ready(function: Any) -> bool:
    """Whether calling a compiled function will skip the compiler."""
    if function.signatures:
        return True
    folder = function.stats.cache_path
    return bool(folder) and any(Path(folder).glob(f"*.{function.py_func.__qualname__}-*.nbc"))


def call(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a compiled function. If a full disk keeps it from the cache, it is compiled all the same."""
    try:
        return function(*arguments)
    except OSError:
        return function(*arguments)
