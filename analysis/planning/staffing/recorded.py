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


def _covered(by_day: Array) -> Array:
    """[day, interval]: False where the first day began late, or the last ended early, by far more than chance."""
    is_covered = np.ones(by_day.shape, bool)
    for day, order in ((0, slice(None)), (-1, slice(None, None, -1))) if len(by_day) > 1 else ():
        own, others = by_day[day, order], np.delete(by_day, day, axis=0)[:, order]
        edge = int((own > 0).argmax()) + 1  # up to the interval of its first call, which may itself be cut short
        scale = own[edge:].sum() / max(others[:, edge:].sum(), 1) if own[edge:].any() else 1 / len(others)
        due = others[:, :edge].sum() * scale
        is_cut = due - own[:edge].sum() > 5 * np.sqrt(due) and others[:, :edge].sum(axis=1).min() > own[:edge].sum()
        is_covered[day, order][:edge] = not is_cut
    return is_covered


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
    place = (start % DAY // step).astype(int)
    by_day = np.bincount(day * (DAY // step) + place, minlength=len(days.midnights) * DAY // step).reshape(
        -1, DAY // step
    )
    is_covered = _covered(by_day)
    usual = (by_day * is_covered).sum(axis=0) / np.maximum(is_covered.sum(axis=0), 1)
    daily = np.where(is_covered, by_day, usual).sum(axis=1)
    kinds = _kinds_of_day(np.array([days.when(midnight).weekday() for midnight in days.midnights]), daily)
    cell = kinds[day] * (DAY // step) + place
    means = np.zeros((kinds.max() + 1, DAY // step))
    for kind in set(kinds):
        own = is_covered & (kinds == kind)[:, None]
        means[kind] = np.where(own.any(axis=0), (by_day * own).sum(axis=0) / np.maximum(own.sum(axis=0), 1), usual)
    mean_calls = means.ravel()
    cells = len(mean_calls)

    lasting = np.bincount(cell, seconds > 0, cells)
    if not holding and not lasting.any():
        raise ScenarioError("--aht: missing, and every call in the records lasts 0 s; give it, or check --duration")
    overall = holding or seconds.sum() / lasting.sum()
    lengths = np.where(
        (lasting >= _ENOUGH) & (not holding), np.bincount(cell, seconds, cells) / np.maximum(lasting, 1), overall
    )

    shape = "the mean of each day of the week, as those differ" if kinds.any() else "their mean day"
    notes = [
        *calls.remarks.notes,
        f"These are records of {counted(len(start), 'call')} on {counted(len(daily), 'day')}. The forecast is {shape}, "
        f"in intervals of {show_duration(step)}.",
    ]
    if days.strays:
        notes.append(f"It leaves out {counted(days.strays, 'day')} with hardly any calls.")
    if not is_covered.all():
        notes.append("The records seem to begin or end in the middle of a day, so those hours go by the other days.")
    if not holding and (unanswered := int((seconds == 0).sum())):
        notes.append(f"It takes {counted(unanswered, 'call')} of 0 s to need as long as the others.")
    warnings = [*calls.remarks.warnings, *([] if holding else [_WHAT_RECORDS_MISS])]
    if not variation and (measured := _variation(daily, kinds)) > 0.05:
        warnings.append(
            f"The days vary by about {measured * 100:.0f} % around their mean. To staff for that, add "
            f"--variation {measured * 100:.0f}%."
        )
    is_listed = ((means.cumsum(axis=1) > 0) & (means[:, ::-1].cumsum(axis=1)[:, ::-1] > 0)).ravel()
    used = slice(is_listed.argmax(), cells - is_listed[::-1].argmax())
    starts = np.arange(cells) * step
    return Forecast(
        step=step,
        naming="weekday" if kinds.any() else "time",
        starts=starts[used],
        calls=mean_calls[used],
        holding=np.where(mean_calls > 0, lengths.round(1), np.nan)[used],
        is_listed=is_listed[used],
        notes=notes,
        warnings=warnings,
    )
