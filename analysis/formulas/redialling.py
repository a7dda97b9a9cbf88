"""One caller who redials by any rule, on a loss group whose other callers redial as in Wilkinson's W-formula.

Until he gets a trunk he changes nothing, so he only looks at the others' chain from time to time. Each failure makes it
likelier that many others are due to redial too, so that the next attempt fares worse. Holding times are exponential,
and the unit of time.
"""

import math
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from .arrays import Array
from .levels import MOST_CELLS, joint_law

_RARE = 1e-8  # a chance of so many callers due to redial, while the group is full, that more are left out
_DEEPEST = 5  # standard deviations below the usual number of busy trunks, to which a caller is followed
_MOST_FOLLOWED = 160  # phases of intervals; later redials fare as the last of these
_SETTLED = 1e-3  # a change in the chance of success from one step to the next, as a share of it
_MOST_ROUNDS = 30
_NEARLY_ALL = 1 - 1e-9


class Fate(NamedTuple):
    """Of a call whose first attempt has failed."""

    redials: float
    lost: float


class Rule(NamedTuple):
    """How a caller redials."""

    persistence: float
    redials: float  # at most
    intervals: tuple[float, ...]  # the mean of each in turn; the last one serves for the rest
    phases: int = 1  # of each interval, which are exponential. With more it is nearer to constant

    def ahead(self, redial: int, failing: float) -> Fate:
        """Of a caller who is about to make this redial, if each one fails with the same chance."""
        again = self.persistence * failing
        left = self.redials - redial + 1
        made = (1 - again**left) / (1 - again)
        return Fate(made, made * (failing - again) + again**left)

    def mean_interval(self, failing: float) -> float:
        """Over the redials that are made."""
        return float(np.average(self.intervals, weights=(self.persistence * failing) ** np.arange(len(self.intervals))))


class Crowd(NamedTuple):
    """Random calls on one group, and how they redial when they are turned away."""

    load: float
    trunks: int
    interval: float  # the mean of an exponential law
    joining: float  # the chance of a first redial
    persistence: float  # the chance of each further one


def _law_of(crowd: Crowd, most_due: int) -> Array | None:
    a, x, interval, joining, persistence = crowd
    if a * joining >= x and persistence == 1:  # there is no steady state
        return None
    top = 24
    while True:
        top = min(top, most_due, MOST_CELLS // (x + 1) - 1)
        law = joint_law(a, x, max(top, 1), 1 / interval, returns=True, joining=joining, persistence=persistence)
        is_likely = law[x] >= _RARE * law[x].max()
        if not is_likely[-1]:
            return law[:, : np.flatnonzero(is_likely)[-1] + 2]
        if top >= min(most_due, MOST_CELLS // (x + 1) - 1):
            return None
        top *= 3


def _pooled(load: float, trunks: int, callers: Sequence[tuple[Rule, float]], failing: float) -> Crowd:
    """The one rule that gives as many first and further redials as all these, if this share of them fails."""
    first = [share * rule.persistence for rule, share in callers]
    made = [own * rule.ahead(1, failing).redials for own, (rule, _) in zip(first, callers, strict=True)]
    if all(rule.persistence == 1 and rule.redials == math.inf for rule, _ in callers):
        persistence = 1.0
    else:
        persistence = min(max((sum(made) - sum(first)) / (sum(made) * failing), 0), 1)
    interval = math.exp(np.average([math.log(rule.mean_interval(failing)) for rule, _ in callers], weights=first))
    return Crowd(load, trunks, interval, min(sum(first), 1), persistence)


def _failing(law: Array) -> float:
    """The share of the crowd's redials that are turned away."""
    due = law @ np.arange(law.shape[1])
    return float(np.clip(due[-1] / due.sum(), 1 - _NEARLY_ALL, _NEARLY_ALL))


def crowd_of(
    load: float, trunks: int, callers: Sequence[tuple[Rule, float]], most_due: int
) -> tuple[Crowd, Array] | None:
    """The crowd that stands for these shares of callers, and its chances of [busy trunks, callers due to redial].

    The other callers do not redial. It is None if more than `most_due` are often due.
    """
    # The more redials fail, the more callers reach their limit, and so the fewer redials fail. Plain iteration would
    # swing to and fro, so the share that fails is kept between bounds.
    low, high = 0.0, 1.0
    failing, miss = _NEARLY_ALL, math.inf
    for _ in range(_MOST_ROUNDS):
        crowd = _pooled(load, trunks, callers, failing)
        law = _law_of(crowd, most_due)
        found = _NEARLY_ALL if law is None else _failing(law)
        better = _pooled(load, trunks, callers, found)
        is_as_quick = math.isclose(better.interval, crowd.interval, rel_tol=_SETTLED)
        if is_as_quick and math.isclose(1 - better.persistence, 1 - crowd.persistence, rel_tol=_SETTLED, abs_tol=1e-6):
            return None if law is None else (crowd, law)
        low, high = (failing, high) if found > failing else (low, failing)
        is_closing = low < found < high and abs(found - failing) < miss / 2
        miss = abs(found - failing)
        failing = found if is_closing else (low + high) / 2
    return None


def levels_followed(load: float, trunks: int) -> int:
    """Of busy trunks, from the full group down."""
    usual = min(load, trunks)
    return trunks + 1 - max(int(usual - _DEEPEST * math.sqrt(usual) - 3), 0)


def _changes(crowd: Crowd, levels: int, counts: int) -> Any:
    """The matrix that gives the rate of change of the chances. States run through the levels for each count due."""
    from scipy.sparse import csc_matrix

    due, level = np.divmod(np.arange(levels * counts), levels)
    is_full = level == levels - 1
    returning = due / crowd.interval
    moves = [  # how far each goes in the order of the states, and its rate
        (1, crowd.load * ~is_full),
        (-1, (crowd.trunks - levels + 1 + level) * (level > 0)),
        (levels, crowd.load * crowd.joining * is_full * (due < counts - 1)),
        (1 - levels, returning * ~is_full),
        (-levels, returning * (1 - crowd.persistence) * is_full),
    ]
    steps, rates = map(np.array, zip(*moves, (0, -sum(rates for _, rates in moves)), strict=True))
    move, state = np.nonzero(rates)
    return csc_matrix((rates[move, state], (state + steps[move], state)), shape=(len(due), len(due)))


def fate(crowd: Crowd, law: Array, rule: Rule) -> Fate:
    """Of a caller who has just been turned away, where the others' chain has this steady `law`.

    >>> once = Rule(persistence=1, redials=1, intervals=(1,))
    >>> round(fate(*crowd_of(1, 1, [(once, 1e-9)], 100), once).lost, 4)
    0.6667
    """
    from scipy.sparse import identity
    from scipy.sparse.linalg import splu

    levels, counts = levels_followed(crowd.load, crowd.trunks), law.shape[1]
    changes = _changes(crowd, levels, counts)
    full = slice(levels - 1, None, levels)

    @cache
    def phase_of(interval: float) -> Any:
        """Its `solve` carries the chances on through one phase of this interval."""
        return splu(identity(levels * counts, format="csc") - changes * (interval / rule.phases))

    failed_at = law[-1]  # the chances of each count due, at his last failure
    trying = rule.persistence  # the chance that he makes the next redial
    redials, lost = 0.0, 1 - rule.persistence
    redial, before = 1, math.inf
    while True:
        chances = np.zeros(levels * counts)
        chances[full] = failed_at / failed_at.sum()
        for _ in range(rule.phases):
            chances = phase_of(rule.intervals[min(redial, len(rule.intervals)) - 1]).solve(chances)
        failed_at = np.maximum(chances[full], 0)
        failing = min(float(failed_at.sum()), _NEARLY_ALL)
        is_settled = redial > len(rule.intervals) and abs(failing - before) < _SETTLED * (1 - failing)
        is_last = redial == rule.redials or redial * rule.phases >= _MOST_FOLLOWED
        if is_settled or is_last or trying * failing <= _SETTLED**2 * lost:
            made, given_up = rule.ahead(redial, failing)
            return Fate(redials + trying * made, lost + trying * given_up)
        redials += trying
        lost += trying * failing * (1 - rule.persistence)
        trying *= failing * rule.persistence
        redial, before = redial + 1, failing
