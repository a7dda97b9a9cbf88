"""The fast engine: the rules of the model, compiled. `simpy_engine` states the same rules for people to read."""

from collections.abc import Callable
from typing import Any

from ..basics import limits
from ..compiled import jit
from ..compiled.jit import Array, compiled, inlined, signed, unsigned
from ..compiled.randomness import HUNT, NEVER, PATIENCE, PERSIST, RETURN, SOURCE, draw, key_of, pick, uniform
from ..setup.backlog import backlog_error
from ..setup.calls import FIRST_WARMUP_CALL, blocks_of, stream_of
from ..setup.network import DRAWN, LISTED, WHOLE, Tables
from ..setup.plan import Plan
from ..tallies import registers as bookkeeping
from ..tallies.registers import (
    CARRIED,
    LINKED,
    LOST,
    OVERFLOWED,
    QUEUED,
    RETRIED,
    Attempt,
    Books,
    advance,
    enter_all_busy,
    enter_offer,
    enter_refusal,
    enter_wait,
)
from . import exchange as boards
from .exchange import (
    PATIENCE_ENDS,
    RETRY_ARRIVES,
    SERVING,
    Board,
    clear_timer,
    count_free,
    join_line,
    leave_line,
    lowest_free,
    next_in_line,
    nth_free,
    occupy,
    park,
    set_timer,
    unpark,
)

FINISHED, NEEDS_CALLS, NEEDS_ROOM, PAUSED, BACKLOG = range(5)
NONE, _FIRST = signed(-1), signed(1)
_EVENTS_BETWEEN_PAUSES = 100_000  # Ctrl-C waits for the kernel to return


@inlined
def _hunt_key(net: Tables, board: Board, attempt: Attempt, link: int) -> int:
    position = link - net.traffic[attempt.traffic].first_link
    return key_of(board.state[0].stream, attempt.call, attempt.number, HUNT + position)


@inlined
def _draw_trunks(board: Board, trunks: int, count: int, key: int) -> None:
    """Floyd's sample of `count` trunks, into `board.drawn`."""
    for index in range(count):
        top = trunks - count + index
        trunk = pick(key, index + 1, top + 1)
        board.drawn[index] = top if board.marks[trunk] else trunk
        board.marks[board.drawn[index]] = True
    for index in range(count):
        board.marks[board.drawn[index]] = False


@inlined
def _find_graded(net: Tables, board: Board, link: Any, key: int, now: int) -> int:
    group = net.groups[link.group]
    if link.reach == DRAWN:
        _draw_trunks(board, group.trunks, link.count, key)
    free = 0
    for index in range(link.count):
        trunk = net.listed[link.first_listed + index] if link.reach == LISTED else board.drawn[index]
        if board.free_at[group.first_trunk + trunk] <= now:
            if link.reach == LISTED and not group.random:
                return int(group.first_trunk + trunk)
            board.drawn[free] = trunk
            free += 1
    if free == 0:
        return -1
    if group.random:
        return int(group.first_trunk + board.drawn[pick(key, 0, free)])
    lowest = board.drawn[0]
    for index in range(1, free):
        lowest = min(lowest, board.drawn[index])
    return int(group.first_trunk + lowest)


@inlined
def _find(net: Tables, board: Board, attempt: Attempt, at: int, now: int) -> int:
    """The trunk that an attempt would take on one link, or -1."""
    link = net.links[at]
    group = net.groups[link.group]
    if board.groups[link.group].free_from > now:
        return -1
    free = count_free(board, group, now) if link.reserve or group.random else NEVER
    if free <= link.reserve:
        return -1
    if link.reach != WHOLE:
        return _find_graded(net, board, link, _hunt_key(net, board, attempt, at), now)
    if group.random:
        return nth_free(board, group, now, pick(_hunt_key(net, board, attempt, at), 0, free))
    return lowest_free(board, group, now)


@inlined
def _seize(net: Tables, board: Board, books: Books, group: int, trunk: int, now: int, until: int) -> None:
    free_from = occupy(board, net.groups[group], trunk, now, until)
    board.groups[group].free_from = free_from
    enter_all_busy(books, group, now, max(free_from, now))


@inlined
def _free_source(board: Board, source: int, time: int) -> None:
    if source >= 0:
        board.idle_at[source] = time


@inlined
def _hunt(net: Tables, board: Board, attempt: Attempt, start: int, now: int) -> int:
    """Rule 1: the first link of the first choice from `start` that has room, or else the end of the route."""
    at, end = start, net.traffic[attempt.traffic].end_link
    while at < end:
        has_room = True
        for link in range(at, at + net.links[at].width):
            board.found[link] = _find(net, board, attempt, link, now)
            has_room &= board.found[link] >= 0
        if has_room:
            break
        at += net.links[at].width
    return at


@inlined
def _queue_with_room(net: Tables, board: Board, start: int, end: int) -> int:
    """Rule 2: the first link at which the call may wait, or -1."""
    for at in range(start, end):
        link = net.links[at]
        if link.queues and board.groups[link.group].waiting < net.groups[link.group].places:
            return at
    return -1


@inlined
def _wait(net: Tables, board: Board, books: Books, attempt: Attempt, source: int, at: int, now: int) -> None:
    state, group, patience = board.state[0], net.links[at].group, net.traffic[attempt.traffic].patience
    slot = park(board, attempt, source)
    board.slots[slot].link, board.slots[slot].since = at, now
    join_line(board, group, net.groups[group], slot)
    state.open += attempt.born < books.desk[0].end
    state.waiting += 1
    state.cramped |= state.waiting > state.most_waiting
    if board.slots[group].timer < 0 and net.groups[group].trunks:
        set_timer(board, signed(group), board.groups[group].free_from, SERVING + group)
    if patience >= 0:
        stay = draw(net.laws.table, net.laws.values, patience, state.stream, attempt.call, attempt.number, PATIENCE)
        set_timer(board, slot, now + stay, PATIENCE_ENDS + attempt.call - FIRST_WARMUP_CALL)


@inlined
def _turn_away(net: Tables, board: Board, books: Books, attempt: Attempt, source: int, now: int) -> None:
    """Rule 3."""
    state, traffic = board.state[0], net.traffic[attempt.traffic]
    retries = attempt.number < traffic.attempts and board.retrying[attempt.traffic] < traffic.positions
    if retries and traffic.persistence < 1:
        retries = uniform(key_of(state.stream, attempt.call, attempt.number, PERSIST), 0) < traffic.persistence
    enter_refusal(books, RETRIED if retries else LOST, attempt, now)
    if not retries:
        _free_source(board, source, now)
        return
    if traffic.after >= 0:
        pause = draw(net.laws.table, net.laws.values, traffic.after, state.stream, attempt.call, attempt.number, RETURN)
    else:
        pause = net.laws.values[traffic.first_interval + attempt.number - 1]
    set_timer(
        board, park(board, attempt, source), now + max(pause, 1), RETRY_ARRIVES + attempt.call - FIRST_WARMUP_CALL
    )
    board.retrying[attempt.traffic] += 1
    state.open += attempt.born < books.desk[0].end
    state.retrying += 1
    if attempt.number >= limits.ATTEMPTS:
        state.most_retrying = 0
    state.cramped |= state.retrying > state.most_retrying


@inlined
def _offer(net: Tables, board: Board, books: Books, attempt: Attempt, source: int, start: int, now: int) -> None:
    """An attempt hunts its route from link `start`, whatever the choices are."""
    end = signed(net.traffic[attempt.traffic].end_link)
    chosen = _hunt(net, board, attempt, start, now)
    queue = _queue_with_room(net, board, start, end) if chosen == end else -1
    hunted = end if chosen == end else chosen + net.links[chosen].width
    if queue >= 0:
        board.entered[net.links[queue].parcel] = True
    for at in range(hunted - 1, start - 1, -1):  # rule 7: last first, so that the choice taken outranks a refusal
        link = net.links[at]
        if at >= chosen:
            kind, trunk = CARRIED if at == chosen else LINKED, board.found[at]
            _seize(net, board, books, link.group, trunk, now, now + attempt.holding)
        elif at == queue or (board.found[at] < 0 and not board.entered[link.parcel]):
            kind, trunk = QUEUED if at == queue else OVERFLOWED, NONE
        else:
            continue
        board.entered[link.parcel] = True
        enter_offer(books, kind, attempt, link.parcel, link.group, trunk, now)
    for at in range(start, hunted):
        board.entered[net.links[at].parcel] = False
    if chosen < end:
        _free_source(board, source, now + attempt.holding)
    elif queue >= 0:
        _wait(net, board, books, attempt, source, queue, now)
    else:
        _turn_away(net, board, books, attempt, source, now)


@inlined
def _hunt_simply(net: Tables, board: Board, books: Books, attempt: Attempt, now: int) -> int:
    """The short way through the simple choices at the head of a route. Returns -1 if the call is carried there.

    Otherwise it returns the link from which `_offer` must go on.
    """
    at, end = net.traffic[attempt.traffic].first_link, net.traffic[attempt.traffic].end_link
    while at < end and net.links[at].simple:
        link = net.links[at]
        if board.groups[link.group].free_from <= now:
            trunk = lowest_free(board, net.groups[link.group], now)
            _seize(net, board, books, link.group, trunk, now, now + attempt.holding)
            enter_offer(books, CARRIED, attempt, link.parcel, link.group, trunk, now)
            return -1
        if link.queues:
            break
        enter_offer(books, OVERFLOWED, attempt, link.parcel, link.group, NONE, now)
        at = unsigned(at + 1)
    return signed(at)


@inlined
def _carry_new_calls(net: Tables, board: Board, books: Books, calls: Array, until: int) -> int:
    """The hot loop: new calls before `until`, for as long as `_hunt_simply` carries them.

    Returns -1, or the link from which `_offer` must go on with the next call.
    """
    state, desk = board.state[0], books.desk[0]
    while state.next_call < len(calls) and not desk.cramped:
        call = calls[state.next_call]
        if call.time >= until or net.traffic[call.traffic].sources:
            break
        attempt = Attempt(call.id, call.traffic, _FIRST, call.time, desk.period, call.holding)
        link = _hunt_simply(net, board, books, attempt, call.time)
        if link >= 0:
            return link
        state.next_call += 1
    return -1


@inlined
def _end_wait(net: Tables, board: Board, books: Books, timer: int, now: int) -> None:
    """A group's timer gives a trunk to a waiting call. A waiting call's own timer ends its patience."""
    is_served = timer < len(board.groups)
    index = unsigned(timer) if is_served else net.links[board.slots[timer].link].group
    group, queue = net.groups[index], board.groups[index]
    if queue.waiting == 0:
        return
    slot = next_in_line(board, index, group) if is_served else timer
    leave_line(board, index, group, slot)
    attempt, parked, trunk = unpark(board, slot), board.slots[slot], NONE
    board.state[0].open -= attempt.born < books.desk[0].end
    board.state[0].waiting -= 1
    if is_served:
        if parked.timer >= 0:
            clear_timer(board, slot)
        if group.random:
            skip = pick(_hunt_key(net, board, attempt, signed(parked.link)), 0, count_free(board, group, now))
            trunk = nth_free(board, group, now, skip)
        else:
            trunk = lowest_free(board, group, now)
        _seize(net, board, books, index, trunk, now, now + attempt.holding)
        if queue.waiting:
            set_timer(board, timer, max(queue.free_from, now), SERVING + index)
    enter_wait(books, attempt, net.links[parked.link].parcel, index, trunk, parked.since, now)
    _free_source(board, parked.source, now + attempt.holding if is_served else now)


@inlined
def _return(board: Board, books: Books, slot: int) -> Attempt:
    last = unpark(board, slot)
    board.retrying[last.traffic] -= 1
    board.state[0].retrying -= 1
    board.state[0].open -= last.born < books.desk[0].end
    return Attempt(last.call, last.traffic, last.number + 1, last.born, last.period, last.holding)


@compiled
def run_block(net: Tables, board: Board, books: Books, calls: Array) -> int:
    """Run on from `board.state.next_call` until something needs Python. Returns what."""
    state, desk = board.state[0], books.desk[0]
    for _ in range(_EVENTS_BETWEEN_PAUSES):
        if state.cramped | desk.cramped:
            return BACKLOG if state.waiting > state.most_waiting or state.retrying > state.most_retrying else NEEDS_ROOM
        timer = board.timers[0]
        due = timer.time if state.timers else NEVER + 1
        link = _carry_new_calls(net, board, books, calls, min(due, desk.next_stop))
        if state.next_call == len(calls):
            return NEEDS_CALLS
        call = calls[state.next_call]
        now = min(due, call.time)
        if now >= desk.next_stop:
            if not advance(books, now):
                return NEEDS_ROOM
            if now >= desk.end and state.open == 0:  # rule 5
                return FINISHED
            if now >= NEVER // 2:
                return BACKLOG
        if due == now:
            slot, is_retry = timer.slot, timer.order >= RETRY_ARRIVES
            clear_timer(board, slot)
            if not is_retry:
                _end_wait(net, board, books, slot, now)
                continue
            attempt, source = _return(board, books, slot), board.slots[slot].source
        else:
            state.next_call += 1
            attempt, source = Attempt(call.id, call.traffic, _FIRST, now, desk.period, call.holding), NONE
            traffic = net.traffic[call.traffic]
            if traffic.sources:
                source = traffic.first_source + pick(key_of(state.stream, call.id, _FIRST, SOURCE), 0, traffic.sources)
                if board.idle_at[source] > now:
                    continue
                board.idle_at[source] = NEVER
        _offer(
            net,
            board,
            books,
            attempt,
            source,
            link if link >= 0 else signed(net.traffic[attempt.traffic].first_link),
            now,
        )
    return PAUSED


def run(plan: Plan, replication: int, books: Books, report: Callable[[int], None]) -> Books:
    """Run one replication into its books. `report` is told of calls done, and may raise to stop the run."""
    board = boards.empty_board(plan, stream_of(plan, replication))
    for calls in blocks_of(plan, replication):
        board.state["next_call"] = 0
        while (status := jit.call(run_block, plan.network.tables, board, books, calls)) != NEEDS_CALLS:
            if status == FINISHED:
                report(int(board.state["next_call"][0]))
                return books
            if status == BACKLOG:
                raise backlog_error(plan, board.groups["waiting"].tolist(), board.retrying.tolist())
            if status == NEEDS_ROOM:
                board, books = boards.with_room(board), bookkeeping.with_room(books)
            report(0)
        report(len(calls))
    raise AssertionError("the calls end with one that never comes")
