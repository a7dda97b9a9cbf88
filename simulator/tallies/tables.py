"""From tallies to the tidy tables of a result."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from ..basics.units import wait_marks
from ..compiled.jit import Array
from ..replication import Tally
from ..setup.plan import Plan
from . import registers as b
from .intervals import Interval, ratio_interval
from .measures import Ledger, Ratio

# The columns of each table and their types. Saved results are read back by these.
_VALUE = {"value": float, "low": float, "high": float}
_ESTIMATE = {"scope": str, "name": str, "measure": str}
COLUMNS: dict[str, dict[str, Any]] = {
    "estimates": _ESTIMATE | _VALUE,
    "switch_counts": {"replication": int, "time": float, "group": str} | dict.fromkeys(b.SWITCH_COUNTS, int),
    "trunks": {"group": str, "trunk": int, "carried": float, "low": float, "high": float},
    "parcels": {"traffic": str, "group": str, "measure": str} | _VALUE,
    "distributions": _ESTIMATE | {"at": float, "probability": float, "low": float, "high": float},
    "steps": {"step": int, "start": float, "end": float} | _ESTIMATE | _VALUE,
    "attempts": {"replication": int, "call": int, "traffic": str, "attempt": int, "time": float, "holding": float}
    | {"outcome": str, "group": str, "trunk": int, "wait": float},
}
Columns = list[Any]


def _frame(table: str, parts: Iterable[Columns]) -> pd.DataFrame:
    """A table from runs of rows. Each run lists its columns, as arrays that broadcast together."""
    runs = [
        np.broadcast_arrays(*(np.asarray(c, object) if isinstance(c, str | list) else c for c in part))
        for part in parts
    ]
    columns = [np.concatenate([run[i].ravel() for run in runs] or [np.zeros(0)]) for i in range(len(COLUMNS[table]))]
    return pd.DataFrame(dict(zip(COLUMNS[table], columns, strict=True))).astype(COLUMNS[table])


def _interval(plan: Plan, ratio: Ratio) -> Interval:
    value, low, high = ratio_interval(ratio.top, ratio.bottom, ratio.grain, is_share=ratio.is_share)
    low, high = np.maximum(low - ratio.slack, 0), high + ratio.slack
    if not plan.is_random:  # a replay of fixed calls has no sampling error
        low = high = value
    return Interval(value + ratio.offset, low + ratio.offset, high + ratio.offset)


def _measured(plan: Plan, ratios: Iterable[Ratio]) -> Columns:
    """The measures' names, and their values, lows and highs as [period, name, measure]."""
    found = {ratio.measure: _interval(plan, ratio) for ratio in ratios}
    return [list(found), *(np.stack(column, axis=-1) for column in zip(*found.values(), strict=True))]


def _down(names: Any) -> Array:
    return np.array(names, object)[:, None]


def _scopes(ledger: Ledger) -> Iterator[Columns]:
    plan = ledger.plan
    yield ["system", "all", *_measured(plan, ledger.of_traffic(pooled=True))]
    yield ["traffic", _down(plan.network.traffic), *_measured(plan, ledger.of_traffic())]
    yield ["group", _down(plan.network.groups), *_measured(plan, ledger.of_groups())]


def estimates(ledger: Ledger) -> pd.DataFrame:
    return _frame("estimates", _scopes(ledger))


def parcels(ledger: Ledger) -> pd.DataFrame:
    traffic, groups = _down(ledger.network.traffic)[ledger.traffic_of], _down(ledger.network.groups)[ledger.group_of]
    return _frame("parcels", [[traffic, groups, *_measured(ledger.plan, ledger.of_parcels())]])


def steps(plan: Plan, tallies: list[Tally]) -> pd.DataFrame:
    if not plan.scenario.step_edges():
        return _frame("steps", [])
    edges = plan.seconds(plan.edges)[:, None, None]
    place = [np.arange(1, len(edges))[:, None, None], edges[:-1], edges[1:]]
    frame = _frame("steps", ([*place, *part] for part in _scopes(Ledger(plan, tallies, whole=False))))
    return frame.sort_values("step", kind="stable", ignore_index=True)


def trunks(plan: Plan, tallies: list[Tally]) -> pd.DataFrame:
    sizes = plan.network.of_groups("trunks")
    slots = plan.network.positions("first_trunk", sizes)
    number = slots - np.repeat(plan.network.of_groups("first_trunk"), sizes)
    busy, ticks = np.stack([t.trunks[slots] for t in tallies]), np.array([[t.ticks.sum()] for t in tallies])
    carried = _interval(plan, Ratio("carried", busy, ticks, plan.holding / plan.tick, True))
    return _frame("trunks", [[np.repeat(np.array(plan.network.groups, object), sizes), number + 1, *carried]])


def _calls_present(plan: Plan, tallies: list[Tally]) -> Columns:
    """The share of switch counts at each number of calls, from the least that was seen to the greatest."""
    widths = np.max([np.diff(tally.bins) for tally in tallies], axis=0)
    counts = np.stack([b.widened(tally.histogram, tally.bins, widths)[0] for tally in tallies])
    starts, groups = np.cumsum(widths) - widths, len(plan.network.groups)
    cell = np.repeat(np.arange(len(widths)), widths)
    at, seen = np.arange(len(cell)) - starts[cell], counts.any(axis=0)
    least = np.minimum.reduceat(np.where(seen, at, len(at)), starts)
    most = np.maximum.reduceat(np.where(seen, at, -1), starts)
    has_queue = plan.network.tables.groups["places"] > 0
    keep = np.flatnonzero((at >= least[cell]) & (at <= most[cell]) & ((cell < 3 * groups) | has_queue[cell % groups]))
    keep = keep[np.argsort(cell[keep] % groups, kind="stable")]
    scans = np.array([[tally.scans.sum()] for tally in tallies])
    share = _interval(plan, Ratio("", counts[:, keep], scans, max(1, plan.holding / plan.tick / plan.scan), True))
    names, measures = np.array(plan.network.groups, object), np.array(b.SWITCH_COUNTS, object)
    return ["group", names[cell[keep] % groups], measures[cell[keep] // groups], at[keep], *share]


def _waits(plan: Plan, tallies: list[Tally]) -> Iterator[Columns]:
    """The share of calls that waited longer than each mark, up to the first that none exceeded."""
    marks = np.array(wait_marks(plan.holding))
    beyond = np.stack([tally.waits[:, :0:-1].cumsum(axis=1)[:, ::-1] for tally in tallies])
    calls = np.stack([t.traffic[..., [b.PROMPT, b.LATE, b.TURNED_AWAY, b.GAVE_UP]].sum(axis=(0, 2)) for t in tallies])
    scenario = plan.scenario
    rows = [(i, name) for i, name in enumerate(plan.network.traffic) if scenario.queues_on(scenario.traffic[name])]
    parts = [("traffic", name, beyond[:, i], calls[:, i]) for i, name in rows]
    for scope, name, top, bottom in [("system", "all", beyond.sum(axis=1), calls.sum(axis=1)), *parts] if parts else []:
        count = int(top.any(axis=0).sum()) + 1
        yield [
            scope,
            name,
            "wait",
            marks[:count],
            *_interval(plan, Ratio("", top[:, :count], bottom[:, None], 5, True)),
        ]


def distributions(plan: Plan, tallies: list[Tally]) -> pd.DataFrame:
    return _frame("distributions", [_calls_present(plan, tallies), *_waits(plan, tallies)])


def switch_counts(plan: Plan, tallies: list[Tally]) -> pd.DataFrame:
    kept = {replication: scans for tally in tallies for replication, scans in tally.kept.items()}
    return _frame(
        "switch_counts",
        (
            [
                np.int64(number),
                plan.seconds(np.arange(len(scans)) * plan.scan)[:, None],
                plan.network.groups,
                *scans.swapaxes(0, 1),
            ]
            for number, scans in sorted(kept.items())
        ),
    )


def _attempts(plan: Plan, replication: int, log: Array) -> Columns:
    outcomes = {
        b.CARRIED: "carried",
        b.SERVED: "carried",
        b.ABANDONED: "abandoned",
        b.RETRIED: "retried",
        b.LOST: "lost",
    }
    ends = log[np.isin(log["kind"], list(outcomes))]
    ends = ends[np.lexsort((ends["number"], ends["call"]))]
    groups = np.array([*plan.network.groups, ""], object)[ends["group"]]
    linked = log[log["kind"] == b.LINKED]
    linked = linked[np.argsort(linked["parcel"], kind="stable")]
    for row, group in zip(np.searchsorted(ends["call"], linked["call"], "right") - 1, linked["group"], strict=True):
        groups[row] += f" + {plan.network.groups[group]}"
    trunk = np.where(ends["trunk"] < 0, 0, ends["trunk"] - plan.network.tables.groups["first_trunk"][ends["group"]] + 1)
    words = np.array([outcomes.get(kind, "") for kind in b.KINDS], object)
    order = np.argsort(ends["since"], kind="stable")
    columns = [ends["call"], np.array(plan.network.traffic, object)[ends["traffic"]], ends["number"]]
    columns += [plan.seconds(ends["since"]), plan.seconds(ends["holding"]), words[ends["kind"]], groups, trunk]
    return [np.int64(replication), *(c[order] for c in [*columns, plan.seconds(ends["time"] - ends["since"])])]


def attempts(plan: Plan, tallies: list[Tally]) -> pd.DataFrame:
    logs = {replication: log for tally in tallies for replication, log in tally.logs.items()}
    return _frame("attempts", (_attempts(plan, replication, log) for replication, log in sorted(logs.items())))
