"""Intervals, predictions and sizing beside the exact Markov solution: `python benchmarks/exactness.py [CASES [FIRST]]`.

Each case is the scenario that `generated.py` draws from one seed, counting from FIRST. One in eight is sized too.
Prints each fault, and exits with 1 if there is any, or if some measure is covered in fewer than 90 runs of 100.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from generated import generated

import throwdown
from throwdown.analysis.theory.comparison import FAULTS, judge
from throwdown.simulator.basics.errors import NoSteadyState
from throwdown.simulator.model.loading import load_with

FIGURE = ["scope", "name", "measure"]
SIZED = 8  # one case in so many; it shares no factor with the number of kinds
STATES = 100_000


@dataclass
class Outcome:
    seed: int
    kind: str
    fate: str = "run"  # or refused, unsolved or warned
    covered: list[tuple[str, bool]] = field(default_factory=list)  # for each figure: its measure, and whether it was
    errors: list[tuple[str, float]] = field(default_factory=list)  # of each approximation of a traffic's blocking
    sizing: str = ""  # right, warned, refused or unsolved
    faults: list[str] = field(default_factory=list)


def exact(predictions: pd.DataFrame) -> pd.Series:
    return predictions[predictions.method == "markov"].set_index(FIGURE).predicted


def check_predictions(predictions: pd.DataFrame, outcome: Outcome) -> None:
    outcome.faults += predictions.attrs["warnings"]
    rows = predictions.join(exact(predictions).rename("truth"), on=FIGURE, how="inner")
    slack = 1e-5 * rows.truth + 1e-7
    too_high = (rows.predicted > rows.truth + slack) & rows.kind.isin(["exact", "lower bound"])
    too_low = (rows.predicted < rows.truth - slack) & rows.kind.isin(["exact", "upper bound"])
    for row in rows[too_high | too_low | ~(rows.predicted >= 0)].itertuples():
        outcome.faults.append(f"{row.method} ({row.kind}) gives {row.predicted} for {row[1:4]}, not {row.truth}")
    rough = rows.query("kind == 'approximation' and scope == 'traffic' and measure == 'blocking' and truth > 1e-3")
    outcome.errors = list(zip(rough.method, rough.predicted / rough.truth - 1, strict=True))


def check_intervals(scenario: dict, predictions: pd.DataFrame, outcome: Outcome) -> None:
    try:
        result = throwdown.simulate(scenario, engine="fast", workers=1)
    except NoSteadyState as refusal:
        outcome.faults.append(f"the chain has a steady state, yet: {refusal}")
        return
    if any("upper bound" not in warning for warning in result.warnings):  # which says that the interval holds
        outcome.fate = "warned"
        return
    rows = judge(result, predictions).query("method == 'markov' and low < high and scope != 'system'")
    outcome.covered = list(zip(rows.measure, rows.predicted.between(rows.low, rows.high), strict=True))
    if rows.verdict.isin(FAULTS).any():  # one table in a thousand has a false alarm, which another seed does not repeat
        again = judge(throwdown.simulate(scenario, seed=outcome.seed + 2**40, engine="fast", workers=1), predictions)
        outcome.faults += [f"the run contradicts {row[1:4]}" for row in again[again.verdict.isin(FAULTS)].itertuples()]


def shortfall(scenario: dict, trunks: dict[str, int], measure: str, level: float, names: list[str]) -> float:
    """Of the worst served of these traffics, exactly. NaN where the chain is too large."""
    sized = load_with(scenario, {("groups", name, "trunks"): count for name, count in trunks.items()})
    try:
        truth = exact(throwdown.predict(sized, states=STATES, methods=["markov"]))
    except NoSteadyState:
        return np.inf
    values = np.array([truth.get(("traffic", name, measure), np.nan) for name in names])
    return float((level - values if measure == "service_level" else values - level).max())


def check_sizing(scenario: dict, outcome: Outcome) -> None:
    draw = np.random.default_rng([outcome.seed, 1])
    groups = [name for name in scenario["groups"] if draw.random() < 0.7] or list(scenario["groups"])[-1:]
    measure, level = "blocking", round(float(np.exp(draw.uniform(np.log(0.005), np.log(0.1)))), 4)
    if "queue" in outcome.kind:
        measure, level = "service_level", round(draw.uniform(0.6, 0.95), 3)
    try:
        sizing = throwdown.size(scenario, groups, budget=1e7, workers=1, **{measure: level})
    except throwdown.ScenarioError as refusal:
        outcome.sizing = "refused"
        ample = {name: scenario["groups"][name]["trunks"] + 25 for name in groups}
        if shortfall(scenario, ample, measure, level, list(scenario["traffic"])) <= 0:
            outcome.faults.append(f"{ample} gives a {measure} of {level}, yet: {refusal}")
        return
    names = list(scenario["traffic"])
    fewer = [sizing.trunks | {name: count - 1} for name, count in sizing.trunks.items() if count]
    chosen, *others = (shortfall(scenario, trunks, measure, level, names) for trunks in [sizing.trunks, *fewer])
    if any("does nothing" not in warning and "do nothing" not in warning for warning in sizing.warnings):
        outcome.sizing = "warned"
    elif chosen > 0 or any(other <= 0 for other in others):
        outcome.sizing = "wrong"
        outcome.faults.append(f"{sizing.trunks} for a {measure} of {level} is {chosen} short, and one fewer {others}")
    else:
        outcome.sizing = "unsolved" if np.isnan([chosen, *others]).any() else "right"


def try_case(seed: int) -> Outcome:
    kind, scenario = generated(seed)
    outcome = Outcome(seed, kind)
    if seed % SIZED == 0:
        check_sizing(scenario, outcome)
    try:
        predictions = throwdown.predict(scenario)
    except NoSteadyState:
        outcome.fate = "refused"
        return outcome
    if exact(predictions).empty:
        outcome.fate = "unsolved"
        return outcome
    check_predictions(predictions, outcome)
    check_intervals(scenario, predictions, outcome)
    return outcome


def coverage(outcomes: list[Outcome]) -> pd.DataFrame:
    """A row for each figure of each run that gave no warning."""
    rows = [(own.seed, own.kind, *figure) for own in outcomes for figure in own.covered]
    return pd.DataFrame(rows, columns=["seed", "kind", "measure", "covered"])


def main(cases: int = 700, first: int = 0) -> int:
    throwdown.simulate("call-centre", calls=100, engine="fast", workers=1)  # compiled once, before the workers start
    with ProcessPoolExecutor() as pool:
        outcomes = list(pool.map(try_case, range(first, first + cases), chunksize=4))
    fates = pd.DataFrame([(own.kind, own.fate, own.sizing) for own in outcomes], columns=["kind", "fate", "sizing"])
    figures = coverage(outcomes)
    errors = pd.DataFrame([error for own in outcomes for error in own.errors], columns=["method", "error"])
    print(pd.crosstab(fates.kind, fates.fate, margins=True), end="\n\n")
    print(f"{figures.covered.mean():.1%} of {len(figures):,} intervals cover the exact value", end="\n\n")
    for key in ("kind", "measure"):
        print(figures.groupby(key).covered.agg(["size", "mean"]).round(3), end="\n\n")
    print(figures.pivot_table("covered", "measure", "kind").round(2).to_string(), end="\n\n")
    print("Errors in the blocking of a traffic")
    print(errors.groupby("method").error.quantile([0.05, 0.5, 0.95]).unstack().round(2), end="\n\n")
    print(fates.sizing[fates.sizing != ""].value_counts(), end="\n\n")
    faults = [f"seed {own.seed}, {own.kind}: {fault}" for own in outcomes for fault in own.faults]
    print("\n".join(faults) or "No faults.")
    return int(bool(faults) or figures.groupby("measure").covered.mean().min() < 0.9)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
