"""Priorities, a changing day, and the ways of counting service, against closed forms and the simulator."""

import math

import numpy as np
import pytest
from hypothesis import given, reject
from scipy.linalg import expm
from strategies import centres
from support import assert_near, one_group, predicted, strict_json

import throwdown
from throwdown.simulator.basics.errors import NoSteadyState
from throwdown.simulator.model.loading import load_with

QUEUE = {"queue": "unlimited", "hunt": "random"}


def assert_agrees(result, table, method, least):
    rows = throwdown.compare(result, table).query("method == @method")
    assert set(rows.kind) == {"exact"} and "disagrees" not in set(rows.verdict)
    assert (rows.verdict == "agrees").sum() >= least


@pytest.mark.parametrize(("counting", "agents"), [("offered", 90), ("less-short-abandons", 84), ("answered", 83)])
def test_the_three_ways_of_counting_need_different_staff(cli, counting, agents):
    line = "calc erlang-a --load 100 --aht 3:00 --patience 60s --service-level 80% --answer-within 20s --json"
    assert strict_json(cli(f"{line} --service-level-of {counting}").out)["rows"][0]["trunks"] == agents
    run = {"answer_within": 20, "service_level_of": counting}
    centre = one_group(100, agents, 180, QUEUE, {"run": run}, patience=60)
    result = throwdown.simulate(centre)
    for measure in ("service_level", "answer_wait"):
        assert_near(result, f"system all {measure}", predicted(centre, f"system all {measure}", "erlang-a")[1])


def test_cobhams_waits_on_one_trunk_with_any_laws():
    traffic = {
        "high": {"load": 0.3, "holding": "constant 1 s", "priority": 1, "route": ["a"]},
        "low": {"load": 0.4, "holding": "exponential 2 s", "route": ["a"]},
    }
    scenario = {"groups": {"a": {"trunks": 1, "queue": "unlimited"}}, "traffic": traffic}
    residual = 0.3 * 1 / 2 + 0.2 * 8 / 2
    result = throwdown.simulate(scenario, calls=2e6)
    for name, wait in (("high", residual / 0.7), ("low", residual / 0.7 / 0.3)):
        assert predicted(scenario, f"traffic {name} wait", "cobham") == ("exact", pytest.approx(wait))
        assert_near(result, f"traffic {name} wait", wait)


def test_three_priorities_on_many_trunks():
    traffic = {name: {"load": 2.7, "priority": rank, "route": ["a"]} for rank, name in enumerate("xyz")}
    scenario = {
        "holding": 60,
        "groups": {"a": {"trunks": 10, **QUEUE}},
        "traffic": traffic,
        "run": {"answer_within": 15},
    }
    assert_agrees(throwdown.simulate(scenario, calls=3e6), "estimates", "cobham", 16)
    assert set(throwdown.predict(scenario).method) == {"cobham", "poisson"}


def test_a_small_group_from_empty_against_the_matrix_exponential():
    scenario = one_group(2, 2, 10, {"queue": 1}, patience=5, profile={"step": 8, "factors": [1]})
    rates = np.diag([0.2] * 3, 1) + np.diag([0.1, 0.2, 0.4], -1)
    generator = np.block([[rates - np.diag(rates.sum(axis=1)), np.eye(4)], [np.zeros((4, 8))]])
    shares = expm(8 * generator)[0, 4:] / 8
    for figure, value in {
        "system all blocking": shares[3],
        "system all delayed": shares[2],
        "group a waiting": shares[3],
    }.items():
        assert predicted(scenario, figure, "transient") == ("exact", pytest.approx(value))


@pytest.mark.parametrize("counting", ["offered", "answered", "less-short-abandons"])
@pytest.mark.parametrize(("patience", "within"), [(None, 20), (90, 20), (400, 450)])
def test_the_transient_solution_is_exact_as_agents_come_and_then_go(patience, within, counting):
    profile = {"step": 300, "factors": [0.4, 1.3, 1, 0, 0.6, 0.2]}
    run = {"answer_within": within, "service_level_of": counting, "replications": 4000}
    result = throwdown.simulate(
        one_group(8, [2, 7, 10, 6, 4, 1], 200, QUEUE, {"run": run}, patience=patience, profile=profile)
    )
    assert_agrees(result, "steps", "transient", 45)
    assert_agrees(result, "estimates", "transient", 10)


def test_it_is_near_where_holding_times_change_and_agents_come_back():
    profile = {"step": 900, "factors": [0.5, 1, 1, 0.8, 1.1, 0.6], "holding_factors": [1, 1.2, 0.8, 1, 1.1, 0.9]}
    run = {"answer_within": 20, "replications": 4000}
    result = throwdown.simulate(one_group(30, [13, 36, 30, 26, 38, 22], 500, QUEUE, {"run": run}, profile=profile))
    rows = throwdown.compare(result, "steps").query("scope == 'system' and measure == 'service_level'")
    transient, steady = (rows[rows.method == method] for method in ("transient", "erlang-c"))
    assert set(transient.kind) == {"approximation"} and transient.error.abs().max() < steady.error.abs().max() / 10


def test_holding_factors_keep_the_calling_rate():
    profile = {"step": "10 h", "factors": [1, 1], "holding_factors": [1, 3]}
    scenario = one_group(2, 40, 6, profile=profile)
    log = throwdown.simulate(scenario, log=True, replications=1).attempts
    early, late = log[log.time < 36_000], log[log.time >= 36_000]
    assert len(late) == pytest.approx(12_000, abs=4 * math.sqrt(12_000))
    assert late.holding.mean() / early.holding.mean() == pytest.approx(3, rel=4 * math.sqrt(2 / 12_000))
    assert list(throwdown.predict(scenario, "steps").query("measure == 'offered'").predicted.unique()) == [2, 6]


def test_callers_who_always_ring_again_are_never_lost_and_can_overload():
    retry = {"after": "exponential 60 s", "abandoned": 1}
    result = throwdown.simulate(one_group(4, 5, 60, QUEUE, patience=30, retry=retry))
    assert result.lost == 0 and set(throwdown.compare(result).method) <= {"poisson"}
    assert_near(result, "group a carried", 4)
    with pytest.raises(NoSteadyState):
        throwdown.simulate(one_group(6, 5, 60, QUEUE, patience=30, retry=retry))


@given(centres())
def test_no_method_fails_on_a_call_centre(document):
    try:
        assert not throwdown.predict(document, "steps", states=300).attrs["warnings"]
    except NoSteadyState:
        reject()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"groups.a.trunks": [1, 2]}, "needs a `profile`"),
        ({"groups.a.trunks": [1, 2], "profile": {"step": 9, "factors": [1, 1, 1]}}, "lists 2 numbers"),
        ({"groups.a.trunks": [1, -2], "profile": {"step": 9, "factors": [1, 1]}}, r"trunks \(item 2\)"),
        ({"groups.a.trunks": [1, 0], "profile": {"step": 9, "factors": [1, 1]}}, "in the last step"),
        ({"profile": {"step": 9, "factors": [1, 1], "holding_factors": [1]}}, "holding_factors"),
        ({"traffic.x.route": [{"group": "b", "after": 5}, "a"]}, "must begin with"),
        ({"traffic.x.route": ["b", {"group": "a", "after": 5}]}, "can join none"),
        ({"traffic.x.route": ["a", {"group": "a", "after": 5}]}, "twice"),
        ({"traffic.x.route": ["a", {"group": "b", "after": 5, "any": 1}]}, "cannot go with"),
        ({"traffic.x.route": ["a", {"group": "b", "after": 5}], "groups.a.discipline": "lifo"}, "discipline"),
        ({"traffic.x.route": ["a", {"group": "b", "after": 5}], "groups.b.reserve": 1}, "reserve"),
    ],
)
def test_keys_with_no_meaning_together_are_refused_by_name(change, message):
    scenario = one_group(0.5, 1, top={"groups": {"a": {"trunks": 1, "queue": "unlimited"}, "b": {"trunks": 2}}})
    with pytest.raises(throwdown.ScenarioError, match=message):
        throwdown.simulate(load_with(scenario, change))
