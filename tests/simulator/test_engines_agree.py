"""For one seed the two engines agree call for call."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, reject
from strategies import centres, scenarios, wide_networks

import throwdown
from throwdown.simulator.basics.errors import NoSteadyState
from throwdown.simulator.results.result import TABLES
from throwdown.simulator.setup import calls


def assert_same(one, other, tables=TABLES):
    for table in tables:
        pd.testing.assert_frame_equal(getattr(one, table), getattr(other, table), check_exact=True, obj=table)


def check_agreement(document, **run):
    scenario = throwdown.load(document)
    run = {"duration": 60, "warmup": 10} | run if scenario.is_steady else {}
    try:
        fast = throwdown.simulate(scenario, engine="fast", log=True, replications=2, **run)
    except NoSteadyState:
        reject()
    assert_same(fast, throwdown.simulate(scenario, engine="simpy", log=True, replications=2, **run))
    unlogged = throwdown.simulate(scenario, engine="fast", replications=2, **run)  # which takes the short way
    assert_same(fast, unlogged, [table for table in TABLES if table != "attempts"])
    outcomes = fast.attempts.sort_values("attempt").groupby(["replication", "call"]).outcome.last().value_counts()
    assert (fast.attempts.attempt == 1).sum() == fast.calls == fast.carried + fast.lost
    assert (outcomes.get("carried", 0), outcomes.get("lost", 0) + outcomes.get("abandoned", 0)) == (
        fast.carried,
        fast.lost,
    )
    carried = fast.estimates.query("measure == 'carried'").set_index("name").value
    assert np.allclose(fast.trunks.groupby("group").carried.sum().reindex(carried.index, fill_value=0), carried)


@given(scenarios(steady=False))
def test_on_small_networks_with_every_feature(document):
    check_agreement(document)


@given(wide_networks() | wide_networks(sizes=(33, 70)))
def test_on_wide_calls_and_guard_channels(document):
    check_agreement(document)


@given(centres())
def test_on_call_centres(document):
    check_agreement(document)


@given(scenarios(sizes=(31, 33, 64, 290), loads=(2.5, 35, 45)))
def test_on_groups_of_several_words(document):
    check_agreement(document, duration=8, warmup=4)


@pytest.mark.parametrize("discipline", ["fifo", "lifo", "random"])
def test_where_queues_retries_and_long_calls_outgrow_the_first_arrays(discipline):
    document = {
        "holding": {"distribution": "lognormal", "mean": 10, "cv": 3},
        "patience": "20 s",
        "retry": {"after": "exponential 30 s", "persistence": 0.6},
        "groups": {"a": {"trunks": 300, "queue": 400, "discipline": discipline}},
        "traffic": {"x": {"load": 900, "route": ["a"]}},
        "run": {"scan": 0.05},
    }
    check_agreement(document, duration=40, warmup=20)


def test_results_do_not_depend_on_workers_blocks_or_the_order_of_tables(monkeypatch):
    document = throwdown.load("newark").to_dict()
    first = throwdown.simulate(document, calls=50_000, engine="fast", workers=1, log=True)
    monkeypatch.setattr(calls, "BLOCK", 333)
    for table in ("groups", "traffic"):
        document[table] = dict(reversed(document[table].items()))
    assert_same(first, throwdown.simulate(document, calls=50_000, engine="fast", workers=3, log=True))


@pytest.mark.parametrize("group", [{"hunt": "random"}, {"reserve": 30}, {"hunt": "random", "reserve": 30}])
def test_on_groups_of_many_bands(group):
    document = {
        "holding": 10,
        "groups": {"a": {"trunks": 3}, "big": {"trunks": 1100, **group}, "next": {"trunks": 9, "hunt": "random"}},
        "traffic": {"x": {"load": 600, "route": ["a", "big", "next"]}, "y": {"load": 520, "route": ["big"]}},
    }
    check_agreement(document, duration=30, warmup=30)


@pytest.mark.parametrize("holding", ["exponential 3 s", "constant 3 s"])
@pytest.mark.parametrize("other", [{}, {"patience": "2 s"}, {"priority": 1}, {"sources": 9}, {"route": ["first", "a"]}])
def test_where_waits_are_foreseen_beside_those_that_cannot_be(holding, other):
    document = {
        "holding": holding,
        "groups": {"first": {"trunks": 1}, "a": {"trunks": 35, "queue": "unlimited"}},
        "traffic": {"x": {"load": 31, "route": ["a"]}, "y": {"load": 2, "route": ["a"], **other}},
        "run": {"scan": 0.5},
    }
    check_agreement(document, duration=200)
