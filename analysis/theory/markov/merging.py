"""Traffics that differ only in their loads are one to the chain, which is then no larger for thousands of them."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator

from ..system import Row, System

_SHARES_OF_CALLS = ("blocking", "delayed")  # a parcel's other measures are loads


def _alike(system: System) -> list[list[str]]:
    kinds: dict[object, list[str]] = defaultdict(list)
    for name, traffic in system.traffic.items():
        has_own_state = traffic.is_peaked or traffic.sources or (traffic.retry and traffic.retry.positions)
        rules = traffic.route, traffic.holding, traffic.patience, traffic.retry, traffic.width
        kinds[name if has_own_state else rules].append(name)
    return list(kinds.values())


def with_alike_merged(system: System, solve: Callable[[System], Iterable[Row]]) -> Iterator[Row]:
    """The rows of each traffic, from those of a system in which the first of each kind has the load of all."""
    kinds = {names[0]: names for names in _alike(system)}
    loads = {first: math.fsum(system.traffic[name].erlangs for name in names) for first, names in kinds.items()}
    for row in solve(system.with_loads(loads)):
        if row.scope == "group":
            yield row
            continue
        first = row.name if row.scope == "traffic" else row.name[0]
        for name in kinds[first]:
            share = system.traffic[name].erlangs / loads[first]
            own = row._replace(weight=row.weight and row.weight * share)
            if row.scope == "traffic":
                yield own._replace(name=name)
            else:
                value = row.value if row.measure in _SHARES_OF_CALLS else row.value * share
                yield own._replace(name=(name, row.name[1]), value=value)
