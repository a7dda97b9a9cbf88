"""Inverting monotone functions of arrays.

scipy.optimize would do this too, but importing it adds a quarter to the start-up of every run.
"""

from collections.abc import Callable

import numpy as np

from .arrays import Array

Function = Callable[[Array], Array]


def root_above(rising: Function, low: Array, guess: Array) -> Array:
    """Where a rising function crosses 0, at or above `low`, by Chandrupatla's (1997) method. `guess` exceeds `low`."""
    with np.errstate(all="ignore"):
        b, a = (np.array(x, dtype=float) for x in np.broadcast_arrays(low, guess))
        fb, fa = rising(b), rising(a)
        at_low = fb >= 0
        for _ in range(400):
            if not (short := (fa < 0) & ~at_low).any():
                break
            a, b, fb = np.where(short, a + 4 * (a - b), a), np.where(short, a, b), np.where(short, fa, fb)
            fa = rising(a)
        t = np.full(np.shape(fa), 0.5)
        done = at_low
        best = b
        for _ in range(200):
            x = np.where(done, best, a + t * (b - a))
            fx = rising(x)
            same = np.sign(fx) == np.sign(fa)
            c = np.where(same, a, b)
            fc = np.where(same, fa, fb)
            b = np.where(same, b, a)
            fb = np.where(same, fb, fa)
            a, fa = x, fx
            best = np.where(done, best, np.where(abs(fa) < abs(fb), a, b))
            edge = (1e-15 * abs(best) + 1e-300) / abs(b - a)
            if (done := done | (edge >= 0.5) | (fa == 0)).all():
                break
            xi = (a - b) / (c - b)
            phi = (fa - fb) / (fc - fb)
            curved = fa / (fb - fa) * fc / (fb - fc) + (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
            t = np.clip(np.where((phi**2 < xi) & ((1 - phi) ** 2 < 1 - xi), curved, 0.5), edge, 1 - edge)
    return np.asarray(best)


def least_whole(meets: Function, guess: Array) -> Array:
    """The least whole number, 0 or more, for which `meets` holds. It must hold for all greater ones too."""
    high = np.array(np.ceil(guess) + 1, dtype=float)
    low = np.full(high.shape, -1.0)
    while not (enough := meets(high)).all():
        low, high = np.where(enough, low, high), np.where(enough, high, 2 * high)
    while (unsettled := high - low > 1).any():
        middle = np.where(unsettled, (low + high) // 2, high)
        enough = meets(middle)
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return high.astype(np.int64)
