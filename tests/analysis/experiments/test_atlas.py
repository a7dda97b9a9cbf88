"""The validation: its cases, its errors and its saved rows."""

from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from support import row_of, strict_json

import throwdown
from throwdown import analysis
from throwdown.analysis.experiments.atlas.cases import all_cases
from throwdown.analysis.experiments.atlas.trial import try_case

CASES = {case.name: case for case in all_cases()}


def test_the_atlas_has_over_300_different_cases():
    assert len({repr(case.scenario) + repr(case.checks) for case in CASES.values()}) > 300
    assert len(CASES) == len(all_cases())


def test_kostens_bound_is_under_half_the_truth_at_newark_akron_and_the_row_runs_again():
    case = CASES["retry-akron-11-constant-30"]
    row = try_case(case, case.checks[:1], 1, 1)[0]
    assert (row["method"], row["source"], row["safe"], row["resolved"]) == ("kosten-bound", "simulation", False, True)
    assert row["predicted"] < row["low"] / 2
    assert row_of(throwdown.simulate(row["scenario"]).estimates, "group", "final", "blocking").value == row["truth"]


@pytest.mark.parametrize("name", ["overflow-2x3-equal-0.001", "overflow-3x5-0.15-retry-mixed", "retry-4-0.2-limited"])
def test_the_method_that_is_shown_first_is_the_nearest(name):
    case = CASES[name]
    rows = try_case(case, [check for check in case.checks if check.measure == "blocking"], 1, 0.3)
    shown = throwdown.predict(case.scenario, states=0).query("name == 'final' and measure == 'blocking'")
    assert min(rows, key=lambda row: abs(row["error"]))["method"] == shown.method.iloc[0]


def test_the_error_in_trunks_is_what_the_method_would_buy():
    case = CASES["overflow-2x12-equal-0.01"]
    row = next(row for row in try_case(case, case.checks, 1, 1) if row["method"] == "erlang-b")
    assert row["source"] == "markov" and row["trunk_error"] < -2
    assert analysis.erlang_b(row["load"], row["trunks"] + row["trunk_error"]) == pytest.approx(row["truth"], rel=0.02)


@pytest.mark.slow
def test_validate_saves_its_rows_and_their_scenarios_and_takes_any_executor(cli):
    printed = strict_json(cli("validate molina --json --out out").out)
    row = printed["rows"][0]
    assert (row["trunks"], row["truth"]) == (1, pytest.approx(0.6**2 / 2 / 0.4))  # Pollaczek and Khinchine
    assert printed["summary"][0]["safe"] == 1 and len(pd.read_csv("out/validate.csv")) == len(printed["rows"])
    assert throwdown.load(f"out/scenarios/{row['case']}.toml") == throwdown.load(row["scenario"])
    assert "constant 150 s" in cli(f"validate --show {row['case']}").out
    with ThreadPoolExecutor(2) as pool:
        assert list(throwdown.validate("molina", executor=pool).error) == [row["error"] for row in printed["rows"]]
    assert 'did you mean "hayward"' in cli("validate haywood", status=2).err
