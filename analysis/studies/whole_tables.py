"""Testing a printed table as a whole, against the joint spread of many runs.

Cell by cell, each figure is allowed its whole spread, though most of that is shared with its neighbours: a busy run
raises them all. Mahalanobis's distance allows for what they share. It is taken between square roots, which are less
skewed, and is judged by where it falls among the runs' own distances, so no law is assumed of them.
"""

from typing import NamedTuple

import numpy as np

from ..formulas.arrays import Array
from .paper import RARE


class Fit(NamedTuple):
    distance: float  # of the printed table from the mean of the runs
    limit: float  # beyond which the runs' own distances are rare
    chance: float  # that a run lies as far off


def fit_of(printed: Array, runs: Array) -> Fit:
    """`runs` is [run, figure]. Each run's own distance is from all the others, as the printed table's is."""
    count = len(runs)
    roots = np.sqrt(runs)
    centre = roots.mean(axis=0)
    inverse = np.linalg.inv(np.atleast_2d(np.cov(roots, rowvar=False)))

    def squared(points: Array) -> Array:
        return np.asarray(np.einsum("...i,ij,...j->...", points - centre, inverse, points - centre))

    inside = squared(roots)
    own = np.sqrt((count - 2) * count**2 * inside / ((count - 1) * ((count - 1) ** 2 - count * inside)))
    distance = float(np.sqrt(squared(np.sqrt(printed))))
    most_beyond = int(RARE * (count + 1) - 1e-9)  # so many runs further off are too few
    limit = float(np.sort(own)[-max(most_beyond, 1)])
    return Fit(distance, limit, (1 + int((own >= distance).sum())) / (count + 1))
