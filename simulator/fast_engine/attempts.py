"""Rules 1 to 3: an attempt is carried, joins a queue or is turned away.

A function whose first argument is one of `net.uses` is empty where that is None, so Numba compiles none of it.
"""

from ..basics import limits
from ..compiled.arrays import NONE, signed, unsigned
from ..compiled.durations import draw
from ..compiled.jit import inlined
from ..compiled.randomness import PATIENCE, PERSIST, RETURN, key_of, pick, uniform
from ..setup.calls import FIRST_WARMUP_CALL
from ..setup.network import Tables, Use
from ..tallies.counting import (
    enter_all_busy,
    enter_offer,
    enter_refusal,
    enter_trunk,
)
from ..tallies.entries import (
    CARRIED,
    LINKED,
    LOST,
    OVERFLOWED,
    QUEUED,
    RETRIED,
    Attempt,
)
from ..tallies.registers import Registers
from .census import count_free, nth_free, occupy_counted
from .exchange import Exchange
from .hunting import hunt, hunt_key, queue_with_room
from .queues import await_call, join_queue
from .timers import PATIENCE_ENDS, RETRY_ARRIVES, park, set_timer
from .trunks import occupy, occupy_lowest

_NO_TRUNK = signed(NONE)


@inlined
def _occupy_at_random(hunts: Use, net: Tables, exchange: Exchange, group: int, trunk: int, now: int, until: int) -> int:
    if hunts is None:
        return now
    return occupy_counted(exchange, group, net.groups[group], trunk, now, until)


@inlined
def _note_next_free(exchange: Exchange, registers: Registers, group: int, now: int, free_from: int) -> None:
    exchange.groups[group].free_from = free_from
    enter_all_busy(registers, group, now, max(free_from, now))


@inlined
def _seize(net: Tables, exchange: Exchange, registers: Registers, group: int, trunk: int, now: int, until: int) -> None:
    if net.uses.hunts is not None and net.groups[group].random:
        free_from = _occupy_at_random(net.uses.hunts, net, exchange, group, trunk, now, until)
    else:
        free_from = occupy(exchange, net.groups[group], trunk, now, until)
    _note_next_free(exchange, registers, group, now, free_from)


@inlined
def take_at_random(net: Tables, exchange: Exchange, attempt: Attempt, at: int, taken: int, now: int) -> tuple[int, int]:
    """As `occupy_lowest`, in a group that is hunted at random."""
    index = net.links[at].group
    group = net.groups[index]
    free = count_free(exchange, index, group, now)
    trunk = nth_free(exchange, group, pick(hunt_key(net, exchange, attempt, at), taken, free))
    return trunk, occupy_counted(exchange, index, group, trunk, now, now + attempt.holding)


@inlined
def seize_any(
    hunts: Use, net: Tables, exchange: Exchange, registers: Registers, attempt: Attempt, at: int, taken: int, now: int
) -> int:
    """A trunk of a whole group that has one free. A wide call may have `taken` some there already."""
    index, until = net.links[unsigned(at)].group, now + attempt.holding
    group = net.groups[index]
    if hunts is not None and group.random:
        trunk, free_from = take_at_random(net, exchange, attempt, at, taken, now)
    else:
        trunk, free_from = occupy_lowest(exchange, group, now, until)
    _note_next_free(exchange, registers, index, now, free_from)
    return trunk


@inlined
def _widen(
    hunts: Use, net: Tables, exchange: Exchange, registers: Registers, attempt: Attempt, at: int, now: int
) -> None:
    """Rule 11: a wide call takes the rest of its trunks on one link."""
    if hunts is None:
        return
    for taken in range(1, net.traffic[attempt.traffic].width):
        enter_trunk(registers, attempt, seize_any(hunts, net, exchange, registers, attempt, at, taken, now), now)


@inlined
def free_source(exchange: Exchange, source: int, time: int) -> None:
    if source >= 0:
        exchange.idle_at[source] = time


@inlined
def wait(
    queues: Use, net: Tables, exchange: Exchange, registers: Registers, attempt: Attempt, source: int, at: int, now: int
) -> None:
    if queues is None:
        return
    state, patience = exchange.state[0], net.traffic[attempt.traffic].patience
    slot = park(exchange, attempt, source)
    exchange.slots[slot].link, exchange.slots[slot].since = at, now
    join_queue(exchange, net.links[at], slot)
    state.open += attempt.born < registers.state[0].end
    state.waiting += 1
    state.cramped |= state.waiting > state.most_waiting
    if exchange.lines[net.links[at].line].waiting == 1:  # timers go by the oldest call of each line
        traffic = net.traffic[attempt.traffic]
        for other in range(traffic.first_link, traffic.end_helper):
            if other == at or net.links[other].after >= 0:
                await_call(exchange, signed(net.links[other].group), now + max(net.links[other].after, 0))
    if patience >= 0:
        stay = draw(net.laws.table, net.laws.values, patience, state.stream, attempt.call, attempt.number, PATIENCE)
        set_timer(exchange, slot, now + stay, PATIENCE_ENDS + attempt.call - FIRST_WARMUP_CALL)


@inlined
def will_retry(retries: Use, net: Tables, exchange: Exchange, attempt: Attempt, chance: float) -> bool:
    if retries is None:
        return False
    traffic = net.traffic[attempt.traffic]
    if attempt.number >= traffic.attempts or exchange.retrying[attempt.traffic] >= traffic.positions:
        return False
    return chance >= 1 or uniform(key_of(exchange.state[0].stream, attempt.call, attempt.number, PERSIST), 0) < chance


@inlined
def stay_away(
    retries: Use, net: Tables, exchange: Exchange, registers: Registers, attempt: Attempt, source: int, now: int
) -> None:
    if retries is None:
        return
    state, traffic, laws = exchange.state[0], net.traffic[attempt.traffic], net.laws
    if traffic.after >= 0:
        pause = draw(laws.table, laws.values, traffic.after, state.stream, attempt.call, attempt.number, RETURN)
    else:
        pause = laws.values[traffic.first_interval + attempt.number - 1]
    slot = park(exchange, attempt, source)
    set_timer(exchange, slot, now + max(pause, 1), RETRY_ARRIVES + attempt.call - FIRST_WARMUP_CALL)
    exchange.retrying[attempt.traffic] += 1
    state.open += attempt.born < registers.state[0].end
    state.retrying += 1
    if attempt.number >= limits.ATTEMPTS:  # this too stops the run, as a backlog
        state.most_retrying = 0
    state.cramped |= state.retrying > state.most_retrying


@inlined
def _turn_away(net: Tables, exchange: Exchange, registers: Registers, attempt: Attempt, source: int, now: int) -> None:
    """Rule 3."""
    retries = will_retry(net.uses.retries, net, exchange, attempt, net.traffic[attempt.traffic].persistence)
    enter_refusal(registers, RETRIED if retries else LOST, attempt, now)
    if retries:
        stay_away(net.uses.retries, net, exchange, registers, attempt, source, now)
    else:
        free_source(exchange, source, now)


@inlined
def offer(
    net: Tables, exchange: Exchange, registers: Registers, attempt: Attempt, source: int, start: int, now: int
) -> None:
    """An attempt hunts its route from link `start`, whatever the choices are."""
    end = signed(net.traffic[attempt.traffic].end_link)
    width = signed(net.traffic[attempt.traffic].width)
    chosen = hunt(net, exchange, attempt, start, now)
    if chosen < end:
        queue = NONE
        hunted = chosen + net.links[chosen].tandem
    else:
        queue = queue_with_room(net.uses.queues, net, exchange, start, end)
        hunted = end

    # Rule 7: one outcome at each group. The last link comes first, so that the choice taken outranks a refusal.
    if queue >= 0:
        exchange.entered[net.links[queue].parcel] = True
    for at in range(hunted - 1, start - 1, -1):
        link = net.links[at]
        trunk = _NO_TRUNK
        if at >= chosen:
            kind = CARRIED if at == chosen else LINKED
            trunk = exchange.found[at]
            _seize(net, exchange, registers, link.group, trunk, now, now + attempt.holding)
            if width > 1:
                _widen(net.uses.hunts, net, exchange, registers, attempt, at, now)
        elif at == queue:
            kind = QUEUED
        elif exchange.found[at] < 0 and not exchange.entered[link.parcel]:
            kind = OVERFLOWED
        else:
            continue
        exchange.entered[link.parcel] = True
        enter_offer(registers, kind, attempt, link.parcel, link.group, trunk, now, width)
    for at in range(start, hunted):
        exchange.entered[net.links[at].parcel] = False

    if chosen < end:
        free_source(exchange, source, now + attempt.holding)
    elif queue >= 0:
        wait(net.uses.queues, net, exchange, registers, attempt, source, queue, now)
    else:
        _turn_away(net, exchange, registers, attempt, source, now)
