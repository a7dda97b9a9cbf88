"""Running a job's units side by side: on threads, on processes, or on any executor."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from .basics.options import whole_option
from .replication import Job, run_unit
from .tallies.tally import Tally

Progress = Callable[[float], None]
Spread = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]  # as `map` is
_MOST_ON_WINDOWS = 61  # processes that a pool can wait for
_WORTH_A_PROCESS = 300_000  # calls on the SimPy engine; starting one takes about two seconds


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def worker_count(workers: int | None) -> int:
    """As many as were asked for, or else one for each core."""
    return cores() if workers is None else whole_option("workers", workers)


def _follow_parent() -> None:
    """A worker leaves Ctrl-C to its parent, and ends when that does, however abruptly."""

    def wait(parent: multiprocessing.process.BaseProcess) -> None:
        parent.join()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=wait, args=[multiprocessing.parent_process()], daemon=True).start()


def process_pool(workers: int) -> ProcessPoolExecutor:
    if sys.platform == "win32":
        workers = min(workers, _MOST_ON_WINDOWS)
    return ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _follow_parent)


@contextmanager
def side_by_side(engine: str, workers: int | None, executor: Executor | None) -> Iterator[Spread]:
    """A `map` for short tasks. Only the fast engine gains from threads."""
    if executor or engine != "fast" or worker_count(workers) == 1:
        yield executor.map if executor else map
        return
    pool = ThreadPoolExecutor(worker_count(workers))
    try:
        yield pool.map
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _collect(futures: list[Future[Tally]], progress: Progress | None) -> list[Tally]:
    """Results in order, so that the first failure is the same whatever ran first."""
    tallies = []
    try:
        for future in futures:
            tallies.append(future.result())
            if progress:
                progress(len(tallies) / len(futures))
    finally:
        for future in futures:
            future.cancel()
    return tallies


def _on_threads(job: Job, workers: int, progress: Progress | None) -> list[Tally]:
    """The kernel lets go of the interpreter lock, so threads use all cores, and can be stopped between blocks."""
    stop = threading.Event()
    work = max(job.plan.work, 1)
    done = 0

    def report(calls: int) -> None:
        nonlocal done
        if stop.is_set():
            raise CancelledError
        done += calls
        if progress:
            progress(min(done / work, 1.0))

    if workers == 1:
        return [run_unit(job, unit, report) for unit in range(job.units)]
    pool = ThreadPoolExecutor(workers)
    try:
        return _collect([pool.submit(run_unit, job, unit, report) for unit in range(job.units)], None)
    finally:
        stop.set()
        pool.shutdown(wait=False)


def run_job(job: Job, workers: int | None, executor: Executor | None, progress: Progress | None) -> list[Tally]:
    """The tally of each unit. SimPy takes processes only when `workers` asks, as they import the main script again."""
    if executor:
        return _collect([executor.submit(run_unit, job, unit) for unit in range(job.units)], progress)
    if job.engine == "fast":
        return _on_threads(job, min(workers or cores(), job.units), progress)
    workers = min(workers or 1, job.units)
    if workers == 1 or job.steering or job.plan.work < _WORTH_A_PROCESS:
        return _on_threads(job, 1, progress)
    with process_pool(workers) as pool:
        return run_job(job, None, pool, progress)
