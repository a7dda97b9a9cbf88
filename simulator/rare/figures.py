"""Between the chances of events and the figures of a result, in both directions.

The ends of a sum's interval are the sums of the ends. That is right where the errors go together, as they mostly do,
and otherwise errs on the wide side.
"""

import numpy as np
import pandas as pd

from ..basics.frames import rows_where
from ..compiled.arrays import Array
from ..results.result import Result
from ..setup.plan import Plan
from .events import Events

_ENDS = ["value", "low", "high"]  # the first axis of all chances and figures here


def _figures(table: pd.DataFrame, **keys: str) -> Array:
    return np.asarray(rows_where(table, **keys)[_ENDS].to_numpy().T)


def _trunk_loads(plan: Plan) -> Array:
    """[parcel]: its load if every call of its traffic were offered there."""
    return np.asarray((plan.offers.erlangs * plan.network.tables.traffic["width"])[plan.network.parcels[:, 0]])


def plain_chances(plan: Plan, result: Result) -> Events:
    """By a plain run. They are NaN for a traffic that has no load."""
    loads = np.where(_trunk_loads(plan) > 0, _trunk_loads(plan), np.nan)
    offered = _figures(result.parcels, measure="offered") / loads
    first_links = plan.network.tables.links[plan.network.tables.traffic["first_link"]]
    offered[:, first_links["parcel"][first_links["tandem"] == 1]] = 1
    lost = _figures(result.estimates, scope="traffic", measure="loss")
    made_no_call = np.isnan(lost[0]) & (plan.offers.erlangs > 0)
    return Events(
        lost=np.where(made_no_call, [[0], [0], [1]], lost),
        overflows=_figures(result.parcels, measure="overflow") / loads,
        offered=offered,
        all_busy=_figures(result.estimates, scope="group", measure="all_busy"),
    )


def _share(part: Array, whole: Array) -> Array:
    """Their relative errors add as squares."""
    with np.errstate(all="ignore"):
        value = part[0] / whole[0]
        low = value * (1 - np.hypot(1 - part[1] / part[0], 1 - whole[0] / whole[2]))
        high = np.hypot(part[2] - part[0], part[0] * (whole[0] / whole[1] - 1)) / whole[0] + value
    return np.asarray(np.clip([value, np.where(value > 0, low, 0), high], 0, 1))


def _enter(table: pd.DataFrame, figures: Array, is_tested: Array, **keys: str) -> None:
    """In the rows with these keys, where tests had a part in the figure and it is no vaguer than the plain one."""
    rows = rows_where(table, **keys)
    is_vaguer = figures[2] - figures[1] > np.maximum((rows.high - rows.low).to_numpy(), figures[0])
    is_entered = is_tested & ~np.isnan(figures).any(axis=0) & ~is_vaguer
    table.loc[rows.index[is_entered], _ENDS] = figures.T[is_entered]


def _enter_at_groups(
    table: pd.DataFrame, plan: Plan, chances: Events, is_tested: Events, owners: Array, **keys: str
) -> None:
    """Of parcels, or of groups. `owners` says to which of them each parcel belongs."""
    count = len(rows_where(table, measure="offered", **keys))

    def total(chance: Array, scale: Array | float) -> Array:
        return np.array([np.bincount(owners, np.nan_to_num(end * scale), count) for end in chance])

    def is_mostly_tested(chance: Array, is_own_tested: Array) -> Array:
        return np.asarray(total(chance, loads * is_own_tested)[2] > total(chance, loads)[2] / 2)

    loads, rates = _trunk_loads(plan), (plan.offers.erlangs / plan.offers.holding)[plan.network.parcels[:, 0]]
    offered, overflow = total(chances.offered, loads), total(chances.overflows, loads)
    blocking = _share(total(chances.overflows, rates), total(chances.offered, rates))
    seldom_offered = is_mostly_tested(chances.offered, is_tested.offered)
    seldom_overflows = is_mostly_tested(chances.overflows, is_tested.overflows)
    _enter(table, offered, seldom_offered, measure="offered", **keys)
    _enter(table, np.maximum(offered - overflow[[0, 2, 1]], 0), seldom_offered, measure="carried", **keys)
    _enter(table, overflow, seldom_overflows, measure="overflow", **keys)
    _enter(table, blocking, seldom_overflows, measure="blocking", **keys)


def tables_with(plan: Plan, result: Result, tested: Array, is_tested: Array) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A plain run's estimates and parcels, with the chances of some events as tests found them."""
    plain = plain_chances(plan, result)
    chances, is_own = plain.like(np.where(is_tested, tested, plain.joined())), plain.like(is_tested)
    estimates, parcels = result.estimates.copy(), result.parcels.copy()
    rates = plan.offers.erlangs / plan.offers.holding
    of_all = np.nansum(chances.lost * rates / rates.sum(), axis=1, keepdims=True)
    of_tested = np.nansum(chances.lost[2] * rates / rates.sum() * is_own.lost)
    for measure in ("loss", "blocking"):
        _enter(estimates, chances.lost, is_own.lost, scope="traffic", measure=measure)
        _enter(estimates, of_all, of_tested > of_all[2] / 10, scope="system", measure=measure)
    _enter(estimates, chances.all_busy, is_own.all_busy, scope="group", measure="all_busy")
    _enter_at_groups(estimates, plan, chances, is_own, plan.network.parcels[:, 1], scope="group")
    _enter_at_groups(parcels, plan, chances, is_own, np.arange(len(plan.network.parcels)))
    return estimates, parcels
