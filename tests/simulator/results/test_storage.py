"""Saving a result, and opening it again."""

import csv
import json

import pandas as pd
import pytest
from support import one_group

import throwdown
from throwdown import ScenarioError, simulate
from throwdown.simulator.results.result import TABLES

pytestmark = pytest.mark.lowest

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
