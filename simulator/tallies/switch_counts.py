"""Taking switch counts: the calls present at each group, at even times."""

import numpy as np

from ..compiled.jit import inlined
from .entries import CARRIED, OVERFLOWED, QUEUED, SERVED
from .registers import WAITING, Registers


@inlined
def _read_switches(registers: Registers) -> bool:
    """Fill `registers.reading` for the next scan. False if a histogram is too narrow for it."""
    groups = registers.reading.shape[1]
    ending = registers.endings[registers.state[0].scans & (len(registers.endings) - 1)]
    for kind in range(len(ending)):
        for group in range(groups):
            registers.present[kind, group] -= ending[kind, group]
            ending[kind, group] = 0
    present, reading = registers.present, registers.reading
    for group in range(groups):
        reading[0, group] = present[CARRIED, group] + present[OVERFLOWED, group] + present[QUEUED, group]
        reading[1, group] = present[CARRIED, group] + present[SERVED, group]
        reading[2, group] = present[OVERFLOWED, group]
        reading[3, group] = present[WAITING, group]
    fits = True
    for count in range(4):
        for group in range(groups):
            cell = count * groups + group
            fits &= reading[count, group] < registers.bins[cell + 1] - registers.bins[cell]
    return fits


@inlined
def _tally_scan(registers: Registers) -> None:
    state, groups = registers.state[0], registers.reading.shape[1]
    for count in range(4):
        sums = registers.moments[state.period, 0, count]
        squares = registers.moments[state.period, 1, count]
        reading = registers.reading[count]
        for group in range(groups):
            sums[group] += reading[group]
            squares[group] += float(reading[group]) * reading[group]
        for group in range(groups):
            registers.histogram[np.uint64(registers.bins[count * groups + group] + reading[group])] += 1
        if state.scans < len(registers.kept):
            for group in range(groups):
                registers.kept[state.scans, count, group] = reading[group]
    state.scans += 1
    state.next_scan += state.scan


@inlined
def _bring_near(registers: Registers) -> None:
    """Move the far endings that now fit into `registers.endings`."""
    state = registers.state[0]
    far = registers.far
    ring = len(registers.endings)
    left = 0
    for row in range(state.far):
        scan = far[row, 0]
        kind = far[row, 1]
        group = far[row, 2]
        width = far[row, 3]
        if scan - state.scans < ring:
            registers.endings[scan & (ring - 1), kind, group] += width
        else:
            far[left, 0], far[left, 1], far[left, 2], far[left, 3] = scan, kind, group, width
            left += 1
    state.far = left


@inlined
def advance(registers: Registers, now: int) -> bool:
    """Take the switch counts before `now`, and turn to its period. False if the registers need room first.

    A switch count sees all that happens at its own instant.
    """
    state = registers.state[0]
    while True:
        if state.next_scan < min(now, state.period_end, state.end):
            if not _read_switches(registers):
                return False
            _tally_scan(registers)
            if state.scans & (len(registers.endings) // 2 - 1) == 0:
                _bring_near(registers)
        elif now >= state.period_end:
            state.period += 1
            state.period_start, state.period_end = state.period_end, registers.ends[state.period]
        else:
            state.next_stop = min(state.next_scan + 1, state.period_end) if now < state.end else now
            return True
