"""One first-come queue through a day of steps, solved forward in time. Times are in seconds.

Holding times and patience are exponential. Agents who go off finish their calls, as in Ingolfsson and others (2007).
The solution is exact but for two things, each of which is taken at its mean: calls in progress that arrived in a step
with another holding time, and agents who come back while still on the call that they were finishing.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, xlog1py, xlogy

from .arrays import Array
from .uniformisation import spell, without_agents

(  # the totals of the calls that arrive in a step
    CALLS,
    BLOCKED,
    DELAYED,
    IN_TIME,
    EARLY,  # they hang up within the time for an answer
    ABANDONED,
    WAITED,
    ANSWER_WAITED,
    UNTIMED,  # they are waiting, and their time for an answer is not yet up
    CARRIED,  # and of the step itself, as means over time
    WAITING,
    ALL_BUSY,
) = _TOTALS = range(12)
_NOBODY = np.zeros(0)
_NO_COHORT = np.zeros((0, 2))
_FEW = 1e-9  # calls
_RARE = 1e-3  # of the calls in progress


class Step(NamedTuple):
    length: float
    rate: float  # calls a second
    holding: float
    agents: int


class Queue(NamedTuple):
    within: float  # the time for an answer
    patience: float = math.inf
    places: float = math.inf
    hunts_at_random: bool = True
    follows_waits: bool = True  # without this there is no ABANDONED, WAITED or ANSWER_WAITED, and it is quicker
    is_rough: bool = False  # quicker again, and right to about two places


class _Cohort(NamedTuple):
    step: int  # in which its calls arrived
    calls: Array  # as `spell` takes them
    time_left: float  # for an answer. It is infinite for a cohort that is followed to its end


@dataclass(frozen=True)
class State:
    """A queue between two steps. The default is an empty one."""

    steps: int = 0
    agents: int = 0
    present: Array = field(default_factory=lambda: np.ones(1))  # calls that wait, or are with agents on duty
    mixture: tuple[tuple[float, float], ...] = (
        (1.0, 1.0),
    )  # mean holding times, and the share of those calls with each
    finishing: Array = field(default_factory=lambda: _NOBODY)  # the chance of a call, for each agent above those
    cohorts: tuple[_Cohort, ...] = ()
    totals: dict[int, Array] = field(default_factory=dict)  # of the last step, and of those whose calls waited in it
    is_exact: bool = True

    @property
    def holding(self) -> float:
        """The mean that is left of the calls present, going by the rate at which they end."""
        return 1 / sum(share / holding for holding, share in self.mixture)

    @property
    def mean_present(self) -> float:
        return float(self.present @ np.arange(len(self.present)))


@cache
def _nodes(count: int) -> tuple[Array, Array]:
    """Gauss's points from 0 to 1, and their weights."""
    points, weights = np.polynomial.legendre.leggauss(count)
    return (points + 1) / 2, weights / 2


def _binomial(trials: int, chance: float) -> Array:
    counts = np.arange(trials + 1)
    ways = gammaln(trials + 1) - gammaln(counts + 1) - gammaln(trials - counts + 1)
    return np.asarray(np.exp(ways + xlogy(counts, chance) + xlog1py(trials - counts, -chance)))


class _Advance:
    """The work of one step."""

    def __init__(self, queue: Queue, state: State, step: Step) -> None:
        self.queue = queue
        self.state = state
        self.step = step
        self.leaving = 1 / queue.patience
        self.negligible = 1e-8 if queue.is_rough else 1e-14
        self.most = int(min(step.agents + queue.places, 2**40))
        self.totals = {cohort.step: state.totals[cohort.step].copy() for cohort in state.cohorts}
        for totals in self.totals.values():
            totals[UNTIMED] = 0
        self.own = self.totals[state.steps] = np.zeros(len(_TOTALS))
        self.present, self.finishing, self.cohorts = state.present, state.finishing, list(state.cohorts)
        self.is_exact = state.is_exact
        self.kept: list[_Cohort] = []
        self.mean_present = 0.0  # at its start

    def _change_agents(self) -> None:
        more = self.step.agents - self.state.agents
        if more < 0:
            self.present, busy = without_agents(
                self.present, self.state.agents, self.step.agents, self.queue.hunts_at_random
            )
            self.finishing = np.concatenate([busy, self.finishing])
            self.is_exact &= self.queue.hunts_at_random or not self.step.agents
        elif more:
            returning, self.finishing = self.finishing[:more], self.finishing[more:]
            still_busy = np.ones(1)
            if returning.sum() > _FEW:
                still_busy = _binomial(len(returning), min(float(returning.mean()), 1.0))
                self.present = np.convolve(self.present, still_busy)
                self.is_exact = False
            self.cohorts = [self._answered_at_once(cohort, more, still_busy) for cohort in self.cohorts]

    def _answered_at_once(self, cohort: _Cohort, agents: int, still_busy: Array) -> _Cohort:
        left = np.zeros_like(cohort.calls)
        for busy, chance in enumerate(still_busy):
            behind = cohort.calls[agents - busy :]
            left[: len(behind)] += chance * behind
        calls, waited = (cohort.calls - left).sum(axis=0)
        if cohort.time_left < math.inf:
            self.totals[cohort.step][IN_TIME] += calls
        else:
            self.totals[cohort.step][ANSWER_WAITED] += waited
        return cohort._replace(calls=left)

    def _mixture(self, begin: float, end: float) -> dict[float, float]:
        """The shares of the calls in progress between two times, as those of earlier steps give way to this one's."""
        step = self.step

        def left(holding: float) -> float:
            span = (end - begin) / holding
            return math.exp(-begin / holding) * (-math.expm1(-span) / span if span else 1.0)

        calls = {holding: self.mean_present * share * left(holding) for holding, share in self.state.mixture}
        old = sum(calls.values())
        new = step.rate * step.holding * (1 - left(step.holding))
        if step.agents:
            new = min(new, max(step.agents - old, 0))
        calls[step.holding] = calls.get(step.holding, 0) + new
        total = old + new
        shares = {holding: count / total for holding, count in calls.items() if count > max(_FEW, _RARE * total)}
        return {holding: share / sum(shares.values()) for holding, share in shares.items()} or {step.holding: 1.0}

    def _holding(self, begin: float, end: float) -> float:
        return 1 / sum(share / holding for holding, share in self._mixture(begin, end).items())

    def _drain(self, cohort: _Cohort, time: float, holding: float) -> None:
        """Follow a cohort for some time, or until its time for an answer is up."""
        time = float(min(time, cohort.time_left))
        _, _, calls, (answered, waited, answer_waited) = spell(
            _NOBODY, cohort.calls, self.step.agents, 0, 0.0, 1 / holding, self.leaving, time, False, self.negligible
        )
        totals = self.totals[cohort.step]
        if cohort.time_left < math.inf:
            totals[IN_TIME] += answered
            totals[EARLY] += waited * self.leaving
        else:
            self._add_waits(totals, waited, answer_waited)
        self._keep(_Cohort(cohort.step, calls, cohort.time_left - time))

    def _add_waits(self, totals: Array, waited: float, answer_waited: float) -> None:
        totals[WAITED] += waited
        totals[ABANDONED] += waited * self.leaving
        totals[ANSWER_WAITED] += answer_waited

    def _keep(self, cohort: _Cohort) -> None:
        if cohort.time_left > 0 and (calls := cohort.calls[:, 0].sum()) > _FEW:
            self.kept.append(cohort)
            if cohort.time_left < math.inf:
                self.totals[cohort.step][UNTIMED] += calls

    def _joining(self, weights: Array, seconds: float) -> Array:
        """The cohort of calls that arrive in so many seconds, and find each number present with these weights."""
        found = weights[self.step.agents : self.most]
        calls = np.zeros((len(found), 2))
        calls[:, 0] = found * (self.step.rate * seconds)
        return calls

    def _late_arrivals(self, first: float) -> dict[float, float]:
        """Times from `first` on that stand for all arrivals then, and the seconds that each stands for."""
        step, within = self.step, self.queue.within
        cuts = sorted({first, max(first, step.length - within % step.length), step.length})
        arrivals: dict[float, float] = {}
        for begin, end in pairwise(cuts) if step.rate else ():
            events = (step.rate + step.agents / step.holding) * (end - begin)
            is_brief = self.queue.is_rough and within < step.length / 5
            points, weights = _nodes(2 if is_brief else min(3 + int(math.sqrt(events)), 24))
            arrivals |= zip((begin + points * (end - begin)).tolist(), (weights * (end - begin)).tolist(), strict=True)
        return arrivals

    def _cuts(self, last_early: float, late: Iterable[float]) -> list[float]:
        cuts = {0.0, last_early, *late, self.step.length}
        if self.mean_present > _FEW and any(
            not math.isclose(holding, self.step.holding) for holding, _ in self.state.mixture
        ):
            self.is_exact = False
            is_slight = self.queue.is_rough and 0.8 < self.step.holding / self.state.holding < 1.25
            shares = (0.7,) if is_slight else (0.15, 0.35, 0.6, 1, 1.5, 2.5, 4)
            cuts |= {min(share * self.state.holding, self.step.length) for share in shares}
        return sorted(cuts)

    def _count(self, spent: Array) -> None:
        step, own = self.step, self.own
        own[BLOCKED] += step.rate * spent[self.most :].sum()
        full = spent[step.agents :]
        all_busy = full.sum()
        own[ALL_BUSY] += all_busy / step.length
        own[WAITING] += full @ np.arange(len(full)) / step.length
        some_free = spent[: step.agents]
        own[CARRIED] += (some_free @ np.arange(len(some_free)) + step.agents * all_busy) / step.length

    def run(self) -> State:
        queue, step, own = self.queue, self.step, self.own
        self._change_agents()
        self.mean_present = float(self.present @ np.arange(len(self.present)))
        for cohort in self.cohorts:
            self._drain(cohort, step.length, self._holding(0, min(cohort.time_left, step.holding)))

        # A call that arrives early enough has its answer, or misses it, within this step.
        last_early = max(step.length - queue.within, 0.0)
        late = self._late_arrivals(last_early)
        followed = _NO_COHORT
        number = self.state.steps
        for begin, end in pairwise(self._cuts(last_early, late)):
            holding = self._holding(begin, end)
            self.present, spent, followed, (_, waited, answer_waited) = spell(
                self.present,
                followed,
                step.agents,
                self.most,
                step.rate,
                1 / holding,
                self.leaving,
                float(end - begin),
                queue.follows_waits,
                self.negligible,
            )
            self._count(spent)
            self._add_waits(own, waited, answer_waited)
            if end <= last_early and queue.within:
                self._drain(_Cohort(number, self._joining(spent, 1.0), queue.within), queue.within, holding)
            if end in late:
                self._drain(
                    _Cohort(number, self._joining(self.present, late[end]), queue.within), step.length - end, holding
                )
        self._keep(_Cohort(number, followed, math.inf))

        own[CALLS] = step.rate * step.length
        own[DELAYED] = max(own[CALLS] * own[ALL_BUSY] - own[BLOCKED], 0)
        own[IN_TIME] += own[CALLS] * (1 - own[ALL_BUSY])
        fading = sum(share * math.exp(-step.length / holding) for holding, share in self.state.mixture)
        own[CARRIED] += self.finishing.sum() * (1 - fading) * self.state.holding / step.length
        is_stalled = not step.agents and not step.rate and self.mean_present > _FEW
        mixture = self.state.mixture if is_stalled else tuple(self._mixture(step.length, step.length).items())
        return State(
            number + 1,
            step.agents,
            self.present,
            mixture,
            self.finishing * fading,
            tuple(self.kept),
            self.totals,
            self.is_exact,
        )


def advance(queue: Queue, state: State, step: Step) -> State:
    return _Advance(queue, state, step).run()


def closing(queue: Queue, state: State, last: Step) -> dict[int, Array]:
    """The totals of the steps whose calls still wait, once the last step's agents have seen them out."""
    totals = dict(state.totals)
    length = max(last.holding, queue.within)
    while state.cohorts and (last.agents or queue.patience < math.inf):
        number = state.steps
        state = advance(queue, replace(state, present=np.ones(1)), Step(length, 0.0, state.holding, last.agents))
        totals |= {step: own for step, own in state.totals.items() if step != number}
        length *= 2
    return totals


def solve_day(queue: Queue, steps: list[Step]) -> tuple[Array, bool]:
    """The totals of each step, and whether they are exact."""
    state = State()
    totals: dict[int, Array] = {}
    for step in steps:
        state = advance(queue, state, step)
        totals |= state.totals
    totals |= closing(queue, state, steps[-1])
    return np.array([totals[number] for number in range(len(steps))]), state.is_exact


def counted_calls(totals: Array, counting: str) -> Array:
    """Those that the service level is a share of."""
    if counting == "answered":
        return np.asarray(totals[..., CALLS] - totals[..., BLOCKED] - totals[..., ABANDONED])
    return np.asarray(totals[..., CALLS] - (0 if counting == "offered" else totals[..., EARLY]))
