"""`reproduce`: run the studies, and gather their rows."""

from collections.abc import Callable, Sequence

import pandas as pd

from throwdown.simulator.basics.errors import ScenarioError, quoted, suggest
from throwdown.simulator.basics.options import whole_option
from throwdown.simulator.engines import ENGINES
from throwdown.simulator.workers import Progress

from ..reports.sheets import Sheet, number
from . import bloomsburg, delays, murray_hill, newark, wilkinson
from .study import Study

STUDIES: dict[str, Callable[[Study], None]] = {
    "murray-hill": murray_hill.murray_hill,
    "newark": newark.newark,
    "newark-akron": newark.newark_akron,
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
    if engine not in ENGINES:
        raise ScenarioError(f"engine: {quoted(engine)} is not known; {suggest(engine, ENGINES, 'engines')}")
    workers = None if workers is None else whole_option("workers", workers)
    studies = [
        Study(name, "simpy" if engine == "simpy" else "fast", seed, workers) for name in dict.fromkeys(names or STUDIES)
    ]
    for done, study in enumerate(studies, 1):
        STUDIES[study.name](study)
        if progress:
            progress(done / len(studies))
    return studies


def reproduce(*studies: str, engine: str = "auto", seed: int = 1, workers: int | None = None) -> pd.DataFrame:
    """The papers' figures beside ours, for the named studies or for all.

    `verdict` is "matches", "misprint" or "differs". A row that is not `explained` is a failure to reproduce.
    """
    return pd.DataFrame([row for study in run_studies(studies, engine, seed, workers) for row in study.rows])


def tally(studies: Sequence[Study]) -> str:
    verdicts = [row["verdict"] if row["explained"] else "" for study in studies for row in study.rows]
    return (
        f"Of {len(verdicts)} printed figures, {verdicts.count('matches')} match, {verdicts.count('misprint')} are "
        f"misprints, "
        f"{verdicts.count('differs')} differ for a known reason, and {verdicts.count('')} differ unexplained."
    )


def figure_sheet(study: Study, *, everything: bool) -> Sheet:
    """A study's rows, or only those that do not match. Each explanation is given once, below them."""
    rows = [row for row in study.rows if everything or row["verdict"] != "matches"]
    notes = list(dict.fromkeys(row["note"] for row in rows if row["note"]))
    cells = [
        [
            *(row["item"], number(row["published"], 6), number(row["computed"], 6 if row["tolerance"] < 1e-5 else 4)),
            *([number(row["tolerance"], 2), row["reason"]] if everything else []),
            row["verdict"],
            str(notes.index(row["note"]) + 1) if row["note"] else "" if row["explained"] else "unexplained",
        ]
        for row in rows
    ]
    header = ["figure", "printed", "ours", *(["within", "because of"] if everything else []), "verdict", "note"]
    explanations = "\n".join(f"{index}. {note}" for index, note in enumerate(notes, 1))
    return Sheet("Every figure" if everything else "Figures that do not match", header, cells, explanations)
