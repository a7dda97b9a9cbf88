"""One queue with exponential times, followed over a spell in which its rates stand still (Jensen, 1953).

The state is the chances of 0, 1, 2... calls present. Beside it goes a cohort of waiting calls: the expected number that
have 0, 1, 2... calls ahead of them, and the time that those have waited in all.
"""

import math

import numpy as np

from throwdown.simulator.compiled.jit import allocating, inlined

from .arrays import Array


@inlined
def _add(total: Array, weight: float, values: Array) -> None:
    for index in range(len(total)):
        total[index] += weight * values[index]


@inlined
def _jump(after: Array, before: Array, up: Array, down: Array) -> None:
    """One jump of the calls present, for all but the first and the last of some states. It runs in vectors."""
    for index in range(len(after) - 2):
        stays = (1 - up[index + 1] - down[index + 1]) * before[index + 1]
        after[index + 1] = stays + up[index] * before[index] + down[index + 2] * before[index + 2]


@inlined
def _move_up(values: Array, chances: Array) -> None:
    """One jump of a cohort, for all but the last of some places."""
    for index in range(len(values) - 1):
        values[index] += chances[index] * (values[index + 1] - values[index])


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
    negligible: float,
) -> tuple[Array, Array, Array, Array]:
    """Returns the chances at the end, the time spent in each state, the cohort at the end, and three of its totals.

    Those are the calls answered, the time waited, and the waits of the calls answered. `cohort` has a row for each
    number ahead. At `most` calls present, no more are let in. The rates are of all calls, of each call in progress, and
    of each waiting call. If `joins`, the calls that start to wait join the cohort. Chances below `negligible` are
    dropped.
    """
    due = calling * time
    top = len(present) - 1 + int(due + 8 * math.sqrt(due) + 10) if len(present) else 0
    if leaving > 0:
        top = min(top, agents + int(calling / leaving + 8 * math.sqrt(calling / leaving) + 10))
    top = max(min(top, most), len(present) - 1)
    places = max(len(cohort), top - agents if joins else 0)
    fastest = calling + agents * ending + max(places, top - agents, 0) * leaving + 1e-300
    jumps = fastest * time

    # The chances of n calls present stand at n + 1, so that each has a neighbour on both sides.
    counts = np.arange(-1, top + 2)
    down = (np.minimum(counts, agents) * ending + np.maximum(counts - agents, 0) * leaving) / fastest
    up = np.where(counts < top, calling / fastest, 0.0)
    now, after, at_end, spent = np.zeros(top + 3), np.zeros(top + 3), np.zeros(top + 3), np.zeros(top + 3)
    now[1 : len(present) + 1] = present
    low, high = 1, len(present) + 1  # the states that matter

    moves_up = (agents * ending + np.arange(1, places + 1) * leaving) / fastest
    calls, waited = np.zeros(places + 1), np.zeros(places + 1)
    calls[: len(cohort)], waited[: len(cohort)] = cohort[:, 0], cohort[:, 1]
    still_waiting, spent_waiting = np.zeros((2, places)), np.zeros(places)
    answer_waited = 0.0
    last = len(cohort)

    log_chance, beyond = -jumps, 1.0
    for jump in range(int(jumps + 7 * math.sqrt(jumps) + 12)):
        chance = math.exp(log_chance)  # of just so many jumps
        beyond = max(beyond - chance, 0.0)
        stay = beyond / fastest  # the expected time until the next
        log_chance += math.log(jumps / (jump + 1) + 1e-300)

        if joins:
            last = min(max(last, high - 1 - agents), places)
        if last:
            answer_waited += stay * agents * ending * waited[0]
            _add(spent_waiting[:last], stay, calls)
            if chance > negligible:
                _add(still_waiting[0, :last], chance, calls)
                _add(still_waiting[1, :last], chance, waited)
            _move_up(waited[: last + 1], moves_up)
            _add(waited[:last], 1 / fastest, calls)
            _move_up(calls[: last + 1], moves_up)
            if joins:
                _add(calls[: min(last, max(top - agents, 0))], calling / fastest, now[agents + 1 :])
            while last and calls[last - 1] < negligible**2:
                last -= 1
                calls[last] = waited[last] = 0.0

        if not len(present):
            continue
        _add(spent[low:high], stay, now[low:])
        if chance > negligible:
            _add(at_end[low:high], chance, now[low:])
        low, high = max(low - 1, 1), min(high + 1, top + 2)
        _jump(after[low - 1 : high + 1], now[low - 1 :], up[low - 1 :], down[low - 1 :])
        now, after = after, now
        while high > low + 1 and now[high - 1] < negligible:
            high -= 1
            now[high] = after[high] = 0.0
        while low < high - 1 and now[low] < negligible:
            now[low] = after[low] = 0.0
            low += 1

    kept, kept_waiting = top + 1, places
    while kept > 1 and at_end[kept] < negligible:
        kept -= 1
    while kept_waiting > 0 and still_waiting[0, kept_waiting - 1] < negligible:
        kept_waiting -= 1
    answered = agents * ending * spent_waiting[0] if places else 0.0
    totals = np.array([answered, spent_waiting.sum(), answer_waited])
    return at_end[1 : kept + 1], spent[1 : top + 2], still_waiting[:, :kept_waiting].T.copy(), totals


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
