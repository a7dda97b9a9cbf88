"""Building the objects of one replication from a plan, and running the rules on them."""

from collections.abc import Callable, Iterable, Iterator
from itertools import count

from ..compiled.arrays import Array
from ..compiled.ticks import in_ticks
from ..setup.network import in_hunting_order
from ..setup.plan import Plan
from ..tallies.registers import Registers
from .calls import Call, Link, Route, Traffic
from .clock import Clock
from .draws import Draws
from .recorder import Recorder
from .rules import Exchange
from .steering import LiveGroup, OwnProcesses, Router, Steering
from .trunk_group import TrunkGroup


def _route(plan: Plan, name: str, groups: dict[str, TrunkGroup], parcels: dict[tuple[str, str], int]) -> Route:
    traffic = plan.scenario.traffic[name]
    positions = count()
    route = []
    for choice in in_hunting_order(traffic):
        links = tuple(
            Link(
                group=groups[group],
                parcel=parcels[name, group],
                position=next(positions),
                reserve=plan.scenario.reserve_against(traffic, group, choice),
                listed=tuple(trunk - 1 for trunk in choice.trunks or ()),
                drawn=choice.any or 0,
                may_queue=choice.is_plain,
                after=None if choice.after is None else in_ticks(choice.after, plan.tick),
                is_hunted=choice.is_hunted,
            )
            for group in choice.links
        )
        route.append(links)
    return route


def _all_traffic(plan: Plan, groups: dict[str, TrunkGroup]) -> Iterator[Traffic]:
    network = plan.network
    parcels = {
        (network.traffic[traffic], network.groups[group]): number
        for number, (traffic, group) in enumerate(network.parcels.tolist())
    }
    for number, name in enumerate(network.traffic):
        rules = plan.scenario.traffic[name]
        choices = _route(plan, name, groups, parcels)
        route = [links for links in choices if links[0].is_hunted]
        helpers = [link for link, *_ in choices if link.after is not None]
        yield Traffic(
            name, number, route, rules.patience, rules.retry, rules.sources or 0, rules.priority, rules.width, helpers
        )


def _calls(blocks: Iterable[Array], traffic: list[Traffic]) -> Iterator[Call]:
    for block in blocks:
        for number, time, holding, traffic_number in block.tolist():
            yield Call(number, traffic[traffic_number], time, holding)


def run(
    plan: Plan,
    blocks: Iterable[Array],
    stream: int,
    registers: Registers,
    report: Callable[[int], None],
    steering: Steering,
) -> Registers:
    """Offer these calls, and count in the registers. `report` is told of calls done, and may raise to stop the run."""
    reported = 0

    def on_post() -> None:
        nonlocal reported
        report(exchange.calls_offered - reported)
        reported = exchange.calls_offered
        if clock.ticks >= plan.duration:
            own_processes.check_for_stranded_calls(exchange.groups)

    clock = Clock(-plan.warmup, plan.tick)
    recorder = Recorder(plan.network, clock, registers, on_post)
    groups = {
        name: TrunkGroup(name, number, plan.scenario.groups[name], clock, recorder.all_busy)
        for number, name in enumerate(plan.network.groups)
    }
    traffic = list(_all_traffic(plan, groups))
    live = {name: LiveGroup(group) for name, group in groups.items()}
    own_processes = OwnProcesses(steering.processes, clock, live)
    router = Router(steering.routing, plan.scenario, clock, live) if steering.routing else None
    exchange = Exchange(plan, clock, list(groups.values()), traffic, Draws(stream, plan.tick), recorder, router)

    exchange.run(_calls(blocks, traffic))
    for group in exchange.groups:
        group.close()
    recorder.post()
    return recorder.registers
