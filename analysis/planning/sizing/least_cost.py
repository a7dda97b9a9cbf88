"""The cheapest sizes that meet a target. Theory proposes them, and a simulation or an exact solution decides.

Each trial shows by what factor the theory is wrong for each traffic, and the theory is then asked again with that
allowed for. As in `search`, the verdicts come from calls that had no part in the search.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from throwdown.simulator.basics.frames import rows_where

from ...formulas.arrays import Array
from .descent import Descent
from .search import Search
from .sketch import Sketch
from .target import Sizes
from .trials import MEETS, Evidence, Trials

_ROUNDS = 5
_MOST_MENDS = 12
_WORK = 1.2e8  # links solved, in the first descent. The later ones have a third as much
_DOUBT = 0.3  # of the theory's losses, before any trial
_FEW_GROUPS = 7
_WORTH_A_RUN = 0.004  # of the cost
_MOST_CLOSE_CALLS = 3


class Seen(NamedTuple):
    """What some sizes really give. `badness` is [traffic]: the loss, or whatever else the target bounds from above."""

    sizes: Array
    badness: Array  # infinite where there is no steady state, and NaN for traffic with no calls
    error: Array  # its standard error, which is 0 for an exact solution
    carried: Array
    calls: int


class LeastCost:
    def __init__(self, search: Search, report: Callable[[float], None]) -> None:
        self.search, self._report = search, report
        scenario, self._target = search.scenario, search.target
        self._sketch = sketch = Sketch(scenario, self._target.every_step)
        self._level = self._target.badness(self._target.level)
        self._is_held = np.isin(sketch.traffic, search.held)
        self.has_queues = any(map(scenario.queues_on, scenario.traffic.values()))
        first_guess = {"service_level": self._level / 5, "wait": 0.03}.get(self._target.measure, self._level)
        self._factors = np.full(len(sketch.traffic), self._level / first_guess)  # from the theory's loss to the truth
        self.descent = Descent(scenario, search.groups, sketch, first_guess)
        self.descent.allowed[~self._is_held] = math.inf
        self._seen: dict[bytes, Seen] = {}
        self._tries_exactly = True
        self._is_theory_exact = False

    def named(self, sizes: Array) -> Sizes:
        every = dict(zip(self._sketch.groups, sizes.tolist(), strict=True))
        return {name: every[name] for name in self.search.groups}

    # Trials

    def _read(self, sizes: Array, service: pd.DataFrame, loads: pd.DataFrame, calls: int) -> Seen:
        rows = self._target.rows(service, self._sketch.traffic).dropna(subset="value")
        rows = rows.assign(badness=self._target.badness(rows.value), error=(rows.high - rows.low) / 4)
        worst = rows.sort_values("badness").groupby("name").last().reindex(self._sketch.traffic)
        carried = rows_where(loads, scope="group", measure="carried").groupby("name").value.first()
        return Seen(
            sizes,
            worst.badness.to_numpy(),
            worst.error.to_numpy(),
            carried.reindex(self._sketch.groups).fillna(0).to_numpy(),
            calls,
        )

    def _exactly(self, sizes: Array) -> Seen | None:
        if not self._tries_exactly:
            return None
        table = self.search.searching.exact(self.named(sizes), self._target)
        rows = table.assign(value=table.predicted, low=0.0, high=0.0)
        seen = self._read(sizes, rows, rows, 0)
        metered = {
            name for name, price in zip(self._sketch.groups, self.descent.per_erlang * sizes, strict=True) if price
        }
        knows_loads = metered <= set(rows_where(rows, scope="group", measure="carried").name)
        if knows_loads and not self._target.every_step and not np.isnan(seen.badness[self._is_held]).any():
            return seen
        self._tries_exactly = any(not own.calls for own in self._seen.values())
        return None

    def _simulated(self, sizes: Array, trials: Trials) -> Seen:
        if result := trials.result(self.named(sizes)):
            return self._read(sizes, getattr(result, self._target.table), result.estimates, result.calls)
        endless = np.full(len(self._sketch.traffic), math.inf)
        return Seen(sizes, endless, np.zeros(len(endless)), np.zeros(len(sizes)), 1)

    def _see(self, sizes: Array) -> Seen:
        if sizes.tobytes() not in self._seen:
            self._seen[sizes.tobytes()] = self._exactly(sizes) or self._simulated(sizes, self.search.searching)
        return self._seen[sizes.tobytes()]

    def _may_meet(self, seen: Seen) -> bool:
        return not ((seen.badness - 2 * seen.error)[self._is_held] > self._level * (1 + 1e-12)).any()

    def _meets(self, sizes: Array) -> bool:
        seen = self._see(sizes)
        if not seen.calls or not self._may_meet(seen):
            return self._may_meet(seen)
        verdict = self.search.confirming.decide(self.named(sizes), self._target, self.search.held).verdict
        self._seen[sizes.tobytes()] = self._simulated(sizes, self.search.confirming)
        return verdict == MEETS

    def verdict(self, sizes: Array) -> Evidence:
        """How the worst served traffic fares in a run on fresh calls."""
        found = self.search.confirming.look(self.named(sizes), self._target, self.search.held)
        return found._replace(verdict=MEETS) if self._meets(sizes) else found

    def cost(self, sizes: Array) -> float:
        return float(self.descent.cost_of(sizes, self._see(sizes).carried))

    def _learn(self, seen: Seen) -> None:
        """Correct the theory, as far as this trial is to be trusted, and leave room for a verdict to be clear."""
        theory = self._sketch.solve(seen.sizes[None])
        expected = self._factors * theory.loss[0]
        if np.isinf(seen.badness).any():
            self._factors = np.maximum(self._factors, 2 * self._level / theory.loss[0].max())
            margin = np.zeros(len(expected))
        else:
            error = np.nan_to_num(seen.error)
            badness = np.where(seen.badness > 0, seen.badness, np.minimum(expected, error + 1e-100))
            trust = np.where(np.isnan(seen.badness), 0, _DOUBT**2 / (_DOUBT**2 + (error / badness) ** 2))
            trust[(seen.badness - 2 * error > self._level) | (seen.badness + 2 * error < expected)] = 1
            trust[(expected < self._level / 100) & ~(badness > self._level / 100)] = 0  # far from mattering
            self._factors *= np.clip(badness / expected, 1e-3, 1e3) ** trust
            at_the_end = error * np.sqrt(
                seen.calls / self.search.confirming.budget / np.maximum(badness * self._level, 1e-300)
            )
            margin = np.minimum(3.3 * at_the_end, 0.3)
            self.descent.offsets = seen.carried - theory.carried[0]
            self._is_theory_exact = not seen.calls and np.allclose(seen.badness, theory.loss[0], rtol=1e-3, atol=0)
        self.descent.allowed = np.where(self._is_held, self._level / self._factors / (1 + margin), math.inf)

    # The search

    def _by_corrected_theory(self) -> Array:
        sizes = self.descent.improved(self.descent.by_the_classical_rule(), _WORK)
        for done in range(_ROUNDS):
            self._report(0.1 + 0.4 * done / _ROUNDS)
            cost = float(self.descent.tried(sizes).cost[0])
            self._learn(seen := self._see(sizes))
            sizes = self.descent.improved(sizes, _WORK / 3)
            has_settled = abs(self.descent.tried(sizes).cost[0] - cost) < _WORTH_A_RUN * cost and self._may_meet(seen)
            if sizes.tobytes() in self._seen or (seen.calls and done and has_settled):
                break
        return sizes

    def _mended(self, sizes: Array) -> Array:
        """With trunks added until the target is surely met."""
        for done in range(_MOST_MENDS):
            self._report(0.8 - 0.3 / (1 + done))
            if self._meets(sizes):
                break
            seen = self._see(sizes)
            self._learn(seen)
            theory = self._sketch.solve(sizes[None]).loss[0]
            is_unsure = seen.badness + 3 * seen.error > self._level
            can_tell = seen.error < self._level / 6
            if (
                is_unsure[self._is_held].any()
                and not (is_unsure & can_tell)[self._is_held].any()
                and self._may_meet(seen)
            ):
                break  # a longer run is needed, and not more trunks
            is_unsure = (
                is_unsure & can_tell
                if (is_unsure & can_tell).any()
                else theory * self._factors >= (theory * self._factors).max()
            )
            allowed = self.descent.allowed
            allowed[is_unsure & self._is_held] = np.minimum(allowed, theory * 0.99 ** (1 + done**2))[
                is_unsure & self._is_held
            ]
            repaired = self.descent.repaired(sizes, self.descent.is_free)
            sizes = self.descent.most if repaired is None else repaired
        return sizes

    def _likeliest_saving(self, best: Array, near: Array) -> Array | None:
        """Of the untried sizes that would cost less, the one that is likeliest to meet the target, if any may."""
        self._learn(seen := self._see(best))
        worth = _WORTH_A_RUN if seen.calls else 1e-9
        tried = self.descent.tried(near)
        is_open = tried.cost < self.cost(best) * (1 - worth)
        ratios = tried.ratios
        distances = abs((near - best) / self.descent.modules).sum(axis=1)
        for other in self._seen.values():
            apart = abs((near - other.sizes) / self.descent.modules).sum(axis=1)
            is_open &= apart > 0
            if not self._may_meet(other):
                is_open &= (near > other.sizes).any(axis=1)
            # The theory is corrected by the trial that is most like each size.
            if np.isfinite(other.badness).all() and (is_nearer := apart < distances).any():
                theory = self.descent.tried(other.sizes).ratios[0]
                factors = np.where(
                    other.badness > 4 * other.error, other.badness / self._level / np.maximum(theory, 1e-100), 1
                )
                ratios = np.where(is_nearer[:, None], tried.ratios * factors, ratios)
                distances = np.minimum(distances, apart)
        doubt = (
            1e-3 if self._is_theory_exact else np.minimum(0.05 + 0.06 * distances, 0.4) * (4 if self.has_queues else 1)
        )
        surprise = np.where(is_open, np.log(np.maximum(ratios.max(axis=1), 1)) / doubt, math.inf)
        return near[np.lexsort((tried.cost, surprise))[0]] if surprise.min() <= 1 else None

    def _polished(self, best: Array) -> Array:
        """The theory cannot tell near sizes apart, so try those that would cost less."""
        is_small = len(self.search.groups) <= _FEW_GROUPS
        most = 60 if is_small and (self.has_queues or not self._see(best).calls) else 20 if is_small else 6
        near = self.descent.neighbours(best)
        close_calls = 0
        for done in range(most):
            self._report(0.8 + 0.2 * done / most)
            if close_calls >= _MOST_CLOSE_CALLS or (sizes := self._likeliest_saving(best, near)) is None:
                break
            if self._may_meet(seen := self._see(sizes)) and self.cost(sizes) < self.cost(best):
                if self._meets(sizes):
                    best, near = sizes, self.descent.neighbours(sizes)
                elif seen.calls:
                    close_calls += 1
        return best

    def run(self) -> Array:
        best = self._mended(self._by_corrected_theory())
        cheaper = [
            seen.sizes
            for seen in self._seen.values()
            if self.cost(seen.sizes) < self.cost(best) and self._may_meet(seen)
        ]
        for sizes in sorted(cheaper, key=self.cost)[:2]:
            is_worth = not self._see(sizes).calls or self.cost(sizes) < self.cost(best) * (1 - _WORTH_A_RUN)
            if is_worth and self._meets(sizes):
                return self._polished(sizes)
        return self._polished(best) if self._meets(best) else best

    def curve(self, best: Array, levels: list[float]) -> list[float]:
        """The least cost at each of some other losses, by the corrected theory alone."""
        self._learn(self._see(best))
        costs = []
        for level in levels:
            self.descent.allowed = np.where(self._is_held, level / self._factors, math.inf)
            tried = self.descent.tried(self.descent.improved(best, _WORK / 30))
            costs.append(float(tried.cost[0]) if tried.ratios.max() <= 1 else math.nan)
        return costs
