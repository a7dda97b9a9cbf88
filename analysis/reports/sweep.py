"""A sweep in brief: one figure across its points."""

from functools import partial

import pandas as pd

from throwdown.simulator.basics.frames import rows_where
from throwdown.simulator.model.scenario import Scenario
from throwdown.simulator.results.figures import estimate, figure, number

from ..experiments.sweeps import COLUMNS, UNSTEADY
from ..theory.catalogue import METHODS
from .focus import FAMILIAR_METHODS, Figure, final_group, group_measure, service_measures
from .pages import Picture, Section
from .plots.grids import sweep
from .sheets import Sheet

_WORDS = {"delayed": "share delayed", "service_level": "service level", "wait": "mean wait"}


def figures_to_show(scenario: Scenario, table: pd.DataFrame, everything: bool) -> list[Figure]:
    """The final group's congestion, and the service of all traffic where that says more. Or also each traffic's."""
    final = final_group(scenario)
    calls_wait = (rows_where(table, name=final, measure="delayed").value > 0).any()
    calls_retry = any(traffic.retry for traffic in scenario.traffic.values())
    figures = [Figure("group", final, "delayed" if calls_wait else group_measure(scenario, final))]
    if len(scenario.groups) > 1 or calls_wait or calls_retry:
        figures.append(Figure("system", "all", service_measures(scenario, list(scenario.traffic))[0]))
    if everything:
        figures += [Figure("traffic", name, m) for name in scenario.traffic for m in service_measures(scenario, [name])]
    return figures


def _title(key: Figure) -> str:
    whose = "all traffic" if key.scope == "system" else f"{key.scope} {key.name}"
    return f"{_WORDS.get(key.measure, key.measure)} of {whose}"


def sweep_sheet(table: pd.DataFrame, key: Figure) -> Sheet:
    varied = [column for column in table if column not in COLUMNS]
    table = table.loc[rows_where(table, **key._asdict()).index.union(rows_where(table, verdict=UNSTEADY).index)]
    ranked = [method for method in table.method.unique() if method]
    best = [name for method in ranked[:1] for name in (method, METHODS[method].improves_on)]
    methods = [method for method in ranked if method in (*best, *FAMILIAR_METHODS)]
    rows = []
    for values, point in table.groupby(varied, sort=False, dropna=False):
        row = point.iloc[0]
        simulated = UNSTEADY if row.verdict == UNSTEADY else estimate(row.value, row.low, row.high, key.measure)
        theory = {own.method: figure(own.predicted, key.measure) for own in point.itertuples()}
        rows.append([*(number(value, 6) for value in values), simulated, *(theory.get(m, "") for m in methods)])
    return Sheet(f"The {_title(key)}", [*varied, "simulated", *methods], rows)


def sweep_section(table: pd.DataFrame, figures: list[Figure]) -> tuple[str, Section]:
    """The finding, and what the report shows."""
    warnings = [f"Warning: {line}" for line in table.attrs["warnings"][:20]]
    first = figures[0]
    values = rows_where(table, **first._asdict()).value
    if values.empty:
        return "No point has a steady state.", Section("", warnings)
    least = figure(values.min(), first.measure)
    greatest = figure(values.max(), first.measure)
    pictures = [
        Picture(f"The {_title(key)}, with its 95 % band.", partial(sweep, table, key.measure, key.scope, key.name))
        for key in figures
    ]
    section = Section("", warnings, pictures, [sweep_sheet(table, key) for key in figures])
    return f"The {_title(first)} runs from {least} to {greatest}.", section
