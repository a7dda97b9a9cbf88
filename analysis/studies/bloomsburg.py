"""Wilkinson's worked example of sizing (section 8.5), in both of his solutions."""

from typing import Any

import numpy as np

from throwdown import analysis as f
from throwdown.simulator.model.loading import load, load_with

from ..formulas.arrays import Array
from ..reports.sheets import Sheet, estimate, figure
from .study import CHART_READING, DIGITS, EXACTLY, Study
from .working import estimate_of, trunks_for

_TARGET = 0.03


def _pair(moments: Array) -> tuple[float, float]:
    return float(moments[0]), float(moments[1])


def bloomsburg(study: Study) -> None:
    scenario = load("bloomsburg")
    loads = {town: traffic.erlangs for town, traffic in scenario.traffic.items()}
    hubs = {"harrisburg": np.full(2, loads["harrisburg"]), "scranton": np.zeros(2)}
    overflows = {
        town: np.array(f.overflow_moments(loads[town], scenario.groups[town].trunks))
        for town in loads
        if town not in hubs
    }
    for town, moments in overflows.items():
        hubs[scenario.traffic[town].groups[1]] += moments
    middle = _pair(hubs["harrisburg"])
    size = int((f.peaked_trunk_load(*middle, np.arange(1, 40)) >= 0.5).sum())
    overflows["harrisburg"] = np.array(f.peaked_overflow(*middle, size))
    ours = dict(zip(("A′", "V′", "A", "S"), (*middle, *f.equivalent_random(*middle)), strict=True))
    study.figures({f"Harrisburg: {name}": value for name, value in ours.items()}, CHART_READING)
    study.figure("Harrisburg: trunks, for 0.5 erlang on the last", size, EXACTLY)
    onward, shares = overflows["harrisburg"][0] / middle[0], []
    for row in study.table("Table XVII"):
        town = row["town"]
        mean, variance = overflows[town]
        shares.append(
            onward
            if town == "harrisburg"
            else mean / loads[town] * (onward if "harrisburg" in scenario.traffic[town].groups else 1)
        )
        study.cells("Table XVII", row, {"erlangs": loads[town]}, DIGITS)
        study.cells(
            "Table XVII",
            row,
            {"overflow mean": mean, "overflow variance": variance, "share to the final route": shares[-1]},
            CHART_READING,
        )

    others, first, everything = hubs["scranton"] + overflows["harrisburg"], loads["scranton"], sum(loads.values())
    final, retried = _pair(others + first), _pair(others + first * (1 + _TARGET))
    ours = dict(zip(("A″", "V″", "A", "S"), (*final, *f.equivalent_random(*final)), strict=True))
    for name, share in (("R1", f.first_routed_blocking), ("R2", f.peaked_blocking)):
        ours[f"trunks by {name}"] = trunks_for(share, *final, _TARGET)
        ours[f"trunks by {name}, with retrials"] = trunks_for(share, *retried, _TARGET)
    ours["erlangs lost on 24.1 trunks"] = lost = f.peaked_overflow(*retried, 24.1)[0]
    ours["share of all load lost"] = lost / everything
    study.figures({f"(a) {name}": value for name, value in ours.items()}, CHART_READING)

    own = int(np.argmin(abs(f.erlang_b(first, np.arange(40)) - np.mean(shares))))
    study.figure("(b) trunks of Scranton's own", own, EXACTLY)
    spill, allowed = f.overflow_moments(first, own), f.final_route_target(_TARGET, shares)[0]
    mean, variance = others + spill
    ours = dict(zip(("A″", "V″", "A", "S"), (mean, variance, *f.equivalent_random(mean, variance)), strict=True))
    ours |= {
        "mean share to the final route": np.mean(shares),
        "their overflow mean": spill[0],
        "their overflow variance": spill[1],
    }
    ours |= {"R2 allowed": allowed, "share of all load lost": allowed * mean / everything}
    for name, target in (
        ("final trunks", allowed),
        ("final trunks, simplified", f.final_route_target(0.01, shares)[1]),
    ):
        ours[name] = trunks_for(f.peaked_blocking, mean, variance, target)
    study.figures({f"(b) {name}": value for name, value in ours.items()}, CHART_READING)

    split = {
        "groups.own": {"trunks": own},
        "traffic.scranton.route": ["own", "scranton"],
        "groups.scranton.trunks": round(ours["final trunks"]),
    }
    plans: dict[str, tuple[dict[str, Any], str]] = {
        f"(a) {n} final trunks": ({"groups.scranton.trunks": n}, figure(f.first_routed_blocking(*final, n), "loss"))
        for n in (23, 24)
    }
    rows = []
    for name, (changes, theory) in {
        **plans,
        f"(b) {own} and {round(ours['final trunks'])} trunks": (split, ""),
    }.items():
        result = study.simulate(load_with(scenario, changes), 5e6)
        worst = max(loads, key=lambda town: estimate_of(result, "traffic", town, "loss"))
        losses = (
            estimate(*estimate_of(result, *whose, "loss"), "loss") for whose in (("traffic", worst), ("system", "all"))
        )
        rows.append([name, worst, theory, *losses])
    study.section.sheets.append(
        Sheet("The solutions, simulated", ["plan", "worst served", "R1", "its loss", "loss of all"], rows)
    )
