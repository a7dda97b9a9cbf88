"""Methods for loss groups and their overflow, from Erlang B to the equivalent random method and its rivals."""

import math
from collections.abc import Iterator
from functools import reduce

import numpy as np

from ...formulas import equivalent, erlang, gradings, queues
from ...formulas import overflow as overflows
from ...formulas.arrays import Array
from ..system import APPROXIMATION, EXACT, LOWER, UPPER, Row, System, at_group, distribution, kind_of
from .flow import Flow, flow
from .stage import Solved

_MEANS = ("carried", "overflow", "blocking")
_HEAVIEST_EXACT_LAW = 3000  # erlangs; Kosten's distribution of more takes seconds


def _trunk_rows(solved: Flow, group: str) -> Iterator[Row]:
    """Eq. 33 along each stage. A random hunt loads the trunks of a stage alike."""
    if solved.system.table != "trunks":
        return
    for index in solved.by_group[group]:
        stage, trunks = solved.solved[index], solved.stages[index].trunks
        loads = erlang.trunk_load(stage.load, stage.before + np.arange(1, stage.size + 1))
        if stage.size and solved.system.groups[group].hunt == "random":
            loads = np.full(stage.size, loads.mean())
        yield Row("trunk", group, "carried", loads, kind_of(stage.is_chain), at=trunks)


def _is_real(system: System, stage: Solved) -> bool:
    """Whether a stage's variances are exact, as well as its means."""
    return stage.is_chain and system.is_exponential(stage.offers)


def erlang_b(system: System) -> Iterator[Row]:
    """Exact for random traffic of any holding law. Overflow is taken as if it were random, and retries are ignored."""
    solved = flow(system, "erlang-b")
    for group in solved.by_group:
        yield from solved.group_rows(group, _MEANS)
        yield from _trunk_rows(solved, group)
    whole = dict(solved.whole_groups())
    pairs = np.array([(stage.load, stage.size) for stage in whole.values()]).reshape(-1, 2).T
    figures = zip(whole.items(), erlang.erlang_b(*pairs), erlang.carried_variance(*pairs), strict=True) if whole else ()
    for (group, stage), all_busy, variance in figures:
        kind = kind_of(stage.is_random)
        yield from at_group(group, kind, 0, all_busy=all_busy, carried_variance=variance)
        if system.table == "distributions":
            yield distribution(group, "carried", queues.state_probabilities(stage.load, stage.size), kind)
    yield from solved.traffic_rows(peaked_only=False)


def _kosten_law(stage: Solved) -> Array:
    return overflows.overflow_distribution(stage.load, int(stage.before) + stage.size)


def kosten(system: System) -> Iterator[Row]:
    """The overflow of random traffic, and sums of such overflows. Beyond the mean it needs exponential holding."""
    wants_laws = system.table == "distributions"
    for group, stage in flow(system, "equivalent-random").whole_groups():
        if stage.is_chain:
            kind = kind_of(_is_real(system, stage))
            yield from at_group(group, EXACT, 0, overflow=stage.overflow.mean)
            yield from at_group(group, kind, 0, overflow_variance=stage.overflow.variance)
            is_in_reach = stage.load <= _HEAVIEST_EXACT_LAW and stage.before + stage.size <= 2 * _HEAVIEST_EXACT_LAW
            if wants_laws and is_in_reach:
                yield distribution(group, "overflow", _kosten_law(stage), kind)
        if (feeders := stage.whole_feeders()) and not any(system.traffic[name].retry for name in stage.offers):
            kind = kind_of(all(_is_real(system, feeder) for feeder in feeders))
            yield from at_group(group, EXACT, 0, offered=stage.offered.mean)
            yield from at_group(group, kind, 0, offered_variance=stage.offered.variance)
            size = sum(feeder.load + feeder.size for feeder in feeders) + stage.offered.mean
            if wants_laws and size <= 2 * _HEAVIEST_EXACT_LAW:
                random = math.fsum(load.mean for name, load in stage.offers.items() if not stage.feeders[name])
                laws = [overflows.overflow_distribution(random, 0), *map(_kosten_law, feeders)]
                yield distribution(group, "offered", reduce(np.convolve, laws), kind)


def equivalent_random(system: System, rule: str = "equivalent-random") -> Iterator[Row]:
    """Wilkinson's method, through any number of stages and through straight gradings."""
    solved = flow(system, rule)
    whole = dict(solved.whole_groups())
    for group in solved.peaked_groups():
        yield from solved.group_rows(group, ("offered", *_MEANS))
        yield from _trunk_rows(solved, group)
        variances = {f"{measure}_variance": load.variance for measure, load in solved.moments_at(group).items()}
        if stage := whole.get(group):
            variances["carried_variance"] = float(equivalent.carried_beyond(*stage.equivalent)[1])
        yield from at_group(group, kind_of(stage and _is_real(system, stage)), 0, **variances)
    yield from solved.traffic_rows(peaked_only=True)


def brockmeyer(system: System) -> Iterator[Row]:
    """R1: the time that a group offered overflow is full, which is what its first-routed calls meet."""
    solved = flow(system, "equivalent-random")
    for group, stage in solved.whole_groups():
        if stage.is_peaked:
            full = stage.all_busy
            yield from at_group(group, kind_of(_is_real(system, stage)), 0, all_busy=full)
            for name in stage.offers:
                traffic = system.traffic[name]
                if not stage.feeders[name] and not traffic.retry:
                    yield from at_group((name, group), APPROXIMATION, traffic.rate, blocking=full)
                    if traffic.groups == (group,):
                        yield from system.service(name, APPROXIMATION, loss=full)


def _approximate(rows: Iterator[Row]) -> Iterator[Row]:
    return (row._replace(kind=APPROXIMATION) for row in rows)


def _rival(system: System, rule: str, scope: str) -> Iterator[Row]:
    if flow(system, "equivalent-random").peaked_groups():
        solved = flow(system, rule)
        for group in solved.peaked_groups():
            yield from _approximate(
                row for row in solved.group_rows(group, ("overflow", "blocking")) if row.scope == scope
            )
        yield from _approximate(solved.traffic_rows(peaked_only=True))


def parcel_rule(system: System) -> Iterator[Row]:
    """The equivalent random method, with each parcel blocked according to its own peakedness."""
    return _rival(system, "parcel-rule", "parcel")


def hayward(system: System) -> Iterator[Row]:
    """Hayward's blocking at each stage. The peakedness of what overflows is still Wilkinson's."""
    return _rival(system, "hayward", "group")


def rapp(system: System) -> Iterator[Row]:
    """The equivalent random method with Rapp's start values, not refined."""
    return _rival(system, "rapp", "group")


def negative_binomial(system: System) -> Iterator[Row]:
    """The distributions of peaked traffic, fitted to the equivalent random method's mean and variance."""
    if system.table != "distributions":
        return
    solved = flow(system, "equivalent-random")
    for group in solved.by_group:
        for measure, (mean, variance) in solved.moments_at(group).items():
            if variance > mean * (1 + 1e-9) and mean > 1e-100:
                counts = np.arange(int(mean + 10 * math.sqrt(variance) + 30 * variance / mean))
                yield distribution(group, measure, overflows.negative_binomial(mean, variance, counts), APPROXIMATION)


def variance_difference(system: System) -> Iterator[Row]:
    """Eq. 41: the variance carried is at most that offered less that which overflows."""
    for group, stage in flow(system, "equivalent-random").whole_groups():
        if stage.is_peaked:
            limit = max(stage.offered.variance - stage.overflow.variance, 0)
            yield from at_group(group, UPPER if _is_real(system, stage) else APPROXIMATION, 0, carried_variance=limit)


def kosten_limits(system: System) -> Iterator[Row]:
    """Eq. 9, where independent overflows of random traffic end on common trunks. Holding must be exponential."""
    for stage in flow(system, "equivalent-random").solved.values():
        feeders = stage.whole_feeders()
        if not (feeders and stage.is_last and system.is_exponential(stage.offers)) or stage.is_chain:
            continue
        legs = [(list(feeder.offers), feeder.load, feeder.before + feeder.size) for feeder in feeders]
        if first := [name for name in stage.offers if not stage.feeders[name]]:
            legs.append((first, math.fsum(stage.offers[name].mean for name in first), 0))
        names, loads, trunks = zip(*legs, strict=True)
        if len(legs) <= 30 and sum(loads) + sum(trunks) <= _HEAVIEST_EXACT_LAW and not system.has("retry"):
            for kind, limits in zip((LOWER, UPPER), gradings.grading_bounds(loads, trunks, stage.size), strict=True):
                for leg, limit in zip(names, limits, strict=True):
                    yield from (Row("traffic", name, "loss", limit, kind, system.traffic[name].rate) for name in leg)
