"""The SimPy engine: the definition of the model. `Exchange.call` reads like the rules in docs/scenarios.md."""

from array import array
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import simpy

from ..basics import limits
from ..basics.errors import ScenarioError, quoted
from ..compiled import jit
from ..compiled.randomness import HUNT, NEVER, PATIENCE, PERSIST, RETURN, SERVE, SOURCE, draw, draw_uniform
from ..setup.backlog import backlog_error
from ..setup.calls import FIRST_WARMUP_CALL, blocks_of, stream_of
from ..setup.network import DRAWN, LISTED, NONE, WHOLE
from ..setup.plan import Plan
from ..tallies import registers as entry
from ..tallies.registers import ENTRY, Books, post
from .clock import CALL_ENDS, NEW_CALL, PATIENCE_ENDS, RETRY_ARRIVES, SERVING, Clock
from .steering import Steering
from .trunk_group import TrunkGroup

Steps = Generator[simpy.Event, Any, Any]
CARRIED, OVERFLOWED, QUEUED, SERVED, ABANDONED, LINKED, RETRIED, LOST, ALL_BUSY = map(int, entry.KINDS)
_HUNT = int(HUNT)
_ENTRIES_BETWEEN_POSTS = 4096 * ENTRY.itemsize // 8


class Link(NamedTuple):
    """One group within one choice of a route."""

    group: TrunkGroup
    parcel: int
    position: int  # in the route
    reach: int
    trunks: Sequence[int]  # those listed, or as many as are drawn
    reserve: int
    queues: bool


Choice = tuple[Link, ...]


@dataclass(slots=True)
class Traffic:
    number: int
    route: list[Choice]
    rules: dict[str, Any]  # its row of the network's table
    engaged: set[int]  # the finite sources that have a call
    retrying: int = 0


@dataclass(slots=True, eq=False)
class Call:
    id: int
    traffic: Traffic
    born: int
    holding: int
    attempt: int = 1

    def rank(self, kind: int) -> int:
        """Among events of one kind at one instant, the oldest call is first."""
        return kind + self.id - FIRST_WARMUP_CALL


@dataclass(slots=True, eq=False)
class Waiter:
    call: Call
    link: Link
    since: int
    outcome: simpy.Event  # its value is the trunk, or None


class Exchange:
    """One replication."""

    def __init__(self, plan: Plan, replication: int, books: Books, report: Callable[[int], None], steering: Steering):
        self.plan, self.replication, self.books, self.report = plan, replication, books, report
        self.env, self.end = Clock(-plan.warmup, plan.tick), plan.duration
        self.stream = stream_of(plan, replication)
        self.entries = array("q")
        self.groups = [TrunkGroup(plan, number, self) for number in range(len(plan.network.groups))]
        self.traffic = [self._traffic(number) for number in range(len(plan.network.traffic))]
        self.guests: list[simpy.Process] = []  # users' own processes
        self.reroute = steering.attach(self)
        self.open = self.waiting = self.retrying = self.unreported = 0
        self.is_over = False
        self.finished = self.env.event()

    def _traffic(self, number: int) -> Traffic:
        tables = self.plan.network.tables
        rules = dict(zip(tables.traffic.dtype.names or (), tables.traffic[number].item(), strict=True))
        rows = tables.links[rules["first_link"] : rules["end_link"]].tolist()
        route: list[Choice] = []
        links: list[Link] = []
        for position, (group, parcel, width, _, reach, first, count, reserve, queues) in enumerate(rows):
            trunks = tables.listed[first : first + count].tolist() if reach == LISTED else range(count)
            links.append(Link(self.groups[group], parcel, position, reach, trunks, reserve, queues))
            if len(links) == width:
                route.append(tuple(links))
                links = []
        return Traffic(number, route, rules, set())

    # The processes

    def source(self) -> Steps:
        """Offers each new call at its time. A finite source that has a call already makes no other."""
        for block in blocks_of(self.plan, self.replication):
            for number, time, holding, index in block.tolist():
                yield self.env.at(time, NEW_CALL)
                if time >= NEVER:
                    raise self._backlog()
                self.unreported += 1
                call, caller = Call(number, self.traffic[index], time, holding), None
                if sources := call.traffic.rules["sources"]:
                    caller = self.pick(call, SOURCE, 0, sources)
                    if caller in call.traffic.engaged:
                        continue
                    call.traffic.engaged.add(caller)
                self.env.process(self.call(call, caller))

    def call(self, call: Call, caller: int | None) -> Steps:
        """The life of one call."""
        self.open += call.born < self.end
        while True:
            route = self.reroute(call) if self.reroute else call.traffic.route
            held, refused = self.hunt(call, route)  # rule 1
            queue = None if held else self.queue_with_room(route)  # rule 2
            self.enter_outcomes(call, held, queue, refused)  # rule 7
            if queue:
                trunk = yield from self.wait(call, queue)
                held = [] if trunk is None else [(queue, trunk)]
            if held or queue:
                break
            pause = self.pause_before_retry(call)  # rule 3
            self.enter(LOST if pause is None else RETRIED, call)
            if pause is None:
                break
            yield from self.stay_away(call, pause)
        self.open -= call.born < self.end
        if self.is_over:
            self.finish_if_done()
        if held and call.holding:
            yield self.env.at(self.env.ticks + call.holding, CALL_ENDS)
        for link, trunk in held:
            link.group._release(trunk)
        if caller is not None:
            call.traffic.engaged.remove(caller)

    def wait(self, call: Call, link: Link) -> Steps:
        """Waits for this group alone. Returns the trunk, or None if patience ends first."""
        waiter = Waiter(call, link, self.env.ticks, self.env.event())
        link.group._line.append(waiter)
        self.waiting += 1
        if self.waiting > self.plan.backlogs[0]:
            raise self._backlog()
        if (law := call.traffic.rules["patience"]) != NONE:
            ends = self.env.at(waiter.since + self.draw(call, law, PATIENCE), call.rank(PATIENCE_ENDS))
            ends.callbacks.append(lambda _: None if waiter.outcome.triggered else self.end_wait(waiter, None))
        return (yield waiter.outcome)

    def stay_away(self, call: Call, pause: int) -> Steps:
        call.traffic.retrying += 1
        self.retrying += 1
        if self.retrying > self.plan.backlogs[1] or call.attempt >= limits.ATTEMPTS:
            raise self._backlog()
        yield self.env.at(self.env.ticks + max(pause, 1), call.rank(RETRY_ARRIVES))
        call.traffic.retrying -= 1
        self.retrying -= 1
        call.attempt += 1

    def server(self, group: TrunkGroup) -> Steps:
        """Gives a group's free trunks to waiting calls, after all calls that end at this instant (rule 4)."""
        while group._line and group.free:
            yield self.env.at(self.env.ticks, SERVING + group._number)
            if group._line and group.free:
                waiter = group._next_in_line(lambda turn: self.uniform(group._number, turn, SERVE, 0))
                self.end_wait(waiter, group._seize(self.find(waiter.call, waiter.link)))
        group._is_serving = False

    def closing(self) -> Steps:
        """Rule 5: after the counted period, traffic goes on until every counted call is carried or lost."""
        yield self.env.at(self.end, 0)
        self.is_over = True
        self.finish_if_done()

    # The steps of an attempt

    def hunt(self, call: Call, route: list[Choice]) -> tuple[list[tuple[Link, int]], list[Link]]:
        """Seizes the first choice that has room on all its links. Returns its trunks, and the links that refused."""
        refused: list[Link] = []
        for choice in route:
            found = []
            for link in choice:
                if (trunk := self.find(call, link)) == NONE:
                    refused.append(link)
                else:
                    found.append((link, trunk))
            if len(found) == len(choice):
                for link, trunk in found:
                    link.group._seize(trunk)
                return found, refused
        return [], refused

    def find(self, call: Call, link: Link) -> int:
        """The trunk that a call would take on one link, or NONE."""
        group, purpose = link.group, _HUNT + link.position
        if group.free <= link.reserve:
            return NONE
        if link.reach == WHOLE:
            return group._nth_free(self.pick(call, purpose, 0, group.free) if group._is_random else 0)
        trunks = link.trunks
        if link.reach == DRAWN:  # Floyd's sample
            drawn: dict[int, None] = {}
            for index, top in enumerate(range(group.trunks - len(trunks), group.trunks)):
                trunk = self.pick(call, purpose, index + 1, top + 1)
                drawn[top if trunk in drawn else trunk] = None
            trunks = list(drawn) if group._is_random else sorted(drawn)
        free = [trunk for trunk in trunks if group._is_free(trunk)]
        if not free:
            return NONE
        return free[self.pick(call, purpose, 0, len(free)) if group._is_random else 0]

    def queue_with_room(self, route: list[Choice]) -> Link | None:
        return next((link for link, *_ in route if link.queues and link.group.waiting < link.group._places), None)

    def enter_outcomes(self, call: Call, held: list[tuple[Link, int]], queue: Link | None, refused: list[Link]) -> None:
        """An attempt has one outcome at each group that it hunted."""
        kind = CARRIED
        for link, trunk in held:
            self.enter(kind, call, link, trunk)
            kind = LINKED
        if not refused:
            return
        settled = {link.parcel for link, _ in held}
        for link in [queue, *refused] if queue else refused:
            if link.parcel not in settled:
                settled.add(link.parcel)
                self.enter(QUEUED if link is queue else OVERFLOWED, call, link)

    def end_wait(self, waiter: Waiter, trunk: int | None) -> None:
        waiter.link.group._leave_line(waiter)
        self.waiting -= 1
        self.enter(ABANDONED if trunk is None else SERVED, waiter.call, waiter.link, trunk, waiter.since)
        waiter.outcome.succeed(trunk)

    def pause_before_retry(self, call: Call) -> int | None:
        """The ticks until a call that was turned away tries again, or None if it gives up."""
        rules = call.traffic.rules
        if call.attempt >= rules["attempts"] or call.traffic.retrying >= rules["positions"]:
            return None
        if rules["persistence"] < 1 and self.uniform(call.id, call.attempt, PERSIST, 0) >= rules["persistence"]:
            return None
        if rules["after"] != NONE:
            return self.draw(call, rules["after"], RETURN)
        return int(self.plan.network.tables.laws.values[rules["first_interval"] + call.attempt - 1])

    # Chance, and the books

    def uniform(self, call: int, attempt: int, purpose: int, index: int) -> float:
        return float(jit.call(draw_uniform, self.stream, call, attempt, purpose, index))

    def pick(self, call: Call, purpose: int, index: int, count: int) -> int:
        return min(int(self.uniform(call.id, call.attempt, purpose, index) * count), count - 1)

    def draw(self, call: Call, law: int, purpose: int) -> int:
        return int(jit.call(draw, *self.plan.network.tables.laws, law, self.stream, call.id, call.attempt, purpose))

    def enter(
        self, kind: int, call: Call, link: Link | None = None, trunk: int | None = None, since: int | None = None
    ) -> None:
        now, parcel, group, slot = self.env.ticks, NONE, NONE, NONE
        if link:
            parcel, group = link.parcel, link.group._number
            slot = NONE if trunk is None else link.group._first_trunk + trunk
        row = [kind, now, call.id, call.traffic.number, call.attempt, call.born, call.holding, parcel, group, slot]
        self.entries.fromlist([*row, now if since is None else since])
        if len(self.entries) > _ENTRIES_BETWEEN_POSTS:
            self.post()

    def enter_all_busy(self, group: int, since: int) -> None:
        self.entries.fromlist([ALL_BUSY, self.env.ticks, 0, 0, 0, 0, 0, 0, group, 0, since])

    def post(self) -> None:
        self.books = post(self.books, np.frombuffer(self.entries, ENTRY))
        self.report(self.unreported)
        self.entries, self.unreported = array("q"), 0
        if self.is_over and self.guests and not any(guest.is_alive for guest in self.guests):
            for group in self.groups:
                if not group._in_service and any(w.call.traffic.rules["patience"] == NONE for w in group._line):
                    raise ScenarioError(f"processes: calls wait for ever at {quoted(group.name)}; restore its trunks")

    def finish_if_done(self) -> None:
        if self.open == 0 and not self.finished.triggered:
            self.finished.succeed()

    def _backlog(self) -> Exception:
        return backlog_error(self.plan, [g.waiting for g in self.groups], [t.retrying for t in self.traffic])


def run(plan: Plan, replication: int, books: Books, report: Callable[[int], None], steering: Steering) -> Books:
    """Run one replication into its books. `report` is told of calls done, and may raise to stop the run."""
    exchange = Exchange(plan, replication, books, report, steering)
    exchange.env.process(exchange.source())
    exchange.env.process(exchange.closing())
    exchange.env.run(until=exchange.finished)
    for group in exchange.groups:
        exchange.enter_all_busy(group._number, group._full_since if not group.free else exchange.env.ticks)
    exchange.post()
    return exchange.books
