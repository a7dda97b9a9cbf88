"""Results: saving and opening, precision, warnings and the choice of engine."""

import csv
import json
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from support import one_group, row_of

import throwdown
from throwdown import ScenarioError, simulate
from throwdown.simulator.basics import limits
from throwdown.simulator.compiled import jit
from throwdown.simulator.results.result import TABLES

NAMES = ["=1+1", "'quoted", "NA", "007", "<b>", 'a,"b"\nc', "Zürich"]
AWKWARD = {
    "holding": 10,
    "profile": {"step": 100, "factors": [1, 0]},
    "groups": {name: {"trunks": 1, "queue": 1} for name in NAMES},
    "traffic": {name: {"load": 0.5, "route": [name]} for name in NAMES},
}


def test_a_saved_result_opens_whole_and_its_names_stay_text(tmp_path):
    result = simulate(AWKWARD, calls=500, log=True)
    result.save(tmp_path)
    again = throwdown.read_result(tmp_path)
    for table in TABLES:
        assert len(getattr(result, table))
        pd.testing.assert_frame_equal(getattr(result, table), getattr(again, table), check_exact=True)
    assert (again.scenario, again.facts()) == (result.scenario, result.facts())
    pd.testing.assert_frame_equal(throwdown.compare(again), throwdown.compare(result))
    with (tmp_path / "trunks.csv").open(encoding="utf-8-sig", newline="") as file:
        assert "'=1+1" in [row["group"] for row in csv.DictReader(file)]
    assert "<b>" not in result._repr_html_() and "&lt;b&gt;" in result._repr_html_()


def test_saving_replaces_only_a_run_of_the_same_network(tmp_path):
    simulate(one_group(1, 1), calls=500).save(tmp_path / "out")
    simulate(one_group(1, 1), calls=900, seed=2).save(tmp_path / "out")
    other = simulate(one_group(1, 2), calls=500)
    with pytest.raises(ScenarioError, match="different scenario"):
        other.save(tmp_path / "out")
    assert throwdown.read_result(tmp_path / "out").seed == 2
    (tmp_path / "trunks.csv").write_text("mine")
    with pytest.raises(ScenarioError, match=r"trunks\.csv, which would be lost"):
        other.save(tmp_path)


def test_a_full_disk_leaves_the_earlier_result_and_no_drafts(tmp_path, monkeypatch):
    simulate(one_group(1, 1), calls=500).save(tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    later, write, written = simulate(one_group(1, 1), calls=900), type(tmp_path).write_bytes, []

    def fill(path, data):
        written.append(write(path, data))
        if len(written) == 3:
            raise OSError(28, "No space left on device")

    monkeypatch.setattr(type(tmp_path), "write_bytes", fill)
    with pytest.raises(ScenarioError, match="No space left"):
        later.save(tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_damaged_or_newer_result_is_refused(tmp_path):
    simulate(one_group(1, 1), calls=500).save(tmp_path)
    (tmp_path / "parcels.csv").write_text("a;b\n1;2\n")
    with pytest.raises(ScenarioError, match=r"parcels\.csv: is not as it was saved"):
        throwdown.read_result(tmp_path)
    (tmp_path / "result.json").write_text(json.dumps({"format": 2}))
    with pytest.raises(ScenarioError, match="upgrade throwdown"):
        throwdown.read_result(tmp_path)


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


def test_precision_is_reached_and_the_run_can_be_repeated():
    result = simulate(one_group(10, 18), calls=20_000, precision="3%")
    loss = row_of(result.estimates, "traffic", "x", "loss")
    assert 0.01 < (loss.high - loss.low) / 2 / loss.value <= 0.03 and "Reached" in result.notes[-1]
    pd.testing.assert_frame_equal(simulate(result.scenario).estimates, result.estimates)


def test_precision_says_when_its_budget_ends():
    result = simulate(one_group(10, 30), precision=0.01, budget=3e6)
    assert result.calls < 3.01e6 and "budget of 3,000,000 calls ended" in result.warnings[-1]


def test_a_run_that_cannot_have_settled_warns():
    queue = one_group(93, 100, group={"queue": "unlimited"})
    assert "Raise run.warmup" in simulate(queue, calls=1e5, warmup=100).warnings[0]
    assert "too short" in simulate(queue, calls=1000).warnings[0]
    assert not simulate(queue).warnings


def test_one_replication_takes_its_interval_from_batches():
    loss = row_of(simulate(one_group(4, 5), replications=1).estimates, "system", "all", "loss")
    assert loss.low < loss.value < loss.high < loss.low * 1.05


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
