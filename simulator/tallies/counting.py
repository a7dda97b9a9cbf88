"""Counting each entry in the registers.

The fast engine calls the `enter_` functions as it runs. The SimPy engine lists the same entries for `post`.
"""

from typing import Any

import numpy as np

from ..basics.units import WAIT_MARKS
from ..compiled.arrays import Array, signed, unsigned
from ..compiled.jit import compiled, helper, inlined
from ..compiled.vectors import WORD, count_bits, word_at_most
from .entries import (
    ABANDONED,
    ALL_BUSY,
    CARRIED,
    FETCHED,
    LEFT,
    LINKED,
    LOST,
    QUEUED,
    RANG_AGAIN,
    RETRIED,
    SERVED,
    WIDENED,
    Attempt,
)
from .registers import (
    ANSWER_WAITED,
    COUNT,
    DELAYED,
    GAVE_UP,
    GAVE_UP_EARLY,
    HUNG_UP,
    IN_TIME,
    LATE,
    PROMPT,
    REDIALS,
    RETRIES,
    TURNED_AWAY,
    USAGE,
    WAITED,
    WAITING,
    Registers,
    enlarged_registers,
)
from .switch_counts import advance

NARROW = signed(1)  # the width of an ordinary call


@helper
def _spread_widely(ends: Array, now: int, totals: Array, start: int, end: int, width: int) -> None:
    period = max(now, 1)
    while period > 1 and start < ends[period - 1]:
        period -= 1
    while period < len(ends) - 1 and end > ends[period - 1]:
        totals[period] += float(width) * max(min(end, ends[period]) - max(start, ends[period - 1]), 0)
        period += 1


@inlined
def _spread(registers: Registers, totals: Array, start: int, end: int, width: int) -> None:
    """Add the time from `start` to `end`, which takes in the present, to totals[period], `width` times."""
    state = registers.state[0]
    if start >= state.period_start and end <= state.period_end:
        totals[state.period] += float(width) * (end - start)
    else:
        _spread_widely(registers.ends, signed(state.period), totals, start, end, width)


@inlined
def _hold(registers: Registers, kind: int, parcel: int, group: int, start: int, end: int, width: int) -> None:
    """A call is present on real or imaginary trunks, from now until just before `end`."""
    state = registers.state[0]
    _spread(registers, registers.parcels[:, parcel, kind, USAGE], start, end, width)
    registers.present[kind, group] += width
    ahead = signed(np.uint64(max(end - state.next_scan + state.scan - 1, 0)) // np.uint64(state.scan))
    if ahead < len(registers.endings):
        registers.endings[unsigned((state.scans + ahead) & (len(registers.endings) - 1)), kind, group] += width
    elif end < state.end:
        far = registers.far
        far[state.far, 0] = state.scans + ahead
        far[state.far, 1] = kind
        far[state.far, 2] = group
        far[state.far, 3] = width
        state.far += 1
        state.cramped |= state.far + state.margin >= len(registers.far)


@inlined
def enter_trunk(registers: Registers, attempt: Attempt, trunk: int, now: int) -> None:
    registers.trunks[unsigned(trunk)] += max(min(now + attempt.holding, registers.state[0].end) - max(now, 0), 0)


@inlined
def _log(
    registers: Registers, kind: int, attempt: Attempt, parcel: int, group: int, trunk: int, since: int, now: int
) -> None:
    state = registers.state[0]
    if state.logging and 0 <= attempt.born < state.end:
        row = registers.log[state.logged]
        row.kind, row.time, row.since = kind, now, since
        row.call, row.traffic, row.number = attempt.call, attempt.traffic, attempt.number
        row.born, row.holding = attempt.born, attempt.holding
        row.parcel, row.group, row.trunk = parcel, group, trunk
        state.logged += 1
        state.cramped |= state.logged + state.margin >= len(registers.log)


@inlined
def enter_offer(
    registers: Registers, kind: int, attempt: Attempt, parcel: int, group: int, trunk: int, now: int, width: int
) -> None:
    """An attempt's outcome at one group: CARRIED, LINKED, OVERFLOWED or QUEUED."""
    _log(registers, kind, attempt, parcel, group, trunk, now, now)
    tally = registers.traffic[attempt.period, attempt.traffic]
    if kind == CARRIED:
        tally[PROMPT if attempt.number == 1 else LATE] += 1
        if attempt.number > 1:
            tally[IN_TIME] += now - attempt.born <= registers.state[0].answer_within
            tally[ANSWER_WAITED] += max(attempt.waited, 0)
    elif kind == QUEUED:
        tally[DELAYED] += attempt.waited < 0
        registers.present[WAITING, group] += 1
    elif kind == LINKED:
        kind = CARRIED
    if kind == CARRIED:
        enter_trunk(registers, attempt, trunk, now)
    registers.parcels[attempt.period, parcel, kind, COUNT] += 1
    _hold(registers, kind, parcel, group, now, now + attempt.holding, width)


@inlined
def marks_exceeded(marks: Array, wait: int) -> int:
    start = 0
    for end in range(WORD, WAIT_MARKS, WORD):
        start += WORD * (marks[end - 1] < wait)
    return start + count_bits(word_at_most(marks, start, wait - 1))


@inlined
def enter_leaving(registers: Registers, attempt: Attempt, parcel: int, group: int, since: int, now: int) -> None:
    """A call leaves a queue. The tail of waits counts each call once, at the sum of its waits."""
    registers.present[WAITING, group] -= 1
    _spread(registers, registers.parcels[:, parcel, WAITING, USAGE], since, now, NARROW)
    registers.traffic[attempt.period, attempt.traffic, WAITED] += now - since
    if 0 <= attempt.born < registers.state[0].end:
        marks = registers.wait_marks
        if attempt.waited >= 0:
            registers.waits[attempt.traffic, marks_exceeded(marks, attempt.waited)] -= 1
        registers.waits[attempt.traffic, marks_exceeded(marks, max(attempt.waited, 0) + now - since)] += 1


@inlined
def enter_answer(
    registers: Registers, kind: int, attempt: Attempt, parcel: int, group: int, trunk: int, since: int, now: int
) -> None:
    """A call that waited is SERVED or FETCHED."""
    _log(registers, SERVED, attempt, parcel, group, trunk, since, now)
    tally = registers.traffic[attempt.period, attempt.traffic]
    tally[LATE] += 1
    tally[IN_TIME] += now - attempt.born <= registers.state[0].answer_within
    tally[ANSWER_WAITED] += max(attempt.waited, 0) + now - since
    enter_trunk(registers, attempt, trunk, now)
    if kind == FETCHED:  # rule 7: this is its one outcome at this group
        kind = CARRIED
        registers.parcels[attempt.period, parcel, CARRIED, COUNT] += 1
    _hold(registers, kind, parcel, group, now, now + attempt.holding, NARROW)


@inlined
def enter_hang_up(
    registers: Registers, kind: int, attempt: Attempt, parcel: int, group: int, since: int, now: int
) -> None:
    """A call that waited has ABANDONED, or RANG_AGAIN."""
    _log(registers, ABANDONED, attempt, parcel, group, signed(-1), since, now)
    tally = registers.traffic[attempt.period, attempt.traffic]
    tally[HUNG_UP] += attempt.waited < 0
    if kind == RANG_AGAIN:
        tally[REDIALS] += 1
    else:
        tally[GAVE_UP] += 1
        tally[GAVE_UP_EARLY] += now - attempt.born <= registers.state[0].answer_within


@inlined
def enter_refusal(registers: Registers, kind: int, attempt: Attempt, now: int) -> None:
    """An attempt is turned away: the call has RETRIED or is LOST."""
    nowhere = signed(-1)
    _log(registers, kind, attempt, nowhere, nowhere, nowhere, now, now)
    registers.traffic[attempt.period, attempt.traffic, RETRIES if kind == RETRIED else TURNED_AWAY] += 1


@inlined
def enter_all_busy(registers: Registers, group: int, start: int, end: int) -> None:
    _spread(registers, registers.all_busy[:, group], start, end, NARROW)


@inlined
def cancel_all_busy(registers: Registers, group: int, end: int) -> None:
    """A spell that was entered ahead, up to `end`, stops at the start of this period instead."""
    period = signed(registers.state[0].period)
    while period < len(registers.ends) and registers.ends[period - 1] < end:
        registers.all_busy[period, group] = 0
        period += 1


@inlined
def _enter(registers: Registers, entry: Any) -> None:
    period = signed(registers.state[0].period)
    while period > 0 and entry.born < registers.ends[period - 1]:
        period -= 1
    attempt = Attempt(
        entry.call, unsigned(entry.traffic), entry.number, entry.born, unsigned(period), entry.holding, entry.waited
    )
    if entry.kind == ALL_BUSY:
        enter_all_busy(registers, entry.group, entry.since, entry.time)
    elif entry.kind in (RETRIED, LOST):
        enter_refusal(registers, entry.kind, attempt, entry.time)
    elif entry.kind <= QUEUED or entry.kind == LINKED:
        enter_offer(registers, entry.kind, attempt, entry.parcel, entry.group, entry.trunk, entry.time, entry.width)
    elif entry.kind == WIDENED:
        enter_trunk(registers, attempt, entry.trunk, entry.time)
    elif entry.kind == LEFT:
        enter_leaving(registers, attempt, entry.parcel, entry.group, entry.since, entry.time)
    elif entry.kind in (SERVED, FETCHED):
        enter_answer(registers, entry.kind, attempt, entry.parcel, entry.group, entry.trunk, entry.since, entry.time)
    else:
        enter_hang_up(registers, entry.kind, attempt, entry.parcel, entry.group, entry.since, entry.time)


@compiled
def enter_list(registers: Registers, entries: Array) -> int:
    """Enter entries in order of time until the registers need room. Returns how many were entered."""
    for index in range(len(entries)):
        if registers.state[0].cramped or not advance(registers, entries[index].time):
            return index
        _enter(registers, entries[index])
    return len(entries)


def post(registers: Registers, entries: Array) -> Registers:
    """Enter all these entries."""
    while True:
        entered = enter_list(registers, entries)
        if entered == len(entries):
            return registers
        registers = enlarged_registers(registers)
        entries = entries[entered:]
