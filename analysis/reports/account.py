"""One run beside its theory."""

import pandas as pd

from throwdown.simulator.results.result import Result

from ..theory.comparison import judge
from .findings import finding
from .summary import Summary


class Account:
    """All that is said of a run, given the table from `predict`."""

    def __init__(self, result: Result, predictions: pd.DataFrame) -> None:
        self.result = result
        self.comparison = judge(result, predictions)
        self.summary = Summary(result.scenario, self.comparison, result)
        self.warnings = [*result.warnings, *predictions.attrs["warnings"], *self.summary.faults()]
        self.notes = [*result.notes, *predictions.attrs["notes"]]

    def finding(self) -> list[str]:
        return finding(self.summary, self.result)
