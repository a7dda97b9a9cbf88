"""The estimator `rare`, against exact values, and when it is chosen."""

import math

import numpy as np
import pytest
from rare_cases import COVERED, exact_rows, network
from support import assert_near, one_group, row_of, strict_json

import throwdown
from throwdown import ScenarioError, simulate
from throwdown.analysis import erlang_b
from throwdown.simulator.model.writer import to_toml
from throwdown.simulator.rare import findings, measuring, testing, tuning
from throwdown.simulator.rare.scouting import Scout


def rare(scenario, **options):
    return simulate(scenario, **{"estimator": "rare", "calls": 20_000, "workers": 1} | options)


@pytest.mark.parametrize("name", COVERED)
def test_the_loss_is_the_exact_one(name):
    result = rare(COVERED[name])
    assert (result.estimator, result.lost) == ("rare", 0)
    assert_near(result, "traffic x loss", exact_rows(COVERED[name])["traffic", "x", "loss"], resolution=0.25)


@pytest.mark.parametrize(
    "scenario",
    [
        COVERED["a chain of overflow"],
        network({"a": 9, "b": 7, "c": 3}, x=(1, ["a", "b"]), y=(0.1, ["c"], {"holding": 7})),
        network({"a": 7, "b": 7}, x=(1.7, ["a"]), y=(0.54, [["a", "b"]])),  # raising x keeps y from filling b
    ],
)
def test_every_figure_stays_true(scenario):
    verdicts = throwdown.compare(rare(scenario)).query("kind == 'exact'")
    assert not (verdicts.verdict == "disagrees").any()
    assert (verdicts.query("scope == 'group' and 0 < value < 1e-5").verdict != "").sum() >= 2


@pytest.mark.parametrize(("load", "trunks"), [(2, 20), (10, 60)])
def test_an_ideal_grading_loses_what_erlang_says(load, trunks):
    blocked = np.array([math.comb(busy, 10) / math.comb(trunks, 10) for busy in range(trunks + 1)])
    states = np.cumprod([1, *(load * (1 - blocked[:-1]) / np.arange(1, trunks + 1))])
    result = rare(network({"a": trunks}, x=(load, [{"group": "a", "any": 10}])))
    assert_near(result, "traffic x loss", states @ blocked / states.sum(), resolution=0.25)


def test_a_wrong_theory_of_a_tiny_loss_is_not_said_to_agree():
    table = throwdown.compare(rare(network({"a": 5, "b": 15}, x=(3, ["a", "b"]))))
    verdicts = table.query("name == 'b' and measure == 'blocking'").set_index("method").verdict
    assert (verdicts["erlang-b"], verdicts["markov"]) == ("too low", "agrees")


@pytest.mark.parametrize("law", ["constant 60 s", {"distribution": "lognormal", "mean": 60, "cv": 1.5}], ids=str)
def test_overflow_with_another_law_is_as_a_long_plain_run_finds_it(law):
    scenario = network({"a": 4, "b": 8}, law, x=(4, ["a", "b"]), y=(0.3, ["b"]))
    plain = row_of(simulate(scenario, calls=1e7, engine="fast").estimates, "traffic", "x", "loss")
    error = (plain.high - plain.low) / 4
    assert_near(rare(scenario, precision=0.06), "traffic x loss", plain.value, truth_error=error, resolution=0.15)


def test_intervals_cover_a_loss_that_comes_about_in_two_ways(monkeypatch):
    scenario = network({"a": 5, "b": 8}, x=(0.001, [["a", "b"]]), y=(0.05, ["a"]), z=(0.33, ["b"]))
    truth = exact_rows(scenario)["traffic", "x", "loss"]

    def covers(seed):
        result = rare(scenario, seed=seed, precision=0.2, calls=1000, replications=1)
        row = row_of(result.estimates, "traffic", "x", "loss")
        return row.low <= truth <= row.high

    assert sum(map(covers, range(6))) >= 4  # of 95 % intervals, fewer would cover once in 400 times
    search = Scout.search

    def one_way_only(scout, event, **options):
        found = search(scout, event, **options)
        del scout.ways[1:], scout.owners[1:]
        scout.ways[0][2] = 1
        return found and event == 0

    monkeypatch.setattr(Scout, "search", one_way_only)
    assert not covers(0)


def test_auto_tests_only_what_is_out_of_a_plain_runs_reach():
    scenario = network({"a": 12, "b": 30}, x=(8, ["a"]), y=(8, ["b"]))
    result = simulate(scenario, precision=0.1)
    assert result.estimator == "rare" and "tests of rare losses" in result.describe() and not result.warnings
    assert_near(result, "traffic y loss", erlang_b(8, 30), resolution=0.25)
    assert_near(result, "group b all_busy", erlang_b(8, 30), resolution=0.25)
    plain = simulate(scenario)
    assert plain.estimator == "plain" and row_of(plain.estimates, "traffic", "y", "loss").value == 0
    assert row_of(plain.estimates, "traffic", "x", "loss") == row_of(result.estimates, "traffic", "x", "loss")
    assert simulate(one_group(8, 20), precision=0.15).estimator == "plain"
    assert simulate(one_group(8, 30), precision=0.1, budget=2e6, estimator="plain").estimator == "plain"


def test_a_traffic_too_small_to_make_a_call_has_its_loss_all_the_same():
    result = simulate(network({"a": 12}, x=(8, ["a"]), y=(1e-9, ["a"])), precision=0.1)
    assert_near(result, "traffic y loss", erlang_b(8, 12), resolution=0.25)


def test_a_loss_beyond_all_use_gets_a_bound():
    result = rare(one_group(1, 500))
    row = row_of(result.estimates, "system", "all", "loss")
    assert (row.value, row.high, result.warnings) == (0, 1e-30, [])
    assert row_of(result.estimates, "group", "a", "blocking").high < 1e-29
    assert_near(result := rare(one_group(1, 40)), "traffic x loss", erlang_b(1, 40), resolution=0.25)
    assert "(0 %" not in result.notes[-1]


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ({"group": {"queue": 3}}, "groups.a.queue"),
        ({"retry": {"after": "constant 10 s", "persistence": 0.5}}, "traffic.x.retry"),
        ({"top": {"retry": {"after": "constant 10 s", "persistence": 0.5}}}, "scenario: retry"),
        ({"sources": 50}, "traffic.x.sources"),
        ({"peakedness": 1.2}, "traffic.x.peakedness"),
        ({"top": {"variation": 0.05}}, "scenario: variation"),
        ({"top": {"profile": {"step": "1 h", "factors": [1, 0.5]}}}, "scenario: profile"),
    ],
)
def test_other_keys_are_declined_by_name(keys, named):
    scenario = one_group(5, 30, **keys)
    with pytest.raises(ScenarioError, match=f'{named}: the estimator "rare" cannot take'):
        rare(scenario)
    result = simulate(scenario, precision=0.1, budget=1e5)
    assert result.estimator == "plain" and named.split()[-1] in result.warnings[-1]


def test_it_warns_when_a_few_weights_rule(monkeypatch):
    def untuned(tester, scout, is_asked):
        way = tuning.Way.first(tester.ages, scout.ways[0] * 2.2)
        return tuning.Mixture.even([way]), None

    monkeypatch.setattr(tuning, "_fitted", untuned)
    assert any("A few tests rule" in line for line in rare(one_group(20, 52), budget=2e6).warnings)


def test_a_budget_too_small_to_tune_leaves_a_plain_run_that_says_so():
    result = rare(one_group(100, 166), budget=50_000)
    assert result.estimator == "plain" and "budget of 50,000 calls ended" in result.warnings[-1]


def test_the_numbers_depend_on_neither_the_engine_nor_the_workers(tmp_path):
    scenario = network({"a": 2, "b": 2}, x=(0.01, ["a", "b"]))
    first = rare(scenario, calls=2000, precision=0.3, workers=3)
    assert first.estimates.equals(rare(scenario, calls=2000, precision=0.3, engine="simpy").estimates)
    first.save(tmp_path)
    assert throwdown.read_result(tmp_path).describe() == first.describe()


def test_a_sweep_takes_the_key():
    scenario = one_group(3, 20, top={"run": {"estimator": "rare"}})
    table = throwdown.sweep(scenario, {"groups.a.trunks": [18, 21]}, calls=20_000)
    losses = table.query("scope == 'system' and measure == 'loss' and method == 'erlang-b'")
    assert np.allclose(losses.value, [erlang_b(3, 18), erlang_b(3, 21)], rtol=0.2, atol=0)


def test_size_finds_the_trunks_for_a_small_target():
    """The two groups lose what one of all their trunks would, whatever the law of holding."""
    scenario = network({"a": 5, "b": 1}, "constant 60 s", x=(4, ["a", "b"]))
    sizing = throwdown.size(scenario, "b", loss=3e-8, calls=20_000)
    assert erlang_b(4, 5 + sizing.trunks["b"]) <= 3e-8 < erlang_b(4, 4 + sizing.trunks["b"])
    assert not sizing.warnings and (sizing.evidence.value > 0).all()


def test_the_command_says_which_was_used(cli, tmp_path):
    (tmp_path / "core.toml").write_text(to_toml(throwdown.load(one_group(8, 30))))
    assert strict_json(cli("run core.toml --estimator rare --calls 1e4 --json").out)["estimator"] == "rare"
    assert strict_json(cli("run core.toml --calls 1e4 --json").out)["estimator"] == "plain"
    assert "million" in cli("run core.toml --estimator rare --calls 1e4").out
    assert 'did you mean "rare"' in cli("run core.toml --estimator rear", 2).err


def test_it_warns_when_congestion_outlasts_the_tests(monkeypatch):
    """Tests that are far too short for overflow to settle stand in for a network with a long memory."""
    scenario = network({"a": 8, "b": 14}, x=(4, ["a", "b"]), y=(1, ["b"]))
    assert not any("outlasts" in line for line in rare(scenario).warnings)
    horizon_of = findings.horizon_of
    monkeypatch.setattr(findings, "horizon_of", lambda *given: horizon_of(*given) / 10)
    monkeypatch.setattr(tuning, "_MOST_DOUBLINGS", 0)
    assert any("outlasts the longest tests" in line for line in rare(scenario, budget=5e6).warnings)


@pytest.mark.parametrize(("index", "widest"), [(1.4, 0.6), (8, 0.01)])
def test_the_interval_allows_for_a_long_tail_of_weights_and_for_no_other(index, widest):
    """Weights of Pareto's law, whose mean is known. With an index under 2 their variance is infinite."""
    generator, truth = np.random.default_rng(1), 1e-9 * index / (index - 1)
    intervals = []
    for _ in range(300):
        scores = measuring._Scores(1)
        log_weights = math.log(1e-9) + generator.exponential(1 / index, 8192)
        scores.add(testing.Tests(None, log_weights, np.ones((8192, 1))))
        intervals.append(np.ravel(scores.measured().chance))
    _, low, high = np.transpose(intervals)
    assert np.mean((low <= truth) & (truth <= high)) > 0.95 - 3 * math.sqrt(0.95 * 0.05 / 300)
    assert np.median(high - low) < widest * truth
