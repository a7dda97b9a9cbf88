"""Methods for traffic that has one group to itself: queues, finite sources and the ideal grading."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from throwdown.simulator.basics.units import wait_marks
from throwdown.simulator.model.group import Group
from throwdown.simulator.model.traffic import Traffic

from ...formulas import constant_holding, finite_sources, gradings, queues
from ...formulas.arrays import Array
from ...formulas.poisson import poisson_counts
from ..counting import EARLY
from ..system import APPROXIMATION, EXACT, Row, System, at_group, distribution, kind_of
from .flow import flow


class Alone(NamedTuple):
    """A system of one group, which every call tries once."""

    name: str
    group: Group
    traffic: Traffic  # any one of them
    load: float
    rate: float

    @property
    def holding(self) -> float:
        return self.load / self.rate


def alone(system: System, *, drawn: bool = False) -> Alone | None:
    """The system as one group, if every route is just that group: named plainly, or else `drawn` from with `any`."""
    traffics = list(system.traffic.values())
    routes = {traffic.route for traffic in traffics}
    choice, *others = traffics[0].route
    if len(routes) > 1 or others or choice.reserve or system.has("is_wide"):
        return None
    if not (choice.any if drawn else choice.is_plain):
        return None
    load = math.fsum(t.erlangs for t in traffics)
    rate = math.fsum(t.rate for t in traffics)
    return Alone(choice.group, system.groups[choice.group], traffics[0], load, rate)


def busy_rows(group: str, trunks: int, busy: Array, kind: str) -> Iterator[Row]:
    """What follows from the chances of 0, 1, 2... busy trunks."""
    counts = np.arange(len(busy))
    carried = float(busy @ counts)
    full = float(busy[-1]) if len(busy) > trunks else 0.0
    spread = float(busy @ (counts - carried) ** 2)
    yield from at_group(group, kind, 0, carried=carried, carried_variance=spread, all_busy=full)
    yield distribution(group, "carried", busy, kind)


def poisson(system: System) -> Iterator[Row]:
    """The calls offered to a group that is the first choice of all its traffic are Poisson, for any holding law."""
    loads = {}
    for group, names in system.users.items():
        traffics = [system.traffic[name] for name in names]
        if all(t.route[0].links == (group,) and not (t.retry or t.sources or t.is_peaked) for t in traffics):
            load, variance = (math.fsum(t.erlangs * t.width**power for t in traffics) for power in (1, 2))
            if load == variance:
                loads[group, "offered"] = load, EXACT
            yield from at_group(group, EXACT, 0, offered=load, offered_variance=variance)
    if system.table == "distributions":
        for group, stage in flow(system, "equivalent-random").whole_groups():
            loads.setdefault((group, "offered"), (stage.offered.mean, APPROXIMATION))
            loads[group, "overflow"] = stage.overflow.mean, APPROXIMATION
        for (group, measure), (load, kind) in loads.items():
            yield distribution(group, measure, poisson_counts(load, np.arange(int(load + 10 * load**0.5 + 30))), kind)


def engset(system: System) -> Iterator[Row]:
    """One traffic from finite sources on a loss group. Exact for any holding law, unless callers retry."""
    one = alone(system)
    if not one or len(system.traffic) > 1 or one.group.queue:
        return
    if (sources := one.traffic.sources) and one.load < sources:
        kind = kind_of(not one.traffic.retry)
        busy = finite_sources.engset_states(one.load, one.group.trunks, sources, sources)
        blocking = finite_sources.engset(one.load, one.group.trunks, sources)
        offered = float(busy @ (sources - np.arange(len(busy)))) * one.load / (sources - one.load)
        calls = offered / one.holding
        yield from busy_rows(one.name, one.group.trunks, busy, kind)
        yield from at_group(one.name, kind, calls, offered=offered, overflow=offered * blocking, blocking=blocking)
        (name,) = system.traffic
        measure = "blocking" if one.traffic.retry else "loss"
        yield from system.service(name, kind, calls, **{measure: blocking})


def ideal_grading(system: System) -> Iterator[Row]:
    """Erlang's ideal grading. Exact for any holding law."""
    one = alone(system, drawn=True)
    if one and not system.has("retry") and not system.has("sources"):
        busy, blocked = gradings.ideal_grading_states(one.load, one.group.trunks, one.traffic.route[0].any or 0)
        loss = min(float(busy @ blocked), 1)
        yield from busy_rows(one.name, one.group.trunks, busy, EXACT)
        yield from at_group(one.name, EXACT, one.rate, overflow=one.load * loss, blocking=loss)
        for name in system.traffic:
            yield from system.service(name, EXACT, loss=loss)


def _queue(system: System, *, patience: bool, unlimited: bool | None) -> Alone | None:
    """The system as one queue of random calls, with or without patience, and unlimited or not."""
    one = alone(system)
    if not one or not one.group.queue or system.has("sources") or system.has("patience") != patience:
        return None
    is_unlimited = one.group.queue == math.inf
    if (system.has("retry") and not is_unlimited) or unlimited not in (None, is_unlimited):
        return None
    return one


def _wait_rows(
    system: System, one: Alone, kind: str, beyond: Callable[[Array], Array], served: Callable[[float], float]
) -> Iterator[Row]:
    """The service level and the tail of waits, given in holding times for calls served in order of arrival."""
    kind = kind if one.group.discipline == "fifo" else APPROXIMATION
    within = system.scenario.run.answer_within
    level = {} if within is None else {"service_level": served(within / one.holding)}
    marks = np.array(wait_marks(system.mean_holding))
    tail = beyond(marks / one.holding) if system.table == "distributions" else None
    for name, traffic in system.traffic.items():
        yield from system.service(name, kind, None, **level)
        if tail is not None:
            yield Row("traffic", name, "wait", tail, kind, traffic.rate, marks)


def _of_hanging_up(system: System, one: Alone, kind: str, patience: float, lost: float) -> Iterator[Row]:
    """`patience` is in holding times."""
    kind = kind if one.group.discipline == "fifo" else APPROXIMATION
    trunks, places = one.group.trunks, one.group.queue
    wait = queues.answer_wait(one.load, trunks, patience, places) * one.holding
    within = (system.scenario.run.answer_within or 0) / one.holding
    early = queues.abandoned_within(one.load, trunks, within, patience, places)
    for name, traffic in system.traffic.items():
        yield from system.service(name, kind, None, **{EARLY: early})
        if lost < 1:
            yield from system.service(name, kind, traffic.rate * (1 - lost), answer_wait=wait)


def _exponential_queue(
    system: System, one: Alone | None, patience: float = math.inf, is_exact: bool = True
) -> Iterator[Row]:
    if not one:
        return
    kind = kind_of(is_exact and system.is_exponential())
    load = one.load
    trunks = one.group.trunks
    places = one.group.queue
    patience = patience / one.holding
    found = queues.erlang_a(load, trunks, patience, places)
    yield from at_group(one.name, kind, one.rate, delayed=found.delayed, waiting=found.waiting)
    losses = {}
    if places < math.inf:
        yield from at_group(one.name, kind, one.rate, blocking=found.blocking, overflow=load * found.blocking)
        losses["blocking"] = found.blocking
    if patience < math.inf:
        losses["abandoned"] = found.abandoned
    if losses:
        losses["loss"] = min(found.blocking + found.abandoned, 1)
    for name in system.traffic:
        yield from system.service(name, kind, None, delayed=found.delayed, wait=found.wait * one.holding, **losses)
    if patience < math.inf:
        yield from _of_hanging_up(system, one, kind, patience, found.blocking + found.abandoned)
    if losses or load < trunks * (1 - 1e-5):
        states = queues.state_probabilities(load, trunks, places, patience)
        yield from busy_rows(one.name, one.group.trunks, np.append(states[:trunks], states[trunks:].sum()), kind)
        yield distribution(one.name, "waiting", np.append(states[: trunks + 1].sum(), states[trunks + 1 :]), kind)
    yield from _wait_rows(
        system,
        one,
        kind,
        lambda times: queues.wait_beyond(load, trunks, times, patience, places),
        lambda time: queues.service_level(load, trunks, time, patience, places),
    )


def erlang_c(system: System) -> Iterator[Row]:
    """An unlimited queue. Exact for exponential holding of one mean. Patience is ignored, if the load allows that."""
    impatient = _queue(system, patience=True, unlimited=True)
    if impatient and impatient.load < impatient.group.trunks:
        return _exponential_queue(system, impatient, is_exact=False)
    return _exponential_queue(system, _queue(system, patience=False, unlimited=True))


def finite_queue(system: System) -> Iterator[Row]:
    """A queue with a limited number of places. Exact for exponential holding of one mean."""
    return _exponential_queue(system, _queue(system, patience=False, unlimited=False))


def erlang_a(system: System) -> Iterator[Row]:
    """A queue whose callers all abandon by one law. Exact where that and the holding are exponential."""
    one = _queue(system, patience=True, unlimited=None)
    if one and system.shared("patience") and (law := one.traffic.patience):
        yield from _exponential_queue(system, one, law.mean, law.is_exponential)


def _constant_queue(
    system: System, kind: str, beyond: Callable[..., Array], mean_wait: Callable[[float, float], float]
) -> Iterator[Row]:
    one = _queue(system, patience=False, unlimited=True)
    if not (one and system.shared("holding") and one.traffic.holding and one.traffic.holding.is_constant):
        return
    load, trunks = one.load, one.group.trunks
    delayed = float(beyond(load, trunks, 0))
    wait = mean_wait(load, trunks)
    yield from at_group(one.name, kind, one.rate, delayed=delayed, all_busy=delayed, waiting=load * wait)
    for name in system.traffic:
        yield from system.service(name, kind, delayed=delayed, wait=wait * one.holding)
    yield from _wait_rows(
        system, one, kind, lambda t: beyond(load, trunks, t), lambda t: 1 - float(beyond(load, trunks, t))
    )


def erlang_constant(system: System) -> Iterator[Row]:
    """Erlang's exact law for an unlimited queue with constant holding."""
    return _constant_queue(system, EXACT, constant_holding.constant_wait_beyond, constant_holding.constant_mean_wait)


def molina(system: System) -> Iterator[Row]:
    """Molina's approximation of that law."""
    return _constant_queue(
        system, APPROXIMATION, constant_holding.molina_wait_beyond, constant_holding.molina_mean_wait
    )
