"""Plots of many runs: a sweep's curves, and a validation's error map."""

import numpy as np
import pandas as pd

from throwdown.simulator.basics.errors import ScenarioError, quoted
from throwdown.simulator.basics.frames import rows_where
from throwdown.simulator.results.figures import number

from .results import best_methods
from .style import (
    COLOURS,
    INK,
    MARKERS,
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

_MOST_CURVES = 7
_DOWN_THE_MAP = {  # the first of these that a method's cases all have
    "peakedness": "peakedness (variance over mean)",
    "interval": "retry interval (holding times)",
    "trunks": "trunks",
}


def sweep(
    table: pd.DataFrame, measure: str = "loss", scope: str = "system", name: str = "all", *, ax: "Axes | None" = None
) -> Axes:
    """One figure of a sweep against the key with most values: simulation with its 95 % band, and theory."""
    keys = sorted(table.columns[: table.columns.get_loc("scope")], key=lambda key: -table[key].nunique())
    rows = rows_where(table, scope=scope, name=name, measure=measure)
    if rows.empty:
        raise ScenarioError(f"the sweep has no {quoted(measure)} of {scope} {quoted(name)}; pick one of its rows")
    ax = axes(ax)
    factor, label = unit_of(measure)
    across, *others = keys
    if not pd.api.types.is_numeric_dtype(rows[across]):
        places = {value: place for place, value in enumerate(table[across].unique())}
        ax.set_xticks(list(places.values()), [literal(value, 24) for value in places], rotation=30, ha="right")
        rows = rows.assign(**{across: rows[across].map(places)})
    elif rows[across].dtype.kind == "i":
        whole_ticks(ax)
    rows = rows.sort_values(across, kind="stable")
    families = list(rows.groupby(others, sort=False)) if others else [((), rows)]
    for index, (values, own) in enumerate(families[:_MOST_CURVES]):
        points = own.drop_duplicates(across)
        colour = COLOURS[index] if others else INK
        which = literal(
            ", ".join(f"{key.split('.')[-1]} {number(value)}" for key, value in zip(others, values, strict=True))
        )
        ax.fill_between(
            points[across], factor * points.low, factor * points.high, color=COLOURS[index], alpha=0.25, linewidth=0
        )
        ax.plot(
            points[across],
            factor * points.value,
            MARKERS[index] if others else "o",
            color=colour,
            markersize=4,
            label=which or "simulated",
            zorder=3,
        )
        for method, legend, theory in best_methods(own[own.method != ""])[: 1 if others else None]:
            style = line_of(method) | {"color": colour} if others else line_of(method)
            ax.plot(theory[across], factor * theory.predicted, label=None if index else legend, **style)
    if (rows.value.dropna() > 0).all():
        log_scale(ax.yaxis, rows.value)
    title = "all traffic" if scope == "system" else literal(name)
    if len(families) > _MOST_CURVES:
        title += f" (the first {_MOST_CURVES} of {len(families)} curves)"
    return finish(ax, (literal(across, 60), label), title)


def error_map(table: pd.DataFrame, method: str, *, ax: "Axes | None" = None) -> Axes:
    """Where one method of a validation errs: blue where it overstates, which is safe, and red where it understates."""
    rows = rows_where(table, method=method)
    if rows.empty:
        raise ScenarioError(f"the validation has no method {quoted(method)}; pick one of its rows")
    ax = axes(ax)
    down = next(column for column in _DOWN_THE_MAP if rows[column].notna().all())
    errors = 100 * rows.error
    factor, unit = unit_of(rows.measure.iloc[0])
    reach = min(max(float(np.percentile(abs(errors), 90)), 1), 100)
    dots = ax.scatter(
        factor * rows.truth,
        rows[down],
        32,
        errors,
        cmap="RdBu",
        vmin=-reach,
        vmax=reach,
        edgecolors="#666666",
        linewidths=0.4,
    )
    ax.figure.colorbar(dots, ax=ax, label="error (%)", extend="both")
    log_scale(ax.xaxis, rows.truth)
    log_scale(ax.yaxis, rows[down])
    return finish(ax, (f"true {unit}", _DOWN_THE_MAP[down]), method)


def errors_by_load(table: pd.DataFrame, measure: str | None = None, *, ax: "Axes | None" = None) -> Axes:
    """Each method's error at each load, from the validation of a scenario. Errors over 100 % run off the top."""
    if "scale" not in table:
        raise ScenarioError("the validation is of no scenario; give `validate` one")
    measure = measure or table.measure.iloc[0]
    rows = rows_where(table, measure=measure).dropna(subset="error").sort_values("scale", kind="stable")
    if len(rows):  # where groups are judged apart, the one with the worst error is drawn
        rows = rows_where(rows, group=rows.group[rows.error.abs().idxmax()])
    ax = axes(ax)
    truths = rows.drop_duplicates("scale")
    low, high = (100 * (truths[end] / truths.truth - 1) for end in ("low", "high"))
    ax.fill_between(truths.load, low, high, color=PALE, linewidth=0)
    ax.axhline(0, color=INK, linewidth=0.8)
    for method, own in rows.groupby("method", sort=False):
        ax.plot(own.load, 100 * own.error, label=method, markersize=4, marker=marker_of(method), **line_of(method))
    bottom, top = ax.get_ylim()
    ax.set_ylim(max(min(bottom, -1), -105), min(max(top, 1), 100))
    return finish(ax, ("load offered (erlangs)", f"error in the {measure.replace('_', ' ')} (%)"))
