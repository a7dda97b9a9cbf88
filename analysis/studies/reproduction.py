"""`reproduce`: run the studies, and gather their rows."""

from collections.abc import Callable, Sequence

import pandas as pd

from throwdown.simulator.basics.errors import ScenarioError, quoted, suggest
from throwdown.simulator.basics.options import check_choice, whole_option
from throwdown.simulator.engines import ENGINES
from throwdown.simulator.workers import Progress

from . import bloomsburg, delays, murray_hill, newark, newark_akron, wilkinson
from .study import Study

STUDIES: dict[str, Callable[[Study], object]] = {
    "murray-hill": murray_hill.murray_hill,
    "newark": newark.newark,
    "newark-akron": newark_akron.newark_akron,
    "bloomsburg": bloomsburg.bloomsburg,
    "wilkinson": wilkinson.wilkinson,
    "erlang": delays.erlang,
    "molina": delays.molina,
    "wilde": delays.wilde,
}


def run_studies(
    names: Sequence[str], engine: str, seed: int, workers: int | None, progress: Progress | None = None
) -> list[Study]:
    for name in names:
        if name not in STUDIES:
            raise ScenarioError(f"reproduce: no study {quoted(name)}; {suggest(name, STUDIES, 'studies')}")
    check_choice("engine", engine, ENGINES, "engines")
    workers = None if workers is None else whole_option("workers", workers)
    studies = [
        Study(name, "simpy" if engine == "simpy" else "fast", seed, workers) for name in dict.fromkeys(names or STUDIES)
    ]
    for done, study in enumerate(studies, 1):
        study.outcome = STUDIES[study.name](study)
        if progress:
            progress(done / len(studies))
    return studies


def reproduce(*studies: str, engine: str = "auto", seed: int = 1, workers: int | None = None) -> pd.DataFrame:
    """The papers' figures beside ours, for the named studies or for all.

    `verdict` is "matches", "misprint" or "differs". A row that is not `explained` is a failure to reproduce.
    """
    return pd.DataFrame([row for study in run_studies(studies, engine, seed, workers) for row in study.rows])
