"""Checking a calculation by simulation, with callers who do what its formula assumes away."""

from typing import Any

from throwdown.simulator.basics.frames import rows_where
from throwdown.simulator.results.result import Result

from ..formulas.calculator.answers import Given
from .sizing.target import Target
from .sizing.trials import MEETS, MISSES, TOO_CLOSE


def _seconds(duration: float) -> str:
    return f"{duration:.12g} s"


def scenario_of(row: Given, trunks: int, *, again: float, after: float, patience: float | None) -> dict[str, Any]:
    """The calls of a row of Erlang B, C or A, on so many trunks.

    A share `again` of the callers who are turned away, or who hang up, try again after a mean time of `after`.
    """
    has_queue = "delayed" in row
    group: dict[str, Any] = {"trunks": trunks, **({"queue": "unlimited"} if has_queue else {})}
    if "module" in row:
        group["module"] = row["module"]
    keys: dict[str, Any] = {"title": "A calculation, checked by simulation", "holding": _seconds(row["holding"])}
    if patience:
        keys["patience"] = _seconds(patience)
    if again and (patience or not has_queue):
        keys["retry"] = {"after": f"exponential {_seconds(after)}", "abandoned" if has_queue else "persistence": again}
    if "answer_within" in row:
        counting = row.get("service_level_of", "offered")
        keys["run"] = {"answer_within": _seconds(row["answer_within"]), "service_level_of": counting}
    name = "agents" if has_queue else "trunks"
    return keys | {"groups": {name: group}, "traffic": {"calls": {"load": row["load"], "route": [name]}}}


def target_of(row: Given) -> Target:
    return Target(row["grade"], row["target"], counting=row.get("service_level_of", "offered"))


def verdict(result: Result, target: Target) -> str:
    """By the whole of the interval."""
    row = rows_where(result.estimates, scope="system", measure=target.measure).iloc[0]
    shortfalls = target.shortfall(row.low), target.shortfall(row.high)
    if max(shortfalls) <= 0:
        return MEETS
    return MISSES if min(shortfalls) > 0 else TOO_CLOSE
