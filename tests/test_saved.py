"""What users stored with an earlier release still opens, and all that their programs use is still there."""

import json
import shutil

import pandas as pd
import pytest
from support import ROOT
from surface import surface

import throwdown
from throwdown.simulator.results.result import TABLES

SAVED = ROOT / "tests" / "saved"


def test_scenarios_of_format_1():
    steady, day = throwdown.load(SAVED / "steady.toml"), throwdown.load(SAVED / "day.toml")
    assert (steady.traffic["graded"].load, steady.traffic["enquiries"].load) == (3, 2)
    assert (day.traffic["y"].holding.mean, day.traffic["y"].retry.most_attempts) == (75, 2)


@pytest.mark.lowest
def test_a_result_of_format_1():
    result = throwdown.read_result(SAVED / "result-1")
    assert all(len(getattr(result, table)) for table in TABLES)
    assert result.scenario == throwdown.load(SAVED / "day.toml") and set(result.trunks.group) == {"=a"}
    assert (result.attempts.attempt == 1).sum() == result.calls and result.seed == 7


def test_an_unfinished_sweep_of_format_1_goes_on(tmp_path):
    folder = shutil.copytree(SAVED / "sweep-1", tmp_path / "sweep")
    stored = {path: path.read_bytes() for path in folder.rglob("*.json")}
    grid, options = {"groups.agents.trunks": [23, 24, 25]}, {"calls": "5000", "engine": "fast"}
    resumed = throwdown.sweep("call-centre", grid, out=folder, **options)
    assert stored == {path: path.read_bytes() for path in stored}
    assert len(list(folder.glob("parts/*.json"))) == 3  # two were there already
    fresh = throwdown.sweep("call-centre", grid, **options)
    resumed, fresh = (table.query("measure != 'answer_wait'").reset_index(drop=True) for table in (resumed, fresh))
    kept = ["high", "verdict"]  # an interval is as it was saved, and a verdict goes by that
    pd.testing.assert_frame_equal(resumed.drop(columns=kept), fresh.drop(columns=kept))


def test_a_point_of_an_earlier_release_keeps_its_figures_but_not_its_theory(tmp_path):
    folder = shutil.copytree(SAVED / "sweep-1", tmp_path / "sweep")
    for path in folder.glob("parts/*.json"):
        point = json.loads(path.read_text())
        for row in point["rows"]:
            row[3], row[8] = 0.123, 99  # the simulated value, and the predicted one
        path.write_text(json.dumps(point))
    table = throwdown.sweep("call-centre", {"groups.agents.trunks": [23, 24]}, out=folder, calls="5000", engine="fast")
    assert set(table.value) == {0.123} and 0 < table.predicted.max() < 99


def test_nothing_of_the_released_surface_has_gone():
    released = set((SAVED / "surface-1.txt").read_text("utf-8").splitlines())
    assert len(released) > 1000
    assert sorted(released - surface()) == []
