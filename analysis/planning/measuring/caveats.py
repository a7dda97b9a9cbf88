"""What a measurement must say of itself: the calls that were left out, and those that distort its busy hour."""

from collections.abc import Iterator

import numpy as np

from ...formulas.arrays import Array
from ...formulas.erlang import erlang_b_trunks
from .days import Days
from .loads import DAY, HOUR, Hours, Usage, open_minutes

_QUIET = 0.4  # of the calls of a typical day
_ENOUGH = 40  # calls in a day, for a quiet one to be more than chance
CARRIED_ONLY = (
    "Records show the calls that were carried. If the trunks were ever all busy, the real demand is higher than this."
)


def long_call(usage: Usage, seconds: Array) -> int | None:
    """A call far longer than the rest, which makes most of the busy hour's load. `seconds` are each call's in it."""
    longest = int(seconds.argmax())
    others = (usage.holding.sum() - usage.holding[longest]) / max(len(seconds) - 1, 1)
    is_long = usage.holding[longest] > max(10 * others, HOUR / 2)
    return longest if is_long and len(seconds) > 1 and seconds[longest] > seconds.sum() / 2 else None


def notes(days: Days, usage: Usage, hours: Hours) -> Iterator[str]:
    if not days.is_first_pass.all():
        yield "Calls in the second pass of an hour that the clock repeats are left out of the loads by the hour."
    if (minutes := open_minutes(usage, days.midnights, hours.busy_start)) < 55:
        yield (
            f"Calls arrive in only {minutes} minutes of the busy hour, so its mean load understates the load while "
            "they do. The replay allows for that, and the formulas do not."
        )
    if days.strays:
        yield f"Days with hardly any calls are left out of the busy hour and the mean day: {days.strays} of them."


def _of_quiet_days(days: Days, usage: Usage, hours: Hours, loss: float) -> Iterator[str]:
    calls = usage.arrivals(days.midnights, DAY)
    typical = np.average(calls, weights=calls) if calls.any() else 0
    is_quiet = calls < _QUIET * typical
    if typical >= _ENOUGH and is_quiet.any():
        load = float(usage.load(days.midnights[~is_quiet] + hours.busy_start, HOUR).mean())
        if load > 1.1 * hours.busy_load:
            yield (
                f"{is_quiet.sum()} of the {len(calls)} days are far quieter than the rest, as weekends are, and lower "
                f"the mean. On the others the busy hour carries {load:.3g} erlangs, for which Erlang B asks for "
                f"{erlang_b_trunks(load, loss)} trunks."
            )


def warnings(days: Days, usage: Usage, hours: Hours, seconds: Array, loss: float) -> Iterator[str]:
    yield from _of_quiet_days(days, usage, hours, loss)
    remedy = "If the switch only failed to record a hang-up, delete that row and measure again."
    if (call := long_call(usage, seconds)) is not None:
        yield f"One call, of {usage.holding[call] / HOUR:.2g} hours, makes most of the busy hour's load. {remedy}"
        return
    typical = float(np.median(usage.holding[:: len(seconds) // 10_000 + 1]))
    stuck = seconds[usage.holding > max(3 * HOUR, 50 * typical)].sum()
    if stuck > 0.1 * seconds.sum():
        yield f"Calls of over three hours make {100 * stuck / seconds.sum():.0f} % of the busy hour's load. {remedy}"


def of_inversion(peak: int, trunks: int) -> str:
    """What the estimate of the offered load assumes."""
    if peak < trunks:
        return f"The {trunks:,} trunks were never all busy in these records, so no call was refused for want of one."
    return (
        "The offered load assumes that calls come at random, that every call can reach every trunk, and that a caller "
        "who is refused does not redial. Redials make it too high, and bursts or days that differ make it too low."
    )
