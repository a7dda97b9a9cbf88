"""A trunk group in the SimPy engine."""

from collections import deque
from collections.abc import Callable
from typing import TYPE_CHECKING

from ..basics.errors import ScenarioError, quoted
from ..setup.network import FIFO, LIFO, RANDOM
from ..setup.plan import Plan

if TYPE_CHECKING:
    from .rules import Exchange, Waiter


class TrunkGroup:
    """A group as users' own Python sees it: `name`, `trunks`, `free`, `busy` and `waiting`, to read only."""

    def __init__(self, plan: Plan, number: int, exchange: "Exchange") -> None:
        row = plan.network.tables.groups[number]
        self.name = plan.network.groups[number]
        self.trunks = self.free = int(row["trunks"])
        self._number, self._exchange, self._first_trunk = number, exchange, int(row["first_trunk"])
        self._is_random, self._places, self._discipline = (
            bool(row["random"]),
            int(row["places"]),
            int(row["discipline"]),
        )
        self._idle = self._in_service = (1 << self.trunks) - 1  # one bit for each trunk
        self._full_since = -plan.warmup
        self._line: deque[Waiter] = deque()
        self._served, self._is_serving = 0, False

    @property
    def busy(self) -> int:
        """Trunks that carry a call."""
        return self.trunks - self._idle.bit_count()

    @property
    def waiting(self) -> int:
        """Calls in the queue."""
        return len(self._line)

    def take_out(self, trunks: int) -> None:
        """Take the highest `trunks` still in service out of it. A call in progress on one runs to its end."""
        left = self._in_service.bit_count()
        if not isinstance(trunks, int) or not 0 <= trunks <= left:
            raise ScenarioError(
                f"group {quoted(self.name)}: cannot take out {quoted(trunks)} trunks; {left} are in service"
            )
        self._in_service >>= trunks
        self._set_free((self._idle & self._in_service).bit_count())

    def restore(self, trunks: int | None = None) -> None:
        """Put that many trunks back in service, or all of them."""
        left = self._in_service.bit_count()
        trunks = self.trunks - left if trunks is None else trunks
        if not isinstance(trunks, int) or not 0 <= trunks <= self.trunks - left:
            raise ScenarioError(
                f"group {quoted(self.name)}: cannot restore {quoted(trunks)} trunks; {self.trunks - left} are out"
            )
        self._in_service = (1 << (left + trunks)) - 1
        self._set_free((self._idle & self._in_service).bit_count())

    def _is_free(self, trunk: int) -> bool:
        return bool((self._idle & self._in_service) >> trunk & 1)

    def _nth_free(self, skip: int) -> int:
        """The free trunk that has `skip` free ones below it. Those out of service are the highest, so never chosen."""
        idle = self._idle
        if not skip:
            return (idle & -idle).bit_length() - 1
        low, high = 0, self.trunks - 1
        while low < high:
            middle = (low + high) // 2
            low, high = (low, middle) if (idle & ((2 << middle) - 1)).bit_count() > skip else (middle + 1, high)
        return low

    def _seize(self, trunk: int) -> int:
        self._idle ^= 1 << trunk
        self.free -= 1
        if not self.free:
            self._full_since = self._exchange.env.ticks
        return trunk

    def _release(self, trunk: int) -> None:
        self._idle |= 1 << trunk
        self._set_free(self.free + (self._in_service >> trunk & 1))

    def _set_free(self, free: int) -> None:
        if free and not self.free:
            self._exchange.enter_all_busy(self._number, self._full_since)
        elif self.free and not free:
            self._full_since = self._exchange.env.ticks
        self.free = free
        if self._line and not self._is_serving:
            self._is_serving = True
            self._exchange.env.process(self._exchange.server(self))

    def _next_in_line(self, uniform: Callable[[int], float]) -> "Waiter":
        self._served += 1
        if self._discipline in (FIFO, LIFO):
            return self._line[0 if self._discipline == FIFO else -1]
        return self._line[min(int(uniform(self._served) * len(self._line)), len(self._line) - 1)]

    def _leave_line(self, waiter: "Waiter") -> None:
        if waiter is self._line[-1]:
            self._line.pop()
        elif self._discipline == RANDOM:  # order does not matter, so the last call fills the gap
            self._line[self._line.index(waiter)] = self._line[-1]
            self._line.pop()
        else:
            self._line.remove(waiter)
