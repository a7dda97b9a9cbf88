"""Simulation against closed forms, and against figures from a separate implementation."""

import math

import numpy as np
import pytest
from scipy import stats
from support import assert_near, one_group, row_of

import throwdown
from throwdown import analysis, simulate
from throwdown.scenarios import bundled
from throwdown.simulator.model.loading import load_with

LAWS = {
    "exponential": (100, stats.expon(scale=100)),
    "gamma": ({"distribution": "gamma", "mean": 100, "cv": 0.5}, stats.gamma(4, scale=25)),
    "wide gamma": ({"distribution": "gamma", "mean": 100, "cv": 2}, stats.gamma(0.25, scale=400)),
    "lognormal": (
        {"distribution": "lognormal", "mean": 100, "cv": 1},
        stats.lognorm(math.log(2) ** 0.5, scale=100 / 2**0.5),
    ),
    "uniform": ({"distribution": "uniform", "low": 20, "high": "3 min"}, stats.uniform(20, 160)),
    "constant": ("constant 100 s", None),
    "empirical": ({"distribution": "empirical", "values": [0, 30, "2 min", 250]}, None),
}
ENGINES = pytest.mark.parametrize(("engine", "calls", "resolution"), [("fast", 3e6, 0.03), ("simpy", 4e4, 0.3)])


@ENGINES
@pytest.mark.parametrize("law", LAWS)
def test_erlang_b_with_every_holding_law(law, engine, calls, resolution):
    result = simulate(one_group(4, 5, LAWS[law][0]), calls=calls, engine=engine)
    assert_near(result, "traffic x loss", analysis.erlang_b(4, 5), resolution=resolution)
    assert_near(result, "group a offered_variance", 4, resolution=resolution)


@ENGINES
@pytest.mark.parametrize("discipline", ["fifo", "lifo", "random"])
def test_erlang_c_in_any_order_of_service(discipline, engine, calls, resolution):
    result = simulate(
        one_group(1.2, 2, group={"queue": "unlimited", "discipline": discipline}), calls=calls, engine=engine
    )
    assert_near(result, "traffic x delayed", 0.45, resolution=resolution)
    assert_near(result, "traffic x wait", 100 * 0.45 / 0.8, resolution=resolution)


@ENGINES
def test_the_w_formula(engine, calls, resolution):
    result = simulate(one_group(4.15, 6, 150, retry={"after": "exponential 250 s"}), calls=calls, engine=engine)
    assert_near(result, "traffic x blocking", 0.28035, resolution=resolution)
    assert_near(result, "group a all_busy", 0.23314, resolution=resolution)


@pytest.mark.parametrize("law", [name for name, (_, reference) in LAWS.items() if reference])
def test_calls_follow_their_laws(law):
    calls = simulate(one_group(4, 5, LAWS[law][0]), calls=2e5, replications=1, log=True, engine="fast").attempts
    gaps = calls.time.diff().dropna()
    assert (
        stats.kstest(calls.holding[calls.holding > 1], lambda x: 1 - LAWS[law][1].sf(x) / LAWS[law][1].sf(1)).pvalue
        > 1e-4
    )
    assert stats.kstest(gaps, stats.expon(scale=25).cdf).pvalue > 1e-4
    assert abs(np.corrcoef(gaps, calls.holding[1:])[0, 1]) < 4 / len(gaps) ** 0.5


def test_a_random_order_of_service_spreads_waits_more_than_fifo_and_less_than_lifo():
    def spread(discipline):
        scenario = one_group(0.7, 1, 1, group={"queue": "unlimited", "discipline": discipline})
        squares = simulate(scenario, calls=2e6, log=True, engine="fast").attempts.assign(square=lambda a: a.wait**2)
        means = squares.groupby("replication").square.mean()
        return means.mean(), means.sem()

    fifo = 2 * 0.7 / 0.3**2  # the second moments of M/M/1
    for discipline, truth in {"random": fifo / (1 - 0.35), "lifo": fifo / 0.3}.items():
        mean, error = spread(discipline)
        assert abs(mean - truth) < 4 * error < 0.2 * truth


def test_newark():
    result = simulate("newark")
    assert result.engine == "fast"
    assert_near(result, "group pittsburgh blocking", 0.0124, truth_error=0.00005, resolution=0.1)
    assert_near(result, "traffic pittsburgh loss", 0.00836, truth_error=0.00002, resolution=0.1)


@pytest.mark.parametrize(
    ("load", "constant", "scheduled"), [(10, 0.070, 0.051), (11, 0.147, 0.101), (12, 0.270, 0.174)]
)
def test_newark_akron(load, constant, scheduled):
    scenario = load_with(throwdown.load("newark-akron"), {"traffic.akron.load": load})
    rounding = 0.001 / 12**0.5
    assert_near(simulate(scenario), "traffic akron blocking", constant, truth_error=rounding)
    operators = load_with(scenario, {"traffic.akron.retry.schedule": [30, 60, 300, 600]})
    assert_near(simulate(operators), "traffic akron blocking", scheduled, truth_error=rounding)


def test_table_ii():
    assert_near(simulate("simple-grading"), "system all loss", 0.16399, resolution=0.01)


def test_whitts_call_centre():
    result = simulate(one_group(102, 100, group={"queue": "unlimited"}, patience=100), calls=1e7)
    for figure, truth in {
        "traffic x delayed": 1 - 0.4083,
        "traffic x abandoned": 0.0499,
        "group a waiting": 5.092,
    }.items():
        assert_near(result, figure, truth)
    gamma = {"distribution": "gamma", "mean": 100, "cv": 0.7071}
    result = simulate(one_group(102, 100, gamma, group={"queue": 200}, patience=gamma), calls=1e7)
    assert_near(result, "traffic x delayed", 1 - 0.217, truth_error=0.001)
    assert_near(result, "traffic x abandoned", 0.0351, truth_error=0.00015)
    assert_near(result, "group a waiting", 11.52, truth_error=0.04)


def test_engset_with_a_holding_law_that_the_solver_does_not_take():
    result = simulate(one_group(6, 8, "constant 100 s", sources=20), calls=3e6)
    assert_near(result, "traffic x loss", analysis.engset(6, 8, 20))
    assert_near(simulate(one_group(6, 20, sources=20)), "group a carried", 6)


def test_day_to_day_variation():
    result = simulate(one_group(10, 15, top={"variation": 0.2}), calls=4e6, replications=4000)
    assert_near(result, "traffic x loss", analysis.erlang_b_varied(10, 15, 0.2), resolution=0.1)


def test_a_profile_on_unlimited_trunks_follows_its_differential_equation():
    result = simulate(one_group(50, 500, profile={"step": 100, "factors": [1, 0, 2]}), calls=5e5)
    steps, present = result.steps.query("measure == 'carried'"), 0
    for step, load in zip(steps.itertuples(), [50, 0, 100], strict=True):
        mean = load + (present - load) * (1 - math.exp(-1))
        assert abs(step.value - mean) < step.high - step.low < 0.03 * mean
        present = load + (present - load) * math.exp(-1)
    assert result.warmup == 0
    assert math.isnan(row_of(result.steps.query("step == 2"), "traffic", "x", "loss").value)


@pytest.mark.parametrize("name", bundled())
def test_bundled_scenarios_run_and_contradict_no_exact_theory(name):
    result = throwdown.simulate(name, calls=300_000, engine="fast")
    assert result.calls and not set(throwdown.compare(result).verdict) & {"disagrees", "broken"}


def test_uniform_holding_times_follow_pollaczek_and_khinchine():
    result = simulate(one_group(0.5, 1, LAWS["uniform"][0], {"queue": "unlimited"}))
    assert_near(result, "traffic x wait", (100**2 + 160**2 / 12) / (2 * 100))
    with pytest.raises(throwdown.ScenarioError, match=r"holding\.high: is below `low`"):
        throwdown.load(one_group(1, 1, {"distribution": "uniform", "low": 9, "high": 5}))
