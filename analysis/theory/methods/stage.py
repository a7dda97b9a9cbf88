"""One stage of a flow: what it is offered, and what it passes on.

The calls of an overflow come in bursts, as its rate swings up and down. Its variance is its mean, as for random calls,
plus the square of that swing. A share p of an overflow (M, V) has p times the swing, and so a variance of
pM + p²(V − M). Shares that meet again still swing together, so their swings are added before they are squared.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from throwdown.simulator.model.traffic import Traffic

from ...formulas import equivalent
from ...formulas.overflow import moments
from ..system import System

AS_PUBLISHED = "as published"  # the equivalent random method, with Wilkinson's rule that shares keep their peakedness
Swings = dict[object, float]  # in erlangs, by their independent causes


class Load(NamedTuple):
    mean: float
    variance: float


Known = dict[tuple[float, float], Load]  # the overflow of some random loads from some trunks


def total(loads: list[Load]) -> Load:
    return Load(math.fsum(load.mean for load in loads), math.fsum(load.variance for load in loads))


@dataclass(eq=False)
class Solved:
    """One stage, and the equivalent random `load` and `before` trunks whose overflow stands for what it is offered."""

    group: str
    size: int
    offers: dict[str, Load]
    feeders: dict[str, "Solved | None"]  # None for calls that arrive at random
    is_last: bool  # for all its traffic
    load: float = 0
    before: float = 0
    is_random: bool = False  # offered nothing but random calls, which no retry disturbs
    is_chain: bool = False  # random, or offered just the whole overflow of one such; then `load` and `before` are real
    overflows: dict[str, Load] = field(default_factory=dict)
    swings: Swings = field(default_factory=dict)  # of the whole overflow

    @property
    def offered(self) -> Load:
        return total(list(self.offers.values()))

    @property
    def overflow(self) -> Load:
        return total(list(self.overflows.values()))

    @property
    def is_peaked(self) -> bool:
        return any(self.feeders.values())

    @property
    def equivalent(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return np.array(self.load), np.array(self.before), np.array(float(self.size))

    @property
    def all_busy(self) -> float:
        return float(equivalent.all_busy_beyond(*self.equivalent))

    def passes_on(self, name: str) -> "tuple[Solved | None, float]":
        """The stage whose bursts a traffic's overflow has, and its erlangs. A stage of 0 trunks changes nothing."""
        return self if self.size else self.feeders[name], self.overflows[name].mean

    def pass_on(self, blocking: dict[str, float], peakedness: float) -> None:
        """Let this share of each traffic overflow."""
        for name, share in blocking.items():
            part = self.offers[name].mean * share
            self.overflows[name] = Load(part, part * peakedness) if self.size else self.offers[name]

    def whole_feeders(self) -> "list[Solved] | None":
        """The stages that feed this one, if each is a chain and sends all its overflow here."""
        feeders = list(dict.fromkeys(stage for stage in self.feeders.values() if stage))
        whole = all(s.is_chain and all(self.feeders.get(name) is s for name in s.offers) for s in feeders)
        return feeders if whole else None


def source_of(name: str, traffic: Traffic) -> Solved | None:
    """An imaginary stage whose overflow is a peaked traffic. Random calls have none."""
    if not traffic.is_peaked:
        return None
    load = Load(traffic.erlangs, traffic.erlangs * traffic.peakedness)
    source = Solved("", 1, {name: load}, {name: None}, is_last=False, overflows={name: load})
    source.swings = {source: math.sqrt(load.variance - load.mean)}
    return source


def joined(streams: Iterable[tuple[Solved | None, float]], rule: str) -> tuple[list[Load], Swings]:
    """Some erlangs from the overflow of each of these stages, or else random ones, taken together.

    Returns each stream with its part in the variance of the whole, and the swings of the whole.
    """
    streams = list(streams)
    taken: dict[Solved, float] = defaultdict(float)
    for feeder, mean in streams:
        if feeder and mean:
            taken[feeder] += mean
    passed_on = {feeder: feeder.overflow for feeder in taken}
    swings: Swings = defaultdict(float)
    for feeder, mean in taken.items():
        for cause, swing in feeder.swings.items():
            swings[cause] += swing * mean / passed_on[feeder].mean
    excess = {}  # of each feeder's calls: variance beyond their mean, for each erlang
    for feeder, whole in passed_on.items():
        if rule == AS_PUBLISHED:
            excess[feeder] = whole.variance / whole.mean - 1
        else:
            excess[feeder] = math.fsum(swing * swings[cause] for cause, swing in feeder.swings.items()) / whole.mean
    return [Load(mean, mean * (1 + excess[feeder]) if feeder and mean else mean) for feeder, mean in streams], swings


def _swings_passed_on(stage: Solved, offered: Swings) -> Swings:
    """A stage passes on the swings of its offer as its overflow follows a change of load, and adds one of its own."""
    mean, variance = stage.overflow
    excess = max(variance - mean, 0)
    inherited = math.fsum(swing**2 for swing in offered.values())
    if not inherited or not excess:
        return {stage: math.sqrt(excess)}
    loads = stage.load * np.array([1, 1 + 1e-4])
    rise_of_offer, rise_of_overflow = (
        float(np.diff(moments(loads, np.array(stage.before + size))[0])[0]) for size in (0, stage.size)
    )
    gain = min(rise_of_overflow / rise_of_offer if rise_of_offer else 0, math.sqrt(excess / inherited))
    own = math.sqrt(max(excess - gain**2 * inherited, 0))
    return {cause: gain * swing for cause, swing in offered.items()} | {stage: own}


def _shares(stage: Solved, blocking: float, rule: str) -> dict[str, float]:
    """The blocking of each parcel. Wilkinson takes them as equal, but for first-routed calls on a final route."""
    offers = stage.offers
    mean, variance = stage.offered
    if (
        not stage.is_peaked
        or variance <= mean * (1 + 1e-9)
        or rule not in ("equivalent-random", "parcel-rule", AS_PUBLISHED)
    ):
        return dict.fromkeys(offers, blocking)
    if rule == "parcel-rule":
        excess = {
            name: (own.variance / own.mean - 1 if own.mean else 0) / (variance / mean - 1)
            for name, own in offers.items()
        }
    elif stage.is_last and not all(stage.feeders.values()):
        peaked = math.fsum(offers[name].mean for name in offers if stage.feeders[name])
        excess = {name: mean / peaked if stage.feeders[name] else 0 for name in offers}
    else:
        return dict.fromkeys(offers, blocking)
    first = stage.all_busy
    return {name: min(max(first + (blocking - first) * excess[name], 0), 1) for name in offers}


def solve(stage: Solved, swings: Swings, system: System, rule: str, known: Known) -> None:
    """Fill in what a stage passes on. `swings` are those of its offer."""
    mean, variance = stage.offered
    feeders = stage.whole_feeders()
    is_calm = not any(system.traffic[name].retry for name in stage.offers)
    stage.is_random = is_calm and not stage.is_peaked
    stage.is_chain = stage.is_random
    stage.load = mean
    if rule != "erlang-b" and stage.is_peaked and mean > 1e-200:
        if feeders and len(feeders) == 1 and all(stage.feeders.values()) and rule != "rapp":
            stage.load = feeders[0].load
            stage.before = feeders[0].before + feeders[0].size
            stage.is_chain = is_calm and rule != "hayward"
        else:
            fit = equivalent.rapp if rule == "rapp" else equivalent.equivalent_random
            stage.load, stage.before = fit(mean, max(variance, mean))
    group = float(stage.load), float(stage.before + stage.size)
    over, spread = known.get(group) or map(float, moments(*map(np.array, group)))
    blocking = min(over / mean, 1) if stage.size and mean else float(not stage.size)
    if rule == "hayward" and mean:
        blocking = equivalent.hayward(mean, variance, stage.size)
    peakedness = spread / over if over and rule != "erlang-b" else 1.0
    stage.pass_on(_shares(stage, blocking, rule), peakedness)
    stage.swings = _swings_passed_on(stage, swings)
