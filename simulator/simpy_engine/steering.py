"""Users' own Python: a routing function, and processes beside ours. See docs/own-python.md."""

from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import simpy

from ..basics.errors import ScenarioError, quoted
from ..model.scenario import Scenario
from .calls import Call, Route
from .clock import COUNTING_STARTS, Clock
from .trunk_group import TrunkGroup


class Attempt(NamedTuple):
    """What a routing function is told."""

    traffic: str
    number: int  # 1 for a call's first attempt
    time: float  # seconds since the counted period began; negative in the warm-up
    route: list[Any]  # the traffic's choices, as the scenario writes them


class LiveGroup:
    """A group as users' own Python sees it."""

    def __init__(self, group: TrunkGroup) -> None:
        self.name = group.name
        self.trunks = group.trunks
        self._group = group

    @property
    def free(self) -> int:
        """Trunks that are idle and in service."""
        return self._group.free

    @property
    def busy(self) -> int:
        """Trunks that carry a call."""
        return self._group.busy

    @property
    def waiting(self) -> int:
        """Calls in the queue."""
        return self._group.waiting

    def take_out(self, trunks: int) -> None:
        """Take the highest `trunks` still in service out of it. A call in progress on one runs to its end."""
        left = self._group.in_service
        if not isinstance(trunks, int) or not 0 <= trunks <= left:
            raise self._error(f"cannot take out {quoted(trunks)} trunks; {left} are in service")
        self._group.set_in_service(left - trunks)

    def restore(self, trunks: int | None = None) -> None:
        """Put that many trunks back in service, or all of them."""
        out = self.trunks - self._group.in_service
        trunks = out if trunks is None else trunks
        if not isinstance(trunks, int) or not 0 <= trunks <= out:
            raise self._error(f"cannot restore {quoted(trunks)} trunks; {out} are out")
        self._group.set_in_service(self._group.in_service + trunks)

    def _error(self, message: str) -> ScenarioError:
        return ScenarioError(f"group {quoted(self.name)}: {message}")


Routing = Callable[[Attempt, Mapping[str, LiveGroup]], Iterable[Any]]
OwnProcess = Callable[[simpy.Environment, Mapping[str, LiveGroup]], Generator[simpy.Event, Any, Any]]


@dataclass(frozen=True)
class Steering:
    """What the user gave to `simulate`."""

    routing: Routing | None = None
    processes: Sequence[OwnProcess] = ()

    def __bool__(self) -> bool:
        return bool(self.routing or self.processes)


class Router:
    """Asks the user's routing function for the route of each attempt."""

    def __init__(self, routing: Routing, scenario: Scenario, clock: Clock, groups: Mapping[str, LiveGroup]) -> None:
        self._routing = routing
        self._clock = clock
        self._groups = groups
        self._written = {
            name: [choice.as_written() for choice in traffic.route if choice.is_hunted]
            for name, traffic in scenario.traffic.items()
        }

    def __call__(self, call: Call) -> Route:
        name = call.traffic.name
        written = self._written[name]
        answer = self._routing(Attempt(name, call.attempt, self._clock.now, list(written)), self._groups)
        if isinstance(answer, str) or not isinstance(answer, Iterable):
            raise ScenarioError(f"routing: returned {quoted(answer)}; return a list of choices from attempt.route")
        route = []
        for given in answer:
            choice = list(given) if isinstance(given, tuple) else given
            if choice not in written:
                raise ScenarioError(
                    f"routing: {quoted(choice)} is not on the route of {quoted(name)}; add it to that route"
                )
            route.append(call.traffic.route[written.index(choice)])
        return route


class OwnProcesses:
    """Starts the user's processes when counting starts."""

    def __init__(self, functions: Sequence[OwnProcess], clock: Clock, groups: Mapping[str, LiveGroup]) -> None:
        self._started: list[simpy.Process] = []

        def start(_: simpy.Event) -> None:
            for function in functions:
                steps = function(clock, groups)
                if not isinstance(steps, Generator):
                    raise ScenarioError("processes: each must be a function of (env, groups) that yields SimPy events")
                self._started.append(clock.process(steps))

        clock.at(0, COUNTING_STARTS).callbacks.append(start)

    def check_for_stranded_calls(self, groups: Iterable[TrunkGroup]) -> None:
        """Once the user's processes have all ended, no trunk will come back into service."""
        if not self._started or any(process.is_alive for process in self._started):
            return
        for group in groups:
            if not group.in_service and not all(waiter.may_leave for waiter in group.waiters()):
                raise ScenarioError(f"processes: calls wait for ever at {quoted(group.name)}; restore its trunks")
