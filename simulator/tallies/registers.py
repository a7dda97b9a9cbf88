"""The traffic registers of one replication: peg counts, usage and switch counts.

Each entry is counted as it comes. So nothing here grows with the number of calls, unless a log of them is asked for.
"""

import math
from typing import NamedTuple

import numpy as np

from ..basics import limits
from ..basics.units import WAIT_MARKS, wait_marks
from ..compiled.arrays import Array, Snapshot, doubled, indices, integers, rounded_up
from ..compiled.ticks import LONGEST, NEVER
from ..setup.plan import Plan
from .entries import ENTRY

# A call is present at a group in five ways: as CARRIED, OVERFLOWED, QUEUED or SERVED it holds a real or an imaginary
# trunk, and as WAITING it stands in the queue. Each has a peg count and a usage.
WAITING = 4
COUNT, USAGE = range(2)
(
    PROMPT,  # the registers of each traffic: calls carried at once, at their first attempt
    LATE,  # the other calls that were carried
    IN_TIME,  # those of the late calls that were carried within `answer_within`
    RETRIES,  # after being turned away
    TURNED_AWAY,  # calls lost at their last attempt
    DELAYED,  # calls that joined a queue, at any attempt
    GAVE_UP,  # calls that were lost by leaving a queue unserved
    WAITED,  # ticks in a queue
    HUNG_UP,  # calls that left a queue unserved, at any attempt
    REDIALS,  # retries after that
    GAVE_UP_EARLY,  # those that gave up within `answer_within`
    ANSWER_WAITED,  # ticks in a queue, of the calls that were carried
) = _OF_TRAFFIC = range(12)
SUMS = ("parcels", "traffic", "all_busy", "moments", "trunks", "waits")  # the registers that add up
SWITCH_COUNTS = ("offered", "carried", "overflow", "waiting")

_STATE = np.dtype(
    indices("period cramped")  # cramped: some array is nearly full
    + integers("period_start period_end end")
    + integers("scan next_scan scans")  # the time between switch counts, the next one, and how many were taken
    + integers("reach")  # how far beyond the next scan `endings` goes
    + integers("next_stop")  # from this time on, `advance` has work to do
    + integers("answer_within logging")
    + integers("far logged margin")  # rows in use in `far` and `log`, and the most that one attempt can add
)


class Registers(NamedTuple):
    """Period 0 is the warm-up, and the last is the time after the counted ones."""

    state: Array  # one row of running state
    ends: Array  # [period]: when it ends
    parcels: Array  # [period, parcel, kind, COUNT or USAGE]: attempts by period of birth; ticks of presence
    traffic: Array  # [period, traffic, PROMPT...]
    all_busy: Array  # [period, group]: ticks
    trunks: Array  # [trunk]: ticks busy in the counted periods
    wait_marks: Array  # ticks, rising from 0
    waits: Array  # [traffic, marks exceeded]: counted calls that queued
    present: Array  # [kind, group]: calls, before those that end by the next scan
    endings: Array  # [scan modulo its length, kind, group]: calls that end just before it, less any that start
    far: Array  # [row, (scan, kind, group, trunks)]: endings beyond those
    reading: Array  # [switch count, group]: the latest scan
    moments: Array  # [period, (sum, sum of squares), switch count, group]
    histogram: Array  # the scans at each number of calls, for each switch count of each group in turn
    bins: Array  # [switch count * groups + group]: where each starts in `histogram`
    kept: Array  # [scan, switch count, group]
    log: Array


def scans_in(plan: Plan) -> Array:
    """[counted period]: the switch counts that fall in it. The first is at time 0."""
    before: Array = rounded_up(plan.edges, plan.scan)
    return np.diff(before)


def _ring_length(plan: Plan) -> int:
    """A power of two: the scans in 16 holding times, within which nearly all calls end, if memory allows."""
    wanted = max(16 * plan.holding / plan.tick / plan.scan, 16)
    affordable = max(2**20 // len(plan.network.groups), 16)
    return 1 << math.ceil(math.log2(min(wanted, affordable)))


def open_registers(plan: Plan, log: bool) -> Registers:
    network = plan.network
    periods = len(plan.edges) + 1
    groups, traffic = len(network.groups), len(network.traffic)
    links = network.tables.traffic["end_link"] - network.tables.traffic["first_link"]
    margin = 4 * int(links.max()) + 8
    spare = 1024 + 2 * margin

    state = np.zeros(1, _STATE)
    state["period_start"] = state["next_stop"] = -NEVER
    state["end"] = plan.duration
    state["scan"] = plan.scan
    state["reach"] = min((_ring_length(plan) - 1) * plan.scan, LONGEST)
    state["answer_within"] = plan.answer_within
    state["logging"] = log
    state["margin"] = margin

    widths = np.tile(network.of_groups("trunks") * 2 + 16, (4, 1))  # of the histograms, which grow if they must
    widths[2:] = 16  # few calls overflow or wait
    marks = np.rint(np.array(wait_marks(plan.holding)) / plan.tick)
    return Registers(
        state=state,
        ends=np.append(plan.edges, NEVER + 1),
        parcels=np.zeros((periods, len(network.parcels), 5, 2)),
        traffic=np.zeros((periods, traffic, len(_OF_TRAFFIC))),
        all_busy=np.zeros((periods, groups)),
        trunks=np.zeros(network.trunk_slots),
        wait_marks=np.minimum(marks, NEVER).astype(np.int64),
        waits=np.zeros((traffic, WAIT_MARKS + 1)),
        present=np.zeros((5, groups), np.int32),
        endings=np.zeros((_ring_length(plan), 5 if network.lines else WAITING, groups), np.int32),
        far=np.zeros((spare, 4), np.int64),
        reading=np.zeros((4, groups), np.int32),
        moments=np.zeros((periods, 2, 4, groups)),
        histogram=np.zeros(widths.sum(), np.int64),
        bins=np.append(0, np.cumsum(widths)),
        kept=np.zeros((0, 4, groups), np.int32),
        log=np.zeros(spare if log else 0, ENTRY),
    )


class RegisterBank:
    """Registers that are cleared for one replication after another, and keep any room that they have gained."""

    def __init__(self, plan: Plan, log: bool) -> None:
        self._scans = int(scans_in(plan).sum())
        self.registers = open_registers(plan, log)
        self._blank = Snapshot(getattr(self.registers, name) for name in ("state", "present", "endings", *SUMS))

    def cleared(self, replication: int) -> Registers:
        self._blank.restore()
        self.registers.histogram.fill(0)
        # The first replications keep their switch counts, until the result's table is full.
        room = limits.KEPT_SWITCH_COUNTS // self.registers.reading.shape[1] - replication * self._scans
        scans = min(max(room, 0), self._scans)
        if scans or len(self.registers.kept):
            self.registers = self.registers._replace(kept=np.zeros((scans, *self.registers.reading.shape), np.int32))
        return self.registers


def widened(histogram: Array, bins: Array, widths: Array) -> tuple[Array, Array]:
    """Histograms laid end to end, each padded to its new width."""
    if widths.sum() == len(histogram):
        return histogram, bins
    starts = np.append(0, np.cumsum(widths))
    wider = np.zeros(starts[-1], histogram.dtype)
    wider[np.arange(len(histogram)) + np.repeat(starts[:-1] - bins[:-1], np.diff(bins))] = histogram
    return wider, starts


def enlarged_registers(registers: Registers) -> Registers:
    """Registers in which whatever was nearly full has grown. Compiled code cannot allocate, so it stops and asks."""
    state = registers.state[0]
    state["cramped"] = False
    if state["far"] + 2 * state["margin"] >= len(registers.far):
        registers = registers._replace(far=doubled(registers.far))
    if state["logging"] and state["logged"] + 2 * state["margin"] >= len(registers.log):
        registers = registers._replace(log=doubled(registers.log))
    widths = np.diff(registers.bins)
    reading = registers.reading.ravel()
    if (reading >= widths).any():
        histogram, bins = widened(
            registers.histogram, registers.bins, np.maximum(widths, 2 * reading.astype(np.int64) + 16)
        )
        registers = registers._replace(histogram=histogram, bins=bins)
    return registers
