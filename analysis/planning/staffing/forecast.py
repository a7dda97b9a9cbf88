"""A forecast: the calls in each of a run of equal intervals."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Literal

import numpy as np

from throwdown.simulator.basics.units import show_clock

from ...formulas.arrays import Array

HOUR, DAY = 3600, 86400
NIGHT = 3 * HOUR  # a closure this long or longer ends a working day
WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
Naming = Literal["time", "weekday", "date"]


def name_of_day(start: float, naming: Naming) -> str:
    """`start` is in seconds since the first midnight, since Monday's, or since 1970, as `naming` says."""
    if naming == "date":
        return f"{datetime(1970, 1, 1) + timedelta(seconds=float(start)):%Y-%m-%d}"
    return WEEKDAYS[int(start // DAY) % 7] if naming == "weekday" else ""


def name_of(start: float, naming: Naming) -> str:
    return f"{name_of_day(start, naming)} {show_clock(start)}".lstrip()


@dataclass(frozen=True)
class Forecast:
    """Every interval from the first to the last. Those that the file left out, such as its nights, have no calls."""

    step: int  # seconds
    naming: Naming
    starts: Array  # by the clock on the wall
    calls: Array
    holding: Array  # seconds, and NaN where there are no calls
    is_listed: Array
    agents: Array | None = None  # the centre's own plan
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def load(self) -> Array:
        """Erlangs."""
        return np.asarray(np.nan_to_num(self.calls * self.holding / self.step))

    @property
    def is_open(self) -> Array:
        return np.asarray(self.calls > 0 if self.agents is None else (self.calls > 0) | (self.agents > 0))

    @property
    def is_open_round_the_clock(self) -> bool:
        """Whether its first day has calls up to the time at which it began."""
        day = DAY // self.step
        return len(self.calls) >= day and bool(self.calls[0] and self.calls[day - 1])

    def name(self, interval: int) -> str:
        return name_of(self.starts[interval], self.naming)
