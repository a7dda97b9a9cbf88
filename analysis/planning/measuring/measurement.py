"""`measure`: what a file of call records shows."""

import math
import os
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from throwdown.simulator.basics.errors import ScenarioError, quoted
from throwdown.simulator.basics.options import share_option
from throwdown.simulator.model.checking import explain
from throwdown.simulator.model.document import plain
from throwdown.simulator.model.scenario import Scenario, in_order
from throwdown.simulator.model.traffic import Records
from throwdown.simulator.records.occupancy import calls_present, trunks_taken
from throwdown.simulator.records.reading import Calls, read_calls
from throwdown.simulator.records.replay import read_replay
from throwdown.simulator.records.times import SECOND

from ...formulas import equivalent, erlang
from ...formulas.arrays import Array
from ...formulas.roots import least_whole
from . import loads
from .loads import DAY, HOUR, QUARTER

MOST_LABELS = 200
CARRIED_ONLY = (
    "Records show the calls that were carried. If the trunks were ever all busy, the real demand is higher than this."
)
_QUANTILES = 100
_STRAY_DAY = 0.02  # of the calls of the day on which a typical call falls


@dataclass(frozen=True, eq=False)
class Measurement:
    """Times are in seconds and loads in erlangs. NaN is a figure that the records are too few for.

    See docs/records.md.
    """

    calls: int
    mean_holding: float
    holding_cv: float
    peak_calls: int
    peak_time: pd.Timestamp
    first_call: pd.Timestamp
    last_call: pd.Timestamp
    days: int
    busy_hour_start: str
    busy_hour_load: float
    peak_hour_start: pd.Timestamp
    peak_hour_load: float
    peakedness: float
    variation: float
    dispersion: float
    arrivals: str
    loss: float  # the target that `trunks` meet
    trunks: dict[str, int]
    profile: pd.DataFrame = field(repr=False)  # start, load, low, high: each quarter of an hour, over the days
    holding_times: list[float] = field(repr=False)  # the mean of each hundredth of the calls, by length
    losses: pd.DataFrame = field(repr=False)  # trunks, then the loss by each way of sizing
    skipped: int = 0
    skipped_rows: list[dict[str, Any]] = field(default_factory=list, repr=False)
    by: dict[str, "Measurement"] = field(default_factory=dict, repr=False)
    notes: list[str] = field(default_factory=list, repr=False)
    warnings: list[str] = field(default_factory=list, repr=False)

    def to_dict(self) -> dict[str, Any]:
        """What `measure --json` prints."""
        values = {own.name: getattr(self, own.name) for own in fields(self)}
        return values | {"by": {label: own.to_dict() for label, own in self.by.items()}}


def _sizes(
    load: float, peaked: float, taken: Array, in_busy_hour: Array, loss: float
) -> tuple[dict[str, int], pd.DataFrame]:
    def by_formula(trunks: Array) -> Array:
        share = equivalent.hayward if peaked < 1 else equivalent.peaked_blocking
        variance = load if math.isnan(peaked) else load * max(peaked, 0.05)
        return np.asarray(share(load, variance, trunks))

    sizes = {"erlang-b": erlang.erlang_b_trunks(load, loss)}
    sizes["equivalent-random"] = int(least_whole(lambda n: (by_formula(n) <= loss) | (load == 0), np.array(load)))
    counts = np.arange(max(*sizes.values(), taken.max()) + 1)
    losses = {"erlang-b": erlang.erlang_b(load, counts), "equivalent-random": by_formula(counts)}
    for name, own in (("replay", taken), ("replay-busy-hour", taken[in_busy_hour])):
        losses[name] = (len(own) - np.bincount(own, minlength=len(counts)).cumsum()) / max(len(own), 1)
        sizes[name] = int(np.argmax(losses[name] <= loss))
    return sizes, pd.DataFrame({"trunks": counts, **losses})


def _profile(quarters: Array) -> pd.DataFrame:
    days = pd.DataFrame(quarters)
    starts = np.arange(0.0, DAY, QUARTER)
    table = pd.DataFrame({"start": starts, "load": loads.mean_day(quarters), "low": days.min(), "high": days.max()})
    return table.fillna(0.0)


def _mean_of_each_hundredth(holding: Array) -> list[float]:
    calls = len(holding)
    count = min(calls, _QUANTILES)
    running_total = np.append(0, np.sort(holding).cumsum())
    at_each_cut = np.interp(np.linspace(0, calls, count + 1), np.arange(calls + 1), running_total)
    means: list[float] = (np.diff(at_each_cut) * count / calls).tolist()
    return means


def _measure(calls: Calls, loss: float, chosen: Any = slice(None)) -> Measurement:
    """The chosen calls, over the days and the span of all."""
    origin = int(calls.wall.min()) // (DAY * SECOND) * DAY * SECOND
    all_starts = (calls.wall - origin) / SECOND
    all_lengths = calls.holding / SECOND
    daily = np.bincount((all_starts // DAY).astype(np.int64))
    is_full = daily >= max(np.average(daily, weights=daily) * _STRAY_DAY, 1)
    midnights = np.flatnonzero(is_full) * float(DAY)
    strays = int(np.count_nonzero(daily[~is_full]))
    span = all_starts.min(), (all_starts + all_lengths).max()
    start, holding = all_starts[chosen], all_lengths[chosen]
    with ThreadPoolExecutor(1) as aside:  # the replay takes about as long as all the rest
        replayed = aside.submit(trunks_taken, calls.start[chosen], calls.holding[chosen])
        present = calls_present(calls.start[chosen], calls.holding[chosen])
        usage = loads.Usage(start, holding)
        hours = loads.hours_of(usage, midnights, span)
        peaked = loads.peakedness(usage, holding, midnights, hours, span)
    taken = replayed.result()
    sizes, losses = _sizes(hours.busy_load, peaked, taken, (start - hours.busy_start) % DAY < HOUR, loss)
    mean = float(holding.mean())
    notes = []
    if strays:
        notes.append(f"Days with hardly any calls are left out of the busy hour and the mean day: {strays} of them.")
    dispersion, verdict = loads.arrivals(usage.starts)

    def when(seconds: float) -> pd.Timestamp:
        return pd.Timestamp(origin + round(seconds * SECOND), unit="us")

    return Measurement(
        calls=len(start),
        mean_holding=mean,
        holding_cv=float(holding.std() / mean) if mean else math.nan,
        peak_calls=int(present.max()),
        peak_time=when(start[present.argmax()]),
        first_call=when(usage.starts[0]),
        last_call=when(usage.starts[-1]),
        days=len(midnights),
        busy_hour_start=f"{when(hours.busy_start):%H:%M}",
        busy_hour_load=hours.busy_load,
        peak_hour_start=when(hours.peak_start),
        peak_hour_load=hours.peak_load,
        peakedness=peaked,
        variation=loads.variation(hours, holding, peaked),
        dispersion=dispersion,
        arrivals=verdict,
        loss=loss,
        trunks=sizes,
        profile=_profile(hours.quarters),
        holding_times=_mean_of_each_hundredth(holding),
        losses=losses,
        notes=notes,
    )


def measure(
    records: str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | pd.DataFrame,
    *,
    start: str | None = None,
    date: str | None = None,
    duration: str | None = None,
    end: str | None = None,
    where: Mapping[str, Any] | None = None,
    by: str | None = None,
    date_order: str | None = None,
    timezone: str | None = None,
    loss: float | str = 0.01,
) -> Measurement:
    """Measure the calls in a file, in several, or in a DataFrame.

    `start`, `date`, `duration` and `end` name columns, where a known layout or obvious names do not. `where` maps
    columns to a pattern, or a list of them, with `*` and `?` as wildcards and a leading `!` to negate. `by` measures
    each value of a column too.
    """
    frame = records if isinstance(records, pd.DataFrame) else None
    target = share_option("loss", loss)
    given = {
        "start": start,
        "date": date,
        "duration": duration,
        "end": end,
        "where": where,
        "date_order": date_order,
        "timezone": timezone,
    }
    try:
        options = Records.model_validate(plain({"file": records if frame is None else "DataFrame", **given}))
    except ValidationError as error:
        raise ScenarioError(f"measure: {explain(error)}") from None
    calls = read_calls(options, Path.cwd(), by=by, frame=frame)
    used = {calls.labels[index]: index for index in np.flatnonzero(np.bincount(calls.label))} if by else {}
    if len(used) > MOST_LABELS:
        raise ScenarioError(
            f"{options.file[0]}: --by: column {quoted(by)} has {len(used):,} values; split by one with at most "
            f"{MOST_LABELS}"
        )
    found = _measure(calls, target)
    return replace(
        found,
        skipped=sum(row["count"] for row in calls.remarks.skipped),
        skipped_rows=calls.remarks.skipped,
        by={label: _measure(calls, target, calls.label == used[label]) for label in in_order(used)},
        notes=[*calls.remarks.notes, *found.notes],
        warnings=[*calls.remarks.warnings, CARRIED_ONLY],
    )


def measure_replay(scenario: Scenario, name: str) -> Measurement:
    """The records of one traffic of a scenario."""
    return _measure(read_replay(scenario).calls[name], 0.01)
