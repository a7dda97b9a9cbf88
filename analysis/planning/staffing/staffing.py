"""`staff`: the agents that a forecast needs, or the service that a given plan will deliver."""

import os
from collections.abc import Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from typing import Any

import pandas as pd

from throwdown.simulator.basics.errors import ScenarioError
from throwdown.simulator.basics.options import parsed_option
from throwdown.simulator.basics.ranges import parse_value
from throwdown.simulator.basics.slips import odd_seconds
from throwdown.simulator.basics.units import parse_duration, parse_number, parse_whole
from throwdown.simulator.workers import Progress, worker_count

from ..measuring.measurement import records_of
from .days import days_of
from .goal import goal_of
from .outcome import Staffing, outcome_of
from .planner import Planner, by_erlang_c
from .reading import Request, read_forecast

_FOR_ERLANG_C = 0.32  # of the replications that our own plan has
_FOR_A_CHECK = 1000  # a stream of seeds that no search uses


def _holding(holding: float | str | None) -> tuple[float | None, str | None]:
    """One handle time for every interval, or else the name of their column."""
    if holding is None or (isinstance(holding, str) and holding.strip()[:1].isalpha()):
        return None, holding
    seconds = parsed_option("--aht", holding, parse_duration)
    if seconds < 1:
        raise ScenarioError("--aht: is the mean handle time; give 1 s or more, as 185 or 3:05")
    return seconds, None


def _effort(effort: float | str) -> float:
    times = parsed_option("--effort", effort, parse_number)
    if not 0.5 <= times <= 30:
        raise ScenarioError("--effort: must be from 0.5 to 30")
    return times


def staff(
    forecast: str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | pd.DataFrame,
    service_level: float | str | None = None,
    *,
    answer_within: float | str | None = None,
    service_level_of: str | None = None,
    abandoned: float | str | None = None,
    max_occupancy: float | str | None = None,
    holding: float | str | None = None,
    patience: float | str | None = None,
    variation: float | str | None = None,
    shrinkage: float | str | None = None,
    check: str | None = None,
    calls: str | None = None,
    step: float | str | None = None,
    seed: int = 1,
    effort: float | str = 1,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **reading: Any,
) -> Staffing:
    """Find the fewest agents that meet a service level, such as "80/20", in every interval of a forecast.

    The forecast is a file, several, or a DataFrame, and it may hold call records instead. `abandoned` and
    `max_occupancy` are further targets. `holding`, or `aht`, is one handle time for all intervals, or their column.
    `patience` is the mean time that a caller will wait, and `variation` is the forecast's error from day to day.
    `check` names a column of agents to judge, in place of a search. `calls` names the column of calls, and `step` is
    the length of an interval. `effort` multiplies the days simulated. Further arguments, such as `start`, `date` and
    `where`, are those of `measure`. The numbers do not depend on `workers` or `executor`.
    """
    goal = goal_of(
        service_level, answer_within, service_level_of, abandoned, max_occupancy, patience, variation, shrinkage
    )
    seed, threads = parsed_option("--seed", seed, parse_whole), worker_count(workers)
    holding = reading.pop("aht", holding)
    seconds, column = _holding(holding)
    frame = forecast if isinstance(forecast, pd.DataFrame) else None
    options = records_of("staff", forecast, reading)
    named = {"start": options.start, "date": options.date, "calls": calls, "holding": column, "agents": check}
    length = None if step is None else parsed_option("--step", step, parse_duration)
    read = read_forecast(
        Request(options, {role: name for role, name in named.items() if name}, seconds, length, goal), frame
    )
    for name, value in {"--patience": patience, "--aht": holding}.items():
        read.warnings.extend(filter(None, [odd_seconds(name, parse_value(str(value)))]))
    days = days_of(read, goal, _effort(effort))
    every_day = range(len(days))
    pool = ThreadPoolExecutor(threads)  # the search and the engine both let go of the interpreter's lock
    try:
        planner = Planner(read, goal, days, seed, executor or pool, progress)
        erlang_c = by_erlang_c(read, goal)
        rival = erlang_c, planner.simulate(erlang_c, every_day, 0, 0.15, _FOR_ERLANG_C)
        if read.agents is None:
            plan = planner.confirm(planner.search())
        else:
            plan = read.agents, planner.simulate(read.agents, every_day, _FOR_A_CHECK, 1)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
    return outcome_of(read, goal, days, plan, rival)
