"""The cheapest sizes that meet a target. Theory proposes them, and a simulation or an exact solution decides.

Each trial shows by what factor the theory is wrong for each traffic, and the theory is then asked again with that
allowed for.
"""

import math
from collections.abc import Callable

import numpy as np

from ...formulas.arrays import Array
from .descent import Descent
from .judging import Judge, Seen
from .search import Search
from .sketch import Sketch

_ROUNDS = 5
_MOST_MENDS = 12
_WORK = 1.2e8  # links solved, in the first descent. The later ones have less
_DOUBT = 0.3  # of the theory's losses, before any trial
_FEW_GROUPS = 7
_WORTH_A_RUN = 0.004  # of the cost
_MOST_CLOSE_CALLS = 3
_TINY = 1e-100


class LeastCost:
    def __init__(self, search: Search, report: Callable[[float], None]) -> None:
        self.search, self._report = search, report
        scenario, target = search.scenario, search.target
        self._sketch = sketch = Sketch(scenario, target.every_step)
        self.judge = judge = Judge(search, sketch)
        self.has_queues = any(map(scenario.queues_on, scenario.traffic.values()))
        is_far_out = any(t.retry or t.sources or scenario.meets_a_reserve(t) for t in scenario.traffic.values())
        self._roughness = 4 if self.has_queues or is_far_out else 1  # of the theory, which knows little of these
        self._is_small = len(search.groups) <= _FEW_GROUPS
        # The theory knows only losses, so a first guess is needed at the loss that stands for a target of waiting.
        loss = {"service_level": judge.level / 5, "wait": 0.03}.get(target.measure, judge.level)
        self._factors = np.full(len(sketch.traffic), judge.level / loss)  # from the theory's loss to the truth
        self._descent = Descent(scenario, search.groups, sketch, loss)
        self._descent.allowed[~judge.is_held] = math.inf
        self._is_theory_exact = False

    def _cost(self, sizes: Array) -> float:
        return float(self._descent.cost_of(sizes, self.judge.see(sizes).carried))

    # Correcting the theory

    def _correction(self, seen: Seen, expected: Array) -> Array:
        """The factor by which each traffic's figure was out, as far as this trial is to be trusted."""
        level, error = self.judge.level, np.nan_to_num(seen.error)
        badness = np.where(seen.badness > 0, seen.badness, np.minimum(expected, error + _TINY))
        trust = np.where(np.isnan(seen.badness), 0, _DOUBT**2 / (_DOUBT**2 + (error / badness) ** 2))
        trust[(seen.badness - 2 * error > level) | (seen.badness + 2 * error < expected)] = 1
        trust[np.maximum(expected, badness) < level / 100] = 0  # it is too far from the target to say anything of that
        return np.asarray(np.clip(badness / expected, 1e-3, 1e3) ** trust)

    def _margin(self, seen: Seen) -> Array:
        """How far below the target a figure must lie, for the longest run to show that it does."""
        at_the_target = self.judge.error_at_the_end(seen) / np.sqrt(np.maximum(seen.badness, _TINY) * self.judge.level)
        return np.asarray(np.minimum(3.3 * np.nan_to_num(at_the_target), 0.3))

    def _learn(self, seen: Seen) -> None:
        theory = self._sketch.solve(seen.sizes[None])
        loss = theory.loss[0]
        if np.isinf(seen.badness).any():
            self._factors = np.maximum(self._factors, 2 * self.judge.level / loss.max())
        else:
            self._factors *= self._correction(seen, self._factors * loss)
            self._descent.offsets = seen.carried - theory.carried[0]
            self._is_theory_exact = not seen.calls and np.allclose(seen.badness, loss, rtol=1e-3, atol=0)
        self._allow(self.judge.level / (1 + self._margin(seen)))

    def _allow(self, level: Array | float) -> None:
        self._descent.allowed = np.where(self.judge.is_held, level / self._factors, math.inf)

    # The search

    def _by_corrected_theory(self) -> Array:
        descent, judge = self._descent, self.judge
        sizes = descent.improved(descent.by_the_classical_rule(), _WORK)
        for done in range(_ROUNDS):
            self._report(0.1 + 0.4 * done / _ROUNDS)
            cost = float(descent.tried(sizes).cost[0])
            self._learn(seen := judge.see(sizes))
            sizes = descent.improved(sizes, _WORK / 3)
            has_settled = abs(descent.tried(sizes).cost[0] - cost) < _WORTH_A_RUN * cost and judge.may_meet(seen)
            if sizes.tobytes() in judge.seen or (seen.calls and done and has_settled):
                break
        return sizes

    def _in_doubt(self, seen: Seen) -> Array | None:
        """The traffics that more trunks should serve better. None if it is a longer run that is needed."""
        judge = self.judge
        is_unsure = judge.is_held & (seen.badness + 3 * seen.error > judge.level)
        can_tell = judge.error_at_the_end(seen) < judge.level / 6
        if (is_unsure & can_tell).any():
            return np.asarray(is_unsure & can_tell)
        if is_unsure.any() and judge.may_meet(seen):
            return None
        ratios = self._descent.tried(seen.sizes).ratios[0]
        return np.asarray(ratios == ratios.max())

    def _mended(self, sizes: Array) -> Array:
        """With trunks added until the target is surely met."""
        descent, judge = self._descent, self.judge
        for done in range(_MOST_MENDS):
            self._report(0.8 - 0.3 / (1 + done))
            if judge.meets(sizes):
                break
            self._learn(seen := judge.see(sizes))
            if (in_doubt := self._in_doubt(seen)) is None:
                break
            less = self._sketch.solve(sizes[None]).loss[0] * 0.99 ** (1 + done**2)
            descent.allowed = np.where(in_doubt, np.minimum(descent.allowed, less), descent.allowed)
            repaired = descent.repaired(sizes, descent.is_free)
            sizes = descent.most if repaired is None else repaired
            if done < 2 and (leaner := descent.improved(sizes, _WORK / 10)).tobytes() not in judge.seen:
                sizes = leaner
        return sizes

    def _doubt(self, distances: Array) -> Array | float:
        """By what share the theory may be out, so many modules away from a trial."""
        if self._is_theory_exact:
            return 1e-3
        return np.asarray(self._roughness * np.minimum(0.05 + 0.06 * distances, 0.4 if self._is_small else 0.06))

    def _likeliest_saving(self, best: Array, near: Array) -> Array | None:
        """Of the untried sizes that would cost less, the one that is likeliest to meet the target, if any may."""
        descent, judge = self._descent, self.judge
        self._learn(seen := judge.see(best))
        tried = descent.tried(near)
        is_open = tried.cost < self._cost(best) * (1 - (_WORTH_A_RUN if seen.calls else 1e-9))
        ratios = tried.ratios
        distances = abs((near - best) / descent.modules).sum(axis=1)
        for other in judge.seen.values():
            apart = abs((near - other.sizes) / descent.modules).sum(axis=1)
            is_open &= apart > 0 if judge.may_meet(other) else (near > other.sizes).any(axis=1)
            # The theory is corrected by the trial that is most like each size.
            if np.isfinite(other.badness).all() and (is_nearer := apart < distances).any():
                theory = np.maximum(descent.tried(other.sizes).ratios[0], _TINY)
                factors = np.where(other.badness > 4 * other.error, other.badness / judge.level / theory, 1)
                ratios = np.where(is_nearer[:, None], tried.ratios * factors, ratios)
                distances = np.minimum(distances, apart)
        surprise = np.where(is_open, np.log(np.maximum(ratios.max(axis=1), 1)) / self._doubt(distances), math.inf)
        return near[np.lexsort((tried.cost, surprise))[0]] if surprise.min() <= 1 else None

    def _is_better(self, sizes: Array, best: Array) -> bool:
        """A large saving is worth a long run that may well come to nothing. A tiny one is worth none."""
        saving = 1 - self._cost(sizes) / self._cost(best)
        if saving <= (_WORTH_A_RUN if self.judge.see(sizes).calls else 0):
            return False
        return self.judge.meets(sizes, hope=1.5 if saving > 2 * _WORTH_A_RUN else 0)

    def _polished(self, best: Array) -> Array:
        """The theory cannot tell near sizes apart, so try those that would cost less."""
        most = 20 if self._is_small else 6
        if self._is_small and (self.has_queues or not self.judge.see(best).calls):
            most = 60
        near = self._descent.neighbours(best)
        close_calls = 0
        for done in range(most):
            self._report(0.8 + 0.2 * done / most)
            if close_calls >= _MOST_CLOSE_CALLS or (sizes := self._likeliest_saving(best, near)) is None:
                break
            first = self.judge.see(sizes)
            if self._is_better(sizes, best):
                best, near = sizes, self._descent.neighbours(sizes)
            elif self.judge.see(sizes).calls > 2 * first.calls:
                close_calls += 1
        return best

    def run(self) -> Array:
        best = self._mended(self._by_corrected_theory())
        passed_over = [seen.sizes for seen in self.judge.seen.values() if self.judge.may_meet(seen)]
        for sizes in sorted(passed_over, key=self._cost)[:2]:
            if self._is_better(sizes, best):
                best = sizes
        return self._polished(best) if self.judge.meets(best) else best

    def curve(self, best: Array, levels: list[float]) -> list[float]:
        """The least cost at each of some other losses, by the corrected theory alone."""
        descent = self._descent
        self._learn(self.judge.see(best))
        costs = []
        for level in levels:
            self._allow(level)
            tried = descent.tried(descent.improved(best, _WORK / 30))
            costs.append(
                float(tried.cost[0] - descent.tie * tried.sizes.sum()) if tried.ratios.max() <= 1 else math.nan
            )
        return costs
