"""Sweeps and the validation: their numbers, and that no finished work is lost."""

import os
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest
from support import one_group, row_of, strict_json

import throwdown
from throwdown import ScenarioError, analysis, sweep
from throwdown.analysis.experiments import cluster, sweeps
from throwdown.analysis.experiments.atlas.cases import all_cases
from throwdown.analysis.experiments.atlas.trial import try_case
from throwdown.simulator.basics.ranges import parse_values

TRUNKS = "groups.a.trunks"


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1..3,7", [1, 2, 3, 7]),
        ("0.8..1.1:0.1", [0.8, 0.9, 1.0, 1.1]),
        ("30..60:30 s", ["30 s", "60 s"]),
        ('["a", "b"],["b"],lifo', [["a", "b"], ["b"], "lifo"]),
    ],
)
def test_lists_and_ranges(text, values):
    assert parse_values(text, "key") == values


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
    monkeypatch.setattr(sweeps, "simulate", None)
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


@pytest.mark.skipif(os.name == "nt", reason="sends a POSIX signal")
def test_a_dask_cluster_that_loses_a_worker_gives_the_serial_result():
    from distributed import LocalCluster

    grid, options = {TRUNKS: range(1, 13)}, {"calls": 500_000, "engine": "fast"}
    serial, killed = sweep(one_group(4, 5), grid, workers=1, **options), []
    private = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": "127.0.0.1:0"}
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(
        n_workers=2, threads_per_worker=1, processes=True, scheduler_kwargs=scheduler, **private
    ) as workers:

        def kill_one(share):
            if not killed:
                killed.append(share)
                os.kill(workers.workers[0].pid, signal.SIGKILL)

        with cluster.dask_executor(workers.scheduler_address) as executor:
            table = sweep(one_group(4, 5), grid, executor=executor, progress=kill_one, **options)
    assert killed[0] < 0.5
    pd.testing.assert_frame_equal(table, serial, check_exact=True)


def test_an_unreachable_scheduler_and_a_missing_extra(cli, monkeypatch):
    monkeypatch.setattr(cluster, "_PATIENCE", 0.5)
    with socket.socket() as closed:  # ours, and not listening
        closed.bind(("127.0.0.1", 0))
        line = f"sweep loss-group --vary scale=1 --scheduler tcp://127.0.0.1:{closed.getsockname()[1]}"
        assert "cannot be reached" in cli(line, status=2).err
        monkeypatch.setitem(sys.modules, "distributed", None)
        assert "needs the `distributed` extra" in cli(line, status=2).err


CASES = {case.name: case for case in all_cases()}


def test_the_atlas_has_over_300_different_cases():
    assert len({repr(case.scenario) + repr(case.checks) for case in CASES.values()}) > 300
    assert len(CASES) == len(all_cases())


def test_kostens_bound_is_under_half_the_truth_at_newark_akron_and_the_row_runs_again():
    case = CASES["retry-akron-11-constant-30"]
    row = try_case(case, case.checks[:1], 1, 1)[0]
    assert (row["method"], row["source"], row["safe"], row["resolved"]) == ("kosten-bound", "simulation", False, True)
    assert row["predicted"] < row["low"] / 2
    assert row_of(throwdown.simulate(row["scenario"]).estimates, "group", "final", "blocking").value == row["truth"]


def test_the_error_in_trunks_is_what_the_method_would_buy():
    case = CASES["overflow-2x12-equal-0.01"]
    row = next(row for row in try_case(case, case.checks, 1, 1) if row["method"] == "erlang-b")
    assert row["source"] == "markov" and row["trunk_error"] < -2
    assert analysis.erlang_b(row["load"], row["trunks"] + row["trunk_error"]) == pytest.approx(row["truth"], rel=0.02)


def test_validate_saves_its_rows_and_their_scenarios_and_takes_any_executor(cli):
    printed = strict_json(cli("validate molina --json --out out").out)
    row = printed["rows"][0]
    assert (row["trunks"], row["truth"]) == (1, pytest.approx(0.6**2 / 2 / 0.4))  # Pollaczek and Khinchine
    assert printed["summary"][0]["safe"] == 1 and len(pd.read_csv("out/validate.csv")) == len(printed["rows"])
    assert throwdown.load(f"out/scenarios/{row['case']}.toml") == throwdown.load(row["scenario"])
    assert "constant 150 s" in cli(f"validate --show {row['case']}").out
    with ThreadPoolExecutor(2) as pool:
        assert list(throwdown.validate("molina", executor=pool).error) == [row["error"] for row in printed["rows"]]
    assert 'did you mean "hayward"' in cli("validate haywood", status=2).err
