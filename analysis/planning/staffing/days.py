"""Cutting a forecast into working days, which are planned and simulated apart."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from ...formulas.arrays import Array
from ..measuring.breaks import runs_of
from .forecast import DAY, HOUR, NIGHT, Forecast
from .goal import Goal

_CALLS = 5_000_000  # simulated for one day, in all its replications
_FEWEST, _MOST = 200, 12_500  # replications
FEW_DAYS, _FOR_FEW_DAYS = 7, 1.6  # so few days can each afford that many times more
_FORGETTING = 10  # holding times, in which a queue that is not overloaded forgets how it started
_OVERLOADED = 0.9  # occupancy


def _short(value: float) -> float:
    return float(f"{value:.7g}")


@dataclass(frozen=True)
class Day:
    """Some intervals of a forecast. Where calls run on through midnight, a few of each neighbour's join its own."""

    step: int
    first: int  # the place in the forecast of the first interval here
    own: slice  # of these intervals
    calls: Array
    holding: Array
    is_night: Array  # the lines are closed, and the last agents stay only until the queue is empty
    effort: float = 1

    @property
    def span(self) -> slice:
        """Of the forecast: all the intervals here."""
        return slice(self.first, self.first + len(self.calls))

    @property
    def place(self) -> slice:
        """Of the forecast: its own intervals."""
        return slice(self.first + self.own.start, self.first + self.own.stop)

    @property
    def replications(self) -> int:
        return round(self.effort * min(max(_CALLS / float(self.calls.sum()), _FEWEST), _MOST))

    def _trunks(self, agents: Array, goal: Goal) -> list[int]:
        trunks = agents.tolist()
        for interval in np.flatnonzero(self.is_night):
            trunks[interval] = trunks[interval - 1]
        if not trunks[-1] and not goal.patience:  # a run must end, so someone answers once it is too late
            trunks += [0] * math.ceil(goal.answer_within / self.step) + [max(*trunks, 1)]
        return list(trunks)

    def scenario(self, agents: Array, goal: Goal) -> dict[str, Any]:
        """With these agents in each interval."""
        trunks = self._trunks(agents, goal)
        after = [0.0] * (len(trunks) - len(agents))
        busiest = int(self.calls.argmax())
        calls, holding = float(self.calls[busiest]), float(self.holding[busiest])
        profile = {
            "step": self.step,
            "factors": [*map(_short, self.calls / calls), *after],
            "holding_factors": [*map(_short, np.nan_to_num(self.holding / holding)), *after],
        }
        callers = {"patience": goal.patience, "variation": goal.variation}
        return {key: value for key, value in callers.items() if value} | {
            "run": {"answer_within": goal.answer_within, "service_level_of": goal.service_level_of},
            "groups": {"agents": {"trunks": trunks, "queue": "unlimited", "hunt": "random"}},
            "traffic": {
                "calls": {"load": _short(calls * holding / self.step), "holding": holding, "route": ["agents"]}
            },
            "profile": profile,
        }


def _sessions(forecast: Forecast) -> list[tuple[int, int]]:
    """The first interval and the end of each time that the lines are open, but for short closures."""
    sessions: list[tuple[int, int]] = []
    for first, end in runs_of(forecast.is_open).tolist():
        if sessions and (first - sessions[-1][1]) * forecast.step < NIGHT:
            first = sessions.pop()[0]
        sessions.append((first, end))
    return sessions


def _day(forecast: Forecast, first: int, begin: int, end: int, last: int, is_night: Array) -> Day:
    span = slice(first, last)
    own = slice(begin - first, end - first)
    return Day(forecast.step, first, own, forecast.calls[span], forecast.holding[span], is_night[span])


def nights_of(forecast: Forecast) -> Array:
    is_night = np.ones(len(forecast.calls), bool)
    for first, end in _sessions(forecast):
        is_night[first:end] = False
    return is_night


def _is_overloaded(forecast: Forecast, goal: Goal) -> Array:
    """Where the centre's own agents may have a long queue, in which a day could not be started afresh."""
    is_overloaded = np.zeros(len(forecast.calls), bool)
    if forecast.agents is None:
        return is_overloaded
    fading = math.exp(-forecast.step / goal.patience) if goal.patience else 1.0
    backlog = 0.0
    for interval, load in enumerate(forecast.load * (1 + 2 * goal.variation)):
        backlog = max(backlog + load - _OVERLOADED * forecast.agents[interval], 0) * fading
        is_overloaded[interval] = backlog > 0.5
    return is_overloaded


def whole_of(forecast: Forecast) -> Day:
    """All the days as one."""
    sessions = _sessions(forecast)
    first, end = sessions[0][0], sessions[-1][1]
    return _day(forecast, first, first, end, end, nights_of(forecast))


def days_of(forecast: Forecast, goal: Goal, effort: float) -> list[Day]:
    """A day ends where the lines close for the night, or at midnight if they stay open for more than a day."""
    step, dates, is_open = forecast.step, forecast.starts // DAY, forecast.is_open
    lead = math.ceil((_FORGETTING * np.nanmean(forecast.holding) + goal.answer_within + HOUR / 2) / step)
    trail = math.ceil(goal.answer_within / step) + 2
    is_overloaded, is_night = _is_overloaded(forecast, goal), nights_of(forecast)
    spans: list[list[int]] = []  # of each day: its first interval, the first and the end of its own, and its end
    for opening, closing in _sessions(forecast):
        midnights = (opening + 1 + np.flatnonzero(np.diff(dates[opening:closing]))).tolist()
        cuts = [cut for cut in midnights if not is_overloaded[max(cut - lead - 1, 0) : cut].any()]
        if (closing - opening) * step <= DAY:
            cuts = []
        for begin, end in pairwise([opening, *cuts, closing]):
            last = min(end + trail, closing)
            last += int(is_open[last - 1 : closing].argmax())
            if spans and dates[begin] == dates[spans[-1][1]]:
                spans[-1][2:] = end, last
            else:
                spans.append([max(begin - lead, opening), begin, end, last])
    days = [_day(forecast, first, begin, end, last, is_night) for first, begin, end, last in spans]
    days = [day for day in days if day.calls[day.own].any()]
    effort *= _FOR_FEW_DAYS if len(days) <= FEW_DAYS else 1
    return [replace(day, effort=effort) for day in days]
