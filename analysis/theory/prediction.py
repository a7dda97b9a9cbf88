"""`predict`: every method that applies to a scenario, in one tidy table."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from throwdown.simulator.basics import limits
from throwdown.simulator.basics.errors import ScenarioError, quoted, suggest
from throwdown.simulator.model.loading import ScenarioLike, load
from throwdown.simulator.model.scenario import Scenario, in_order
from throwdown.simulator.setup.stability import check_stability

from ..formulas.variation import day_factors
from .catalogue import METHODS
from .markov.measures import MOST_STATES, STATES
from .system import APPROXIMATION, EXACT, LOWER, UPPER, Declined, Row, systems_of

KEYS = {
    "estimates": ["scope", "name", "measure"],
    "parcels": ["traffic", "group", "measure"],
    "trunks": ["group", "trunk"],
    "distributions": ["scope", "name", "measure", "at"],
    "steps": ["step", "scope", "name", "measure"],
}
_MOST_LOADS = 3000  # steps or days, times traffic; a higher limit on states raises it in proportion
_MOST_DAYS = 250  # at which the average over day-to-day variation is worked
_MOST_CHAINS = 60  # steps or days that the Markov solver takes on, likewise
Found = list[tuple[str, Row]]  # each row with its method


class _Steady(NamedTuple):
    """The steady state at some loads, and the scopes and names that have any load in it."""

    found: Found
    owners: set[tuple[str, Any]]


def predict(
    scenario: ScenarioLike, table: str = "estimates", *, states: int = STATES, methods: Collection[str] | None = None
) -> pd.DataFrame:
    """What theory says of a scenario: the keys of a result's `table`, then method, kind and predicted.

    Among the rows of one figure, the best comes first. `states` limits the exact solver, and `methods` picks some
    methods only. `.attrs["notes"]` says why any method declined.
    """
    scenario = load(scenario)
    if table not in KEYS:
        raise ScenarioError(f"table: {quoted(table)} is not known; {suggest(table, KEYS, 'tables')}")
    if not isinstance(states, int | float) or not 0 <= states <= MOST_STATES:
        raise ScenarioError(f"states: must be from 0 to {MOST_STATES:,}, not {quoted(states)}")
    for method in methods or ():
        if method not in METHODS:
            raise ScenarioError(f"methods: {quoted(method)} is not known; {suggest(method, METHODS, 'methods')}")
    check_stability(scenario)
    theory = _Theory(scenario, table, int(states), [name for name in METHODS if methods is None or name in methods])
    if table == "steps":
        records = [
            (step, *record) for step, found in enumerate(theory.steps(), 1) for record in _records(found, "estimates")
        ]
    else:
        records = list(_records(theory.whole(), table))
    frame = pd.DataFrame(records, columns=[*KEYS[table], "method", "kind", "predicted"])
    frame = frame.astype({column: float for column in ("at", "predicted") if column in frame})
    frame.attrs["notes"] = list(theory.notes.values())
    return frame


class _Theory:
    def __init__(self, scenario: Scenario, table: str, states: int, methods: list[str]) -> None:
        self.scenario, self.table, self.states, self.methods = scenario, table, states, methods
        self.notes: dict[str, str] = {}
        if scenario.is_replay:
            self.notes["records"] = (
                "No formula applies to recorded calls; `throwdown measure` sets Erlang B beside them."
            )

    def at(self, loads: Mapping[str, float], states: int, effort: float) -> _Steady:
        found: Found = []
        is_mixed = self.scenario.variation or self.scenario.step_edges()
        table = "steps" if is_mixed and self.table == "estimates" else self.table
        systems = systems_of(self.scenario, loads, table, states)
        for system in systems:
            system = replace(
                system, states=min(states, max(2 * states // len(systems), 1)) if len(systems) <= 200 else 0
            )
            system = replace(system, effort=effort)
            for method in self.methods:
                try:
                    found += [(method, row) for row in list(METHODS[method](system))]
                except (Declined, ValueError) as reason:  # a formula raises ValueError where its size is beyond it
                    self.notes.setdefault(method, f"{method} declined: {reason}.")
        offered = [name for name, traffic in self.scenario.traffic.items() if loads[name] > 1e-100 or traffic.records]
        found += _system_rows(found, offered)
        unasked = "service_level" if self.scenario.run.answer_within is None else None
        parcels = [(name, group) for name in offered for group in self.scenario.traffic[name].groups]
        owners = {
            owner
            for pair in parcels
            for owner in (("system", "all"), ("traffic", pair[0]), ("group", pair[1]), ("parcel", pair))
        }
        return _Steady([(method, row) for method, row in found if row.measure != unasked], owners)

    def _loads(self, time: float, factor: float) -> dict[str, float]:
        return {
            name: min(t.erlangs * t.factor_at(time) * factor, limits.SOURCE_OCCUPANCY * (t.sources or np.inf))
            for name, t in self.scenario.traffic.items()
        }

    def _spells(self) -> list[tuple[float, list[tuple[float, _Steady]]]]:
        """Each step's length, and for each kind of day its chance and its steady state."""
        edges = self.scenario.step_edges() or [0.0, 1.0]
        largest = max(group.trunks for group in self.scenario.groups.values())
        days = list(
            zip(
                *day_factors(self.scenario.variation, largest, _MOST_DAYS if self.scenario.is_steady else 7),
                strict=True,
            )
        )
        grid = [[self._loads((start + end) / 2, factor) for factor, _ in days] for start, end in pairwise(edges)]
        distinct = {tuple(loads.values()): loads for row in grid for loads in row}
        effort = max(self.states / STATES, 1)
        if len(distinct) > 1 and len(distinct) * (len(self.scenario.traffic) + 4) > _MOST_LOADS * effort:
            self.notes["loads"] = (
                f"Theory was left out, as it would be worked at {len(distinct):,} loads (see --states)."
            )
            return []
        states = min(self.states, 3 * self.states // len(distinct)) if len(distinct) <= _MOST_CHAINS * effort else 0
        if self.states and not states and "markov" in self.methods:
            self.notes["markov"] = f"markov declined: it would be solved at {len(distinct):,} loads (see --states)."
        solved = {key: self.at(loads, states, effort * min(4 / len(distinct), 1)) for key, loads in distinct.items()}
        return [
            (
                end - start,
                [(chance, solved[tuple(loads.values())]) for (_, chance), loads in zip(days, row, strict=True)],
            )
            for (start, end), row in zip(pairwise(edges), grid, strict=True)
        ]

    def steps(self) -> list[Found]:
        """Each step as if it lasted for ever, which is never exact."""
        return [_mixed(days, keeps_kinds=False) for _, days in self._spells()] if self.scenario.step_edges() else []

    def whole(self) -> Found:
        parts = [(length * chance, found) for length, days in self._spells() for chance, found in days]
        if len(parts) == 1 and self.scenario.is_steady:
            return parts[0][1].found
        # The average over days is exact if it has all the days it wants, and no cap on finite sources puts a kink in
        # it.
        is_smooth = len(parts) < _MOST_DAYS and not any(traffic.sources for traffic in self.scenario.traffic.values())
        return _mixed(parts, keeps_kinds=self.scenario.is_steady and is_smooth)


def _joint_kind(kinds: Iterable[str]) -> str:
    others = set(kinds) - {EXACT}
    return others.pop() if len(others) == 1 else APPROXIMATION if others else EXACT


def _average(rows: list[Row], shares: Iterable[float]) -> tuple[Any, float | None]:
    """The mean of rows that each stand for a share of the time, weighted by their calls where they are of calls."""
    weights = [share * (1 if row.weight is None else row.weight) for row, share in zip(rows, shares, strict=True)]
    value = sum(weight * np.asarray(row.value) for row, weight in zip(rows, weights, strict=True) if weight)
    return (value, None) if rows[0].weight is None else (value / (sum(weights) or 1), sum(weights))


def _system_rows(found: Found, names: list[str]) -> Found:
    """Service over all traffic, by each method that covers it all, or all that is not known exactly."""
    by_method: dict[tuple[Any, ...], dict[str, Row]] = defaultdict(dict)
    exact: dict[tuple[Any, ...], dict[str, Row]] = defaultdict(dict)
    for method, row in found:
        if row.scope == "traffic":
            figure = row.measure, row.at is None
            by_method[method, row.kind if row.kind in (LOWER, UPPER) else "", figure][row.name] = row
            if row.kind == EXACT:
                exact[figure].setdefault(row.name, row)
    rows = []
    for (method, _, figure), own in by_method.items():
        parts = list((exact[figure] | own).values())
        if len(parts) == len(names):
            value, weight = _average(parts, [1.0] * len(parts))
            kind = _joint_kind(part.kind for part in parts)
            rows.append((method, Row("system", "all", figure[0], value, kind, weight, parts[0].at)))
    return rows


def _mixed(parts: list[tuple[float, _Steady]], *, keeps_kinds: bool) -> Found:
    """Rows averaged over steps or days.

    Variances and distributions are left out, as is any row that some part lacks.
    """
    whole = sum(share for share, _ in parts)
    gathered: dict[tuple[Any, ...], list[tuple[float, Row]]] = defaultdict(list)
    loaded: dict[tuple[str, Any], float] = defaultdict(float)
    for share, (found, owners) in parts:
        for owner in owners:
            loaded[owner] += share / whole
        for method, row in found:
            if row.at is None and not row.measure.endswith("variance") and np.isfinite(row.value):
                bound = row.kind if row.kind in (LOWER, UPPER) else ""
                if keeps_kinds or not bound:
                    gathered[method, bound, *row[:3]].append((share / whole, row))
    mixed = []
    for (method, *_), pairs in gathered.items():
        shares, rows = [share for share, _ in pairs], [row for _, row in pairs]
        if sum(shares) >= loaded[rows[0].scope, rows[0].name] - 2e-6:
            kind = _joint_kind(row.kind for row in rows) if keeps_kinds else APPROXIMATION
            value, weight = _average(rows, shares)
            mixed.append((method, rows[0]._replace(value=value, weight=weight, kind=kind)))
    return mixed


def _records(found: Found, table: str) -> Iterator[tuple[Any, ...]]:
    """The rows that belong in a table: by scope and name, and within one figure the exact ones first."""

    def belongs(row: Row) -> bool:
        return table == (
            {"parcel": "parcels", "trunk": "trunks"}.get(row.scope)
            or ("estimates" if row.at is None else "distributions")
        )

    found = [(method, row) for method, row in found if belongs(row)]
    names = {name: rank for rank, name in enumerate(in_order({str(row.name) for _, row in found}))}
    scopes, kinds, methods = ["system", "traffic"], [EXACT, APPROXIMATION, LOWER, UPPER], list(METHODS)

    def place(pair: tuple[str, Row]) -> tuple[Any, ...]:
        method, row = pair
        scope = scopes.index(row.scope) if row.scope in scopes else len(scopes)
        return scope, names[str(row.name)], row.measure, kinds.index(row.kind), methods.index(method)

    for method, row in sorted(found, key=place):
        if table == "trunks":
            yield from ((row.name, at, method, row.kind, value) for at, value in zip(row.at, row.value, strict=True))
        elif table == "distributions":
            yield from ((*row[:3], at, method, row.kind, value) for at, value in zip(row.at, row.value, strict=True))
        else:
            yield *(row.name if table == "parcels" else row[:2]), row.measure, method, row.kind, float(row.value)
