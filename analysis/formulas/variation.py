"""Day-to-day variation of the load."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammainccinv, gammaincinv, ndtr

from .arrays import Array, Value, checked, each, normalised
from .erlang import log_erlang_b


def erlang_b_varied(load: ArrayLike, trunks: ArrayLike, variation: ArrayLike) -> Value:
    """Erlang B averaged over days whose loads follow a gamma law of cv `variation`, each weighted by its load.

    Wilkinson (1956, section 9) left day-to-day variation open.

    >>> round(erlang_b_varied(10, 15, 0.2), 4)
    0.0544
    """

    def one(a: float, x: float, cv: float) -> float:
        factors, weights = day_factors(cv, x)
        return float(np.average(np.exp(log_erlang_b(a * factors, np.array(x))), weights=weights * factors))

    return each(one, checked("load", load), checked("trunks", trunks), checked("variation", variation))


def day_factors(variation: float, trunks: float, most: int = 20_000) -> tuple[Array, Array]:
    """Nodes and weights for averaging over a gamma law of mean 1, fine enough for a group of this many trunks.

    It is the trapezoid rule in normal scores, whose error falls exponentially with the step.
    """
    if variation < 1e-9:
        return np.ones(1), np.ones(1)
    shape = variation**-2
    scores = np.linspace(-7, 8, int(min(30 + 25 * variation * (1 + np.sqrt(trunks)), most)))
    weights = normalised(-(scores**2) / 2)
    if most < 30:  # too few for that rule, so Gauss's is better
        scores, weights = np.polynomial.hermite_e.hermegauss(most)
    factors = np.where(scores < 0, gammaincinv(shape, ndtr(scores)), gammainccinv(shape, ndtr(-scores))) / shape
    return factors, weights / weights.sum()
