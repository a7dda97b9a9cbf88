"""The steps of a changing day: each as a steady scenario of its own, and all of them in turn."""

from dataclasses import replace

import numpy as np

from throwdown.simulator.model.laws import Law
from throwdown.simulator.model.scenario import Scenario
from throwdown.simulator.model.traffic import Traffic

from .averaging import SteadyState, over_traffic
from .catalogue import TRANSIENT
from .days import Days
from .methods.transient import through_the_day
from .system import systems_of, traffic_with_calls

# Each group's trunks, and the factor on each traffic's holding time.
Setting = tuple[tuple[int, ...], tuple[float, ...]]


def settings_of(scenario: Scenario, middles: list[float]) -> list[Setting]:
    """Of the steps that have these middles."""
    staffed = {name: scenario.trunks_in_each_step(name) for name, group in scenario.groups.items() if group.by_step}
    return [
        (
            tuple(staffed[name][step] if name in staffed else group.trunks for name, group in scenario.groups.items()),
            tuple(traffic.holding_factor_at(middle) for traffic in scenario.traffic.values()),
        )
        for step, middle in enumerate(middles)
    ]


def _stretched(law: Law, factor: float) -> Law:
    times = {key: getattr(law, key) * factor for key in ("mean", "low", "high")}
    return law.model_copy(update=times | {"values": tuple(value * factor for value in law.values)})


def with_setting(scenario: Scenario, setting: Setting) -> Scenario:
    trunks, factors = setting
    groups = {
        name: group.model_copy(update={"trunks": count}) if group.by_step else group
        for (name, group), count in zip(scenario.groups.items(), trunks, strict=True)
    }
    traffic = {
        name: own.model_copy(update={"holding": _stretched(own.holding, factor)})
        if own.holding and factor != 1
        else own
        for (name, own), factor in zip(scenario.traffic.items(), factors, strict=True)
    }
    return scenario.model_copy(update={"groups": groups, "traffic": traffic})


def stretched_load(traffic: Traffic, load: float, factor: float) -> float:
    """With longer calls at the same calling rate. For limited callers that is the rate of one who is idle."""
    if not traffic.sources or factor == 1:
        return load * factor
    odds = factor * load / (traffic.sources - load)
    return traffic.sources * odds / (1 + odds)


def transient_spells(
    scenario: Scenario, days: Days, effort: float
) -> list[tuple[float, list[tuple[float, SteadyState]]]]:
    """Each step's length, and for each kind of day its chance and the transient solution's rows."""
    lengths = np.diff(scenario.step_edges()).tolist()
    spells: list[tuple[float, list[tuple[float, SteadyState]]]] = [(length, []) for length in lengths]
    for day in days.days:
        loads = {name: traffic.erlangs * day.factors[name] for name, traffic in scenario.traffic.items()}
        systems = systems_of(scenario, loads, "steps", 0)
        share = effort / len(days.days) / max(len(systems), 1)
        solved = [rows for system in systems if (rows := through_the_day(replace(system, effort=share)))]
        if not solved:
            return []
        for (_, states), *parts in zip(spells, *solved, strict=True):
            found = [(TRANSIENT, row) for rows in parts for row in rows]
            found += over_traffic(found, traffic_with_calls(scenario, loads))
            states.append((day.chance, SteadyState(found, {(row.scope, row.name) for _, row in found})))
    return spells
