"""Dask as an executor."""

import importlib.metadata
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from throwdown.simulator.basics.errors import ScenarioError, quoted
from throwdown.simulator.basics.version import __version__

_PATIENCE = 5  # seconds, for the scheduler to answer and for a worker to join it
_TASKS_AT_ONCE = 256


class _OnCluster(ThreadPoolExecutor):
    """Threads that each wait for one Dask task.

    Dask's own executor raises a TypeError if a worker dies just after it has handed over a result.
    """

    def __init__(self, client: Any) -> None:
        super().__init__(_TASKS_AT_ONCE)
        self.client = client

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **options: Any) -> Future[Any]:
        def on_a_worker() -> Any:
            task = self.client.submit(_in_release, __version__, function, *arguments, pure=False, **options)
            return self.client.gather(task)

        return super().submit(on_a_worker)


def _other_release(theirs: str, ours: str) -> str:
    return f"a worker has throwdown {theirs}, which may give other numbers than {ours}; install {ours} on each"


def _in_release(release: str, function: Callable[..., Any], /, *arguments: Any, **options: Any) -> Any:
    """Each task checks for itself, since a worker may join after the others were asked."""
    if release != __version__:
        raise ScenarioError(f"--scheduler: {_other_release(__version__, release)}")
    return function(*arguments, **options)


def _check_workers(client: Any, address: str, where: str) -> None:
    try:
        client.wait_for_workers(1, timeout=_PATIENCE)
    except TimeoutError:
        raise ScenarioError(f"{where}: has no workers; start one with `dask worker {address}`") from None
    try:
        releases = client.run(importlib.metadata.version, "throwdown")
    except ImportError:
        raise ScenarioError(f"{where}: a worker lacks throwdown; install this same release on each") from None
    for release in releases.values():
        if release != __version__:
            raise ScenarioError(f"{where}: {_other_release(release, __version__)}")


@contextmanager
def dask_executor(address: str | None) -> Iterator[Executor | None]:
    """An executor on the cluster whose scheduler has this address, or None if there is no address."""
    if address is None:
        yield None
        return
    where = f"--scheduler {quoted(address)}"
    try:
        import distributed
    except ImportError:
        raise ScenarioError(
            f'{where}: needs the `distributed` extra; in the checkout, pip install ".[distributed]"'
        ) from None
    try:
        client = distributed.Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError, TypeError):
        raise ScenarioError(
            f"{where}: cannot be reached; start `dask scheduler`, and give the address that it prints"
        ) from None
    with client:
        executor = _OnCluster(client)
        try:
            _check_workers(client, address, where)
            yield executor
        except Exception as error:
            # A closed client raises ClosedClientError, or a bare Exception in older releases. So ask the client.
            is_lost = isinstance(error, CancelledError | distributed.KilledWorker | distributed.comm.CommClosedError)
            if isinstance(error, ScenarioError) or (client.status == "running" and not is_lost):
                raise
            raise ScenarioError(
                f"{where}: the cluster failed midway; run again, with --out to keep finished work"
            ) from None
        finally:
            executor.shutdown(wait=False, cancel_futures=True)
