"""What users stored with an earlier release still opens, and the public names are all still there."""

from support import ROOT

import throwdown
from throwdown.simulator.result import TABLES

SAVED = ROOT / "tests" / "saved"


def test_scenarios_of_format_1():
    steady, day = throwdown.load(SAVED / "steady.toml"), throwdown.load(SAVED / "day.toml")
    assert (steady.traffic["graded"].load, steady.traffic["enquiries"].load) == (3, 2)
    assert (day.traffic["y"].holding.mean, day.traffic["y"].retry.most_attempts) == (75, 2)


def test_a_result_of_format_1():
    result = throwdown.read_result(SAVED / "result-1")
    assert all(len(getattr(result, table)) for table in TABLES)
    assert result.scenario == throwdown.load(SAVED / "day.toml") and set(result.trunks.group) == {"=a"}
    assert (result.attempts.attempt == 1).sum() == result.calls and result.seed == 7


def test_the_public_names():
    names = (
        "Result Scenario ScenarioError compare load measure predict read_result reproduce simulate size sweep validate"
    )
    assert set(names.split()) <= set(throwdown.__all__)
    assert all(callable(getattr(throwdown, name)) for name in throwdown.__all__)
