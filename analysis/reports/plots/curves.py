"""General plots of numbers, which the studies and the reports share."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from throwdown.simulator.tallies.intervals import Interval

from ...formulas.arrays import Array
from .style import COLOURS, INK, MARKERS, PALE, Axes, axes, finish, line_of, literal, log_scale, whole_ticks


def curves(
    table: pd.DataFrame,
    x: str,
    labels: tuple[str, str],
    *,
    laws: Mapping[str, str],
    simulated: str = "simulated",
    factor: float = 100,
    ax: "Axes | None" = None,
) -> Axes:
    """Against column `x`: `value` with its band from `low` to `high`, and each other column.

    `laws` gives the method of each column that is theory. The others are simulated too, and are drawn as marks.
    """
    ax = axes(ax)
    at = table[x].to_numpy()
    shown = table.drop(columns=x) * factor
    ax.fill_between(at, shown.low, shown.high, color=PALE, linewidth=0)
    ax.plot(at, shown.value, "o", color=INK, markersize=3.5, label=simulated, zorder=3)
    marks = iter(MARKERS)
    drawn = set()
    style: dict[str, Any]
    for name in shown.columns.drop(["value", "low", "high"]):
        if name not in laws:
            style = {"color": INK, "linestyle": "", "marker": next(marks), "markerfacecolor": "none"}
        elif laws[name] in drawn:  # a second curve of one law keeps its line, and is told apart by marks
            style = line_of(laws[name]) | {"marker": "x"}
        else:
            style = line_of(laws[name])
        drawn.add(laws.get(name))
        ax.plot(at, shown[name], label=literal(name, 40), markersize=4, **style)
    log_scale(ax.yaxis, shown.drop(columns=["low", "high"]).to_numpy().ravel())
    return finish(ax, labels)


def scatter(
    x: Array,
    y: Array,
    labels: tuple[str, str],
    *,
    spread: Array | None = None,
    diagonal: bool = False,
    names: Sequence[str] = (),
    ax: "Axes | None" = None,
) -> Axes:
    ax = axes(ax)
    ax.errorbar(x, y, spread, fmt="o", color=INK, markersize=3 if len(x) > 50 else 5, elinewidth=1)
    for name, place in zip(names, zip(x, y, strict=True), strict=False):
        ax.annotate(name, place, xytext=(4, 3), textcoords="offset points", fontsize=8)
    if diagonal:
        ax.axline((float(np.mean(x)), float(np.mean(x))), slope=1, color=COLOURS[6], linewidth=1, label="equal")
    if x.dtype.kind == "i":
        whole_ticks(ax)
    return finish(ax, labels)


def histogram(
    values: Array, label: str, marks: Mapping[str, float], laws: Mapping[str, str], *, ax: "Axes | None" = None
) -> Axes:
    """With a line at each mark. `laws` is as for `curves`."""
    ax = axes(ax)
    ax.hist(values, bins=24, color=PALE, edgecolor="white", label="our runs")
    drawn = set()
    for name, value in marks.items():
        style = line_of(laws[name]) if name in laws else {"color": INK}
        ax.axvline(value, label=name, marker="x" if laws.get(name, "") in drawn else "", **style)
        drawn.add(laws.get(name))
    return finish(ax, (label, "runs"))


def bands(
    shares: Mapping[str, Interval], shown: range, labels: tuple[str, str], level: float, *, ax: "Axes | None" = None
) -> Axes:
    """Simulated shares against a whole number, each with its band, and a level line."""
    ax = axes(ax)
    for (name, (value, low, high)), mark in zip(shares.items(), MARKERS, strict=False):
        ax.fill_between(shown, 100 * low[shown], 100 * high[shown], color=PALE, linewidth=0)
        ax.plot(shown, 100 * value[shown], color=INK, linewidth=0.8, marker=mark, markersize=4, markevery=5, label=name)
    ax.axhline(100 * level, color=COLOURS[6], linewidth=1)
    log_scale(ax.yaxis, [10 * level, 500 * level])
    ax.set_ylim(bottom=10 * level)
    whole_ticks(ax)
    return finish(ax, labels)
