"""Load through the day, and its busy hour. Times are seconds on the local clock."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from ...formulas.arrays import Array

QUARTER, HOUR, DAY = 900, 3600, 86_400
_SILENT = 10  # calls: where so many were due and none came, the lines were closed


class Usage:
    """Calls and call-seconds so far, at any time."""

    def __init__(self, start: Array, holding: Array) -> None:
        self.start, self.holding = start, holding
        self.starts = np.sort(start, kind="stable")
        self.ends = np.sort(start + holding, kind="stable")
        self._sums = [np.append(0, np.cumsum(times)) for times in (self.starts, self.ends)]

    def arrivals(self, start: Array, length: float) -> Array:
        return np.asarray(np.searchsorted(self.starts, start + length) - np.searchsorted(self.starts, start))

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
    rivals: Array  # the mean load in the hour from each quarter


def mean_day(quarters: Array) -> Array:
    return np.asarray(np.nansum(quarters, axis=0) / np.maximum((~np.isnan(quarters)).sum(axis=0), 1))


def open_minutes(usage: Usage, midnights: Array, hour_start: float) -> int:
    """The minutes of an hour of the day, less any at either end in which many calls are due and none ever comes."""
    calls = usage.arrivals(midnights[:, None] + hour_start + np.arange(0, HOUR, 60), 60).sum(axis=0)
    if calls.sum() < 2 * _SILENT:
        return 60
    used = np.flatnonzero(calls)
    rate = calls.sum() / (used[-1] - used[0] + 1)
    return 60 - sum(int(silent) for silent in (used[0], 59 - used[-1]) if silent * rate >= _SILENT)


def _is_at_an_edge(usage: Usage, midnights: Array, start: float) -> bool:
    """Whether the lines are closed in part of this hour, or on both sides of it."""
    before, within, after = (open_minutes(usage, midnights, start + shift) < 60 for shift in (-300, 0, 300))
    return within or (before and after)


def _off_the_quarter(usage: Usage, midnights: Array, start: float, load: float) -> tuple[float, float]:
    """The busiest hour near this one, to the minute."""
    starts = start + np.arange(60 - QUARTER, QUARTER, 60)
    means = usage.load(midnights[:, None] + starts, HOUR).mean(axis=0)
    return (float(starts[means.argmax()] % DAY), float(means.max())) if means.max() > load else (start, load)


def hours_of(usage: Usage, midnights: Array, span: tuple[float, float]) -> Hours:
    """The time-consistent busy hour is the four quarters whose mean over the days is greatest.

    If the lines open or close within those four, where the quarters fall would matter. The hour is then placed to the
    minute.
    """
    starts = midnights[:, None] + np.arange(0, DAY, QUARTER)
    quarters, hourly = usage.load(starts, QUARTER), usage.load(starts, HOUR)
    if len(midnights) > 1:
        quarters[(starts + QUARTER <= span[0]) | (starts >= span[1])] = np.nan
    day = mean_day(quarters)
    by_hour = np.asarray(sum(np.roll(day, -shift) for shift in range(4)) / 4)
    busiest = int(np.argmax(np.round(by_hour, 9)))
    peak = int(np.argmax(hourly.round(9)))
    peak_start, peak_load = float(starts.flat[peak]), float(hourly.flat[peak])
    covered = midnights[(starts[:, busiest] + QUARTER > span[0]) & (starts[:, busiest] + HOUR - QUARTER < span[1])]
    start, load = float(busiest * QUARTER), float(by_hour[busiest])
    if len(covered) and _is_at_an_edge(usage, covered, start):
        start, load = _off_the_quarter(usage, covered, start, load)
    daily = usage.load(covered + start, HOUR)
    if daily.max(initial=0) > peak_load + 1e-6:
        peak_start, peak_load = float(covered[daily.argmax()] + start), float(daily.max())
    return Hours(quarters, start, load, peak_start, peak_load, daily, by_hour)


def seconds_in_busy_hour(usage: Usage, hours: Hours) -> Array:
    """How long each call lasts within the busy hour, on whatever days."""
    begin = usage.start + (DAY - hours.busy_start)
    seconds = np.zeros(len(begin))
    begin -= np.floor(begin / DAY) * DAY
    near = np.flatnonzero((begin < HOUR) | (begin + usage.holding > DAY))

    def until(time: Array) -> Array:
        return np.asarray(time // DAY * HOUR + np.minimum(time % DAY, HOUR))

    seconds[near] = until(begin[near] + usage.holding[near]) - until(begin[near])
    return seconds


def busy_load_interval(hours: Hours, seconds: Array, peaked: float) -> tuple[float, float]:
    """A 95 % interval for the load that the busy hour has in the long run.

    The error is that of chance within the hours or, if greater, that which the spread of the days shows. The busiest of
    several like hours is partly so by luck, and the lower end allows for that. Small loads are skewed, so the interval
    is even about the square root.
    """
    load, days = hours.busy_load, max(len(hours.daily), 1)
    if not load:
        return 0.0, 0.0
    by_chance = math.sqrt(peaked * (seconds**2).sum()) / HOUR / days
    between_days = hours.daily.std(ddof=1) / math.sqrt(days) if days >= 3 else 0.0
    rivals = np.count_nonzero(hours.rivals > load - 4 * max(by_chance, between_days))

    def root_margin(tail: float) -> float:
        margin = max(by_chance * ndtri(1 - tail), between_days * stdtrit(max(days - 1, 1), 1 - tail))
        return float(margin / (2 * math.sqrt(load)))

    root = math.sqrt(load)
    return max(root - root_margin(0.025 / max(rivals / 2, 1)), 0) ** 2, (root + root_margin(0.025)) ** 2


def _hourly_memory(holding: Array) -> float:
    """The variance of an hour's mean load over that of the calls present, for random arrivals."""
    short = np.minimum(holding, HOUR)
    return float((short**2 * (1 - short / (3 * HOUR)) + (holding - short) * HOUR).sum() / HOUR / (holding.sum() or 1))


def variation(hours: Hours, holding: Array, peaked: float) -> float:
    """The cv of the busy hour's load from day to day, beyond what chance within an hour explains."""
    if len(hours.daily) < 3 or not (mean := hours.daily.mean()):
        return math.nan
    by_chance = mean * (peaked if peaked > 0 else 1) * _hourly_memory(holding)
    return float(math.sqrt(max(hours.daily.var(ddof=1) - by_chance, 0)) / mean)
