"""The fast engine's state, in arrays that Python makes and compiled code fills."""

from typing import NamedTuple

import numpy as np

from ..compiled.arrays import NONE, Array, doubled, indices, integers, rounded_up
from ..compiled.ticks import NEVER
from ..compiled.vectors import BAND, WORD
from ..setup.plan import Plan

_STATE = np.dtype(
    integers("stream open")  # open: counted calls that wait or are due to retry
    + integers("waiting retrying most_waiting most_retrying")
    + integers("joined next_change")  # the calls that have joined a queue; the next of the network's changes
    + indices("next_call timers spare cramped")  # the next in the block; timers set; slots unused; some array is full
)
_GROUP = np.dtype(integers("free_from free waiting served in_service"))
_LINE = np.dtype(integers("waiting head tail since order"))  # the last two are of the call at its head, or NEVER
# A slot holds a call that waits or is due to retry. The first slots are for timers: of each group, and of the changes.
_SLOT = np.dtype(
    integers("call number born holding waited source since order ticket timer") + indices("traffic period link"),
    align=True,
)
_TIMER = np.dtype(integers("time order") + indices("slot"), align=True)
_FIRST_SLOTS, _FIRST_PLACES = 256, 64  # both double as they fill


class Exchange(NamedTuple):
    state: Array  # one row
    groups: Array
    lines: Array
    free_at: Array  # [trunk]; padding is never free, nor is a trunk that is out of service
    held_until: Array  # [trunk]: when the call ends on one that is out of service
    word_free_at: Array  # [word]
    free_bits: Array  # [word]; these four, and a group's `free`, take its place in a group that is hunted at random
    word_stale_at: Array  # [word]
    band_free: Array  # [band]
    band_stale_at: Array  # [band]
    idle_at: Array  # [source]
    retrying: Array  # [traffic]
    slots: Array
    spare: Array  # a stack of unused slots
    timers: Array  # a binary heap
    queues: Array  # [line, ticket modulo its length]: the slot that waits, or NONE if it has left
    found: Array  # scratch: [link] the trunk found there
    drawn: Array  # scratch: the trunks that an ideal grading drew
    marks: Array  # scratch: [trunk in its group] whether it was drawn
    entered: Array  # scratch: [parcel] whether this attempt has its outcome there


def _aligned(size: int) -> Array:
    """An array of NEVER that starts on a cache line, so that no vector straddles two."""
    array = np.full(size + 8, NEVER)
    skip = -array.ctypes.data % 64 // 8
    return array[skip : skip + size]


def empty_exchange(plan: Plan) -> Exchange:
    network = plan.network
    trunks = network.of_groups("trunks")
    state = np.zeros(1, _STATE)
    state["most_waiting"] = plan.most_waiting
    state["most_retrying"] = plan.most_retrying
    state["spare"] = _FIRST_SLOTS

    groups = np.zeros(len(trunks), _GROUP)
    groups["free_from"] = np.where(trunks > 0, -NEVER, NEVER)
    groups["in_service"] = trunks
    free_at = _aligned(network.trunk_slots)
    free_at[network.positions("first_trunk", trunks)] = -NEVER
    word_free_at, word_stale_at = _aligned(network.word_slots), _aligned(network.word_slots)
    words = network.positions("first_word", rounded_up(trunks, WORD))
    word_free_at[words] = word_stale_at[words] = -NEVER
    band_stale_at = _aligned(network.word_slots // BAND + WORD)
    band_stale_at[words // BAND] = -NEVER

    lines = np.zeros(network.lines, _LINE)
    lines["since"] = lines["order"] = NEVER
    slots = np.zeros(len(groups) + 1 + _FIRST_SLOTS, _SLOT)
    slots["timer"] = NONE
    return Exchange(
        state=state,
        groups=groups,
        lines=lines,
        free_at=free_at,
        held_until=np.zeros(len(free_at) if len(network.tables.changes) else 0, np.int64),
        word_free_at=word_free_at,
        free_bits=np.zeros(len(word_free_at), np.int64),
        word_stale_at=word_stale_at,
        band_free=np.zeros(len(band_stale_at), np.int64),
        band_stale_at=band_stale_at,
        idle_at=np.full(network.tables.traffic["sources"].sum(), -NEVER),
        retrying=np.zeros(len(network.traffic), np.int64),
        slots=slots,
        spare=np.arange(len(slots))[::-1].copy(),
        timers=np.zeros(len(slots), _TIMER),
        queues=np.zeros((network.lines, _FIRST_PLACES), np.int32),
        found=np.zeros(len(network.tables.links), np.int64),
        drawn=np.zeros(network.tables.links["count"].max(), np.int64),
        marks=np.zeros(trunks.max(), np.bool_),
        entered=np.zeros(len(network.parcels), np.bool_),
    )


def enlarged_exchange(exchange: Exchange) -> Exchange:
    """An exchange in which whatever was full has grown."""
    state = exchange.state[0]
    state["cramped"] = False
    if state["spare"] == 0:
        size = state["spare"] = len(exchange.slots)
        exchange = exchange._replace(
            slots=doubled(exchange.slots), timers=doubled(exchange.timers), spare=np.arange(2 * size)[::-1].copy()
        )
        exchange.slots["timer"][size:] = NONE
    if (exchange.lines["tail"] - exchange.lines["head"]).max(initial=0) >= exchange.queues.shape[1]:
        exchange = exchange._replace(
            queues=np.tile(exchange.queues, 2)
        )  # a ticket's place in one copy or the other is right
    return exchange
