"""Plots of a result. Each takes the axes to draw on, or makes its own, and returns them."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from throwdown.simulator.basics.errors import ScenarioError, quoted, suggest
from throwdown.simulator.basics.frames import rows_where
from throwdown.simulator.basics.units import show_clock
from throwdown.simulator.results.result import Result

from ...formulas.arrays import Array
from ...theory.catalogue import TRANSIENT
from ...theory.comparison import compare
from ...theory.prediction import predict
from ...theory.system import EXACT
from ..focus import FAMILIAR_METHODS, final_group, group_measure
from .style import (
    COLOURS,
    INK,
    PALE,
    Axes,
    axes,
    finish,
    line_of,
    literal,
    log_scale,
    marker_of,
    unit_of,
    whole_ticks,
)

_MOST_NAMES = 16
_MOST_METHODS = 4
_CLOCK_STEPS = (1, 10, 60, 300, 900, 1800, 3600, 7200, 10_800, 21_600)  # seconds
_LONGEST_BY_THE_CLOCK = 2 * 86400  # longer spans are drawn in days
_SWITCH_COUNT_LINES = {  # colour and width
    "offered": (COLOURS[5], 2),
    "carried": (INK, 0.8),
    "overflow": (COLOURS[1], 1),
    "waiting": (COLOURS[2], 1),
}


def _group(result: Result, group: str | None) -> str:
    if group is not None and group not in result.scenario.groups:
        raise result.scenario.error(
            "groups", f"no group {quoted(group)}; {suggest(group, result.scenario.groups, 'groups')}"
        )
    return final_group(result.scenario) if group is None else group


def _measured(table: pd.DataFrame, measure: str, **keys: Any) -> pd.DataFrame:
    rows = rows_where(table, **keys)
    if measure not in set(rows.measure):
        raise ScenarioError(
            f"measure: nothing to plot for {quoted(measure)}; {suggest(measure, set(rows.measure), 'measures')}"
        )
    return rows_where(rows, measure=measure)


class Drawn(NamedTuple):
    method: str
    label: str
    rows: pd.DataFrame


def best_methods(theory: pd.DataFrame) -> list[Drawn]:
    """The best few methods, with one exact method standing for all."""
    exact, familiar, others = [], [], []
    for method, rows in theory.groupby("method", sort=False):
        if (rows.kind == EXACT).all():
            exact.append(Drawn(method, f"{method} (exact)", rows))
        elif method in FAMILIAR_METHODS:
            familiar.append(Drawn(method, method, rows))
        else:
            others.append(Drawn(method, method, rows))
    return [*exact[:1], *familiar, *others][:_MOST_METHODS]


def _time_unit(span: float) -> tuple[float, str]:
    for size, unit in ((86400.0, "d"), (3600.0, "h"), (60.0, "min")):
        if span > 3 * size:
            return size, unit
    return 1.0, "s"


def _round_times(start: int, span: float) -> Array:
    """A few round times of day within a span, in seconds since the midnight before it."""
    step = next(step for step in _CLOCK_STEPS if span <= 8 * step)
    return np.arange(math.ceil(start / step) * step, start + span + 1, step)


def switch_counts(result: Result, group: str | None = None, *, scans: int = 300, ax: "Axes | None" = None) -> Axes:
    """The first `scans` switch counts of a group: calls offered, carried, overflowing and waiting."""
    name = _group(result, group)
    ax = axes(ax)
    rows = rows_where(result.switch_counts, replication=0, group=name).head(scans)
    size, unit = _time_unit(rows.time.max())
    for count, (colour, width) in _SWITCH_COUNT_LINES.items():
        if count in ("offered", "carried") or rows[count].any():
            ax.plot(rows.time / size, rows[count], drawstyle="steps-post", label=count, color=colour, linewidth=width)
    ax.axhline(result.scenario.groups[name].trunks, color=COLOURS[6], linestyle=":", label="trunks")
    return finish(ax, (f"time ({unit})", "calls present"), literal(name))


def calls_present(
    result: Result, group: str | None = None, measure: str = "offered", *, ax: "Axes | None" = None
) -> Axes:
    """The distribution of a group's calls offered, carried, overflowing or waiting, against each law that applies."""
    name = _group(result, group)
    rows = _measured(result.distributions, measure, scope="group", name=name)
    ax = axes(ax)
    within = rows.probability.cumsum()
    rows = rows[(within >= 1e-4) & (within - rows.probability <= 1 - 5e-4)]
    ax.fill_between(
        np.append(rows["at"], rows["at"].max() + 1) - 0.5,
        100 * np.append(rows.probability, 0),
        step="post",
        color=PALE,
        linewidth=0,
        label="simulated",
    )
    theory = rows_where(predict(result.scenario, "distributions"), scope="group", name=name, measure=measure)
    for method, legend, law in best_methods(rows_where(theory, at=list(rows["at"]))):
        ax.plot(law["at"], 100 * law.predicted, label=legend, marker="." if len(law) < 30 else "", **line_of(method))
    ax.set_ylim(bottom=0)
    whole_ticks(ax)
    return finish(ax, ("calls present", "share of switch counts (%)"), f"{literal(name)}: {measure}")


def trunk_loads(result: Result, group: str | None = None, *, ax: "Axes | None" = None) -> Axes:
    """The load on each trunk of a group, against theory."""
    name = _group(result, group)
    ax = axes(ax)
    rows = rows_where(result.trunks, group=name)
    ax.plot(
        rows.trunk, rows.carried, "o" if len(rows) < 150 else "-", color=INK, markersize=3, label="simulated", zorder=3
    )
    theory = rows_where(predict(result.scenario, "trunks", methods=["equivalent-random", "erlang-b"]), group=name)
    for method, legend, loads in best_methods(theory.sort_values("trunk", kind="stable")):
        ax.plot(loads.trunk, loads.predicted, label=legend, **line_of(method))
    ax.set_ylim(0, 1.02)
    whole_ticks(ax)
    return finish(ax, ("trunk", "load carried (erlangs)"), literal(name))


def waits(result: Result, traffic: str | None = None, *, ax: "Axes | None" = None) -> Axes:
    """The share of calls that wait longer than each time: of one traffic, or of all."""
    whose = {"scope": "system", "name": "all"} if traffic is None else {"scope": "traffic", "name": traffic}
    rows = _measured(result.distributions, "wait", **whose)
    ax = axes(ax)
    rows = rows[(rows.probability * result.calls >= 10) | (rows["at"] == 0)]
    ax.fill_between(rows["at"], 100 * rows.low, 100 * rows.high, color=PALE, linewidth=0)
    ax.plot(rows["at"], 100 * rows.probability, "o", color=INK, markersize=3, label="simulated", zorder=3)
    theory = rows_where(predict(result.scenario, "distributions"), measure="wait", **whose)
    for method, legend, tail in best_methods(rows_where(theory, at=list(rows["at"]))):
        ax.plot(tail["at"], 100 * tail.predicted, label=legend, **line_of(method))
    log_scale(ax.yaxis, rows.probability)
    return finish(ax, ("wait (s)", "calls that wait longer (%)"), literal(traffic or "all traffic"))


def against_theory(
    result: Result,
    measure: str = "loss",
    scope: str = "traffic",
    *,
    ax: "Axes | None" = None,
    comparison: pd.DataFrame | None = None,
) -> Axes:
    """One measure of each traffic or group with its 95 % interval, beside each method.

    Of many, the largest are shown. `comparison` is `compare(result)`, if that has been worked out already.
    """
    rows = _measured(result.estimates, measure, scope=scope).dropna(subset="value").nlargest(_MOST_NAMES, "value")
    factor, label = unit_of(measure)
    ax = axes(ax)
    place = pd.Series(range(len(rows)), rows.name)
    reach = factor * np.nan_to_num([rows.value - rows.low, rows.high - rows.value]).clip(0)
    ax.errorbar(
        factor * rows.value, place, xerr=reach, fmt="o", color=INK, markersize=4, capsize=3, label="simulated", zorder=3
    )
    theory = rows_where(
        compare(result) if comparison is None else comparison, scope=scope, measure=measure, name=list(rows.name)
    )
    for method, legend, own in best_methods(theory):
        ax.plot(
            factor * own.predicted,
            place[own.name],
            marker_of(method),
            color=line_of(method)["color"],
            markerfacecolor="none",
            markersize=7,
            label=legend,
        )
    ax.set_yticks(place, [literal(name, 20) for name in rows.name])
    ax.set_ylim(len(rows) - 0.5, -0.5)
    if (rows.value > 0).all():
        log_scale(ax.xaxis, [*rows.value, *theory.predicted])
    return finish(ax, (label, ""))


def day(result: Result, measure: str | None = None, group: str | None = None, *, ax: "Axes | None" = None) -> Axes:
    """A measure in each step of a profile: of a group, or of all traffic if it is a measure of service."""
    if result.steps.empty:
        raise result.scenario.error("profile", "the result has no steps to plot; give the scenario a profile")
    name = _group(result, group)
    measure = measure or group_measure(result.scenario, name)
    is_service = measure not in set(rows_where(result.steps, scope="group").measure)
    whose = {"scope": "system", "name": "all"} if is_service else {"scope": "group", "name": name}
    rows = _measured(result.steps, measure, **whose)
    factor, label = unit_of(measure)
    ax = axes(ax)
    size, unit = _time_unit(result.duration)
    edges = np.append(rows.start, result.duration) / size
    low, high = (np.repeat(factor * rows[end].to_numpy(), 2) for end in ("low", "high"))
    ax.fill_between(np.repeat(edges, 2)[1:-1], low, high, color=PALE, linewidth=0)
    ax.stairs(factor * rows.value, edges, baseline=None, color=INK, label="simulated")
    theory = rows_where(predict(result.scenario, "steps"), measure=measure, **whose)
    for method, legend, own in best_methods(theory)[:2]:
        values = own.set_index("step").predicted.reindex(rows.step)
        ax.stairs(
            factor * values,
            edges,
            baseline=None,
            label=legend if method == TRANSIENT else f"{legend}, as if steady",
            **line_of(method),
        )
    across = f"time ({unit})"
    if (start := result.scenario.clock_start) is not None and result.duration <= _LONGEST_BY_THE_CLOCK:
        marks = _round_times(start, result.duration)
        ax.set_xticks((marks - start) / size, [show_clock(mark) for mark in marks])
        across = "time of day"
    return finish(ax, (across, label), "all traffic" if is_service else literal(name))
