"""run, predict, list, show and schema as a user types them, and bad input to any command."""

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


@pytest.mark.lowest
def test_newark_at_a_glance(cli):
    lines = cli("run newark").out.splitlines()
    assert len(lines) < 35 and max(len(line) for line in lines[2:-6]) <= 80
    assert lines[-3].startswith("The final route, pittsburgh, turns away 1.2")
    assert lines[-2].endswith(
        "the equivalent random method gives 1.15 % (too low), and Erlang B gives 0.150 % (too low)."
    )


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
@pytest.mark.lowest
def test_bad_input_exits_2(cli, line, message):
    printed = cli(line, status=2)
    assert message in printed.err and not printed.out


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
