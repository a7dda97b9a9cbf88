"""A sweep in brief: one figure across its points."""

from functools import partial

import pandas as pd

from throwdown.simulator.model.scenario import Scenario

from ..experiments.sweeps import COLUMNS, UNSTEADY
from .pages import Picture, Section
from .plots.grids import sweep
from .sheets import Sheet, estimate, figure, number
from .summary import Figure, final_group, group_measure, service_measures

_WORDS = {"delayed": "share delayed", "service_level": "service level", "wait": "mean wait"}


def headline(scenario: Scenario, table: pd.DataFrame) -> list[Figure]:
    """The final group's congestion, and the service of all traffic where that says something more."""
    final = final_group(scenario)
    waits = (table.value[(table.name == final) & (table.measure == "delayed")] > 0).any()
    measure = service_measures(scenario, list(scenario.traffic))[0]
    figures = [("group", final, "delayed" if waits else group_measure(scenario, final)), ("system", "all", measure)]
    is_plain = (
        len(scenario.groups) == 1 and not waits and not any(traffic.retry for traffic in scenario.traffic.values())
    )
    return figures[:1] if is_plain else figures


def _title(key: Figure) -> str:
    return f"{_WORDS.get(key[2], key[2])} of {'all traffic' if key[0] == 'system' else f'{key[0]} {key[1]}'}"


def sweep_sheet(table: pd.DataFrame, key: Figure) -> Sheet:
    keys = [column for column in table if column not in COLUMNS]
    table = table[
        ((table.scope == key[0]) & (table.name == key[1]) & (table.measure == key[2])) | (table.verdict == UNSTEADY)
    ]
    ranked = [method for method in table.method.unique() if method]
    methods = list(
        dict.fromkeys([*ranked[:1], *(m for m in ranked if m in ("equivalent-random", "erlang-b", "erlang-c"))])
    )
    rows = []
    for values, own in table.groupby(keys, sort=False, dropna=False):
        first, theory = own.iloc[0], dict(zip(own.method, own.predicted, strict=True))
        simulated = UNSTEADY if first.verdict == UNSTEADY else estimate(first.value, first.low, first.high, key[2])
        rows.append(
            [
                *(number(v, 6) for v in values),
                simulated,
                *(figure(theory[m], key[2]) if m in theory else "" for m in methods),
            ]
        )
    return Sheet(f"The {_title(key)}", [*keys, "simulated", *methods], rows)


def sweep_section(table: pd.DataFrame, figures: list[Figure]) -> tuple[str, Section]:
    """The finding, and what the report shows."""
    scope, name, measure = figures[0]
    values = table.value[(table.scope == scope) & (table.name == name) & (table.measure == measure)]
    finding = f"The {_title(figures[0])} runs from {figure(values.min(), measure)} to {figure(values.max(), measure)}."
    pictures = [
        Picture(f"The {_title(key)}, with its 95 % band.", partial(sweep, table, key[2], key[0], key[1]))
        for key in figures
    ]
    section = Section(
        "",
        [f"Warning: {line}" for line in table.attrs["warnings"][:20]],
        pictures,
        [sweep_sheet(table, key) for key in figures],
    )
    return (finding, section) if len(values) else ("No point has a steady state.", Section("", section.text))
