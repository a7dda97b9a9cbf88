"""A quick and rough solution of any loss network, for a search that must try many thousands of sizes.

Each group is solved by the equivalent random method, with Rapp's values, and links in tandem thin one another's loads.
The two are repeated until they agree. A group's overflow swings by `swing` erlangs for each erlang of its mean, and the
shares of it that meet again at a later group swing together.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from throwdown.simulator.compiled.arrays import indices
from throwdown.simulator.compiled.jit import allocating, inlined

from .arrays import Array

CHOICE = np.dtype(indices("traffic first end before"))  # its links, and the first link of the choice before it
LINK = np.dtype([*indices("group reserve first_pair"), ("width", "f8"), ("excess", "f8")])  # peakedness less 1
GROUP = np.dtype([(name, "f8") for name in ("trunks", "mean", "excess", "blocking", "all_busy", "swing", "steepness")])
_MOST_SWEEPS, _UNDAMPED = 60, 8
_TOLERANCE = 2e-4
_LEAST = 1e-12


class Routes(NamedTuple):
    choices: Array  # each traffic's, in hunting order
    links: Array
    pairs: Array  # for each link, and each link of the choice before it: the number of that pair of groups
    targets: Array  # [pair]: the later group


@inlined
def _solve_group(group: Any, trunks: int, mean: float, excess: float) -> None:
    group.trunks, group.mean, group.excess = trunks, mean, excess
    z = 1 + excess
    load = mean * z + 3 * z * excess
    before = load * (mean + z) / (mean + excess) - mean - 1
    lost = last = mean / load
    for trunk in range(1, trunks + 1):
        last = lost
        lost = max(load * lost / (before + trunk + load * lost), 1e-200)
    overflow = load * lost
    group.blocking = min(overflow / mean, 1.0)
    group.all_busy = group.blocking / (1 + excess * (1 - group.blocking) / 2)
    group.steepness = last / lost
    peakedness = 1 - overflow + load / max(before + trunks + 1 + overflow - load, _LEAST)
    group.swing = math.sqrt(min(max(peakedness - 1, 0.0), 1e4) / overflow)


@inlined
def _offer(
    routes: Routes, loads: Array, groups: Array, refusals: Array, sums: Array, swings: Array, lost: Array
) -> None:
    """Pass each load down its route. `sums` gets each group's mean, its variance beyond that, and what it carries."""
    sums[:] = 0
    swings[:] = 0
    lost[:] = 1
    for choice in routes.choices:
        reaching = loads[choice.traffic] * lost[choice.traffic]
        refused_before = refusals[choice.before : choice.first].sum() + 1e-300
        passes = 1.0
        for at in range(choice.first, choice.end):
            passes *= 1 - refusals[at]
        for at in range(choice.first, choice.end):
            link = routes.links[at]
            offered = link.width * reaching * passes / (1 - refusals[at])
            sums[0, link.group] += offered
            sums[1, link.group] += offered * link.excess
            sums[2, link.group] += link.width * reaching * passes
            for source in range(choice.before, choice.first):
                swing = groups[routes.links[source].group].swing * refusals[source] / refused_before
                swings[routes.pairs[link.first_pair + source - choice.before]] += offered * swing
        lost[choice.traffic] *= max(1 - passes, refusals[choice.first])
    for pair in range(len(swings)):
        sums[1, routes.targets[pair]] += swings[pair] ** 2


@inlined
def _refuse(routes: Routes, groups: Array, refusals: Array, swings: Array, damping: float) -> bool:
    """Each link refuses calls according to how peaked they are. Returns whether that has settled."""
    has_settled = True
    for choice in routes.choices:
        refused_before = refusals[choice.before : choice.first].sum() + 1e-300
        for at in range(choice.first, choice.end):
            link = routes.links[at]
            group = groups[link.group]
            excess = link.excess
            for source in range(choice.before, choice.first):
                swing = groups[routes.links[source].group].swing * refusals[source] / refused_before
                excess += swing * swings[routes.pairs[link.first_pair + source - choice.before]]
            share = group.all_busy + (group.blocking - group.all_busy) * min(excess / (group.excess + _LEAST), 20.0)
            if link.reserve:
                share *= group.steepness**link.reserve
            share = min(share if group.trunks >= link.width + link.reserve else 1.0, 1 - _LEAST)
            has_settled &= abs(share - refusals[at]) <= 2 * _TOLERANCE * share + _LEAST
            refusals[at] = share + damping * (refusals[at] - share)
    return has_settled


@allocating
def solve_sizes(routes: Routes, loads: Array, sizes: Array, groups: Array, refusals: Array) -> tuple[Array, Array]:
    """[size, step, traffic]: the share that is lost; and [size, step, (mean, excess, carried), group].

    `loads` are [step, traffic]. `groups` and `refusals` are [step, ...]. Each size starts from the solution that they
    hold, and they are left with that of the first.
    """
    lost = np.empty((len(sizes), *loads.shape))
    sums = np.empty((len(sizes), len(loads), 3, sizes.shape[1]))
    swings = np.empty(len(routes.targets))
    for size in range(len(sizes)):
        for step in range(len(loads)):
            own = groups[step].copy() if size else groups[step]
            refused = refusals[step].copy() if size else refusals[step]
            totals = sums[size, step]
            for sweep in range(_MOST_SWEEPS):
                _offer(routes, loads[step], own, refused, totals, swings, lost[size, step])
                for number in range(len(own)):
                    group, mean = own[number], max(totals[0, number], _LEAST)
                    excess = min(totals[1, number] / mean, 1e3)
                    has_moved = (
                        abs(mean - group.mean) > _TOLERANCE / 10 * mean or abs(excess - group.excess) > _TOLERANCE
                    )
                    if has_moved or group.trunks != sizes[size, number]:
                        _solve_group(group, sizes[size, number], mean, excess)
                if _refuse(routes, own, refused, swings, 0.0 if sweep < _UNDAMPED else 0.5) and sweep:
                    break
    return lost, sums
