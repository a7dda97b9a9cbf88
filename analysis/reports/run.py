"""What the report of one run shows."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from throwdown.simulator.basics.frames import rows_where
from throwdown.simulator.model.scenario import Scenario
from throwdown.simulator.model.writer import to_toml
from throwdown.simulator.results.result import Result

from .account import Account
from .focus import final_group, group_measure, leading_measure
from .pages import Picture, Section, page_of
from .plots import diagrams, results
from .summary import Summary

_MOST_IN_FULL = 500  # groups, or traffics


def _is_large(scenario: Scenario) -> bool:
    """Whether a report shows only the worst few, and leaves the rest to the files of `--out`."""
    return max(len(scenario.groups), len(scenario.traffic)) > _MOST_IN_FULL


def _pictures(result: Result, comparison: pd.DataFrame) -> Iterator[Picture]:
    scenario = result.scenario
    service = leading_measure(result)
    congestion = group_measure(scenario, final_group(scenario))
    against_theory = partial(results.against_theory, result, comparison=comparison)
    yield Picture("Each traffic's service, with its 95 % interval.", partial(against_theory, service))
    yield Picture("Each group, likewise.", partial(against_theory, congestion, "group"))
    if _is_large(scenario):  # the others need theory of the whole network for a picture of one group
        yield Picture("The first switch counts.", partial(results.switch_counts, result))
        return
    if len(result.steps):
        yield Picture("The load in each step.", partial(results.day, result, "offered"))
        yield Picture("The service in each step.", partial(results.day, result, service))
    if len(rows_where(result.distributions, measure="wait")):
        yield Picture("How long calls wait.", partial(results.waits, result))
    yield Picture("How many calls are offered at once.", partial(results.calls_present, result))
    yield Picture("The load on each trunk.", partial(results.trunk_loads, result))
    yield Picture("The first switch counts.", partial(results.switch_counts, result))
    if len(scenario.groups) > 1:
        height = 7 if len(scenario.groups) > 14 else 3.8
        yield Picture("The routes.", partial(diagrams.routes, scenario), height)
    graded = [choice.group for traffic in scenario.traffic.values() for choice in traffic.route if choice.trunks]
    if graded:
        yield Picture("The grading.", partial(diagrams.routes, scenario, graded[0]))


def _section(result: Result, comparison: pd.DataFrame, summary: Summary, warnings: list[str]) -> Section:
    text = [f"{result.describe()}.", *(f"Warning: {line}" for line in warnings), *summary.missing_formulas()]
    if result.scenario.description:
        text.insert(0, result.scenario.description)
    pictures = list(_pictures(result, comparison)) if result.calls else []
    if _is_large(result.scenario):
        text.append("This page shows the worst few of a large network. `--out DIR` saves every figure.")
        return Section("", text, pictures, summary.sheets(everything=False))
    return Section("", text, pictures, summary.sheets(everything=False), summary.sheets(everything=True))


def report(result: Result, predictions: pd.DataFrame, scenario: Scenario, command: str) -> str:
    """`scenario` is as it was given, before the flags of the command changed its run."""
    account = Account(result, predictions)
    section = _section(result, account.comparison, account.summary, account.warnings)
    text = "" if _is_large(scenario) else to_toml(scenario)
    return page_of(scenario.title or scenario.source, " ".join(account.finding()), [section], command, text)
