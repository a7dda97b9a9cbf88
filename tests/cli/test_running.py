"""run, predict, list, show, schema and calc, as a user types them."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from support import strict_json

import throwdown

COMMAND = [sys.executable, "-m", "throwdown"]


def test_newark_at_a_glance(cli):
    lines = cli("run newark").out.splitlines()
    assert len(lines) < 35 and max(len(line) for line in lines[2:-3]) <= 80
    assert lines[-2].startswith("pittsburgh blocks 1.2")
    assert lines[-2].endswith("equivalent-random says 1.15 %, and erlang-b says 0.150 %.")


def test_run_with_json_settings_and_a_folder(cli):
    printed = strict_json(
        cli("run loss-group --calls 1e4 --seed 5 --set groups.lines.trunks=0 --json --out here --log").out
    )
    assert {"estimates", "predictions", "comparison", "warnings"} <= set(printed)
    assert printed["estimates"][1] == {
        "scope": "system",
        "name": "all",
        "measure": "loss",
        "value": 1,
        "low": 1,
        "high": 1,
    }
    saved = throwdown.read_result("here")
    assert (saved.seed, len(saved.attempts)) == (5, saved.calls) and Path("here/comparison.csv").exists()
    assert strict_json(cli("run loss-group --set traffic.calls.load=0 --json").out)["estimates"][0]["value"] is None


def test_show_starts_a_file_of_ones_own(cli):
    assert "newark-akron" in cli("list").out
    Path("mine.toml").write_text(cli("show molina-exponential").out)
    assert "22.2 %" in cli("predict mine.toml").out
    assert "markov" in cli("predict mine.toml --all").out
    assert strict_json(cli("predict mine.toml --json").out)["predictions"][0]["kind"] == "exact"
    assert strict_json(cli("schema").out)["required"] == ["groups", "traffic"]


def test_names_stay_text_in_the_terminal(cli):
    Path("odd.toml").write_text(
        'title = "\\u001b[2J:smile:"\nholding = 9\ngroups."[red]".trunks = 1\n'
        'traffic."[/x]" = { load = 1, route = ["[red]"] }'
    )
    out = cli("run odd.toml --calls 1000").out
    assert "[red] (1)" in out and "[/x]" in out and "\\x1b[2J:smile:" in out


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run nowhere.toml", "nowhere.toml: no such file"),
        ("run newark --set groups.pitsburgh.trunks=1", 'did you mean "pittsburgh"?'),
        ("run newark --set trunks", "expected an equals sign"),
        ("run newark --calls 0", "run.calls"),
        ("run newark --workers 0", "workers: must be 1 or more"),
        ("run newark --engine fats", 'did you mean "fast"?'),
        ("run newark --precision 2", 'write "2%"'),
        ("run newark --out /dev/null/x", "cannot be written"),
        ("run molina-constant --set traffic.calls.load=10", "groups.lines: no steady state"),
        ("run newark --report .", "is not an ordinary file"),
        ("show newrk", 'did you mean "newark"?'),
        ("calc erlang-b --load 3", "give exactly two"),
        ("calc erlang-b --load -3 --trunks 2", "--load: -3 is negative"),
        ("calc erlang-a --load 3 --trunks 2 --patience 9", "--holding is needed"),
        ("calc equivalent-random --mean 3 --variance 2", "--variance must be at least the mean"),
        ("calc erlang-b --load 0.1..0.5 --trunks 2", "needs a step"),
        ("calc erlang-b --load 1,000 --gos 1%", "commas part a list"),
        ("calc erlang-b --load 1 --gos 1", "--gos must be above 0"),
    ],
)
def test_bad_input_exits_2(cli, line, message):
    printed = cli(line, status=2)
    assert message in printed.err and not printed.out


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("erlang-b --load 360ccs --gos 1%", {"trunks": 18}),
        ("erlang-b --load 200calls/h --holding 3min --trunks 15", {"blocking": 0.036497}),
        ("erlang-b --trunks 10 --blocking 0.01", {"load": 4.4612}),
        (
            "erlang-c --load 7 --service-level 80% --answer-within 20s --holding 200s",
            {"trunks": 10, "delayed": 0.22173},
        ),
        ("erlang-c --load 10 --trunks 8", {"delayed": 1, "waiting": None}),
        ("erlang-a --load 102 --abandoned 5% --holding 60 --patience 60", {"trunks": 100, "waiting": 5.0916}),
        ("engset --load 1 --trunks 1 --sources 2", {"blocking": 0.5}),
        ("peaked --mean 16.301 --variance 25.462 --loss 3%", {"trunks": 25}),
        ("peaked --load 10 --peakedness 0.5 --trunks 12", {"method": "hayward"}),
        ("overflow --load 4 --trunks 5", {"variance": 1.30127}),
        ("equivalent-random --mean 0.79627 --variance 1.30127", {"equivalent_load": 4, "equivalent_trunks": 5}),
        ("w-formula --trunks 6 --gos 0.28035 --holding 150 --retry-after 250", {"load": 4.15}),
    ],
)
def test_calc(cli, line, expected):
    (row,) = strict_json(cli(f"calc {line} --json").out)["rows"]
    for key, value in expected.items():
        assert row[key] == (pytest.approx(value, rel=1e-4) if isinstance(value, int | float) else value)


def test_calc_prints_a_table_for_a_range(cli):
    assert len(cli("calc erlang-b --load 1..3:0.5 --gos 1%,2%").out.strip().splitlines()) == 12


def test_help_imports_nothing_heavy():
    imports = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], "--help"], capture_output=True, text=True, check=True
    )
    assert "Commands:" in imports.stdout
    assert not [name for name in ("numpy", "pandas", "pydantic") if name in imports.stderr]


@pytest.mark.skipif(os.name == "nt", reason="sends a POSIX signal")
def test_ctrl_c_during_the_first_compilation(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    line = [*COMMAND, "run", "newark", "--calls", "1e12", "--out", str(tmp_path / "out")]
    with subprocess.Popen(
        line,
        stderr=subprocess.PIPE,
        text=True,
        env=environment,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        try:
            assert "Compiling" in process.stderr.readline()
            time.sleep(0.5)
            process.send_signal(signal.SIGINT)
            assert process.wait(30) == 130
        finally:
            process.kill()
        assert process.stderr.read().strip() == "Interrupted."
    assert not (tmp_path / "out").exists()


def test_without_a_writable_cache(tmp_path):
    script = (
        "import numba.core.caching as c; c.CacheImpl._locator_classes = []\n"
        "import throwdown; print(throwdown.simulate('loss-group', calls=1000).engine)"
    )
    assert (
        subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == "simpy\n"
    )
