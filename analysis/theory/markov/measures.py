"""The `markov` method: when the solver applies, and what it reports."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from throwdown.simulator.basics.units import wait_marks

from ...formulas.queues import served_within, still_waiting
from ..system import EXACT, Declined, Row, System, at_group, distribution
from .merging import with_alike_merged
from .solution import Solution

STATES = 40_000  # the default limit, which takes about a second


def has_exponential_laws(system: System) -> bool:
    for traffic in system.traffic.values():
        laws = [traffic.holding]
        if traffic.retry:
            laws.append(traffic.retry.after)
        if traffic.patience and system.scenario.queues_on(traffic):
            laws.append(traffic.patience)
        if not all(law and law.is_exponential for law in laws):
            return False
    return True


def _check_laws(system: System) -> None:
    if not has_exponential_laws(system):
        raise Declined(
            "it needs exponential holding times, patience and retry intervals. The nearest case that it handles has "
            "such laws with the same means, which the method as-exponential solves"
        )
    for traffic in system.traffic.values():
        if not traffic.patience and any(not system.groups[name].trunks for name in system.scenario.queues_on(traffic)):
            raise Declined("in a step with no trunks, patient callers have no steady state")
    choices = [choice for traffic in system.traffic.values() for choice in traffic.route]
    if {choice.group for choice in choices if choice.any} & {choice.group for choice in choices if choice.trunks}:
        raise Declined(
            "it does not take a group that is hunted both with `any` and with `trunks`. It handles either alone"
        )


def _acted_back_on(system: System) -> set[str]:
    """The groups whose own state depends on calls that they were offered and did not carry."""
    sways: dict[str, set[str]] = defaultdict(set)
    for traffic in system.traffic.values():
        links = [link for choice in traffic.route for link in choice.links]
        for place, link in enumerate(links):
            sways[link] |= set(links[place + 1 :]) - {link}
        bound_together = [list(choice.links) for choice in traffic.route if len(choice.links) > 1]
        if traffic.retry or traffic.sources:
            bound_together.append(links)
        for groups in bound_together:
            for link in groups:
                sways[link] |= set(groups)
        for queue in system.scenario.queues_on(traffic):  # whether a call waits depends on its whole route
            for link in links:
                sways[link].add(queue)
    found = set()
    for group in system.groups:
        reached = set[str]()
        edge = sways[group]
        while edge:
            reached |= edge
            edge = set().union(*(sways[other] for other in edge)) - reached
        found |= reached & {group}
    return found


class _Totals(NamedTuple):
    """Of one traffic at one group, or of all there: attempts a second, and mean calls present."""

    offers: float
    overflows: float
    queued: float
    waiting: float
    offered_load: float
    carried_load: float
    overflow_load: float

    def rows(self, name: Sequence[str], has_queue: bool) -> Iterator[Row]:
        values = {
            "offered": self.offered_load,
            "carried": self.carried_load,
            "overflow": self.overflow_load,
            "blocking": min(self.overflows / (self.offers or 1), 1),
        }
        if has_queue:
            values |= {"delayed": min(self.queued / (self.offers or 1), 1), "waiting": self.waiting}
        return at_group(name, EXACT, self.offers, **values)


def _parcel_totals(solution: Solution, name: str, group: str) -> _Totals:
    attempts, hunt = solution.chain.attempts[name], solution.chain.hunts[name]
    offers = solution.mean(attempts * hunt.offered[group])
    overflows = solution.mean(attempts * hunt.overflowed(group))
    at_once = solution.mean(attempts * hunt.carried[group])
    queued = solution.mean(attempts * hunt.queued[group])
    waiting = solution.waiting(name, group)
    _, patience = solution.queue_terms(name, group)
    carried = max(at_once + queued - waiting / patience, 0)
    usage = solution.system.traffic[name].mean_holding * solution.system.traffic[name].width  # of one call
    return _Totals(offers, overflows, queued, waiting, offers * usage, carried * usage, overflows * usage)


def _group_rows(solution: Solution, group: str) -> Iterator[Row]:
    system, space = solution.system, solution.space
    has_queue = group in space.queues
    parcels = {name: _parcel_totals(solution, name, group) for name in system.users[group]}
    yield from _Totals(*np.sum(list(parcels.values()), axis=0)).rows(group, has_queue)
    for name, totals in parcels.items():
        yield from totals.rows((name, group), has_queue)
    busy = np.bincount(space.carried(group), solution.chances, system.groups[group].trunks + 1)
    counts = np.arange(len(busy))
    spread = float(busy @ (counts - busy @ counts) ** 2)
    yield from at_group(group, EXACT, 0, all_busy=min(busy[-1], 1), carried_variance=spread)
    yield distribution(group, "carried", busy, EXACT)
    if has_queue:
        yield distribution(group, "waiting", np.bincount(space.waiting(group), solution.chances), EXACT)


def _variance_rows(solution: Solution, group: str) -> Iterator[Row]:
    chain, names = solution.chain, solution.system.users[group]
    overflows = {name: chain.attempts[name] * chain.hunts[name].overflowed(group) for name in names}
    yield from at_group(group, EXACT, 0, overflow_variance=solution.variance(overflows))
    offers = {name: chain.attempts[name] * chain.hunts[name].offered[group] for name in names}
    if any(np.ptp(rates) for rates in offers.values()):  # otherwise they are Poisson, which another method says
        yield from at_group(group, EXACT, 0, offered_variance=solution.variance(offers))


def _traffic_rows(solution: Solution, name: str) -> Iterator[Row]:
    system = solution.system
    chain = solution.chain
    hunt = solution.chain.hunts[name]
    traffic = solution.system.traffic[name]
    calls = solution.mean(chain.calls[name])
    attempts = solution.mean(chain.attempts[name])
    if calls <= 1e-12 * attempts:
        return
    queues = system.scenario.queues_on(traffic)
    joins = {group: solution.joining(name, group) for group in queues}
    wait = sum(solution.waiting(name, group) for group in queues) / calls
    abandoned = min(wait / traffic.patience.mean, 1) if traffic.patience else 0.0
    blocking = min(solution.mean(chain.attempts[name] * hunt.turned_away) / attempts, 1)
    measures = {"blocking": blocking, "loss": min(solution.mean(chain.giving_up[name]) / calls + abandoned, 1)}
    if queues:
        measures |= {
            "delayed": min(sum(j.sum() for j in joins.values()) / calls, 1),
            "abandoned": abandoned,
            "wait": wait,
        }

    def share(law: Any, time: float) -> float:
        """The share of all calls that join a queue, and of which `law` then holds at this time."""
        total = 0.0
        for group, rates in joins.items():
            total += rates @ law(np.arange(len(rates)), *solution.queue_terms(name, group), time)
        return min(total / calls, 1)

    if queues and all(solution.space.queues[group].is_orderly for group in queues):
        if (within := system.scenario.run.answer_within) is not None and not traffic.retry:
            measures["service_level"] = max(1 - blocking - measures["delayed"], 0) + share(served_within, within)
        if system.table == "distributions":
            marks = wait_marks(system.mean_holding)
            tail = np.array([share(still_waiting, mark) for mark in marks])
            yield Row("traffic", name, "wait", tail, EXACT, calls, marks)
    yield from system.service(name, EXACT, calls, attempts=attempts / calls, **measures)


def markov(system: System) -> Iterator[Row]:
    """The exact steady state of any system whose laws are exponential, within a limit on its states."""
    if system.table == "trunks" or not system.states:
        return
    _check_laws(system)
    yield from with_alike_merged(system, _rows)


def _rows(system: System) -> Iterator[Row]:
    solution = Solution(system)
    means = len({traffic.mean_holding for traffic in system.traffic.values()})
    affordable = system.table == "estimates" and solution.space.count * len(system.groups) * means <= 2 * system.states
    calm = set(system.groups) - _acted_back_on(system) if affordable and not system.has("is_wide") else set()
    for group in system.groups:
        yield from _group_rows(solution, group)
        if group in calm:
            yield from _variance_rows(solution, group)
    for name in system.traffic:
        yield from _traffic_rows(solution, name)
