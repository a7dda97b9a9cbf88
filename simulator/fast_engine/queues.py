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
from .timers import SERVING, advance_timer, clear_timer, put_off_timer


@inlined
def join_queue(exchange: Exchange, link: Any, slot: int) -> None:
    state, line, length = exchange.state[0], exchange.lines[link.line], exchange.queues.shape[1]
    exchange.queues[link.line, unsigned(line.tail & (length - 1))] = slot
    exchange.slots[slot].ticket = line.tail
    exchange.slots[slot].order = state.joined
    line.since, line.order = min(line.since, exchange.slots[slot].since), min(line.order, state.joined)
    state.joined += 1
    line.tail += 1
    line.waiting += 1
    exchange.groups[link.group].waiting += 1
    state.cramped |= line.tail - line.head >= length


@inlined
def _take_out(net: Tables, exchange: Exchange, link: Any, ticket: int) -> None:
    """From anywhere in a line, which is left with no gap at either end."""
    line = exchange.lines[link.line]
    ring = exchange.queues[link.line]
    wrap = exchange.queues.shape[1] - 1
    if net.groups[link.group].discipline == RANDOM:  # order does not matter, so the last call fills the gap
        last = ring[(line.tail - 1) & wrap]
        ring[ticket & wrap], exchange.slots[last].ticket = last, ticket
        ticket = line.tail - 1
    ring[ticket & wrap] = NONE
    while line.tail > line.head and ring[(line.tail - 1) & wrap] == NONE:
        line.tail -= 1
    while line.head < line.tail and ring[line.head & wrap] == NONE:
        line.head += 1


@inlined
def leave_queue(net: Tables, exchange: Exchange, link: Any, slot: int) -> None:
    line, ticket = exchange.lines[link.line], exchange.slots[slot].ticket
    has_gaps = line.tail - line.head > line.waiting
    if ticket == line.head and not has_gaps and net.groups[link.group].discipline != RANDOM:
        line.head += 1
    else:
        _take_out(net, exchange, link, ticket)
    line.waiting -= 1
    exchange.groups[link.group].waiting -= 1
    head = exchange.queues[link.line, unsigned(line.head & (exchange.queues.shape[1] - 1))]
    oldest = exchange.slots[unsigned(max(head, 0))]  # any slot will do for an empty line
    since, order = oldest.since, oldest.order
    line.since, line.order = (since, order) if line.waiting else (NEVER, NEVER)


@inlined
def _holder(exchange: Exchange, line: int, ticket: int) -> int:
    return unsigned(exchange.queues[line, unsigned(ticket & (exchange.queues.shape[1] - 1))])


@inlined
def first_duty(net: Tables, exchange: Exchange, index: int, now: int) -> int:
    """The line that a group answers now: of the highest priority, and then the longest wait. NONE if there is none."""
    best, priority, order = signed(NONE), -NEVER, NEVER
    for at in range(net.groups[index].first_duty, net.groups[index].end_duty):
        duty = net.duties[unsigned(at)]
        line = exchange.lines[duty.line]
        is_before = (duty.priority > priority) | ((duty.priority == priority) & (line.order < order))
        if is_before & (line.since + duty.after <= now):  # & and | spare the branches that `and` and `or` would make
            best, priority, order = signed(at), duty.priority, line.order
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
def _next_due(net: Tables, exchange: Exchange, index: int, now: int) -> int:
    """When a group may next answer one of the calls that now wait."""
    due = NEVER
    for at in range(net.groups[index].first_duty, net.groups[index].end_duty):
        duty = net.duties[unsigned(at)]
        due = min(due, exchange.lines[duty.line].since + duty.after)
    return int(max(due, exchange.groups[index].free_from, now))


@inlined
def await_call(exchange: Exchange, index: int, due: int) -> None:
    """See that a group's timer comes no later than it may answer a call, which is not before `due`."""
    due = max(due, exchange.groups[index].free_from)
    if due < NEVER:
        advance_timer(exchange, index, due, SERVING + index)


@inlined
def await_calls(net: Tables, exchange: Exchange, index: int, now: int) -> None:
    await_call(exchange, index, _next_due(net, exchange, index, now))


@inlined
def await_the_next(net: Tables, exchange: Exchange, index: int, now: int) -> None:
    """A group's timer has come, and is still set. To move it is quicker than to clear it and set it again."""
    due = _next_due(net, exchange, index, now)
    if due < NEVER:
        put_off_timer(exchange, index, due, SERVING + index)
    else:
        clear_timer(exchange, index)


@inlined
def first_free_helper(net: Tables, exchange: Exchange, traffic: Any, at: int, now: int) -> int:
    """A call whose `after` has just come due for several choices takes the first of them that has a free trunk."""
    for other in range(signed(traffic.end_link), at):
        link = net.links[other]
        if link.after == net.links[at].after and exchange.groups[link.group].free_from <= now:
            return other
    return at
