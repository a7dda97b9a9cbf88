"""Load through the day, and how it fluctuates. Times are seconds on the local clock."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ...formulas.arrays import Array

QUARTER, HOUR, DAY = 900, 3600, 86_400
_BUSY = 0.7  # of the busy hour's load: hours at least this busy are used for the peakedness
_SCANS = 60  # in an hour


class Usage:
    """Calls present, and call-seconds so far, at any time."""

    def __init__(self, start: Array, holding: Array) -> None:
        self.starts = np.sort(start, kind="stable")
        self.ends = np.sort(start + holding, kind="stable")
        self._sums = [np.append(0, np.cumsum(times)) for times in (self.starts, self.ends)]

    def present(self, times: Array) -> Array:
        return np.asarray(np.searchsorted(self.starts, times, "right") - np.searchsorted(self.ends, times, "right"))

    def load(self, start: Array, length: float) -> Array:
        """Erlangs in each period."""

        def until(times: Array) -> Array:
            begun = np.searchsorted(self.starts, times)
            ended = np.searchsorted(self.ends, times)
            return np.asarray((begun - ended) * times - (self._sums[0][begun] - self._sums[1][ended]))

        return np.asarray(np.maximum(until(start + length) - until(start), 0) / length)


class Hours(NamedTuple):
    quarters: Array  # [day, quarter of an hour]: erlangs; NaN before the first call of all, and after the last
    busy_start: float  # seconds from midnight
    busy_load: float
    peak_start: float
    peak_load: float
    daily: Array  # the load in the busy hour of each day that the records cover


def mean_day(quarters: Array) -> Array:
    return np.asarray(np.nansum(quarters, axis=0) / np.maximum((~np.isnan(quarters)).sum(axis=0), 1))


def hours_of(usage: Usage, midnights: Array, span: tuple[float, float]) -> Hours:
    """The time-consistent busy hour is the four quarters whose mean over the days is greatest."""
    starts = midnights[:, None] + np.arange(0, DAY, QUARTER)
    quarters, hourly = usage.load(starts, QUARTER), usage.load(starts, HOUR)
    if len(midnights) > 1:
        quarters[(starts + QUARTER <= span[0]) | (starts >= span[1])] = np.nan
    day = mean_day(quarters)
    by_hour = sum(np.roll(day, -shift) for shift in range(4)) / 4
    busiest = int(np.argmax(np.round(by_hour, 9)))
    peak = int(np.argmax(hourly.round(9)))
    covered = (starts[:, busiest] + QUARTER > span[0]) & (starts[:, busiest] + HOUR - QUARTER < span[1])
    return Hours(
        quarters,
        busiest * QUARTER,
        float(np.asarray(by_hour)[busiest]),
        float(starts.flat[peak]),
        float(hourly.flat[peak]),
        hourly[covered, busiest],
    )


def _hourly_memory(holding: Array) -> float:
    """The variance of an hour's mean load over that of the calls present, for random arrivals."""
    short = np.minimum(holding, HOUR)
    return float((short**2 * (1 - short / (3 * HOUR)) + (holding - short) * HOUR).sum() / HOUR / (holding.sum() or 1))


def peakedness(usage: Usage, holding: Array, midnights: Array, hours: Hours, span: tuple[float, float]) -> float:
    """Variance over mean of the calls present, within the busy hours of each day, so that no trend counts as peaked."""
    starts = (midnights[:, None] + np.arange(hours.busy_start % HOUR, DAY, HOUR)).ravel()
    starts = starts[(starts >= span[0] - QUARTER / 3) & (starts + HOUR <= span[1] + QUARTER / 3)]
    usual = np.roll(mean_day(hours.quarters), -int(hours.busy_start % HOUR // QUARTER)).reshape(24, 4).mean(axis=1)
    starts = starts[usual[(starts % DAY // HOUR).astype(int)] >= _BUSY * hours.busy_load]
    # The scans are uneven, or calls that start on whole minutes would all fall in step with them.
    counts = usage.present(starts[:, None] + (np.arange(_SCANS) + np.arange(_SCANS) * 0.618 % 1) * HOUR / _SCANS)
    if counts.sum() < _SCANS:
        return math.nan
    # Deviations from an hour's own mean miss the part of the variance that is in that mean.
    missed = min(max(_hourly_memory(holding), 1 / _SCANS), 0.8)
    return float(counts.var(axis=1).sum() / counts.mean(axis=1).sum() / (1 - missed))


def variation(hours: Hours, holding: Array, peaked: float) -> float:
    """The cv of the busy hour's load from day to day, beyond what chance within an hour explains."""
    if len(hours.daily) < 3 or not (mean := hours.daily.mean()):
        return math.nan
    by_chance = mean * (peaked if peaked > 0 else 1) * _hourly_memory(holding)
    return float(math.sqrt(max(hours.daily.var(ddof=1) - by_chance, 0)) / mean)


def arrivals(starts: Array) -> tuple[float, str]:
    """Whether calls look Poisson from minute to minute within five minutes: their index of dispersion, and a word."""
    minutes = (starts // 60).astype(np.int64)
    firsts = np.flatnonzero(np.append(True, np.diff(minutes) != 0))
    counts = np.diff(np.append(firsts, len(minutes))).astype(float)
    blocks = np.flatnonzero(np.append(True, np.diff(minutes[firsts] // 5) != 0))
    calls, squares = (np.add.reduceat(values, blocks)[1:-1] for values in (counts, counts**2))  # the ends are partial
    calls, squares = calls[calls > 1], squares[calls > 1]
    if len(calls) < 10:
        return math.nan, "too few calls to tell"
    chi_square = float((5 * squares / calls - calls).sum())
    freedom = 4 * len(calls)
    index = chi_square / freedom
    p_value = 2 * ndtr(-abs(chi_square - freedom) / math.sqrt((8 * (1 - 1 / calls)).sum()))
    if p_value > 0.001 or abs(index - 1) < 0.1:
        return index, "Poisson"
    return index, "burstier than Poisson" if index > 1 else "smoother than Poisson"
