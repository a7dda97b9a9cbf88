"""`compare`: simulation beside theory, with the error and a verdict."""

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from throwdown.simulator.basics.errors import ScenarioError
from throwdown.simulator.replication import UNITS
from throwdown.simulator.results.figures import SHARES
from throwdown.simulator.results.result import Result
from throwdown.simulator.setup.planner import FEWEST_SAMPLES

from ..formulas.arrays import Array
from .markov.measures import STATES
from .prediction import KEYS, predict
from .system import APPROXIMATION, EXACT, LOWER, UPPER

FALSE_ALARMS = 0.001  # the chance that a whole table of right answers has one called wrong
CLOSE = 0.05  # an approximation within this share of the simulated value
_CHANCE = 1.5  # half-intervals, or three standard errors: how far an approximation may lie off and still agree
WIDE = 0.2  # a half-interval beyond this share of its value is too wide to show agreement
CANNOT_TELL = "cannot tell"
FAULTS = ("disagrees", "broken")


def compare(result: Result, table: str = "estimates", *, states: int = STATES) -> pd.DataFrame:
    """A result's table beside each prediction of it: estimates, parcels, trunks, distributions or steps.

    `error` is predicted less simulated, and `relative_error` is that over the simulated value. The `verdict` is
    "agrees" or "disagrees" for an exact row, "holds" or "broken" for a bound, and "agrees", "close", "too low" or
    "too high" for an approximation. It is "cannot tell" where the run saw too little to show agreement, and
    "no interval" where it has none.
    """
    if not isinstance(result, Result):
        raise ScenarioError("compare takes a result; run throwdown.simulate(scenario) first")
    return judge(result, predict(result.scenario, table, states=states), table)


def judge(result: Result, predictions: pd.DataFrame, table: str = "estimates") -> pd.DataFrame:
    """`compare`, with the predictions already made."""
    if result.steered:  # theory knows nothing of the user's own Python
        predictions = predictions.assign(kind=APPROXIMATION)
    simulated = getattr(result, table).rename(columns={"carried": "value", "probability": "value"})
    return judge_figures(simulated, result.replications, predictions, table)


def judge_figures(
    simulated: pd.DataFrame,
    replications: int,
    predictions: pd.DataFrame,
    table: str = "estimates",
    *,
    keep_all: bool = False,
) -> pd.DataFrame:
    """`judge`, for a bare table of figures. `keep_all` keeps those that have "no theory"."""
    predictions = predictions.astype({key: simulated[key].dtype for key in KEYS[table]})
    frame = simulated.merge(predictions, "left" if keep_all else "inner", KEYS[table])
    frame = frame.fillna({"method": "", "kind": ""})
    value = frame["value"].to_numpy(float)
    with np.errstate(all="ignore"):
        error = frame["predicted"].to_numpy(float) - value
        against_nothing = np.where(error == 0, 0, np.nan)
        frame = frame.assign(error=error, relative_error=np.where(value != 0, error / value, against_nothing))
        frame["verdict"] = _verdicts(frame, replications)
    frame.attrs |= {key: predictions.attrs.get(key, []) for key in ("notes", "warnings")}
    return frame


def _verdicts(frame: pd.DataFrame, replications: int) -> Array:
    kind = frame["kind"].to_numpy(object)
    error = frame["error"].to_numpy(float)
    distance = _half_intervals(frame)
    # Exact rows and bounds are tested together, so each must lie further off than a lone one would have to.
    freedom = min(replications, UNITS) - 1 or FEWEST_SAMPLES - 1
    tests = max(int(((kind != APPROXIMATION) & (kind != "")).sum()), 1)
    beyond_chance = distance > stdtrit(freedom, 1 - FALSE_ALARMS / (2 * tests)) / stdtrit(freedom, 0.975)
    is_bound = (kind == LOWER) | (kind == UPPER)
    on_wrong_side = (error > 0) == (kind == LOWER)
    is_vague = _is_vague(frame)
    cases = [  # the first that holds decides
        (kind == "", "no theory"),
        (frame["low"].isna(), "no interval"),
        ((kind == EXACT) & beyond_chance, "disagrees"),
        (is_bound & on_wrong_side & beyond_chance, "broken"),
        (is_bound & ~on_wrong_side & (distance > 1), "holds"),
        (is_vague & ((kind != APPROXIMATION) | (distance <= _CHANCE)), CANNOT_TELL),
        (is_bound, "holds"),
        ((kind == EXACT) | (distance <= _CHANCE), "agrees"),
        (frame["relative_error"].abs() <= CLOSE, "close"),
    ]
    conditions, verdicts = zip(*cases, strict=True)
    return np.asarray(np.select(conditions, verdicts, default=np.where(error < 0, "too low", "too high")))


def _least(frame: pd.DataFrame) -> Array:
    """The value that each figure has if nothing ever goes wrong."""
    if "measure" not in frame:
        return np.zeros(len(frame))
    return np.where(frame["measure"] == "attempts", 1.0, 0.0)


def _is_vague(frame: pd.DataFrame) -> Array:
    """Whether a wrong prediction would fit the interval too: no event was seen, or the interval is wide."""
    value, low, high = (frame[column].to_numpy(float) for column in ("value", "low", "high"))
    size = value - _least(frame)
    is_share = frame["measure"].isin(SHARES).to_numpy() if "measure" in frame else False
    size = np.where(is_share, np.minimum(size, 1 - value), size)  # a share near 1 is known by the rest of it
    return np.asarray((high - low) / 2 > WIDE * size)


def _half_intervals(frame: pd.DataFrame) -> Array:
    """How many half-intervals lie between prediction and simulation.

    The interval of a rare event is lopsided. So where its long side faces the prediction, or where its short side
    cannot be stretched that far, distances are measured between square roots, on which scale it is nearly even.
    """
    value, low, high, predicted = (frame[column].to_numpy(float) for column in ("value", "low", "high", "predicted"))
    least = _least(frame)
    is_near_one = (value > 0.5) & (high <= 1) & (predicted <= 1) & (least == 0)

    def root(x: Array) -> Array:
        return np.asarray(np.sqrt(abs(np.where(is_near_one, 1 - x, x - least))))

    edge = np.where(predicted > value, high, low)
    straight = abs(predicted - value) / abs(edge - value)
    between_roots = abs(root(predicted) - root(value)) / abs(root(edge) - root(value))
    distance = np.fmin(straight, between_roots)
    distance[np.isnan(distance)] = np.inf
    is_measured = (value > 0) & (low < high)  # however small it is
    distance[np.isclose(predicted, value, rtol=1e-7, atol=np.where(is_measured, 0, 1e-9))] = 0
    return np.asarray(distance)
