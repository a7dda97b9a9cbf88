"""Test days for `staff`, and a patient search to hold its plans against. The tests use them too."""

import itertools
import math

import numpy as np
import pandas as pd

from throwdown.analysis.formulas.changing_day import CALLS, IN_TIME, Queue, Step, solve_day

STEP = 900
_MORNING = np.array([10, 25, 45, 60, 55, 40, 25, 10])
DAYS = {  # calls, handle time and patience
    "long calls": (_MORNING / 2, 1500, None),
    "impatient callers": (_MORNING * 1.5, 300, 45),
    "a sudden rush": ([20, 20, 20, 150, 150, 20, 20, 20], 300, None),
    "a closed hour": ([30, 45, 40, 0, 0, 0, 0, 50, 45, 20], 400, None),
    "a small centre": (_MORNING / 5, 240, None),
}


def forecast_of(calls, holding) -> pd.DataFrame:
    times = pd.date_range("2026-03-02 08:00", periods=len(calls), freq=f"{STEP}s")
    return pd.DataFrame({"start": times, "calls": calls, "aht": holding})


def exact_levels(calls, holding, patience, agents) -> np.ndarray:
    """Of the intervals with calls, for answers within 20 s."""
    steps = [Step(STEP, count / STEP, holding, int(n)) for count, n in zip(calls, agents, strict=True)]
    totals, _ = solve_day(Queue(20, patience or math.inf, follows_waits=False), steps)
    return totals[totals[:, CALLS] > 0, IN_TIME] / totals[totals[:, CALLS] > 0, CALLS]


def local_search(calls, holding, patience, agents) -> np.ndarray:
    """From a plan that meets 80 %: take agents away, and move them between near intervals, while that helps."""
    agents = np.array(agents)
    one = np.eye(len(agents), dtype=int)
    staffed = np.flatnonzero(calls)

    def levels(plan):
        return exact_levels(calls, holding, patience, plan) if plan[staffed].min() > 0 else np.zeros(1)

    def slack(plan):
        return np.sqrt(own - 0.8).sum() if (own := levels(plan)).min() >= 0.8 else -1

    best = slack(agents)
    while True:
        fewer = [agents - one[i] for i in staffed]
        moved = [agents - one[i] + one[j] for i, j in itertools.permutations(staffed, 2) if abs(i - j) <= 2]
        for plans, least in ((fewer, -1), (moved, best)):
            score, plan = max(((slack(plan), plan) for plan in plans), key=lambda pair: pair[0])
            if score > least:
                agents, best = plan, score
                break
        else:
            return agents
