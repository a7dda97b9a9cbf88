"""Searching for the fewest agents through a day, by the transient solution of its queue.

An interval's service depends on the queue that it inherits, and on the agents who follow it. So the search goes forward
with several part-plans at once: the cheapest, and those that cost a little more but leave less work behind.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv, ndtr

from ...formulas import changing_day as transient
from ...formulas.arrays import Array
from ...formulas.changing_day import Queue, State, Step
from ..sizing.target import least
from .days import Day
from .goal import Goal

_CLEARING = 300  # seconds after closing, in which the last agents can be asked to answer those who still wait
_SHORT_DAY = 52  # intervals times kinds of day, for which a wider search is affordable
_ERRORS = 2.3  # standard errors of the simulation that follows, which the search keeps in hand
_TOO_MANY = 10**9
_MOST_KINDS = 15  # of day, under variation


class _PartPlan(NamedTuple):
    agents: tuple[int, ...]
    cost: int
    states: tuple[State, ...]  # one for each kind of day
    totals: dict[int, Array]  # [kind of day, total]: of the last interval, and of those whose calls waited in it
    backlog: float  # the calls that it leaves for the next interval


def _kinds_of_day(variation: float, load: float) -> tuple[Array, Array]:
    """Factors on the calls that stand for the gamma law, and their chances. A large centre needs them closer."""
    if not variation:
        return np.ones(1), np.ones(1)
    scores = np.linspace(-2.5, 3, int(np.clip(6 * variation * math.sqrt(load), 6, _MOST_KINDS)))
    chances = np.exp(-(scores**2) / 2)
    return gammaincinv(1 / variation**2, ndtr(scores)) * variation**2, chances / chances.sum()


class _Bounds:
    """The goal for each interval, made stricter by what a simulation of the day could be wrong by.

    The spreads from day to day are rough figures. They set only how often the simulation has to mend a plan.
    """

    def __init__(self, day: Day, goal: Goal) -> None:
        self._counting = goal.service_level_of
        errors = _ERRORS / math.sqrt(day.replications)
        one_call = 1 / np.maximum(day.calls, 1e-9)
        level = goal.service_level
        spread = np.sqrt(level * (1 - level) * ((0.75 if goal.variation else 0.6) + one_call))
        # Where calls get shorter, the transient solution is a little hopeful about the long ones that are left.
        shortening = np.nan_to_num(np.log(np.append(np.nan, day.holding[:-1]) / day.holding)).clip(0, 1)
        self._level = level + np.minimum(errors * spread + shortening * (1 - level) / 4, (1 - level) / 2)
        self._abandoned = self._occupancy = np.full(len(day.calls), math.inf)
        if lost := goal.abandoned:
            self._abandoned = lost - np.minimum(errors * np.sqrt(lost * (lost + 2 * one_call)), lost / 2)
        if goal.max_occupancy and goal.max_occupancy < 1:
            self._occupancy = goal.max_occupancy * (1 - errors * np.sqrt(goal.variation**2 + np.minimum(one_call, 1)))

    def are_met(self, interval: int, totals: Array, agents: int, is_closing: bool) -> bool:
        """Calls whose time is not yet up count as answered, unless the lines close. They are judged again later."""
        in_time = totals[transient.IN_TIME] + (0 if is_closing else totals[transient.UNTIMED])
        return bool(
            in_time >= self._level[interval] * transient.counted_calls(totals, self._counting)
            and totals[transient.ABANDONED] <= self._abandoned[interval] * totals[transient.CALLS]
            and totals[transient.CARRIED] <= self._occupancy[interval] * agents
        )


class _Search:
    def __init__(self, day: Day, goal: Goal) -> None:
        self._day = day
        self._bounds = _Bounds(day, goal)
        self._load = np.nan_to_num(day.calls * day.holding / day.step)
        self._factors, self._chances = _kinds_of_day(goal.variation, self._load.max())
        follows_waits = bool(goal.patience and (goal.abandoned or goal.service_level_of == "answered"))
        self._queue = Queue(goal.answer_within, goal.patience or math.inf, follows_waits=follows_waits, is_rough=True)
        self._is_shut = np.append((day.calls == 0) & ~day.is_night, False)
        closings = np.flatnonzero(np.append(day.is_night, True))
        following = np.arange(len(day.calls)) + 1
        self._until_closing = (closings[np.searchsorted(closings, following)] - following) * day.step
        self._spare = 1 / (goal.max_occupancy or 1)
        is_short = len(day.calls) * len(self._factors) <= _SHORT_DAY and day.effort > 1
        # What a part-plan may cost beyond the cheapest, and how many are kept.
        self._dearer, self._width = (3, 12) if is_short else (1, 3)

    def _advanced(self, state: State, factor: float, agents: int) -> tuple[State, dict[int, Array]]:
        day, interval = self._day, state.steps
        calls = float(day.calls[interval] * factor)
        holding = float(day.holding[interval]) if calls else state.holding
        step = Step(day.step, calls / day.step, holding, state.agents if day.is_night[interval] else agents)
        state = transient.advance(self._queue, state, step)
        # Where much depends on the next interval, judge this one as if its own agents stayed.
        is_open_ended = self._queue.within >= day.step / 5 and not self._is_shut[interval + 1]
        if is_open_ended or interval == len(day.calls) - 1:
            return state, transient.closing(self._queue, state, step)
        return state, state.totals

    def _extended(self, plan: _PartPlan, agents: int) -> _PartPlan:
        states = []
        totals: dict[int, Array] = {}
        for kind, (state, factor) in enumerate(zip(plan.states, self._factors, strict=True)):
            state, changed = self._advanced(state, factor, agents)
            states.append(state)
            for interval, own in changed.items():
                if interval not in totals:
                    totals[interval] = np.zeros((len(self._factors), len(own))) + plan.totals.get(interval, 0)
                totals[interval][kind] = own
        backlog = self._chances @ [state.mean_present for state in states]
        return _PartPlan((*plan.agents, agents), plan.cost + agents, tuple(states), totals, float(backlog))

    def _can_clear(self, plan: _PartPlan) -> bool:
        """A long time for an answer must not leave work to be done after closing, which no interval counts."""
        interval, agents = len(plan.agents) - 1, plan.agents[-1]
        time = _CLEARING + self._until_closing[interval] / 4
        return bool(time >= self._queue.within or plan.backlog <= agents * (1 + time / plan.states[0].holding) + 1)

    def _holds(self, plan: _PartPlan) -> bool:
        is_closing = self._is_shut[len(plan.agents)]
        return self._can_clear(plan) and all(
            self._bounds.are_met(interval, self._chances @ totals, plan.agents[interval], is_closing)
            for interval, totals in plan.totals.items()
            if self._day.calls[interval]
        )

    def _first_guess(self, plan: _PartPlan) -> int:
        interval = len(plan.agents)
        load = float(self._load[interval])
        before = float(self._load[interval - 1]) if interval else 0.0
        if not before:
            return round(load * self._spare + math.sqrt(load))
        return round(load + (plan.agents[-1] - before) * math.sqrt(load / before))

    def _longer(self, plans: list[_PartPlan]) -> Iterator[_PartPlan]:
        """Each way of staffing the next interval that holds, and is not far dearer than the best."""
        guess = self._first_guess(plans[0])
        cheapest = _TOO_MANY * len(self._load)
        found = []
        for plan in reversed(plans):  # the dearest first, as it is the likeliest to hold
            extended = cache(partial(self._extended, plan))
            most = min(
                cheapest + self._dearer - plan.cost, 10 * math.ceil(self._load.max()) * math.ceil(self._spare) + 100
            )
            sizes = range(1, max(most, 0) + 2)  # the last is never tried, and means that none holds
            agents = least(lambda agents: self._holds(extended(agents)), min(guess, most), sizes)  # noqa: B023
            if agents <= most:
                guess, cheapest = agents, min(cheapest, plan.cost + agents)
                found.append((plan, extended, agents))
        for plan, extended, agents in found:
            yield from map(extended, range(agents, cheapest + self._dearer - plan.cost + 1))
        if not found:  # an earlier interval falls short whatever follows it, and the simulation must mend that
            yield self._extended(
                plans[-1]._replace(states=tuple(replace(state, cohorts=()) for state in plans[-1].states)), guess
            )

    def run(self) -> Array:
        plans = [_PartPlan((), 0, (State(),) * len(self._factors), {}, 0.0)]
        for calls in self._day.calls:
            longer = self._longer(plans) if calls else (self._extended(plan, 0) for plan in plans)
            plans = _best(longer)[: self._width]
        return np.array(plans[0].agents)


def _best(plans: Iterable[_PartPlan]) -> list[_PartPlan]:
    """From the cheapest up. Of those that cost the same and end with the same agents, one is enough."""
    alike: dict[tuple[int, int], _PartPlan] = {}
    for plan in sorted(plans, key=lambda plan: (plan.cost, plan.backlog)):
        alike.setdefault((plan.cost, plan.agents[-1]), plan)
    return list(alike.values())


def fewest_agents(day: Day, goal: Goal) -> Array:
    """For each interval of a day."""
    return _Search(day, goal).run()
