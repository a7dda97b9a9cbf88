"""The interrupted Poisson source that stands for traffic of a given mean and peakedness (Kuczura, 1973).

It calls at random while it is on, and not at all while it is off. Its three rates give it the first three moments of
the overflow from Wilkinson's equivalent random group. Rates are per mean holding time.
"""

import math
from functools import lru_cache
from typing import NamedTuple

_LARGEST_REFINED = 30  # erlangs for each unit of peakedness; beyond that the third moment hardly matters


class Bursts(NamedTuple):
    calling: float  # while it is on
    starting: float  # from off to on
    stopping: float  # from on to off

    @property
    def share_on(self) -> float:
        return self.starting / (self.starting + self.stopping)


def _equivalent_load(mean: float, peakedness: float) -> float:
    """Rapp's rule, refined until that load's overflow has just this mean. The variance is right for any load."""
    from scipy.optimize import brentq
    from scipy.special import gammaincc, gammaln

    excess = peakedness - 1
    by_rapp = peakedness * (mean + 3 * excess)

    def log_ratio(load: float) -> float:
        trunks = load * (mean + peakedness) / (mean + excess) - mean - 1
        log_blocking = trunks * math.log(load) - load - gammaln(trunks + 1) - math.log(gammaincc(trunks + 1, load))
        return float(math.log(load / mean) + log_blocking)

    # Only between these two has the source rates above 0.
    least = peakedness * (mean + excess)
    most = min(least * (1 + 2 * excess / mean), 100 * by_rapp)
    try:
        return by_rapp if mean > _LARGEST_REFINED * peakedness else float(brentq(log_ratio, least, most, xtol=1e-300))
    except ValueError:  # so near to random that the digits run out
        return by_rapp


@lru_cache(maxsize=1024)
def bursts_of(mean: float, peakedness: float) -> Bursts:
    """For a mean above 0, and a peakedness above 1."""
    load = _equivalent_load(mean, peakedness)
    excess = peakedness - 1
    # Each factorial moment of the overflow is the one before it times a ratio. The first ratio is the mean.
    second = mean + excess
    rise = second * (load - peakedness * second) / (load + peakedness * second)  # from the second to the third
    shortfall = max(excess - rise, 1e-9 * excess)
    above_second = 2 * excess * rise / shortfall
    calling = second + above_second
    starting = mean * above_second / (calling * excess)
    return Bursts(calling, starting, starting * (calling - mean) / mean)
