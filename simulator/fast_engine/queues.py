"""The lines in which calls wait, and which call a group answers next.

Each line is a ring of tickets from `head` to `tail`, in which a call that abandons leaves a gap. A group has a timer
for the time at which it may next answer a call. That timer may come too soon, and is then set again.
"""

from typing import Any

from ..compiled.arrays import NONE, signed, unsigned
from ..compiled.jit import inlined
from ..compiled.randomness import SERVE, key_of, pick
from ..compiled.ticks import NEVER
from ..setup.network import FIFO, LIFO, RANDOM, Tables
from .exchange import Exchange
from .timers import SERVING, clear_timer, set_timer


@inlined
def join_queue(exchange: Exchange, link: Any, slot: int) -> None:
    state, line, length = exchange.state[0], exchange.lines[link.line], exchange.queues.shape[1]
    exchange.queues[link.line, line.tail & (length - 1)] = slot
    exchange.slots[slot].ticket = line.tail
    exchange.slots[slot].order = state.joined
    state.joined += 1
    line.tail += 1
    line.waiting += 1
    exchange.groups[link.group].waiting += 1
    state.cramped |= line.tail - line.head >= length


@inlined
def leave_queue(net: Tables, exchange: Exchange, link: Any, slot: int) -> None:
    line = exchange.lines[link.line]
    ring = exchange.queues[link.line]
    wrap = exchange.queues.shape[1] - 1
    ticket = exchange.slots[slot].ticket
    if net.groups[link.group].discipline == RANDOM:  # order does not matter, so the last call fills the gap
        last = ring[(line.tail - 1) & wrap]
        ring[ticket & wrap], exchange.slots[last].ticket = last, ticket
        ticket = line.tail - 1
    ring[ticket & wrap] = NONE
    line.waiting -= 1
    exchange.groups[link.group].waiting -= 1
    while line.tail > line.head and ring[(line.tail - 1) & wrap] == NONE:
        line.tail -= 1
    while line.head < line.tail and ring[line.head & wrap] == NONE:
        line.head += 1


@inlined
def _holder(exchange: Exchange, line: int, ticket: int) -> int:
    return unsigned(exchange.queues[line, unsigned(ticket & (exchange.queues.shape[1] - 1))])


@inlined
def _oldest(exchange: Exchange, line: int) -> Any:
    return exchange.slots[_holder(exchange, line, exchange.lines[line].head)]


@inlined
def first_duty(net: Tables, exchange: Exchange, index: int, now: int) -> int:
    """The line that a group answers now: of the highest priority, and then the longest wait. NONE if there is none."""
    best, priority, order = signed(NONE), -NEVER, NEVER
    for at in range(net.groups[index].first_duty, net.groups[index].end_duty):
        duty = net.duties[unsigned(at)]
        if exchange.lines[duty.line].waiting:
            call = _oldest(exchange, duty.line)
            is_before = duty.priority > priority or (duty.priority == priority and call.order < order)
            if is_before and call.since + duty.after <= now:
                best, priority, order = signed(at), duty.priority, call.order
    return best


@inlined
def next_in_line(exchange: Exchange, index: int, group: Any, number: int) -> int:
    """The slot in a line that a group's discipline serves next."""
    line = exchange.lines[number]
    exchange.groups[index].served += 1
    if group.discipline == FIFO:
        return _holder(exchange, number, line.head)
    if group.discipline == LIFO:
        return _holder(exchange, number, line.tail - 1)
    key = key_of(exchange.state[0].stream, index, exchange.groups[index].served, SERVE)
    return _holder(exchange, number, line.head + pick(key, 0, line.waiting))


@inlined
def await_calls(net: Tables, exchange: Exchange, index: int, now: int) -> None:
    """See that a group's timer comes no later than it may answer a call."""
    due = NEVER
    for at in range(net.groups[index].first_duty, net.groups[index].end_duty):
        duty = net.duties[unsigned(at)]
        if exchange.lines[duty.line].waiting:
            due = min(due, _oldest(exchange, duty.line).since + duty.after if duty.after else now)
    due = max(due, exchange.groups[index].free_from, now)
    place = exchange.slots[index].timer
    if due >= NEVER or (place >= 0 and exchange.timers[place].time <= due):
        return
    if place >= 0:
        clear_timer(exchange, index)
    set_timer(exchange, index, due, SERVING + index)


@inlined
def first_free_helper(net: Tables, exchange: Exchange, traffic: Any, at: int, now: int) -> int:
    """A call whose `after` has just come due for several choices takes the first of them that has a free trunk."""
    for other in range(signed(traffic.end_link), at):
        link = net.links[other]
        if link.after == net.links[at].after and exchange.groups[link.group].free_from <= now:
            return other
    return at
