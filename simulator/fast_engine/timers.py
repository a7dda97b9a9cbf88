"""Calls that wait or are due to retry: the slots that hold them, and a binary heap of their timers."""

from typing import Any

from ..compiled.arrays import NONE, signed, unsigned
from ..compiled.jit import inlined
from ..tallies.entries import Attempt
from .exchange import Exchange

# Rule 4: the order of timers at one instant. Within a rank the oldest call is first. New calls come after all.
TRUNKS_CHANGE, SERVING, PATIENCE_ENDS, RETRY_ARRIVES = (signed(rank << 56) for rank in range(4))


@inlined
def park(exchange: Exchange, attempt: Attempt, source: int) -> int:
    """Put a call in a spare slot."""
    state = exchange.state[0]
    state.spare -= 1
    state.cramped |= state.spare == 0
    index = exchange.spare[state.spare]
    slot = exchange.slots[unsigned(index)]
    slot.call, slot.traffic, slot.number, slot.born, slot.period, slot.holding, slot.waited = attempt
    slot.source = source
    return unsigned(index)


@inlined
def unpark(exchange: Exchange, index: int) -> Attempt:
    """Take a call out of its slot, whose fields last until the next `park`."""
    state, slot = exchange.state[0], exchange.slots[index]
    exchange.spare[state.spare] = index
    state.spare += 1
    return Attempt(slot.call, slot.traffic, slot.number, slot.born, slot.period, slot.holding, slot.waited)


@inlined
def _put(exchange: Exchange, place: int, time: int, order: int, slot: int) -> None:
    timer = exchange.timers[unsigned(place)]
    timer.time, timer.order, timer.slot = time, order, slot
    exchange.slots[unsigned(slot)].timer = place


@inlined
def _is_before(timer: Any, time: int, order: int) -> bool:
    return bool((timer.time < time) | ((timer.time == time) & (timer.order < order)))


@inlined
def _rise(exchange: Exchange, place: int, time: int, order: int, slot: int) -> None:
    while place > 0 and not _is_before(exchange.timers[unsigned((place - 1) >> 1)], time, order):
        parent = exchange.timers[unsigned((place - 1) >> 1)]
        _put(exchange, place, parent.time, parent.order, parent.slot)
        place = (place - 1) >> 1
    _put(exchange, place, time, order, slot)


@inlined
def set_timer(exchange: Exchange, slot: int, time: int, order: int) -> None:
    state = exchange.state[0]
    state.timers += 1
    _rise(exchange, state.timers - 1, time, order, slot)


@inlined
def _refill(exchange: Exchange, place: int, time: int, order: int, slot: int) -> None:
    """The hole at a place sinks to a leaf. This timer fills it, and rises to its own place."""
    timers, size = exchange.timers, exchange.state[0].timers
    while 2 * place + 1 < size:
        child = 2 * place + 1
        left = timers[unsigned(child)]
        child += (child + 1 < size) & _is_before(timers[unsigned(child + 1)], left.time, left.order)
        sooner = timers[unsigned(child)]
        _put(exchange, place, sooner.time, sooner.order, sooner.slot)
        place = child
    _rise(exchange, place, time, order, slot)


@inlined
def clear_timer(exchange: Exchange, slot: int) -> None:
    state, place = exchange.state[0], exchange.slots[slot].timer
    exchange.slots[slot].timer = NONE
    state.timers -= 1
    if place < state.timers:
        last = exchange.timers[state.timers]
        _refill(exchange, place, last.time, last.order, last.slot)


@inlined
def advance_timer(exchange: Exchange, slot: int, time: int, order: int) -> None:
    """See that a slot has a timer that comes no later than this."""
    place = exchange.slots[slot].timer
    if place < 0:
        set_timer(exchange, slot, time, order)
    elif time < exchange.timers[unsigned(place)].time:
        _rise(exchange, place, time, order, slot)


@inlined
def put_off_timer(exchange: Exchange, slot: int, time: int, order: int) -> None:
    _refill(exchange, exchange.slots[slot].timer, time, order, slot)
