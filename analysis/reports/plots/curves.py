"""General plots of numbers, which the studies and the reports share."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ...formulas.arrays import Array
from .style import COLOURS, INK, MARKERS, PALE, Axes, axes, finish, line, literal, log_scale, whole_ticks


def curves(
    table: pd.DataFrame,
    x: str,
    labels: tuple[str, str],
    *,
    simulated: str = "simulated",
    factor: float = 100,
    ax: "Axes | None" = None,
) -> Axes:
    """Against column `x`: `value` with its band from `low` to `high`, and a curve for each other column."""
    ax = axes(ax)
    at = table[x].to_numpy()
    shown = table.drop(columns=x) * factor
    ax.fill_between(at, shown.low, shown.high, color=PALE, linewidth=0)
    ax.plot(at, shown.value, "o", color=INK, markersize=3.5, label=simulated, zorder=3)
    for index, name in enumerate(shown.columns.drop(["value", "low", "high"])):
        style = line(index)
        if "simulated" in name:
            style |= {"linestyle": "", "marker": MARKERS[index % len(MARKERS)], "markersize": 4}
        ax.plot(at, shown[name], label=literal(name), **style)
    log_scale(ax.yaxis, shown.drop(columns=["low", "high"]).to_numpy().ravel())
    return finish(ax, labels)


def scatter(
    x: Array,
    y: Array,
    labels: tuple[str, str],
    *,
    spread: Array | None = None,
    diagonal: bool = False,
    ax: "Axes | None" = None,
) -> Axes:
    ax = axes(ax)
    ax.errorbar(x, y, spread, fmt="o", color=COLOURS[0], markersize=3 if len(x) > 50 else 5, elinewidth=1)
    if diagonal:
        ax.axline((float(np.mean(x)), float(np.mean(x))), slope=1, color=INK, linewidth=1, label="equal")
    if x.dtype.kind == "i":
        whole_ticks(ax)
    return finish(ax, labels)


def histogram(values: Array, label: str, marks: Mapping[str, float], *, ax: "Axes | None" = None) -> Axes:
    ax = axes(ax)
    ax.hist(values, bins=24, color=PALE, edgecolor="white", label="our runs")
    for index, (name, value) in enumerate(marks.items()):
        ax.axvline(value, label=name, **line(index))
    return finish(ax, (label, "runs"))
