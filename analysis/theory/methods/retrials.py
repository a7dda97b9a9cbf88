"""Methods for callers who try again."""

import math
from collections.abc import Iterator

from throwdown.simulator.model.traffic import Retry

from ...formulas import poisson, retrials
from ..system import APPROXIMATION, LOWER, Declined, Row, System, at_group, kind_of
from .flow import LOADS, Flow, flow
from .one_group import Alone, alone

_MOST_LEVELS = 15_000  # of calls due to retry, which take about a second


def _retrying(system: System) -> tuple[Alone, Retry] | None:
    """The system as one loss group whose random callers all retry by one rule."""
    one = alone(system)
    if one and one.traffic.retry and system.shared("retry") and not one.group.queue and not system.has("sources"):
        return one, one.traffic.retry
    return None


def _blocking(system: System, one: Alone, share: float, kind: str) -> Iterator[Row]:
    """Rows for the share of attempts turned away, where every call persists."""
    if share < 1:
        yield from at_group(one.name, kind, one.rate / (1 - share), blocking=share)
        for name in system.traffic:
            yield from system.service(name, kind, blocking=share, attempts=1 / (1 - share))


def _most_due(one: Alone, retry: Retry, persistence: float) -> float:
    """A guess at how far the calls due to retry pile up."""
    in_one_interval = one.rate * retry.mean_interval
    overload = 1 - one.group.trunks / one.load
    most = math.inf
    if overload < 0:
        most = (30 + in_one_interval) / -overload
    if persistence < 1:
        most = min(most, 30 + in_one_interval * (max(overload, 0) + 0.2) / (1 - persistence))
    return most


def w_formula(system: System) -> Iterator[Row]:
    """Wilkinson's W. Exact for exponential holding and intervals, with no limit on attempts."""
    if not (found := _retrying(system)):
        return
    one, retry = found
    positions = math.inf if retry.positions is None else retry.positions * len(system.traffic)
    is_memoryless = retry.after and retry.after.is_exponential and retry.attempts is None and system.is_exponential()
    kind = kind_of(is_memoryless and (positions == math.inf or len(system.traffic) == 1))
    # A limit of n attempts is stood in for by the persistence that would give n on average.
    persistence = min(retry.persistence, 1 - 1 / retry.most_attempts)
    pile = min(_most_due(one, retry, persistence), positions)
    if pile < math.inf and pile * (1 + one.group.trunks / 1000) > _MOST_LEVELS * system.effort:
        raise Declined("too many calls would be due to retry (see --states)")
    w = retrials.retrial_measures(one.load, one.group.trunks, one.holding / retry.mean_interval, positions, persistence)
    if w.attempts < math.inf:
        offered = one.load * w.attempts
        loads = {"offered": offered, "carried": w.carried, "overflow": offered * w.blocking}
        yield from at_group(one.name, kind, one.rate * w.attempts, blocking=w.blocking, all_busy=w.all_busy, **loads)
        for name in system.traffic:
            yield from system.service(name, kind, blocking=w.blocking, loss=w.loss, attempts=w.attempts)


def kosten_bound(system: System) -> Iterator[Row]:
    """Kosten's lower bound, where every call retries after one fixed time. It assumes exponential holding."""
    if (found := _retrying(system)) and found[1].is_endless and (law := found[1].after) and law.is_constant:
        one = found[0]
        share = retrials.kosten_bound(one.load, one.group.trunks, law.mean / one.holding)
        yield from _blocking(system, one, share, LOWER if system.is_exponential() else APPROXIMATION)


def poisson_summation(system: System) -> Iterator[Row]:
    """The Bell System's P(c, L), entered with the load carried: for retrials, and for a group offered overflow."""
    if found := _retrying(system):
        one = found[0]
        yield from _blocking(system, one, poisson.poisson_summation(one.load, one.group.trunks), APPROXIMATION)
    for group, stage in flow(system, "equivalent-random").whole_groups():
        if stage.is_peaked:
            share = poisson.poisson_summation(max(stage.offered.mean - stage.overflow.mean, 0), stage.size)
            yield from at_group(group, APPROXIMATION, stage.offered.mean / system.mean_holding, blocking=share)


def _outcome(retry: Retry | None, blocking: float) -> tuple[float, float]:
    """The attempts for each call, and its chance to be lost, if each attempt fails alike."""
    if not retry:
        return 1.0, blocking
    again = min(retry.persistence * blocking, 1 - 1e-9)
    most = retry.most_attempts
    attempts = (1 - again**most) / (1 - again)
    return attempts, attempts * blocking * (1 - retry.persistence) + again**most


def random_resubmission(system: System) -> Iterator[Row]:
    """Retries as more random load (section 3.1). In a network the equivalent random method carries that load."""
    if (found := _retrying(system)) and found[1].is_endless:
        one = found[0]
        yield from _blocking(system, one, retrials.random_resubmission(one.load, one.group.trunks), APPROXIMATION)
        return
    solved = flow(system, "equivalent-random")
    traffics = system.traffic
    if not system.has("retry") or any(solved.blocking(name) is None for name in traffics):
        return
    if any(traffic.retry and traffic.retry.positions for traffic in traffics.values()):
        return
    for _ in range(max(25, int(600 * system.effort) // len(solved.solved))):
        shares = {name: solved.blocking(name) or 0.0 for name in traffics}
        outcomes = {name: _outcome(traffics[name].retry, share) for name, share in shares.items()}
        loads = {name: traffics[name].erlangs * attempts for name, (attempts, _) in outcomes.items()}
        if all(math.isclose(load, solved.system.traffic[name].erlangs, rel_tol=1e-6) for name, load in loads.items()):
            break
        solved = Flow(system.with_loads(loads), "equivalent-random")
    else:
        raise Declined("the resubmitted load does not settle")
    for group in solved.by_group:
        rows = solved.group_rows(group, LOADS)
        yield from (row._replace(kind=APPROXIMATION) for row in rows)
    for name, (attempts, loss) in outcomes.items():
        yield from system.service(name, APPROXIMATION, blocking=shares[name], loss=loss, attempts=attempts)
