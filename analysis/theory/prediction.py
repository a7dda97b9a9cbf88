"""`predict`: every method that applies to a scenario, in one tidy table."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from itertools import pairwise, zip_longest
from typing import Any

import numpy as np
import pandas as pd

from throwdown.simulator.basics import limits
from throwdown.simulator.basics.errors import ScenarioError, quoted
from throwdown.simulator.basics.options import check_choice
from throwdown.simulator.model.loading import ScenarioLike, load
from throwdown.simulator.model.scenario import Scenario, in_order
from throwdown.simulator.setup.stability import check_stability

from .averaging import Found, SteadyState, over_time, over_traffic
from .catalogue import LAST_RESORT, METHODS, TRANSIENT, Method
from .counting import recounted
from .days import Day, Days, days_of
from .markov.measures import STATES
from .markov.space import MOST_STATES
from .obstacles import looked_for
from .steps import settings_of, stretched_load, transient_spells, with_setting
from .system import APPROXIMATION, EXACT, LOWER, UPPER, Declined, Row, System, systems_of, traffic_with_calls

KEYS = {
    "estimates": ["scope", "name", "measure"],
    "parcels": ["traffic", "group", "measure"],
    "trunks": ["group", "trunk"],
    "distributions": ["scope", "name", "measure", "at"],
    "steps": ["step", "scope", "name", "measure"],
}
_MOST_LOADS = 3000  # steps or days, times traffic; a higher limit on states raises it in proportion
_MOST_CHAINS = 60  # steps or days that the Markov solver takes on, likewise
_MOST_SYSTEMS = 200  # of one scenario, likewise


def predict(
    scenario: ScenarioLike, table: str = "estimates", *, states: int = STATES, methods: Collection[str] | None = None
) -> pd.DataFrame:
    """What theory says of a scenario: the keys of a result's `table`, then method, kind and predicted.

    Among the rows of one figure, the best comes first. `states` limits the exact solver, and `methods` picks some
    methods only. `.attrs["notes"]` says why any method declined, and `.attrs["warnings"]` if one failed.
    """
    scenario = load(scenario)
    check_choice("table", table, KEYS, "tables")
    if not isinstance(states, int | float) or not 0 <= states <= MOST_STATES:
        raise ScenarioError(f"states: must be from 0 to {MOST_STATES:,}, not {quoted(states)}")
    for method in methods or ():
        check_choice("methods", method, METHODS, "methods")
    check_stability(scenario)
    theory = _Theory(scenario, table, int(states), methods)
    records = []
    with theory.guarded("The theory"):
        records = theory.records()
    frame = pd.DataFrame(records, columns=[*KEYS[table], "method", "kind", "predicted"])
    frame = frame.astype({column: float for column in ("at", "predicted") if column in frame})
    frame.attrs["notes"] = list(theory.notes.values())
    frame.attrs["warnings"] = list(theory.failures.values())
    return frame


class _Theory:
    def __init__(self, scenario: Scenario, table: str, states: int, methods: Collection[str] | None) -> None:
        self.scenario = scenario
        self.table = table
        self.states = states
        self.methods = [name for name in METHODS if (name != LAST_RESORT if methods is None else name in methods)]
        self.has_last_resort = methods is None and scenario.is_steady and not scenario.varies
        self.notes: dict[str, str] = {}
        self.failures: dict[str, str] = {}
        try:
            self.days = days_of(scenario)
        except Declined as reason:
            self.days = Days([], is_exact=False)
            self.notes["days"] = f"The theory declined: {reason}."
        if scenario.is_replay:
            self.notes["records"] = (
                "No formula applies to recorded calls; `throwdown measure` sets Erlang B beside them."
            )

    @contextmanager
    def guarded(self, what: str) -> Iterator[None]:
        """A fault in the theory costs only its own rows. It must not take down a run, whose figures do not need it."""
        try:
            yield
        except Exception as error:
            cause = f"{type(error).__name__}: {error}".removesuffix(": ")
            self.failures.setdefault(what, f"{what} failed, so its predictions are left out ({cause}).")

    def records(self) -> list[tuple[Any, ...]]:
        if self.table != "steps":
            return list(_records(self.whole(), self.table))
        return [
            (step, *record) for step, found in enumerate(self.steps(), 1) for record in _records(found, "estimates")
        ]

    def at(self, scenario: Scenario, loads: Mapping[str, float], states: int, effort: float) -> SteadyState:
        will_be_averaged = scenario.varies or scenario.step_edges()
        table = "steps" if will_be_averaged and self.table == "estimates" else self.table
        systems = systems_of(scenario, loads, table, states)
        found: Found = []
        for system in systems:
            own_states = min(states, max(2 * states // len(systems), 1)) if len(systems) <= _MOST_SYSTEMS else 0
            found += self._by_each_method(replace(system, states=own_states, effort=effort))
        names = traffic_with_calls(scenario, loads)
        found += over_traffic(found, names)
        if scenario.run.answer_within is None:
            found = [(method, row) for method, row in found if row.measure != "service_level"]
        owners: set[tuple[str, Any]] = set()
        for name in names:
            for group in scenario.traffic[name].groups:
                owners |= {("system", "all"), ("traffic", name), ("group", group), ("parcel", (name, group))}
        return SteadyState(found, owners)

    def _by(self, method: str, system: System) -> Found:
        with self.guarded(f"The method {method}"):
            try:
                return [(method, row) for row in _rows_of(METHODS[method], system)]
            except (Declined, ValueError) as reason:  # a formula raises ValueError where its size is beyond it
                self.notes.setdefault(method, f"{method} declined: {reason}.")
        return []

    def _by_each_method(self, system: System) -> Found:
        found = [pair for method in self.methods for pair in self._by(method, system)]
        covered = {row.name for _, row in found if row.scope == "traffic"}
        if self.has_last_resort and len(covered) < len(system.traffic):
            found += self._by(LAST_RESORT, system)
        answered = {method for method, _ in found}
        for method, obstacle in looked_for(system):
            if method in self.methods and method not in answered and self.table == "estimates":
                self.notes.setdefault(method, f"{method} declined: {obstacle}.")
        return found

    def _loads(self, time: float, day: Day) -> dict[str, float]:
        return {
            name: stretched_load(
                t,
                min(t.erlangs * t.factor_at(time) * day.factors[name], limits.SOURCE_OCCUPANCY * (t.sources or np.inf)),
                t.holding_factor_at(time),
            )
            for name, t in self.scenario.traffic.items()
        }

    def _spells(self) -> list[tuple[float, list[tuple[float, SteadyState]]]]:
        """Each step's length, and for each kind of day its chance and its steady state."""
        scenario = self.scenario
        steps = list(pairwise(scenario.step_edges() or [0.0, 1.0]))
        chances = [day.chance for day in self.days.days]
        grid = [[self._loads((start + end) / 2, day) for day in self.days.days] for start, end in steps]
        settings = settings_of(scenario, [(start + end) / 2 for start, end in steps])
        distinct = {(own, *loads.values()): loads for own, days in zip(settings, grid, strict=True) for loads in days}
        if not distinct or not (solved := self._solve(distinct)):
            return []
        spells = []
        for (start, end), setting, days in zip(steps, settings, grid, strict=True):
            states = [solved[setting, *loads.values()] for loads in days]
            spells.append((end - start, list(zip(chances, states, strict=True))))
        return spells

    def _solve(self, distinct: dict[Any, dict[str, float]]) -> dict[Any, SteadyState]:
        """The steady state at each set of loads, with the work shared out. Empty if they are too many."""
        count = len(distinct)
        effort = max(self.states / STATES, 1)
        if count > 1 and count * (len(self.scenario.traffic) + 4) > _MOST_LOADS * effort:
            self.notes["loads"] = f"Theory was left out, as it would be worked at {count:,} loads (see --states)."
            return {}
        states = min(self.states, 3 * self.states // count) if count <= _MOST_CHAINS * effort else 0
        if self.states and not states and "markov" in self.methods:
            self.notes["markov"] = f"markov declined: it would be solved at {count:,} loads (see --states)."
        return {
            key: self.at(with_setting(self.scenario, key[0]), loads, states, effort * min(4 / count, 1))
            for key, loads in distinct.items()
        }

    def _transient(self) -> list[tuple[float, list[tuple[float, SteadyState]]]]:
        """As `_spells`, by the transient solution. It is empty where that does not apply."""
        if TRANSIENT in self.methods and self.scenario.step_edges() and self.table in ("estimates", "steps"):
            with self.guarded(f"The method {TRANSIENT}"):
                try:
                    return transient_spells(self.scenario, self.days, max(self.states / STATES, 1))
                except Declined as reason:
                    self.notes[TRANSIENT] = f"{TRANSIENT} declined: {reason}."
        return []

    def steps(self) -> list[Found]:
        """By the transient solution; and each step as if it lasted for ever, which is never exact."""
        if not self.scenario.step_edges():
            return []
        steady = [over_time(days, keeps_kinds=False) for _, days in self._spells()]
        transient = [over_time(days, keeps_kinds=len(days) == 1) for _, days in self._transient()]
        return [_of_some_calls(own or []) + (others or []) for own, others in zip_longest(transient, steady)]

    def whole(self) -> Found:
        scenario = self.scenario
        spells = [(length * chance, state) for length, days in self._spells() for chance, state in days]
        if len(spells) == 1 and scenario.is_steady:
            return spells[0][1].found
        # The average over days is exact if it has all the days it wants, and no cap on finite sources bends it.
        is_smooth = self.days.is_exact and not any(traffic.sources for traffic in scenario.traffic.values())
        transient = [(length * chance, state) for length, days in self._transient() for chance, state in days]
        return _of_some_calls(over_time(transient, keeps_kinds=not scenario.varies)) + over_time(
            spells, keeps_kinds=scenario.is_steady and is_smooth
        )


def _of_some_calls(found: Found) -> Found:
    """A share of no calls has no value."""
    return [(method, row) for method, row in found if row.weight != 0]


def _rows_of(method: Method, system: System) -> list[Row]:
    if system.beyond_the_classics and not method.is_for_any_queue:
        return []
    rows = recounted(list(method.predict(system)), system)
    if system.has("is_peaked") and not method.knows_peakedness:
        return [row._replace(kind=APPROXIMATION) for row in rows]
    return rows


def _table_of(row: Row) -> str:
    if row.scope == "parcel":
        return "parcels"
    if row.scope == "trunk":
        return "trunks"
    return "estimates" if row.at is None else "distributions"


def _records(found: Found, table: str) -> Iterator[tuple[Any, ...]]:
    """The rows that belong in a table: by scope and name, and within one figure the exact ones first."""
    found = [(method, row) for method, row in found if _table_of(row) == table]
    names = {name: rank for rank, name in enumerate(in_order({str(row.name) for _, row in found}))}
    scopes = {"system": 0, "traffic": 1}
    kinds = [EXACT, APPROXIMATION, LOWER, UPPER]
    methods = list(METHODS)

    def place(pair: tuple[str, Row]) -> tuple[Any, ...]:
        method, row = pair
        return scopes.get(row.scope, 2), names[str(row.name)], row.measure, kinds.index(row.kind), methods.index(method)

    for method, row in sorted(found, key=place):
        if table == "estimates":
            yield row.scope, row.name, row.measure, method, row.kind, float(row.value)
        elif table == "parcels":
            traffic, group = row.name
            yield traffic, group, row.measure, method, row.kind, float(row.value)
        else:
            keys = [row.name] if table == "trunks" else [row.scope, row.name, row.measure]
            for at, value in zip(row.at, row.value, strict=True):
                yield *keys, at, method, row.kind, value
