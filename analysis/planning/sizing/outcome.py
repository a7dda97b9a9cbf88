"""What `size` returns."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from throwdown.simulator.model.scenario import Scenario


@dataclass(frozen=True)
class Sizing:
    """The last three tables are empty unless the least cost was asked for. See docs/least-cost.md."""

    trunks: dict[str, int]
    scenario: Scenario  # with those trunks
    evidence: pd.DataFrame  # the simulated service at each size chosen, at its neighbour, and at what each formula buys
    warnings: list[str]
    cost: float | None = None  # of the whole network, if it has costs
    designs: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)  # this one, today's, and direct routes
    groups: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)  # their trunks in each of those
    curve: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)  # the least cost at other targets

    def to_dict(self) -> dict[str, Any]:
        tables = {} if self.designs.empty else {"designs": self.designs, "groups": self.groups, "curve": self.curve}
        return {
            "trunks": self.trunks,
            "cost": self.cost,
            "evidence": self.evidence,
            **tables,
            "warnings": self.warnings,
        }
