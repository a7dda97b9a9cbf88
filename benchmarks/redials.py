"""The equivalent route method beside simulation, on networks drawn at random: `python benchmarks/redials.py`."""

import math
from random import Random

import numpy as np

import throwdown
from throwdown.analysis import erlang_b_trunks

KINDS = ("one", "one", "stages", "grading", "peaked", "finals", "group")
SEEDS = range(1000, 1140)  # which had no part in making the method
CALLS = 4e6
WIDEST = 0.12  # of a simulated loss's half-interval, as a share of it


def redial_rule(random: Random) -> dict:
    pause = random.choice([5, 10, 20, 30, 60, 120, 300])
    if random.random() < 0.1:
        return {"schedule": [pause, 2 * pause, 4 * pause][: random.choice([2, 3])]}
    law = random.choice(["exponential", "exponential", "constant"])
    rule = {"after": f"{law} {pause} s", "persistence": random.choice([0.5, 0.7, 0.8, 0.9, 1])}
    if random.random() < 0.5:
        rule["attempts"] = random.choice([2, 3, 5, 10])
    return rule


def overflowing(random: Random, kind: str, count: int, scale: int) -> tuple[dict, dict]:
    """The groups and the traffic, but for the group "final"."""

    def load(low: float, high: float) -> float:
        return round(scale * random.uniform(low, high), 2)

    groups, traffic = {}, {}
    for number in range(count):
        traffic[f"t{number}"] = own = {"load": load(0.3, 1.7), "route": [f"g{number}", "final"]}
        groups[f"g{number}"] = {"trunks": int(erlang_b_trunks(own["load"], random.choice([0.05, 0.1, 0.2, 0.35])))}
    if kind in ("one", "stages") and random.random() < 0.5:
        traffic["own"] = {"load": load(0.1, 1), "route": ["final"]}
    if kind == "stages":
        for number in range(count):
            middle = f"m{number % 2 if count > 2 else 0}"
            groups[middle] = {"trunks": max(1, int(scale * count * random.uniform(0.04, 0.12)))}
            traffic[f"t{number}"]["route"].insert(1, middle)
    elif kind == "peaked":
        traffic["t0"]["peakedness"] = random.choice([1.5, 2, 3])
        traffic["own"] = {"load": load(0.2, 1), "route": ["final"], "peakedness": random.choice([1.5, 2, 4])}
    elif kind == "finals":
        traffic["own"] = {"load": load(0.3, 1), "route": ["m"]}
        groups["m"] = {"trunks": int(erlang_b_trunks(traffic["own"]["load"] + scale * 0.3, 0.05))}
        for name in ("t0", "t1"):
            traffic[name]["route"].insert(1, "m")
    elif kind == "group":
        return {}, {name: {"load": traffic[name]["load"], "route": ["final"]} for name in ("t0", "t1")}
    return groups, traffic


def grading(count: int, own: int, common: int, load: float) -> tuple[dict, dict]:
    traffic = {}
    for number in range(count):
        trunks = [*range(number * own + 1, (number + 1) * own + 1), *range(count * own + 1, count * own + common + 1)]
        traffic[f"t{number}"] = {"load": load, "route": [{"group": "final", "trunks": trunks}]}
    return {"final": {"trunks": count * own + common}}, traffic


def drawn(seed: int) -> dict:
    """Its final route is sized for a loss of 0.2 to 12 % without redials."""
    random, kind = Random(seed), KINDS[seed % len(KINDS)]
    count = random.choice([2, 3, 4, 6])
    groups, traffic = overflowing(random, kind, count, random.choice([3, 8, 20, 40]))
    own = random.choice([2, 3, 5])
    graded_load = round(own * random.uniform(0.6, 1.1), 2)
    target = math.exp(random.uniform(math.log(0.002), math.log(0.12)))
    holding = random.choice(["180 s", "180 s", {"distribution": "lognormal", "mean": 180, "cv": 1.3}])
    for trunks in range(1, 400):
        groups["final"] = {"trunks": trunks}
        if kind == "grading":
            groups, traffic = grading(count, own, trunks, graded_load)
        scenario = {"holding": holding, "groups": groups, "traffic": traffic}
        rows = throwdown.predict(scenario, methods=["equivalent-random", "erlang-b"])
        if rows.query("name == 't0' and measure == 'loss'").predicted.iloc[0] < target:
            break
    is_mixed, shared = random.random() < 0.4, redial_rule(random)
    for number, entry in enumerate(traffic.values()):
        entry["retry"] = shared
        if is_mixed:
            entry["retry"] = redial_rule(random) if number == 0 or random.random() < 0.7 else False
    return scenario


def error_of(scenario: dict) -> float | None:
    """In the loss of all calls, if the method gives one and the run measures it well."""
    loss = "scope == 'system' and measure == 'loss'"
    try:
        truth = throwdown.simulate(scenario, calls=CALLS).estimates.query(loss).iloc[0]
    except throwdown.ScenarioError:  # it has no steady state
        return None
    predicted = throwdown.predict(scenario, methods=["equivalent-route"]).query(loss).predicted
    if predicted.empty or not (truth.high - truth.low) / 2 < WIDEST * truth.value:
        return None
    return predicted.item() / truth.value - 1


if __name__ == "__main__":
    errors = np.array([error for seed in SEEDS if (error := error_of(drawn(seed))) is not None])
    print(f"{len(errors)} networks: typically {np.median(abs(errors)):.1%} off, and from {errors.min():+.0%} to")
    print(f"{errors.max():+.0%}. {(abs(errors) < 0.25).mean():.0%} are within a quarter.")
