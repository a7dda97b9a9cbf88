"""What `size` shows."""

from collections.abc import Iterator

from throwdown.simulator.basics.errors import first_few
from throwdown.simulator.basics.text import counted
from throwdown.simulator.model.scenario import Scenario
from throwdown.simulator.model.writer import to_toml
from throwdown.simulator.results.figures import estimate

from ..planning.sizing.outcome import Sizing
from . import least_cost
from .pages import Section, page_of
from .sheets import Sheet


def _of_each_group(before: Scenario, sizing: Sizing) -> Iterator[Sheet]:
    """For each group: the size chosen, and the evidence."""
    for name, rows in sizing.evidence.groupby("group", sort=False):
        measure = rows.measure.iloc[0]
        title = f"{name}: {counted(sizing.trunks[name], 'trunk')} (it had {before.groups[name].trunks})"
        header = ["", "trunks", f"simulated {measure}", "" if measure == "last trunk" else "worst served", ""]
        cells = [
            [row.basis, str(row.trunks), estimate(row.value, row.low, row.high, measure), row.traffic, row.verdict]
            for row in rows.itertuples()
        ]
        yield Sheet(title, header, cells, least_cost.counting_note(sizing))


def finding(sizing: Sizing) -> str:
    if not sizing.designs.empty:
        return least_cost.finding(sizing)
    sizes = first_few([f"{name} has {counted(trunks, 'trunk')}" for name, trunks in sizing.trunks.items()], 8)
    if sizing.cost is None:
        return f"As sized, {sizes}."
    return f"As sized, the network costs {least_cost.money(sizing.cost)}. --least-cost looks for the cheapest design."


def sheets(before: Scenario, sizing: Sizing, everything: bool = False) -> list[Sheet]:
    return list(_of_each_group(before, sizing)) if sizing.designs.empty else least_cost.sheets(sizing, everything)


def _section(before: Scenario, sizing: Sizing) -> Section:
    if not sizing.designs.empty:
        return least_cost.section(sizing)
    return Section("", [f"Warning: {line}" for line in sizing.warnings], sheets=sheets(before, sizing))


def report(before: Scenario, sizing: Sizing, command: str) -> str:
    sections = [_section(before, sizing)]
    return page_of(before.title or before.source, finding(sizing), sections, command, to_toml(sizing.scenario))
