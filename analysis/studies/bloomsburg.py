"""Wilkinson's worked example of sizing (section 8.5), in both of his solutions.

Traffic is handled here as an array of its mean and its variance, so that independent loads add.
"""

from typing import Any, NamedTuple

import numpy as np

from throwdown.simulator.model.loading import load, load_with
from throwdown.simulator.model.scenario import Scenario

from ..formulas.arrays import Array
from . import wrong_models as wrong
from .paper import CHART_READING, DIGITS, EXACTLY
from .study import Study, Workings
from .working import Estimate, estimate_of, trunks_for

_TARGET = 0.03
_LAST_TRUNK = 0.5  # erlangs
_HUBS = ("harrisburg", "scranton")


class SimulatedPlan(NamedTuple):
    name: str
    worst_served: str
    by_r1: float | None  # that traffic's loss in theory, where Wilkinson gives it
    worst_loss: Estimate
    loss_of_all: Estimate


def _with_equivalent(study: Workings, offered: Array, prime: str) -> dict[str, float]:
    mean, variance = offered
    equivalent_load, equivalent_trunks = study.formulas.equivalent_random(mean, variance)
    return {f"A{prime}": mean, f"V{prime}": variance, "A": equivalent_load, "S": equivalent_trunks}


def _high_usage(study: Workings, scenario: Scenario, loads: dict[str, float]) -> tuple[Array, list[float]]:
    """Table XVII. Returns the overflow that reaches the final route, and the share of each town's load that does."""
    f = study.formulas
    offered = {"harrisburg": np.full(2, loads["harrisburg"]), "scranton": np.zeros(2)}
    overflows = {}
    for town, erlangs in loads.items():
        if town not in _HUBS:
            overflows[town] = np.array(f.overflow_moments(erlangs, scenario.groups[town].trunks))
            offered[scenario.traffic[town].groups[1]] += overflows[town]
    mean, variance = offered["harrisburg"]
    trunks = int((f.peaked_trunk_load(mean, variance, np.arange(1, 40)) >= _LAST_TRUNK).sum())
    overflows["harrisburg"] = np.array(f.peaked_overflow(mean, variance, trunks))
    ours = _with_equivalent(study, offered["harrisburg"], "′")
    study.figures({f"Harrisburg: {name}": value for name, value in ours.items()}, CHART_READING)
    study.figure("Harrisburg: trunks, for 0.5 erlang on the last", trunks, EXACTLY)

    passed_on = overflows["harrisburg"][0] / mean
    shares = []
    for row in study.table("Table XVII"):
        town = row["town"]
        mean, variance = overflows[town]
        share = 1.0 if town == "harrisburg" else mean / loads[town]
        if "harrisburg" in scenario.traffic[town].groups:
            share *= passed_on
        shares.append(share)
        study.cells("Table XVII", row, {"erlangs": loads[town]}, DIGITS)
        ours = {"overflow mean": mean, "overflow variance": variance, "share to the final route": share}
        study.cells("Table XVII", row, ours, CHART_READING)
    return offered["scranton"] + overflows["harrisburg"], shares


def _solution_a(study: Workings, overflow: Array, first_routed: float, all_load: float) -> None:
    """Scranton's own calls go straight to the final route, which is sized for them."""
    f = study.formulas
    mean, variance = overflow + first_routed
    retried_mean, retried_variance = overflow + first_routed * (1 + _TARGET)
    ours = _with_equivalent(study, overflow + first_routed, "″")
    for name, share in (("R1", f.first_routed_blocking), ("R2", f.peaked_blocking)):
        ours[f"trunks by {name}"] = trunks_for(share, mean, variance, _TARGET)
        ours[f"trunks by {name}, with retrials"] = trunks_for(share, retried_mean, retried_variance, _TARGET)
    lost, _ = f.peaked_overflow(retried_mean, retried_variance, 24.1)
    ours["erlangs lost on 24.1 trunks"] = lost
    ours["share of all load lost"] = lost / all_load
    study.figures({f"(a) {name}": value for name, value in ours.items()}, CHART_READING)


def _solution_b(
    study: Workings, overflow: Array, first_routed: float, all_load: float, shares: list[float]
) -> tuple[int, int]:
    """Scranton's calls get a high-usage group like the others'. Returns its trunks, and those of the final route."""
    f = study.formulas
    own = int(np.argmin(abs(f.erlang_b(first_routed, np.arange(40)) - np.mean(shares))))
    study.figure("(b) trunks of Scranton's own", own, EXACTLY)
    spill = f.overflow_moments(first_routed, own)
    mean, variance = overflow + spill
    allowed, _ = f.final_route_target(_TARGET, shares)
    _, simplified = f.final_route_target(0.01, shares)
    final = trunks_for(f.peaked_blocking, mean, variance, allowed)
    ours = _with_equivalent(study, overflow + spill, "″") | {
        "mean share to the final route": float(np.mean(shares)),
        "their overflow mean": spill[0],
        "their overflow variance": spill[1],
        "R2 allowed": allowed,
        "share of all load lost": allowed * mean / all_load,
        "final trunks": final,
        "final trunks, simplified": trunks_for(f.peaked_blocking, mean, variance, simplified),
    }
    study.figures({f"(b) {name}": value for name, value in ours.items()}, CHART_READING)
    return own, round(final)


def _both_solutions(study: Workings) -> tuple[Array, int, int]:
    """Returns what the final route is offered in solution (a), and the trunks of solution (b)."""
    scenario = load("bloomsburg")
    loads = {town: traffic.erlangs for town, traffic in scenario.traffic.items()}
    first_routed = loads["scranton"]
    all_load = sum(loads.values())
    overflow, shares = _high_usage(study, scenario, loads)
    _solution_a(study, overflow, first_routed, all_load)
    return overflow + first_routed, *_solution_b(study, overflow, first_routed, all_load, shares)


def bloomsburg(study: Study) -> list[SimulatedPlan]:
    (mean, variance), own, final = study.work(
        _both_solutions, wrong.RANDOM_OVERFLOW, wrong.CALLS_HELD, wrong.ONE_TOO_MANY
    )
    scenario = load("bloomsburg")
    f = study.formulas

    def simulated(name: str, changes: dict[str, Any], by_r1: float | None = None) -> SimulatedPlan:
        result = study.simulate(load_with(scenario, changes), 5e6)
        losses = {town: estimate_of(result, "traffic", town, "loss") for town in scenario.traffic}
        worst = max(losses, key=lambda town: losses[town])
        return SimulatedPlan(name, worst, by_r1, losses[worst], estimate_of(result, "system", "all", "loss"))

    plans = [
        simulated(f"(a) {n} final trunks", {"groups.scranton.trunks": n}, f.first_routed_blocking(mean, variance, n))
        for n in (23, 24)
    ]
    split = {"groups.own": {"trunks": own}, "traffic.scranton.route": ["own", "scranton"]}
    return [*plans, simulated(f"(b) {own} and {final} trunks", split | {"groups.scranton.trunks": final})]
