"""Which group overflows to which."""

from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from .scenario import Scenario, in_order


class OverflowGraph:
    """A group overflows to another if some route names that one next. Links in tandem count as following in turn."""

    def __init__(self, scenario: Scenario) -> None:
        self.onward: dict[str, set[str]] = {name: set() for name in scenario.groups}
        sorter: TopologicalSorter[str] = TopologicalSorter({name: [] for name in in_order(scenario.groups)})
        for name in in_order(scenario.traffic):
            for earlier, later in pairwise(scenario.traffic[name].groups):
                self.onward[earlier].add(later)
                sorter.add(later, earlier)
        # Each group stands after all that overflow to it. Where groups overflow to one another, no order does that.
        self.bottom_up: list[str] | None
        try:
            self.bottom_up = list(sorter.static_order())
        except CycleError:
            self.bottom_up = None
