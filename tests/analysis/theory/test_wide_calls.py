"""Wide calls and guard channels, against sums over states, closed forms and the simulator."""

import itertools
import math

import numpy as np
import pytest
from support import assert_near, one_group, predicted

import throwdown
from throwdown.analysis import erlang_b, kaufman_roberts
from throwdown.simulator.model.loading import load_with


def by_enumeration(loads, widths, trunks):
    states = [n for n in itertools.product(*(range(trunks // w + 1) for w in widths)) if np.dot(n, widths) <= trunks]
    weights = np.array([math.prod(a**k / math.factorial(k) for a, k in zip(loads, n, strict=True)) for n in states])
    return [weights[np.dot(states, widths) + width > trunks].sum() / weights.sum() for width in widths]


@pytest.mark.parametrize("trunks", [0, 2, 11, 30])
def test_the_recursion_against_a_sum_over_states(trunks):
    loads, widths = [6, 2.5, 0.7], [1, 3, 7]
    assert kaufman_roberts(loads, trunks, widths) == pytest.approx(by_enumeration(loads, widths, trunks), rel=1e-12)


@pytest.mark.parametrize(("load", "width"), [(99_000, 1), (110_000, 1), (24_500, 4), (1e-3, 50_000)])
def test_it_is_stable_on_a_hundred_thousand_trunks(load, width):
    halves = kaufman_roberts([load / 2] * 2, 100_000, width)
    assert halves == pytest.approx([erlang_b(load, 100_000 // width)] * 2, rel=1e-8)


def test_a_link_with_any_laws_counts_trunks_and_loses_what_the_recursion_says():
    scenario = load_with("voice-and-video", {"traffic.video.holding": "constant 20 min", "groups.link.hunt": "random"})
    voice, video = by_enumeration([40, 5], [1, 6], 90)
    result = throwdown.simulate(scenario, calls=8e6)
    truths = {
        "traffic voice loss": voice,
        "traffic video loss": video,
        "group link carried": 40 * (1 - voice) + 30 * (1 - video),
        "group link overflow": 40 * voice + 30 * video,
    }
    for figure, truth in truths.items():
        assert predicted(scenario, figure, "kaufman-roberts") == ("exact", pytest.approx(truth))
        assert_near(result, figure, truth, resolution=0.07)
    assert_near(result, "group link offered_variance", 40 + 5 * 36)
    assert "erlang-b" not in set(throwdown.predict(scenario).method)


def test_guard_channels_on_a_case_worked_on_paper():
    """On 2 trunks with 1 kept, 1 erlang of each kind gives weights of 1, 2 and 1 to 0, 1 and 2 busy trunks."""
    scenario = one_group(1, 2)
    scenario["traffic"]["new"] = {"load": 1, "route": [{"group": "a", "reserve": 1}]}
    result = throwdown.simulate(scenario)
    for figure, truth in {"traffic x loss": 1 / 4, "traffic new loss": 3 / 4}.items():
        assert predicted(scenario, figure, "guard-channels") == ("exact", pytest.approx(truth))
        assert_near(result, figure, truth)
    scenario["traffic"]["new"]["holding"] = 30
    assert predicted(scenario, "traffic x loss", "guard-channels")[0] == "approximation"


def test_the_reduced_load_is_near_the_exact_solution_for_wide_calls_in_tandem():
    traffic = {
        "video": {"load": 2, "width": 4, "route": [["a", "b"]]},
        "x": {"load": 20, "route": ["a"]},
        "y": {"load": 15, "route": ["b"]},
    }
    scenario = {"holding": 100, "groups": {"a": {"trunks": 42}, "b": {"trunks": 36}}, "traffic": traffic}
    kind, exact = predicted(scenario, "traffic video loss", "product-form")
    assert kind == "exact"
    assert predicted(scenario, "traffic video loss", "erlang-fixed-point")[1] == pytest.approx(exact, rel=0.25)
    assert_near(throwdown.simulate(scenario, calls=6e6), "traffic video loss", exact)


def test_a_wide_call_that_never_gives_up_can_overload():
    with pytest.raises(throwdown.ScenarioError, match="no steady state"):
        throwdown.simulate(one_group(4, 10, width=3, retry={"after": "exponential 9 s"}))


def test_sizing_counts_the_trunks_of_a_wide_call():
    trunks = next(count for count in range(70, 200) if max(by_enumeration([40, 5], [1, 6], count)) <= 0.01)
    assert throwdown.size("voice-and-video", loss=0.01).trunks == {"link": trunks}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"groups.a.queue": 3}, "a wide call cannot wait"),
        ({"traffic.x.route": [{"group": "a", "any": 2}]}, "width: cannot go with"),
        ({"traffic.x.width": 0}, "width"),
        ({"traffic.x.width": 1, "traffic.x.route": [{"group": "a", "reserve": 1, "after": 0}]}, "reserve: cannot go"),
        ({"groups.a.module": "T2"}, "T1, PRI, E1"),
        ({"groups.a.cost": -1}, "negative"),
    ],
)
def test_keys_with_no_meaning_are_refused_by_name(change, message):
    with pytest.raises(throwdown.ScenarioError, match=message):
        load_with(one_group(1, 6, width=2), change)


def test_a_call_wider_than_its_group_is_lost_with_a_warning():
    result = throwdown.simulate(one_group(1, 2, width=3), calls=500)
    assert result.carried == 0 and "fewer trunks than the `width`" in result.warnings[0]
