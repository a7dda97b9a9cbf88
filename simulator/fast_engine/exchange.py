"""The fast engine's state: its trunks, its queues and its timers.

No event ends a call. Each trunk remembers when it is next free, each word of 32 trunks remembers the soonest of
those times, and each group the soonest of its words. So a hunt is two vector comparisons, and only calls that wait
or retry need timers.
"""

from typing import Any, NamedTuple

import numpy as np

from ..compiled.jit import Array, inlined, signed
from ..compiled.randomness import NEVER, SERVE, key_of, pick
from ..compiled.vectors import BAND, WORD, band_at_most, count_bits, lowest_bit, set_in_band, set_in_word, word_at_most
from ..setup.network import FIFO, LIFO, NONE, RANDOM, indices, integers
from ..setup.plan import Plan
from ..tallies.registers import Attempt, doubled

# Rule 4: the order of timers at one instant. Within a rank the oldest call is first. New calls come after all.
SERVING, PATIENCE_ENDS, RETRY_ARRIVES = (signed(rank << 56) for rank in range(3))

_STATE = np.dtype(
    integers("stream open waiting retrying most_waiting most_retrying") + indices("next_call timers spare cramped")
)
_GROUP = np.dtype(integers("free_from waiting head tail served"))
# A slot holds a call that waits or is due to retry. The first slots belong to the groups, for their timers.
_SLOT = np.dtype(integers("call number born holding source since ticket timer") + indices("traffic period link"))
_TIMER = np.dtype(integers("time order slot"))


class Board(NamedTuple):
    state: Array  # one row
    groups: Array
    free_at: Array  # [trunk]; padding is never free
    word_free_at: Array  # [word]
    idle_at: Array  # [source]
    retrying: Array  # [traffic]
    slots: Array
    spare: Array  # a stack of unused slots
    timers: Array  # a binary heap
    lines: Array  # [queue, ticket modulo its length]: the slot that waits, or NONE if it has left
    found: Array  # scratch: [link] the trunk found there
    drawn: Array  # scratch: the trunks that an ideal grading drew
    marks: Array  # scratch: [trunk in its group] whether it was drawn
    entered: Array  # scratch: [parcel] whether this attempt has its outcome there


def _aligned(size: int) -> Array:
    """An array of NEVER that starts on a cache line, so that no vector straddles two."""
    array = np.full(size + 8, NEVER)
    skip = -array.ctypes.data % 64 // 8
    return array[skip : skip + size]


def empty_board(plan: Plan, stream: int) -> Board:
    network, table = plan.network, plan.network.tables.groups
    groups, spare = len(table), 256
    free_at, word_free_at = _aligned(network.trunk_slots), _aligned(network.word_slots)
    free_at[network.positions("first_trunk", network.of_groups("trunks"))] = -NEVER
    word_free_at[network.positions("first_word", -(-network.of_groups("trunks") // WORD))] = -NEVER
    rows = np.zeros(groups, _GROUP)
    rows["free_from"] = np.where(table["trunks"] > 0, -NEVER, NEVER)
    slots = np.zeros(groups + spare, _SLOT)
    slots["timer"] = NONE
    return Board(
        state=np.array([(stream, 0, 0, 0, *plan.backlogs, 0, 0, spare, 0)], _STATE),
        groups=rows,
        free_at=free_at,
        word_free_at=word_free_at,
        idle_at=np.full(network.tables.traffic["sources"].sum(), -NEVER),
        retrying=np.zeros(len(network.traffic), np.int64),
        slots=slots,
        spare=np.arange(groups + spare)[::-1].copy(),
        timers=np.zeros(len(slots), _TIMER),
        lines=np.zeros((table["line"].max() + 1, 64), np.int32),
        found=np.zeros(len(network.tables.links), np.int64),
        drawn=np.zeros(network.tables.links["count"].max(), np.int64),
        marks=np.zeros(table["trunks"].max(), np.bool_),
        entered=np.zeros(len(network.parcels), np.bool_),
    )


def with_room(board: Board) -> Board:
    """A board in which whatever was full has grown."""
    state = board.state[0]
    state["cramped"] = False
    if state["spare"] == 0:
        size = state["spare"] = len(board.slots)
        board = board._replace(
            slots=doubled(board.slots), timers=doubled(board.timers), spare=np.arange(2 * size)[::-1].copy()
        )
        board.slots["timer"][size:] = NONE
    if (board.groups["tail"] - board.groups["head"]).max() >= board.lines.shape[1]:
        board = board._replace(lines=np.tile(board.lines, 2))  # a ticket's place in one copy or the other is right
    return board


@inlined
def lowest_free(board: Board, group: Any, now: int) -> int:
    """The lowest free trunk of a group that has one, as an index of `free_at`."""
    band = signed(group.first_word)
    words = band_at_most(board.word_free_at, band, now)
    while words == 0:
        band += BAND
        words = band_at_most(board.word_free_at, band, now)
    start = group.first_trunk + (band - group.first_word + lowest_bit(words)) * WORD
    return int(start + lowest_bit(word_at_most(board.free_at, start, now)))


@inlined
def count_free(board: Board, group: Any, now: int) -> int:
    free = 0
    for start in range(group.first_trunk, group.first_trunk + group.trunks, WORD):
        free += count_bits(word_at_most(board.free_at, start, now))
    return free


@inlined
def nth_free(board: Board, group: Any, now: int, skip: int) -> int:
    """The free trunk that has `skip` free ones below it."""
    start = group.first_trunk
    free = word_at_most(board.free_at, start, now)
    while count_bits(free) <= skip:
        skip -= count_bits(free)
        start += WORD
        free = word_at_most(board.free_at, start, now)
    for _ in range(skip):
        free &= free - 1
    return int(start + lowest_bit(free))


@inlined
def occupy(board: Board, group: Any, trunk: int, now: int, until: int) -> int:
    """Make a trunk busy. Returns when its group next has a free one, or any time up to `now` if it has one now."""
    in_word = set_in_word(board.free_at, trunk & -WORD, trunk & (WORD - 1), until)
    word = (trunk - group.first_trunk) >> 5
    soonest = set_in_band(board.word_free_at, group.first_word + (word & -BAND), word & (BAND - 1), in_word)
    band = group.first_word + (group.bands - 1) * BAND
    while group.bands > 1 and soonest > now and band >= group.first_word:  # from the top, where trunks are idlest
        soonest = min(soonest, set_in_band(board.word_free_at, band, 0, board.word_free_at[band]))
        band -= BAND
    return soonest


@inlined
def park(board: Board, attempt: Attempt, source: int) -> int:
    """Put a call in a spare slot."""
    state = board.state[0]
    state.spare -= 1
    state.cramped |= state.spare == 0
    index = board.spare[state.spare]
    slot = board.slots[index]
    slot.call, slot.traffic, slot.number, slot.born, slot.period, slot.holding = attempt
    slot.source = source
    return int(index)


@inlined
def unpark(board: Board, index: int) -> Attempt:
    """Take a call out of its slot, whose fields last until the next `park`."""
    state, slot = board.state[0], board.slots[index]
    board.spare[state.spare] = index
    state.spare += 1
    return Attempt(slot.call, slot.traffic, slot.number, slot.born, slot.period, slot.holding)


@inlined
def _put(board: Board, place: int, time: int, order: int, slot: int) -> None:
    timer = board.timers[place]
    timer.time, timer.order, timer.slot = time, order, slot
    board.slots[slot].timer = place


@inlined
def _is_before(timer: Any, time: int, order: int) -> bool:
    return bool((timer.time < time) | ((timer.time == time) & (timer.order < order)))


@inlined
def _rise(board: Board, place: int, time: int, order: int, slot: int) -> None:
    while place > 0 and not _is_before(board.timers[(place - 1) >> 1], time, order):
        parent = board.timers[(place - 1) >> 1]
        _put(board, place, parent.time, parent.order, parent.slot)
        place = (place - 1) >> 1
    _put(board, place, time, order, slot)


@inlined
def set_timer(board: Board, slot: int, time: int, order: int) -> None:
    state = board.state[0]
    state.timers += 1
    _rise(board, state.timers - 1, time, order, slot)


@inlined
def clear_timer(board: Board, slot: int) -> None:
    state, timers = board.state[0], board.timers
    place = board.slots[slot].timer
    board.slots[slot].timer = NONE
    state.timers -= 1
    size = state.timers
    if place == size:
        return
    last = timers[size]
    while 2 * place + 1 < size:  # sink the hole to a leaf; the last timer fills it and rises to its place
        child = 2 * place + 1
        child += (child + 1 < size) & _is_before(timers[child + 1], timers[child].time, timers[child].order)
        _put(board, place, timers[child].time, timers[child].order, timers[child].slot)
        place = child
    _rise(board, place, last.time, last.order, last.slot)


@inlined
def join_line(board: Board, index: int, group: Any, slot: int) -> None:
    queue, length = board.groups[index], board.lines.shape[1]
    board.lines[group.line, queue.tail & (length - 1)] = slot
    board.slots[slot].ticket = queue.tail
    queue.tail += 1
    queue.waiting += 1
    board.state[0].cramped |= queue.tail - queue.head >= length


@inlined
def next_in_line(board: Board, index: int, group: Any) -> int:
    """The slot that a group's discipline serves next."""
    queue = board.groups[index]
    queue.served += 1
    if group.discipline == FIFO:
        ticket = queue.head
    elif group.discipline == LIFO:
        ticket = queue.tail - 1
    else:
        ticket = queue.head + pick(key_of(board.state[0].stream, index, queue.served, SERVE), 0, queue.waiting)
    return int(board.lines[group.line, ticket & (board.lines.shape[1] - 1)])


@inlined
def leave_line(board: Board, index: int, group: Any, slot: int) -> None:
    queue, line, wrap = board.groups[index], board.lines[group.line], board.lines.shape[1] - 1
    ticket = board.slots[slot].ticket
    if group.discipline == RANDOM:  # order does not matter, so the last call fills the gap
        last = line[(queue.tail - 1) & wrap]
        line[ticket & wrap], board.slots[last].ticket = last, ticket
        ticket = queue.tail - 1
    line[ticket & wrap] = NONE
    queue.waiting -= 1
    while queue.tail > queue.head and line[(queue.tail - 1) & wrap] == NONE:
        queue.tail -= 1
    while queue.head < queue.tail and line[queue.head & wrap] == NONE:
        queue.head += 1
