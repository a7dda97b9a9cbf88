"""The recorded calls of a scenario, on one clock."""

import hashlib
import os
import re
import threading
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from ..basics.errors import ScenarioError, key_path
from ..basics.files import files_of
from ..compiled.arrays import Array
from ..model.scenario import Scenario, in_order
from ..model.traffic import Records
from .occupancy import calls_present
from .reading import Calls, in_call_order, read_calls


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
        data = b"".join(array.tobytes() for array in (self.time, self.holding, self.traffic))
        return hashlib.sha256(data).hexdigest()

    @property
    def warnings(self) -> list[str]:
        return list(dict.fromkeys(line for calls in self.calls.values() for line in calls.remarks.warnings))

    @property
    def notes(self) -> list[str]:
        return list(dict.fromkeys(line for calls in self.calls.values() for line in calls.remarks.notes))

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


def _with_keys(message: str) -> str:
    """A message of `measure`, whose flags are keys in a scenario."""
    flags = "|".join(key.replace("_", "-") for key in Records.model_fields)
    return re.sub(rf"--({flags})(?![\w-])", lambda flag: f"`{flag[1].replace('-', '_')}`", message)


def _read(scenario: Scenario, names: list[str], recorded: dict[str, Records]) -> Replay:
    calls = {}
    for name, records in recorded.items():
        try:
            calls[name] = read_calls(records, scenario.document.folder)
        except ScenarioError as error:
            raise scenario.error(key_path("traffic", name, "records"), _with_keys(str(error))) from None
    start = np.concatenate([own.start for own in calls.values()])
    holding = np.concatenate([own.holding for own in calls.values()])
    traffic = np.concatenate([np.full(len(own.start), names.index(name)) for name, own in calls.items()])
    order = in_call_order(start, holding)
    return Replay(start[order] - start.min(), holding[order], traffic[order], calls)


def read_replay(scenario: Scenario) -> Replay:
    names = in_order(scenario.traffic)
    recorded = {name: records for name in names if (records := scenario.traffic[name].records)}
    paths = [path for records in recorded.values() for path in files_of(records.file, scenario.document.folder)]
    key = repr((names, recorded, [(path, _stamp(path)) for path in paths]))
    with _lock:
        if key not in _last:
            _last.clear()
            _last[key] = _read(scenario, names, recorded)
        return _last[key]
