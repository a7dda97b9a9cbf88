"""From the clock on the wall to time that never jumps."""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from ...basics.errors import ScenarioError, quoted, suggest
from ...compiled.arrays import Array

# Hours ahead of UTC, by the short names of zones.
_SHORT_NAMES = {
    **dict.fromkeys(("Z", "UT", "UTC", "GMT", "WET"), 0.0),
    **dict.fromkeys(("BST", "WEST", "CET", "MEZ", "WAT"), 1.0),
    **dict.fromkeys(("CEST", "MESZ", "EET", "SAST", "CAT"), 2.0),
    **dict.fromkeys(("EEST", "MSK", "EAT", "IDT"), 3.0),
    **{"EDT": -4, "EST": -5, "CDT": -5, "CST": -6, "MDT": -6, "MST": -7, "PDT": -7, "PST": -8},
    **{"NDT": -2.5, "NST": -3.5, "ADT": -3, "AST": -4, "AKDT": -8, "AKST": -9, "HST": -10, "BRT": -3},
    **{"PKT": 5, "IST": 5.5, "WIB": 7, "SGT": 8, "HKT": 8, "PHT": 8, "JST": 9, "KST": 9},
    **{"AWST": 8, "ACST": 9.5, "ACDT": 10.5, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13},
}
_SHARED_NAMES = ("IST", "CST", "AST")  # India, Ireland and Israel; America and China; the Atlantic and Arabia
_AMERICAS = ("America/", "US/", "Canada/")
_FIXED_OFFSET = re.compile(r"(?i)(?:utc|gmt)? ?(?P<sign>[+-])(?P<hours>1[0-4]|0?\d)(?::?(?P<minutes>[0-5]\d))?")


def zone_named(name: str | None, flag: str) -> tzinfo | None:
    """A zone such as Europe/London, or a fixed offset such as UTC+05:30."""
    if name is None:
        return None
    known = {zone.casefold(): zone for zone in available_timezones()}
    if name.casefold() in known:
        return ZoneInfo(known[name.casefold()])
    if fixed := _FIXED_OFFSET.fullmatch(name):
        offset = timedelta(hours=int(fixed["hours"]), minutes=int(fixed["minutes"] or 0))
        return timezone(offset if fixed["sign"] == "+" else -offset)
    advice = suggest(name, sorted(known.values(), key=lambda zone: not zone.startswith("Europe/")), "zones")
    raise ScenarioError(f"{flag}: {quoted(name)} is not a zone such as America/New_York; {advice}")


@dataclass(frozen=True)
class Zones:
    """The clocks that the user has named."""

    of_file: tzinfo | None = None
    local: tzinfo | None = None

    @property
    def bare(self) -> tzinfo | None:
        """The zone of a time that gives none of its own."""
        return self.of_file or self.local

    @property
    def shown(self) -> tzinfo | None:
        return self.local or self.of_file

    def is_local(self, name: str) -> bool:
        """Whether this is a short name of the local zone, in winter or in summer."""
        names = {datetime(2025, month, 1, tzinfo=self.local).tzname() for month in (1, 7)}
        return name in names - {"UTC", "GMT"}

    def seconds_ahead(self, name: str) -> float:
        """Of UTC, for the name of a zone that follows a time. NaN leaves the time bare."""
        for zone in filter(None, (self.of_file, self.local)):
            for month in (1, 7):
                moment = datetime(2025, month, 1, tzinfo=zone)
                if moment.tzname() == name:
                    return (moment.utcoffset() or timedelta()).total_seconds()
        is_clear = (
            name not in _SHARED_NAMES or not self.shown or (name != "IST" and str(self.bare).startswith(_AMERICAS))
        )
        if name in _SHORT_NAMES and is_clear:
            return _SHORT_NAMES[name] * 3600
        if self.local and not self.of_file and name != str(self.local):
            raise ValueError(
                f"its times are in the zone {quoted(name)}, which is not clear; name it with --file-timezone"
            )
        return np.nan


def _index(times: Array) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(np.clip(np.nan_to_num(times), -2e15, 7e15).astype(np.int64).view("datetime64[us]"))


def _microseconds(index: pd.DatetimeIndex) -> Array:
    return np.asarray(index.as_unit("us").asi8, dtype=float)


def universal(clock: Array, offset: Array, zone: tzinfo | None, *, later: bool = False) -> Array:
    """Times in UTC. Without an offset or a zone, the clock is taken as it stands.

    In the hour that a clock repeats, the first pass is taken, or with `later` the second. A time in the hour that it
    skips is taken by a clock that was not put forward.
    """
    bare = np.isnan(offset)
    times = clock.copy() if bare.all() else clock - np.nan_to_num(offset)
    if zone and (bare := bare & (abs(times) < 7e15)).any():
        summer = np.full(bare.sum(), not later)
        local = _index(times[bare]).tz_localize(zone, ambiguous=summer, nonexistent=timedelta(hours=1))
        times[bare] = _microseconds(local)
    return np.asarray(times)


def on_the_wall(times: Array, zone: tzinfo) -> Array:
    """What the clocks of a zone show at these times in UTC."""
    return _microseconds(_index(times).tz_localize("UTC").tz_convert(zone).tz_localize(None))
