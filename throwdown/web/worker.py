"""A worker process. One thread does the jobs, and the other listens to the server."""

import contextlib
import gc
import os
import pickle
import queue
import shutil
import signal
import tempfile
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from multiprocessing.connection import Connection
from pathlib import Path

from throwdown.scenarios import FOLDER
from throwdown.simulator.basics.errors import ScenarioError
from throwdown.simulator.basics.strict_json import to_json
from throwdown.simulator.basics.text import printable

from .messages import COMPILING, DONE, ERROR, FILE, PROGRESS, STOP, VIEW, Ask, Event, Fetch

_BETWEEN_REPORTS = 0.1  # seconds


class _Job:
    def __init__(self, request: Ask | Fetch, pipe: Connection) -> None:
        self.request = request
        self.is_stopped = False
        self._pipe = pipe
        self._lock = threading.Lock()  # progress comes from any of the engine's threads, even after the job is done
        self._is_done = False
        self._reported_at = 0.0

    def _send(self, event: Event) -> None:
        with self._lock, contextlib.suppress(OSError):
            if not self._is_done:
                self._is_done = event.kind == DONE
                self._pipe.send(event)

    def _check(self) -> None:
        if self.is_stopped:
            raise CancelledError

    def _begin(self, doing: str) -> Callable[[float], None]:
        def report(share: float) -> None:
            self._check()
            if time.monotonic() > self._reported_at + _BETWEEN_REPORTS:
                self._reported_at = time.monotonic()
                self._send(Event(PROGRESS, {"doing": doing, "share": float(share)}))

        self._check()
        self._send(Event(PROGRESS, {"doing": doing}))
        return report

    def _answer(self, ask: Ask) -> None:
        from throwdown.simulator.compiled.jit import while_compiling

        from .tasks import TASKS
        from .tasks.form import Form

        form = Form(ask.fields, ask.files, self._begin)
        with contextlib.chdir(ask.folder or FOLDER), while_compiling(lambda is_so: self._send(Event(COMPILING, is_so))):
            for view in TASKS[ask.task](form):
                self._send(Event(VIEW, to_json(view.to_dict(), indent=None), pickle.dumps(view.downloads)))
                self._check()

    def run(self) -> None:
        try:
            self._begin("Working")
            if isinstance(self.request, Ask):
                self._answer(self.request)
            else:
                self._send(Event(FILE, pickle.loads(self.request.downloads)[self.request.number].make()))
        except CancelledError:
            pass
        except ScenarioError as error:
            self._send(Event(ERROR, printable(error)))
        except (OSError, MemoryError) as error:
            self._send(Event(ERROR, f"{printable(error) or 'Out of memory'}; make room, or ask for less"))
        except Exception as error:
            traceback.print_exc()
            cause = printable(f"{type(error).__name__}: {error}")
            self._send(Event(ERROR, f"Throwdown has a fault here ({cause}). The server has printed the details."))
        finally:
            self._send(Event(DONE))


def _warming_up() -> Iterator[None]:
    """What the first jobs would otherwise wait for, in steps between which a job can be taken."""
    from .tasks import warm_up

    yield
    yield from warm_up()
    gc.freeze()


def _work(jobs: "queue.SimpleQueue[_Job]") -> None:
    with contextlib.suppress(Exception):  # a job that meets the same fault will report it
        for _ in _warming_up():
            while not jobs.empty():
                jobs.get().run()
    while True:
        jobs.get().run()


def main(pipe: Connection, scratch: Path) -> None:
    """It leaves signals to the server. If that ends without tidying up, the worker removes the uploads."""
    for name in ("SIGINT", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    tempfile.tempdir = str(scratch)
    gc.set_threshold(50_000)  # importing and compiling make many objects and little garbage
    threading.stack_size(32 * 2**20)  # the compiler recurses deeply, and some systems give threads little
    jobs: queue.SimpleQueue[_Job] = queue.SimpleQueue()
    threading.Thread(target=_work, args=[jobs], daemon=True).start()
    job = None
    with contextlib.suppress(EOFError, OSError):
        while True:
            message = pipe.recv()
            if message != STOP:
                jobs.put(job := _Job(message, pipe))
            elif job:
                job.is_stopped = True
    shutil.rmtree(scratch, ignore_errors=True)
    os._exit(0)
