"""A slice of the study that holds intervals, predictions and sizing against the exact Markov solution."""

from dataclasses import replace

import exactness
import pytest
from generated import generated

import throwdown


def test_generated_scenarios_show_no_fault_and_are_covered():
    outcomes = [exactness.try_case(seed) for seed in range(56)]
    assert [(own.seed, own.faults) for own in outcomes if own.faults] == []
    assert sum(own.sizing == "right" for own in outcomes) >= 4
    by_run = exactness.coverage(outcomes).groupby("seed").covered.mean()  # the figures of one run miss together
    assert len(by_run) > 40 and by_run.mean() > 0.95 - 3 * (0.95 * 0.05 / len(by_run)) ** 0.5


@pytest.mark.parametrize("off", [-1, 1])
def test_the_study_would_catch_a_size_that_is_one_off(monkeypatch, off):
    size = throwdown.size

    def one_off(*given, **options):
        sizing = size(*given, **options)
        return replace(sizing, trunks={name: count + off for name, count in sizing.trunks.items()})

    monkeypatch.setattr(throwdown, "size", one_off)
    assert exactness.try_case(0).sizing == "wrong"


def test_the_study_would_catch_a_formula_that_is_called_exact_and_is_not():
    kind, scenario = generated(1)
    outcome = exactness.Outcome(1, kind)
    exactness.check_predictions(throwdown.predict(scenario).assign(kind="exact"), outcome)
    assert any(fault.startswith("erlang-b (exact)") for fault in outcome.faults)
