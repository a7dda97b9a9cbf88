"""The commonest entries, counted with less work than `counting.py` needs for any entry at all.

They are of the first attempt of an ordinary call that starts and ends in the present period, when no log is kept.
"""

from typing import Any, NamedTuple

import numpy as np

from ..compiled.arrays import Array, unsigned
from ..compiled.jit import inlined
from ..compiled.ticks import NEVER
from .counting import marks_exceeded
from .entries import CARRIED, OVERFLOWED, QUEUED, SERVED
from .registers import ANSWER_WAITED, COUNT, DELAYED, IN_TIME, LATE, PROMPT, USAGE, WAITED, WAITING, Registers


class Lean(NamedTuple):
    """The registers of the present period. It holds until the next scan."""

    horizon: int  # a call must end by this time
    last_scan: int
    scan: int
    scans: int
    is_counted: float  # 1 or 0
    parcels: Array
    traffic: Array
    all_busy: Array
    trunks: Array
    present: Array
    endings: Array


@inlined
def lean_registers(registers: Registers) -> Lean:
    state = registers.state[0]
    horizon = min(state.period_end, state.next_scan + state.reach)
    return Lean(
        -NEVER if state.logging else horizon,
        state.next_scan - state.scan,
        state.scan,
        state.scans,
        1.0 if 0 <= state.period_start < state.end else 0.0,
        registers.parcels[state.period],
        registers.traffic[state.period],
        registers.all_busy[state.period],
        registers.trunks,
        registers.present,
        registers.endings,
    )


@inlined
def ending_of(lean: Lean, end: int) -> int:
    """The place in `endings` of a call that ends at this time."""
    ahead = np.uint64(max(end - lean.last_scan - 1, 0)) // np.uint64(lean.scan)
    return unsigned((lean.scans + unsigned(ahead)) & (len(lean.endings) - 1))


@inlined
def _hold(lean: Lean, kind: int, parcel: int, group: int, holding: int, ending: int) -> None:
    lean.parcels[parcel, kind, COUNT] += 1
    lean.parcels[parcel, kind, USAGE] += holding
    lean.present[kind, group] += 1
    lean.endings[ending, kind, group] += 1


@inlined
def enter_overflowed(lean: Lean, parcel: int, group: int, holding: int, ending: int) -> None:
    _hold(lean, OVERFLOWED, parcel, group, holding, ending)


@inlined
def enter_queued(lean: Lean, call: Any, link: Any, ending: int) -> None:
    lean.traffic[call.traffic, DELAYED] += 1
    lean.present[WAITING, link.group] += 1
    _hold(lean, QUEUED, link.parcel, link.group, call.holding, ending)


@inlined
def enter_carried(
    lean: Lean, traffic: int, parcel: int, group: int, trunk: int, holding: int, ending: int, all_busy: int
) -> None:
    """`all_busy` is how long the call leaves its group with no free trunk."""
    lean.traffic[traffic, PROMPT] += 1
    lean.trunks[unsigned(trunk)] += lean.is_counted * holding
    lean.all_busy[group] += all_busy
    _hold(lean, CARRIED, parcel, group, holding, ending)


@inlined
def enter_foreseen_answer(
    lean: Lean, registers: Registers, call: Any, link: Any, trunk: int, answered: int, all_busy: int
) -> None:
    """A call that has just joined a queue will be answered at a time that is known already."""
    wait, holding, parcel, group = answered - call.time, call.holding, link.parcel, link.group
    tally = lean.traffic[call.traffic]
    tally[LATE] += 1
    tally[IN_TIME] += wait <= registers.state[0].answer_within
    tally[WAITED] += wait
    tally[ANSWER_WAITED] += wait
    registers.waits[call.traffic, unsigned(marks_exceeded(registers.wait_marks, wait))] += lean.is_counted
    lean.trunks[unsigned(trunk)] += lean.is_counted * holding
    lean.all_busy[group] += all_busy
    lean.parcels[parcel, WAITING, USAGE] += wait
    lean.parcels[parcel, SERVED, USAGE] += holding
    lean.endings[ending_of(lean, answered), WAITING, group] += 1
    lean.endings[ending_of(lean, answered), SERVED, group] -= 1
    lean.endings[ending_of(lean, answered + holding), SERVED, group] += 1
