"""Traffic that is known only by its mean and variance."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import assert_near, one_group, predicted, row_of

import throwdown
from throwdown import analysis
from throwdown.simulator.setup.bursts import bursts_of


def factorial_moments(source):
    """Of the calls of an interrupted Poisson source on ample trunks (Kuczura, 1973)."""
    k = np.arange(3)
    return np.cumprod(source.calling * (source.starting + k) / (source.starting + source.stopping + k))


@pytest.mark.parametrize(("load", "trunks"), [(4, 5), (1, 4), (50, 60), (100, 80), (0.5, 1)])
def test_the_source_has_three_moments_of_a_real_overflow(load, trunks):
    mean, variance = analysis.overflow_moments(load, trunks)
    truth = [analysis.overflow_factorial_moment(load, trunks, order) for order in (1, 2, 3)]
    assert factorial_moments(bursts_of(mean, variance / mean)) == pytest.approx(truth, rel=1e-7)


@given(st.floats(-6, 6), st.floats(-5.9, 1.99))
def test_any_source_has_the_mean_and_the_variance_asked_for(log_mean, log_excess):
    mean, peakedness = 10**log_mean, 1 + 10**log_excess
    source = bursts_of(mean, peakedness)
    first, second, _ = factorial_moments(source)
    assert min(source) > 0 and first == pytest.approx(mean, rel=1e-9)
    assert second / first - first + 1 == pytest.approx(peakedness, rel=1e-6)


@pytest.mark.parametrize(("engine", "calls", "resolution"), [("fast", 3e6, 0.03), ("simpy", 4e4, 0.3)])
def test_it_is_lost_as_the_overflow_that_it_stands_for(engine, calls, resolution):
    mean, variance = analysis.overflow_moments(10, 8)
    result = throwdown.simulate(one_group(mean, 4, peakedness=variance / mean), calls=calls, engine=engine)
    assert_near(result, "group a offered", mean, resolution=resolution)
    assert_near(result, "group a offered_variance", variance, resolution=resolution)
    assert_near(result, "traffic x loss", analysis.erlang_b(10, 12) / analysis.erlang_b(10, 8), resolution=resolution)


def test_short_replications_have_it_from_their_first_instant():
    result = throwdown.simulate(one_group(2, 99, peakedness=6), duration=50, replications=6000, engine="fast")
    assert_near(result, "group a offered_variance", 12, resolution=0.15)


def test_the_counted_calls_do_not_change_with_the_warm_up():
    one, other = (throwdown.simulate(one_group(2, 3, peakedness=3), calls=3000, warmup=w, log=True) for w in (0, 900))
    assert one.attempts[["time", "holding"]].equals(other.attempts[["time", "holding"]])


def test_each_step_of_a_day_has_its_load_and_that_peakedness():
    result = throwdown.simulate(
        one_group(8, 99, 1, peakedness=3, profile={"step": 500, "factors": [0.25, 0, 1]}), calls=2e6
    )
    for step, load in {1: 2, 3: 8}.items():
        rows = result.steps[result.steps.step == step]
        for measure, truth in {"offered": load, "offered_variance": 3 * load}.items():
            row = row_of(rows, "group", "a", measure)
            assert abs(row.value - truth) < row.high - row.low + truth / 250 < 0.05 * truth  # a step starts empty


def test_only_the_markov_chain_is_exact_and_sizing_allows_for_it():
    scenario = one_group(10, 20, peakedness=2.5)
    table = throwdown.predict(scenario)
    assert set(table.method[table.kind == "exact"]) == {"markov"}
    assert predicted(scenario, "group a offered_variance", "markov")[1] == pytest.approx(25)
    assert predicted(scenario, "traffic x loss", "equivalent-random")[1] == pytest.approx(
        analysis.peaked_blocking(10, 25, 20)
    )
    sizing = throwdown.size(scenario, loss=0.01)
    assert (
        sizing.trunks["a"]
        == analysis.peaked_trunks(10, 25, 0.01)
        > 18
        == sizing.evidence.set_index("basis").trunks["erlang-b"]
    )


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        (one_group(1, 2, peakedness=0.8), "use `sources`"),
        (one_group(1, 2, peakedness=2, sources=9), "cannot go with `sources`"),
        (one_group(1e-4, 2, peakedness=9), "too great for so small a load"),
    ],
)
def test_what_cannot_be_peaked(scenario, message):
    with pytest.raises(throwdown.ScenarioError, match=rf"traffic\.x\.peakedness: .*{message}"):
        throwdown.simulate(scenario)
