"""The hot loop: new calls that are carried, or wait, on the simple choices at the head of their routes. Most do."""

from typing import Any

from ..compiled.arrays import NONE, Array, signed, unsigned
from ..compiled.jit import inlined
from ..setup.network import Tables, Use
from ..tallies.entries import Attempt
from ..tallies.lean import (
    Lean,
    ending_of,
    enter_carried,
    enter_foreseen_answer,
    enter_overflowed,
    enter_queued,
    lean_registers,
)
from ..tallies.registers import Registers
from .attempts import take_at_random, wait
from .exchange import Exchange
from .trunks import occupy_lowest

FIRST = signed(1)  # the number of a call's first attempt
NO_SOURCE = NO_WAIT = signed(NONE)


@inlined
def first_attempt(registers: Registers, call: Any) -> Attempt:
    return Attempt(call.id, call.traffic, FIRST, call.time, registers.state[0].period, call.holding, NO_WAIT)


@inlined
def _carry_at_random(
    hunts: Use, net: Tables, exchange: Exchange, registers: Registers, lean: Lean, call: Any, at: int
) -> bool:
    if hunts is None:
        return False
    link, now = net.links[at], call.time
    if not link.shuffled or exchange.groups[link.group].free_from > now:
        return False
    trunk, free_from = take_at_random(net, exchange, first_attempt(registers, call), signed(at), signed(0), now)
    exchange.groups[link.group].free_from = free_from
    ending = ending_of(lean, now + call.holding)
    enter_carried(lean, call.traffic, link.parcel, link.group, trunk, call.holding, ending, free_from - now)
    return True


@inlined
def _join(queues: Use, net: Tables, exchange: Exchange, registers: Registers, lean: Lean, call: Any, at: int) -> bool:
    """Whether a call finds room in the queue of this choice, and no trunk on any later one.

    If it will wait its turn, and none can overtake it, it books the next trunk to come free, and needs no timer.
    """
    if queues is None:
        return False
    link = net.links[at]
    group, holding = exchange.groups[link.group], call.holding
    if not link.queues or group.waiting >= net.groups[link.group].places:
        return False
    later = range(unsigned(at + 1), net.traffic[call.traffic].end_link)
    for other in later:
        if not net.links[other].simple or exchange.groups[net.links[other].group].free_from <= call.time:
            return False
    ending = ending_of(lean, call.time + holding)
    for other in later:
        enter_overflowed(lean, net.links[other].parcel, net.links[other].group, holding, ending)
    enter_queued(lean, call, link, ending)
    answered = group.free_from
    if link.foreseen and not group.waiting and answered + holding < lean.horizon:
        trunk, group.free_from = occupy_lowest(exchange, net.groups[link.group], answered, answered + holding)
        enter_foreseen_answer(lean, registers, call, link, trunk, answered, group.free_from - answered)
    else:
        wait(queues, net, exchange, registers, first_attempt(registers, call), NO_SOURCE, signed(at), call.time)
    return True


@inlined
def take_new_calls(net: Tables, exchange: Exchange, registers: Registers, calls: Array, until: int) -> int:
    """Take the calls before `until` and the first timer, up to one that needs more than this loop does.

    Returns the link from which `offer` must go on with that call, or NONE if it has yet to start.
    """
    state, lean = exchange.state[0], lean_registers(registers)
    index, stopped_at = state.next_call, signed(NONE)
    while index < len(calls):
        call = calls[index]
        now, holding, traffic = call.time, call.holding, call.traffic
        if now >= until or now + holding > lean.horizon:
            break
        ending = ending_of(lean, now + holding)
        at, end = net.traffic[traffic].first_link, net.traffic[traffic].end_link
        link = net.links[at]
        while link.simple and not link.queues and exchange.groups[link.group].free_from > now and at + 1 < end:
            enter_overflowed(lean, link.parcel, link.group, holding, ending)
            at = unsigned(at + 1)
            link = net.links[at]
        group = link.group
        if link.simple and exchange.groups[group].free_from <= now:
            trunk, free_from = occupy_lowest(exchange, net.groups[group], now, now + holding)
            exchange.groups[group].free_from = free_from
            enter_carried(lean, traffic, link.parcel, group, trunk, holding, ending, free_from - now)
        elif link.simple and _join(net.uses.queues, net, exchange, registers, lean, call, at):
            if state.timers:
                until = min(until, exchange.timers[0].time)
            if state.cramped:
                until = now
        elif not _carry_at_random(net.uses.hunts, net, exchange, registers, lean, call, at):
            stopped_at = signed(at)
            break
        index = unsigned(index + 1)
    state.next_call = index
    return stopped_at
