"""The `markov` method: when the solver applies, how far it follows endless queues, and what it reports."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from throwdown.simulator.basics.units import wait_marks

from ...formulas import queues
from ...formulas.arrays import Array
from ..system import EXACT, Declined, Row, System, at_group, distribution
from .chain import Chain
from .space import Key, Space

STATES = 40_000  # the default limit, which takes about a second
MOST_STATES = 5_000_000
_NEGLIGIBLE = 1e-8  # of the chance of any backlog: the chance of one that is cut short
_SWEEPS = 1000  # over the most states allowed


def _check_laws(system: System) -> None:
    for traffic in system.traffic.values():
        laws = [traffic.holding, *([traffic.retry.after] if traffic.retry else [])]
        laws += [traffic.patience] if traffic.patience and system.scenario.queues_on(traffic) else []
        if not all(law and law.is_exponential for law in laws):
            raise Declined("it needs exponential holding times, patience and retry intervals")
    choices = [choice for traffic in system.traffic.values() for choice in traffic.route]
    if {choice.group for choice in choices if choice.any} & {choice.group for choice in choices if choice.trunks}:
        raise Declined("it does not take a group that is hunted both with `any` and with `trunks`")


def _backlog_limits(system: System) -> dict[Key, float]:
    """The most calls that can be in each queue, and due to retry in each traffic."""
    limits: dict[Key, float] = defaultdict(float)
    for name, traffic in system.traffic.items():
        for group in system.scenario.queues_on(traffic):
            limits["line", group] = min(
                limits["line", group] + (traffic.sources or math.inf), system.groups[group].queue
            )
        if traffic.retry:
            limits["due", name] = min(traffic.retry.positions or math.inf, traffic.sources or math.inf)
    return limits


class Solution:
    """A chain in its steady state, with each backlog followed until what lies beyond is negligible."""

    def __init__(self, system: System) -> None:
        limits = _backlog_limits(system)
        caps, spent = {key: int(min(limit, 12)) for key, limit in limits.items()}, 0
        self.system = system
        while True:
            self.space = Space(system, dict(caps), min(system.states, 2 * system.states - spent))
            self.chain, spent = Chain(self.space), spent + self.space.count
            self.balance, self.solvers = self.chain.balance(), dict[float, Any]()
            self.chances = self.solver(0.0).steady_state()
            longer = {key: int(min(self._enough(key, cap), limits[key])) for key, cap in caps.items()}
            if longer == caps:
                return
            caps = longer

    def solver(self, leak: float) -> Any:
        from .solving import Solver

        if leak not in self.solvers:
            lengths = [
                self.space.lines[key[1]].length if key[0] == "line" else c.max()
                for key, c in self.space.columns.items()
            ]
            self.solvers[leak] = Solver(self.balance, leak, max(lengths) + 1, _SWEEPS * self.system.states)
        return self.solvers[leak]

    def _enough(self, key: Key, cap: int) -> int:
        law = np.bincount(
            self.space.waiting(key[1]) if key[0] == "line" else self.space.due(key[1]), self.chances, cap + 1
        )
        if law[cap] <= _NEGLIGIBLE * law[1:].sum() + 1e-14:
            return cap
        if law[cap] >= 0.995 * law[cap - 1]:
            return 4 * cap
        more = math.log(0.3 * _NEGLIGIBLE * law[1:].sum() / law[cap]) / math.log(law[cap] / law[cap - 1])
        return cap + min(math.ceil(more) + 1, 5 * cap)

    def mean(self, values: Any) -> float:
        return float((self.chances * values).sum())

    def variance(self, rates: dict[str, Array]) -> float:
        """The variance of the calls on imaginary trunks, which each traffic seizes at these rates in each state."""
        by_mean: dict[float, Any] = defaultdict(float)
        for name, rate in rates.items():
            by_mean[self.system.traffic[name].mean_holding] += rate
        present = {mean: self.solver(1 / mean).solve(self.chances * rate) for mean, rate in by_mean.items()}
        pairs = sum(2 * float(present[a] @ by_mean[b]) / (1 / a + 1 / b) for a in by_mean for b in by_mean)
        mean = sum(float(calls.sum()) for calls in present.values())
        return max(pairs + mean - mean**2, 0)

    def joining(self, name: str, group: str) -> Array:
        """The rate at which a traffic's calls join a queue behind 0, 1, 2... others."""
        rates = self.chances * self.chain.attempts[name] * self.chain.hunts[name].queued[group]
        return np.bincount(self.space.waiting(group), rates)

    def line_terms(self, name: str, group: str) -> tuple[float, float]:
        """The rate at which a full group's trunks come free, and a traffic's mean patience."""
        traffic = self.system.traffic[name]
        return self.system.groups[
            group
        ].trunks / traffic.mean_holding, traffic.patience.mean if traffic.patience else math.inf

    def waiting(self, name: str, group: str) -> float:
        line = self.space.lines.get(group)
        if not line or name not in line.names:
            return 0.0
        if not line.is_pooled:
            return self.mean(self.space.waiting(group, name))
        joins = self.joining(name, group)
        return float(joins @ queues.wait_behind(np.arange(len(joins)), *self.line_terms(name, group))[1])


def _acted_back_on(system: System) -> set[str]:
    """The groups whose own state depends on calls that they were offered and did not carry."""
    sways: dict[str, set[str]] = defaultdict(set)
    for traffic in system.traffic.values():
        links = [link for choice in traffic.route for link in choice.links]
        for place, link in enumerate(links):
            sways[link] |= set(links[place + 1 :]) - {link}
        shared = [choice.links for choice in traffic.route if choice.links[1:]]
        for groups in [*shared, *([links] if traffic.retry or traffic.sources else [])]:
            for link in groups:
                sways[link] |= set(groups)
        for queue in system.scenario.queues_on(traffic):  # whether a call waits depends on its whole route
            for link in links:
                sways[link].add(queue)
    found = set()
    for group in system.groups:
        reached, edge = set[str](), sways[group]
        while edge:
            reached |= edge
            edge = set().union(*(sways[other] for other in edge)) - reached
        found |= reached & {group}
    return found


def _group_rows(solution: Solution, group: str, with_variances: bool) -> Iterator[Row]:
    system, chain, space = solution.system, solution.chain, solution.space
    offers = {name: chain.attempts[name] * chain.hunts[name].offered[group] for name in system.users[group]}
    overflows = {name: chain.attempts[name] * chain.hunts[name].overflowed(group) for name in offers}
    sums = {}
    for name in offers:
        traffic, hunt, waiting = system.traffic[name], chain.hunts[name], solution.waiting(name, group)
        offered, overflowed = solution.mean(offers[name]), solution.mean(overflows[name])
        at_once, queued = (solution.mean(chain.attempts[name] * share[group]) for share in (hunt.carried, hunt.queued))
        carried = max(at_once + queued - waiting / solution.line_terms(name, group)[1], 0)
        sums[name] = [
            offered,
            overflowed,
            queued,
            waiting,
            *np.multiply([offered, carried, overflowed], traffic.mean_holding),
        ]
    for key, row in [
        (group, np.sum(list(sums.values()), axis=0)),
        *(((name, group), row) for name, row in sums.items()),
    ]:
        values = {"offered": row[4], "carried": row[5], "overflow": row[6], "blocking": min(row[1] / (row[0] or 1), 1)}
        values |= {"delayed": min(row[2] / (row[0] or 1), 1), "waiting": row[3]} if group in space.lines else {}
        yield from at_group(key, EXACT, row[0], **values)
    busy = np.bincount(space.carried(group), solution.chances, system.groups[group].trunks + 1)
    spread = float(busy @ (np.arange(len(busy)) - busy @ np.arange(len(busy))) ** 2)
    yield from at_group(group, EXACT, 0, all_busy=min(busy[-1], 1), carried_variance=spread)
    yield distribution(group, "carried", busy, EXACT)
    if group in space.lines:
        yield distribution(group, "waiting", np.bincount(space.waiting(group), solution.chances), EXACT)
    if with_variances:
        yield from at_group(group, EXACT, 0, overflow_variance=solution.variance(overflows))
        if any(np.ptp(rates) for rates in offers.values()):
            yield from at_group(group, EXACT, 0, offered_variance=solution.variance(offers))


def _traffic_rows(solution: Solution, name: str) -> Iterator[Row]:
    system, chain, hunt, traffic = (
        solution.system,
        solution.chain,
        solution.chain.hunts[name],
        solution.system.traffic[name],
    )
    calls, attempts = solution.mean(chain.calls[name]), solution.mean(chain.attempts[name])
    if calls <= 1e-12 * attempts:
        return
    lines = system.scenario.queues_on(traffic)
    joins = {group: solution.joining(name, group) for group in lines}
    wait = sum(solution.waiting(name, group) for group in lines) / calls
    abandoned = min(wait / traffic.patience.mean, 1) if traffic.patience else 0.0
    blocking = min(solution.mean(chain.attempts[name] * hunt.turned_away) / attempts, 1)
    measures = {"blocking": blocking, "loss": min(solution.mean(chain.giving_up[name]) / calls + abandoned, 1)}
    if lines:
        measures |= {
            "delayed": min(sum(j.sum() for j in joins.values()) / calls, 1),
            "abandoned": abandoned,
            "wait": wait,
        }

    def share(law: Any, time: float) -> float:
        return min(
            sum(j @ law(np.arange(len(j)), *solution.line_terms(name, g), time) for g, j in joins.items()) / calls, 1
        )

    if lines and all(solution.space.lines[group].is_orderly for group in lines):
        if (within := system.scenario.run.answer_within) is not None and not traffic.retry:
            measures["service_level"] = max(1 - blocking - measures["delayed"], 0) + share(queues.served_within, within)
        if system.table == "distributions":
            marks = wait_marks(system.scenario.mean_holding)
            yield Row(
                "traffic", name, "wait", np.array([share(queues.still_waiting, t) for t in marks]), EXACT, calls, marks
            )
    yield from system.service(name, EXACT, calls, attempts=attempts / calls, **measures)


def markov(system: System) -> Iterator[Row]:
    """The exact steady state of any system whose laws are exponential, within a limit on its states."""
    if system.table == "trunks" or not system.states:
        return
    _check_laws(system)
    solution = Solution(system)
    means = len({traffic.mean_holding for traffic in system.traffic.values()})
    affordable = system.table == "estimates" and solution.space.count * len(system.groups) * means <= 2 * system.states
    calm = set(system.groups) - _acted_back_on(system) if affordable else set()
    for group in system.groups:
        yield from _group_rows(solution, group, group in calm)
    for name in system.traffic:
        yield from _traffic_rows(solution, name)
