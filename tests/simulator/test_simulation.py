"""`simulate`: precision, the choice of engine, and workers."""

from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from support import one_group, row_of

from throwdown import simulate
from throwdown.simulator.compiled import jit


def test_precision_is_reached_and_the_run_can_be_repeated():
    result = simulate(one_group(10, 18), calls=20_000, precision="3%")
    loss = row_of(result.estimates, "traffic", "x", "loss")
    assert 0.01 < (loss.high - loss.low) / 2 / loss.value <= 0.03 and "Reached" in result.notes[-1]
    pd.testing.assert_frame_equal(simulate(result.scenario).estimates, result.estimates)


def test_precision_says_when_its_budget_ends():
    result = simulate(one_group(10, 30), precision=0.01, budget=3e6, estimator="plain")
    assert result.calls < 3.01e6 and "budget of 3,000,000 calls ended" in result.warnings[-1]


@pytest.mark.parametrize(
    ("is_ready", "calls", "engine"),
    [(True, 100, "simpy"), (True, 2e4, "fast"), (False, 2e4, "simpy"), (False, 1e6, "fast")],
)
def test_auto_takes_the_engine_that_ends_sooner(monkeypatch, is_ready, calls, engine):
    monkeypatch.setattr(jit, "is_ready", lambda function: is_ready)
    assert simulate(one_group(1, 2), calls=calls).engine == engine


def test_simpy_on_processes_or_any_executor_gives_the_same_numbers(monkeypatch):
    monkeypatch.setattr("throwdown.simulator.workers._WORTH_A_PROCESS", 0)
    serial = simulate(one_group(4, 5), calls=2000, engine="simpy")
    with ThreadPoolExecutor(3) as pool:
        for options in ({"workers": 2}, {"executor": pool}):
            pd.testing.assert_frame_equal(
                simulate(one_group(4, 5), calls=2000, engine="simpy", **options).estimates, serial.estimates
            )


def test_the_budget_also_ends_a_run_whose_load_varies():
    result = simulate(one_group(10, 40, top={"variation": 0.05}), calls=1e5, precision=0.1, budget=2e6)
    assert 1.5e6 < result.calls < 2.1e6 and result.replications < 11_000
    assert "budget of 2,000,000 calls ended" in result.warnings[-1]
