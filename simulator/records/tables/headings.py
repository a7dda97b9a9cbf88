"""What the heading of a column says: its name, and perhaps a unit or a clock."""

import re
from typing import NamedTuple

_WORDS_FOR = {
    "s": "s sec secs second seconds sek sekunden secondes segundos",
    "ms": "ms msec msecs millis milliseconds",
    "min": "m mn mou min mins minute minutes minuten minutos",
    "h": "h hr hrs hour hours std stunden",
    "d": "days",
    "h:mm:ss": "h:mm:ss hh:mm:ss h:m:s hr:min:sec",
    "h:mm": "h:mm hh:mm h:m h:min hr:min hrs:mins hours:minutes",
    "m:ss": "m:ss mm:ss m:s min:s min:sec mins:secs minutes:seconds min:sek mm.ss",
    "hhmmss": "hhmmss hmmss",
}
_UNITS = {word: unit for unit, words in _WORDS_FOR.items() for word in words.split()}
_UNITS_ANYWHERE = ("seconds", "secs", "milliseconds", "minutes", "mins")  # "After hours duration" is not in hours
_FRACTIONS = {0.01: r"\b(0[.,]01|1/100(th)?|hundredths?)\b", 0.1: r"\b(0[.,]1|1/10(th)?|tenths?)\b"}
_CLOCKS = ("utc", "gmt", "local")
_ZONE = re.compile(r"(?i:utc|gmt) ?[+-]\d\d?(:?\d\d)?|(?<=[(\[])[A-Z]{1,3}[SDE]?T(?=[)\]])")
_FILLERS = ("in", "of", "a", "decimal")


class Heading(NamedTuple):
    stem: str  # the name without all else, as `plain_name` writes it
    unit: str | None  # a key of `_WORDS_FOR`
    fraction: float  # of the unit, as in "tenths of a minute"
    zone: str  # such as UTC, UTC+01:00 or PST; or ""


def plain_name(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def words_of(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)  # as in durationSeconds
    return re.findall(r"mm\.ss|[^\W_]+(?::[^\W_]+)*", spaced.casefold().replace("[h]", "h"))


def _place_of_unit(words: list[str], bracketed: list[str]) -> int | None:
    for place in reversed(range(len(words))):
        word = words[place]
        is_set_apart = place == len(words) - 1 or word in bracketed or word in _UNITS_ANYWHERE or ":" in word
        if word in _UNITS and (is_set_apart or (place, word) == (0, "hours")):
            return place
    return None


def read_heading(name: str) -> Heading:
    """Such as "Duration (min)", "Minutes Used", "duration_ms" or "Start (UTC)"."""
    name = name[:200]
    fraction = 1.0
    for size, regex in _FRACTIONS.items():
        name, found = re.subn(regex, " ", name, flags=re.IGNORECASE)
        fraction = size if found else fraction
    zone = "UTC" if {"utc", "gmt"} & set(words_of(name)) else ""
    if stated := _ZONE.search(name):
        zone, name = stated[0], name.replace(stated[0], " ")
    words = [word for word in words_of(name) if word not in _CLOCKS]
    place = _place_of_unit(words, words_of(" ".join(re.findall(r"[(\[](.*)[)\]]", name))))
    if place is None:
        return Heading(plain_name("".join(words)), None, fraction, zone)
    unit = words.pop(place)
    stem = "".join(word for word in words if word not in _FILLERS)
    return Heading(plain_name(stem or unit), _UNITS[unit], fraction, zone)


def is_unit(cell: str) -> bool:
    """Whether a cell under a heading gives the unit or the form of its column, as "(s)" and "yyyy-mm-dd" do."""
    words = words_of(cell)
    return bool(words) and all(
        word in _UNITS or word in _CLOCKS + _FILLERS or re.fullmatch("[ymdhsjt:]+", word) for word in words
    )
