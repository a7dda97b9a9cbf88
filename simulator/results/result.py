"""The result of a run."""

import os
from dataclasses import dataclass, fields
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd

from ..basics.errors import ScenarioError
from ..basics.files import RESULT_INDEX
from ..basics.text import counted
from ..basics.units import show_duration
from ..model.scenario import Scenario
from ..tallies.tables import COLUMNS
from .storage import Saved, read_folder, write_folder

TABLES = tuple(COLUMNS)


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Tidy tables, and all that is needed to repeat the run. Times are in seconds. See docs/results.md."""

    scenario: Scenario
    estimates: pd.DataFrame
    switch_counts: pd.DataFrame
    trunks: pd.DataFrame
    parcels: pd.DataFrame
    distributions: pd.DataFrame
    steps: pd.DataFrame
    attempts: pd.DataFrame  # empty unless a log was asked for
    seed: int
    engine: str
    replications: int
    warmup: float
    duration: float  # counted in each replication
    scan: float
    tick: float
    calls: int  # counted in all, which is `carried` plus `lost`
    carried: int
    lost: int
    scans: int  # switch counts taken of each group, of which `switch_counts` holds the first
    steered: bool  # whether the user's own Python took part
    versions: dict[str, str]
    warnings: list[str]
    notes: list[str]
    estimator: str = "plain"  # or "rare", if tests gave the small losses
    test_calls: int = 0  # that those tests took, tuning included, beside `calls`

    def facts(self) -> dict[str, Any]:
        """Everything but the scenario and the tables."""
        return {f.name: getattr(self, f.name) for f in fields(self) if f.name not in ("scenario", *TABLES)}

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the tables as CSV and the rest as JSON, for `throwdown.read_result`."""
        save_result(self, folder)

    def describe(self) -> str:
        """One line on how the run was made."""
        start = f"after a warm-up of {show_duration(self.warmup)}" if self.warmup else "from empty"
        passes = counted(self.replications, "replication")
        tests = f", and {self.test_calls:,} in tests of rare losses" if self.estimator == "rare" else ""
        return (
            f"{self.calls:,} calls in {passes} of {show_duration(self.duration)} {start}{tests}; "
            f"seed {self.seed}, {self.engine} engine"
        )

    def __repr__(self) -> str:
        return f"<Result of {self.scenario.title or self.scenario.source!r}: {self.describe()}>"

    def _repr_html_(self) -> str:
        lines = [self.scenario.title or self.scenario.source, self.describe(), *self.warnings]
        table = self.estimates.to_html(index=False, float_format="{:.4g}".format, max_rows=200, na_rep="")
        paragraphs = "".join(f"<p>{escape(line)}</p>" for line in lines)
        return f'<div class="tex2jax_ignore mathjax_ignore">{paragraphs}{table}</div>'


def save_result(result: Result, folder: str | os.PathLike[str], **beside: pd.DataFrame) -> None:
    """`Result.save`, with more tables beside the result's own."""
    tables = {name: getattr(result, name) for name in TABLES}
    write_folder(Path(folder), Saved(result.scenario, result.facts(), tables | beside))


def read_result(folder: str | os.PathLike[str]) -> Result:
    """Open a result that `run --out` or `Result.save` wrote."""
    try:
        saved = read_folder(Path(folder))
        return Result(saved.scenario, **saved.tables, **saved.facts)
    except TypeError:
        index = Path(folder) / RESULT_INDEX
        raise ScenarioError(f"{index}: run: is not as it was saved; restore it, or run again") from None
