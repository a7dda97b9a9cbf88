"""Where only a share of an overflow goes on to a group, it has the variance of that share."""

import pytest
from support import predicted, split_overflow

import throwdown
from throwdown import analysis


def test_a_share_has_its_own_variance():
    mean, variance = analysis.overflow_moments(48, 40)
    truth = variance / 16 + mean * 3 / 16
    assert truth == pytest.approx(4.01, abs=0.005)
    assert predicted(split_overflow(), "group y offered_variance", "equivalent-random")[1] == pytest.approx(truth)
    assert analysis.split_load(mean, variance, 0.25) == pytest.approx((mean / 4, truth))


@pytest.mark.parametrize("sizes", [(10, 2, 2, (6, 6)), (12, 1, 4, (3, 11)), (20, 0, 3, (10, 10))])
def test_every_method_of_overflow_is_near_the_markov_chain(sizes):
    scenario = split_overflow(*sizes)
    scenario["groups"]["final"]["trunks"] = 4
    table = throwdown.predict(scenario).query("scope == 'group'").set_index(["name", "measure", "method"]).predicted
    assert table["z", "offered_variance", "equivalent-random"] == pytest.approx(
        table["z", "offered_variance", "markov"]
    )
    moments = table["z", "offered", "markov"], table["z", "offered_variance", "markov"]
    assert table["z", "blocking", "hayward"] == pytest.approx(analysis.hayward(*moments, sizes[2]))
    for method in ("equivalent-random", "rapp"):
        assert table["z", "blocking", method] == pytest.approx(table["z", "blocking", "markov"], rel=0.06)
    # The shares meet again here.
    truth = table["final", "offered_variance", "markov"]
    assert table["final", "offered_variance", "equivalent-random"] == pytest.approx(truth, rel=0.05)


def test_shares_that_part_and_meet_again_untouched_are_the_whole():
    scenario = split_overflow(y=0, z=0)
    assert predicted(scenario, "group final offered_variance", "equivalent-random")[1] == pytest.approx(
        analysis.overflow_moments(48, 40)[1]
    )
    assert predicted(scenario, "system all loss", "equivalent-random")[1] == pytest.approx(analysis.erlang_b(48, 50))
