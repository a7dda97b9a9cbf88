"""The time before a test's instant, cut into bands, and the calls that are expected in each."""

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..compiled.arrays import Array
from ..compiled.vectors import WORD
from ..model.laws import Law
from ..model.scenario import Scenario
from ..model.traffic import Traffic

_SHORT, _LONG = 1, 7  # holding times, in which a group fills, and in which a network forgets how it started
_LEFT_OF_THE_START = 2e-3  # the share of the first calls that may remain
_SELDOM = 4  # standard deviations
_YOUNGEST = 1 / 32  # of a holding time: the band next to the instant
_FINE_BANDS, _COARSE_BANDS = 11, 3  # up to the longest mean holding time, where all are alike; and beyond it
_QUANTILES = 1024


def starts_right(scenario: Scenario, traffics: list[Traffic]) -> bool:
    """Whether calls offered all at once are placed as they would be over time, since hardly any is refused."""
    means: dict[str, float] = defaultdict(float)
    variances: dict[str, float] = defaultdict(float)
    for traffic in traffics:
        first, *others = traffic.route
        if others or first.trunks or first.any or scenario.meets_a_reserve(traffic):
            return False
        for group in traffic.groups:
            means[group] += traffic.erlangs * traffic.width
            variances[group] += traffic.erlangs * traffic.width**2
    widest = max(traffic.width for traffic in traffics)
    return all(
        mean + _SELDOM * math.sqrt(variances[group]) + widest <= scenario.groups[group].trunks
        for group, mean in means.items()
    )


def horizon_of(scenario: Scenario, traffics: list[Traffic]) -> float:
    """How long a test must run before its instant, in seconds.

    It starts with the right number of calls in progress, but offers them all at once, so too few may have overflowed.
    """
    laws = {id(traffic.holding): traffic.holding for traffic in traffics if traffic.holding}.values()
    longest = max(law.mean for law in laws)
    if starts_right(scenario, traffics):
        return _SHORT * longest
    return max(_LONG * longest, *(law.memory(_LEFT_OF_THE_START) for law in laws))


@dataclass(frozen=True)
class Ages:
    """Band 0 holds the calls that are in progress when a test starts. With no horizon it is the only band."""

    traffics: list[Traffic]
    horizon: float  # seconds

    @cached_property
    def _laws(self) -> list[Law]:
        return [traffic.holding for traffic in self.traffics if traffic.holding]

    @cached_property
    def _distinct_laws(self) -> dict[int, Law]:
        return {id(law): law for law in self._laws}

    @cached_property
    def edges(self) -> Array:
        """[band]: how long before the instant it ends. The bands get shorter as the instant nears."""
        if not self.horizon:
            return np.zeros(1)
        means = [law.mean for law in self._laws]
        count = min(_FINE_BANDS + int(math.log2(max(means) / min(means))), WORD - _COARSE_BANDS - 1)
        middle = min(max(means), self.horizon / 2)
        fine = np.geomspace(middle, _YOUNGEST * min(means), count)
        return np.concatenate([np.geomspace(self.horizon, middle, _COARSE_BANDS, endpoint=False), fine, [0]])

    @cached_property
    def arriving(self) -> Array:
        """[band, traffic]: the mean number of its calls, at the true rates."""
        in_progress = [traffic.erlangs for traffic in self.traffics]
        return np.vstack([in_progress, np.outer(-np.diff(self.edges), [traffic.rate for traffic in self.traffics])])

    @cached_property
    def lasting(self) -> Array:
        """[band, peak, traffic]: those of them that would still be in progress as each later band ends, and then 0."""
        waits = np.maximum(self.edges[:, None] - self.edges, 0)
        by_law = {key: np.vectorize(law.still_present, [float])(waits) for key, law in self._distinct_laws.items()}
        present = np.stack([by_law[id(law)] for law in self._laws], axis=2) * self.arriving[0]
        return np.pad(np.diff(present, axis=0, prepend=0), [(0, 0), (0, 1), (0, 0)])

    @cached_property
    def remainders(self) -> Array:
        """[traffic, quantile]: the seconds left to a call of band 0 that ends before the instant."""
        times = np.union1d(np.linspace(0, 1, 65), np.geomspace(1e-6, 1, 192)) * self.horizon
        levels = (np.arange(_QUANTILES) + 0.5) / _QUANTILES
        quantiles = {}
        for key, law in self._distinct_laws.items():
            ended = np.array([1 - law.still_present(time) for time in times])
            quantiles[key] = np.interp(levels * ended[-1], ended, times)
        return np.array([quantiles[id(law)] for law in self._laws])
