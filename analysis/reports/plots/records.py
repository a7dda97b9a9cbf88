"""Plots of a measurement of call records."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ...planning.staffing.forecast import WEEKDAYS
from .style import COLOURS, INK, PALE, Axes, axes, finish, line_of, log_scale, whole_ticks

if TYPE_CHECKING:  # the readers of records are slow to import
    import pandas as pd

    from ...formulas.arrays import Array
    from ...planning.measuring.measurement import Measurement

_REPLAYS: dict[str, dict[str, Any]] = {"replay": {"color": INK}, "replay-busy-hour": {"color": COLOURS[6]}}


def load_by_time(found: "Measurement", *, ax: "Axes | None" = None) -> Axes:
    """The load in each quarter of an hour: its mean over the days, and its least and greatest."""
    ax = axes(ax)
    edges = np.linspace(0, 24, len(found.profile) + 1)
    ax.stairs(
        found.profile.high, edges, baseline=found.profile.low, fill=True, color=PALE, label="least to greatest day"
    )
    ax.stairs(found.profile.load, edges, baseline=None, color=INK, label="mean")
    start = int(found.busy_hour_start[:2]) + int(found.busy_hour_start[3:]) / 60
    ax.plot([start, start + 1], [found.busy_hour_load] * 2, color=COLOURS[1], linewidth=3, label="busy hour")
    ax.set(xticks=range(0, 25, 3), xlim=(0, 24))
    ax.set_ylim(bottom=0)
    return finish(ax, ("time of day (h)", "load (erlangs)"))


def hours_of_the_week(found: "Measurement") -> "Array":
    """The load in each of the 168, from Monday's first. It is NaN where the records have no such hour."""
    loads = np.full(7 * 24, np.nan)
    loads[(24 * found.week.weekday + found.week.start // 3600).astype(int)] = found.week.load
    return loads


def load_by_weekday(found: "Measurement", *, ax: "Axes | None" = None) -> Axes:
    ax = axes(ax)
    ax.stairs(np.nan_to_num(hours_of_the_week(found)), fill=True, color=COLOURS[0])
    ax.set_xticks(range(0, 7 * 24, 24), WEEKDAYS, ha="left")
    ax.set_xlim(0, 7 * 24)
    return finish(ax, ("", "load (erlangs)"))


def losses_near_the_target(found: "Measurement") -> "pd.DataFrame":
    """By each way of sizing, for each number of trunks, down to a hundredth of the target."""
    losses = found.losses.set_index("trunks")
    losses = losses.where((losses >= found.loss / 100) & (losses < 0.6))
    if found.traffic == "random":
        losses = losses.drop(columns="equivalent-random")  # it is then Erlang B
    return losses.dropna(axis="columns", how="all")


def loss_by_trunks(found: "Measurement", *, ax: "Axes | None" = None) -> Axes:
    """The loss on each number of trunks, by formula and by replay."""
    ax = axes(ax)
    losses = 100 * losses_near_the_target(found)
    for name in losses:
        ax.plot(
            losses[name],
            marker="o" if name.startswith("replay") and len(losses) < 80 else "",
            markersize=3,
            label=name,
            **_REPLAYS[name] if name in _REPLAYS else line_of(name),
        )
    ax.axhline(100 * found.loss, color=INK, linewidth=0.8, label="target")
    log_scale(ax.yaxis, losses.to_numpy().ravel())
    whole_ticks(ax)
    return finish(ax, ("trunks", "calls lost (%)"))


def holding_times(found: "Measurement", *, ax: "Axes | None" = None) -> Axes:
    """The share of calls that last longer than each time, against the exponential law of the same mean."""
    ax = axes(ax)
    times = np.array(found.holding_times)
    longer = 100 * (1 - (np.arange(len(times)) + 0.5) / len(times))
    ax.plot(times, longer, "o", color=INK, markersize=3, label="records")
    ax.plot(-found.mean_holding * np.log(longer / 100), longer, label="exponential", color=COLOURS[6])
    log_scale(ax.yaxis, longer)
    return finish(ax, ("holding time (s)", "calls that last longer (%)"))
