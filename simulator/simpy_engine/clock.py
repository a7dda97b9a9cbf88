"""A SimPy environment that counts whole ticks inside, and seconds outside.

With floats, `now + (t - now)` often differs from `t`, and SimPy orders ties by creation. Whole ticks and ranks
remove both faults. Users' own processes still see `now` and `timeout` in seconds.
"""

from heapq import heappush

import simpy
from simpy.events import NORMAL, EventPriority

from ..compiled.ticks import NEVER

# Rule 4: the order of events at one instant. SimPy's own ranks are 0 and 1, so users' processes come before the calls,
# and what one of our events sets off happens before the next. The gaps leave room to add a call's or a group's number.
COUNTING_STARTS = COUNTING_ENDS = 0
CALL_ENDS = 1 << 56
TRUNKS_CHANGE = HELP_COMES_DUE = CALL_ENDS + 1
SERVING = 2 << 56
PATIENCE_ENDS = 3 << 56
RETRY_ARRIVES = 4 << 56
NEW_CALL = 5 << 56


class _Instant(simpy.Event):
    """An event that is sure to happen, as SimPy's own `Timeout` is."""

    def __init__(self, clock: simpy.Environment) -> None:
        self.env = clock
        self.callbacks = []
        self._ok = True
        self._value = None


class Clock(simpy.Environment):
    _now: int
    _queue: list[tuple[int, int, int, simpy.Event]]  # type: ignore[assignment]

    def __init__(self, start: int, tick: float) -> None:
        super().__init__(start)
        self._per_second = round(1 / tick) if tick < 1 else 1 / tick

    @property
    def now(self) -> float:
        """Seconds since the counted period began."""
        return self._now / self._per_second

    @property
    def ticks(self) -> int:
        return self._now

    def schedule(self, event: simpy.Event, priority: EventPriority = NORMAL, delay: float = 0) -> None:
        """SimPy calls this with a delay in seconds."""
        time = self._now
        if delay:
            time += round(min(delay * self._per_second, NEVER))
        heappush(self._queue, (time, priority, next(self._eid), event))

    def at(self, time: int, rank: int) -> simpy.Event:
        """An event at a tick. Of events at one tick, the lowest rank comes first."""
        event = _Instant(self)
        heappush(self._queue, (time, rank, next(self._eid), event))
        return event

    def after(self, ticks: int, rank: int) -> simpy.Event:
        return self.at(self._now + ticks, rank)
