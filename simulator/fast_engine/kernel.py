"""The fast engine: the rules of the model, compiled. `simpy_engine` states them for people to read."""

from collections.abc import Callable, Iterable
from functools import cache

from ..compiled.arrays import NONE, Array, Snapshot, signed, unsigned
from ..compiled.jit import inlined, variant
from ..compiled.randomness import SOURCE, key_of, pick
from ..compiled.references import reference_to
from ..compiled.ticks import NEVER
from ..setup.backlog import backlog_error
from ..setup.network import Tables, Use, Uses
from ..setup.plan import Plan
from ..tallies.entries import Attempt
from ..tallies.registers import Registers, enlarged_registers
from ..tallies.switch_counts import advance
from .attempts import offer
from .exchange import Exchange, empty_exchange, enlarged_exchange
from .short_way import FIRST, NO_SOURCE, NO_WAIT, first_attempt, take_new_calls
from .staffing import await_change, change_trunks
from .timers import PATIENCE_ENDS, RETRY_ARRIVES, SERVING, clear_timer, unpark
from .waits import hang_up, serve

FINISHED, NEEDS_CALLS, NEEDS_ROOM, PAUSED, BACKLOG = range(5)
_EVENTS_BETWEEN_PAUSES = 100_000  # Ctrl-C waits for the kernel to return


@inlined
def _first_timer(exchange: Exchange) -> int:
    return int(exchange.timers[0].time) if exchange.state[0].timers else NEVER + 1


@inlined
def _attend_to_queues(queues: Use, net: Tables, exchange: Exchange, registers: Registers, now: int) -> None:
    """The first timer has come, and is not a retry's."""
    if queues is None:
        return
    slot, rank = exchange.timers[0].slot, exchange.timers[0].order
    if SERVING <= rank < PATIENCE_ENDS:
        serve(net, exchange, registers, slot, now)
        return
    clear_timer(exchange, slot)
    if rank >= PATIENCE_ENDS:
        hang_up(net, exchange, registers, slot, now)
    else:
        change_trunks(net, exchange, registers, now)


@inlined
def _come_back(retries: Use, exchange: Exchange, registers: Registers) -> tuple[Attempt, int]:
    """The first timer has come, and is a retry's. Returns that attempt, and its source."""
    if retries is None:
        return Attempt(FIRST, unsigned(0), FIRST, FIRST, unsigned(0), FIRST, NO_WAIT), NO_SOURCE
    slot = exchange.timers[0].slot
    clear_timer(exchange, slot)
    last = unpark(exchange, slot)
    exchange.retrying[last.traffic] -= 1
    exchange.state[0].retrying -= 1
    exchange.state[0].open -= last.born < registers.state[0].end
    attempt = Attempt(last.call, last.traffic, last.number + 1, last.born, last.period, last.holding, last.waited)
    return attempt, exchange.slots[slot].source


def run_block(tables: Tables, whole_exchange: Exchange, whole_registers: Registers, calls: Array) -> int:
    """Run on from `exchange.state.next_call` until something needs Python. Returns what."""
    net, exchange, registers = reference_to(tables), reference_to(whole_exchange), reference_to(whole_registers)
    state, counting = exchange.state[0], registers.state[0]
    await_change(net.uses.queues, net, exchange)
    for _ in range(_EVENTS_BETWEEN_PAUSES):
        if state.cramped | counting.cramped:
            is_backlog = state.waiting > state.most_waiting or state.retrying > state.most_retrying
            return BACKLOG if is_backlog else NEEDS_ROOM
        link, until = signed(NONE), min(_first_timer(exchange), counting.next_stop)
        if state.next_call < len(calls) and calls[state.next_call].time < until:
            link = take_new_calls(net, exchange, registers, calls, until)
            if link < 0 and state.cramped:
                continue
        due = _first_timer(exchange)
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
            if now < counting.next_stop:  # the short way is open again
                continue
        if due == now:
            if exchange.timers[0].order < RETRY_ARRIVES:
                _attend_to_queues(net.uses.queues, net, exchange, registers, now)
                continue
            attempt, source = _come_back(net.uses.retries, exchange, registers)
        else:
            state.next_call += 1
            attempt = first_attempt(registers, call)
            source = NO_SOURCE
            traffic = net.traffic[call.traffic]
            if traffic.sources:
                source = traffic.first_source + pick(key_of(state.stream, call.id, FIRST, SOURCE), 0, traffic.sources)
                if exchange.idle_at[source] > now:
                    continue
                exchange.idle_at[source] = NEVER
        if link < 0:
            link = signed(net.traffic[attempt.traffic].first_link)
        offer(net, exchange, registers, attempt, source, link, now)
    return PAUSED


@cache
def kernel_for(uses: Uses) -> Callable[[Tables, Exchange, Registers, Array], int]:
    """`run_block`, compiled with only the parts that a network uses."""
    return variant(run_block, "_".join(part for part, is_used in uses._asdict().items() if is_used))


class Kernel:
    """Runs the replications of a plan, one at a time and in the same arrays."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._run_block = kernel_for(plan.network.tables.uses)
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
            while (status := self._run_block(tables, exchange, registers, calls)) != NEEDS_CALLS:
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
