"""Plots of a staffing plan."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from throwdown.simulator.basics.errors import ScenarioError, quoted, suggest

from .style import INK, PALE, Axes, axes, finish, line_of

if TYPE_CHECKING:  # the readers of tables are slow to import
    from ...planning.staffing.outcome import Staffing

_MOST_TICKS = 9


def _one_day(plan: "Staffing", day: str | None) -> tuple[pd.DataFrame, str]:
    """The steps of the day asked for, or else of the worst, or of the busiest if all meet the target."""
    days = plan.days
    if len(days) == 1:
        return plan.steps, days.day[0]
    if day is None:
        day = days.sort_values(["missed", "calls"]).day.iloc[-1]
    elif day not in set(days.day):
        raise ScenarioError(f"day: {quoted(day)} is not in the plan; {suggest(day, days.day, 'days')}")
    return plan.steps[plan.steps.start.str.startswith(day)], day


def _clock_axis(ax: Axes, steps: pd.DataFrame, step: int) -> None:
    """Interval number n runs from n to n + 1."""
    hour = max(round(3600 / step), 1)
    strides = (1, max(hour // 2, 1), hour, 2 * hour, 3 * hour, 4 * hour, len(steps))
    stride = next(stride for stride in strides if len(steps) <= stride * _MOST_TICKS)
    ax.set_xticks(range(0, len(steps), stride), [start.split()[-1] for start in steps.start[::stride]])
    ax.set_xlim(0, len(steps))


def agents(plan: "Staffing", day: str | None = None, *, ax: "Axes | None" = None) -> Axes:
    """The agents through one day of a plan, beside the load offered and what Erlang C asks for."""
    ax = axes(ax)
    steps, title = _one_day(plan, day)
    load = (steps.calls * steps.holding / plan.forecast.step).fillna(0)
    ax.stairs(load, fill=True, color=PALE, label="load offered")
    ax.stairs(steps.erlang_c, baseline=None, label="Erlang C", **line_of("erlang-c"))
    ax.stairs(steps.agents, baseline=None, color=INK, linewidth=1.8, label="this plan")
    _clock_axis(ax, steps, plan.forecast.step)
    ax.set_ylim(bottom=0)
    return finish(ax, ("time of day", "agents"), title)


def service_levels(plan: "Staffing", day: str | None = None, *, ax: "Axes | None" = None) -> Axes:
    """The simulated service level through one day of a plan, beside that of Erlang C's plan and the target."""
    ax = axes(ax)
    steps, title = _one_day(plan, day)
    middles = np.arange(len(steps)) + 0.5
    ax.plot(middles, 100 * steps.erlang_c_service_level, label="Erlang C's plan", **line_of("erlang-c"))
    errors = 100 * np.array([steps.service_level - steps.low, steps.high - steps.service_level]).clip(0)
    ax.errorbar(
        middles, 100 * steps.service_level, errors, fmt="o", markersize=3, linewidth=0.8, color=INK, label="this plan"
    )
    ax.axhline(100 * plan.goal.service_level, color=INK, linewidth=0.8, label="target")
    _clock_axis(ax, steps, plan.forecast.step)
    return finish(ax, ("time of day", "service level (%)"), title)
