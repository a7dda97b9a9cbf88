"""A measurement as sheets to read, as a report, and as a scenario to run."""

import json
import textwrap
from functools import partial

import numpy as np

from throwdown.simulator.basics import limits
from throwdown.simulator.basics.errors import ScenarioError
from throwdown.simulator.basics.text import printable

from ..planning.measuring.measurement import Measurement
from .pages import Picture, Section
from .plots import records
from .sheets import Sheet, figure, number

_WAYS = {
    "erlang-b": "Erlang B, at the busy hour's load",
    "equivalent-random": "equivalent random, with its peakedness",
    "replay-busy-hour": "replay, counting calls in the busy hour",
    "replay": "replay, counting all calls",
}


def finding(found: Measurement) -> str:
    return (
        f"The busy hour carries {found.busy_hour_load:.3g} erlangs. For a loss of {found.loss * 100:g} % in it, "
        f"Erlang B asks for "
        f"{found.trunks['erlang-b']} trunk{'s' * (found.trunks['erlang-b'] != 1)}, and a replay of these calls needs "
        f"{found.trunks['replay-busy-hour']}."
    )


def sheets(found: Measurement) -> list[Sheet]:
    facts = [
        [
            "calls",
            f"{found.calls:,}",
            f"on {found.days} day{'s' * (found.days > 1)}, {found.first_call:%Y-%m-%d} to {found.last_call:%Y-%m-%d}",
        ],
        ["mean holding time", f"{found.mean_holding:.2f} s", f"with a cv of {number(found.holding_cv, 3)}"],
        ["most calls at once", f"{found.peak_calls:,}", f"first at {found.peak_time:%Y-%m-%d %H:%M:%S}"],
        [
            "busy hour, erlangs",
            number(found.busy_hour_load, 3),
            f"from {found.busy_hour_start}, as a mean over the days",
        ],
        ["peak hour, erlangs", number(found.peak_hour_load, 3), f"from {found.peak_hour_start:%Y-%m-%d %H:%M}"],
        ["peakedness", number(found.peakedness, 3), "1 for random calls"],
        ["day-to-day variation", number(found.variation, 2), "the cv of the busy hour's load"],
        ["dispersion of arrivals", number(found.dispersion, 3), found.arrivals],
    ]
    hourly = found.profile.load.to_numpy().reshape(24, 4).mean(axis=1)
    day = [
        [f"{half * 12:02}:00", *(f"{load:.{2 if hourly.max() < 10 else 0}f}" for load in hourly[half * 12 :][:12])]
        for half in (0, 1)
    ]
    ways = {
        key: "Hayward, as the calls are smooth" if key == "equivalent-random" and found.peakedness < 1 else way
        for key, way in _WAYS.items()
    }
    parts = [
        [
            label or "(blank)",
            f"{p.calls:,}",
            f"{p.mean_holding:.1f} s",
            str(p.peak_calls),
            p.busy_hour_start,
            number(p.busy_hour_load, 3),
            str(p.trunks["erlang-b"]),
            str(p.trunks["replay-busy-hour"]),
        ]
        for label, p in found.by.items()
    ]
    return [
        Sheet("", ["figure", "value", ""], facts),
        Sheet("Erlangs in each hour of the mean day", ["from", *(f"+{hour}" for hour in range(12))], day),
        Sheet(
            f"Trunks for a loss of {figure(found.loss, 'loss')}",
            ["by", "trunks"],
            [[way, str(found.trunks[key])] for key, way in ways.items()],
        ),
        Sheet(
            "Each part alone",
            ["part", "calls", "holding", "at once", "busy hour", "erlangs", "Erlang B", "replay"],
            parts,
        ),
    ]


def section(found: Measurement) -> Section:
    pictures = [
        Picture("The load through the day.", partial(records.load_by_time, found)),
        Picture("The loss on each number of trunks.", partial(records.loss_by_trunks, found)),
        Picture("How long calls last.", partial(records.holding_times, found)),
    ]
    return Section("", [*found.notes, *(f"Warning: {line}" for line in found.warnings)], pictures, sheets(found))


def _listed(values: list[float]) -> str:
    lines = textwrap.wrap(", ".join(f"{float(f'{value:.4g}'):g}" for value in values) + ",", 100)
    return "[\n" + "".join(f"    {line}\n" for line in lines) + "]"


def scenario_text(found: Measurement) -> str:
    """A scenario of random calls with the measured load, day and holding times.

    It holds nothing else of the records.
    """
    parts = {label: part for label, part in (found.by or {"calls": found}).items() if part.busy_hour_load}
    if not parts:
        raise ScenarioError("--write: every call lasts 0 s, so there is no load to write; check --duration")
    lines = [
        f"# Measured from {found.calls:,} calls on {found.days} days. Records show only the calls that were carried,",
        "# so raise the load if the trunks were ever all busy.",
        'title = "Measured traffic"',
    ]
    trunks = max(found.trunks["erlang-b"], found.trunks["equivalent-random"])
    if found.variation > 0.005:
        lines.append(f"variation = {min(found.variation, limits.VARIATION):.2f}   # from day to day")
    lines += ["", "[groups]", f"lines = {{ trunks = {trunks} }}   # for a loss of {found.loss:g} in the mean busy hour"]
    for count, (label, part) in enumerate(parts.items(), 1):
        name = printable(label or "blank")[: limits.NAME_LENGTH - 9] + f" ({count})" * (
            not label or len(label) > 150 or not label.isprintable()
        )
        factors = part.profile.load.to_numpy().reshape(-1, 2).mean(axis=1) / part.busy_hour_load
        lines += [
            *("", f"[traffic.{json.dumps(name.strip(), ensure_ascii=False) if found.by else name}]"),
            f"load = {part.busy_hour_load:.4g}   # erlangs in the busy hour, from {part.busy_hour_start}",
            'route = ["lines"]',
            "# From midnight. Without the profile, the busy hour alone is studied.",
            f'profile = {{ step = "30 min", factors = {_listed(np.round(factors, 4).tolist())} }}',
            f'holding = {{ distribution = "empirical", values = {_listed(np.round(part.holding_times, 6).tolist())} }}',
        ]
    return "\n".join(lines) + "\n"
