"""Methods for networks with links in tandem, reservation, wide calls or mutual overflow."""

import math
from collections.abc import Iterator

import numpy as np

from ...formulas import networks
from ...formulas.arrays import Array
from ..system import APPROXIMATION, EXACT, Declined, Row, System, at_group, distribution
from .flow import flow

_MOST_CHOICES = 200_000  # routes, times the choices of the longest
_MOST_WORK = 2e7  # states, times the calls that fit on each route


def _routes(system: System) -> list[list[list[int]]] | None:
    """Each traffic's paths as numbered links, if calls are random, take whole groups, and never wait or retry."""
    if system.has("retry") or system.has("sources") or any(map(system.scenario.queues_on, system.traffic.values())):
        return None
    if any(choice.trunks or choice.any for traffic in system.traffic.values() for choice in traffic.route):
        return None
    number = {name: index for index, name in enumerate(system.groups)}
    return [[[number[link] for link in choice.links] for choice in t.route] for t in system.traffic.values()]


def _loads(system: System) -> Array:
    return np.array([traffic.erlangs for traffic in system.traffic.values()])


def product_form(system: System) -> Iterator[Row]:
    """Fixed routes with links in tandem. Exact for any holding law."""
    routes = _routes(system)
    if not routes or any(len(route) > 1 for route in routes) or len(system.groups) == 1 or system.has_reserves:
        return
    paths = [route[0] for route in routes]
    trunks = [group.trunks for group in system.groups.values()]
    states = math.prod(size + 1 for size in trunks)
    if states * sum(min(trunks[link] for link in path) + 1 for path in paths) > _MOST_WORK * system.effort:
        raise Declined("the network has too many states (see --states)")
    widths = [traffic.width for traffic in system.traffic.values()]
    occupancy = networks.link_occupancy(_loads(system), np.array(trunks), paths, widths)
    for name, path, width in zip(system.traffic, paths, widths, strict=True):
        yield from system.service(name, EXACT, loss=networks.path_blocking(occupancy, path, width))
    for link, group in enumerate(system.groups):
        busy = np.moveaxis(occupancy, link, 0).reshape(trunks[link] + 1, -1).sum(axis=1)
        yield from at_group(
            group, EXACT, 0, carried=float(busy @ np.arange(len(busy))), all_busy=min(float(busy[-1]), 1)
        )
        yield distribution(group, "carried", busy, EXACT)


def erlang_fixed_point(system: System) -> Iterator[Row]:
    """Links that block independently. It serves where the stages cannot be solved one after another."""
    routes = _routes(system)
    if not routes or len(system.groups) == 1 or len(flow(system, "erlang-b").by_group) == len(system.groups):
        return
    if len(routes) * max(map(len, routes)) > _MOST_CHOICES * max(system.effort, 1):
        raise Declined("there are too many routes for their length (see --states)")
    traffics = system.traffic.values()
    reserves = [[[system.scenario.reserve_against(t, link, c) for link in c.links] for c in t.route] for t in traffics]
    trunks = np.array([group.trunks for group in system.groups.values()])
    point = networks.reduced_load(_loads(system), trunks, routes, [t.width for t in traffics], reserves)
    uneven = {  # the groups that do not refuse all calls alike
        link for t in traffics for c in t.route for link in c.links if system.scenario.trunks_needed(t, link, c) > 1
    }
    for name, loss in zip(system.traffic, point.loss, strict=True):
        yield from system.service(name, APPROXIMATION, loss=loss)
    for name, full, carried in zip(system.groups, point.all_busy, point.carried, strict=True):
        offers = carried / (1 - full) / system.mean_holding if full < 1 and name not in uneven else 0
        yield from at_group(name, APPROXIMATION, offers, carried=carried, all_busy=full, blocking=full)
