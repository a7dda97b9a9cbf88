"""Sweeps: their numbers, and that no finished work is lost."""

import subprocess
import sys
import time
from pathlib import Path

import pytest
from support import one_group, strict_json

import throwdown
from throwdown import ScenarioError, analysis, sweep
from throwdown.analysis.experiments import sweeps

TRUNKS = "groups.a.trunks"


def test_a_sweep_shares_its_calls_and_marks_overload():
    table = sweep(one_group(4, 5, group={"queue": "unlimited"}), {TRUNKS: range(4, 8)}, calls=50_000)
    assert list(table.columns) == [TRUNKS, *throwdown.compare(throwdown.simulate(one_group(1, 1), calls=99)).columns]
    assert list(table.verdict[table[TRUNKS] == 4]) == ["no steady state"]
    assert table.query("measure == 'offered'").value.nunique() == 1
    waits = table.query("scope == 'system' and measure == 'wait' and method == 'erlang-c'")
    assert waits.value.is_monotonic_decreasing and list(waits.predicted) == pytest.approx(
        100 * analysis.mean_wait(4, [5, 6, 7])
    )


def test_wildcards_and_the_scale(cli):
    rows = strict_json(cli("sweep simple-grading --vary traffic.*.load=1,2 --vary scale=1,2 --calls 1e4 --json").out)[
        "rows"
    ]
    losses = [r["predicted"] for r in rows if (r["scope"], r["measure"], r["method"]) == ("system", "loss", "markov")]
    assert losses == pytest.approx([0.00396, 0.05630, 0.05630, 0.27705], abs=5e-6)  # Table II


def test_every_point_is_checked_before_any_runs(monkeypatch, tmp_path):
    monkeypatch.setattr(sweeps, "Runner", None)
    with pytest.raises(ScenarioError, match=r"-1 is negative.*\(at groups.a.trunks = -1\)"):
        sweep(one_group(4, 5), {TRUNKS: [5, -1]}, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def wait_for(condition):
    deadline = time.monotonic() + 200
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_a_killed_sweep_goes_on_where_it_was(cli):
    line = "sweep loss-group --vary groups.lines.trunks=1..16 --calls 2e6 --engine fast --workers 1 --json"
    with subprocess.Popen(
        [sys.executable, "-m", "throwdown", *line.split(), "--out", "out"], stdout=subprocess.DEVNULL
    ) as process:
        try:
            wait_for(lambda: len(list(Path("out/parts").glob("*.json"))) >= 2)
        finally:
            process.kill()
    saved = {path: path.stat().st_mtime_ns for path in Path("out/parts").glob("*.json")}
    assert len(saved) < 16 and not Path("out/sweep.csv").exists()
    assert cli(f"{line} --out out").out == cli(line).out
    assert saved == {path: path.stat().st_mtime_ns for path in saved}
    before = Path("out/sweep.csv").read_bytes()
    for other in (f"{line} --seed 2", line.replace("loss-group", "molina-constant"), "run loss-group"):
        assert "choose another folder" in cli(f"{other} --out out", status=2).err
    assert Path("out/sweep.csv").read_bytes() == before


def test_reservation_cures_the_collapse_of_the_mesh():
    table = throwdown.sweep("mesh", {"groups.*.reserve": [0, 5]}, calls=1e6).query(
        "scope == 'system' and measure == 'loss'"
    )
    collapsed, cured = table.value
    direct = analysis.erlang_b(95, 100)
    assert collapsed > 4 * direct and cured < 1.1 * direct and f"{direct:.1%}" == "4.9%"
