"""The equivalent route method, against the Markov chain and simulation."""

import doctest

import pytest
from hypothesis import given, settings
from strategies import scenarios
from support import one_group, predicted, row_of

import throwdown
from throwdown import analysis
from throwdown.analysis.formulas import interrupted, redialling
from throwdown.simulator.model.loading import load_with

METHOD = "equivalent-route"
REDIAL = {"after": "exponential 20 s", "persistence": 0.7}


def two_sites(one, other):
    groups = {"a": {"trunks": 3}, "b": {"trunks": 2}, "final": {"trunks": 3}}
    traffic = {
        "x": {"load": 2, "route": ["a", "final"], "retry": one},
        "y": {"load": 1.2, "route": ["b", "final"], "retry": other},
    }
    return {"holding": 100, "groups": groups, "traffic": traffic}


def many_sites(count):
    traffic = {f"t{i}": {"load": 2 + 3 * i / count, "route": [f"t{i}", "final"]} for i in range(count)}
    groups = {name: {"trunks": 4} for name in traffic} | {"final": {"trunks": count}}
    return {"holding": 100, "retry": REDIAL, "groups": groups, "traffic": traffic}


@pytest.mark.lowest
@pytest.mark.parametrize("module", [interrupted, redialling])
def test_the_examples_of_the_formulas(module):
    failed, tried = doctest.testmod(module)
    assert tried and not failed


@pytest.mark.lowest
@pytest.mark.parametrize("persistence", [0.7, 1])
def test_a_chain_is_one_group_and_so_gives_the_w_formula(persistence):
    scenario = one_group(9, 8, retry=REDIAL | {"persistence": persistence}, route=["a", "b"])
    scenario["groups"]["b"] = {"trunks": 5}
    truth = analysis.retrial_measures(9, 13, 100 / 20, persistence=persistence)
    for measure in ("blocking", "loss", "attempts"):
        assert predicted(scenario, f"traffic x {measure}", METHOD)[1] == pytest.approx(getattr(truth, measure), 2e-3)


@pytest.mark.parametrize("other", [REDIAL, False, {"after": "exponential 150 s", "persistence": 0.5}])
def test_two_sites_are_near_the_markov_chain(other):
    table = throwdown.predict(two_sites(REDIAL, other), methods=[METHOD, "markov"])
    table = table.pivot(index=["scope", "name", "measure"], columns="method", values="predicted").dropna()
    assert {"system", "traffic", "group"} == set(table.index.get_level_values("scope"))
    assert list(table[METHOD]) == pytest.approx(list(table.markov), rel=0.25)


@pytest.mark.parametrize(
    "scenario",
    [
        load_with(throwdown.load("sip-sites"), {"groups.carrier.trunks": 8}),
        throwdown.load("sip-sites"),
        two_sites({"schedule": [10, 30]}, {"after": "constant 5 s", "attempts": 4}),
        many_sites(60),
        one_group(12, 8, retry={"after": "exponential 20 s", "attempts": 20}),
    ],
)
def test_the_best_theory_is_within_a_quarter_of_the_simulated_loss(scenario):
    best = next(throwdown.predict(scenario).query("scope == 'system' and measure == 'loss'").itertuples())
    simulated = row_of(throwdown.simulate(scenario, calls=6e5, workers=1).estimates, "system", "all", "loss")
    assert best.method == METHOD
    assert 0.75 * simulated.high < best.predicted < 1.25 * simulated.low


@settings(max_examples=settings().max_examples // 2)
@given(scenarios())
def test_every_call_is_carried_or_lost(document):
    scenario = throwdown.load(document)
    try:
        table = throwdown.predict(scenario, methods=[METHOD])
        parcels = throwdown.predict(scenario, "parcels", methods=[METHOD])
    except throwdown.ScenarioError:  # it has no steady state
        return
    assert not table.attrs["warnings"]
    for row in table.query("scope == 'traffic' and measure == 'loss'").itertuples():
        carried = parcels.query("traffic == @row.name and measure == 'carried'").predicted.sum()
        assert carried == pytest.approx(scenario.traffic[row.name].erlangs * (1 - row.predicted), abs=1e-9)
    for row in table.query("measure == 'carried'").itertuples():
        assert row.predicted <= scenario.groups[row.name].trunks


def test_routes_that_redial_in_too_many_ways_are_declined():
    scenario = many_sites(150)
    for number, traffic in enumerate(scenario["traffic"].values()):
        traffic["retry"] = {"schedule": [10 + number]}
    table = throwdown.predict(scenario, methods=[METHOD])
    assert table.empty and f"{METHOD} declined: there are too many routes" in table.attrs["notes"][0]


def test_an_answer_that_would_overfill_a_group_is_declined():
    scenario = two_sites({"after": "exponential 5 s", "attempts": 20}, False)
    scenario["traffic"]["x"]["load"] = scenario["traffic"]["y"]["load"] = 12
    table = throwdown.predict(scenario, methods=[METHOD])
    assert table.empty and "more calls than it has trunks" in table.attrs["notes"][0]


def test_limited_positions_are_left_to_other_methods():
    assert throwdown.predict(two_sites(REDIAL | {"positions": 1}, REDIAL), methods=[METHOD]).empty
