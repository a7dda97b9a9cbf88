"""Users' own Python in the SimPy engine: a routing function, and processes beside ours."""

from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from ..basics.errors import ScenarioError, quoted

if TYPE_CHECKING:
    import simpy

    from . import rules
    from .trunk_group import TrunkGroup


class Attempt(NamedTuple):
    """What a routing function is told."""

    traffic: str
    number: int  # 1 for a call's first attempt
    time: float  # seconds since the counted period began; negative in the warm-up
    route: list[Any]  # the traffic's choices, as the scenario writes them


Routing = Callable[[Attempt, Mapping[str, "TrunkGroup"]], Iterable[Any]]
Process = Callable[["simpy.Environment", Mapping[str, "TrunkGroup"]], Generator["simpy.Event", Any, Any]]


@dataclass(frozen=True)
class Steering:
    routing: Routing | None = None
    processes: Sequence[Process] = ()

    def __bool__(self) -> bool:
        return bool(self.routing or self.processes)

    def attach(self, exchange: "rules.Exchange") -> "Callable[[rules.Call], list[rules.Choice]] | None":
        """Start the processes when counting starts. Returns what gives each attempt its route, if anything does."""
        env, groups = exchange.env, {group.name: group for group in exchange.groups}

        def start(_: object) -> None:
            for process in self.processes:
                steps = process(env, groups)
                if not isinstance(steps, Generator):
                    raise ScenarioError("processes: each must be a function of (env, groups) that yields SimPy events")
                exchange.guests.append(env.process(steps))

        env.at(0, 0).callbacks.append(start)
        if not (routing := self.routing):
            return None
        names = exchange.plan.network.traffic
        routes = [[choice.as_written() for choice in exchange.plan.scenario.traffic[name].route] for name in names]

        def reroute(call: "rules.Call") -> "list[rules.Choice]":
            name, written = names[call.traffic.number], routes[call.traffic.number]
            answer = routing(Attempt(name, call.attempt, env.now, list(written)), groups)
            if isinstance(answer, str) or not isinstance(answer, Iterable):
                raise ScenarioError(f"routing: returned {quoted(answer)}; return a list of choices from attempt.route")
            choices = [list(choice) if isinstance(choice, tuple) else choice for choice in answer]
            for choice in choices:
                if choice not in written:
                    raise ScenarioError(
                        f"routing: {quoted(choice)} is not on the route of {quoted(name)}; add it to that route"
                    )
            return [call.traffic.route[written.index(choice)] for choice in choices]

        return reroute
