"""The raised calls of tests, and the weights that undo the raising."""

import numpy as np
import pytest
from rare_cases import network

import throwdown
from throwdown.simulator.rare import testing
from throwdown.simulator.rare.ages import horizon_of
from throwdown.simulator.rare.scope import parts_of
from throwdown.simulator.rare.ways import Mixture, Way
from throwdown.simulator.setup.planner import make_plan

LAWS = [
    "exponential 60 s",
    "constant 60 s",
    {"distribution": "gamma", "mean": 60, "cv": 0.4},
    {"distribution": "lognormal", "mean": 60, "cv": 2},
    {"distribution": "uniform", "low": 20, "high": 100},
    {"distribution": "empirical", "values": [0, 5, 30, 205]},
]


def raised_tests(document, raises, count, engine="fast", workers=1):
    scenario = throwdown.load(document)
    plan = make_plan(scenario)
    traffics, parcels = len(scenario.traffic), len(plan.network.parcels)
    events = np.arange(traffics + 2 * parcels + len(scenario.groups))
    horizon = min(horizon_of(scenario, list(scenario.traffic.values())), 900)
    tester = testing.Tester(testing.Bench(engine, workers, None, 10**9), plan, np.arange(traffics), events, horizon)
    ways = [Way.first(tester.ages, np.array(own, float)) for own in raises]
    ways[0] = ways[0]._replace(raises=ways[0].raises * np.linspace(1, 1.5, len(ways[0].raises))[:, None])
    return tester.run(Mixture.even(ways), count), tester.ages


@pytest.mark.parametrize("law", LAWS, ids=str)
def test_weighted_calls_are_those_of_the_true_rates_whatever_the_law(law):
    """On ample trunks, the calls in progress are always as many as the load."""
    document = network({"a": 9, "b": 9}, law, x=(2, ["a", "b"]), y=(0.5, ["b"], {"holding": 20}))
    tests, ages = raised_tests(document, [[2, 1], [1.3, 3]], 30_000)
    weights = np.exp(tests.log_weights)

    def assert_mean(values, truth):
        scores = (values.T * weights).T
        assert (abs(scores.mean(axis=0) - truth) < 4.5 * scores.std(axis=0) / len(scores) ** 0.5).all()

    assert_mean(np.ones(len(weights)), 1)
    bands = range(1, len(ages.edges) + 1)
    present = np.stack([tests.counts[:, :, :band, band:].sum(axis=(2, 3)) for band in bands], axis=1)
    assert_mean(present, [2, 0.5])
    assert_mean(tests.counts[:, :, 1:].sum(axis=(2, 3)), ages.horizon * np.array([2 / 60, 0.5 / 20]))
    assert (present[:, -1].mean(axis=0) > [2.5, 0.7]).all()


def test_the_engines_agree_test_for_test():
    document = network(
        {"a": {"trunks": 4, "hunt": "random"}, "b": {"trunks": 7, "reserve": 1}, "c": 5},
        "constant 60 s",
        x=(1, ["a", ["b", "c"]]),
        y=(0.3, ["b"], {"width": 2, "holding": 30}),
        z=(0.8, [{"group": "c", "any": 3}, {"group": "a", "trunks": [4, 2]}]),
    )
    fast, simpy = (raised_tests(document, [[5, 4, 5]], 300, engine)[0] for engine in ("fast", "simpy"))
    assert np.array_equal(fast.outcomes, simpy.outcomes) and np.array_equal(fast.log_weights, simpy.log_weights)
    assert fast.outcomes.any(axis=0).all() and not fast.outcomes[:, :3].all(axis=0).any()


def test_parts_share_no_group():
    groups = dict.fromkeys("abcde", 1)
    document = network(groups, u=(1, ["a"]), v=(1, ["d"]), w=(1, ["c"]), x=(1, ["b", "c"]), y=(1, [["a", "b"]]))
    document["traffic"]["idle"] = {"load": 0, "route": ["c", "d"]}
    assert parts_of(throwdown.load(document)) == [["u", "w", "x", "y"], ["v"]]
