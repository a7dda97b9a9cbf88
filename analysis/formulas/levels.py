"""The chain that Kosten's overflow and Wilkinson's retrials share: m busy trunks, and n calls beyond them.

n rises only when all trunks are busy. So each level n follows from the one above by a sum of positive terms and one
tridiagonal solve (the order of substitution that Wilkinson credits to Wyckoff), and nothing cancels.
"""

import math

import numpy as np

from .arrays import Array, normalised

MOST_CELLS = 30_000_000
MOST_LEVELS = 300_000


def joint_law(
    a: float, x: int, top: int, rate: float, *, returns: bool, joining: float = 1.0, persistence: float = 1.0
) -> Array:
    """f[m, n] for n up to `top`, with a > 0. Each of the n leaves at `rate`; if it `returns`, it tries the trunks.

    On finding them full, a new call joins the n with the chance `joining`, and one of those stays with `persistence`.
    """
    from scipy.linalg.lapack import dgtsv

    if (x + 1) * (top + 1) > MOST_CELLS or top > MOST_LEVELS:
        raise ValueError(f"load {a:g} on {x} trunks needs {(x + 1) * (top + 1):,} states, too many for this formula")
    busy = np.arange(x + 1.0)
    levels, scales = np.zeros((top + 1, x + 1)), np.zeros(top + 1)
    inflow = np.zeros(x + 1)
    full = 1.0
    scale = 0.0
    below = np.append(np.full(max(x - 1, 0), -a), 0.0)
    above = -np.append(busy[1:x], 0.0)
    for n in range(top, 0, -1):
        level = levels[n]
        if x:
            inflow[x - 1] += x * full
            above[-1], inflow[x] = 0.0, 0.0  # the row of m = x stands apart, as its value is known
            level[:] = dgtsv(below, a + n * rate + busy, above, inflow)[3]
        level[x] = full
        total = level.sum()
        level /= total
        scale = scales[n] = scale + math.log(total)
        inflow = n * rate * (np.append(0.0, level[:-1]) if returns else level)
        full = n * rate * (level[:x].sum() + level[x] * (1 - persistence if returns else 1)) / (a * joining)
    with np.errstate(divide="ignore"):  # level 0 is left only by way of m = x, so it follows from the cuts between m
        logs = np.zeros(x + 1)
        fed = np.log(np.cumsum(inflow))
    logs[x] = math.log(full)
    for m in range(x - 1, -1, -1):
        logs[m] = np.logaddexp(math.log(m + 1) + logs[m + 1], fed[m]) - math.log(a)
    levels[0] = normalised(logs)
    scales[0] = scale + logs.max() - math.log(levels[0].max())
    return np.asarray((levels * normalised(scales)[:, None]).T)
