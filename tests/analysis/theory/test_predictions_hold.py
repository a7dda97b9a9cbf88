"""On generated scenarios, exact rows agree with one another and with simulation, and bounds hold."""

import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st
from strategies import scenarios, wide_networks

import throwdown
from throwdown.analysis.theory.comparison import judge
from throwdown.analysis.theory.prediction import KEYS
from throwdown.simulator.basics.errors import NoSteadyState

MAY_DECLINE = ("markov", "as-exponential", "random-resub", "w-formula", "equivalent-route")


def check(document, table):
    predictions = throwdown.predict(document, table, states=8000)
    assert (predictions.predicted >= 0).all()
    assert not predictions.attrs["warnings"]
    unexpected = [note for note in predictions.attrs["notes"] if not note.startswith(MAY_DECLINE)]
    assert not [note for note in unexpected if "declined: it is for" not in note]
    for _, rows in predictions.groupby(KEYS[table]):
        if len(exact := rows.predicted[rows.kind == "exact"]):
            assert list(exact) == pytest.approx([exact.iloc[0]] * len(exact), rel=2e-6, abs=1e-8), rows
            assert (rows.predicted[rows.kind == "lower bound"] <= exact.iloc[0] + 1e-8).all(), rows
            assert (rows.predicted[rows.kind == "upper bound"] >= exact.iloc[0] - 1e-8).all(), rows
    try:
        result = throwdown.simulate(document, calls=100_000, engine="fast", workers=1)
    except NoSteadyState:
        reject()
    rows = judge(result, predictions, table)
    # One table in a thousand has a false alarm, and hundreds are drawn here. A real fault outlasts a longer run.
    if rows.verdict.isin(["disagrees", "broken"]).any():
        longer = throwdown.simulate(document, calls=3_000_000, seed=result.seed + 1000, engine="fast")
        rows = judge(longer, predictions, table)
    assert not rows.verdict.isin(["disagrees", "broken"]).any(), rows[
        rows.verdict.isin(["disagrees", "broken"])
    ].to_string()


@given(scenarios(exponential=True))
def test_with_exponential_laws(document):
    check(document, "estimates")


@given(scenarios())
def test_with_any_laws(document):
    check(document, "estimates")


@settings(max_examples=settings().max_examples // 2)
@given(wide_networks(exponential=True) | wide_networks(), st.sampled_from(["estimates", "parcels", "distributions"]))
def test_with_wide_calls_and_guard_channels(document, table):
    check(document, table)


@settings(max_examples=settings().max_examples // 8)
@given(scenarios(exponential=True, loads=(0.5, 1.3)))
def test_with_day_to_day_variation(document):
    try:
        check(document | {"variation": 0.1}, "estimates")
    except NoSteadyState:
        reject()


@pytest.mark.parametrize("table", ["parcels", "trunks", "distributions"])
@given(document=scenarios(exponential=True, loads=(0.5, 1.3)))
def test_the_other_tables(table, document):
    check(document, table)
