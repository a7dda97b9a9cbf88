"""Worker processes, and the jobs that they do. The server itself only passes messages."""

import math
import multiprocessing
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from .messages import COMPILING, DONE, ERROR, STOP, Ask, Event, Fetch
from .worker import main

_AT_FIRST, _MOST_IDLE, _MOST_BUSY = 2, 4, 8  # workers
_GLANCE = 0.02  # seconds between looks at a job
_HANDOVER = 0.1  # seconds that a job waits for the one that it replaces, whose worker is the warmest
_GRACE = 2.0  # seconds in which a cancelled job may stop by itself, before its worker is ended
_DIED = "The work stopped before it had an answer, perhaps for want of memory. Try it again."


class _Worker:
    def __init__(self, scratch: Path) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=main, args=(theirs, scratch), daemon=True)
        self.process.start()
        theirs.close()

    def end(self) -> None:
        self.process.kill()
        self.process.join()


@dataclass(eq=False)
class Job:
    slot: str  # the part of a page that asked for it
    request: Ask | Fetch
    tell: Callable[[Event], None]
    cancelled: threading.Event = field(default_factory=threading.Event)
    ended: threading.Event = field(default_factory=threading.Event)
    has_begun: bool = False
    has_compiled: bool = False


class Pool:
    def __init__(self, scratch: Path) -> None:
        self._scratch = scratch
        self._lock = threading.RLock()
        self._places = threading.Semaphore(_MOST_BUSY)
        self._jobs: set[Job] = set()
        self._busy: set[_Worker] = set()
        self._idle = [_Worker(scratch) for _ in range(_AT_FIRST)]  # the one that worked last is at the end
        self._is_closed = False

    def start(self, job: Job) -> None:
        """It replaces any other job of its slot. Its last event is always DONE."""
        with self._lock:
            older = [other for other in self._jobs if other.slot == job.slot]
            self._jobs.add(job)
        for other in older:
            other.cancelled.set()
        threading.Thread(target=self._run, args=(job, older), daemon=True).start()

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            for job in self._jobs:
                job.cancelled.set()
            for worker in (*self._idle, *self._busy):
                worker.end()

    def _run(self, job: Job, older: list[Job]) -> None:
        try:
            self._wait_for(older, job)
            with self._places:
                self._see_through(job)
        except OSError as error:
            job.tell(
                Event(ERROR, f"No worker could be started ({error.strerror}). Close some programs, and try again.")
            )
        finally:
            with self._lock:
                self._jobs.discard(job)
            job.ended.set()
            job.tell(Event(DONE))

    def _see_through(self, job: Job) -> None:
        """A worker that dies before it has begun the job costs nothing, as another takes its place."""
        for _ in range(_MOST_IDLE + 1):
            if not (worker := self._take(job)):
                return
            is_done = _follow(job, worker)
            self._give_back(worker, is_sound=is_done)
            if is_done or job.cancelled.is_set():
                return
            if job.has_begun:
                break
        job.tell(Event(ERROR, _DIED))

    def _wait_for(self, older: list[Job], job: Job) -> None:
        """A job that compiles is waited for, or each change in the page would start the same compilation afresh."""
        for other in older:
            if not other.ended.wait(_HANDOVER) and other.has_compiled:
                job.tell(Event(COMPILING, True))
                while not (job.cancelled.is_set() or other.ended.wait(_GLANCE)):
                    pass

    def _take(self, job: Job) -> _Worker | None:
        """One is always left idle, so that the next job need not wait for a process to start."""
        with self._lock:
            if self._is_closed or job.cancelled.is_set():
                return None
            self._idle = [worker for worker in self._idle if worker.process.is_alive()]
            while len(self._idle) < 2:
                self._idle.insert(0, _Worker(self._scratch))
            self._busy.add(worker := self._idle.pop())
            return worker

    def _give_back(self, worker: _Worker, *, is_sound: bool) -> None:
        with self._lock:
            self._busy.discard(worker)
            if not is_sound:
                worker.end()
                return
            self._idle.append(worker)
            if len(self._idle) > _MOST_IDLE:
                self._idle.pop(0).end()


def _follow(job: Job, worker: _Worker) -> bool:
    """Pass on what the worker says until the job is done. Returns whether the worker can take another."""
    is_compiling, deadline = False, math.inf
    with suppress(EOFError, OSError):
        worker.pipe.send(job.request)
        while time.monotonic() < deadline:
            if job.cancelled.is_set():
                if deadline == math.inf:
                    worker.pipe.send(STOP)
                if deadline == math.inf or is_compiling:  # what is compiled is kept, so it is left to finish
                    deadline = time.monotonic() + _GRACE
            if not worker.pipe.poll(_GLANCE):
                continue
            event = worker.pipe.recv()
            job.has_begun = True
            if event.kind == DONE:
                return True
            if event.kind == COMPILING:
                is_compiling, job.has_compiled = event.value, True
            if not job.cancelled.is_set():
                job.tell(event)
    return False
