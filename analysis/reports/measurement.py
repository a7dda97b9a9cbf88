"""What `measure` shows."""

from functools import partial

from throwdown.simulator.basics.text import counted
from throwdown.simulator.results.figures import figure, number

from ..planning.measuring.measurement import Measurement
from .pages import Picture, Section
from .plots import records
from .sheets import Sheet

_WAYS = {
    "erlang-b": "Erlang B, at the busy hour's load",
    "equivalent-random": "equivalent random, with its peakedness",
    "replay-busy-hour": "replay, counting calls in the busy hour",
    "replay": "replay, counting all calls",
}


def finding(found: Measurement) -> str:
    return (
        f"The busy hour carries {found.busy_hour_load:.3g} erlangs. "
        f"For a loss of {found.loss * 100:g} % in it, Erlang B asks for {counted(found.trunks['erlang-b'], 'trunk')}, "
        f"and a replay of these calls needs {found.trunks['replay-busy-hour']}."
    )


def _facts(found: Measurement) -> Sheet:
    span = f"on {counted(found.days, 'day')}, {found.first_call:%Y-%m-%d} to {found.last_call:%Y-%m-%d}"
    busy_hour = f"from {found.busy_hour_start}, as a mean over the days"
    rows = [
        ["calls", f"{found.calls:,}", span],
        ["mean holding time", f"{found.mean_holding:.2f} s", f"with a cv of {number(found.holding_cv, 3)}"],
        ["most calls at once", f"{found.peak_calls:,}", f"first at {found.peak_time:%Y-%m-%d %H:%M:%S}"],
        ["busy hour, erlangs", number(found.busy_hour_load, 3), busy_hour],
        ["peak hour, erlangs", number(found.peak_hour_load, 3), f"from {found.peak_hour_start:%Y-%m-%d %H:%M}"],
        ["peakedness", number(found.peakedness, 3), "1 for random calls"],
        ["day-to-day variation", number(found.variation, 2), "the cv of the busy hour's load"],
        ["dispersion of arrivals", number(found.dispersion, 3), found.arrivals],
    ]
    return Sheet("", ["figure", "value", ""], rows)


def _mean_day(found: Measurement) -> Sheet:
    hourly = found.profile.load.to_numpy().reshape(24, 4).mean(axis=1)
    places = 2 if hourly.max() < 10 else 0
    rows = [[f"{hour:02}:00", *(f"{load:.{places}f}" for load in hourly[hour : hour + 12])] for hour in (0, 12)]
    return Sheet("Erlangs in each hour of the mean day", ["from", *(f"+{hour}" for hour in range(12))], rows)


def _trunks(found: Measurement) -> Sheet:
    ways = dict(_WAYS)
    if found.peakedness < 1:
        ways["equivalent-random"] = "Hayward, as the calls are smooth"
    rows = [[way, str(found.trunks[key])] for key, way in ways.items()]
    return Sheet(f"Trunks for a loss of {figure(found.loss, 'loss')}", ["by", "trunks"], rows)


def _by_label(found: Measurement) -> Sheet:
    rows = [
        [
            label or "(blank)",
            f"{own.calls:,}",
            f"{own.mean_holding:.1f} s",
            str(own.peak_calls),
            own.busy_hour_start,
            number(own.busy_hour_load, 3),
            str(own.trunks["erlang-b"]),
            str(own.trunks["replay-busy-hour"]),
        ]
        for label, own in found.by.items()
    ]
    header = ["part", "calls", "holding", "at once", "busy hour", "erlangs", "Erlang B", "replay"]
    return Sheet("Each part alone", header, rows)


def sheets(found: Measurement) -> list[Sheet]:
    return [_facts(found), _mean_day(found), _trunks(found), _by_label(found)]


def section(found: Measurement) -> Section:
    pictures = [
        Picture("The load through the day.", partial(records.load_by_time, found)),
        Picture("The loss on each number of trunks.", partial(records.loss_by_trunks, found)),
        Picture("How long calls last.", partial(records.holding_times, found)),
    ]
    return Section("", [*found.notes, *(f"Warning: {line}" for line in found.warnings)], pictures, sheets(found))
