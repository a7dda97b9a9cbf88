"""Cobham's waits, for traffics of several priorities in one queue."""

import math
from collections.abc import Iterator

from ...formulas.erlang import erlang_c
from ...formulas.priorities import cobham_wait, priority_wait_beyond
from ..system import APPROXIMATION, Row, System, at_group, kind_of
from .one_group import alone


def cobham(system: System) -> Iterator[Row]:
    """An unlimited queue of patient callers. Exact on one trunk, or for exponential holding of one mean."""
    one = alone(system)
    if not (one and system.has_priorities and one.group.queue == math.inf):
        return
    if system.has("patience") or system.has("sources") or one.load >= (trunks := one.group.trunks):
        return
    traffics = system.traffic.values()
    kind = kind_of(trunks == 1 or system.is_exponential())
    delayed = float(erlang_c(one.load, trunks))
    mean_left = (
        math.fsum(t.erlangs * t.mean_holding * (1 + t.holding.cv**2) / 2 for t in traffics if t.holding) / one.load
    )
    within = system.scenario.run.answer_within
    waiting = 0.0
    for name, traffic in system.traffic.items():
        above = math.fsum(other.erlangs for other in traffics if other.priority > traffic.priority) / trunks
        down_to = math.fsum(other.erlangs for other in traffics if other.priority >= traffic.priority) / trunks
        wait = cobham_wait(delayed * mean_left / trunks, above, down_to)
        waiting += traffic.rate * wait
        yield from system.service(name, kind, delayed=delayed, wait=wait)
        if within is not None:
            late = delayed * priority_wait_beyond(above, down_to, within * trunks / mean_left)
            is_exact = system.is_exponential() and one.group.discipline == "fifo"
            yield from system.service(name, kind if is_exact else APPROXIMATION, service_level=1 - late)
    yield from at_group(one.name, kind, one.rate, delayed=delayed, all_busy=delayed, waiting=waiting, carried=one.load)
