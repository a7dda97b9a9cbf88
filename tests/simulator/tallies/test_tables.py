"""The tables of a result, and their intervals, at the edges."""

import pandas as pd
import pytest
from support import one_group, row_of

import throwdown
from throwdown import simulate
from throwdown.simulator.basics import limits


def test_switch_counts_are_cut_short_but_the_estimates_are_not(monkeypatch):
    whole = simulate(one_group(4, 5), calls=20_000)
    assert row_of(whole.estimates, "group", "a", "carried_variance").value == pytest.approx(
        whole.switch_counts.carried.var(ddof=0)
    )
    monkeypatch.setattr(limits, "KEPT_SWITCH_COUNTS", 300)
    cut = simulate(one_group(4, 5), calls=20_000)
    pd.testing.assert_frame_equal(cut.switch_counts, whole.switch_counts.head(300))
    pd.testing.assert_frame_equal(cut.estimates, whole.estimates)
    assert "first 300 of" in cut.notes[0]


def test_zero_trunks_and_zero_load_are_valid():
    assert tuple(row_of(simulate(one_group(3, 0), calls=500).estimates, "group", "a", "all_busy"))[4:] == (1, 1, 1)
    idle = simulate(one_group(0, 3))
    assert idle.calls == 0 and row_of(idle.estimates, "group", "a", "carried").high == 0
    assert throwdown.compare(idle).empty


def test_one_replication_takes_its_interval_from_batches():
    loss = row_of(simulate(one_group(4, 5), replications=1).estimates, "system", "all", "loss")
    assert loss.low < loss.value < loss.high < loss.low * 1.05


def test_a_loss_never_seen_has_an_upper_bound_and_an_impossible_one_has_none():
    result = simulate(one_group(5, 30), calls=1e5)
    loss = row_of(result.estimates, "traffic", "x", "loss")
    assert loss.value == loss.low == 0 and 3 / result.calls < loss.high < 10 / result.calls
    assert row_of(result.estimates, "traffic", "x", "delayed").high == 0
    assert "upper bound" in result.warnings[0]


def test_a_group_that_was_never_seen_idle_may_yet_be():
    scenario = one_group(70, 48, group={"queue": "unlimited"}, patience=1000)
    carried = row_of(throwdown.simulate(scenario, calls=20_000).estimates, "group", "a", "carried")
    assert 47.9 < carried.low < carried.value == carried.high == 48
