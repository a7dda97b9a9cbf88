"""A measurement as a scenario to run."""

import json
import textwrap

import numpy as np

from throwdown.simulator.basics import limits
from throwdown.simulator.basics.errors import ScenarioError
from throwdown.simulator.basics.text import printable

from ..planning.measuring.measurement import Measurement


def _listed(values: list[float]) -> str:
    lines = textwrap.wrap(", ".join(f"{float(f'{value:.4g}'):g}" for value in values) + ",", 100)
    return "[\n" + "".join(f"    {line}\n" for line in lines) + "]"


def _traffic_key(label: str, count: int) -> str:
    """A value of the --by column as a TOML key. One that had to be changed is numbered, so that it stays distinct."""
    name = printable(label or "blank")[: limits.NAME_LENGTH - 9]
    if not label or len(label) > 150 or not label.isprintable():
        name += f" ({count})"
    return json.dumps(name.strip(), ensure_ascii=False)


def _traffic_table(key: str, found: Measurement) -> list[str]:
    half_hours = found.profile.load.to_numpy().reshape(-1, 2).mean(axis=1)
    factors = np.round(half_hours / found.busy_hour_load, 4).tolist()
    return [
        f"[traffic.{key}]",
        f"load = {found.busy_hour_load:.4g}   # erlangs in the busy hour, from {found.busy_hour_start}",
        *([f"peakedness = {min(found.peakedness, limits.PEAKEDNESS):.3g}"] if found.traffic == "peaked" else []),
        'route = ["lines"]',
        "# Without the profile, the busy hour alone is studied.",
        f'profile = {{ start = "00:00", step = "30 min", factors = {_listed(factors)} }}',
        f'holding = {{ distribution = "empirical", values = {_listed(np.round(found.holding_times, 6).tolist())} }}',
    ]


def scenario_text(found: Measurement) -> str:
    """A scenario of random calls with the measured load, day and holding times, and nothing else of the records."""
    loaded = {label: own for label, own in (found.by or {"calls": found}).items() if own.busy_hour_load}
    if not loaded:
        raise ScenarioError("--write: every call lasts 0 s, so there is no load to write; check --duration")
    lines = [
        f"# Measured from {found.calls:,} calls on {found.days} days. Records show only the calls that were carried,",
        "# so raise the load if the trunks were ever all busy.",
        'title = "Measured traffic"',
    ]
    if found.variation > 0.005:
        lines.append(f"variation = {min(found.variation, limits.VARIATION):.2f}   # from day to day")
    ways = ("erlang-b", "equivalent-random", "replay") if found.long_call else ("erlang-b", "equivalent-random")
    trunks = max(found.trunks[way] or 0 for way in ways)
    lines += ["", "[groups]", f"lines = {{ trunks = {trunks} }}   # for a loss of {found.loss:g} in the mean busy hour"]
    for count, (label, own) in enumerate(loaded.items(), 1):
        lines += ["", *_traffic_table(_traffic_key(label, count) if found.by else label, own)]
    return "\n".join(lines) + "\n"
