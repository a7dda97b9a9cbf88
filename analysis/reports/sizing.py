"""What `size` shows."""

from collections.abc import Iterator

from throwdown.simulator.basics.text import counted
from throwdown.simulator.model.scenario import Scenario
from throwdown.simulator.results.figures import estimate

from ..planning.sizing.hierarchy import Sizing
from .sheets import Sheet


def sizing_sheets(before: Scenario, sizing: Sizing) -> Iterator[Sheet]:
    """For each group: the size chosen, and the evidence."""
    for name, rows in sizing.evidence.groupby("group", sort=False):
        measure = rows.measure.iloc[0]
        title = f"{name}: {counted(sizing.trunks[name], 'trunk')} (it had {before.groups[name].trunks})"
        header = ["", "trunks", f"simulated {measure}", "" if measure == "last trunk" else "worst served", ""]
        cells = [
            [row.basis, str(row.trunks), estimate(row.value, row.low, row.high, measure), row.traffic, row.verdict]
            for row in rows.itertuples()
        ]
        yield Sheet(title, header, cells)
