"""What `measure` shows."""

import math
from functools import partial

from throwdown.simulator.basics.text import counted
from throwdown.simulator.results.figures import figure, number

from ..planning.measuring.measurement import Measurement
from .pages import Picture, Section, page_of
from .plots import records
from .sheets import Sheet

THE_WEEK = "The load in each hour of the week, as a mean over the days that have calls."
WAYS = {
    "erlang-b": "Erlang B, at the busy hour's load",
    "equivalent-random": "equivalent random, with its peakedness",
    "replay-busy-hour": "replay, counting calls in the busy hour",
    "replay": "replay, counting all calls",
}


def _between(low: float, high: float) -> str:
    return f"{number(low, 3)} to {number(high, 3)}"


def _replays(found: Measurement) -> str:
    in_busy_hour, in_all = found.trunks["replay-busy-hour"], found.trunks["replay"] or 0
    if in_busy_hour is None:
        return f". No call starts in that hour, so go by a replay of all the calls, which needs {in_all}."
    if in_all > in_busy_hour:
        return (
            f", and a replay of these calls needs {in_busy_hour}. Counting the calls of every hour, it needs {in_all}."
        )
    return f", and a replay of these calls needs {in_busy_hour}."


def finding(found: Measurement) -> str:
    interval = _between(found.busy_hour_load_low, found.busy_hour_load_high)
    sentences = [f"The busy hour carries {number(found.busy_hour_load, 3)} erlangs ({interval})."]
    if found.long_call:
        sentences.append(f"One call makes that hour: it starts at {found.long_call:%Y-%m-%d %H:%M}, and is very long.")
    plainly = counted(found.trunks["erlang-b"] or 0, "trunk")
    sentences.append(f"For a loss of {found.loss * 100:g} % in it, Erlang B asks for {plainly}{_replays(found)}")
    if found.traffic == "peaked":
        sentences.append(f"The calls come in bursts, and allowing for that takes {found.trunks['equivalent-random']}.")
    if offered := found.offered:
        refused = figure(offered["blocking"], "blocking", 2)
        sentences.append(
            f"On {counted(int(offered['trunks']), 'trunk')}, that load means that {number(offered['load'], 3)} erlangs "
            f"were offered ({_between(offered['low'], offered['high'])}), and {refused} of calls refused. For the load "
            f"offered, Erlang B asks for {offered['erlang-b']}."
        )
    return " ".join(sentences)


def _or_blank(count: int | None) -> str:
    return "" if count is None else str(count)


def _of_peakedness(found: Measurement) -> str:
    if math.isnan(found.peakedness):
        return "too few calls to tell"
    verdict = (
        "not clearly other than 1, as for random calls" if found.traffic == "random" else f"clearly {found.traffic}"
    )
    return f"{_between(found.peakedness_low, found.peakedness_high)}: {verdict}"


def _facts(found: Measurement) -> Sheet:
    span = f"on {counted(found.days, 'day')}, {found.first_call:%Y-%m-%d} to {found.last_call:%Y-%m-%d}"
    busy_hour = f"from {found.busy_hour_start}, as a mean over the days"
    rows = [
        ["calls", f"{found.calls:,}", span],
        ["mean holding time", f"{found.mean_holding:.2f} s", f"with a cv of {number(found.holding_cv, 3)}"],
        ["most calls at once", f"{found.peak_calls:,}", f"first at {found.peak_time:%Y-%m-%d %H:%M:%S}"],
        ["busy hour, erlangs", number(found.busy_hour_load, 3), busy_hour],
        ["peak hour, erlangs", number(found.peak_hour_load, 3), f"from {found.peak_hour_start:%Y-%m-%d %H:%M}"],
        ["peakedness", number(found.peakedness, 3), _of_peakedness(found)],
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
    ways = dict(WAYS)
    if found.traffic == "smooth":
        ways["equivalent-random"] = "Hayward, for calls as even as these"
    if found.traffic == "random":
        del ways["equivalent-random"]
    rows = [[way, str(found.trunks[key])] for key, way in ways.items() if found.trunks[key] is not None]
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
            _or_blank(own.trunks["replay-busy-hour"]),
        ]
        for label, own in found.by.items()
    ]
    header = ["part", "calls", "holding", "at once", "busy hour", "erlangs", "Erlang B", "replay"]
    return Sheet("Each part alone", header, rows)


def sheets(found: Measurement) -> list[Sheet]:
    return [_facts(found), _mean_day(found), _trunks(found), _by_label(found)]


def report(found: Measurement, command: str) -> str:
    pictures = [
        Picture("The load through the day.", partial(records.load_by_time, found)),
        Picture("The loss on each number of trunks.", partial(records.loss_by_trunks, found)),
        Picture("How long calls last.", partial(records.holding_times, found)),
    ]
    if found.days > 1:
        pictures.insert(1, Picture(THE_WEEK, partial(records.load_by_weekday, found)))
    section = Section("", [*found.notes, *(f"Warning: {line}" for line in found.warnings)], pictures, sheets(found))
    return page_of("Call records", finding(found), [section], command)
