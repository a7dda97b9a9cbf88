"""The fast engine: the rules of the model, compiled. `simpy_engine` states them for people to read."""

from collections.abc import Callable, Iterable

from ..basics import limits
from ..compiled.arrays import NONE, Array, Snapshot, signed, unsigned
from ..compiled.durations import draw
from ..compiled.jit import compiled, inlined
from ..compiled.randomness import PATIENCE, PERSIST, RETURN, SOURCE, key_of, pick, uniform
from ..compiled.ticks import NEVER
from ..setup.backlog import backlog_error
from ..setup.calls import FIRST_WARMUP_CALL
from ..setup.network import Tables
from ..setup.plan import Plan
from ..tallies.counting import (
    NARROW,
    enter_all_busy,
    enter_answer,
    enter_hang_up,
    enter_leaving,
    enter_offer,
    enter_refusal,
    enter_trunk,
)
from ..tallies.entries import (
    ABANDONED,
    CARRIED,
    FETCHED,
    LINKED,
    LOST,
    OVERFLOWED,
    QUEUED,
    RANG_AGAIN,
    RETRIED,
    SERVED,
    Attempt,
)
from ..tallies.registers import Registers, enlarged_registers
from ..tallies.switch_counts import advance
from .exchange import Exchange, empty_exchange, enlarged_exchange
from .hunting import further_trunk, hunt, hunt_key, queue_with_room
from .queues import alert_group, await_calls, first_duty, first_free_helper, join_queue, leave_queue, next_in_line
from .staffing import await_change, change_trunks
from .timers import PATIENCE_ENDS, RETRY_ARRIVES, SERVING, clear_timer, park, set_timer, unpark
from .trunks import count_free, lowest_free, nth_free, occupy

FINISHED, NEEDS_CALLS, NEEDS_ROOM, PAUSED, BACKLOG = range(5)
_NO_TRUNK = _NO_SOURCE = _NO_WAIT = signed(NONE)
_FIRST = signed(1)  # the number of a call's first attempt
_EVENTS_BETWEEN_PAUSES = 100_000  # Ctrl-C waits for the kernel to return


@inlined
def _seize(net: Tables, exchange: Exchange, registers: Registers, group: int, trunk: int, now: int, until: int) -> None:
    free_from = occupy(exchange, net.groups[group], trunk, now, until)
    exchange.groups[group].free_from = free_from
    enter_all_busy(registers, group, now, max(free_from, now))


@inlined
def _widen(net: Tables, exchange: Exchange, registers: Registers, attempt: Attempt, at: int, now: int) -> None:
    """Rule 11: a wide call takes the rest of its trunks on one link."""
    for taken in range(1, net.traffic[attempt.traffic].width):
        trunk = further_trunk(net, exchange, attempt, at, taken, now)
        _seize(net, exchange, registers, net.links[at].group, trunk, now, now + attempt.holding)
        enter_trunk(registers, attempt, trunk, now)


@inlined
def _free_source(exchange: Exchange, source: int, time: int) -> None:
    if source >= 0:
        exchange.idle_at[source] = time


@inlined
def _wait(
    net: Tables, exchange: Exchange, registers: Registers, attempt: Attempt, source: int, at: int, now: int
) -> None:
    state, group, patience = exchange.state[0], net.links[at].group, net.traffic[attempt.traffic].patience
    slot = park(exchange, attempt, source)
    exchange.slots[slot].link, exchange.slots[slot].since = at, now
    join_queue(exchange, net.links[at], slot)
    state.open += attempt.born < registers.state[0].end
    state.waiting += 1
    state.cramped |= state.waiting > state.most_waiting
    await_calls(net, exchange, signed(group), now)
    traffic = net.traffic[attempt.traffic]
    if traffic.helped:
        for other in range(traffic.first_link, traffic.end_helper):
            if net.links[other].after >= 0:
                alert_group(net, exchange, signed(net.links[other].group), now)
    if patience >= 0:
        stay = draw(net.laws.table, net.laws.values, patience, state.stream, attempt.call, attempt.number, PATIENCE)
        set_timer(exchange, slot, now + stay, PATIENCE_ENDS + attempt.call - FIRST_WARMUP_CALL)


@inlined
def _will_retry(net: Tables, exchange: Exchange, attempt: Attempt, chance: float) -> bool:
    traffic = net.traffic[attempt.traffic]
    if attempt.number >= traffic.attempts or exchange.retrying[attempt.traffic] >= traffic.positions:
        return False
    return chance >= 1 or uniform(key_of(exchange.state[0].stream, attempt.call, attempt.number, PERSIST), 0) < chance


@inlined
def _stay_away(net: Tables, exchange: Exchange, registers: Registers, attempt: Attempt, source: int, now: int) -> None:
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
    retries = _will_retry(net, exchange, attempt, net.traffic[attempt.traffic].persistence)
    enter_refusal(registers, RETRIED if retries else LOST, attempt, now)
    if retries:
        _stay_away(net, exchange, registers, attempt, source, now)
    else:
        _free_source(exchange, source, now)


@inlined
def _offer(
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
        queue = queue_with_room(net, exchange, start, end)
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
                _widen(net, exchange, registers, attempt, at, now)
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
        _free_source(exchange, source, now + attempt.holding)
    elif queue >= 0:
        _wait(net, exchange, registers, attempt, source, queue, now)
    else:
        _turn_away(net, exchange, registers, attempt, source, now)


@inlined
def _hunt_simply(net: Tables, exchange: Exchange, registers: Registers, attempt: Attempt, now: int) -> int:
    """The short way through the simple choices at the head of a route. Returns -1 if the call is carried there.

    Otherwise it returns the link from which `_offer` must go on.
    """
    at, end = net.traffic[attempt.traffic].first_link, net.traffic[attempt.traffic].end_link
    while at < end and net.links[at].simple:
        link = net.links[at]
        if exchange.groups[link.group].free_from <= now:
            trunk = lowest_free(exchange, net.groups[link.group], now)
            _seize(net, exchange, registers, link.group, trunk, now, now + attempt.holding)
            enter_offer(registers, CARRIED, attempt, link.parcel, link.group, trunk, now, NARROW)
            return -1
        if link.queues:
            break
        enter_offer(registers, OVERFLOWED, attempt, link.parcel, link.group, _NO_TRUNK, now, NARROW)
        at = unsigned(at + 1)
    return signed(at)


@inlined
def _carry_new_calls(net: Tables, exchange: Exchange, registers: Registers, calls: Array, until: int) -> int:
    """The hot loop: new calls before `until`, for as long as `_hunt_simply` carries them.

    Returns -1, or the link from which `_offer` must go on with the next call.
    """
    state, counting = exchange.state[0], registers.state[0]
    while state.next_call < len(calls) and not counting.cramped:
        call = calls[state.next_call]
        if call.time >= until or net.traffic[call.traffic].sources:
            break
        attempt = Attempt(call.id, call.traffic, _FIRST, call.time, counting.period, call.holding, _NO_WAIT)
        link = _hunt_simply(net, exchange, registers, attempt, call.time)
        if link >= 0:
            return link
        state.next_call += 1
    return -1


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
    parked, link = exchange.slots[slot], net.links[at]
    group = net.groups[link.group]
    if parked.timer >= 0:
        clear_timer(exchange, slot)
    if group.random:
        skip = pick(hunt_key(net, exchange, attempt, at), 0, count_free(exchange, group, now))
        trunk = nth_free(exchange, group, now, skip)
    else:
        trunk = lowest_free(exchange, group, now)
    _seize(net, exchange, registers, link.group, trunk, now, now + attempt.holding)
    kind = SERVED if at < net.traffic[attempt.traffic].end_link else FETCHED
    enter_answer(registers, kind, attempt, link.parcel, link.group, trunk, parked.since, now)
    _free_source(exchange, parked.source, now + attempt.holding)


@inlined
def _serve(net: Tables, exchange: Exchange, registers: Registers, index: int, now: int) -> None:
    """A group's timer has come: it gives a trunk to a waiting call, if it can."""
    chosen = first_duty(net, exchange, index, now)
    if chosen >= 0 and exchange.groups[index].free_from <= now:
        duty = net.duties[chosen]
        slot = next_in_line(exchange, index, net.groups[index], duty.line)
        parked = exchange.slots[slot]
        at = signed(parked.link) if duty.link < 0 else duty.link
        if duty.link >= 0 and parked.since + duty.after == now:
            at = first_free_helper(net, exchange, net.traffic[parked.traffic], at, now)
        _answer(net, exchange, registers, slot, at, now)
    await_calls(net, exchange, index, now)


@inlined
def _hang_up(net: Tables, exchange: Exchange, registers: Registers, slot: int, now: int) -> None:
    """A waiting call's patience has ended."""
    attempt = _end_wait(net, exchange, registers, slot, now)
    parked = exchange.slots[slot]
    link, chance = net.links[parked.link], net.traffic[attempt.traffic].abandoned
    retries = chance > 0 and _will_retry(net, exchange, attempt, chance)
    enter_hang_up(registers, RANG_AGAIN if retries else ABANDONED, attempt, link.parcel, link.group, parked.since, now)
    if not retries:
        _free_source(exchange, parked.source, now)
        return
    waited = max(attempt.waited, 0) + now - parked.since
    again = Attempt(
        attempt.call, attempt.traffic, attempt.number, attempt.born, attempt.period, attempt.holding, waited
    )
    _stay_away(net, exchange, registers, again, parked.source, now)


@inlined
def _return(exchange: Exchange, registers: Registers, slot: int) -> Attempt:
    last = unpark(exchange, slot)
    exchange.retrying[last.traffic] -= 1
    exchange.state[0].retrying -= 1
    exchange.state[0].open -= last.born < registers.state[0].end
    return Attempt(last.call, last.traffic, last.number + 1, last.born, last.period, last.holding, last.waited)


@compiled
def run_block(net: Tables, exchange: Exchange, registers: Registers, calls: Array) -> int:
    """Run on from `exchange.state.next_call` until something needs Python. Returns what."""
    state, counting = exchange.state[0], registers.state[0]
    await_change(net, exchange)
    for _ in range(_EVENTS_BETWEEN_PAUSES):
        if state.cramped | counting.cramped:
            is_backlog = state.waiting > state.most_waiting or state.retrying > state.most_retrying
            return BACKLOG if is_backlog else NEEDS_ROOM
        timer = exchange.timers[0]
        due = timer.time if state.timers else NEVER + 1
        link = _carry_new_calls(net, exchange, registers, calls, min(due, counting.next_stop))
        if state.next_call == len(calls):
            return NEEDS_CALLS
        call = calls[state.next_call]
        now = min(due, call.time)
        if now >= counting.next_stop:
            if not advance(registers, now):
                return NEEDS_ROOM
            if now >= counting.end and state.open == 0:  # rule 5
                return FINISHED
            if now >= NEVER // 2:
                return BACKLOG
        if due == now:
            slot = timer.slot
            rank = timer.order
            clear_timer(exchange, slot)
            if rank < RETRY_ARRIVES:
                if rank >= PATIENCE_ENDS:
                    _hang_up(net, exchange, registers, slot, now)
                elif rank >= SERVING:
                    _serve(net, exchange, registers, slot, now)
                else:
                    change_trunks(net, exchange, registers, now)
                continue
            attempt = _return(exchange, registers, slot)
            source = exchange.slots[slot].source
        else:
            state.next_call += 1
            attempt = Attempt(call.id, call.traffic, _FIRST, now, counting.period, call.holding, _NO_WAIT)
            source = _NO_SOURCE
            traffic = net.traffic[call.traffic]
            if traffic.sources:
                source = traffic.first_source + pick(key_of(state.stream, call.id, _FIRST, SOURCE), 0, traffic.sources)
                if exchange.idle_at[source] > now:
                    continue
                exchange.idle_at[source] = NEVER
        if link < 0:
            link = signed(net.traffic[attempt.traffic].first_link)
        _offer(net, exchange, registers, attempt, source, link, now)
    return PAUSED


class Kernel:
    """Runs the replications of a plan, one at a time and in the same arrays."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._exchange = empty_exchange(plan)
        self._empty = Snapshot(self._exchange)
        self._stream, self._next_call = self._exchange.state["stream"], self._exchange.state["next_call"]

    def run(
        self, blocks: Iterable[Array], stream: int, registers: Registers, report: Callable[[int], None]
    ) -> Registers:
        """Offer these calls, and count in the registers. `report` is told of calls done, and may raise to stop."""
        self._empty.restore()
        self._stream[0] = stream
        exchange, tables = self._exchange, self._plan.network.tables
        for calls in blocks:
            self._next_call[0] = 0
            while (status := run_block(tables, exchange, registers, calls)) != NEEDS_CALLS:
                if status == FINISHED:
                    report(int(self._next_call[0]))
                    return registers
                if status == BACKLOG:
                    raise backlog_error(self._plan, exchange.groups["waiting"].tolist(), exchange.retrying.tolist())
                if status == NEEDS_ROOM:
                    exchange = enlarged_exchange(exchange)
                    registers = enlarged_registers(registers)
                report(0)
            report(len(calls))
        raise AssertionError("the calls end with one that never comes")
