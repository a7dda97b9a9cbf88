"""`validate`: every approximation on its family of cases, or on a scenario, and a summary of its errors."""

import os
import zlib
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from throwdown.scenarios import bundled
from throwdown.simulator.basics.errors import NoSteadyState, ScenarioError, quoted, suggest
from throwdown.simulator.basics.files import check_apart
from throwdown.simulator.basics.options import check_choice
from throwdown.simulator.basics.ranges import parse_values
from throwdown.simulator.basics.units import parse_number
from throwdown.simulator.model.loading import ScenarioLike, load, with_run
from throwdown.simulator.model.scenario import Scenario
from throwdown.simulator.model.writer import to_toml
from throwdown.simulator.setup.idle_keys import idle_keys
from throwdown.simulator.workers import Progress, worker_count

from ...theory.catalogue import METHODS
from ...theory.prediction import predict
from ..checkpoints import Checkpoints, work_files
from .cases import all_cases
from .own import deciding_groups, try_load, usual_scales
from .trial import try_case

_TASKS_ON_AN_EXECUTOR = 256  # at once
_MOST_SCALES = 100


def _on(executor: Executor | None, work: Callable[..., Any]) -> Callable[..., Any]:
    if executor is None:
        return work
    return lambda *arguments: executor.submit(work, *arguments).result()


def is_scenario(word: object) -> bool:
    """Whether the first argument of `validate` is a scenario, rather than a method."""
    if not isinstance(word, str):
        return True
    return word not in METHODS and (word in bundled() or word.endswith(".toml") or os.path.isfile(word))


def validate(
    *methods: ScenarioLike,
    effort: float = 1,
    seed: int = 1,
    workers: int | None = None,
    executor: Executor | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
    scale: str | Sequence[float] | None = None,
    group: str | Sequence[str] | None = None,
) -> pd.DataFrame:
    """One row for each method and case: of the named methods, or of all. See docs/trust.md for the columns.

    If a scenario comes first, the cases are that scenario with its loads multiplied by each `scale`, and errors in
    trunks are those of `group`. `.attrs` then has "groups", "warnings", and "notes" on the methods that declined.
    `effort` multiplies the calls that a simulated truth may take. A row's `scenario` is a dict that `load` accepts.
    With `out`, each case is saved as it ends and never run twice.
    """
    if not isinstance(effort, int | float) or not 0.01 <= effort <= 10_000:
        raise ScenarioError(f"effort: must be from 0.01 to 10,000, not {quoted(effort)}")
    work = _Work(float(effort), seed, worker_count(workers), executor, out, progress)
    if methods and is_scenario(methods[0]):
        return _of_scenario(with_run(methods[0], seed=seed), [str(name) for name in methods[1:]], scale, group, work)
    if scale is not None or group:
        raise ScenarioError("validate: --scale and --group are for a scenario of your own; name one first")
    return _of_atlas([str(name) for name in methods], work)


class _Work(NamedTuple):
    effort: float
    seed: int
    workers: int
    executor: Executor | None
    out: str | os.PathLike[str] | None
    progress: Progress | None

    def save(self, saved: Checkpoints, table: pd.DataFrame) -> None:
        if self.out is not None:
            scenarios = dict(zip(table.case, table.scenario, strict=True))
            files = {f"scenarios/{name}.toml": to_toml(load(keys)) for name, keys in scenarios.items()}
            saved.save(table.drop(columns="scenario"), files)


def _of_atlas(methods: list[str], work: _Work) -> pd.DataFrame:
    cases = all_cases()
    known = list(dict.fromkeys(check.method for case in cases for check in case.checks))
    for method in methods:
        if method not in known:
            nearest = suggest(method, [*known, *bundled()], "methods and scenarios")
            raise ScenarioError(f"validate: no cases for {quoted(method)}, and no such scenario; {nearest}")
    saved = Checkpoints(
        work.out, "validate", {"methods": sorted(set(methods)), "effort": work.effort, "seed": work.seed}
    )
    task = _on(work.executor, try_case)
    tasks = [  # each case has a seed of its own, so that their sampling errors do not add up to a bias
        (case.name, partial(task, case, checks, work.seed * 2**32 + zlib.crc32(case.name.encode()), work.effort))
        for case in cases
        if (checks := [check for check in case.checks if check.method in (methods or known)])
    ]
    at_once = _TASKS_ON_AN_EXECUTOR if work.executor else work.workers
    rows = [row for of_case in saved.run(tasks, at_once, work.progress) for row in of_case]
    table = pd.DataFrame(sorted(rows, key=lambda row: known.index(row["method"])))
    work.save(saved, table)
    return table


def _scales(scenario: Scenario, scale: str | Sequence[float] | None) -> list[float]:
    if scale is None:
        return usual_scales(scenario)
    try:
        scales = sorted(
            set(map(parse_number, parse_values(scale, "scale") if isinstance(scale, str) else np.ravel(scale)))
        )
    except ValueError as error:
        raise scenario.error("scale", str(error)) from None
    if not 0 < len(scales) <= _MOST_SCALES or not scales[0]:
        raise scenario.error("scale", f"give from 1 to {_MOST_SCALES} factors above 0, such as 0.8..1.2:0.1")
    return scales


def _of_scenario(
    scenario: Scenario,
    methods: list[str],
    scale: str | Sequence[float] | None,
    group: str | Sequence[str] | None,
    work: _Work,
) -> pd.DataFrame:
    if scenario.is_replay:
        raise scenario.error(
            "records", "no formula applies to recorded calls; make a scenario of them with `measure --write`"
        )
    for method in methods:
        check_choice("validate", method, METHODS, "methods")
    groups = list(dict.fromkeys([group] if isinstance(group, str) else group or deciding_groups(scenario)))
    for name in groups:
        check_choice(f"{scenario.source}: group", name, scenario.groups, "groups")
    scales = _scales(scenario, scale)
    if work.out is not None:
        check_apart(work_files(Path(work.out), "validate"), scenario.input_files)
    identity = {
        "scenario": scenario.to_dict(),
        "groups": groups,
        "methods": sorted(set(methods)),
        "effort": work.effort,
    }
    saved = Checkpoints(work.out, "validate", identity)
    task = _on(work.executor, try_load)
    workers = 1 if work.executor else work.workers
    tasks = [
        (factor, partial(task, scenario, factor, groups, methods or list(METHODS), work.effort, workers))
        for factor in scales
    ]
    answers = saved.run(tasks, len(tasks) if work.executor else min(work.workers, 2), work.progress)
    rows = [row for answer in answers for row in answer["rows"]]
    warnings = [*idle_keys(scenario), *(line for answer in answers for line in answer["warnings"])]
    notes = []
    with suppress(NoSteadyState):  # at its own load, which a warning then says
        notes = predict(scenario, methods=methods or list(METHODS)).attrs["notes"]
    if not rows:
        why = " ".join([*warnings, *notes]) or "Use `throwdown run`, which needs none."
        what = f"{' or '.join(methods)} does not predict" if methods else "no formula predicts"
        if not any(traffic.erlangs for traffic in scenario.traffic.values()) or "no steady state" in why:
            what = "there is nothing with which to compare"
        raise scenario.error("validate", f"{what} the service of this scenario. {why}")
    if not scenario.is_steady:
        notes.append(
            "All but the transient solution take each step of the day as steady, which is part of their error."
        )
    table = pd.DataFrame(sorted(rows, key=lambda row: list(METHODS).index(row["method"])))
    table.attrs |= {"groups": groups, "warnings": warnings, "notes": notes}
    work.save(saved, table)
    return table


def summarise(table: pd.DataFrame) -> pd.DataFrame:
    """For each method and family: the mean error, the median size of it, the worst, the same in trunks, and safety."""

    def worst(errors: pd.Series) -> float:
        return float(errors[errors.abs().idxmax()]) if errors.notna().any() else float("nan")

    return table.groupby(["method", "family"], sort=False, as_index=False).agg(
        cases=("error", "size"),
        bias=("error", "mean"),
        typical=("error", lambda errors: errors.abs().median()),
        worst=("error", worst),
        trunk_bias=("trunk_error", "mean"),
        trunk_worst=("trunk_error", worst),
        safe=("safe", "mean"),
    )


def case_text(name: str) -> str:
    """One case as a scenario file."""
    cases = {case.name: case for case in all_cases()}
    if name not in cases:
        raise ScenarioError(f"validate: no case {quoted(name)}; {suggest(name, cases, 'cases')}")
    return to_toml(load({"title": name} | cases[name].scenario))
