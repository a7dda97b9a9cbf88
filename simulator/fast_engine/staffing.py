"""Trunks that come and go with the steps of a profile. One that is out of service is never free."""

from typing import Any

from ..compiled.arrays import signed
from ..compiled.jit import inlined
from ..compiled.ticks import NEVER
from ..compiled.vectors import BAND, WORD, word_at_most, word_least_above
from ..setup.network import Tables, Use
from ..tallies.counting import cancel_all_busy, enter_all_busy
from ..tallies.registers import Registers
from .exchange import Exchange
from .queues import await_calls
from .timers import TRUNKS_CHANGE, set_timer


@inlined
def await_change(queues: Use, net: Tables, exchange: Exchange) -> None:
    """Set the timer for the next change, if there is one and it is not set."""
    if queues is None:
        return
    change, slot = exchange.state[0].next_change, len(exchange.groups)
    if change < len(net.changes) and exchange.slots[slot].timer < 0:
        set_timer(exchange, slot, net.changes[change].time, TRUNKS_CHANGE)


@inlined
def _look_again(exchange: Exchange, group: Any, now: int) -> int:
    """Bring what is kept of a group's words into line with its trunks. Returns when it next has a free one."""
    soonest = NEVER
    for word in range(signed(group.first_word), group.first_word + (group.trunks + WORD - 1) // WORD):
        start = group.first_trunk + (word - group.first_word) * WORD
        has_free = word_at_most(exchange.free_at, start, now)
        exchange.word_free_at[word] = now if has_free else word_least_above(exchange.free_at, start, now)
        exchange.word_stale_at[word] = exchange.band_stale_at[word // BAND] = -NEVER
        soonest = min(soonest, exchange.word_free_at[word])
    return soonest


@inlined
def change_trunks(net: Tables, exchange: Exchange, registers: Registers, now: int) -> None:
    """The highest trunks go, each as its call ends; or they come back, and are free once any such call has ended."""
    change = net.changes[exchange.state[0].next_change]
    exchange.state[0].next_change += 1
    group, state = net.groups[change.group], exchange.groups[change.group]
    cancel_all_busy(registers, change.group, state.free_from)
    first = signed(group.first_trunk)
    for trunk in range(first + change.trunks, first + state.in_service):
        exchange.held_until[trunk] = exchange.free_at[trunk]
        exchange.free_at[trunk] = NEVER
    for trunk in range(first + state.in_service, first + change.trunks):
        exchange.free_at[trunk] = exchange.held_until[trunk]
    state.in_service = change.trunks
    state.free_from = _look_again(exchange, group, now)
    enter_all_busy(registers, change.group, now, max(state.free_from, now))
    await_calls(net, exchange, change.group, now)
    await_change(net.uses.queues, net, exchange)
