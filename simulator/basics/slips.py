"""Values that are valid, but are probably not what was meant. Each function gives a warning, or None."""

import re

from .errors import quoted

BUSY_HOUR_SHARE = 0.17  # of a working day's calls: the usual rule of thumb
_THOUSANDS = re.compile(r"(?<![\d.,])(?P<first>[1-9]\d{0,2}),(?P<second>\d{3})(?:,\d{3})*(?![\d,])")
_LIKELY_MINUTES = 15
_LIKELY_STEP = 4  # a list seldom leaps by more than this factor from its first value to its second


def is_daily_rate(load: object) -> bool:
    return isinstance(load, str) and bool(
        re.search(r"(?:/|per| a)\s*(?:1? ?d(?:ays?)?|24 ?h\w*)\s*$", load, re.IGNORECASE)
    )


def odd_daily_rate(name: str, load: object) -> str | None:
    if not is_daily_rate(load):
        return None
    return (
        f"{name}: {quoted(load)} is spread evenly over 24 hours. Trunks are needed for the busiest hour, which often "
        f"has {100 * BUSY_HOUR_SHARE:.0f} % of a day's calls, and so four times that load. Give its calls/h."
    )


def odd_list(name: str, text: str) -> str | None:
    """Such as 1,334, which is a list of two values."""
    found = _THOUSANDS.search(text)
    if not found or re.search(r'["\[{]', text) or int(found["second"]) <= _LIKELY_STEP * int(found["first"]):
        return None
    whole = found[0].replace(",", "")
    listed = found[0].replace(",", " and ")
    return f"{name}: commas part a list, so {found[0]} is taken as {listed}. For one number, write {whole}."


def odd_target(name: str, measure: str, level: float) -> str | None:
    """A target that hardly anyone would set, but that is the mirror of a usual one."""
    share = f"{100 * level:.4g} %"
    if measure == "service_level":
        if level >= 0.5:
            return None
        return f"{name}: asks that only {share} of calls be answered in time. A usual service level is 80 %."
    if level < 0.5:
        return None
    fate = {"blocking": "be turned away", "loss": "be lost", "delayed": "wait", "abandoned": "hang up"}[measure]
    return (
        f"{name}: allows {share} of calls to {fate}. It is the share that is served badly, not the share served well."
    )


def odd_loss(name: str, loss: float) -> str | None:
    """A target that is met by losing calls in a way that it does not count. `loss` is the share of those."""
    if not loss >= 0.1:
        return None
    return f"{name}: is met only by losing {loss:.0%} of the calls. To count those, give --loss or --service-level."


def odd_seconds(name: str, duration: object) -> str | None:
    """A few seconds with no unit, beside values that are in real units."""
    if not isinstance(duration, int | float) or not 0 < duration < _LIKELY_MINUTES:
        return None
    return f"{name}: {duration:g} is taken as seconds. For minutes, write {duration:g}min."


def odd_units(name: str, text: str) -> str | None:
    """Such as 50,75calls/h, of which only the second is a calling rate."""
    found = re.fullmatch(
        r"(?:.*,)?\s*(?P<bare>[\d.]+)\s*,\s*[\d.]+\s*(?P<unit>%|[a-df-z][a-z/ ]*)", text, re.IGNORECASE
    )
    if not found or not float(found["bare"].replace(".", "") or 0):
        return None
    bare, unit = found.groups()
    return f"{name}: each value of a list needs its own unit, so {bare} is not taken as {bare}{unit}."
