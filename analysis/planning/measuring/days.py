"""The days that call records cover, by the local clock."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from throwdown.simulator.records.reading import Calls
from throwdown.simulator.records.tables.times import SECOND

from ...formulas.arrays import Array
from .loads import DAY

_STRAY_DAY = 0.02  # of the calls of the day on which a typical call falls


class Days(NamedTuple):
    """The days of all the calls. Times are seconds from the first midnight, by the local clock."""

    origin: int  # microseconds since 1970
    start: Array
    midnights: Array
    strays: int
    span: tuple[float, float]
    is_first_pass: Array  # False in the second pass of an hour that the clock repeats

    def when(self, seconds: float) -> pd.Timestamp:
        return pd.Timestamp(self.origin + round(seconds * SECOND), unit="us")


def days_of(calls: Calls) -> Days:
    origin = int(calls.wall.min()) // (DAY * SECOND) * DAY * SECOND
    start = (calls.wall - origin) / SECOND
    daily = np.bincount((calls.wall - origin) // (DAY * SECOND))
    is_full = daily >= max(np.average(daily, weights=daily) * _STRAY_DAY, 1)
    span = start.min(), (start + calls.holding / SECOND).max()
    strays = int(np.count_nonzero(daily[~is_full]))
    return Days(
        origin, start, np.flatnonzero(is_full) * float(DAY), strays, span, start >= np.maximum.accumulate(start)
    )
