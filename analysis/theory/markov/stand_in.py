"""The `as-exponential` method: the exact solution of a like system, for one that nothing else applies to."""

from collections.abc import Iterator
from dataclasses import replace

from throwdown.simulator.model.laws import Law
from throwdown.simulator.model.traffic import Traffic

from ..system import APPROXIMATION, Declined, Row, System
from .measures import has_exponential_laws, markov


def _exponential(mean: float) -> Law:
    if not mean:
        raise Declined("a patience of 0 has no exponential law")
    return Law(distribution="exponential", mean=mean)


def _with_exponential_laws(traffic: Traffic) -> Traffic:
    laws = {"holding": traffic.holding, "patience": traffic.patience}
    changes: dict[str, object] = {key: _exponential(law.mean) for key, law in laws.items() if law}
    if retry := traffic.retry:
        attempts = int(retry.most_attempts) if retry.schedule else retry.attempts
        rule = {"after": _exponential(retry.mean_interval), "schedule": None, "attempts": attempts}
        changes["retry"] = retry.model_copy(update=rule)
    return traffic.model_copy(update=changes)


def as_exponential(system: System) -> Iterator[Row]:
    """The Markov chain, with each holding time, patience and retry interval made exponential, of the same mean."""
    if not has_exponential_laws(system):
        traffic = {name: _with_exponential_laws(own) for name, own in system.traffic.items()}
        yield from (row._replace(kind=APPROXIMATION) for row in markov(replace(system, traffic=traffic, memo={})))
