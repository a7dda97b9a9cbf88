"""Numbers, durations and loads as people write them."""

import math
import re
from numbers import Real

from . import limits
from .errors import quoted

_SPELLINGS = {
    0.001: "ms msec millisecond milliseconds",
    1.0: "s sec secs second seconds",
    60.0: "min mins minute minutes",
    3600.0: "h hr hrs hour hours",
    86400.0: "d day days",
}
_SECONDS = {word: seconds for seconds, words in _SPELLINGS.items() for word in words.split()}
_QUANTITY = re.compile(r"(?P<amount>[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?) ?(?P<unit>.*)")
_CLOCK = re.compile(r"(?P<hour>[01]?[0-9]|2[0-3]):(?P<minute>[0-5][0-9])(?::(?P<second>[0-5][0-9]))?")
_AS_A_CLOCK = re.compile(r"(?:(?P<hours>[0-9]{1,4}):)?(?P<minutes>[0-9]{1,4}):(?P<seconds>[0-5][0-9])")
CCS_PER_ERLANG = 36.0
MODULES = {"T1": 24, "PRI": 23, "E1": 30}  # the trunks that are bought together
WAIT_MARKS = 96  # three of the fast engine's words


def _split(value: object, expected: str) -> tuple[float, str]:
    """A finite number, 0 or more, and the lower-case unit that follows it."""
    if isinstance(value, Real) and not isinstance(value, bool):
        try:
            amount, unit = float(value), ""
        except OverflowError:
            amount, unit = math.inf, ""
    elif isinstance(value, str) and (match := _QUANTITY.fullmatch(" ".join(value.lower().split()))):
        amount = float(match["amount"])
        unit = match["unit"]
        if unit.startswith(","):
            raise ValueError(f"{quoted(value)} has a comma; write decimals with a point, and no thousands separator")
        if unit[:1].isdigit():
            raise ValueError(f"{quoted(' '.join(value.split()))} has a space within its number; leave that out")
    else:
        raise ValueError(f"expected {expected}, not {quoted(value)}")
    if not math.isfinite(amount):
        raise ValueError(f"{quoted(value)} is not a finite number; give {expected}")
    if amount < 0:
        raise ValueError(f"{quoted(value)} is negative; give 0 or more")
    return amount + 0.0, unit  # adding zero turns -0.0 into 0.0


def parse_number(value: object) -> float:
    """A plain number, 0 or more."""
    amount, unit = _split(value, "a number")
    if unit:
        raise ValueError(f"expected a plain number, not {quoted(value)}")
    return amount


def parse_whole(value: object) -> int:
    """A whole number, 0 or more. `1e6` and `18.0` are whole."""
    if isinstance(value, int) and not isinstance(value, bool) and value >= 0:
        return value
    amount, unit = _split(value, "a whole number")
    if unit or not amount.is_integer():
        raise ValueError(f"expected a whole number, not {quoted(value)}")
    return int(amount)


def parse_module(value: object) -> int:
    """The trunks that are bought together: a number, or the name of a carrier system."""
    if isinstance(value, str) and value.strip()[:1].isalpha():
        if value.strip().upper() not in MODULES:
            raise ValueError(f"{quoted(value)} is not known; give a number of trunks, or one of {', '.join(MODULES)}")
        return MODULES[value.strip().upper()]
    if not 1 <= (trunks := parse_whole(value)) <= limits.TRUNKS:
        raise ValueError(f"must be from 1 to {limits.TRUNKS:,} trunks")
    return trunks


def parse_share(value: object) -> float:
    """A share from 0 to 1, also written as "2 %", or as the grade of service "P.02"."""
    if isinstance(value, str) and (grade := re.fullmatch(r"[pb] ?0?(\.\d+)", value.strip().lower())):
        return float(grade[1])
    amount, unit = _split(value, 'a share such as 0.02 or "2%"')
    if unit not in ("", "%"):
        raise ValueError(f'expected a share such as 0.02 or "2%", not {quoted(value)}')
    share = amount / 100 if unit else amount
    if share > 1:
        hint = f'; for {amount:g} per cent write "{amount:g}%"' if not unit and amount <= 100 else ""
        raise ValueError(f"a share runs from 0 to 1, not {quoted(value)}{hint}")
    return share


def parse_duration(value: object) -> float:
    """Seconds, from a number or a string such as "2.5 min" or "2:30"."""
    if isinstance(value, str) and (clock := _AS_A_CLOCK.fullmatch(value.strip())):
        return int(clock["hours"] or 0) * 3600 + int(clock["minutes"]) * 60 + float(clock["seconds"])
    amount, unit = _split(value, 'a duration such as 150 or "2.5 min"')
    if unit and unit not in _SECONDS:
        raise ValueError(f"unknown unit in {quoted(value)}; use ms, s, min, h or d")
    seconds = amount * _SECONDS.get(unit, 1.0)
    if seconds and not limits.SHORTEST <= seconds <= limits.LONGEST:
        raise ValueError(f"{quoted(value)} is out of range; use from {limits.SHORTEST:g} to {limits.LONGEST:g} s")
    return seconds


def parse_wait(value: object) -> float:
    """A target for the mean wait: a duration, or one of the Bell System's T-schedules, in which "T-15" is 15 s."""
    schedule = re.fullmatch(r"t-?(?P<seconds>\d+)", value.strip().lower()) if isinstance(value, str) else None
    seconds = parse_duration(schedule["seconds"] if schedule else value)
    if not seconds:
        raise ValueError("must be longer than 0 s, as some call may always have to wait")
    return seconds


def parse_service_level(value: object) -> tuple[float, float | None]:
    """A share of calls, and the seconds within which they are answered if it gives them, as "80/20" does."""
    both = re.fullmatch(r"(?P<share>[\d.]+) ?%? ?(?:/| in | within ) ?(?P<time>.+)", str(value).strip())
    if not both:
        return parse_share(value), None
    share = parse_number(both["share"])
    return parse_share(share if share < 1 else f"{share}%"), parse_duration(both["time"])


def _rate_of(unit: str) -> tuple[str, float] | None:
    """What is counted and the seconds in which it is, from a unit such as "calls/30min" or "min per day"."""
    rate = re.fullmatch(r"(?P<what>[a-z]*) ?(?:/|per|an?\b|in\b) ?(?P<count>[\d.]*) ?(?P<period>[a-z]+)", unit)
    if not rate or rate["period"] not in _SECONDS:
        return None
    seconds = parse_number(rate["count"] or 1) * _SECONDS[rate["period"]]
    what = "calls" if rate["what"] in ("call", "calls") else rate["what"]
    return (what, seconds) if seconds and (what == "calls" or what in _SECONDS) else None


def period_of(load: object) -> float | None:
    """The seconds over which a load is counted, if it is written as a rate."""
    rate = _rate_of(_split(load, "a load")[1])
    return rate[1] if rate else None


def parse_load(value: object, holding: float | None) -> float:
    """Erlangs, from a number, "684 ccs", "900 min/h", or a rate such as "456 calls/h" with the mean holding time."""
    amount, unit = _split(value, 'erlangs such as 19, or "684 ccs", or "456 calls/h"')
    if rate := _rate_of(unit):
        what, period = rate
        if what != "calls":
            return amount * _SECONDS[what] / period
        if holding is None:
            raise ValueError(f"{quoted(value)} is a calling rate; give the holding time too")
        return amount * holding / period
    if unit == "ccs":
        return amount / CCS_PER_ERLANG
    if unit in ("", "e", "erl", "erlang", "erlangs"):
        return amount
    raise ValueError(f"unknown unit in {quoted(value)}; use erlangs, ccs, calls/h, calls/30min, calls/d or min/d")


def parse_clock(value: object) -> int:
    """Seconds since midnight, from a time of day such as "08:30"."""
    time = _CLOCK.fullmatch(value.strip()) if isinstance(value, str) else None
    if not time:
        raise ValueError(f'expected a time of day from "00:00" to "23:59", not {quoted(value)}')
    return int(time["hour"]) * 3600 + int(time["minute"]) * 60 + int(time["second"] or 0)


def show_clock(seconds: float) -> str:
    """The time of day so long after some midnight, as "08:30". Its seconds are shown only if it has any."""
    minutes, second = divmod(round(seconds) % 86400, 60)
    hour, minute = divmod(minutes, 60)
    return f"{hour:02}:{minute:02}:{second:02}" if second else f"{hour:02}:{minute:02}"


def show_duration(seconds: float) -> str:
    """A duration in the unit that suits it, for people to read."""
    for size, unit, least in ((86400.0, "d", 2), (3600.0, "h", 1), (60.0, "min", 10)):
        if seconds >= least * size:
            return f"{float(f'{seconds / size:.3g}'):,.10g} {unit}"
    return f"{seconds:.3g} s"


def round_up(value: float) -> float:
    """The next number with two significant digits."""
    if value <= 0:
        return 0.0
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return float(f"{math.ceil(value / unit - 1e-9) * unit:.3g}")


def wait_marks(holding: float) -> list[float]:
    """Round durations, from 0 to some ten thousand holding times, at which the distribution of waits is given."""
    least = math.floor(math.log10(holding)) - 3
    steps = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 9)
    return [0.0, *(float(f"{step}e{least + power}") for power in range(8) for step in steps)][:WAIT_MARKS]
