"""`validate`: every approximation on its family of cases, and a summary of its errors."""

import os
import zlib
from concurrent.futures import Executor
from functools import partial
from typing import Any

import pandas as pd

from throwdown.simulator.basics.errors import ScenarioError, quoted, suggest
from throwdown.simulator.model.loading import load
from throwdown.simulator.model.writer import to_toml
from throwdown.simulator.workers import Progress, worker_count

from ..checkpoints import Checkpoints
from .cases import all_cases
from .trial import try_case

_TASKS_ON_AN_EXECUTOR = 256  # at once


def _elsewhere(executor: Executor, *arguments: Any) -> Any:
    return executor.submit(try_case, *arguments).result()


def validate(
    *methods: str,
    effort: float = 1,
    seed: int = 1,
    workers: int | None = None,
    executor: Executor | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """One row for each method and case: of the named methods, or of all. See docs/trust.md for the columns.

    `effort` multiplies the calls that a simulated truth may take. A row's `scenario` is a dict that `load` accepts.
    With `out`, each case is saved as it ends and never run twice.
    """
    cases = all_cases()
    known = list(dict.fromkeys(check.method for case in cases for check in case.checks))
    for method in methods:
        if method not in known:
            raise ScenarioError(f"validate: no cases for {quoted(method)}; {suggest(method, known, 'methods')}")
    if not isinstance(effort, int | float) or not 0.01 <= effort <= 10_000:
        raise ScenarioError(f"effort: must be from 0.01 to 10,000, not {quoted(effort)}")
    at_once = _TASKS_ON_AN_EXECUTOR if executor else worker_count(workers)
    saved = Checkpoints(out, "validate", {"methods": sorted(set(methods)), "effort": float(effort), "seed": seed})
    work = partial(_elsewhere, executor) if executor else try_case
    tasks = [  # each case has a seed of its own, so that their sampling errors do not add up to a bias
        (case.name, partial(work, case, checks, seed * 2**32 + zlib.crc32(case.name.encode()), effort))
        for case in cases
        if (checks := [check for check in case.checks if check.method in (methods or known)])
    ]
    rows = [row for of_case in saved.run(tasks, at_once, progress) for row in of_case]
    table = pd.DataFrame(sorted(rows, key=lambda row: known.index(row["method"])))
    if out is not None:
        scenarios = {row["case"]: row["scenario"] for row in rows}
        saved.save(
            table.drop(columns="scenario"),
            {f"scenarios/{name}.toml": to_toml(load(s)) for name, s in scenarios.items()},
        )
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
