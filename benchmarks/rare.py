"""The estimator `rare`: `python benchmarks/rare.py speed`, `... coverage 200` or `... drawn 300`. All use one core."""

import os
import sys
import time
from collections import Counter

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # before NumPy is imported, or it would use every core

from rare_cases import COVERED, TIMED, WATCHED, drawn, exact_rows

import throwdown

PRECISION = 0.1
ORDINARY_CALLS = 100_000_000


def timed(scenario: object, **options: object) -> tuple[throwdown.Result, float]:
    start = time.perf_counter()
    return throwdown.simulate(scenario, engine="fast", workers=1, **options), time.perf_counter() - start


def losses(result: throwdown.Result) -> object:
    return result.estimates.query("scope == 'traffic' and measure == 'loss'").set_index("name")


def speed() -> None:
    """A plain run would have to lose at least 384 calls of each traffic, and more where they come in clusters."""
    newark = throwdown.load("newark").to_dict()
    newark["groups"]["pittsburgh"]["trunks"] = 115
    timed(TIMED["two overflow to each other"], estimator="rare")  # to compile
    print(f"{'':<34}{'loss':>9}{'calls':>9}{'time':>8}{'of 1e8 plain calls':>22}{'gain, at least':>16}")
    for name, scenario in (TIMED | {"Newark with 115 final trunks": newark}).items():
        ordinary = timed(scenario, calls=ORDINARY_CALLS)[1]
        runs = sorted((timed(scenario, precision=PRECISION, seed=seed) for seed in range(1, 6)), key=lambda run: run[1])
        assert all(result.estimator == "rare" and not result.warnings for result, _ in runs)
        result, seconds = runs[len(runs) // 2]
        traffic = result.scenario.traffic
        rate = sum(own.rate for own in traffic.values())
        rarest = min(loss * traffic[own].rate / rate for own, loss in losses(result).value.items())
        gain = (1.96 / PRECISION) ** 2 / rarest / ORDINARY_CALLS * ordinary / seconds
        loss = result.estimates.query("scope == 'system' and measure == 'loss'").value.item()
        shares = f"{seconds / ordinary:.2f} (at most {runs[-1][1] / ordinary:.2f})"
        print(f"{name:<34}{loss:>9.1e}{result.test_calls:>9.0e}{seconds:>6.1f} s{shares:>22}{gain:>16.0e}", flush=True)


def coverage(seeds: int, first: int = 0, last: int = len(COVERED)) -> None:
    """A loose precision is the harder test, since the interval then rests on fewer weights.

    `first` and `last` pick some of the cases, so that several processes can share them.
    """
    for name, scenario in list(COVERED.items())[int(first) : int(last)]:
        truth = exact_rows(scenario)["traffic", "x", "loss"]
        covered = warned = total = 0
        for seed in range(2001, 2001 + int(seeds)):
            result = timed(scenario, estimator="rare", precision=2 * PRECISION, calls=20_000, seed=seed)[0]
            row = losses(result).loc["x"]
            covered += row.low <= truth <= row.high
            warned += any("tests" in line for line in result.warnings)
            total += row.value
        found = f"covered {covered / seeds:.1%}, warned {warned}, mean over truth {total / seeds / truth:.3f}"
        print(f"{name:<46}{truth:.2e}  {found}", "(watched in tuning)" if name in WATCHED else "", flush=True)


def drawn_networks(count: int, first: int = 6000) -> None:
    """Every figure under 1e-5 that has an exact value, in each network."""
    tally = Counter()
    for seed in range(int(first), int(first + count)):
        scenario = drawn(seed)
        truths = {key: truth for key, truth in exact_rows(scenario).items() if 1e-25 < truth < 1e-5}
        if not truths:
            continue
        result, seconds = timed(scenario, estimator="rare", calls=200_000, budget=2e8, seed=seed)
        warnings = [line for line in result.warnings if "tests" in line or "budget" in line]
        tally.update(networks=1, warned=bool(warnings), seconds=seconds)
        rows = result.estimates.set_index(["scope", "name", "measure"])
        for key, truth in truths.items():
            row = rows.loc[key]
            kind = "losses" if key[0] == "traffic" and key[2] == "loss" else "other figures"
            if row.value > 0 or row.high < truth:
                tally.update({kind: 1, f"{kind} covered": int(row.low <= truth <= row.high)})
            if not 2 * row.low - row.value <= truth <= 2 * row.high - row.value:
                print(f"Seed {seed}: {key} is {truth:.3g}, far from {row.low:.3g} to {row.high:.3g}", flush=True)
        if seconds > 10 or warnings:
            print(f"Seed {seed} took {seconds:.0f} s", warnings, flush=True)
    print({name: round(total) for name, total in tally.items()})


if __name__ == "__main__":
    {"speed": speed, "coverage": coverage, "drawn": drawn_networks}[sys.argv[1]](*map(float, sys.argv[2:]))
