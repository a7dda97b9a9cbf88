"""How a wait in a queue ends: the call is answered, or its caller hangs up."""

from ..compiled.arrays import signed, unsigned
from ..compiled.jit import inlined
from ..setup.network import Tables
from ..tallies.counting import (
    enter_answer,
    enter_hang_up,
    enter_leaving,
)
from ..tallies.entries import (
    ABANDONED,
    FETCHED,
    RANG_AGAIN,
    SERVED,
    Attempt,
)
from ..tallies.registers import Registers
from .attempts import free_source, seize_any, stay_away, will_retry
from .exchange import Exchange
from .queues import await_the_next, first_duty, first_free_helper, leave_queue, next_in_line
from .timers import clear_timer, unpark


@inlined
def _end_wait(net: Tables, exchange: Exchange, registers: Registers, slot: int, now: int) -> Attempt:
    parked = exchange.slots[slot]
    link = net.links[parked.link]
    leave_queue(net, exchange, link, slot)
    attempt = unpark(exchange, slot)
    exchange.state[0].open -= attempt.born < registers.state[0].end
    exchange.state[0].waiting -= 1
    enter_leaving(registers, attempt, link.parcel, link.group, parked.since, now)
    return attempt


@inlined
def _answer(net: Tables, exchange: Exchange, registers: Registers, slot: int, at: int, now: int) -> None:
    """A waiting call takes a trunk on link `at`."""
    attempt = _end_wait(net, exchange, registers, slot, now)
    parked, link = exchange.slots[slot], net.links[unsigned(at)]
    if parked.timer >= 0:
        clear_timer(exchange, slot)
    trunk = seize_any(net.uses.hunts, net, exchange, registers, attempt, at, signed(0), now)
    kind = SERVED if at < net.traffic[attempt.traffic].end_link else FETCHED
    enter_answer(registers, kind, attempt, link.parcel, link.group, trunk, parked.since, now)
    free_source(exchange, parked.source, now + attempt.holding)


@inlined
def serve(net: Tables, exchange: Exchange, registers: Registers, index: int, now: int) -> None:
    """A group's timer has come: it gives a trunk to a waiting call, if it can."""
    chosen = first_duty(net, exchange, index, now)
    if chosen >= 0 and exchange.groups[index].free_from <= now:
        duty = net.duties[unsigned(chosen)]
        slot = next_in_line(exchange, index, net.groups[index], duty.line)
        parked = exchange.slots[slot]
        at = signed(parked.link) if duty.link < 0 else duty.link
        if duty.link >= 0 and parked.since + duty.after == now:
            at = first_free_helper(net, exchange, net.traffic[parked.traffic], at, now)
        _answer(net, exchange, registers, slot, at, now)
    await_the_next(net, exchange, index, now)


@inlined
def hang_up(net: Tables, exchange: Exchange, registers: Registers, slot: int, now: int) -> None:
    """A waiting call's patience has ended."""
    attempt = _end_wait(net, exchange, registers, slot, now)
    parked = exchange.slots[slot]
    link, chance = net.links[parked.link], net.traffic[attempt.traffic].abandoned
    retries = chance > 0 and will_retry(net.uses.retries, net, exchange, attempt, chance)
    enter_hang_up(registers, RANG_AGAIN if retries else ABANDONED, attempt, link.parcel, link.group, parked.since, now)
    if not retries:
        free_source(exchange, parked.source, now)
        return
    waited = max(attempt.waited, 0) + now - parked.since
    again = Attempt(
        attempt.call, attempt.traffic, attempt.number, attempt.born, attempt.period, attempt.holding, waited
    )
    stay_away(net.uses.retries, net, exchange, registers, again, parked.source, now)
