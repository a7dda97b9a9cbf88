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
from throwdown.simulator.basics.options import parsed_option, share_option
from throwdown.simulator.basics.units import parse_whole
from throwdown.simulator.model.checking import explain
from throwdown.simulator.model.document import plain
from throwdown.simulator.model.scenario import Scenario, in_order
from throwdown.simulator.model.traffic import Records
from throwdown.simulator.records.occupancy import calls_present, trunks_taken
from throwdown.simulator.records.reading import Calls, read_calls
from throwdown.simulator.records.replay import read_replay
from throwdown.simulator.records.tables.times import SECOND

from ...formulas import equivalent, erlang
from ...formulas.arrays import Array
from ...formulas.roots import least_whole
from . import caveats, loads, randomness
from .advice import how_to_measure_a_trunk
from .days import Days, days_of
from .loads import DAY, HOUR, QUARTER
from .stretches import steady_stretches

MOST_LABELS = 200
_QUANTILES = 100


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
    trunks: dict[str, int | None]  # None where the calls cannot show it
    profile: pd.DataFrame = field(repr=False)  # start, load, low, high: each quarter of an hour, over the days
    holding_times: list[float] = field(repr=False)  # the mean of each hundredth of the calls, by length
    losses: pd.DataFrame = field(repr=False)  # trunks, then the loss by each way of sizing
    skipped: int = 0
    skipped_rows: list[dict[str, Any]] = field(default_factory=list, repr=False)
    by: dict[str, "Measurement"] = field(default_factory=dict, repr=False)
    notes: list[str] = field(default_factory=list, repr=False)
    warnings: list[str] = field(default_factory=list, repr=False)
    busy_hour_load_low: float = math.nan  # the ends of 95 % intervals
    busy_hour_load_high: float = math.nan
    peakedness_low: float = math.nan
    peakedness_high: float = math.nan
    offered: dict[str, float] | None = None  # if the trunks that carried the calls are known: see `_offered`
    traffic: str = "random"  # or "peaked" or "smooth", where the evidence is clear
    busy_hour_calls: int = 0  # that start in it, on all the days
    long_call: pd.Timestamp | None = None  # the start of one call that makes most of the busy hour's load
    trunks_seen: list[dict[str, Any]] = field(default_factory=list, repr=False)  # trunk, calls
    week: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)  # weekday, start, load, days: each hour

    def to_dict(self) -> dict[str, Any]:
        """What `measure --json` prints."""
        values = {own.name: getattr(self, own.name) for own in fields(self)}
        return values | {"by": {label: own.to_dict() for label, own in self.by.items()}}


def _sizes(
    load: float, peaked: float, taken: Array, in_busy_hour: Array, loss: float
) -> tuple[dict[str, int | None], pd.DataFrame]:
    def by_formula(trunks: Array) -> Array:
        if peaked == 1:
            return np.asarray(erlang.erlang_b(load, trunks))
        share = equivalent.hayward if peaked < 1 else equivalent.peaked_blocking
        return np.asarray(share(load, load * max(peaked, 0.05), trunks))

    plainly = erlang.erlang_b_trunks(load, loss)
    allowing = int(least_whole(lambda n: (by_formula(n) <= loss) | (load == 0), np.array(load)))
    sizes: dict[str, int | None] = {"erlang-b": plainly, "equivalent-random": plainly if peaked == 1 else allowing}
    counts = np.arange(max(plainly, allowing, taken.max()) + 1)
    losses = {"erlang-b": erlang.erlang_b(load, counts), "equivalent-random": by_formula(counts)}
    for name, own in (("replay", taken), ("replay-busy-hour", taken[in_busy_hour])):
        losses[name] = (len(own) - np.bincount(own, minlength=len(counts)).cumsum()) / (len(own) or math.nan)
        sizes[name] = int(np.argmax(losses[name] <= loss)) if len(own) else None
    return sizes, pd.DataFrame({"trunks": counts, **losses})


def _profile(quarters: Array) -> pd.DataFrame:
    days = pd.DataFrame(quarters)
    starts = np.arange(0.0, DAY, QUARTER)
    table = pd.DataFrame({"start": starts, "load": loads.mean_day(quarters), "low": days.min(), "high": days.max()})
    return table.fillna(0.0)


def _week(quarters: Array, days: Days) -> pd.DataFrame:
    """The mean of each weekday that has any days. Monday is 0."""
    weekdays = (days.when(0).weekday() + days.midnights // DAY).astype(int) % 7
    tables = []
    for weekday in np.unique(weekdays):
        own = quarters[weekdays == weekday]
        load = loads.mean_day(own).reshape(24, 4).mean(axis=1)
        load[np.isnan(own).all(axis=0).reshape(24, 4).all(axis=1)] = np.nan  # before the records, or after them
        starts = np.arange(0.0, DAY, HOUR)
        tables.append(pd.DataFrame({"weekday": weekday, "start": starts, "load": load, "days": len(own)}))
    return pd.concat(tables, ignore_index=True)


def _mean_of_each_hundredth(holding: Array) -> list[float]:
    calls = len(holding)
    count = min(calls, _QUANTILES)
    ordered = np.sort(holding)
    cuts = np.linspace(0, calls, count + 1)
    last = np.minimum(cuts.astype(int), calls - 1)  # the call that each cut falls in
    at_each_cut = ordered.cumsum()[last] - ordered[last] * (last + 1 - cuts)
    means: list[float] = (np.diff(at_each_cut) * count / calls).tolist()
    return means


def _peak(start: Array, holding: Array) -> tuple[int, int]:
    """The most calls at once, and the call that first makes them so many."""
    present = calls_present(start, holding)
    return int(present.max()), int(present.argmax())


def _measure(calls: Calls, days: Days, loss: float, chosen: Any = slice(None)) -> Measurement:
    """The chosen calls, over the days and the span of all."""
    start, holding = days.start[chosen], calls.holding[chosen] / SECOND
    mean = float(holding.mean())
    on_the_clock = days.is_first_pass[chosen]
    if on_the_clock.all() or not on_the_clock.any():
        on_the_clock = slice(None)
    with ThreadPoolExecutor(1) as aside:  # the replay takes about as long as all the rest
        replayed = aside.submit(trunks_taken, calls.start[chosen], calls.holding[chosen])
        peak = aside.submit(_peak, calls.start[chosen], calls.holding[chosen])
        usage = loads.Usage(start[on_the_clock], holding[on_the_clock])
        hours = loads.hours_of(usage, days.midnights, days.span)
        seconds = loads.seconds_in_busy_hour(usage, hours)
        in_busy_hour = (start + (DAY - hours.busy_start)).astype(np.int64) % DAY < HOUR
        busy_rate = in_busy_hour.sum() / HOUR / len(days.midnights)
        starts = randomness.with_seconds(usage.start)
        order = slice(None) if starts is usage.start else np.argsort(starts)
        stretches = steady_stretches(starts[order], mean)
        peaked = randomness.Peakedness()
        if busy_rate:
            peaked = randomness.peakedness(starts[order], usage.holding[order], stretches, busy_rate)
        dispersion, verdict = randomness.arrivals(starts[order], stretches)
    sizes, losses = _sizes(hours.busy_load, peaked.for_sizing, replayed.result(), in_busy_hour, loss)
    low, high = loads.busy_load_interval(hours, seconds, max(peaked.for_sizing, 1))
    long_call = caveats.long_call(usage, seconds)
    return Measurement(
        calls=len(start),
        mean_holding=mean,
        holding_cv=float(holding.std() / mean) if mean else math.nan,
        peak_calls=peak.result()[0],
        peak_time=days.when(start[peak.result()[1]]),
        first_call=days.when(start[0]),
        last_call=days.when(start[-1]),
        days=len(days.midnights),
        busy_hour_start=f"{days.when(hours.busy_start):%H:%M}",
        busy_hour_load=hours.busy_load,
        busy_hour_load_low=low,
        busy_hour_load_high=high,
        busy_hour_calls=int(in_busy_hour.sum()),
        long_call=None if long_call is None else days.when(usage.start[long_call]),
        peak_hour_start=days.when(hours.peak_start),
        peak_hour_load=hours.peak_load,
        peakedness=peaked.value,
        peakedness_low=peaked.low,
        peakedness_high=peaked.high,
        traffic=peaked.word,
        variation=loads.variation(hours, holding, peaked.for_sizing),
        dispersion=dispersion,
        arrivals=verdict,
        loss=loss,
        trunks=sizes,
        profile=_profile(hours.quarters),
        week=_week(hours.quarters, days),
        holding_times=_mean_of_each_hundredth(holding),
        losses=losses,
        notes=list(caveats.notes(days, usage, hours)),
        warnings=list(caveats.warnings(days, usage, hours, seconds, loss)),
    )


def _offered(found: Measurement, trunks: int) -> dict[str, float]:
    """The busy hour's load of which so many trunks would carry what they did, by Erlang B; and what that would need."""
    if found.peak_calls > trunks:
        raise ScenarioError(
            f"--trunks: the records have {found.peak_calls:,} calls at once, at {found.peak_time:%Y-%m-%d %H:%M:%S}, "
            f"which {trunks:,} trunks cannot carry; check that number, or pick one group's calls with --trunk"
        )
    if found.busy_hour_load >= trunks * (1 - 1e-6):
        raise ScenarioError("--trunks: they were all busy throughout the busy hour, so any load may have been offered")

    def inverted(carried: float) -> float:
        if math.isnan(carried):
            return math.nan
        return float(erlang.offered_load(carried, trunks)) if carried < trunks else math.inf

    load, low, high = map(inverted, (found.busy_hour_load, found.busy_hour_load_low, found.busy_hour_load_high))
    return {
        "trunks": trunks,
        "load": load,
        "low": low,
        "high": high,
        "blocking": float(erlang.erlang_b(load, trunks)),
        "erlang-b": int(erlang.erlang_b_trunks(load, found.loss)),
    }


def records_of(command: str, files: object, arguments: Mapping[str, Any]) -> Records:
    """How some files, or a DataFrame, are to be read."""
    try:
        return Records.model_validate(
            plain({"file": "DataFrame" if isinstance(files, pd.DataFrame) else files, **arguments})
        )
    except ValidationError as error:
        raise ScenarioError(f"{command}: {explain(error)}") from None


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
    file_timezone: str | None = None,
    duration_unit: str | None = None,
    trunk: str | Sequence[str] | None = None,
    loss: float | str = 0.01,
    trunks: int | str | None = None,
) -> Measurement:
    """Measure the calls in a file, in several, or in a DataFrame.

    `start`, `date`, `duration` and `end` name columns, where a known layout or obvious names do not. `where` maps
    columns to a pattern, or a list of them, with `*` and `?` as wildcards and a leading `!` to negate. `by` measures
    each value of a column too. `trunk` is a pattern, or a list of them: each seizure of a trunk that matches is then a
    call, at whichever end it stands. `timezone` is the local clock, and `file_timezone` that of the file if it differs.
    `trunks` is the number that carried the calls, from which the load that was offered is then estimated.
    """
    frame = records if isinstance(records, pd.DataFrame) else None
    target = share_option("loss", loss)
    count = (
        None
        if trunks is None
        else parsed_option("--trunks (a number; to name a trunk, use --trunk)", trunks, parse_whole)
    )
    given = {
        "start": start,
        "date": date,
        "duration": duration,
        "end": end,
        "where": where,
        "date_order": date_order,
        "timezone": timezone,
        "file_timezone": file_timezone,
        "duration_unit": duration_unit,
        "trunk": trunk or None,
    }
    options = records_of("measure", records, given)
    calls = read_calls(options, Path.cwd(), by=by, frame=frame)
    used = {calls.labels[index]: index for index in np.flatnonzero(np.bincount(calls.label))} if by else {}
    if len(used) > MOST_LABELS:
        raise ScenarioError(
            f"{options.file[0]}: --by: column {quoted(by)} has {len(used):,} values; split by one with at most "
            f"{MOST_LABELS}"
        )
    days = days_of(calls)
    found = _measure(calls, days, target)
    return replace(
        found,
        offered=None if count is None else _offered(found, count),
        skipped=sum(row["count"] for row in calls.remarks.skipped),
        skipped_rows=calls.remarks.skipped,
        by={label: _measure(calls, days, target, calls.label == used[label]) for label in in_order(used)},
        trunks_seen=[{"trunk": name, "calls": count} for name, count in calls.trunks.items()],
        notes=[*calls.remarks.notes, *how_to_measure_a_trunk(calls, options, is_frame=frame is not None), *found.notes],
        warnings=[
            *calls.remarks.warnings,
            *found.warnings,
            caveats.CARRIED_ONLY if count is None else caveats.of_inversion(found.peak_calls, count),
        ],
    )


def measure_replay(scenario: Scenario, name: str) -> Measurement:
    """The records of one traffic of a scenario."""
    calls = read_replay(scenario).calls[name]
    return _measure(calls, days_of(calls), 0.01)
