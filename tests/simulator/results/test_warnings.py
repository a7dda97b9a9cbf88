"""The warnings of a run."""

import pytest
from scipy.stats import binom
from support import desk_behind_a_pool, one_group, predicted, row_of

from throwdown import ScenarioError, simulate, sweep
from throwdown.scenarios import bundled


def test_a_run_that_cannot_have_settled_warns():
    queue = one_group(93, 100, group={"queue": "unlimited"})
    assert "Raise run.warmup" in simulate(queue, calls=1e5, warmup=100).warnings[0]
    assert "too short" in simulate(queue, calls=1000).warnings[0]
    assert not simulate(queue).warnings


def silent_misses(scenario, figure, truth, seeds, **options):
    results = [simulate(scenario, seed=seed, engine="fast", **options) for seed in range(seeds)]
    rows = [row_of(result.estimates, *figure.split()) for result in results if not result.warnings]
    return sum(not row.low <= truth <= row.high for row in rows), len(rows)


@pytest.mark.parametrize(
    ("scenario", "calls"), [(desk_behind_a_pool(5, 15), 1e6), (desk_behind_a_pool(5, 15, behind=1), 3e4)]
)
def test_a_busy_queue_behind_a_shared_group_is_covered_without_a_warning(scenario, calls):
    _, truth = predicted(scenario, "traffic support wait", "markov")
    misses, runs = silent_misses(scenario, "traffic support wait", truth, 16, calls=calls)
    assert runs >= 14 and misses <= binom.isf(0.001, runs, 0.05)


def test_the_slow_desk_has_the_wait_of_its_markov_chain():
    assert predicted(desk_behind_a_pool(5, 15), "traffic support wait", "markov")[1] == pytest.approx(867.06, abs=0.01)


def test_the_run_finds_a_slow_part_that_the_formulas_miss():
    scenario = desk_behind_a_pool(5, 15, behind=1)
    found = simulate(scenario, calls=1e5)
    assert found.warmup > 10 * 6200 and not found.warnings  # the first guess is 6,200 s
    (warning,) = simulate(scenario, calls=1e5, warmup=6200).warnings
    assert 'the queue of "desk" changes too slowly' in warning
    table = sweep(scenario, {"groups.pool.trunks": [19]}, calls=1e5)
    assert set(table.value) >= set(found.estimates.value.dropna())


@pytest.mark.parametrize("options", [{}, {"warmup": 1000}, {"calls": 1e4}])
def test_a_queue_that_keeps_growing_is_noticed(options):
    with pytest.raises(ScenarioError, match=r"groups\.desk: no steady state: its queue kept growing"):
        simulate(desk_behind_a_pool(8, 13, behind=1), **options)


def test_one_long_replication_of_it_warns():
    assert "not have settled" in simulate(desk_behind_a_pool(8, 13, behind=1), replications=1, warmup=0).warnings[0]


@pytest.mark.parametrize(
    ("cv", "group", "warns"), [(10, "unlimited", True), (5, "unlimited", True), (2, "unlimited", False), (5, 0, False)]
)
def test_a_tail_too_heavy_for_the_run_is_warned_of(cv, group, warns):
    holding = {"distribution": "lognormal", "mean": 100, "cv": cv}
    warnings = simulate(one_group(0.5, 1, holding, {"queue": group})).warnings
    assert ["too heavy for this run" in line for line in warnings] == ([True] if warns else [])


@pytest.mark.parametrize("name", bundled())
def test_ordinary_runs_are_free_of_warnings(name):
    assert simulate(name).warnings == []


def test_a_few_patient_callers_among_many_who_hang_up_are_an_ordinary_run():
    scenario = one_group(3, 10, 180, {"queue": "unlimited"})
    scenario["traffic"]["y"] = {"load": 7, "route": ["a"], "patience": 60}
    result = simulate(scenario)
    assert result.warmup < 86400 and not result.warnings
