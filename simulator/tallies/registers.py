"""The books of one replication: every outcome of every attempt is entered here, and tallied as it comes.

The fast engine makes its entries as it runs. The SimPy engine writes the same entries in a list, which `post` enters.
Nothing here grows with the number of calls, unless the entries themselves are to be kept as a log.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..basics import limits
from ..basics.units import WAIT_MARKS, wait_marks
from ..compiled import jit
from ..compiled.jit import Array, compiled, helper, inlined, signed, unsigned
from ..compiled.randomness import NEVER
from ..compiled.vectors import WORD, count_bits, word_at_most
from ..setup.network import indices, integers
from ..setup.plan import Plan

# Kinds of entry. The first three are an attempt's one outcome at a group (rule 7), and LINKED is CARRIED on a further
# link in tandem. SERVED and ABANDONED end a wait. RETRIED and LOST follow an attempt that was turned away.
KINDS = [signed(kind) for kind in range(9)]
CARRIED, OVERFLOWED, QUEUED, SERVED, ABANDONED, LINKED, RETRIED, LOST, ALL_BUSY = KINDS
WAITING = 4  # after the first four kinds, the fifth way in which a call is present at a group
COUNT, USAGE = range(2)
# What is tallied for each traffic. A call carried at its first attempt, at once, is PROMPT.
PROMPT, LATE, IN_TIME, RETRIES, TURNED_AWAY, DELAYED, GAVE_UP, WAITED = range(8)
SWITCH_COUNTS = ("offered", "carried", "overflow", "waiting")

ENTRY = np.dtype(integers("kind time call traffic number born holding parcel group trunk since"))
_DESK = np.dtype(
    indices("period cramped")
    + integers("period_start period_end next_scan scans next_stop scan end answer_within far logged logging margin")
)


class Attempt(NamedTuple):
    call: int
    traffic: int  # unsigned, as is the period: see `indices`
    number: int
    born: int  # the time of the call's first attempt
    period: int  # in which it was born
    holding: int


class Books(NamedTuple):
    """Period 0 is the warm-up, and the last is the time after the counted ones."""

    desk: Array  # one row of running state
    ends: Array  # [period]: when it ends
    parcels: Array  # [period, parcel, kind, COUNT or USAGE]: attempts by period of birth; ticks of presence
    traffic: Array  # [period, traffic, PROMPT...]
    all_busy: Array  # [period, group]: ticks
    trunks: Array  # [trunk]: ticks busy in the counted periods
    wait_marks: Array  # ticks, rising from 0
    waits: Array  # [traffic, marks exceeded]: counted calls that queued
    present: Array  # [kind, group]: calls, before those that end by the next scan
    endings: Array  # [scan modulo its length, kind, group]: calls that end just before that scan
    far: Array  # [row, (scan, kind, group)]: endings beyond those
    reading: Array  # [switch count, group]: the latest scan
    moments: Array  # [period, (sum, sum of squares), switch count, group]
    histogram: Array  # the scans at each number of calls, for each switch count of each group in turn
    bins: Array  # [switch count * groups + group]: where each starts in `histogram`
    kept: Array  # [scan, switch count, group]
    log: Array


def scans_in(plan: Plan) -> Array:
    """[counted period]: the switch counts that fall in it. The first is at time 0."""
    return np.diff(-(-plan.edges // plan.scan))


def open_books(plan: Plan, replication: int, log: bool) -> Books:
    network, periods = plan.network, len(plan.edges) + 1
    groups, traffic = len(network.groups), len(network.traffic)
    routes = network.tables.traffic["end_link"] - network.tables.traffic["first_link"]
    desk = np.zeros(1, _DESK)
    desk["period_start"], desk["next_stop"] = -NEVER, -NEVER
    desk["scan"], desk["end"], desk["answer_within"] = plan.scan, plan.duration, plan.answer_within
    desk["logging"], desk["margin"] = log, 4 * routes.max() + 8
    ring = 2 ** math.ceil(math.log2(min(max(16 * plan.holding / plan.tick / plan.scan, 16), max(2**20 // groups, 16))))
    scans = int(scans_in(plan).sum())
    kept = min(max(limits.KEPT_SWITCH_COUNTS // groups - replication * scans, 0), scans)
    spare = 1024 + 2 * int(desk["margin"][0])
    widths = np.tile(network.of_groups("trunks") * 2 + 16, (4, 1))
    widths[2:] = 16
    return Books(
        desk=desk,
        ends=np.append(plan.edges, NEVER + 1),
        parcels=np.zeros((periods, len(network.parcels), 5, 2)),
        traffic=np.zeros((periods, traffic, 8)),
        all_busy=np.zeros((periods, groups)),
        trunks=np.zeros(network.trunk_slots),
        wait_marks=np.minimum(np.rint(np.array(wait_marks(plan.holding)) / plan.tick), NEVER).astype(np.int64),
        waits=np.zeros((traffic, WAIT_MARKS + 1)),
        present=np.zeros((5, groups), np.int32),
        endings=np.zeros((ring, 4, groups), np.int32),
        far=np.zeros((spare, 3), np.int64),
        reading=np.zeros((4, groups), np.int32),
        moments=np.zeros((periods, 2, 4, groups)),
        histogram=np.zeros(widths.sum(), np.int64),
        bins=np.append(0, np.cumsum(widths)),
        kept=np.zeros((kept, 4, groups), np.int32),
        log=np.zeros(spare if log else 0, ENTRY),
    )


def doubled(array: Array) -> Array:
    return np.concatenate([array, np.zeros_like(array)])


def widened(histogram: Array, bins: Array, widths: Array) -> tuple[Array, Array]:
    """Histograms laid end to end, each padded to its new width."""
    if widths.sum() == len(histogram):
        return histogram, bins
    starts = np.append(0, np.cumsum(widths))
    wider = np.zeros(starts[-1], histogram.dtype)
    wider[np.arange(len(histogram)) + np.repeat(starts[:-1] - bins[:-1], np.diff(bins))] = histogram
    return wider, starts


def with_room(books: Books) -> Books:
    """Books in which whatever was nearly full has grown. Compiled code cannot allocate, so it stops and asks."""
    desk = books.desk[0]
    desk["cramped"] = False
    if desk["far"] + 2 * desk["margin"] >= len(books.far):
        books = books._replace(far=doubled(books.far))
    if desk["logging"] and desk["logged"] + 2 * desk["margin"] >= len(books.log):
        books = books._replace(log=doubled(books.log))
    widths, reading = np.diff(books.bins), books.reading.ravel()
    if (reading >= widths).any():
        histogram, bins = widened(books.histogram, books.bins, np.maximum(widths, 2 * reading.astype(np.int64) + 16))
        books = books._replace(histogram=histogram, bins=bins)
    return books


@helper
def _spread_widely(ends: Array, now: int, totals: Array, start: int, end: int) -> None:
    period = max(now, 1)
    while period > 1 and start < ends[period - 1]:
        period -= 1
    while period < len(ends) - 1 and end > ends[period - 1]:
        totals[period] += max(min(end, ends[period]) - max(start, ends[period - 1]), 0)
        period += 1


@inlined
def _spread(books: Books, totals: Array, start: int, end: int) -> None:
    """Add the time from `start` to `end`, which takes in the present, to totals[period]."""
    desk = books.desk[0]
    if start >= desk.period_start and end <= desk.period_end:
        totals[desk.period] += end - start
    else:
        _spread_widely(books.ends, signed(desk.period), totals, start, end)


@inlined
def _hold(books: Books, kind: int, parcel: int, group: int, start: int, end: int) -> None:
    """A call is present on a real or an imaginary trunk, from now until just before `end`."""
    desk = books.desk[0]
    _spread(books, books.parcels[:, parcel, kind, USAGE], start, end)
    books.present[kind, group] += 1
    ahead = signed(np.uint64(max(end - desk.next_scan + desk.scan - 1, 0)) // np.uint64(desk.scan))
    if ahead < len(books.endings):
        books.endings[unsigned((desk.scans + ahead) & (len(books.endings) - 1)), kind, group] += 1
    elif end < desk.end:
        books.far[desk.far, 0], books.far[desk.far, 1], books.far[desk.far, 2] = desk.scans + ahead, kind, group
        desk.far += 1
        desk.cramped |= desk.far + desk.margin >= len(books.far)


@inlined
def _carry(books: Books, attempt: Attempt, trunk: int, now: int) -> None:
    books.trunks[unsigned(trunk)] += max(min(now + attempt.holding, books.desk[0].end) - max(now, 0), 0)


@inlined
def _end_wait(books: Books, attempt: Attempt, parcel: int, group: int, since: int, now: int) -> None:
    books.present[WAITING, group] -= 1
    _spread(books, books.parcels[:, parcel, WAITING, USAGE], since, now)
    books.traffic[attempt.period, attempt.traffic, WAITED] += now - since
    if 0 <= attempt.born < books.desk[0].end:
        exceeded = 0
        for start in range(0, WAIT_MARKS, WORD):
            exceeded += count_bits(word_at_most(books.wait_marks, start, now - since - 1))
        books.waits[attempt.traffic, exceeded] += 1


@inlined
def _log(books: Books, kind: int, attempt: Attempt, parcel: int, group: int, trunk: int, since: int, now: int) -> None:
    desk = books.desk[0]
    if desk.logging and 0 <= attempt.born < desk.end:
        row = books.log[desk.logged]
        row.kind, row.time, row.call, row.traffic, row.number = kind, now, attempt.call, attempt.traffic, attempt.number
        row.born, row.holding, row.parcel, row.group = attempt.born, attempt.holding, parcel, group
        row.trunk, row.since = trunk, since
        desk.logged += 1
        desk.cramped |= desk.logged + desk.margin >= len(books.log)


@inlined
def enter_offer(books: Books, kind: int, attempt: Attempt, parcel: int, group: int, trunk: int, now: int) -> None:
    """An attempt's outcome at one group: CARRIED, LINKED, OVERFLOWED or QUEUED."""
    _log(books, kind, attempt, parcel, group, trunk, now, now)
    tally = books.traffic[attempt.period, attempt.traffic]
    if kind == CARRIED:
        tally[PROMPT if attempt.number == 1 else LATE] += 1
        if attempt.number > 1:
            tally[IN_TIME] += now - attempt.born <= books.desk[0].answer_within
    elif kind == QUEUED:
        tally[DELAYED] += 1
        books.present[WAITING, group] += 1
    elif kind == LINKED:
        kind = CARRIED
    if kind == CARRIED:
        _carry(books, attempt, trunk, now)
    books.parcels[attempt.period, parcel, kind, COUNT] += 1
    _hold(books, kind, parcel, group, now, now + attempt.holding)


@inlined
def enter_wait(books: Books, attempt: Attempt, parcel: int, group: int, trunk: int, since: int, now: int) -> None:
    """A wait ends: the call is served on `trunk`, or abandons if that is negative."""
    _log(books, SERVED if trunk >= 0 else ABANDONED, attempt, parcel, group, trunk, since, now)
    _end_wait(books, attempt, parcel, group, since, now)
    tally = books.traffic[attempt.period, attempt.traffic]
    if trunk < 0:
        tally[GAVE_UP] += 1
        return
    tally[LATE] += 1
    tally[IN_TIME] += now - attempt.born <= books.desk[0].answer_within
    _carry(books, attempt, trunk, now)
    _hold(books, SERVED, parcel, group, now, now + attempt.holding)


@inlined
def enter_refusal(books: Books, kind: int, attempt: Attempt, now: int) -> None:
    """An attempt is turned away: the call has RETRIED or is LOST."""
    nowhere = signed(-1)
    _log(books, kind, attempt, nowhere, nowhere, nowhere, now, now)
    books.traffic[attempt.period, attempt.traffic, RETRIES if kind == RETRIED else TURNED_AWAY] += 1


@inlined
def enter_all_busy(books: Books, group: int, start: int, end: int) -> None:
    _spread(books, books.all_busy[:, group], start, end)


@inlined
def _read_switches(books: Books) -> bool:
    """Fill `books.reading` for the next scan. False if a histogram is too narrow for it."""
    groups = books.reading.shape[1]
    ending = books.endings[books.desk[0].scans & (len(books.endings) - 1)]
    for kind in range(4):
        for group in range(groups):
            books.present[kind, group] -= ending[kind, group]
            ending[kind, group] = 0
    present, reading = books.present, books.reading
    for group in range(groups):
        reading[0, group] = present[CARRIED, group] + present[OVERFLOWED, group] + present[QUEUED, group]
        reading[1, group] = present[CARRIED, group] + present[SERVED, group]
        reading[2, group] = present[OVERFLOWED, group]
        reading[3, group] = present[WAITING, group]
    fits = True
    for count in range(4):
        for group in range(groups):
            cell = count * groups + group
            fits &= reading[count, group] < books.bins[cell + 1] - books.bins[cell]
    return fits


@inlined
def _tally_scan(books: Books) -> None:
    desk, groups = books.desk[0], books.reading.shape[1]
    for count in range(4):
        sums, squares = books.moments[desk.period, 0, count], books.moments[desk.period, 1, count]
        reading = books.reading[count]
        for group in range(groups):
            sums[group] += reading[group]
            squares[group] += float(reading[group]) * reading[group]
        for group in range(groups):
            books.histogram[np.uint64(books.bins[count * groups + group] + reading[group])] += 1
        if desk.scans < len(books.kept):
            for group in range(groups):
                books.kept[desk.scans, count, group] = reading[group]
    desk.scans += 1
    desk.next_scan += desk.scan


@inlined
def _bring_near(books: Books) -> None:
    """Move the far endings that now fit into `books.endings`."""
    desk, far, ring = books.desk[0], books.far, len(books.endings)
    left = 0
    for row in range(desk.far):
        scan, kind, group = far[row, 0], far[row, 1], far[row, 2]
        if scan - desk.scans < ring:
            books.endings[scan & (ring - 1), kind, group] += 1
        else:
            far[left, 0], far[left, 1], far[left, 2] = scan, kind, group
            left += 1
    desk.far = left


@inlined
def advance(books: Books, now: int) -> bool:
    """Take the switch counts before `now`, and turn to its period. False if the books need room first.

    A switch count sees all that happens at its own instant.
    """
    desk = books.desk[0]
    while True:
        if desk.next_scan < min(now, desk.period_end, desk.end):
            if not _read_switches(books):
                return False
            _tally_scan(books)
            if desk.scans & (len(books.endings) // 2 - 1) == 0:
                _bring_near(books)
        elif now >= desk.period_end:
            desk.period += 1
            desk.period_start, desk.period_end = desk.period_end, books.ends[desk.period]
        else:
            desk.next_stop = min(desk.next_scan + 1, desk.period_end) if now < desk.end else now
            return True


@inlined
def _enter(books: Books, entry: Any) -> None:
    period = signed(books.desk[0].period)
    while period > 0 and entry.born < books.ends[period - 1]:
        period -= 1
    attempt = Attempt(entry.call, unsigned(entry.traffic), entry.number, entry.born, unsigned(period), entry.holding)
    if entry.kind == ALL_BUSY:
        enter_all_busy(books, entry.group, entry.since, entry.time)
    elif entry.kind >= RETRIED:
        enter_refusal(books, entry.kind, attempt, entry.time)
    elif entry.kind <= QUEUED or entry.kind == LINKED:
        enter_offer(books, entry.kind, attempt, entry.parcel, entry.group, entry.trunk, entry.time)
    else:
        enter_wait(books, attempt, entry.parcel, entry.group, entry.trunk, entry.since, entry.time)


@compiled
def enter_list(books: Books, entries: Array) -> int:
    """Enter entries in order of time until the books need room. Returns how many were entered."""
    for index in range(len(entries)):
        if books.desk[0].cramped or not advance(books, entries[index].time):
            return index
        _enter(books, entries[index])
    return len(entries)


def post(books: Books, entries: Array) -> Books:
    """Enter all these entries."""
    while len(entries := entries[jit.call(enter_list, books, entries) :]):
        books = with_room(books)
    return books
