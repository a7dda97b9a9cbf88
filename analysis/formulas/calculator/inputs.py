"""The calculator's options, from their text to numbers, and back to words that say how each was understood."""

from collections.abc import Callable, Iterator
from typing import Any

from throwdown.simulator.basics import limits
from throwdown.simulator.basics.errors import ScenarioError, quoted
from throwdown.simulator.basics.options import parsed_option
from throwdown.simulator.basics.units import (
    parse_duration,
    parse_load,
    parse_module,
    parse_number,
    parse_share,
    parse_wait,
    parse_whole,
    period_of,
)
from throwdown.simulator.model.run import COUNTINGS, parse_counting

from .answers import Given, flag

_DAY = 86400
_DURATIONS = ("holding", "patience", "answer_within", "retry_after")
_SHARES = {  # and what each is a share of
    "blocking": "at most {} of attempts are turned away",
    "loss": "at most {} of calls are never carried",
    "delayed": "at most {} of calls wait",
    "abandoned": "at most {} of callers hang up",
    "service_level": "at least {} of calls are answered in time",
    "persistence": "{} of those turned away try again",
    "shrinkage": "{} of scheduled time is off the telephones",
    "max_occupancy": "agents are busy at most {} of the time",
    "busy_hour_share": "",
}
_PARSERS: dict[str, Callable[[Any], Any]] = {
    "service_level_of": parse_counting,
    **dict.fromkeys(_DURATIONS, parse_duration),
    **dict.fromkeys(_SHARES, parse_share),
    **dict.fromkeys(("sources", "queue", "positions", "users", "width", "reserve"), parse_whole),
    "wait": parse_wait,
    "module": parse_module,
}
_POSITIVE = ("holding", "retry_after", "users", "width", "max_occupancy", "busy_hour_share")


def _erlangs(key: str, typed: Given, given: Given) -> float:
    """Of all the users, in the busy hour."""
    load = parsed_option(flag(key), typed[key], lambda text: parse_load(text, given.get("holding")))
    if "busy_hour_share" in given:
        if period_of(typed[key]) != _DAY:
            raise ScenarioError(
                f"--busy-hour-share: is for a load by the day, as 2000calls/d, not {quoted(typed[key])}"
            )
        load *= 24 * given["busy_hour_share"]
    return float(load * given.get("users", 1))


def parsed(typed: Given) -> Given:
    given: Given = {}
    for key in sorted(typed, key=lambda key: key in ("load", "carried")):  # a load needs the other values first
        if key in ("load", "carried"):
            given[key] = _erlangs(key, typed, given)
        else:
            given[key] = parsed_option(flag(key), typed[key], _PARSERS.get(key, parse_number))
        if key in _POSITIVE and not given[key]:
            raise ScenarioError(f"{flag(key)}: must be {'longer than 0 s' if key in _DURATIONS else 'above 0'}")
        if key in ("load", "trunks") and given[key] > 10 * limits.LOAD:
            raise ScenarioError(f"{flag(key)}: must be at most {10 * limits.LOAD:,.0f}")
    if given.get("shrinkage") == 1:
        raise ScenarioError("--shrinkage: must be below 100 %, or nobody is left on the telephones")
    if "trunks" in given and given["trunks"].is_integer():
        given["trunks"] = int(given["trunks"])
    return {key: given[key] for key in typed}


def _per_cent(share: float) -> str:
    return f"{share * 100:.6g} %"


def _of_load(key: str, typed: Given, given: Given) -> str:
    steps = []
    if "call" in str(typed[key]).lower():
        steps.append(f"calls of {given['holding']:.6g} s")
    if "users" in given:
        steps.append(f"{given['users']:,} users")
    if "busy_hour_share" in given:
        steps.append(f"{_per_cent(given['busy_hour_share'])} of the day in the busy hour")
    if "width" in given:
        steps.append(f"a width of {given['width']:,}")
    what = "carried" if key == "carried" else "offered"
    return f"{given[key]:,.6g} erlangs {what}" + (f", with {', and '.join(steps)}" if steps else "")


def understood(typed: Given, flag_of: Callable[[str], str]) -> Iterator[str]:
    """Each option but the plain counts, as in "--aht 3:00: 180 s"."""
    given = parsed(typed)
    for key, value in given.items():
        if key in ("load", "carried"):
            meaning = _of_load(key, typed, given)
        elif key in (*_DURATIONS, "wait"):
            meaning = f"{value:,.6g} s"
        elif key == "module":
            meaning = f"trunks are bought {value:,} at a time"
        elif key == "service_level_of":
            meaning = f"the service level is a share of {COUNTINGS[value]}"
        else:
            meaning = _SHARES.get(key, "").format(_per_cent(value))
        if meaning:
            yield f"{flag_of(key)} {typed[key]}: {meaning}"
