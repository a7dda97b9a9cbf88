"""Loads that vary from day to day, together and apart."""

import numpy as np
import pytest
from scipy import integrate, stats
from support import assert_near, one_group, predicted

import throwdown
from throwdown import analysis
from throwdown.simulator.setup.calls import day_factors
from throwdown.simulator.setup.planner import make_plan


def apart(count, variation, load=10, trunks=15):
    traffic = {f"t{i}": {"load": load / count, "route": ["a"], "variation": variation} for i in range(count)}
    return one_group(0, trunks, top={"traffic": traffic})


def test_each_draw_is_apart_from_the_others_and_multiplies_the_shared_one():
    plan = make_plan(throwdown.load(apart(2, 0.4) | {"variation": 0.3}))
    factors = np.array([day_factors(plan, day) for day in range(8000)])
    deviations = factors - 1
    for products, truth in [
        (deviations[:, 0], 0),
        (deviations[:, 0] ** 2, 1.09 * 1.16 - 1),
        (deviations.prod(axis=1), 0.09),
    ]:
        assert abs(products.mean() - truth) < 4 * stats.sem(products) < 0.04


@pytest.mark.parametrize("count", [1, 4])
def test_equal_loads_that_vary_apart_add_up_to_a_narrower_gamma_law(count):
    truth = analysis.erlang_b_varied(10, 15, 0.3 / count**0.5)
    assert_near(
        throwdown.simulate(apart(count, 0.3), calls=3e6, replications=6000), "system all loss", truth, resolution=0.12
    )


def test_theory_averages_over_a_few_draws_and_declines_many():
    assert predicted(apart(1, 0.3), "system all loss", "erlang-b") == (
        "exact",
        pytest.approx(analysis.erlang_b_varied(10, 15, 0.3)),
    )
    for count in (2, 3):
        truth = analysis.erlang_b_varied(10, 15, 0.3 / count**0.5)
        assert predicted(apart(count, 0.3), "system all loss", "erlang-b") == (
            "approximation",
            pytest.approx(truth, rel=2e-3),
        )
    table = throwdown.predict(apart(4, 0.3))
    assert table.empty and "4 loads vary apart" in table.attrs["notes"][0]


def test_a_steady_traffic_is_served_better_than_one_that_brings_the_heavy_days():
    scenario = apart(2, 0.5)
    scenario["traffic"]["t1"]["variation"] = 0
    law = stats.gamma(4, scale=1.25)
    steady, _ = integrate.quad(lambda load: law.pdf(load) * analysis.erlang_b(load + 5, 15), 0, 100)
    assert predicted(scenario, "traffic t1 loss", "erlang-b") == ("exact", pytest.approx(steady, rel=1e-5))
    assert predicted(scenario, "traffic t0 loss", "erlang-b")[1] > 1.3 * steady


def test_heavy_days_that_overload_an_endless_queue_are_refused():
    def with_queue(count):
        return throwdown.load(apart(count, 0.2) | {"groups": {"a": {"trunks": 15, "queue": "unlimited"}}})

    assert make_plan(with_queue(10))
    with pytest.raises(throwdown.ScenarioError, match="with `variation`, one day in"):
        make_plan(with_queue(1))
