"""From the clock on the wall to time that never jumps."""

from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from ..basics.errors import ScenarioError, quoted, suggest
from ..compiled.arrays import Array
from .times import Moments


def zone_named(name: str | None) -> ZoneInfo | None:
    if name is None:
        return None
    known = {zone.casefold(): zone for zone in available_timezones()}
    if name.casefold() not in known:
        advice = suggest(name, sorted(known.values(), key=lambda zone: not zone.startswith("Europe/")), "zones")
        raise ScenarioError(f"--timezone: {quoted(name)} is not a zone such as America/New_York; {advice}")
    return ZoneInfo(known[name.casefold()])


def _index(times: Array) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(np.clip(np.nan_to_num(times), -2e15, 7e15).astype(np.int64).view("datetime64[us]"))


def _microseconds(index: pd.DatetimeIndex) -> Array:
    return np.asarray(index.as_unit("us").asi8, dtype=float)


def universal(moments: Moments, zone: ZoneInfo | None, *, later: bool = False) -> Array:
    """Times in UTC. Without an offset or a zone, the clock is taken as it stands.

    In the hour that a clock repeats, the first pass is taken, or with `later` the second.
    """
    times = moments.clock - np.nan_to_num(moments.offset)
    if zone and (bare := np.isnan(moments.offset) & ~np.isnan(times)).any():
        summer = np.full(bare.sum(), not later)
        local = _index(times[bare]).tz_localize(zone, ambiguous=summer, nonexistent="shift_forward")
        times[bare] = _microseconds(local)
    return np.asarray(times)


def on_the_wall(moments: Moments, times: Array, zone: ZoneInfo | None) -> Array:
    if not zone:
        return moments.clock
    return _microseconds(_index(times).tz_localize("UTC").tz_convert(zone).tz_localize(None))
