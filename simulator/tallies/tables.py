"""From tallies to the tidy tables of a result."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from ..basics.units import wait_marks
from ..compiled.arrays import Array
from ..setup.plan import Plan
from .entries import ABANDONED, CARRIED, KINDS, LINKED, LOST, RETRIED, SERVED
from .intervals import Interval, ratio_interval
from .measures import Measures, Ratio
from .registers import GAVE_UP, LATE, PROMPT, SWITCH_COUNTS, TURNED_AWAY, widened
from .samples import Samples
from .tally import Tally

# The columns of each table and their types. Saved results are read back by these.
_INTERVAL = {"low": float, "high": float}
_FIGURE = {"scope": str, "name": str, "measure": str}
COLUMNS: dict[str, dict[str, Any]] = {
    "estimates": {**_FIGURE, "value": float, **_INTERVAL},
    "switch_counts": {"replication": int, "time": float, "group": str, **dict.fromkeys(SWITCH_COUNTS, int)},
    "trunks": {"group": str, "trunk": int, "carried": float, **_INTERVAL},
    "parcels": {"traffic": str, "group": str, "measure": str, "value": float, **_INTERVAL},
    "distributions": {**_FIGURE, "at": float, "probability": float, **_INTERVAL},
    "steps": {"step": int, "start": float, "end": float, **_FIGURE, "value": float, **_INTERVAL},
    "attempts": {
        "replication": int,
        "call": int,
        "traffic": str,
        "attempt": int,
        "time": float,
        "holding": float,
        "outcome": str,
        "group": str,
        "trunk": int,
        "wait": float,
    },
}
_OUTCOMES = {CARRIED: "carried", SERVED: "carried", ABANDONED: "abandoned", RETRIED: "retried", LOST: "lost"}
_NEARLY_FULL = 0.99  # on such a group it is the idle spells that are the rare events
_BINS_AT_ONCE = 50_000  # of the histograms, to bound the memory
_LONG_WAITS_TOGETHER = 5  # the grain of the tail of waits, in calls
Block = list[Any]  # some rows of a table: its columns in order, as values or arrays that broadcast together


def _frame(table: str, blocks: Iterable[Block]) -> pd.DataFrame:
    columns: dict[str, list[Array]] = {name: [] for name in COLUMNS[table]}
    for block in blocks:
        arrays = [np.asarray(cell, object) if isinstance(cell, str | list) else cell for cell in block]
        for pieces, array in zip(columns.values(), np.broadcast_arrays(*arrays), strict=True):
            pieces.append(array.ravel())
    joined = {name: np.concatenate(pieces) if pieces else np.zeros(0) for name, pieces in columns.items()}
    return pd.DataFrame(joined).astype(COLUMNS[table])


def _interval(plan: Plan, ratio: Ratio) -> Interval:
    value, low, high = ratio_interval(
        ratio.top, ratio.bottom, ratio.grain, is_share=ratio.is_share, is_backlog=ratio.is_backlog
    )
    if ratio.ceiling is not None and (is_full := value > _NEARLY_FULL * ratio.ceiling).any():
        idle = ratio_interval(np.maximum(ratio.ceiling * ratio.bottom - ratio.top, 0), ratio.bottom, ratio.grain)
        low = np.where(is_full, ratio.ceiling - idle.high, low)
        high = np.where(is_full, np.maximum(ratio.ceiling - idle.low, value), high)
    low = np.maximum(low - ratio.slack, 0)
    high = high + ratio.slack
    if not plan.is_random:  # a replay of fixed calls has no sampling error
        low = high = value
    return Interval(value + ratio.offset, low + ratio.offset, high + ratio.offset)


def _measured(plan: Plan, ratios: Iterable[Ratio]) -> Block:
    """The measures' names, and their values, lows and highs as [period, name, measure]."""
    found = {ratio.measure: _interval(plan, ratio) for ratio in ratios}
    values, lows, highs = (np.stack(column, axis=-1) for column in zip(*found.values(), strict=True))
    return [list(found), values, lows, highs]


def _down(names: Any) -> Array:
    """Names as a column, with one row for each."""
    return np.array(names, object)[:, None]


def _scopes(measures: Measures) -> Iterator[Block]:
    plan = measures.plan
    yield ["system", "all", *_measured(plan, measures.of_system())]
    yield ["traffic", _down(plan.network.traffic), *_measured(plan, measures.of_traffic())]
    yield ["group", _down(plan.network.groups), *_measured(plan, measures.of_groups())]


def estimates(measures: Measures) -> pd.DataFrame:
    return _frame("estimates", _scopes(measures))


def parcels(measures: Measures) -> pd.DataFrame:
    network = measures.plan.network
    traffic = _down(network.traffic)[measures.samples.traffic_of]
    groups = _down(network.groups)[measures.samples.group_of]
    return _frame("parcels", [[traffic, groups, *_measured(measures.plan, measures.of_parcels())]])


def steps(plan: Plan, tallies: list[Tally]) -> pd.DataFrame:
    if not plan.scenario.step_edges():
        return _frame("steps", [])
    edges = plan.seconds(plan.edges)[:, None, None]
    numbers = np.arange(1, len(edges))[:, None, None]
    blocks = _scopes(Measures(Samples(plan, tallies, by_step=True)))
    frame = _frame("steps", ([numbers, edges[:-1], edges[1:], *block] for block in blocks))
    return frame.sort_values("step", kind="stable", ignore_index=True)


def trunks(plan: Plan, tallies: list[Tally]) -> pd.DataFrame:
    network = plan.network
    sizes = network.of_groups("trunks")
    slots = network.positions("first_trunk", sizes)
    groups = np.repeat(np.array(network.groups, object), sizes)
    numbers = slots - np.repeat(network.of_groups("first_trunk"), sizes) + 1
    busy = np.stack([tally.trunks[slots] for tally in tallies])
    ticks = np.array([[tally.ticks.sum()] for tally in tallies])
    carried = _interval(plan, Ratio("carried", busy, ticks, plan.holding / plan.tick, is_share=True))
    return _frame("trunks", [[groups, numbers, *carried]])


def _calls_present(plan: Plan, tallies: list[Tally]) -> Block:
    """The share of switch counts at each number of calls, from the least that was seen to the greatest."""
    widths = np.max([np.diff(tally.bins) for tally in tallies], axis=0)
    counts = np.stack([widened(tally.histogram, tally.bins, widths)[0] for tally in tallies])
    starts = np.cumsum(widths) - widths
    # For each bin: its histogram, whose that is, and its number of calls.
    histogram = np.repeat(np.arange(len(widths)), widths)
    measure, group = np.divmod(histogram, len(plan.network.groups))
    at = np.arange(len(histogram)) - starts[histogram]

    seen = counts.any(axis=0)
    least = np.minimum.reduceat(np.where(seen, at, len(at)), starts)
    most = np.maximum.reduceat(np.where(seen, at, -1), starts)
    has_queue = plan.network.of_groups("places") > 0
    applies = (measure != SWITCH_COUNTS.index("waiting")) | has_queue[group]
    keep = np.flatnonzero((at >= least[histogram]) & (at <= most[histogram]) & applies)
    keep = keep[np.argsort(group[keep], kind="stable")]

    scans = np.array([[tally.scans.sum()] for tally in tallies])
    scans_in_a_call = max(1, plan.holding / plan.tick / plan.scan)
    parts = np.array_split(keep, len(keep) // _BINS_AT_ONCE + 1)
    ratios = (Ratio("", counts[:, part].astype(float), scans, scans_in_a_call, is_share=True) for part in parts)
    share = np.concatenate([_interval(plan, ratio) for ratio in ratios], axis=1)
    names = np.array(plan.network.groups, object)
    measures = np.array(SWITCH_COUNTS, object)
    return ["group", names[group[keep]], measures[measure[keep]], at[keep], *share]


def _waits(plan: Plan, tallies: list[Tally]) -> Iterator[Block]:
    """The share of calls that waited longer than each mark, up to the first that none exceeded."""
    scenario = plan.scenario
    waiting = {name: i for i, name in enumerate(plan.network.traffic) if scenario.queues_on(scenario.traffic[name])}
    if not waiting:
        return
    marks = np.array(wait_marks(plan.holding))
    calls = np.stack([tally.traffic[..., [PROMPT, LATE, TURNED_AWAY, GAVE_UP]].sum(axis=(0, 2)) for tally in tallies])

    def tail(scope: str, name: str, whose: slice) -> Block:
        waits = np.stack([tally.waits[whose].sum(axis=0) for tally in tallies])
        beyond = waits[:, :0:-1].cumsum(axis=1)[:, ::-1]  # [sample, mark]
        count = int(beyond.any(axis=0).sum()) + 1
        offered = calls[:, whose].sum(axis=1, keepdims=True)
        ratio = Ratio("", beyond[:, :count], offered, _LONG_WAITS_TOGETHER, is_share=True)
        return [scope, name, "wait", marks[:count], *_interval(plan, ratio)]

    yield tail("system", "all", slice(None))
    for name, index in waiting.items():
        yield tail("traffic", name, slice(index, index + 1))


def distributions(plan: Plan, tallies: list[Tally]) -> pd.DataFrame:
    return _frame("distributions", [_calls_present(plan, tallies), *_waits(plan, tallies)])


def switch_counts(plan: Plan, tallies: list[Tally]) -> pd.DataFrame:
    kept = sorted((pair for tally in tallies for pair in tally.kept.items()), key=lambda pair: pair[0])
    if not kept:
        return _frame("switch_counts", [])
    counts = np.array([len(scans) for _, scans in kept])
    replications = np.repeat([replication for replication, _ in kept], counts)
    times = plan.seconds((np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)) * plan.scan)
    readings = np.concatenate([scans for _, scans in kept]).swapaxes(0, 1)
    return _frame("switch_counts", [[replications[:, None], times[:, None], plan.network.groups, *readings]])


def _groups_held(plan: Plan, log: Array, ends: Array) -> Array:
    """The name of each attempt's group, with any further links in tandem. `ends` is in order of calls and attempts."""
    names = plan.network.groups
    groups = np.array([*names, ""], object)[ends["group"]]
    linked = log[log["kind"] == LINKED]
    linked = linked[np.argsort(linked["parcel"], kind="stable")]
    last_attempts = np.searchsorted(ends["call"], linked["call"], "right") - 1
    for row, group in zip(last_attempts, linked["group"], strict=True):
        groups[row] += f" + {names[group]}"
    return np.asarray(groups)


def _attempts(plan: Plan, replication: int, log: Array) -> Block:
    ends = log[np.isin(log["kind"], list(_OUTCOMES))]  # the one entry that ends each attempt
    ends = ends[np.lexsort((ends["number"], ends["call"]))]
    first_trunk = plan.network.of_groups("first_trunk")[ends["group"]]
    outcomes = np.array([_OUTCOMES.get(kind, "") for kind in KINDS], object)
    columns = [
        ends["call"],
        np.array(plan.network.traffic, object)[ends["traffic"]],
        ends["number"],
        plan.seconds(ends["since"]),
        plan.seconds(ends["holding"]),
        outcomes[ends["kind"]],
        _groups_held(plan, log, ends),
        np.where(ends["trunk"] < 0, 0, ends["trunk"] - first_trunk + 1),
        plan.seconds(ends["time"] - ends["since"]),
    ]
    by_arrival = np.argsort(ends["since"], kind="stable")
    return [np.int64(replication), *(column[by_arrival] for column in columns)]


def attempts(plan: Plan, tallies: list[Tally]) -> pd.DataFrame:
    logs = {replication: log for tally in tallies for replication, log in tally.logs.items()}
    return _frame("attempts", (_attempts(plan, replication, log) for replication, log in sorted(logs.items())))
