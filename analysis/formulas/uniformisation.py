"""One queue with exponential times, followed over a spell in which its rates stand still (Jensen, 1953).

The state is the chances of 0, 1, 2... calls present. Beside it goes a cohort of waiting calls: the expected number that
have 0, 1, 2... calls ahead of them, and the time that those have waited in all.
"""

import math

import numpy as np

from throwdown.simulator.compiled.jit import allocating

from .arrays import Array

_NEGLIGIBLE = 1e-14


@allocating
def spell(
    present: Array,
    cohort: Array,
    agents: int,
    most: int,
    calling: float,
    ending: float,
    leaving: float,
    time: float,
    joins: bool,
) -> tuple[Array, Array, Array, Array]:
    """Returns the chances at the end, the time spent in each state, the cohort at the end, and three of its totals.

    Those are the calls answered, the time waited, and the waits of the calls answered. `cohort` has a row for each
    number ahead. At `most` calls present, no more are let in. The rates are of all calls, of each call in progress, and
    of each waiting call. If `joins`, the calls that start to wait join the cohort.
    """
    due = calling * time
    top = len(present) - 1 + int(due + 8 * math.sqrt(due) + 10) if len(present) else 0
    if leaving > 0:
        top = min(top, agents + int(calling / leaving + 8 * math.sqrt(calling / leaving) + 10))
    top = max(min(top, most), len(present) - 1)
    places = max(len(cohort), top - agents if joins else 0)
    fastest = calling + agents * ending + max(places, top - agents, 0) * leaving + 1e-300
    jumps = fastest * time

    counts = np.arange(top + 2)
    down = (np.minimum(counts, agents) * ending + np.maximum(counts - agents, 0) * leaving) / fastest
    up = np.where(counts < top, calling / fastest, 0.0)
    now, at_end, spent = np.zeros(top + 2), np.zeros(top + 1), np.zeros(top + 1)
    now[: len(present)] = present
    waiting, still_waiting, totals = np.zeros((places + 1, 2)), np.zeros((places, 2)), np.zeros(3)
    waiting[: len(cohort)] = cohort
    low, high, last = 0, len(present) - 1, len(cohort) - 1

    log_chance, beyond = -jumps, 1.0
    for jump in range(int(jumps + 7 * math.sqrt(jumps) + 12)):
        chance = math.exp(log_chance)  # of just so many jumps
        beyond = max(beyond - chance, 0.0)
        stay = beyond / fastest  # the expected time until the next
        log_chance += math.log(jumps / (jump + 1) + 1e-300)

        if joins:
            last = min(max(last, high - agents), places - 1)
        totals[0] += stay * agents * ending * waiting[0, 0]
        totals[2] += stay * agents * ending * waiting[0, 1]
        for ahead in range(last + 1):
            calls, waited = waiting[ahead, 0], waiting[ahead, 1]
            still_waiting[ahead, 0] += chance * calls
            still_waiting[ahead, 1] += chance * waited
            totals[1] += stay * calls
            moves_up = (agents * ending + (ahead + 1) * leaving) / fastest
            waiting[ahead, 0] += moves_up * (waiting[ahead + 1, 0] - calls)
            waiting[ahead, 1] += moves_up * (waiting[ahead + 1, 1] - waited) + calls / fastest
            if joins and agents + ahead < top:
                waiting[ahead, 0] += up[agents + ahead] * now[agents + ahead]

        if not len(present):
            continue
        low, high = max(low - 1, 0), min(high + 1, top)
        from_below = 0.0
        for count in range(low, high + 1):
            here = now[count]
            at_end[count] += chance * here
            spent[count] += stay * here
            now[count] += from_below + down[count + 1] * now[count + 1] - (up[count] + down[count]) * here
            from_below = up[count] * here
        while high > low and now[high] < _NEGLIGIBLE:
            now[high] = 0.0
            high -= 1
        while low < high and now[low] < _NEGLIGIBLE:
            now[low] = 0.0
            low += 1

    kept, kept_waiting = len(at_end), len(still_waiting)
    while kept > 1 and at_end[kept - 1] < _NEGLIGIBLE:
        kept -= 1
    while kept_waiting > 0 and still_waiting[kept_waiting - 1, 0] < _NEGLIGIBLE:
        kept_waiting -= 1
    return at_end[:kept], spent, still_waiting[:kept_waiting], totals


@allocating
def without_agents(present: Array, agents: int, fewer: int, at_random: bool) -> tuple[Array, Array]:
    """The chances once the highest agents have gone, taking their calls with them; and each one's chance of having one.

    If calls are hunted at random, each agent is as likely as any other to be busy. Otherwise the idle are taken to go.
    """
    chances = np.append(present, 0.0)
    busy = np.zeros(agents - fewer)
    for left in range(agents, fewer, -1):
        for count in range(1, len(present)):
            share = 1.0 if count >= left else count / left * at_random
            moved = chances[count] * share
            chances[count] -= moved
            chances[count - 1] += moved
            busy[left - fewer - 1] += moved
    return chances[:-1], busy
