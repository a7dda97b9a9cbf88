"""A measure's value as people read it: in its unit, and to the digits that it supports."""

import math
from typing import Any

_SHARES_OF_A_RUN = {"blocking", "loss", "delayed", "abandoned", "service_level", "all_busy"}
SHARES = frozenset(_SHARES_OF_A_RUN | {"tail", "first_routed", "hayward", "target"})  # and of `validate` and `calc`


def number(value: Any, digits: int = 4) -> str:
    """A value to a few significant digits; anything but a float as it is."""
    if value is None:
        return ""
    if isinstance(value, int) and not isinstance(value, bool):
        return f"{value:,}"
    if not isinstance(value, float):
        return str(value)
    if math.isnan(value):
        return "-"
    return f"{value:,.0f}" if 10**digits <= abs(value) < 1e15 else f"{value:.{digits}g}"


def _scale(measure: str) -> tuple[float, str]:
    if measure in SHARES:
        return 100.0, " %"
    return 1.0, " s" if measure in ("wait", "answer_wait") else ""


def figure(value: float, measure: str, digits: int = 3) -> str:
    """A value in its measure's unit: shares in per cent, and waits in seconds."""
    factor, unit = _scale(measure)
    if measure in SHARES and 0.9995 <= value < 1:  # or it would round to 100 %
        digits += 1
    if not 1e-4 <= abs(value * factor) < 10 ** (digits - 1):
        return "-" if math.isnan(value) else number(float(value * factor), digits) + unit
    return f"{value * factor:#.{digits}g}{unit}"


def is_lopsided(value: float, low: float, high: float) -> bool:
    """Whether an interval reaches so much further up than down, as that of a rare event does, that ± would mislead."""
    return high - value > 2 * (value - low) and value < 0.5


def estimate(value: float, low: float, high: float, measure: str) -> str:
    """A value with its 95 % interval, to the digits that the interval supports."""
    factor, unit = _scale(measure)
    half = (high - low) / 2 * factor
    if not half > 0:
        return figure(value, measure, 4)
    if value == 0:
        return f"< {figure(high, measure, 2)}"
    if is_lopsided(value, low, high):
        return f"{figure(value, measure, 2)} (< {number(float(high * factor), 2)})"
    places = max(-math.floor(math.log10(half / 3)), 0)
    if 0 < value * factor < 1e-4:  # whose zeros would have to be counted
        power = math.floor(math.log10(value * factor))
        shown, margin = (f"{size / 10**power:.{max(places + power, 0)}f}e{power:03}" for size in (value * factor, half))
        return f"{shown}{unit} ± {margin}"
    return f"{value * factor:,.{places}f}{unit} ± {half:,.{places}f}"
