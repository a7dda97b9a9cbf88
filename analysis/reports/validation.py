"""What `validate` shows."""

import math
from functools import partial

import pandas as pd

from throwdown.simulator.basics.frames import rows_where
from throwdown.simulator.basics.text import counted

from ..experiments.atlas.validation import summarise
from .pages import Picture, Section
from .plots.grids import error_map
from .sheets import Sheet, plain_sheet

_CASE_COLUMNS = ["method", "case", "predicted", "truth", "source", "error", "trunk_error"]


def finding(table: pd.DataFrame) -> str:
    cases = table.drop_duplicates("case")
    simulated = len(rows_where(cases, source="simulation"))
    words = (
        f"{counted(table.method.nunique(), 'method')} on {counted(len(cases), 'case')}. "
        f"The truth is exact in {len(cases) - simulated} and simulated in {simulated}."
    )
    if rough := int((~table.resolved).sum()):
        words += (
            f" In {rough} of {len(table)} rows the error is too small for the run to resolve; --effort runs longer."
        )
    return words


def summary_sheet(table: pd.DataFrame) -> Sheet:
    rows = []
    previous = None
    for row in summarise(table).itertuples():
        method = "" if row.method == previous else row.method
        trunks = "" if math.isnan(row.trunk_bias) else f"{row.trunk_bias:+z.1f} ({row.trunk_worst:+z.1f})"
        errors = f"{row.bias:+z.0%}", f"{row.typical:.0%}", f"{row.worst:+z.0%}"
        rows.append([method, row.family, str(row.cases), *errors, trunks, f"{row.safe:.0%}"])
        previous = row.method
    note = (
        "Errors are predicted over true, less 1. Trunks are the mean (and worst) that a method would buy too many or "
        "too few. Safe is the share of cases in which it does not understate."
    )
    return Sheet("", ["method", "cases of", "n", "bias", "typical", "worst", "trunks", "safe"], rows, note)


def cases_sheet(table: pd.DataFrame) -> Sheet:
    return plain_sheet("Every case", table[_CASE_COLUMNS].to_dict("records"), digits=3)


def sections(table: pd.DataFrame) -> list[Section]:
    caption = "Blue overstates, which is safe. Red understates."
    maps = [Picture(caption, partial(error_map, table, method)) for method in table.method.unique()]
    return [
        Section("", sheets=[summary_sheet(table)]),
        Section("Error maps", pictures=maps, appendix=[cases_sheet(table)]),
    ]
