"""The families of cases. Each case is a scenario, and the figures on which methods are tried in it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import cycle, product
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from throwdown.simulator.model.traffic import Retry

from ... import formulas as f

_HOLDING = 150.0
_LEG_OVERFLOW = 0.3  # the share that a high-usage group passes on, at most
_OF_OVERFLOW = ("interrupted-poisson", "equivalent-random", "hayward", "erlang-b", "rapp")
_RULES: dict[str, dict[str, Any]] = {
    "quick": {"after": "constant 10 s", "persistence": 0.9},
    "slow": {"after": "exponential 200 s", "persistence": 0.7},
    "limited": {"after": "exponential 20 s", "attempts": 4},
    "scheduled": {"schedule": [15, 60, 120]},
}


class Check(NamedTuple):
    """One method on one figure of the group "final", or of a parcel there."""

    method: str
    measure: str
    parcel: str = ""
    rows: str = ""  # the method of `predict` that gives it, where that has another name


@dataclass(frozen=True)
class Case:
    name: str
    family: str
    scenario: dict[str, Any]
    checks: list[Check]
    facts: dict[str, Any] = field(default_factory=dict)


_BLOCKING = [Check(method, "blocking") for method in _OF_OVERFLOW]
_REDIALS = [Check(method, "blocking") for method in ("equivalent-route", "random-resubmission")]


def _legs(mean_load: float, count: int, mix: str) -> list[tuple[float, int]]:
    """Loads, and the trunks of their high-usage groups. Unequal loads span a factor of ten."""
    weights = np.geomspace(10, 1, count) if mix == "unequal" else np.ones(count)
    loads = (mean_load * weights / weights.mean()).round(2)
    legs = list(zip(loads.tolist(), f.erlang_b_trunks(loads, _LEG_OVERFLOW).tolist(), strict=True))
    if mix == "first-routed":  # as much again as overflows, on a leg of no trunks
        means, _ = f.overflow_moments(*zip(*legs, strict=True))
        legs.append((round(float(means.sum()), 2), 0))
    return legs


def _hierarchy(legs: list[tuple[float, int]], stages: int, loss: float) -> tuple[dict[str, Any], dict[str, Any]]:
    """Legs that overflow through `stages` shared groups, merging by halves, to a final group sized for about `loss`."""
    groups = {f"leg-{i}": {"trunks": trunks} for i, (_, trunks) in enumerate(legs) if trunks}
    routes = [[f"leg-{i}"] if trunks else [] for i, (_, trunks) in enumerate(legs)]
    streams = [([i], np.array(f.overflow_moments(*leg))) for i, leg in enumerate(legs)]
    for stage in range(1, stages):
        merged: list[tuple[list[int], Any]] = []
        for (left, one), (right, other) in zip(streams[::2], streams[1::2], strict=True):
            mean, variance = one + other
            name = f"tandem-{stage}-{len(merged)}"
            trunks = f.peaked_trunks(mean, variance, 0.5)
            groups[name] = {"trunks": trunks}
            for leg in left + right:
                routes[leg].append(name)
            merged.append((left + right, np.array(f.peaked_overflow(mean, variance, trunks))))
        streams = merged
    mean, variance = np.sum([moments for _, moments in streams], axis=0).tolist()
    groups["final"] = {"trunks": f.peaked_trunks(mean, variance, loss * 1.2)}
    traffic = {
        f"leg-{i}": {"load": load, "route": [*route, "final"]}
        for i, ((load, _), route) in enumerate(zip(legs, routes, strict=True))
    }
    facts = {"load": mean, "peakedness": variance / mean, "parcels": len(legs), "stages": stages}
    return {"holding": _HOLDING, "groups": groups, "traffic": traffic}, facts


def _overflow() -> Iterator[Case]:
    for load, count, mix, loss in product(
        (3, 12, 50), (2, 4, 10), ("equal", "unequal", "first-routed"), (0.001, 0.003, 0.01, 0.05, 0.3)
    ):
        scenario, facts = _hierarchy(_legs(load, count, mix), 1, loss)
        checks = [*_BLOCKING, Check("brockmeyer", "all_busy"), Check("variance-difference", "carried_variance")]
        checks.append(Check("carried-variance", "carried_variance", rows="equivalent-random"))
        checks.append(Check("interrupted-all-busy", "all_busy", rows="interrupted-poisson"))
        if mix != "equal":
            checks.append(Check("interrupted-parcel", "blocking", "leg-0", rows="interrupted-poisson"))
            checks.append(Check("parcel-rule", "blocking", "leg-0"))
        yield Case(f"overflow-{count}x{load}-{mix}-{loss}", "one stage", scenario, checks, facts)


def _stages() -> Iterator[Case]:
    for load, stages, mix, loss in product((3, 20), (2, 3), ("equal", "unequal"), (0.003, 0.03, 0.3)):
        scenario, facts = _hierarchy(_legs(load, 8, mix), stages, loss)
        yield Case(f"stages-{stages}-8x{load}-{mix}-{loss}", "more stages", scenario, _BLOCKING, facts)


def _holding() -> Iterator[Case]:
    laws = {"constant": "constant 150 s", "lognormal": {"distribution": "lognormal", "mean": _HOLDING, "cv": 2}}
    for load, loss in product((3, 12, 50), (0.003, 0.03, 0.3)):
        for (name, law), mix in product(laws.items(), ("equal", "first-routed")):
            scenario, facts = _hierarchy(_legs(load, 3, mix), 1, loss)
            yield Case(
                f"{name}-3x{load}-{mix}-{loss}", f"{name} holding", scenario | {"holding": law}, _BLOCKING, facts
            )
        for ratio in (0.2, 5):
            scenario, facts = _hierarchy(_legs(load, 2, "first-routed"), 1, loss)
            scenario["traffic"]["leg-2"]["holding"] = _HOLDING * ratio
            yield Case(f"means-{ratio}-2x{load}-{loss}", "unequal means", scenario, _BLOCKING, facts)


def _tails() -> Iterator[Case]:
    for load, (count, mix), chance in product(
        (3, 12, 50), ((1, "equal"), (4, "unequal"), (4, "first-routed")), (0.1, 0.01, 0.001, 0.0001)
    ):
        scenario, facts = _hierarchy(_legs(load, count, mix), 1, 0.01)
        tail = f.negative_binomial_tail(facts["load"], facts["load"] * facts["peakedness"], np.arange(1000))
        scenario["groups"]["final"]["trunks"] = int(np.argmax(tail <= chance))
        yield Case(
            f"tail-{count}x{load}-{mix}-{chance}",
            "tail of the offer",
            scenario,
            [Check("negative-binomial", "tail")],
            facts,
        )


def _one_group(load: float, trunks: int, **traffic: Any) -> dict[str, Any]:
    return {
        "holding": _HOLDING,
        "groups": {"final": {"trunks": trunks}},
        "traffic": {"calls": {"load": load, "route": ["final"], **traffic}},
    }


def _retrials() -> Iterator[Case]:
    methods = ("kosten-bound", "random-resubmission", "w-formula", "poisson-summation")
    checks = {"exponential": [Check(method, "blocking") for method in methods]}
    checks["constant"] = [*checks["exponential"], Check("equivalent-route", "blocking")]
    grid = [
        (f"{n}-{b}", round(f.erlang_b_load(n, b), 2), n, (5, 30, 250))
        for n, b in product((2, 6, 16, 50), (0.003, 0.02, 0.06))
    ]
    for name, load, trunks, intervals in [*grid, *((f"akron-{load}", load, 16, (30,)) for load in (10, 11, 12))]:
        for law, interval in product(("constant", "exponential"), intervals):
            scenario = _one_group(load, trunks, retry={"after": f"{law} {interval} s"})
            yield Case(
                f"retry-{name}-{law}-{interval}",
                f"{law} retrials",
                scenario,
                checks[law],
                {"load": load, "interval": interval / _HOLDING},
            )


def _interval(*rules: Any) -> float:
    """The mean over these rules, in holding times."""
    return fmean(Retry.model_validate(rule).mean_interval for rule in rules if rule) / _HOLDING


def _limited_retrials() -> Iterator[Case]:
    checks = [*_REDIALS, Check("w-formula", "blocking")]
    for trunks, blocking, name in product((4, 30), (0.01, 0.05, 0.2), ("limited", "scheduled")):
        load = round(f.erlang_b_load(trunks, blocking), 2)
        scenario = _one_group(load, trunks, retry=_RULES[name])
        facts = {"load": load, "interval": _interval(_RULES[name])}
        yield Case(f"retry-{trunks}-{blocking}-{name}", "limited retrials", scenario, checks, facts)


def _retrials_behind_overflow() -> Iterator[Case]:
    networks = {"3x5": (5, 3, "unequal", 1), "4x25": (25, 4, "first-routed", 1), "stages-4x10": (10, 4, "unequal", 2)}
    mixes: dict[str, list[Any]] = {name: [rule] for name, rule in _RULES.items()}
    mixes["mixed"] = [*_RULES.values(), False]
    for (name, (load, count, mix, stages)), loss in product(networks.items(), (0.02, 0.15)):
        scenario, facts = _hierarchy(_legs(load, count, mix), stages, loss)
        for kind, rules in mixes.items():
            traffic = {
                leg: own | {"retry": rule} for (leg, own), rule in zip(scenario["traffic"].items(), cycle(rules))
            }
            yield Case(
                f"overflow-{name}-{loss}-retry-{kind}",
                "overflow with retrials",
                scenario | {"traffic": traffic},
                _REDIALS,
                facts | {"interval": _interval(*rules[: len(traffic)])},
            )


def _delays() -> Iterator[Case]:
    for trunks, occupancy in product((1, 2, 5, 10, 30, 100), (0.6, 0.7, 0.8, 0.9, 0.95)):
        scenario = _one_group(round(trunks * occupancy, 2), trunks, holding="constant 150 s")
        scenario["groups"]["final"]["queue"] = "unlimited"
        yield Case(
            f"delay-{trunks}-{occupancy}",
            "mean wait",
            scenario,
            [Check("molina", "waiting")],
            {"load": trunks * occupancy},
        )


def _grading(load: float, legs: int, own: int, common: int, *, is_slipped: bool = False) -> dict[str, Any]:
    """Each leg hunts its own trunks, and then the common ones: in one order, or slipped so that each starts apart."""
    shared = list(range(legs * own + 1, legs * own + common + 1))
    traffic = {}
    for leg in range(legs):
        start = leg * common // legs if is_slipped else 0
        trunks = [*range(leg * own + 1, (leg + 1) * own + 1), *shared[start:], *shared[:start]]
        traffic[f"leg-{leg}"] = {"load": load, "route": [{"group": "final", "trunks": trunks}]}
    return {"holding": _HOLDING, "groups": {"final": {"trunks": legs * own + common}}, "traffic": traffic}


def _gradings() -> Iterator[Case]:
    with_redials = [*_REDIALS, Check("equivalent-random", "blocking")]
    for (legs, own, common), loss in product(((2, 3, 4), (4, 2, 4), (3, 5, 6), (6, 3, 7)), (0.003, 0.02, 0.06)):
        loads = np.geomspace(0.5, 12, 200).round(2)
        means, variances = f.overflow_moments(loads, own)
        lost, _ = f.peaked_overflow(legs * means, legs * variances, common)
        load = float(loads[np.argmax(lost >= loss * legs * loads)])
        mean, variance = f.overflow_moments(load, own)
        facts = {"load": legs * load, "peakedness": variance / mean, "parcels": legs, "stages": 1}
        name = f"{legs}x{own}+{common}-{loss}"
        straight = _grading(load, legs, own, common)
        yield Case(f"grading-{name}", "gradings", straight, _BLOCKING, facts)
        if legs < 6:  # the chain of a larger one is out of reach
            slipped = _grading(load, legs, own, common, is_slipped=True) | {"holding": "constant 150 s"}
            yield Case(f"slipped-{name}", "slipped gradings", slipped, [Check("as-exponential", "blocking")], facts)
        for interval in (5, 30, 250):
            retry = {"after": f"constant {interval} s", "persistence": 0.8}
            yield Case(
                f"grading-{name}-retry-{interval}",
                "gradings with retrials",
                straight | {"retry": retry},
                with_redials,
                facts | {"interval": interval / _HOLDING},
            )


def all_cases() -> list[Case]:
    of_overflow = (_overflow, _stages, _holding, _tails)
    of_retrials = (_retrials, _limited_retrials, _retrials_behind_overflow)
    return [case for family in (*of_overflow, *of_retrials, _delays, _gradings) for case in family()]
