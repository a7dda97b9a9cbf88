"""What the formulas would buy, as a calculator uses them: blind to retries, finite sources, variation and reserves."""

from typing import Any, NamedTuple

import numpy as np

from throwdown.simulator.basics.errors import NoSteadyState
from throwdown.simulator.basics.frames import rows_where
from throwdown.simulator.model.loading import load
from throwdown.simulator.model.scenario import Scenario

from ...formulas.arrays import Array
from ...formulas.equivalent import peaked_trunk_load
from ...theory.prediction import predict
from ...theory.system import EXACT
from .target import Target, least, size_range, users_of, with_trunks

_FALLBACKS = {"equivalent-random": ["erlang-b"], "erlang-b": ["erlang-fixed-point"], "erlang-c": []}


def _as_a_calculator_sees(scenario: Scenario, group: str, is_queue: bool) -> Scenario:
    """Recorded calls become random ones at their busy-hour load, and a wide call becomes several.

    A queue is taken alone, with endless patience.
    """
    traffic: dict[str, Any] = {}
    for name, own in scenario.traffic.items():
        if own.records:
            from ..measuring.measurement import measure_replay

            found = measure_replay(scenario, name)
            entry: dict[str, Any] = {"load": found.busy_hour_load * own.width, "holding": max(found.mean_holding, 1e-3)}
        else:
            entry = {
                "load": own.erlangs * own.width,
                "holding": own.mean_holding,
                "peakedness": own.peakedness,
                "profile": own.profile and own.profile.model_dump(),
            }
        hunted = [
            choice.model_copy(update={"after": None, "reserve": None}).as_written()
            for choice in own.route
            if choice.is_hunted
        ]
        if not is_queue or group in own.groups:
            traffic[name] = entry | {"route": [group] if is_queue else hunted}
    rules = {"queue": "unlimited"} if is_queue else {}
    groups = {name: {"trunks": own.trunks, **rules} for name, own in scenario.groups.items()}
    return load({"groups": groups, "traffic": traffic, "run": {"answer_within": scenario.run.answer_within}})


def bought(scenario: Scenario, group: str, target: Target, start: int) -> dict[str, int]:
    """The trunks that each formula asks for, where it applies."""
    is_queue = target.measure in ("service_level", "wait") and bool(scenario.groups[group].queue)
    simple = _as_a_calculator_sees(scenario, group, is_queue)
    sizes = size_range(scenario, group)
    answers = {}
    names = users_of(simple, group)

    def values(method: str, trunks: int) -> Any:
        try:
            table = predict(with_trunks(simple, {group: trunks}), target.table, methods=[method, *_FALLBACKS[method]])
        except NoSteadyState:
            return None
        rows = target.rows(table, names).sort_values("method", key=lambda methods: methods != method, kind="stable")
        if set(rows.name) != set(names):
            return None
        return rows.drop_duplicates(["step", "name"] if target.every_step else "name").predicted

    for method in ["erlang-c"] if is_queue else ["erlang-b", "equivalent-random"]:

        def meets(trunks: int, method: str = method) -> bool:
            found = values(method, trunks)
            return found is not None and bool(target.shortfall(found).max() <= 0)

        if meets(sizes[-1]):
            answers[method] = start = least(meets, start, sizes)
    return answers


class TrunkLoads(NamedTuple):
    loads: Array  # from the first trunk
    is_exact: bool


def loads_by_trunk(scenario: Scenario, group: str) -> TrunkLoads | None:
    """The load on each trunk of a group that is hunted in order, however many, by eq. 33.

    None where that does not apply.
    """
    has_retries = any(scenario.traffic[name].retry for name in users_of(scenario, group))
    if not scenario.is_steady or scenario.varies or has_retries:
        return None
    try:
        rows = predict(scenario, methods=["poisson", "equivalent-random", "erlang-b"])
    except NoSteadyState:
        return None
    best = rows_where(rows, scope="group", name=group).groupby("measure").first()
    offer = best.predicted
    if not {"offered", "offered_variance", "blocking"} <= set(offer.index):
        return None
    trunks = range(1, size_range(scenario, group).stop)
    loads = np.asarray(peaked_trunk_load(offer["offered"], offer["offered_variance"], trunks))
    return TrunkLoads(loads, is_exact=best.method["offered"] == "poisson" and best.kind["blocking"] == EXACT)
