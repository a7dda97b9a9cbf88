"""The interrupted Poisson method, against the Markov chain."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import one_group, predicted

import throwdown
from throwdown import analysis

METHOD = "interrupted-poisson"


def beside_the_truth(scenario, *methods):
    """A column for each method, and a row for each figure that they all give."""
    table = throwdown.predict(scenario, methods=["markov", *methods])
    return table.pivot(index=["scope", "name", "measure"], columns="method", values="predicted").dropna()


def legs(final, own, *loads_and_trunks):
    groups = {f"g{i}": {"trunks": trunks} for i, (_, trunks) in enumerate(loads_and_trunks)}
    traffic = {
        name: {"load": load, "route": [name, "final"]} for name, (load, _) in zip(groups, loads_and_trunks, strict=True)
    }
    traffic["own"] = {"load": own, "route": ["final"]}
    return {"holding": 1, "groups": groups | {"final": {"trunks": final}}, "traffic": traffic}


def test_it_is_the_truth_where_the_sources_are_interrupted_poisson():
    scenario = one_group(3, 14, peakedness=2.5)
    scenario["traffic"] |= {"y": {"load": 1, "route": ["a"], "peakedness": 4}, "z": {"load": 2, "route": ["a"]}}
    table = beside_the_truth(scenario, METHOD)
    assert {"loss", "all_busy", "overflow_variance"} <= set(table.index.get_level_values("measure"))
    assert list(table[METHOD]) == pytest.approx(list(table.markov), rel=1e-5)


@pytest.mark.parametrize("final", [18, 30])
def test_at_small_losses_it_is_near_where_two_moments_give_under_half(final):
    table = beside_the_truth(legs(final, 2, (9, 10), (11, 12)), METHOD, "equivalent-random")
    row = table.loc["group", "final", "blocking"]
    assert row[METHOD] == pytest.approx(row.markov, rel=0.12)
    assert row["equivalent-random"] < row.markov / 2


@settings(max_examples=settings().max_examples // 3)
@given(
    st.lists(st.tuples(st.floats(1, 10), st.integers(1, 9)), min_size=1, max_size=2), st.floats(0.1, 4), st.floats(0, 4)
)
def test_each_traffic_is_within_an_eighth_of_the_truth(own_groups, own, spare):
    means, variances = analysis.overflow_moments(*zip(*own_groups, strict=True))
    final = math.ceil(own + means.sum() + spare * math.sqrt(own + variances.sum()))
    losses = beside_the_truth(legs(final, own, *own_groups), METHOD).xs("loss", level="measure")
    assert list(losses[METHOD]) == pytest.approx(list(losses.markov), rel=1 / 8)


def test_it_carries_the_moments_through_a_middle_stage():
    scenario = legs(7, 0.5, (4, 4), (3, 3))
    scenario["groups"]["middle"] = {"trunks": 4}
    for name in ("g0", "g1"):
        scenario["traffic"][name]["route"].insert(1, "middle")
    row = beside_the_truth(scenario, METHOD, "equivalent-random").loc["group", "final", "blocking"]
    assert abs(row[METHOD] - row.markov) < abs(row["equivalent-random"] - row.markov) / 2


def test_newark_is_within_four_per_cent_and_keeps_its_classical_figure(cli):
    simulated = 0.01235
    assert predicted("newark", "group pittsburgh blocking", METHOD)[1] == pytest.approx(simulated, rel=0.04)
    headline = cli("run newark --calls 1e5").out.splitlines()[-2]
    assert headline.index("interrupted Poisson method") < headline.index("equivalent random method gives 1.15 %")


def test_it_is_left_out_where_the_classical_method_is_exact():
    scenario = legs(5, 0, (4, 4))
    assert predicted(scenario, "group final blocking", "equivalent-random")[0] == "exact"
    assert METHOD not in set(throwdown.predict(scenario).method)


def test_a_very_large_final_route_is_left_to_the_classical_method():
    table = throwdown.predict(legs(99_000, 85_000, (50_000, 45_000), (50_000, 46_000)))
    assert f"{METHOD} declined: too many trunks" in " ".join(table.attrs["notes"])
    assert table.query("name == 'final' and measure == 'blocking'").method.iloc[0] == "equivalent-random"
