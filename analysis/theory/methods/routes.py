"""Redials behind overflow, with each route taken as one group.

That group has as many trunks as the route, so it frees a trunk just as soon after a call is turned away. It is offered
the random load that gives it the route's blocking without redials, so it is full just as often. Its callers redial as
those do who are turned away from the same trunks. One caller is then followed through his own redials.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import replace
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from throwdown.simulator.model.traffic import Retry

from ...formulas import redialling
from ...formulas.erlang import erlang_b_load
from ...formulas.redialling import Rule
from ..system import APPROXIMATION, Declined, Row, System
from .bursts import BurstFlow
from .flow import LOADS, Flow, Parcel, flow, parcel_rows
from .one_group import alone
from .stage import Solved

_MOST_PHASES = 8  # that stand for a constant interval
_FEW_ROUTES = 12  # are each solved apart
_MOST_STATES = 200_000  # of all the routes' chains, which take about a second
_SET_UP = 1000  # states that cost as much as setting up a chain
_FEW_LEVELS = 40  # of busy trunks; fewer are no quicker
_NEGLIGIBLE = 1e-30  # a blocking, at which nobody else is due to redial
_OVERFULL = 1.02  # erlangs on a trunk. The routes are solved apart, so nothing else keeps their sum within the trunks
_NEARLY_ALL = 1 - 1e-9

_Callers = tuple[tuple[Retry | None, float], ...]  # the share of the calls turned away that redial by each rule


class _Route(NamedTuple):
    trunks: int
    blocking: float  # without redials
    holding: float  # the mean, of the calls on its trunks
    callers: _Callers
    retry: Retry | None  # of its own traffic


class _Service(NamedTuple):
    """For each call of a traffic."""

    attempts: float
    failures: float
    loss: float


def _rule(retry: Retry | None, holding: float) -> Rule | None:
    if not retry or retry.most_attempts == 1 or not retry.persistence:
        return None
    means = retry.schedule or (retry.mean_interval,)
    cv = retry.after.cv if retry.after else 0
    phases = max(round(1 / max(cv**2, 1 / _MOST_PHASES)), 1)
    return Rule(retry.persistence, retry.most_attempts - 1, tuple(mean / holding for mean in means), phases)


def _holding(system: System, stage: Solved) -> float:
    loads = {name: max(offer.mean, _NEGLIGIBLE) for name, offer in stage.offers.items()}
    return sum(loads.values()) / sum(load / system.traffic[name].mean_holding for name, load in loads.items())


def _callers(system: System, stage: Solved, lost: dict[str, float]) -> _Callers:
    erlangs: dict[Retry | None, float] = defaultdict(float)
    for name in stage.offers:
        erlangs[system.traffic[name].retry] += max(lost[name], _NEGLIGIBLE)
    whole = math.fsum(erlangs.values())
    return tuple((retry, own / whole) for retry, own in erlangs.items())


def _routes(system: System, calm: Flow) -> dict[str, _Route]:
    """Each stage counts in a route by its trunks."""
    lost = {name: calm.solved[path[-1]].overflows[name].mean for name, path in calm.paths.items()}
    holdings = {stage: _holding(system, stage) for stage in calm.solved.values()}
    callers_of = {stage: _callers(system, stage, lost) for stage in calm.solved.values()}
    routes = {}
    for name, traffic in system.traffic.items():
        stages = [calm.solved[index] for index in calm.paths[name]]
        trunks = sum(stage.size for stage in stages)
        callers: dict[Retry | None, float] = defaultdict(float)
        for stage in stages:
            for retry, share in callers_of[stage]:
                callers[retry] += share * stage.size / trunks
        holding = sum(holdings[stage] * stage.size for stage in stages) / trunks
        routes[name] = _Route(trunks, calm.blocking(name) or 0, holding, tuple(callers.items()), traffic.retry)
    return routes


def _odds(share: float) -> float:
    share = min(max(share, _NEGLIGIBLE), _NEARLY_ALL)
    return share / (1 - share)


def _likeness(route: _Route) -> Hashable:
    """It is the same for routes on which redials have much the same effect."""
    sizes = (round(5 * math.log(size)) for size in (route.trunks, route.holding))
    callers = frozenset((retry, round(10 * share)) for retry, share in route.callers if share > 0.05)
    return *sizes, round(3 * math.log(_odds(route.blocking))), callers, route.retry


def _alike(routes: dict[str, _Route]) -> dict[_Route, list[str]]:
    """The routes to solve, each with the traffics for which it stands. Of many, that is one of each kind."""
    are_many = len(set(routes.values())) > _FEW_ROUTES
    kinds = defaultdict(list)
    for name in sorted(routes, key=lambda name: routes[name].blocking):
        kinds[_likeness(routes[name]) if are_many else routes[name]].append(name)
    return {routes[names[len(names) // 2]]: names for names in kinds.values()}


def _services(routes: dict[str, _Route], most_states: float) -> dict[str, _Service]:
    alike = _alike(routes)
    blocking = np.clip([route.blocking for route in alike], _NEGLIGIBLE, _NEARLY_ALL)
    loads = np.asarray(erlang_b_load([route.trunks for route in alike], blocking))
    services: dict[str, _Service] = {}
    for (route, names), load in zip(alike.items(), loads.tolist(), strict=True):
        callers = [(rule, share) for retry, share in route.callers if share and (rule := _rule(retry, route.holding))]
        if not callers or max(routes[name].blocking for name in names) < _NEGLIGIBLE:
            services |= {name: _Service(1, routes[name].blocking, routes[name].blocking) for name in names}
            continue
        levels = max(redialling.levels_followed(load, route.trunks), _FEW_LEVELS)
        if not (found := redialling.crowd_of(load, route.trunks, callers, int(most_states / levels))):
            raise Declined("too many calls would be due to retry, on all the routes together (see --states)")
        crowd, law = found
        most_states -= levels * law.shape[1]
        rule = _rule(route.retry, route.holding)
        redials, lost = redialling.fate(crowd, law, rule) if rule else (0, 1)
        worsening = _odds(float(law[-1].sum())) / _odds(route.blocking)  # of first attempts, by the others' redials
        for name in names:
            calm = routes[name].blocking
            failing = worsening * calm / (1 - calm + worsening * calm)
            services[name] = _Service(1 + failing * redials, failing * (redials + lost), failing * lost)
    return services


def _passed_on(calm: Flow, name: str, service: _Service, idle: dict[int, float]) -> list[float]:
    """The erlangs of a traffic's attempts that reach each of its stages, and then those that overflow the last.

    The calls that redials save are carried where trunks are idle. Those that others' redials cost are lost last.
    """
    path, erlangs = calm.paths[name], calm.system.traffic[name].erlangs
    lost = erlangs * service.loss
    beyond = [calm.solved[index].overflows[name].mean for index in path]
    saved = beyond[-1] - lost
    room = list(accumulate(idle[index] for index in path))
    if saved > 0:
        beyond = [own - saved * so_far / room[-1] for own, so_far in zip(beyond, room, strict=True)]
    return [max(own - lost, 0) + erlangs * service.failures for own in (erlangs, *beyond)]


def _group_rows(system: System, calm: Flow, services: dict[str, _Service]) -> Iterator[Row]:
    idle = {
        index: max(stage.size - stage.offered.mean + stage.overflow.mean, _NEGLIGIBLE * stage.size)
        for index, stage in calm.solved.items()
    }
    parcels: dict[str, dict[str, Parcel]] = defaultdict(dict)
    for name, service in services.items():
        loads = _passed_on(calm, name, service, idle)
        for index, (offered, overflow) in zip(calm.paths[name], pairwise(loads), strict=True):
            own = parcels[calm.stages[index].group]
            so_far = own.get(name, Parcel(offered, offered))
            own[name] = Parcel(so_far.offered, so_far.overflow - (offered - overflow))
    for group, own in parcels.items():
        if sum(offered - overflow for offered, overflow in own.values()) > _OVERFULL * system.groups[group].trunks:
            raise Declined(f"it would have {group} carry more calls than it has trunks, as the load there is so heavy")
        yield from parcel_rows(system, group, own, APPROXIMATION, LOADS)


def _is_for_the_w_formula(system: System) -> bool:
    """Whether it is one group whose callers all redial as that formula assumes, where the two methods are the same."""
    retry = next(iter(system.traffic.values())).retry
    is_memoryless = retry and retry.after and retry.after.is_exponential and retry.most_attempts == math.inf
    return bool(is_memoryless and system.shared("retry") and alone(system) and not system.has("is_peaked"))


def equivalent_route(system: System) -> Iterator[Row]:
    """Wherever the equivalent random method follows every route to its end, and `positions` are not limited."""
    traffics = system.traffic
    if not system.has("retry") or not system.wants_means or _is_for_the_w_formula(system):
        return
    classical = flow(system, "equivalent-random")
    for name, traffic in traffics.items():
        has_trunks = any(classical.stages[index].trunks for index in classical.paths[name])
        if classical.blocking(name) is None or not has_trunks or (traffic.retry and traffic.retry.positions):
            return
    most_states = _MOST_STATES * system.shared_effort
    set_up = _SET_UP * len(_alike(_routes(system, classical)))
    if 2 * set_up > most_states:
        raise Declined("there are too many routes to follow (see --states)")
    no_redials = {name: traffic.model_copy(update={"retry": None}) for name, traffic in traffics.items()}
    calm = BurstFlow(replace(system, traffic=no_redials, memo={}))
    services = _services(_routes(system, calm), most_states - set_up)
    yield from _group_rows(system, calm, services)
    for name, (attempts, failures, loss) in services.items():
        yield from system.service(name, APPROXIMATION, blocking=failures / attempts, loss=loss, attempts=attempts)
