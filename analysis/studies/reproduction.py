"""`reproduce`: run the studies, and gather their rows."""

from collections.abc import Callable, Sequence
from functools import partial

import pandas as pd

from throwdown.simulator.basics.errors import ScenarioError, quoted, suggest
from throwdown.simulator.basics.options import check_choice, whole_option
from throwdown.simulator.engines import ENGINES
from throwdown.simulator.workers import Progress

from . import bloomsburg, delays, murray_hill, wilkinson
from .newark import akron, field, variation
from .study import Study

STUDIES: dict[str, Callable[[Study], object]] = {
    "murray-hill": murray_hill.murray_hill,
    "newark": field.newark,
    "newark-variation": variation.newark_variation,
    "newark-akron": akron.newark_akron,
    "bloomsburg": bloomsburg.bloomsburg,
    "wilkinson": wilkinson.wilkinson,
    "erlang": delays.erlang,
    "molina": delays.molina,
    "wilde": delays.wilde,
}
_WORK = {
    "murray-hill": 30,
    "newark": 20,
    "newark-variation": 12,
    "newark-akron": 7,
    "wilkinson": 12,
}  # the others are 1


def run_studies(
    names: Sequence[str], engine: str, seed: int, workers: int | None, progress: Progress | None = None
) -> list[Study]:
    for name in names:
        if name not in STUDIES:
            raise ScenarioError(f"reproduce: no study {quoted(name)}; {suggest(name, STUDIES, 'studies')}")
    check_choice("engine", engine, ENGINES, "engines")
    workers = None if workers is None else whole_option("workers", workers)
    weights = {name: _WORK.get(name, 1) for name in names or STUDIES}
    studies: list[Study] = []

    def report(name: str, share: float) -> None:
        if progress:
            progress((sum(weights[study.name] for study in studies) + share * weights[name]) / sum(weights.values()))

    for name in weights:
        study = Study(name, "simpy" if engine == "simpy" else "fast", seed, workers, partial(report, name))
        study.outcome = STUDIES[name](study)
        study.assign_roles()
        study.progress(1)
        studies.append(study)
    return studies


def reproduce(*studies: str, engine: str = "auto", seed: int = 1, workers: int | None = None) -> pd.DataFrame:
    """The papers' figures beside ours, for the named studies or for all.

    `verdict` is "matches", "misprint" or "differs". A row that is not `explained` is a failure to reproduce.
    `role` is "test", or else "weak" where the wrong models of `passed_by` match too, "fitted" or "input".
    """
    return pd.DataFrame([row for study in run_studies(studies, engine, seed, workers) for row in study.rows])
