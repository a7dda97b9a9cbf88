"""`compare`: simulation beside theory, with the error and a verdict."""

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from throwdown.simulator.basics.errors import ScenarioError
from throwdown.simulator.replication import UNITS
from throwdown.simulator.results.result import Result

from ..formulas.arrays import Array
from .markov.measures import STATES
from .prediction import KEYS, predict
from .system import APPROXIMATION, EXACT, LOWER, UPPER

FALSE_ALARMS = 0.001  # the chance that a whole table of right answers has one called wrong
CLOSE = 0.05  # an approximation within this share of the simulated value
_CHANCE = 1.5  # half-intervals, or three standard errors: how far an approximation may lie off and still agree
FAULTS = ("disagrees", "broken")


def compare(result: Result, table: str = "estimates", *, states: int = STATES) -> pd.DataFrame:
    """A result's table beside each prediction of it: estimates, parcels, trunks, distributions or steps.

    `error` is predicted less simulated, and `relative_error` is that over the simulated value. The `verdict` is
    "agrees" or "disagrees" for an exact row, "holds" or "broken" for a bound, and "agrees", "close", "too low" or
    "too high" for an approximation; or "no interval" where the run cannot tell.
    """
    if not isinstance(result, Result):
        raise ScenarioError("compare takes a result; run throwdown.simulate(scenario) first")
    return judge(result, predict(result.scenario, table, states=states), table)


def judge(
    result: Result, predictions: pd.DataFrame, table: str = "estimates", *, keep_all: bool = False
) -> pd.DataFrame:
    """`compare`, with the predictions already made. `keep_all` keeps the figures that have "no theory"."""
    simulated = getattr(result, table).rename(columns={"carried": "value", "probability": "value"})
    predictions = predictions.astype({key: simulated[key].dtype for key in KEYS[table]})
    if result.steered:  # theory knows nothing of the user's own Python
        predictions["kind"] = APPROXIMATION
    frame = simulated.merge(predictions, "left" if keep_all else "inner", KEYS[table]).fillna(
        {"method": "", "kind": ""}
    )
    value, low, high, predicted = (frame[column].to_numpy(float) for column in ("value", "low", "high", "predicted"))
    kind = frame["kind"].to_numpy(object)
    with np.errstate(all="ignore"):
        error = predicted - value
        relative = np.where(value != 0, error / value, np.where(error == 0, 0, np.nan))
        measure = frame["measure"].to_numpy(object) if "measure" in frame else None
        distance = _half_intervals(value, low, high, predicted, 1.0 * (measure == "attempts"))
    freedom = min(result.replications, UNITS) - 1 or 7
    tests = max(int(((kind != APPROXIMATION) & (kind != "")).sum()), 1)
    beyond = distance > stdtrit(freedom, 1 - FALSE_ALARMS / (2 * tests)) / stdtrit(freedom, 0.975)
    verdict = np.select(
        [
            kind == "",
            np.isnan(low),
            kind == EXACT,
            (kind == LOWER) | (kind == UPPER),
            distance <= _CHANCE,
            abs(relative) <= CLOSE,
        ],
        [
            "no theory",
            "no interval",
            np.where(beyond, "disagrees", "agrees"),
            np.where(beyond & ((error > 0) == (kind == LOWER)), "broken", "holds"),
            "agrees",
            "close",
        ],
        np.where(error < 0, "too low", "too high"),
    )
    frame = frame.assign(error=error, relative_error=relative, verdict=verdict)
    frame.attrs["notes"] = predictions.attrs.get("notes", [])
    return frame


def _half_intervals(value: Array, low: Array, high: Array, predicted: Array, least: Array | float) -> Array:
    """How many half-intervals lie between prediction and simulation.

    The interval of a rare event is lopsided. So where its long side faces the prediction, or where its short side
    cannot be stretched that far, distances are measured between square roots, on which scale it is nearly even.
    """
    edge = np.where(predicted > value, high, low)
    straight = abs(predicted - value) / abs(edge - value)
    is_near_one = (value > 0.5) & (high <= 1) & (predicted <= 1) & (least == 0)
    root, at_edge, at_prediction = (
        np.sqrt(abs(np.where(is_near_one, 1 - x, x - least))) for x in (value, edge, predicted)
    )
    distance = np.fmin(straight, abs(at_prediction - root) / abs(at_edge - root))
    return np.where(
        np.isclose(predicted, value, rtol=1e-7, atol=1e-9), 0, np.where(np.isnan(distance), np.inf, distance)
    )
