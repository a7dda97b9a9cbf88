"""The rules of the model. Their numbers are those of docs/scenarios.md, and `Exchange.call` is the place to start.

Some of the rules are settled before a call arrives, or serve both engines, and so stand elsewhere:

    Rule 4  The order of things at one instant is the ranks of `clock.py`. `records/reading.py` sorts recorded calls.
    Rule 5  `tallies/counting.py` files each entry under the period in which its call was born.
    Rule 6  `setup/planner.py` gives a replay or a profile its span, and `setup/calls.py` its calls.
    Rule 8  `setup/stability.py` refuses beforehand what the loads show to have no steady state.
"""

from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass
from typing import Any

import simpy

from ..basics import limits
from ..compiled.ticks import NEVER
from ..model.traffic import Retry
from ..setup.backlog import backlog_error
from ..setup.plan import Plan
from .calls import Call, Link, Route, Seizure, Traffic
from .clock import (
    CALL_ENDS,
    COUNTING_ENDS,
    HELP_COMES_DUE,
    NEW_CALL,
    PATIENCE_ENDS,
    RETRY_ARRIVES,
    SERVING,
    TRUNKS_CHANGE,
    Clock,
)
from .draws import Draws
from .recorder import Recorder
from .trunk_group import TrunkGroup, Waiter

Process = Generator[simpy.Event, Any, None]
ProcessToTrunks = Generator[simpy.Event, Any, list[Seizure]]  # it returns the trunks that a call got, if any


@dataclass
class Exchange:
    """The groups and the traffic of one replication, and the processes that run on them."""

    plan: Plan
    clock: Clock
    groups: list[TrunkGroup]
    traffic: list[Traffic]
    draws: Draws
    recorder: Recorder
    routing: Callable[[Call], Route] | None  # the user's own, if any

    def __post_init__(self) -> None:
        self.end_of_counting = self.plan.duration
        self.calls_offered = 0
        self.calls_queued = 0
        self.calls_waiting = 0
        self.calls_retrying = 0
        self.calls_undecided = 0  # of those born before the end of counting: not yet carried or lost
        self.all_decided: simpy.Event | None = None

    def run(self, calls: Iterable[Call]) -> None:
        self.clock.process(self.arrivals(calls))
        self.clock.process(self.change_trunks())
        helping = {link.group for traffic in self.traffic for link in traffic.helpers}
        for group in self.groups:
            if group.places or group in helping:
                self.clock.process(self.serve_queue(group))
        self.clock.run(until=self.clock.process(self.counting()))

    # The life of a call

    def arrivals(self, calls: Iterable[Call]) -> Process:
        """Starts each new call at its time."""
        for call in calls:
            yield self.clock.at(call.born, NEW_CALL)
            if call.born == NEVER:  # the calls have run out, and some that wait will never be served
                raise self.backlog()
            self.calls_offered += 1
            if call.traffic.sources:
                call.caller = self.draws.caller(call)
                if call.caller in call.traffic.busy_callers:  # one who talks, waits or retries makes no new call
                    continue
                call.traffic.busy_callers.add(call.caller)
            self.clock.process(self.call(call))

    def call(self, call: Call) -> Process:
        """A call tries to get through. If it does, it holds its trunks for its holding time."""
        is_followed = call.born < self.end_of_counting  # calls of the warm-up too, though they are not counted
        if is_followed:
            self.calls_undecided += 1
        seizures = yield from self.attempts(call)
        if is_followed:
            self.calls_undecided -= 1
            if self.all_decided and not self.calls_undecided:
                self.all_decided.succeed()

        if seizures and call.holding:  # rule 4: a call of no length holds its trunks for no time
            yield self.clock.after(call.holding, CALL_ENDS)
        for link, trunk in seizures:
            link.group.release(trunk)
        if call.traffic.sources:
            call.traffic.busy_callers.remove(call.caller)

    def attempts(self, call: Call) -> ProcessToTrunks:
        retry = call.traffic.retry
        while True:
            route = self.routing(call) if self.routing else call.traffic.route

            # Rule 1: an attempt takes the first choice on its route that has a free trunk it may use.
            seizures, refusals = self.hunt(call, route)
            if seizures:
                self.recorder.carried(call, seizures)
                if refusals:
                    self.overflow(call, refusals, taken=[link for link, _ in seizures])
                return seizures

            # Rule 2: failing that, it joins the first queue on its route that has a free waiting place.
            if link := first_queue_with_room(route):
                since = self.clock.ticks
                self.recorder.queued(call, link)
                self.overflow(call, refusals, taken=[link])
                if seizures := (yield from self.wait(call, link)):
                    return seizures
                will_retry = bool(retry and self.will_retry(call, retry, retry.abandoned))
                self.recorder.abandoned(call, link, since, will_retry)
                call.waited = max(call.waited, 0) + self.clock.ticks - since

            # Rule 3: failing that, it is turned away, and retries or is lost.
            else:
                self.overflow(call, refusals, taken=[])
                will_retry = bool(retry and self.will_retry(call, retry, retry.persistence))
                self.recorder.turned_away(call, will_retry)

            if not (retry and will_retry):
                return []
            yield from self.stay_away(call, retry)
            call.attempt += 1

    # Rule 1: hunting

    def hunt(self, call: Call, route: Route) -> tuple[list[Seizure], list[Link]]:
        """Seizes the first choice that has a trunk on each of its links. Returns those, and the links that had none."""
        refusals = []
        for choice in route:
            found = []
            for link in choice:
                trunk = self.find_trunk(call, link)
                if trunk is None:
                    refusals.append(link)
                else:
                    found.append((link, trunk))
            if len(found) == len(choice):  # links in tandem are seized together or not at all
                for link, trunk in found:
                    link.group.seize(trunk)
                return self.widened(call, found) if call.traffic.width > 1 else found, refusals
        return [], refusals

    def find_trunk(self, call: Call, link: Link) -> int | None:
        """The trunk that a call would take on one link, if there is one that it may use."""
        group = link.group
        if group.free - call.traffic.width < link.reserve:
            return None
        if link.listed or link.drawn:
            return self.find_graded_trunk(call, link)
        if group.hunts_at_random:
            return group.nth_free(self.draws.among_free(call, link, group.free))
        return group.lowest_free()

    def find_graded_trunk(self, call: Call, link: Link) -> int | None:
        """In a grading a call reaches only some of the trunks: those listed, or some drawn afresh."""
        group = link.group
        reached = link.listed or self.draws.trunks_reached(call, link)
        free = [trunk for trunk in reached if group.is_free(trunk)]
        if not free:
            return None
        if group.hunts_at_random:
            return free[self.draws.among_free(call, link, len(free))]
        return free[0] if link.listed else min(free)

    def widened(self, call: Call, first_trunks: list[Seizure]) -> list[Seizure]:
        """Rule 11: a wide call takes the rest of its trunks on each link, as the group is hunted."""
        seizures = []
        for link, first in first_trunks:
            group = link.group
            seizures.append((link, first))
            for taken in range(1, call.traffic.width):
                skip = self.draws.among_free(call, link, group.free, taken) if group.hunts_at_random else 0
                group.seize(trunk := group.nth_free(skip))
                seizures.append((link, trunk))
        return seizures

    # Rules 2 and 4: waiting, and being served

    def wait(self, call: Call, link: Link) -> ProcessToTrunks:
        """A call waits until this group or one that helps answers it, or until its patience ends."""
        traffic = call.traffic
        may_leave = bool(traffic.patience or traffic.helpers)
        waiter = Waiter(self.clock.ticks, self.calls_queued, traffic.priority, self.clock.event(), may_leave)
        link.group.join(waiter)
        self.calls_queued += 1
        self.calls_waiting += 1
        if self.calls_waiting > self.plan.most_waiting:
            raise self.backlog()
        for helper in traffic.helpers:
            self.clock.process(self.call_for_help(waiter, helper))

        if traffic.patience:
            patience = self.draws.patience(call, traffic.patience)
            yield waiter.turn | self.clock.after(patience, PATIENCE_ENDS + call.seniority)
        else:
            yield waiter.turn

        waiter.is_waiting = False
        link.group.leave(waiter)
        for helper in traffic.helpers:
            helper.group.helping.discard(waiter)
        self.calls_waiting -= 1
        self.recorder.left_queue(call, link, waiter.since)
        if not waiter.turn.triggered:
            return []
        seizures, _ = self.hunt(call, self.answering(call, link, waiter))
        self.recorder.served(call, seizures[0], waiter.since)
        return seizures

    def call_for_help(self, waiter: Waiter, helper: Link) -> Process:
        """Rule 10: once a call has waited for a choice's `after`, that group may answer it too."""
        yield self.clock.after(helper.after or 0, HELP_COMES_DUE)
        if waiter.is_waiting:
            helper.group.offer_help(waiter)

    def answering(self, call: Call, queue: Link, waiter: Waiter) -> Route:
        """Where a call takes its trunk. If several choices have just come due together, it hunts them in order."""
        if waiter.turn.value is queue.group:
            return [(queue,)]
        helpers = call.traffic.helpers
        chosen = next(link for link in helpers if link.group is waiter.turn.value)
        if not chosen.is_hunted and chosen.after == self.clock.ticks - waiter.since:
            return [(link,) for link in helpers if not link.is_hunted and link.after == chosen.after]
        return [(chosen,)]

    def serve_queue(self, group: TrunkGroup) -> Process:
        """Rule 4: once all calls that end at this instant have ended, their trunks go to waiting calls, one by one."""
        while True:
            if not group.can_serve:
                yield group.until_it_can_serve()
            yield self.clock.after(0, SERVING + group.number)
            if group.can_serve:
                self.next_waiter(group).turn.succeed(group)

    def next_waiter(self, group: TrunkGroup) -> Waiter:
        """Rule 10: the highest priority, and within that by the discipline. With `after`, it is the longest wait."""
        line = group.first_line()
        if group.helping:
            oldest = [line[0]] if line else []
            return min([*oldest, *group.helping], key=lambda waiter: (-waiter.priority, waiter.order))
        if group.discipline == "fifo":
            return line[0]
        if group.discipline == "lifo":
            return line[-1]
        return line[self.draws.among_waiting(group, len(line))]

    # Rule 3: retrying

    def will_retry(self, call: Call, retry: Retry, chance: float) -> bool:
        if not chance or call.attempt >= retry.most_attempts:
            return False
        if retry.positions is not None and call.traffic.retrying >= retry.positions:
            return False
        return self.draws.persists(call, chance)

    def stay_away(self, call: Call, retry: Retry) -> Process:
        call.traffic.retrying += 1
        self.calls_retrying += 1
        if self.calls_retrying > self.plan.most_retrying or call.attempt >= limits.ATTEMPTS:
            raise self.backlog()
        interval = max(self.draws.retry_interval(call, retry), 1)  # at the same instant it could only fail again
        yield self.clock.after(interval, RETRY_ARRIVES + call.seniority)
        call.traffic.retrying -= 1
        self.calls_retrying -= 1

    # Rule 9: trunks that change by step

    def change_trunks(self) -> Process:
        for time, group, trunks in self.plan.network.tables.changes.tolist():
            yield self.clock.at(time, TRUNKS_CHANGE)
            self.groups[group].set_in_service(trunks)

    # Rules 5, 7 and 8: what is counted, and when a run ends

    def counting(self) -> Process:
        """Rule 5: a counted call is followed to its end, while traffic goes on. Then the run is over."""
        yield self.clock.at(self.end_of_counting, COUNTING_ENDS)
        if self.calls_undecided:
            self.all_decided = self.clock.event()
            yield self.all_decided

    def overflow(self, call: Call, refusals: list[Link], taken: list[Link]) -> None:
        """Rule 7: an attempt has one outcome at each group. It overflows those that refused it and did not take it."""
        has_outcome = {link.group for link in taken}
        for link in refusals:
            if link.group not in has_outcome:
                has_outcome.add(link.group)
                self.recorder.overflowed(call, link)

    def backlog(self) -> Exception:
        """Rule 8: the error that stops a run whose backlog will not clear."""
        waiting = [group.waiting for group in self.groups]
        retrying = [traffic.retrying for traffic in self.traffic]
        return backlog_error(self.plan, waiting, retrying)


def first_queue_with_room(route: Route) -> Link | None:
    """Rule 2. Only a choice of one whole group may queue: graded, tandem and guarded choices never do."""
    for link, *_ in route:
        if link.may_queue and link.group.waiting < link.group.places:
            return link
    return None
