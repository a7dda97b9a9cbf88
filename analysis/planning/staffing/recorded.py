"""A forecast from call records: their mean day, or their mean week if the days of the week differ."""

import numpy as np

from throwdown.simulator.basics.errors import ScenarioError
from throwdown.simulator.basics.text import counted
from throwdown.simulator.basics.units import show_duration
from throwdown.simulator.records.reading import Calls

from ...formulas.arrays import Array
from ..measuring.days import days_of
from .forecast import DAY, Forecast

_STEP = 1800
_ENOUGH = 30  # calls, for an interval to go by their own mean length
_UNLIKE = 0.15  # of the mean day's calls, by which a day of the week must differ
_WHAT_RECORDS_MISS = (
    "Call records may count the time in a queue as part of a call, and they leave out the work after it. If that "
    "matters, give the agents' own handle time with --aht."
)


def _kinds_of_day(weekdays: Array, daily: Array) -> Array:
    """Each day's kind: its day of the week if those differ beyond chance, or else 0."""
    for weekday in np.unique(weekdays):
        own = daily[weekdays == weekday]
        if abs(own.mean() - daily.mean()) > max(_UNLIKE * daily.mean(), 3 * np.sqrt(daily.mean() / len(own))):
            return weekdays
    return np.zeros_like(weekdays)


def _variation(daily: Array, kinds: Array) -> float:
    """Of the days about the mean of their kind, beyond that of random calls."""
    means = (np.bincount(kinds, daily) / np.maximum(np.bincount(kinds), 1))[kinds]
    freedom = len(daily) - len(set(kinds))
    return (
        float(np.sqrt(max(((daily / means - 1) ** 2).sum() / freedom - (1 / means).mean(), 0))) if freedom > 2 else 0.0
    )


def forecast_from(calls: Calls, step: float | None, holding: float | None, variation: float) -> Forecast:
    step = round(step or _STEP)
    if step < 60 or DAY % step:
        raise ScenarioError("--step: must divide a day into equal parts, as 15min or 30min does")
    days = days_of(calls)
    is_kept = np.isin(days.start // DAY * DAY, days.midnights)
    start, seconds = days.start[is_kept], calls.holding[is_kept] / 1e6
    day = np.searchsorted(days.midnights, start, "right") - 1
    daily = np.bincount(day)
    kinds = _kinds_of_day(np.array([days.when(midnight).weekday() for midnight in days.midnights]), daily)
    cell = ((kinds[day] * DAY + start % DAY) // step).astype(int)
    counts = np.bincount(cell)
    mean_calls = counts / np.maximum(np.bincount(kinds), 1)[np.arange(len(counts)) * step // DAY]

    lasting = np.bincount(cell, seconds > 0)
    if not holding and not lasting.any():
        raise ScenarioError("--aht: missing, and every call in the records lasts 0 s; give it, or check --duration")
    overall = holding or seconds.sum() / lasting.sum()
    lengths = np.where(
        (lasting >= _ENOUGH) & (not holding), np.bincount(cell, seconds) / np.maximum(lasting, 1), overall
    )

    shape = "the mean of each day of the week, as those differ" if kinds.any() else "their mean day"
    notes = [
        *calls.remarks.notes,
        f"These are records of {counted(len(start), 'call')} on {counted(len(daily), 'day')}. The forecast is {shape}, "
        f"in intervals of {show_duration(step)}.",
    ]
    if days.strays:
        notes.append(f"It leaves out {counted(days.strays, 'day')} with hardly any calls.")
    if not holding and (unanswered := int((seconds == 0).sum())):
        notes.append(f"It takes {counted(unanswered, 'call')} of 0 s to need as long as the others.")
    warnings = [*calls.remarks.warnings, *([] if holding else [_WHAT_RECORDS_MISS])]
    if not variation and (measured := _variation(daily, kinds)) > 0.05:
        warnings.append(
            f"The days vary by about {measured * 100:.0f} % around their mean. To staff for that, add "
            f"--variation {measured * 100:.0f}%."
        )
    used = slice(int(cell.min()), None)
    starts = np.arange(len(counts)) * step
    is_listed = np.zeros(len(counts), bool)
    for kind in set(kinds):
        own = cell[kinds[day] == kind]
        is_listed[own.min() : own.max() + 1] = True
    return Forecast(
        step=step,
        naming="weekday" if kinds.any() else "time",
        starts=starts[used],
        calls=mean_calls[used],
        holding=np.where(counts > 0, lengths.round(1), np.nan)[used],
        is_listed=is_listed[used],
        notes=notes,
        warnings=warnings,
    )
