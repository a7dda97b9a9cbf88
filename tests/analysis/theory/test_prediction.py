"""Which methods apply, of what kind they are, and what `compare` makes of them."""

from dataclasses import replace

import pytest
from support import one_group, predicted

import throwdown
from throwdown import analysis
from throwdown.analysis.studies.working import final_route
from throwdown.analysis.theory.catalogue import METHODS
from throwdown.analysis.theory.comparison import judge

approx = pytest.approx
QUEUE = {"queue": "unlimited"}


def grading(load, *accesses):
    trunks = max(max(access) for access in accesses)
    traffic = {
        f"t{i}": {"load": load, "route": [{"group": "m", "trunks": access}]} for i, access in enumerate(accesses)
    }
    return {"holding": 1, "groups": {"m": {"trunks": trunks}}, "traffic": traffic}


def test_newark():
    assert predicted("newark", "group pittsburgh blocking", "equivalent-random") == (
        "approximation",
        approx(0.01154, abs=5e-6),
    )
    assert predicted("newark", "group pittsburgh blocking", "erlang-b") == ("approximation", approx(0.00150, abs=5e-6))
    assert predicted("newark", "group pittsburgh offered_variance", "kosten") == ("exact", approx(96.234, abs=5e-4))
    for method in ("brockmeyer", "equivalent-random", "parcel-rule"):
        assert predicted("newark", "traffic pittsburgh loss", method)[1] == approx(0.00751, abs=5e-6)
    assert "at least 10^" in throwdown.predict("newark").attrs["notes"][0]


@pytest.mark.parametrize(
    ("scenario", "figure", "method", "kind"),
    [
        (one_group(4, 5, "constant 9"), "traffic x loss", "erlang-b", "exact"),
        (one_group(4, 5, "constant 9"), "group a overflow", "kosten", "exact"),
        (one_group(4, 5, "constant 9"), "group a overflow_variance", "kosten", "approximation"),
        (one_group(4, 5), "group a overflow_variance", "kosten", "exact"),
        (one_group(4, 5, retry={"schedule": [9]}), "group a blocking", "erlang-b", "approximation"),
        (one_group(4, 5, retry={"after": "exponential 9", "positions": 3}), "traffic x loss", "w-formula", "exact"),
        (
            one_group(4, 5, retry={"after": "exponential 9", "attempts": 3}),
            "traffic x loss",
            "w-formula",
            "approximation",
        ),
        ("newark-akron", "traffic akron blocking", "kosten-bound", "lower bound"),
        (one_group(4, 5, group=QUEUE), "traffic x wait", "erlang-c", "exact"),
        (one_group(4, 5, "constant 9", group=QUEUE), "traffic x wait", "erlang-c", "approximation"),
        (one_group(4, 5, "constant 9", group=QUEUE), "traffic x wait", "erlang-constant", "exact"),
        (one_group(4, 5, group=QUEUE, patience="constant 9"), "traffic x abandoned", "erlang-a", "approximation"),
        (
            one_group(4, 5, group=QUEUE | {"discipline": "lifo"}, top={"run": {"answer_within": 9}}),
            "traffic x service_level",
            "erlang-c",
            "approximation",
        ),
        (one_group(4, 5, top={"variation": 0.1}), "traffic x loss", "erlang-b", "exact"),
        (one_group(4, 5, profile={"step": 900, "factors": [1, 0, 2]}), "traffic x loss", "erlang-b", "approximation"),
    ],
)
def test_kinds(scenario, figure, method, kind):
    assert predicted(scenario, figure, method)[0] == kind


def test_days_and_steps_are_weighted_by_their_load():
    assert predicted(one_group(4, 5, top={"variation": 0.3}), "system all loss", "erlang-b")[1] == approx(
        analysis.erlang_b_varied(4, 5, 0.3)
    )
    day = one_group(4, 5, profile={"step": 900, "factors": [1, 0, 2]})
    assert predicted(day, "traffic x loss", "erlang-b")[1] == approx(analysis.erlang_b([4, 8], 5) @ [1, 2] / 3)
    assert sorted(set(throwdown.predict(day, "steps", methods=["erlang-b"]).step)) == [1, 3]


def test_a_method_that_declines_on_the_heavy_days_gives_no_average_of_the_light_ones():
    groups = {"groups": {"a": {"trunks": 5}, "b": {"trunks": 5, "reserve": 1}}, "variation": 0.3}
    scenario = one_group(8, 5, top=groups, route=["a", "b"], retry={"after": "exponential 100 s", "persistence": 0.8})
    assert throwdown.predict(scenario).query("measure == 'loss'").empty
    assert predicted(scenario, "system all loss", "markov", states=400_000) == ("exact", approx(0.1380, abs=1e-4))
    assert (
        predicted(one_group(3, 5, top={"variation": 0.4}, sources=10), "traffic x loss", "engset")[0] == "approximation"
    )


@pytest.mark.parametrize(
    ("load", "common", "true"), [(1, 1, 0.01737), (1, 3, 0.00077), (3, 2, 0.16399), (4, 3, 0.20535)]
)
def test_the_solver_on_table_ii(load, common, true):
    shared = list(range(7, 7 + common))
    scenario = grading(load, [1, 2, 3, *shared], [4, 5, 6, *shared])
    assert predicted(scenario, "system all loss", "markov") == ("exact", approx(true, abs=5e-6))
    limits = (
        throwdown.predict(scenario, methods=["kosten-limits"]).query("scope == 'system'").set_index("kind").predicted
    )
    assert limits["lower bound"] < true < limits["upper bound"]


@pytest.mark.parametrize(
    ("single", "paired", "fitted", "exact"), [(4, 0, 12.31, 11.982), (3, 3, 11.55, 11.155), (2, 6, 11.67, 11.389)]
)
@pytest.mark.lowest
def test_neovius_gradings(single, paired, fitted, exact):
    pairs, common = 4 * single + 1, 4 * single + 2 * paired + 1
    accesses = [
        [
            *range(1 + i * single, 1 + (i + 1) * single),
            *range(pairs + i // 2 * paired, pairs + (i // 2 + 1) * paired),
            *range(common, 23),
        ]
        for i in range(4)
    ]
    table = (
        throwdown.predict(grading(4.5, *accesses)).query("scope == 'system' and measure == 'loss'").set_index("method")
    )
    assert 100 * table.predicted["equivalent-random"] == approx(fitted, abs=0.005)
    assert 100 * table.predicted["markov"] == approx(exact, abs=0.0005)


def test_the_solver_where_some_calls_are_far_shorter_than_others():
    scenario = final_route([(5, 6), (6, 7)], 9)
    scenario["traffic"]["leg-0"]["holding"] = 1
    assert predicted(scenario, "group leg-1 blocking", "markov")[1] == approx(analysis.erlang_b(6, 7), rel=1e-8)


def test_the_exact_overflow_of_table_iii():
    scenario = final_route([(3.5, 3), (5.7, 6), (6, 9)], 5)
    assert predicted(scenario, "group final overflow", "markov")[1] == approx(0.6826, abs=5e-5)


def test_the_solver_takes_over_a_hundred_thousand_states_when_asked():
    chain = {"holding": 1, "groups": {name: {"trunks": 10} for name in "abcde"}, "traffic": {}}
    chain["traffic"] = {name: {"load": 9, "route": list("abcde"[i:] + "abcde"[:i])} for i, name in enumerate("abcde")}
    assert "161,051 states" in throwdown.predict(chain).attrs["notes"][0]
    assert predicted(chain, "system all loss", "markov", states=200_000)[1] == approx(
        analysis.erlang_b(45, 50), rel=1e-8
    )
    table = throwdown.predict(chain | {"groups": {name: {"trunks": 2} for name in "abcde"}})
    assert table.query("method == 'markov' and measure == 'overflow_variance'").empty  # mutual overflow acts back


def test_a_queue_shared_by_unequal_holding_means_follows_pollaczek_and_khinchine():
    scenario = one_group(0.05, 1, 1, group=QUEUE | {"discipline": "random"})
    scenario["traffic"]["y"] = {"load": 0.4, "holding": 3, "route": ["a"]}
    assert predicted(scenario, "system all wait", "markov")[1] == approx((0.05 * 1 + 0.4 * 3) / 0.55, rel=1e-6)


def test_every_method_is_used_by_some_scenario():
    tandem = {
        "holding": 1,
        "groups": {"a": {"trunks": 2}, "b": {"trunks": 2}},
        "traffic": {"x": {"load": 1, "route": [["a", "b"]]}},
    }
    scenarios = [
        "newark",
        "newark-akron",
        "molina-constant",
        tandem,
        one_group(1, 2, sources=5),
        one_group(1, 2, group={"queue": 1}),
    ]
    scenarios.append(grading(1, [1, 2], [2, 1]) | {"holding": "constant 1 s"})
    scenarios += [one_group(1, 2, route=[{"group": "a", "any": 1}]), one_group(1, 2, group=QUEUE, patience=5)]
    ranked = one_group(1, 3, group=QUEUE)
    ranked["traffic"]["first"] = {"load": 1, "route": ["a"], "priority": 1}
    scenarios += ["voice-and-video", "guard-channels", ranked, one_group(1, 2, profile={"step": 9, "factors": [1]})]
    used = {
        method
        for s in scenarios
        for table in ("estimates", "distributions")
        for method in throwdown.predict(s, table).method
    }
    assert used == set(METHODS)


def test_compare_does_not_cry_wolf_yet_sees_a_wrong_formula():
    misses = 0
    predictions = throwdown.predict("newark")
    for seed in range(20):
        result = throwdown.simulate("newark", calls=300_000, seed=seed)
        exact = judge(result, predictions).query("kind == 'exact'")
        misses += (~exact.predicted.between(exact.low, exact.high)).sum()
        assert "agrees" in set(exact.verdict) <= {"agrees", "cannot tell"}
    assert misses > 20
    wrong = replace(throwdown.simulate(one_group(4, 5)), scenario=throwdown.load(one_group(4.05, 5)))
    assert "disagrees" in set(throwdown.compare(wrong).query("measure == 'loss'").verdict)


def test_the_variance_of_a_trunk_that_is_busy_half_the_time_is_not_called_wrong():
    groups = {f"g{i}": {"trunks": 1} for i in range(400)}
    traffic = {name: {"load": 0.8 + 0.001 * i, "route": [name]} for i, name in enumerate(groups)}
    rows = throwdown.compare(
        throwdown.simulate({"holding": 1, "groups": groups, "traffic": traffic}, calls=400_000), states=0
    )
    assert set(rows.verdict[(rows.measure == "carried_variance") & (rows.kind == "exact")]) == {"agrees"}


@pytest.mark.parametrize("table", ["parcels", "trunks", "distributions"])
def test_the_other_tables_of_newark(table):
    rows = throwdown.compare(throwdown.simulate("newark", calls=2e6), table)
    assert "agrees" in set(rows.verdict[rows.kind == "exact"]) <= {"agrees", "cannot tell"}
    assert "too low" in set(rows.verdict)
