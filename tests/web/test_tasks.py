"""The page's tasks, without a browser. Each answer is held against the command that it shows."""

import io
import json
import shlex
from pathlib import Path

import pandas as pd
import pytest
import tomlkit
from support import strict_json

import throwdown
from throwdown.analysis import erlang_b
from throwdown.scenarios import RECORDS
from throwdown.simulator.basics.strict_json import to_json
from throwdown.web.messages import TASK_NAMES
from throwdown.web.tasks import TASKS
from throwdown.web.tasks.form import Form

TRUNKS = {"kind": "trunks", "load": "200", "unit": "calls/h", "holding": "3 min", "blocking": "1"}
AGENTS = TRUNKS | {"kind": "agents", "target": "service_level", "service_level": "80", "answer_within": "20"}
GOAL = {"service_level": "80", "answer_within": "20 s"}
FORECAST = "Start\tCalls\tAHT\n09:00\t20\t3:00\n09:30\t0\t\n10:00\t31.5\t3:20\n"
CALLS = "start,duration\n2026-01-05 09:00:01,60\n2026-01-05 09:00:31,90\n2026-01-05 09:02:11,30\n"


@pytest.fixture
def ask(cli):
    """Does a task in the folder of `cli`, and returns its views."""

    def views(task, fields, files=()):
        for name in files:
            Path(name).write_text(files[name], "utf-8")
        found = list(TASKS[task](Form(fields, list(files), lambda doing: lambda share: None)))
        for view in found:
            strict_json(to_json(view.to_dict()))
        return found

    return views


@pytest.fixture
def typed(cli):
    """What the view's command prints, in a folder that has the file which the view says that it needs."""

    def printed(view, more=""):
        if needed := view.details.get("needs"):
            content = download(view, needed)
            Path(needed).write_bytes(content if isinstance(content, bytes) else content.encode())
        program, *words = shlex.split(view.command)
        assert program == "throwdown"
        return cli(f"{shlex.join(words)} {more}")

    return printed


def download(view, name):
    (own,) = (own for own in view.downloads if own.name == name)
    return own.make()


def assert_shown(view, printed, sentences=slice(None)):
    """Each sentence, warning and row of the view is in what the command printed."""
    screen = " ".join((printed.out + printed.err).split())
    lines = [*view.finding[sentences], *view.warnings, *(" ".join(row) for own in view.sheets for row in own.rows)]
    assert lines
    for line in lines:
        assert " ".join(line.split()) in screen
    assert printed.err.count("Warning: ") == len(view.warnings)


def assert_same_report(view, name, typed):
    typed(view, "--report typed.html")
    assert download(view, name) == Path("typed.html").read_text("utf-8").replace(" --report typed.html", "")


def test_the_server_knows_each_task():
    assert set(TASK_NAMES) == set(TASKS)


@pytest.mark.parametrize(
    ("fields", "answer"),
    [
        (TRUNKS, "10 erlangs, Erlang B asks for 18 trunks"),
        (TRUNKS | {"load": "360", "unit": "ccs", "module": "T1"}, "10 erlangs, Erlang B asks for 24 trunks"),
        (TRUNKS | {"load": "10 erlangs", "blocking": "P.01"}, "10 erlangs, Erlang B asks for 18 trunks"),
        (TRUNKS | {"load": "2000", "unit": "calls/d", "busy_hour_share": "17"}, "17 erlangs, Erlang B asks for 27"),
        (TRUNKS | {"load": "30", "unit": "min/d", "users": "100", "busy_hour_share": "20"}, "10 erlangs"),
        (TRUNKS | {"load": "0"}, "0 erlangs, Erlang B asks for 0 trunks"),
        (TRUNKS | {"load": "20000", "unit": ""}, "20,000 erlangs"),
        (AGENTS | {"shrinkage": "30"}, "10 erlangs, Erlang C asks for 14 agents"),
        (AGENTS | {"target": "wait", "wait": "15 s", "max_occupancy": "50"}, "Erlang C asks for 20 agents"),
        (AGENTS | {"target": "abandoned", "abandoned": "5", "patience": "2 min"}, "Erlang A asks for"),
    ],
)
def test_a_calculation_and_its_curve_are_those_of_calc(ask, typed, fields, answer):
    (view,) = ask("calculate", fields)
    assert answer in view.finding[0]
    printed = typed(view)
    if fields["load"] == "10 erlangs":
        assert view.warnings.pop(0) == "--load has a unit of its own, so --unit is not used."
    assert_shown(view, printed, slice(0))
    (row,) = json.loads(typed(view, "--json").out)["rows"]
    (chart,) = view.charts
    if row["trunks"]:
        assert chart.series[0].y[chart.x.index(row["trunks"])] == pytest.approx(row[row["grade"]])
    if fields["kind"] == "trunks":
        assert chart.series[0].y == pytest.approx(erlang_b(row["load"], chart.x))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"load": "1,200"}, "--load: .* is unclear"),
        ({"load": "10..20"}, "--load: .* is unclear"),
        ({"blocking": "0,5"}, "--blocking: expected a number above 0 and below 100"),
        ({"blocking": "100"}, "--blocking: expected a number above 0 and below 100"),
        ({"blocking": ""}, "--blocking: is empty"),
        ({"load": 10}, "--load: expected text"),
    ],
)
def test_a_field_holds_one_value(ask, change, message):
    with pytest.raises(throwdown.ScenarioError, match=message):
        ask("calculate", TRUNKS | change)


def test_redials_are_checked_and_sized_as_run_and_size_do_it(ask, typed, cli):
    run, sizing = ask("check", TRUNKS | {"again": "70", "retry_after": "30 s"})
    assert run.finding[0].startswith("With 18 trunks, the target is missed")
    assert_shown(run, typed(run), slice(1, None))
    assert_shown(sizing, typed(sizing), slice(0))
    exact = cli("calc w-formula --load 10 --holding 180 --retry-after 30 --persistence 70% --blocking 1% --json")
    assert f"takes {json.loads(exact.out)['rows'][0]['trunks']} trunks" in sizing.finding[0]


def test_impatience_is_checked_against_erlang_a(ask, cli):
    (run,) = ask("check", AGENTS | {"hang_up_after": "2 min", "again": "0", "trunks": "13", "max_occupancy": "60"})
    assert "plays no part" in run.warnings[0]
    assert run.finding[0].startswith("With 13 agents, the target is met")
    exact = cli("calc erlang-a --load 10 --holding 180 --patience 120 --answer-within 20 --agents 13 --json")
    table = pd.read_csv(io.StringIO(download(run, "estimates.csv"))).query("scope == 'system'").set_index("measure")
    for measure in ("service_level", "abandoned"):
        value, low, high = table.loc[measure, ["value", "low", "high"]]
        assert abs(value - json.loads(exact.out)["rows"][0][measure]) < high - low


def test_a_measurement_is_that_of_measure(ask, typed):
    files = {"-my calls.csv": RECORDS.read_text()}
    (whole,) = ask("measure", {"loss": "2"}, files)
    (trunk,) = whole.details["trunks"]
    fields = {"loss": "2", "picked": [trunk["pattern"]], "where": "disposition!=BUSY\n", "trunks": "30"}
    (view,) = ask("measure", fields, files)
    assert view.finding != whole.finding
    assert_shown(view, typed(view))
    assert_same_report(view, "measurement.html", typed)
    typed(view, "--write typed.toml")
    assert download(view, "measured.toml") == Path("typed.toml").read_text()


def test_a_plan_and_a_change_to_it_are_those_of_staff(ask, typed):
    goal = GOAL | {"shrinkage": "30", "patience": "2 min"}
    (plan,) = ask("staff", goal | {"cells": "pasted"}, {"pasted.tsv": FORECAST})
    assert_shown(plan, typed(plan, "--out typed.csv"))
    assert download(plan, "plan.csv") == Path("typed.csv").read_bytes().decode()

    intervals = plan.details["intervals"]
    assert [row[:3] for row in intervals] == [["09:00", "20", "180"], ["09:30", "0", ""], ["10:00", "31.5", "200"]]
    intervals[2][1:] = ["31.234", "3:20", "2"]
    fields = goal | {"intervals": intervals, "interval": plan.details["step"]}
    (changed,) = ask("restaff", fields)
    assert list(changed.details["verdicts"]) == ["meets", "", "misses"]
    assert changed.details["intervals"][2] == ["10:00", "31.234", "200", "2"]
    assert_shown(changed, typed(changed))
    intervals[2][2] = "4"
    assert ask("restaff", fields)[0].warnings[0].startswith("The handle time at 10:00: 4 is taken as seconds")
    intervals[2][3] = "2.5"
    with pytest.raises(throwdown.ScenarioError, match="--cell-2-3: expected a whole number"):
        ask("restaff", fields)


def test_each_run_of_a_changed_network_is_that_of_its_command(ask, typed):
    changes = [["groups", "pittsburgh", "60"], ["traffic", "dallas", "1200 ccs"]]
    _, *views = ask("explore", {"scenario": "newark", "changes": changes, "scale": "1.05", "calls": "7e5", "seed": "4"})
    assert [view.details["is_early"] for view in views] == [True, True, False]
    for view in views:
        assert_shown(view, typed(view))
    simulated = views[-1].charts[0].series[0]
    assert (simulated.high - simulated.low).is_monotonic_decreasing
    saved = throwdown.load(tomlkit.loads(download(views[-1], "changed.toml")).unwrap())
    assert (saved.groups["pittsburgh"].trunks, saved.traffic["dallas"].erlangs) == (60, pytest.approx(35))


@pytest.mark.parametrize("name", ["a.b = c", "*", "it's", 'say "x"', "東京"])
def test_any_name_can_be_changed_and_the_command_still_runs(ask, typed, name):
    groups, traffic = {name: {"trunks": 1}, "other": {"trunks": 2}}, {"x": {"load": 3, "route": [name, "other"]}}
    scenario = tomlkit.dumps({"holding": 60, "run": {"calls": 20_000}, "groups": groups, "traffic": traffic})
    *_, view = ask("explore", {"changes": [["groups", name, "4"]]}, {"mine.toml": scenario})
    assert {f"{name} (4)", "other (2)"} <= {row[0] for row in view.sheets[1].rows}
    assert_shown(view, typed(view))


def test_a_sizing_is_that_of_size(ask, typed):
    fields = {"scenario": "loss-group", "changes": [["traffic", "calls", "5"]], "target": "loss", "loss": "2"}
    (view,) = ask("size", fields)
    assert view.details["trunks"] == [("lines", 10)]
    assert_shown(view, typed(view, "--write typed.toml"), slice(0))
    assert download(view, "sized.toml") == Path("typed.toml").read_text()
    assert_same_report(view, "sizing.html", typed)


def test_the_calls_that_are_watched_are_those_of_the_log(ask, typed):
    (view,) = ask("watch", {"scenario": "simple-grading"})
    typed(view)
    assert download(view, "attempts.csv") == Path("watched/attempts.csv").read_bytes().decode()


def replaying(*files):
    traffic = {f"t{number}": {"records": file, "route": ["a"]} for number, file in enumerate(files)}
    return tomlkit.dumps({"groups": {"a": {"trunks": 1}}, "traffic": traffic})


@pytest.mark.parametrize("task", ["outline", "routes", "explore", "size", "watch"])
def test_a_scenario_replays_only_what_was_uploaded_with_it(ask, tmp_path, task):
    (tmp_path / "private.csv").write_text(CALLS)
    for path in (
        str(tmp_path / "private.csv"),
        "private.csv",
        f"../{tmp_path.name}/priv*",
        {"file": ["~/private.csv"]},
    ):
        with pytest.raises(throwdown.ScenarioError, match="was not dropped with it"):
            ask(task, {"target": "loss", "loss": "1"}, {"mine.toml": replaying(path)})
    with pytest.raises(throwdown.ScenarioError, match="choose one from the list"):
        ask(task, {"scenario": str(tmp_path / "mine.toml")})


def test_records_are_known_by_their_name_alone(ask, tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "calls.csv").write_text("never read")
    *_, view = ask("explore", {}, {"mine.toml": replaying("data/calls.csv"), "calls.csv": CALLS})
    assert view.finding[0].startswith("Of the 3 recorded calls, 1 would be lost")
    assert "data/calls.csv" in download(view, "changed.toml")
    with pytest.raises(throwdown.ScenarioError, match="two folders"):
        ask("explore", {}, {"mine.toml": replaying("may/calls.csv", "june/calls.csv"), "calls.csv": CALLS})
