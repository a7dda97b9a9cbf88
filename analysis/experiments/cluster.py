"""Dask as an executor."""

import importlib.metadata
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from throwdown.simulator.basics.errors import ScenarioError, quoted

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
        return super().submit(
            lambda: self.client.gather(self.client.submit(function, *arguments, pure=False, **options))
        )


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
        try:
            client.wait_for_workers(1, timeout=_PATIENCE)
        except TimeoutError:
            raise ScenarioError(f"{where}: has no workers; start one with `dask worker {address}`") from None
        try:
            client.run(importlib.metadata.version, "throwdown")
        except ImportError:
            raise ScenarioError(f"{where}: a worker lacks throwdown; install this same release on each") from None
        executor = _OnCluster(client)
        try:
            yield executor
        except (CancelledError, distributed.KilledWorker, distributed.comm.CommClosedError):
            raise ScenarioError(
                f"{where}: the cluster failed midway; run again, with --out to keep finished work"
            ) from None
        finally:
            executor.shutdown(wait=False, cancel_futures=True)
