"""The recorded calls of a scenario, on one clock."""

import hashlib
import os
import threading
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from ..basics.errors import ScenarioError, key_path
from ..compiled.arrays import Array
from ..model.scenario import Scenario, in_order
from .occupancy import calls_present
from .reading import Calls, files_of, in_call_order, read_calls


@dataclass(frozen=True)
class Replay:
    """Time 0 is the first start in any traffic's records, and the span runs to the last end."""

    TICK: ClassVar[float] = 1e-6
    time: Array
    holding: Array
    traffic: Array  # numbered as in the network
    calls: dict[str, Calls]

    @cached_property
    def span(self) -> int:
        return max(int((self.time + self.holding).max()), int(self.time[-1]) + 1)

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(
            b"".join(array.tobytes() for array in (self.time, self.holding, self.traffic))
        ).hexdigest()

    @property
    def warnings(self) -> list[str]:
        return list(dict.fromkeys(line for calls in self.calls.values() for line in calls.warnings))

    @property
    def notes(self) -> list[str]:
        return list(dict.fromkeys(line for calls in self.calls.values() for line in calls.notes))

    def peak_calls(self) -> int:
        return int(calls_present(self.time, self.holding).max())

    def _scaled(self, values: Any, tick: float) -> Any:
        return values * round(self.TICK / tick) if tick <= self.TICK else values // round(tick / self.TICK)

    def end(self, tick: float) -> int:
        return max(int(self._scaled(self.span, tick)), int(self._scaled(int(self.time[-1]), tick)) + 1)

    def in_ticks(self, tick: float) -> tuple[Array, Array]:
        start = self._scaled(self.time, tick)
        return start, self._scaled(self.time + self.holding, tick) - start


# Sizing and sweeps plan many runs of the same records, so the last that were read are kept while their files stand.
_last: dict[Any, Replay] = {}
_lock = threading.Lock()


def _stamp(path: os.PathLike[str]) -> tuple[int, ...]:
    try:
        status = os.stat(path)
    except OSError:
        return ()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


def read_replay(scenario: Scenario) -> Replay:
    names = in_order(scenario.traffic)
    recorded = {name: records for name in names if (records := scenario.traffic[name].records)}
    files = [
        (path, _stamp(path))
        for records in recorded.values()
        for path in files_of(records.file, scenario.document.folder)
    ]
    key = repr((names, recorded, files))
    with _lock:
        if key not in _last:
            calls = {}
            for name, records in recorded.items():
                try:
                    calls[name] = read_calls(records, scenario.document.folder)
                except ScenarioError as error:
                    raise scenario.error(key_path("traffic", name, "records"), str(error)) from None
            start, holding = (
                np.concatenate([getattr(own, field) for own in calls.values()]) for field in ("start", "holding")
            )
            traffic = np.concatenate([np.full(len(own.start), names.index(name)) for name, own in calls.items()])
            order = in_call_order(start, holding)
            _last.clear()
            _last[key] = Replay(start[order] - start.min(), holding[order], traffic[order], calls)
        return _last[key]
