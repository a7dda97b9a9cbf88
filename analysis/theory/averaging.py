"""Averaging predictions: over all traffic, and over the steps of a profile or the days of a varying load."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from .system import APPROXIMATION, BOUNDS, EXACT, Row

Found = list[tuple[str, Row]]  # each row with its method


class SteadyState(NamedTuple):
    """The predictions at some loads, and the scopes and names that have any load there."""

    found: Found
    owners: set[tuple[str, Any]]


def _bound_of(row: Row) -> str:
    """Rows are averaged only with others of the same bound, or of none."""
    return row.kind if row.kind in BOUNDS else ""


def _joint_kind(rows: Iterable[Row]) -> str:
    inexact = {row.kind for row in rows} - {EXACT}
    if not inexact:
        return EXACT
    return inexact.pop() if len(inexact) == 1 else APPROXIMATION


def _average(rows: list[Row], shares: Iterable[float]) -> tuple[Any, float | None]:
    """The mean of rows that each stand for a share of the time, weighted by their calls where they are of calls."""
    weights = [share * (1 if row.weight is None else row.weight) for row, share in zip(rows, shares, strict=True)]
    total = sum(weight * np.asarray(row.value) for row, weight in zip(rows, weights, strict=True) if weight)
    if rows[0].weight is None:
        return total, None
    return total / (sum(weights) or 1), sum(weights)


def over_traffic(found: Found, names: list[str]) -> Found:
    """The service of all this traffic together, by each method that covers it all, or all that is not known exactly."""
    by_method: dict[tuple[Any, ...], dict[str, Row]] = defaultdict(dict)
    exact: dict[tuple[Any, ...], dict[str, Row]] = defaultdict(dict)
    for method, row in found:
        if row.scope == "traffic":
            figure = row.measure, row.at is None
            by_method[method, _bound_of(row), figure][row.name] = row
            if row.kind == EXACT:
                exact[figure].setdefault(row.name, row)
    pooled = []
    for (method, _, figure), own in by_method.items():
        rows = list((exact[figure] | own).values())
        if len(rows) == len(names):
            value, weight = _average(rows, [1.0] * len(rows))
            pooled.append((method, Row("system", "all", rows[0].measure, value, _joint_kind(rows), weight, rows[0].at)))
    return pooled


def over_time(spells: list[tuple[float, SteadyState]], *, keeps_kinds: bool) -> Found:
    """Rows averaged over steps or days, each of which comes with its share of the time.

    Variances and distributions are left out, as is any row that some spell lacks.
    """
    whole = sum(share for share, _ in spells)
    gathered: dict[tuple[Any, ...], list[tuple[float, Row]]] = defaultdict(list)
    loaded: dict[tuple[str, Any], float] = defaultdict(float)  # the share of the time in which each has any load
    for share, (found, owners) in spells:
        for owner in owners:
            loaded[owner] += share / whole
        for method, row in found:
            is_mean = row.at is None and not row.measure.endswith("variance")
            if is_mean and np.isfinite(row.value) and (keeps_kinds or row.kind not in BOUNDS):
                gathered[method, _bound_of(row), row.scope, row.name, row.measure].append((share / whole, row))
    mixed = []
    for (method, _, scope, name, _), pairs in gathered.items():
        shares = [share for share, _ in pairs]
        rows = [row for _, row in pairs]
        if sum(shares) >= loaded[scope, name] - 2e-6:
            kind = _joint_kind(rows) if keeps_kinds else APPROXIMATION
            value, weight = _average(rows, shares)
            mixed.append((method, rows[0]._replace(value=value, weight=weight, kind=kind)))
    return mixed
