"""Looking along a route for a trunk, or else for a place in a queue. Nothing here changes what is busy."""

from typing import Any

from ..compiled.arrays import signed
from ..compiled.jit import inlined
from ..compiled.randomness import HUNT, key_of, pick
from ..setup.network import DRAWN, LISTED, WHOLE, Tables, Use
from ..tallies.entries import Attempt
from .census import count_free, nth_free
from .exchange import Exchange
from .trunks import has_spare, lowest_free


@inlined
def hunt_key(net: Tables, exchange: Exchange, attempt: Attempt, link: int) -> int:
    position = link - net.traffic[attempt.traffic].first_link
    return key_of(exchange.state[0].stream, attempt.call, attempt.number, HUNT + position)


@inlined
def _draw_trunks(exchange: Exchange, trunks: int, count: int, key: int) -> None:
    """Floyd's sample of `count` trunks, into `exchange.drawn`."""
    for index in range(count):
        top = trunks - count + index
        trunk = pick(key, index + 1, top + 1)
        exchange.drawn[index] = top if exchange.marks[trunk] else trunk
        exchange.marks[exchange.drawn[index]] = True
    for index in range(count):
        exchange.marks[exchange.drawn[index]] = False


@inlined
def _find_graded(net: Tables, exchange: Exchange, link: Any, key: int, now: int) -> int:
    group = net.groups[link.group]
    if link.reach == DRAWN:
        _draw_trunks(exchange, group.trunks, link.count, key)
    free = 0
    for index in range(link.count):
        trunk = net.listed[link.first_listed + index] if link.reach == LISTED else exchange.drawn[index]
        if exchange.free_at[group.first_trunk + trunk] <= now:
            if link.reach == LISTED and not group.random:
                return int(group.first_trunk + trunk)
            exchange.drawn[free] = trunk
            free += 1
    if free == 0:
        return -1
    if group.random:
        return int(group.first_trunk + exchange.drawn[pick(key, 0, free)])
    lowest = exchange.drawn[0]
    for index in range(1, free):
        lowest = min(lowest, exchange.drawn[index])
    return int(group.first_trunk + lowest)


@inlined
def _find(hunts: Use, net: Tables, exchange: Exchange, attempt: Attempt, at: int, now: int) -> int:
    """The trunk that an attempt would take on one link, or -1."""
    link = net.links[at]
    group = net.groups[link.group]
    if exchange.groups[link.group].free_from > now:
        return -1
    if hunts is None:
        return lowest_free(exchange, group, now)
    free = 0
    if group.random:
        free = count_free(exchange, link.group, group, now)
        if free <= link.spare:
            return -1
    elif link.spare and not has_spare(exchange, group, signed(link.spare), now):
        return -1
    if link.reach != WHOLE:
        return _find_graded(net, exchange, link, hunt_key(net, exchange, attempt, at), now)
    if group.random:
        return nth_free(exchange, group, pick(hunt_key(net, exchange, attempt, at), 0, free))
    return lowest_free(exchange, group, now)


@inlined
def hunt(net: Tables, exchange: Exchange, attempt: Attempt, start: int, now: int) -> int:
    """Rule 1: the first link of the first choice from `start` that has room, or else the end of the route."""
    at, end = start, net.traffic[attempt.traffic].end_link
    while at < end:
        has_room = True
        for link in range(at, at + net.links[at].tandem):
            exchange.found[link] = _find(net.uses.hunts, net, exchange, attempt, link, now)
            has_room &= exchange.found[link] >= 0
        if has_room:
            break
        at += net.links[at].tandem
    return at


@inlined
def queue_with_room(queues: Use, net: Tables, exchange: Exchange, start: int, end: int) -> int:
    """Rule 2: the first link at which the call may wait, or -1."""
    if queues is None:
        return -1
    for at in range(start, end):
        link = net.links[at]
        if link.queues and exchange.groups[link.group].waiting < net.groups[link.group].places:
            return at
    return -1
