"""One unlimited queue in which the highest priority is answered first, and no call is interrupted."""

import math

import numpy as np
from scipy.special import gammaln, xlogy

_MOST_WORK = 1e9


def cobham_wait(residual: float, above: float, down_to: float) -> float:
    """The mean wait of one priority (Cobham, 1954).

    `residual` is the mean time from an arrival until a trunk is free. `above` is the occupancy that higher priorities
    make, and `down_to` takes in this one too.

    >>> round(cobham_wait(0.8, 0.3, 0.8), 3)
    5.714
    """
    return residual / (1 - above) / (1 - down_to) if down_to < 1 else math.inf


def priority_wait_beyond(above: float, down_to: float, time: float) -> float:
    """The chance that a call which finds every trunk busy waits over `time`, with exponential holding (Davis, 1966).

    Time is in mean gaps between the ends of calls. The calls ahead are geometric in number, and higher ones join them.

    >>> round(priority_wait_beyond(0, 0.5, 2), 4)
    0.3679
    """
    jumps = (1 + above) * time
    count = int(jumps + 8 * math.sqrt(jumps) + 20)
    if count**2 > _MOST_WORK:
        raise ValueError("the time for an answer is too long beside the gaps between calls")
    ahead = np.zeros(2 * count + 2)  # one that starts further back than `count` cannot be answered in time
    ahead[:count] = (1 - down_to) * down_to ** np.arange(count)
    answered = np.zeros(count)
    for jump in range(1, count):
        answered[jump] = answered[jump - 1] + ahead[0] / (1 + above)
        ahead = (np.append(ahead[1:], 0) + above * np.append(0, ahead[:-1])) / (1 + above)
    numbers = np.arange(count)
    return float(1 - np.exp(xlogy(numbers, jumps) - jumps - gammaln(numbers + 1)) @ answered)
