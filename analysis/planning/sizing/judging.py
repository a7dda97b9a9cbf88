"""What some sizes really give: by an exact solution where there is one, and otherwise by simulation."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from throwdown.simulator.basics.frames import rows_where

from ...formulas.arrays import Array
from .search import Search
from .sketch import Sketch
from .target import Sizes
from .trials import MEETS, TOO_CLOSE, Evidence, Trials


class Seen(NamedTuple):
    """What some sizes really give. `badness` is [traffic]: the loss, or whatever else the target bounds from above."""

    sizes: Array
    badness: Array  # infinite where there is no steady state, and NaN for traffic with no calls
    error: Array  # its standard error, which is 0 for an exact solution
    carried: Array
    calls: int


class Judge:
    """Sizes and traffic are in the order of the sketch. As in `search`, a verdict comes from fresh calls."""

    def __init__(self, search: Search, sketch: Sketch) -> None:
        self._search, self._sketch, self._target = search, sketch, search.target
        self._per_erlang = np.array([search.scenario.groups[name].cost_per_erlang for name in sketch.groups])
        self._tries_exactly = True
        self.level = self._target.badness(self._target.level)
        self.is_held = np.isin(sketch.traffic, search.held)
        self.seen: dict[bytes, Seen] = {}

    def named(self, sizes: Array) -> Sizes:
        every = dict(zip(self._sketch.groups, sizes.tolist(), strict=True))
        return {name: every[name] for name in self._search.groups}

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
        table = self._search.searching.exact(self.named(sizes), self._target)
        rows = table.assign(value=table.predicted, low=0.0, high=0.0)
        seen = self._read(sizes, rows, rows, 0)
        metered = {name for name, price in zip(self._sketch.groups, self._per_erlang * sizes, strict=True) if price}
        knows_loads = metered <= set(rows_where(rows, scope="group", measure="carried").name)
        if knows_loads and not self._target.every_step and not np.isnan(seen.badness[self.is_held]).any():
            return seen
        self._tries_exactly = any(not own.calls for own in self.seen.values())
        return None

    def _simulated(self, sizes: Array, trials: Trials) -> Seen:
        if result := trials.result(self.named(sizes)):
            calls = result.calls + result.test_calls
            return self._read(sizes, getattr(result, self._target.table), result.estimates, calls)
        endless = np.full(len(self._sketch.traffic), math.inf)
        return Seen(sizes, endless, np.zeros(len(endless)), np.zeros(len(sizes)), 1)

    def see(self, sizes: Array) -> Seen:
        if sizes.tobytes() not in self.seen:
            self.seen[sizes.tobytes()] = self._exactly(sizes) or self._simulated(sizes, self._search.searching)
        return self.seen[sizes.tobytes()]

    def may_meet(self, seen: Seen) -> bool:
        return not ((seen.badness - 2 * seen.error)[self.is_held] > self.level * (1 + 1e-12)).any()

    def error_at_the_end(self, seen: Seen) -> Array:
        """The standard error that the longest run would have."""
        return np.asarray(seen.error * math.sqrt(min(seen.calls / self._search.confirming.budget, 1)))

    def _may_be_shown_to_meet(self, seen: Seen, hope: float) -> bool:
        """Whether the longest run would be clear of the target, if the truth is `hope` standard errors better."""
        reach = seen.badness - hope * seen.error + 3 * self.error_at_the_end(seen)
        return not (reach[self.is_held] > self.level * (1 + 1e-12)).any()

    def meets(self, sizes: Array, hope: float = 1.0) -> bool:
        seen = self.see(sizes)
        if not seen.calls or not self.may_meet(seen):
            return self.may_meet(seen)
        trials, named = self._search.confirming, self.named(sizes)
        while True:
            seen = self.seen[sizes.tobytes()] = self._simulated(sizes, trials)
            verdict = trials.look(named, self._target, self._search.held).verdict
            if verdict != TOO_CLOSE or not self._may_be_shown_to_meet(seen, hope) or not trials.lengthen(named):
                return verdict == MEETS

    def verdict(self, sizes: Array) -> Evidence:
        """How the worst served traffic fares in a run on fresh calls."""
        found = self._search.confirming.look(self.named(sizes), self._target, self._search.held)
        return found._replace(verdict=MEETS) if self.meets(sizes) else found
