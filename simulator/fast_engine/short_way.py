"""The hot loop: new calls that are carried on the simple choices at the head of their routes. Most calls are."""

from typing import Any

from ..compiled.arrays import NONE, Array, signed, unsigned
from ..compiled.jit import inlined
from ..setup.network import Tables, Use
from ..tallies.lean import Lean, ending_of, enter_carried, enter_overflowed, enter_whole_wait, lean_registers
from ..tallies.registers import Registers
from .exchange import Exchange
from .trunks import occupy_lowest


@inlined
def _foresee_wait(
    queues: Use, net: Tables, exchange: Exchange, registers: Registers, lean: Lean, call: Any, link: Any
) -> bool:
    """A call that will wait its turn, and that none can overtake, books the next trunk to come free, with no timer."""
    if queues is None:
        return False
    group = exchange.groups[link.group]
    answered = group.free_from
    if not link.foreseen or group.waiting or answered + call.holding >= lean.horizon:
        return False
    trunk, group.free_from = occupy_lowest(exchange, net.groups[link.group], answered, answered + call.holding)
    enter_whole_wait(lean, registers, call, link, trunk, answered, group.free_from - answered)
    return True


@inlined
def carry_new_calls(net: Tables, exchange: Exchange, registers: Registers, calls: Array, until: int) -> int:
    """Take the calls before `until`, up to the first that needs more than this loop does.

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
        elif not _foresee_wait(net.uses.queues, net, exchange, registers, lean, call, link):
            stopped_at = signed(at)
            break
        index = unsigned(index + 1)
    state.next_call = index
    return stopped_at
