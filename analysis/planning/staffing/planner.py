"""Planning the days of a forecast side by side: search, simulate on fresh seeds, and mend what falls short."""

import math
from collections.abc import Callable, Iterable
from concurrent.futures import Executor, Future
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from throwdown.simulator.basics.errors import ScenarioError
from throwdown.simulator.workers import Progress

from ...formulas.arrays import Array
from ...formulas.erlang import erlang_c
from .days import FEW_DAYS, Day
from .forecast import Forecast
from .goal import Goal
from .search import fewest_agents
from .trial import Counts, Trial, service_of, stacked

T = TypeVar("T")
_MOST_ROUNDS = 30
_SMALL_CENTRE = 25  # agents
_WORTH_A_LONGER_RUN = 0.012  # of the agents


def by_erlang_c(forecast: Forecast, goal: Goal) -> Array:
    """What a calculator asks for. It takes each interval as steady and alone, and callers as never hanging up."""
    load, has_calls = forecast.load, forecast.calls > 0
    agents = np.maximum(np.floor(load) + 1, np.ceil(load / (goal.max_occupancy or 1) - 1e-9)).astype(int)
    short = np.flatnonzero(has_calls)
    while len(short):
        spare = agents[short] - load[short]
        late = erlang_c(load[short], agents[short]) * np.exp(-spare * goal.answer_within / forecast.holding[short])
        short = short[1 - late < goal.service_level]
        agents[short] += 1
    return np.where(has_calls, agents, 0)


class Planner:
    """No number depends on the executor, or on the order in which its tasks end."""

    def __init__(
        self, forecast: Forecast, goal: Goal, days: list[Day], seed: int, executor: Executor, progress: Progress | None
    ) -> None:
        self._forecast, self._goal, self.days = forecast, goal, days
        self._seed, self._executor, self._progress = seed, executor, progress
        self._done = 0.0

    def _results(self, tasks: Iterable[Callable[[], T]], share: float) -> list[T]:
        """`share` is of the work that is left."""
        futures: list[Future[T]] = [self._executor.submit(task) for task in tasks]
        each = (1 - self._done) * share / max(len(futures), 1)
        results = []
        try:
            for future in futures:
                results.append(future.result())
                self._done += each
                if self._progress:
                    self._progress(self._done)
        finally:
            for future in futures:
                future.cancel()
        return results

    def simulate(
        self, agents: Array, numbers: Iterable[int], stream: int, share: float, effort: float = 1
    ) -> dict[int, Counts]:
        """Some of the days. Each stream has seeds of its own."""
        trials = {}
        for number in numbers:
            day = self.days[number]
            seed = int(np.random.SeedSequence([self._seed, number, stream]).generate_state(1, np.uint64)[0])
            trials[number] = Trial(day, self._goal, agents[day.span], seed, round(day.replications * effort))
        tasks = [partial(trial.run, part) for trial in trials.values() for part in Trial.PARTS]
        parts = iter(self._results(tasks, share))
        return {number: stacked([unit for _ in Trial.PARTS for unit in next(parts)]) for number in trials}

    def _fewest(self, days: list[Day], share: float) -> Array:
        agents = np.zeros(len(self._forecast.calls), int)
        tasks = [partial(fewest_agents, day, self._goal) for day in days]
        for day, own in zip(days, self._results(tasks, share), strict=True):
            agents[day.place] = own[day.own]
        return agents

    def search(self) -> Array:
        """In a small centre the margin can cost a whole agent all day. Then it is halved, by simulating for longer."""
        agents = self._fewest(self.days, 0.35)
        if agents.sum() < _SMALL_CENTRE * np.count_nonzero(agents) and len(self.days) <= FEW_DAYS:
            longer = [replace(day, effort=4 * day.effort) for day in self.days]
            if (leaner := self._fewest(longer, 0.1)).sum() < (1 - _WORTH_A_LONGER_RUN) * agents.sum():
                self.days, agents = longer, leaner
        return agents

    def _lacking(self, day: Day, agents: Array, counts: Counts) -> Array:
        """The agents to add in each interval. If a day must be run again, those that only just passed gain too."""
        goal, service = self._goal, service_of(counts, agents)
        level, abandoned, occupancy = (service[name].to_numpy() for name in ("service_level", "abandoned", "occupancy"))
        is_missed = goal.is_missed(level, abandoned, occupancy)
        if not is_missed.any():
            return np.zeros_like(agents)
        least = level - (service.high - service.low).to_numpy() / 4
        is_close = goal.is_missed(least, abandoned, occupancy)
        # Each agent cuts the late calls by a share that goes roughly as one over the root of the load.
        shortfall = np.log(np.maximum(1 - np.nan_to_num(least, nan=1), 1e-9) / (1 - goal.service_level))
        return np.where(is_close, np.maximum(np.ceil(shortfall * np.sqrt(agents) / 1.5), 1), 0).astype(int)

    def confirm(self, agents: Array) -> tuple[Array, dict[int, Counts]]:
        """A plan that holds, and for each day a run that came after its last change."""
        agents = agents.copy()
        counts: dict[int, Counts] = {}
        unsure = list(range(len(self.days)))
        for stream in range(1, _MOST_ROUNDS):
            counts |= self.simulate(agents, unsure, stream, 0.55)
            lacking = {n: self._lacking(self.days[n], agents[self.days[n].place], counts[n]) for n in unsure}
            unsure = [number for number in unsure if lacking[number].any()]
            if not unsure:
                return agents, counts
            for number in unsure:
                agents[self.days[number].place] += lacking[number] * math.ceil(stream / 5)
        worst = self.days[unsure[0]].place.start + int(lacking[unsure[0]].argmax())
        raise ScenarioError(
            f"--service-level: no plan was found that meets the target at {self._forecast.name(worst)}; ease it"
        )
