"""A trunk group: which of its trunks are free, and who waits for one."""

from bisect import bisect_right
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import simpy

from ..model.group import Group
from .clock import Clock


@dataclass(slots=True, eq=False)
class Waiter:
    """A call in a queue."""

    since: int
    order: int  # in which calls joined any queue
    priority: int
    turn: simpy.Event  # happens when a trunk is free for it. Its value is that trunk's group
    may_leave: bool  # other than by a trunk of the group at which it waits
    is_waiting: bool = True


class TrunkGroup:
    """Trunks are numbered from 0. `on_all_busy(number, since)` is called as each spell with no free trunk ends."""

    def __init__(
        self, name: str, number: int, group: Group, clock: Clock, on_all_busy: Callable[[int, int], None]
    ) -> None:
        self.name = name
        self.number = number
        self.trunks = group.trunks
        self.hunts_at_random = group.hunt == "random"
        self.places = group.queue
        self.discipline = group.discipline

        self.in_service = group.trunks  # these are the lowest; a profile's steps, or users' own processes, take any out
        self.free = group.trunks  # idle, and in service
        self.waiting = 0
        self.helping: set[Waiter] = set()  # the calls in other groups' queues that it may answer

        self._lines: dict[int, deque[Waiter]] = {}  # the queue, by priority
        self._clock = clock
        self._on_all_busy = on_all_busy
        self._idle = (1 << group.trunks) - 1  # one bit for each trunk
        self._all_busy_since = clock.ticks
        self._wake_up: simpy.Event | None = None

    # The trunks

    @property
    def busy(self) -> int:
        return self.trunks - self._idle.bit_count()

    def is_free(self, trunk: int) -> bool:
        return trunk < self.in_service and bool(self._idle >> trunk & 1)

    def lowest_free(self) -> int:
        lowest_bit = self._idle & -self._idle
        return lowest_bit.bit_length() - 1

    def nth_free(self, skip: int) -> int:
        """The free trunk that has `skip` free ones below it."""
        return bisect_right(range(1, self.trunks + 1), skip, key=self._idle_below)

    def seize(self, trunk: int) -> None:
        self._idle ^= 1 << trunk
        self.free -= 1
        if not self.free:
            self._all_busy_since = self._clock.ticks

    def release(self, trunk: int) -> None:
        self._idle |= 1 << trunk
        if trunk < self.in_service:
            self.free += 1
            if self.free == 1:
                self._end_all_busy()

    def set_in_service(self, trunks: int) -> None:
        """A call in progress on a trunk that goes out of service runs to its end."""
        was_free = self.free
        self.in_service = trunks
        self.free = self._idle_below(trunks)
        if self.free and not was_free:
            self._end_all_busy()
        elif was_free and not self.free:
            self._all_busy_since = self._clock.ticks

    def close(self) -> None:
        """The run is over, and with it any spell with no free trunk."""
        self._on_all_busy(self.number, self._clock.ticks if self.free else self._all_busy_since)

    def _idle_below(self, trunk: int) -> int:
        return (self._idle & ((1 << trunk) - 1)).bit_count()

    def _end_all_busy(self) -> None:
        self._on_all_busy(self.number, self._all_busy_since)
        self._wake()

    # The queue

    def waiters(self) -> list[Waiter]:
        return [waiter for line in self._lines.values() for waiter in line]

    def join(self, waiter: Waiter) -> None:
        self._lines.setdefault(waiter.priority, deque()).append(waiter)
        self.waiting += 1

    def leave(self, waiter: Waiter) -> None:
        line = self._lines[waiter.priority]
        if waiter is line[-1]:
            line.pop()
        elif self.discipline == "random":  # order does not matter, so the last call fills the gap
            place = line.index(waiter)
            line[place] = line.pop()
        else:
            line.remove(waiter)
        if not line:
            del self._lines[waiter.priority]
        self.waiting -= 1

    def first_line(self) -> Sequence[Waiter]:
        """The calls of the highest priority in its own queue, as they joined."""
        return self._lines[max(self._lines)] if self._lines else ()

    def offer_help(self, waiter: Waiter) -> None:
        """From now on it may answer this call, which waits in another group's queue."""
        self.helping.add(waiter)
        self._wake()

    @property
    def can_serve(self) -> bool:
        return bool(self.free and (self.waiting or self.helping))

    def until_it_can_serve(self) -> simpy.Event:
        self._wake_up = self._clock.event()
        return self._wake_up

    def _wake(self) -> None:
        if self._wake_up and self.can_serve:
            self._wake_up.succeed()
            self._wake_up = None
