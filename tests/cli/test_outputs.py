"""No output replaces an input, or another output."""

import os
from pathlib import Path

import pytest

import throwdown

pytestmark = pytest.mark.lowest

CALLS = "start,duration\n0,10\n1,10\n2,10\n20,10\n"


def contents():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


@pytest.fixture
def files(cli):
    Path("data").mkdir()
    for name in ("data/calls.csv", "data/more.csv"):
        Path(name).write_text(CALLS)
    Path("mine.toml").write_text('groups.a.trunks = 2\ntraffic.x = { records = "data/cal*.csv", route = ["a"] }\n')
    Path("link.html").symlink_to("data/calls.csv")
    Path("elsewhere").symlink_to("data")
    os.link("mine.toml", "hard.html")


@pytest.mark.parametrize(
    "line",
    [
        "run mine.toml --report data/calls.csv",
        "run mine.toml --report ./data/../mine.toml",
        "run mine.toml --report new/../mine.toml",
        "run mine.toml --report link.html",
        "run mine.toml --report hard.html",
        "run mine.toml --report elsewhere/calls.csv",
        "run ~/mine.toml --report mine.toml",
        "run mine.toml --set traffic.x.records=data/more.csv --report data/more.csv",
        "run mine.toml --set traffic.x.records=data/more.csv --report data/calls.csv",
        "run mine.toml --report data/more.csv",
        "run mine.toml --out same --report same",
        "run mine.toml --out same/deeper --report same",
        "run mine.toml --out out --report out/estimates.csv",
        "size mine.toml --loss 1% --write mine.toml",
        "size mine.toml --loss 1% --write data/calls.csv",
        "sweep mine.toml --vary groups.a.trunks=1,2 --report link.html",
        "sweep mine.toml --vary traffic.x.records=data/calls.csv,data/more.csv --report data/more.csv",
        "sweep mine.toml --vary groups.a.trunks=1,2 --out out --report out/sweep.csv",
        "sweep mine.toml --vary groups.a.trunks=1,2 --out out --report out/parts/x.json",
        "validate molina --out out --report out/work.json",
        "measure data/*.csv --write link.html",
        "measure data/calls.csv --write same --report ./same",
    ],
)
def test_a_clash_is_refused_before_anything_is_done(cli, files, monkeypatch, line):
    monkeypatch.setenv("HOME", os.getcwd())
    before = contents()
    printed = cli(line, status=2)
    assert "choose another" in printed.err and not printed.out
    assert contents() == before


def test_a_report_may_stand_beside_the_saved_tables_and_be_written_again(cli, files):
    for _ in range(2):
        cli("run mine.toml --out data --report data/report.html")
    assert Path("data/calls.csv").read_text() == CALLS and "recorded calls" in Path("data/report.html").read_text()


def test_python_does_not_save_over_the_records_either(files):
    scenario = {"groups": {"a": {"trunks": 2}}, "traffic": {"x": {"records": "data/calls.csv", "route": ["a"]}}}
    result = throwdown.simulate(scenario)
    result.save("run")
    throwdown.sweep(scenario, {"groups.a.trunks": [1]}, out="sweep")
    for name in ("run/trunks.csv", "sweep/sweep.csv"):
        Path(name).unlink()
        Path(name).symlink_to("../data/calls.csv")
    with pytest.raises(throwdown.ScenarioError, match="is also an input"):
        result.save("run")
    with pytest.raises(throwdown.ScenarioError, match="is also an input"):
        throwdown.sweep(scenario, {"groups.a.trunks": [1]}, out="sweep")
    assert Path("data/calls.csv").read_text() == CALLS
