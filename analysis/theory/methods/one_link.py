"""Methods for one loss group whose calls differ in width, or in the trunks that they must leave free."""

from collections.abc import Iterator

import numpy as np

from ...formulas.wide_calls import blocking_of, busy_trunks
from ..system import APPROXIMATION, Row, System, at_group, kind_of
from .one_group import busy_rows


def _one_link(system: System) -> Iterator[Row]:
    traffics = list(system.traffic.values())
    (name, group), *others = system.groups.items()
    is_graded = any(choice.trunks or choice.any for traffic in traffics for choice in traffic.route)
    if others or is_graded or system.has("sources") or any(map(system.scenario.queues_on, traffics)):
        return
    loads = np.array([traffic.erlangs for traffic in traffics])
    widths = np.array([traffic.width for traffic in traffics])
    reserves = np.array([min(system.scenario.reserve_against(t, name, choice) for choice in t.route) for t in traffics])
    kind = kind_of(not reserves.any() or (not system.has("is_wide") and system.is_exponential()))
    kind = APPROXIMATION if system.has("retry") else kind
    busy = busy_trunks(loads, widths, group.trunks, reserves)
    blocking = blocking_of(busy, widths + reserves)
    rates = np.array([traffic.rate for traffic in traffics])
    yield from busy_rows(name, group.trunks, busy, kind)
    yield from at_group(
        name, kind, rates.sum(), overflow=loads * widths @ blocking, blocking=rates @ blocking / rates.sum()
    )
    for (own, traffic), share in zip(system.traffic.items(), blocking.tolist(), strict=True):
        offered = traffic.erlangs * traffic.width
        measures = {
            "offered": offered,
            "carried": offered * (1 - share),
            "overflow": offered * share,
            "blocking": share,
        }
        yield from at_group((own, name), kind, traffic.rate, **measures)
        yield from system.service(own, kind, None, **{"blocking" if traffic.retry else "loss": share})


def kaufman_roberts(system: System) -> Iterator[Row]:
    """Exact for any holding laws, unless trunks are reserved. Retries are ignored."""
    if system.has("is_wide"):
        yield from _one_link(system)


def guard_channels(system: System) -> Iterator[Row]:
    """Exact for exponential holding times of one mean. Retries are ignored."""
    if system.has_reserves and not system.has("is_wide"):
        yield from _one_link(system)
