"""One link whose calls differ in width, or in the trunks that they must leave free."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array, checked, require

_LARGE = 1e200
_MOST_WORK = 3e7  # trunks, times kinds of call


def busy_trunks(loads: Array, widths: Array, trunks: int, reserves: Array) -> Array:
    """The chances of 0, 1, 2... busy trunks, by the recursion n q(n) = Σ a w q(n - w)."""
    kinds: dict[tuple[int, int], float] = {}  # by width, and by the most busy trunks that a call may leave
    for load, width, reserve in zip(loads.tolist(), widths.tolist(), reserves.tolist(), strict=True):
        kinds[width, trunks - reserve] = kinds.get((width, trunks - reserve), 0.0) + load * width
    if trunks * len(kinds) > _MOST_WORK:
        raise ValueError("trunks times the kinds of call are too many for the recursion")
    terms = [(width, most, load) for (width, most), load in kinds.items()]
    widest = max(width for width, _ in kinds)
    # The weights soon pass the range of a float, so the latest are scaled down, and each keeps its own scale.
    weights, scales, scale = [1.0], [0.0], 0.0
    for busy in range(1, trunks + 1):
        weight = sum(load * weights[busy - width] for width, most, load in terms if width <= busy <= most) / busy
        weights.append(weight)
        scales.append(scale)
        if weight > _LARGE:
            scale += math.log(weight)
            for recent in range(max(busy - widest, 0), busy + 1):
                weights[recent] /= weight
                scales[recent] = scale
    with np.errstate(divide="ignore"):
        logs = np.log(weights) + (np.array(scales) - scale)
    chances = np.exp(logs - logs.max())
    return np.asarray(chances / chances.sum())


def blocking_of(busy: Array, needed: Array) -> Array:
    """The chance that fewer than each `needed` number of trunks are free."""
    return np.asarray(np.minimum(np.cumsum(busy[::-1])[np.minimum(needed, len(busy)) - 1], 1))


def kaufman_roberts(loads: ArrayLike, trunks: int, widths: ArrayLike = 1, reserves: ArrayLike = 0) -> Array:
    """The blocking of each kind of random call on one link (Kaufman 1981; Roberts 1981).

    A call holds `widths` trunks, and must leave `reserves` free. `loads` are in calls. With no reserves this is exact
    for any holding laws. With reserves it is exact if all calls are one trunk wide, with exponential holding times of
    one mean, as for guard channels.

    >>> kaufman_roberts([1, 1], trunks=2, widths=[1, 2]).round(4).tolist()
    [0.4286, 0.7143]
    """
    a, w, r = np.broadcast_arrays(
        np.atleast_1d(checked("loads", loads)),
        checked("widths", widths, "whole"),
        checked("reserves", reserves, "whole"),
    )
    require(w >= 1, "widths must be 1 or more", w)
    w, r = w.astype(int), r.astype(int)
    return blocking_of(busy_trunks(a, w, int(checked("trunks", trunks, "whole")), r), w + r)
