"""Compiling with Numba."""

import gc
import hashlib
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any, NoReturn, TypeVar, cast

import numba
from numba.core import event
from numba.core.compiler import Compiler

from ..basics.errors import ScenarioError
from .cache import HealingCache

F = TypeVar("F", bound=Callable[..., Any])

# Compiled code allocates nothing, so it needs no reference counts, which would cost more than the work itself.
_OPTIONS: dict[str, bool | str] = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


@cache
def _digest() -> str:
    """Of all the simulator's source, as a helper or a constant from any of it may be compiled in."""
    files = sorted(Path(__file__).parent.parent.rglob("*.py"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:10]


class _PartOfAnother(Compiler):  # type: ignore[misc]
    """Numba optimises each helper and makes machine code of it, and then does both again in each of its callers.

    Only the last time counts, so the others are left out. A Numba that names these steps otherwise is merely slower.
    """

    def __init__(self, typing: Any, target: Any, library: Any, *others: Any) -> None:
        library = library or target.codegen().create_library("helper")
        library._optimize_final_module = library._finalize_specific = lambda: None  # noqa: SLF001
        super().__init__(typing, target, library, *others)


_OF_HELPERS = {"no_cpython_wrapper": True, "pipeline_class": _PartOfAnother}


def helper(function: F) -> F:
    """A helper of compiled code that is seldom called. Python cannot call it."""
    return cast(F, numba.njit(function, **_OF_HELPERS, **_OPTIONS))


def inlined(function: F) -> F:
    """A helper that becomes part of its caller."""
    return cast(F, numba.njit(function, forceinline=True, **_OF_HELPERS, **_OPTIONS))


def _refuse(*arguments: object) -> NoReturn:
    raise ScenarioError("NUMBA_DISABLE_JIT: is set, but the simulator can only run compiled; unset it")


def _without_collection(compile_for: F) -> F:
    """The compiler makes millions of objects that last, and Python would spend seconds in looking through them."""

    def paused(signature: object) -> object:
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            return compile_for(signature)
        finally:
            if was_collecting:
                gc.enable()

    return cast(F, paused)


def _cached(function: F, options: dict[str, bool | str]) -> F:
    if numba.config.DISABLE_JIT:  # the vector instructions have no form in Python
        return cast(F, _refuse)
    # Numba notices edits only to the function's own file. Its cache goes by name, so the name covers the helpers.
    function.__qualname__ += f"_{_digest()}"
    dispatcher = numba.njit(function, **options)
    dispatcher.compile = _without_collection(dispatcher.compile)
    with suppress(RuntimeError):  # no folder can be written
        dispatcher._cache = HealingCache(function)  # noqa: SLF001 (Numba has no public way to choose a cache)
    return cast(F, dispatcher)


def compiled(function: F) -> F:
    """A compiled function that Python calls, kept on disk where a cache folder can be written."""
    return _cached(function, _OPTIONS)


def variant(function: F, name: str) -> F:
    """Like `compiled`, for one set of types. Each has its own files, so two processes cannot mix theirs up."""
    copy = FunctionType(function.__code__, function.__globals__)
    copy.__qualname__ = f"{function.__qualname__}_{name}"
    return compiled(cast(F, copy))


def allocating(function: F) -> F:
    """Like `compiled`, for a function that makes lists."""
    return _cached(function, _OPTIONS | {"_nrt": True})


def is_ready(function: Any) -> bool:
    """Whether calling a compiled function will skip the compiler."""
    if function is _refuse or function.signatures:
        return True
    folder = function.stats.cache_path
    return bool(folder) and any(Path(folder).glob(f"*.{function.py_func.__qualname__}-*.nbc"))


class _Watch(event.Listener):  # type: ignore[misc]
    def __init__(self, tell: Callable[[bool], None]) -> None:
        self._tell = tell
        self._depth = 0  # a function's helpers are compiled within it

    def on_start(self, _: object) -> None:
        self._depth += 1
        if self._depth == 1:
            self._tell(True)

    def on_end(self, _: object) -> None:
        self._depth -= 1
        if not self._depth:
            self._tell(False)


def while_compiling(tell: Callable[[bool], None]) -> AbstractContextManager[None]:
    """Within this, `tell` is given True as the compiler starts on a function, and False as it ends."""
    return cast(AbstractContextManager[None], event.install_listener("numba:compile", _Watch(tell)))
