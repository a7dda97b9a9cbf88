"""`sweep`: a grid of runs, in one tidy table of simulation and theory."""

import json
import math
import os
from collections import defaultdict
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd

from throwdown.simulator.basics.errors import NoSteadyState, ScenarioError, quoted
from throwdown.simulator.basics.files import check_apart
from throwdown.simulator.basics.options import whole_option
from throwdown.simulator.basics.ranges import parse_values
from throwdown.simulator.basics.slips import odd_list, odd_units
from throwdown.simulator.basics.version import __version__
from throwdown.simulator.engines import choose_engine
from throwdown.simulator.estimators import check_estimator
from throwdown.simulator.model.document import plain, without_clock
from throwdown.simulator.model.loading import ScenarioLike, load_with, with_run
from throwdown.simulator.model.scenario import Scenario
from throwdown.simulator.precision import PRECISION, most_calls, run_to_precision
from throwdown.simulator.runner import Runner
from throwdown.simulator.setup.idle_keys import idle_keys
from throwdown.simulator.setup.plan import Plan
from throwdown.simulator.setup.planner import make_plan
from throwdown.simulator.simpy_engine.steering import Steering
from throwdown.simulator.workers import Progress

from ..theory.comparison import judge_figures
from ..theory.markov.measures import STATES
from ..theory.prediction import predict
from .checkpoints import Checkpoints, work_files

MOST_POINTS = 10_000
_FIGURE_COLUMNS = ["scope", "name", "measure", "value", "low", "high"]
_THEORY_COLUMNS = ["method", "kind", "predicted", "error", "relative_error", "verdict"]
COLUMNS = [*_FIGURE_COLUMNS, *_THEORY_COLUMNS]
UNSTEADY = "no steady state"


def _grid(scenario: Scenario, vary: Mapping[str, Any]) -> list[dict[str, Any]]:
    if not isinstance(vary, Mapping) or not vary:
        raise scenario.error("vary", "give at least one key and its values, such as groups.final.trunks=60..70")
    lists = {}
    for key, values in vary.items():
        if isinstance(values, str):
            values = parse_values(values, f"{scenario.source}: {key}")
        values = plain(list(values) if isinstance(values, Iterable) and not isinstance(values, Mapping) else [values])
        if not values:
            raise scenario.error(key, "has no values to take; list some")
        lists[key] = list({json.dumps(value, default=str): value for value in values}.values())
    if (count := math.prod(map(len, lists.values()))) > MOST_POINTS:
        raise scenario.error("vary", f"makes {count:,} points, over the limit of {MOST_POINTS:,}; take fewer values")
    return [dict(zip(lists, values, strict=True)) for values in product(*lists.values())]


def _label(point: dict[str, Any]) -> str:
    return ", ".join(f"{key} = {quoted(value)}" for key, value in point.items())


def _plans(scenario: Scenario, points: list[dict[str, Any]]) -> list[Plan | NoSteadyState]:
    """Check every point. Those that differ only in their groups start with one warm-up, and so the very same calls."""
    plans: list[Plan | NoSteadyState] = []
    alike: dict[str, list[tuple[int, Plan]]] = defaultdict(list)
    for index, point in enumerate(points):
        try:
            plan = make_plan(load_with(scenario, point))
            plans.append(plan)
            alike[json.dumps(plan.scenario.to_dict() | {"groups": None})].append((index, plan))
        except NoSteadyState as refusal:
            plans.append(refusal)
        except ScenarioError as error:
            raise ScenarioError(f"{error} (at {_label(point)})") from None
    for members in alike.values():
        warmup = max(float(plan.seconds(plan.warmup)) for _, plan in members)
        if warmup:
            for index, plan in members:
                plans[index] = make_plan(plan.scenario, least_warmup=warmup)
    return plans


def input_files(scenario: Scenario, vary: Mapping[str, Any]) -> set[Path]:
    """The files that a sweep reads. A varied key may name other records."""
    files = set(scenario.input_files)
    if scenario.is_replay:
        files.update(*(load_with(scenario, point).input_files for point in _grid(scenario, vary)))
    return files


def _run_point(plan: Plan | NoSteadyState, states: int, runner: Runner) -> dict[str, Any]:
    try:
        if isinstance(plan, NoSteadyState):
            raise plan
        if plan.scenario.run.estimator == "rare":
            result = run_to_precision(runner, plan, PRECISION, most_calls(None, runner.engine))
        else:
            result = runner.run(plan)
    except NoSteadyState as refusal:
        texts = {"scope": "system", "name": "all", "measure": "loss", "method": "", "kind": "", "verdict": UNSTEADY}
        row = [texts.get(column, math.nan) for column in COLUMNS]
        return {"rows": [row], "warnings": [str(refusal)]}
    return _judged(plan, states, result.estimates, result.warnings)


def _judged(plan: Plan, states: int, estimates: pd.DataFrame, warnings: list[str]) -> dict[str, Any]:
    rows = judge_figures(estimates, plan.replications, predict(plan.scenario, states=states), keep_all=True)
    warnings = [*warnings, *rows.attrs["warnings"]]
    return {"rows": rows[COLUMNS].to_numpy(object).tolist(), "warnings": warnings, "release": __version__}


def _up_to_date(outcome: dict[str, Any], plan: Plan | NoSteadyState, states: int) -> dict[str, Any]:
    """A point that another release saved keeps its simulated figures, and is set beside today's theory."""
    rows = pd.DataFrame(outcome["rows"], columns=COLUMNS)
    if outcome.get("release") == __version__ or not isinstance(plan, Plan) or (rows.verdict == UNSTEADY).any():
        return outcome
    warnings = list(outcome["warnings"])
    scenario = plan.scenario
    can_be_slow = any(traffic.retry or scenario.queues_on(traffic) for traffic in scenario.traffic.values())
    if "release" not in outcome and scenario.is_steady and can_be_slow:
        warnings.append(
            "This was saved by release 0.1.0, which could understate a slow queue without a warning. "
            "To run it again, sweep into a new folder."
        )
    return _judged(plan, states, rows[_FIGURE_COLUMNS].drop_duplicates(["scope", "name", "measure"]), warnings)


def _odd_lists(vary: Mapping[str, Any]) -> list[str]:
    return [
        line
        for key, text in vary.items()
        if isinstance(text, str)
        for odd in (odd_list, odd_units)
        if (line := odd(key, text))
    ]


def _placed(points: list[dict[str, Any]], warned: list[list[str]]) -> list[str]:
    """Each warning with its point. One that all of several points have is given once."""
    everywhere = [line for line in warned[0] if len(points) > 1 and all(line in own for own in warned)]
    pairs = zip(points, warned, strict=True)
    return everywhere + [
        f"At {_label(point)}: {line}" for point, own in pairs for line in own if line not in everywhere
    ]


def sweep(
    scenario: ScenarioLike,
    vary: Mapping[str, Any],
    *,
    calls: float | str | None = None,
    seed: int | None = None,
    engine: str = "auto",
    workers: int | None = None,
    executor: Executor | None = None,
    states: int = STATES,
    out: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Run every combination of values. Returns the varied keys, then the columns of `compare`.

    `vary` maps dotted keys to their values: a list, a range, or text such as "60..70". `*` in a key stands for any
    name, and the key "scale" multiplies every load. A point with no steady state has one row, with that verdict.
    With `out`, each point is saved as it ends and never run twice. `.attrs["warnings"]` lists the warnings.
    """
    scenario = with_run(scenario, calls=calls, seed=seed)
    points = _grid(scenario, vary)
    plans = _plans(scenario, points)
    runnable = [plan for plan in plans if isinstance(plan, Plan)]
    engines = {choose_engine(engine, plan, Steering(), len(runnable)) for plan in runnable}
    workers = None if workers is None else whole_option("workers", workers)
    if engine == "auto" and any(plan.scenario.run.estimator == "rare" for plan in runnable):
        engines = {"fast"}
    runner = Runner("fast" if "fast" in engines else "simpy", workers, executor)
    for own in runnable:
        check_estimator(own.scenario, runner)
    records = sorted({plan.replay.digest for plan in runnable if plan.replay})
    identity = {"scenario": without_clock(scenario.to_dict()), "keys": sorted(vary), "records": records}
    if out is not None:
        inputs = {*scenario.input_files, *(file for plan in runnable for file in plan.scenario.input_files)}
        check_apart(work_files(Path(out), "sweep"), inputs)
    saved = Checkpoints(out, "sweep", identity)
    tasks = [
        ([point, states, plan.warmup if isinstance(plan, Plan) else None], partial(_run_point, plan, states, runner))
        for point, plan in zip(points, plans, strict=True)
    ]
    if executor:
        at_once = 8
    elif workers == 1 or "fast" not in engines:
        at_once = 1
    else:
        at_once = 2  # one point's theory is worked while another's calls run
    answers = saved.run(tasks, at_once, progress)
    outcomes = [_up_to_date(answer, plan, states) for answer, plan in zip(answers, plans, strict=True)]
    rows = []
    warned = []  # each point's warnings
    for point, plan, outcome in zip(points, plans, outcomes, strict=True):
        values = [json.dumps(value) if isinstance(value, list | dict) else value for value in point.values()]
        rows += [values + row for row in outcome["rows"]]
        idle = idle_keys(plan.scenario) if isinstance(plan, Plan) else []
        warned.append([*idle, *outcome["warnings"]])
    table = pd.DataFrame(rows, columns=[*points[0], *COLUMNS])
    table.attrs["warnings"] = [*_odd_lists(vary), *_placed(points, warned)]
    saved.save(table)
    return table
