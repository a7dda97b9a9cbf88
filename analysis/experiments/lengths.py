"""Shorter runs of a scenario, which show its figures settle before the whole run is done."""

from throwdown.simulator.model.loading import with_run
from throwdown.simulator.model.scenario import Scenario
from throwdown.simulator.setup.planner import make_plan

_FIRST = 100_000  # calls
_GROWTH = 3


def _counted(scenario: Scenario) -> float:
    plan = make_plan(scenario)
    return plan.calls_each * plan.replications


def shorter_runs(scenario: Scenario) -> list[int]:
    """A value of `calls` for each, rising. Together they count fewer calls than the scenario's own run."""
    if scenario.run.estimator == "rare":  # whose tests take as long after a short run as after a long one
        return []
    whole = _counted(scenario)
    lengths: list[int] = []
    calls, last = _FIRST, 0.0
    while 2 * calls <= whole:
        counted = _counted(with_run(scenario, calls=calls))  # a profile or a replay goes by whole passes
        if last < counted <= whole / 2:
            lengths.append(calls)
            last = counted
        calls *= _GROWTH
    return lengths
