"""The queues. Each is a ring of tickets from `head` to `tail`, in which a call that abandons leaves a gap."""

from typing import Any

from ..compiled.arrays import NONE
from ..compiled.jit import inlined
from ..compiled.randomness import SERVE, key_of, pick
from ..setup.network import FIFO, LIFO, RANDOM
from .exchange import Exchange


@inlined
def join_queue(exchange: Exchange, index: int, group: Any, slot: int) -> None:
    queue, length = exchange.groups[index], exchange.queues.shape[1]
    exchange.queues[group.queue, queue.tail & (length - 1)] = slot
    exchange.slots[slot].ticket = queue.tail
    queue.tail += 1
    queue.waiting += 1
    exchange.state[0].cramped |= queue.tail - queue.head >= length


@inlined
def next_in_queue(exchange: Exchange, index: int, group: Any) -> int:
    """The slot that a group's discipline serves next."""
    queue = exchange.groups[index]
    queue.served += 1
    if group.discipline == FIFO:
        ticket = queue.head
    elif group.discipline == LIFO:
        ticket = queue.tail - 1
    else:
        ticket = queue.head + pick(key_of(exchange.state[0].stream, index, queue.served, SERVE), 0, queue.waiting)
    return int(exchange.queues[group.queue, ticket & (exchange.queues.shape[1] - 1)])


@inlined
def leave_queue(exchange: Exchange, index: int, group: Any, slot: int) -> None:
    queue = exchange.groups[index]
    ring = exchange.queues[group.queue]
    wrap = exchange.queues.shape[1] - 1
    ticket = exchange.slots[slot].ticket
    if group.discipline == RANDOM:  # order does not matter, so the last call fills the gap
        last = ring[(queue.tail - 1) & wrap]
        ring[ticket & wrap], exchange.slots[last].ticket = last, ticket
        ticket = queue.tail - 1
    ring[ticket & wrap] = NONE
    queue.waiting -= 1
    while queue.tail > queue.head and ring[(queue.tail - 1) & wrap] == NONE:
        queue.tail -= 1
    while queue.head < queue.tail and ring[queue.head & wrap] == NONE:
        queue.head += 1
