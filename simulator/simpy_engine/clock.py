"""A SimPy environment that counts whole ticks inside, and seconds outside.

With floats, `now + (t - now)` often differs from `t`, and SimPy orders ties by creation. Whole ticks and ranks
remove both faults. Users' own processes still see `now` and `timeout` in seconds.
"""

from heapq import heappush

import simpy
from simpy.events import NORMAL, EventPriority

# Rule 4: the order of events at one instant, after those of users' own processes.
CALL_ENDS, SERVING, PATIENCE_ENDS, RETRY_ARRIVES, NEW_CALL = (rank << 56 for rank in range(1, 6))


class Clock(simpy.Environment):
    def __init__(self, start: int, tick: float) -> None:
        super().__init__(start)
        self._per_second = round(1 / tick) if tick < 1 else 1 / tick

    @property
    def now(self) -> float:
        """Seconds since the counted period began."""
        return self._now / self._per_second

    @property
    def ticks(self) -> int:
        return self._now  # type: ignore[return-value]

    def schedule(self, event: simpy.Event, priority: EventPriority = NORMAL, delay: float = 0) -> None:
        time = self._now + round(min(delay * self._per_second, 2**62)) if delay else self._now
        heappush(self._queue, (time, priority, next(self._eid), event))

    def at(self, time: int, rank: int) -> simpy.Event:
        """An event at a tick. Of events at one tick, the lowest rank comes first."""
        event = simpy.Event(self)
        event._ok, event._value = True, None
        heappush(self._queue, (time, EventPriority(rank), next(self._eid), event))
        return event
