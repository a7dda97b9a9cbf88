"""Trunks that come and go with the steps of a profile. One that is out of service is never free."""

from ..compiled.arrays import signed
from ..compiled.jit import helper, inlined
from ..compiled.ticks import NEVER
from ..setup.network import Tables
from ..tallies.counting import cancel_all_busy, enter_all_busy
from ..tallies.registers import Registers
from .exchange import Exchange
from .queues import alert_group
from .timers import TRUNKS_CHANGE, set_timer
from .trunks import occupy


@inlined
def await_change(net: Tables, exchange: Exchange) -> None:
    """Set the timer for the next change, if there is one and it is not set."""
    change, slot = exchange.state[0].next_change, len(exchange.groups)
    if change < len(net.changes) and exchange.slots[slot].timer < 0:
        set_timer(exchange, slot, net.changes[change].time, TRUNKS_CHANGE)


@helper
def change_trunks(net: Tables, exchange: Exchange, registers: Registers, now: int) -> None:
    """The highest trunks go, each as its call ends; or they come back, and are free once any such call has ended."""
    change = net.changes[exchange.state[0].next_change]
    exchange.state[0].next_change += 1
    group, state = net.groups[change.group], exchange.groups[change.group]
    cancel_all_busy(registers, change.group, state.free_from)
    first = signed(group.first_trunk)
    for trunk in range(first + change.trunks, first + state.in_service):
        exchange.held_until[trunk] = exchange.free_at[trunk]
        state.free_from = occupy(exchange, group, trunk, now, NEVER)
    for trunk in range(first + state.in_service, first + change.trunks):
        state.free_from = occupy(exchange, group, trunk, now, exchange.held_until[trunk])
    state.in_service = change.trunks
    enter_all_busy(registers, change.group, now, max(state.free_from, now))
    alert_group(net, exchange, change.group, now)
    await_change(net, exchange)
