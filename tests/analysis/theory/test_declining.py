"""Theory never takes a run down, and says why it has no answer."""

import re
import tracemalloc
from pathlib import Path

import pytest
import tomlkit
from support import assert_near, desk_behind_a_pool, one_group, predicted, strict_json

import throwdown
from throwdown import analysis
from throwdown.analysis.theory import prediction
from throwdown.analysis.theory.catalogue import METHODS, Method


def crowd(count, route):
    traffic = {f"t{i}": {"load": 200 / count, "route": route(i)} for i in range(count)}
    return {"holding": 100, "groups": {"a": {"trunks": 100}, "b": {"trunks": 100}}, "traffic": traffic}


def test_many_traffics_of_two_kinds_are_solved_exactly():
    scenario = crowd(600, lambda i: ["a", "b"] if i % 2 else ["b", "a"])
    assert predicted(scenario, "traffic t7 loss", "markov") == ("exact", pytest.approx(analysis.erlang_b(200, 200)))


def test_merged_traffics_keep_their_own_shares():
    scenario = one_group(1, 5, retry={"after": "exponential 30 s", "persistence": 0.8})
    scenario["traffic"]["y"] = scenario["traffic"]["x"] | {"load": 3}
    parcels = throwdown.predict(scenario, "parcels", methods=["markov"]).set_index(["traffic", "measure"]).predicted
    truth = analysis.retrial_measures(4, 5, 100 / 30, persistence=0.8)
    assert [parcels["x", "carried"], parcels["y", "carried"]] == pytest.approx(
        [truth.carried / 4, truth.carried * 0.75]
    )
    assert [parcels["x", "blocking"], parcels["y", "blocking"]] == pytest.approx([truth.blocking] * 2)


def test_many_kinds_of_traffic_are_declined_before_their_arrays_are_made():
    scenario = throwdown.load(
        crowd(600, lambda i: [{"group": "a", "any": 1 + i % 99}, {"group": "b", "any": 1 + i // 99}])
    )
    throwdown.predict(one_group(1, 1))  # whatever it imports
    tracemalloc.start()
    try:
        notes = throwdown.predict(scenario).attrs["notes"]
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert "markov declined: the chain has too many kinds of call" in " ".join(notes)
    assert peak < 600 * 101**2 * 8  # less than one array of states for each traffic


@pytest.mark.parametrize("fault", [MemoryError(), ZeroDivisionError("by zero")])
def test_a_method_that_fails_costs_only_its_own_rows(cli, monkeypatch, fault):
    def fails_midway(system):
        yield next(METHODS["erlang-b"].predict(system))
        raise fault

    monkeypatch.setitem(METHODS, "markov", Method(fails_midway, ""))
    for command in ("run loss-group --calls 1e5", "predict loss-group"):
        printed = strict_json(cli(f"{command} --json").out)
        methods = {row["method"] for row in printed["predictions"]}
        assert "erlang-b" in methods and "markov" not in methods
        assert printed["warnings"][0].startswith("The method markov failed")
    assert "markov failed" in throwdown.sweep("loss-group", {"scale": [1]}, calls=1e5).attrs["warnings"][0]


def test_a_run_is_shown_even_if_all_the_theory_fails(cli, monkeypatch):
    monkeypatch.setattr(prediction, "over_traffic", None)
    printed = cli("run loss-group --report page.html")
    assert "of calls are lost" in printed.out and "The theory failed" in printed.err


def test_a_run_says_why_the_w_formula_is_missing_from_a_grading(cli):
    legs = [(2.2, [1, 2, 9]), (2.2, [3, 4, 9]), (1.8, [5, 6, 10]), (1.8, [7, 8, 10])]
    scenario = {
        "holding": "constant 120 s",
        "retry": {"after": "constant 30 s", "persistence": 0.8},
        "groups": {"m": {"trunks": 14}},
        "traffic": {
            f"t{own[0]}": {"load": load, "route": [{"group": "m", "trunks": [*own, 11, 12, 13, 14]}]}
            for load, own in legs
        },
    }
    Path("graded.toml").write_text(tomlkit.dumps(scenario))
    assert (
        "w-formula declined: it is for one group with redials, but here the trunks are graded."
        in cli("run graded.toml").out
    )
    assert_near(throwdown.simulate(scenario), "system all blocking", 0.0817, truth_error=0.0006)


@pytest.mark.parametrize(
    ("scenario", "note"),
    [
        (desk_behind_a_pool(2, 12), "erlang-c declined: it is for one queue, but here calls overflow"),
        (one_group(2, 3, group={"queue": 2}, sources=9), "engset declined: it is for one traffic on one group, but"),
        (one_group(2, 3, group={"queue": 2}, patience=9, retry={"schedule": [9]}), "erlang-a declined"),
        ("mesh", "equivalent-random declined: it is for overflow that goes one way, but here calls take links"),
    ],
)
def test_a_formula_that_one_would_look_for_says_why_it_is_missing(scenario, note):
    assert note in " ".join(throwdown.predict(scenario).attrs["notes"])


def test_a_formula_that_answers_gives_no_excuse():
    assert throwdown.predict(one_group(2, 3, group={"queue": "unlimited"}, patience=9)).attrs["notes"] == []


def test_a_slipped_grading_with_constant_holding_gets_the_exponential_solution_as_an_approximation():
    accesses = {"x": [1, 2, 5, 6], "y": [3, 4, 6, 5]}
    traffic = {name: {"load": 2, "route": [{"group": "a", "trunks": own}]} for name, own in accesses.items()}
    scenario = one_group(0, 6, "constant 100 s", top={"traffic": traffic})
    _, exponential = predicted(scenario | {"holding": 100}, "system all loss", "markov")
    assert predicted(scenario, "system all loss", "as-exponential") == ("approximation", pytest.approx(exponential))
    assert_near(throwdown.simulate(scenario), "system all loss", exponential, truth_error=0.005 * exponential)


def test_that_slow_method_is_kept_from_scenarios_that_have_another():
    scenario = one_group(4, 5, "constant 100 s")
    assert "as-exponential" not in set(throwdown.predict(scenario).method)
    assert predicted(scenario, "system all loss", "as-exponential", methods=["as-exponential"])[1] == pytest.approx(
        analysis.erlang_b(4, 5)
    )


@pytest.mark.parametrize(
    "scenario",
    [
        desk_behind_a_pool(2, 12),
        one_group(2, 3, group={"queue": 2}, sources=9, patience=5),
        one_group(2, 5, retry={"schedule": [9]}, route=[{"group": "a", "any": 4}]),
    ],
)
def test_the_nearest_case_that_is_named_can_be_worked_out(cli, scenario):
    commands = re.findall(
        r"nearest case that it handles is .*?`throwdown (calc .*?)`",
        " ".join(throwdown.predict(scenario).attrs["notes"]),
    )
    assert commands and all(strict_json(cli(f"{command} --json").out)["rows"] for command in commands)
