"""`staff`, against searches over the exact solution, closed forms, and runs that it had no part in."""

import itertools
import math
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from plans import DAYS, exact_levels, forecast_of, local_search
from scipy.stats import gamma
from support import strict_json

import throwdown
from throwdown.analysis import erlang_a, service_level
from throwdown.analysis.planning.staffing import planner

MORNING = "Time,Calls,AHT\n09:00,20,200\n09:30,45,240\n10:00,0,\n10:30,30,220\n11:00,0,\n"


@pytest.fixture(autouse=True)
def shorter_runs(monkeypatch, request):
    """Only the tests of leanness need the whole simulation."""
    if "lean" not in request.node.name:
        monkeypatch.setattr("throwdown.analysis.planning.staffing.days._MOST", 1500)


def simulated_levels(plan, replications):
    steps = throwdown.simulate(plan.scenario(), seed=99, replications=replications).steps
    return steps.query("scope == 'system' and measure == 'service_level'").dropna(subset="value")


@pytest.mark.parametrize("name", DAYS)
def test_a_plan_holds_and_is_as_lean_as_a_patient_search_finds(name):
    calls, holding, patience = DAYS[name]
    agents = throwdown.staff(forecast_of(calls, holding), "80/20", patience=patience).steps.agents.to_numpy()
    assert exact_levels(calls, holding, patience, agents).min() >= 0.8
    assert agents.sum() <= 1.02 * local_search(calls, holding, patience, agents).sum()
    assert not agents[np.equal(calls, 0)].any()


def test_a_plan_is_as_lean_as_exhaustive_search_finds():
    calls = [6, 14, 4]
    plans = sorted(itertools.product(range(1, 12), repeat=3), key=sum)
    fewest = next(plan for plan in plans if exact_levels(calls, 500, None, plan).min() >= 0.8)
    assert throwdown.staff(forecast_of(calls, 500), "80/20").totals["agents"] == sum(fewest)


def test_the_simulation_mends_a_plan_that_the_search_left_short(monkeypatch):
    search = planner.fewest_agents
    monkeypatch.setattr(planner, "fewest_agents", lambda day, goal: search(day, goal) - 3)
    calls = [30, 60, 40]
    plan = throwdown.staff(forecast_of(calls, 300), "80/20")
    assert exact_levels(calls, 300, None, plan.steps.agents).min() >= 0.8 and set(plan.steps.verdict) == {"meets"}


@pytest.mark.parametrize(("counting", "agents"), [("offered", 90), ("less-short-abandons", 84), ("answered", 83)])
def test_a_steady_load_needs_what_erlang_a_says(counting, agents):
    steps = throwdown.staff(forecast_of([500] * 4, 180), "80/20", patience=60, service_level_of=counting).steps
    assert abs(steps.agents[2] - agents) <= 1  # the search keeps a margin, and trades agents between intervals


def test_a_check_of_a_steady_load_gives_the_closed_forms():
    plan = throwdown.staff(forecast_of([45] * 12, 200).assign(staff=11), "80/20", patience=100, check="staff")
    late, exact = plan.steps[4:].mean(numeric_only=True), erlang_a(10, 11, 0.5)
    assert late.service_level == pytest.approx(service_level(10, 11, 0.1, 0.5), rel=0.01)
    assert [late.abandoned, late.wait] == pytest.approx([exact.abandoned, 200 * exact.wait], rel=0.03)
    assert late.occupancy == pytest.approx(10 * (1 - exact.abandoned) / 11, rel=0.01)
    assert (plan.steps.agents == 11).all() and (plan.steps.erlang_c == 14).all()


def test_all_the_targets_hold_together_in_a_run_of_the_written_scenario():
    limits = {"abandoned": "3%", "max_occupancy": "72%", "variation": "15%", "patience": 60, "shrinkage": "30%"}
    plan = throwdown.staff(forecast_of([10, 40, 150, 90], 240), "80/20", **limits)
    steps = (
        throwdown.simulate(plan.scenario(), seed=99, replications=8000)
        .steps.set_index(["scope", "measure"])
        .sort_index()
    )
    assert steps.loc["system", "service_level"].value.min() >= 0.8
    assert 0.025 < steps.loc["system", "abandoned"].value.max() <= 0.03
    assert 0.69 < (steps.loc["group", "carried"].value.to_numpy() / plan.steps.agents).max() <= 0.72
    assert list(plan.steps.scheduled) == [math.ceil(agents * 10 / 7) for agents in plan.steps.agents]


def test_the_chance_that_a_day_misses_follows_the_forecasts_error():
    """With short calls a day is nearly steady, so it misses when its load passes what the agents can take."""
    forecast = forecast_of([900] * 8, 20).assign(staff=24)
    plan = throwdown.staff(forecast, "80/2", variation="20%", patience=30, check="staff")
    factors = np.linspace(0.8, 1.5, 700)
    most = factors[service_level(20 * factors, 24, 0.1, 1.5) >= 0.8].max()
    chance = gamma(25, scale=1 / 25).sf(most)
    assert plan.totals["miss_chance"] == pytest.approx(chance, abs=4 * math.sqrt(chance * (1 - chance) / 1100))


def test_days_that_run_through_midnight_inherit_their_queue():
    forecast = pd.DataFrame({"start": pd.date_range("2026-03-02", periods=50, freq="h"), "calls": 12, "aht": 2400})
    plan = throwdown.staff(forecast, "80/20")
    whole = simulated_levels(plan, 3000)
    assert list(plan.days.day) == ["2026-03-02", "2026-03-03", "2026-03-04"]
    assert plan.steps.agents[24] > plan.steps.agents[0] and whole.high.min() >= 0.8
    errors = np.hypot(whole.high - whole.low, (plan.steps.high - plan.steps.low).to_numpy()) / 4
    assert (abs(whole.value - plan.steps.service_level.to_numpy()) < 4 * errors).all()


def test_a_backlog_is_carried_from_day_to_day():
    times = pd.date_range("2026-03-02", periods=49, freq="h")
    steps = throwdown.staff(
        pd.DataFrame({"start": times, "calls": 12, "aht": 900, "staff": 2}), "80/20", check="staff"
    ).steps
    assert steps.wait[48] == pytest.approx(48.5 * 3600 / 2, rel=0.05)  # work comes half again as fast as it is done


def test_a_long_time_for_an_answer_leaves_no_work_for_after_closing():
    forecast = pd.DataFrame({"start": pd.date_range("2026-03-02 09:00", periods=6, freq="h"), "calls": 30, "aht": 600})
    assert 28 <= throwdown.staff(forecast, "90/4h").totals["agents"] <= 32  # the work is 30 hours


def test_a_centre_that_never_closes_is_told_that_its_plan_starts_empty():
    forecast = pd.DataFrame({"start": pd.date_range("2026-03-02", periods=24, freq="h"), "calls": 12, "aht": 2400})
    assert "with nobody on a call" in throwdown.staff(forecast, "80/20").warnings[0]


def test_an_interval_in_which_nobody_is_answered_misses():
    forecast = forecast_of([20, 20, 20], 200).assign(staff=[9, 0, 0])
    plan = throwdown.staff(forecast, "80/20", check="staff", patience=60, service_level_of="answered")
    assert list(plan.steps.verdict) == ["meets", "misses", "misses"]


def test_the_margin_does_not_cost_a_small_centre_its_lean_plan():
    """Four agents give 80.5 %, which is within the first margin."""
    forecast = pd.DataFrame({"start": pd.date_range("2026-03-02", periods=5, freq="h"), "calls": 40, "aht": 200})
    assert throwdown.staff(forecast, "80/20").totals["agents"] == 20


def test_callers_left_with_no_agent_have_no_wait():
    plan = throwdown.staff(forecast_of([20, 20, 20], 200).assign(staff=[8, 8, 0]), "80/20", check="staff")
    assert plan.steps.service_level[2] == 0 and math.isnan(plan.totals["wait"]) and "no agents" in plan.warnings[0]


def test_one_seed_gives_one_plan_whatever_the_spelling_and_the_workers(tmp_path):
    rows = [(f"2026-03-0{day} {time}", calls) for day in (6, 9) for time, calls in (("09:00", 20), ("10:00", 40))]
    open_hours = pd.DataFrame(rows, columns=["start", "calls"])
    every_hour = open_hours.set_index(pd.to_datetime(open_hours.start)).calls.asfreq("h", fill_value=0)
    first = throwdown.staff(open_hours, "80/20", holding="3:05", workers=1).steps
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        again = throwdown.staff(
            every_hour.reset_index()[::-1], "80%", answer_within=20, holding=185, executor=pool
        ).steps
    pd.testing.assert_frame_equal(first, again[again.calls > 0].reset_index(drop=True))
    assert not first.equals(throwdown.staff(open_hours, "80/20", holding=185, seed=2).steps)


@pytest.mark.lowest
def test_the_outputs_come_back_in(cli):
    Path("f.csv").write_text(MORNING)
    line = "staff f.csv --service-level 80/20 --shrinkage 25%"
    plan = strict_json(cli(f"{line} --json --out plan.xlsx --write plan.toml --report plan.html").out)
    agents = [row["agents"] for row in plan["steps"]]
    assert agents[2] == agents[4] == 0 and plan["totals"]["agents"] == sum(agents)
    assert throwdown.load("plan.toml").trunks_in_each_step("agents") == agents[:4]
    assert f"09:30 {agents[1]} " in " ".join(cli("run plan.toml --calls 1e5 --all").out.split())
    assert Path("plan.html").read_text().count("<img") == 2
    check = cli("staff plan.xlsx --service-level 80/20 --shrinkage 25% --check scheduled --out check.csv")
    assert "meets the target in every interval" in check.out and "all the calls offered" in check.out
    assert list(pd.read_csv("check.csv").agents) == agents
    assert (
        "misses the target in 3 of 3" in cli("staff plan.xlsx --service-level 99/5 --check agents --out check.csv").out
    )
    assert "throwdown staff" in cli("measure f.csv", 2).err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--service-level 100/0", "cannot be met"),
        ("--service-level 80%", "needs a time"),
        ("", "--service-level: missing"),
        ("--service-level 80/20 --abandoned 5%", "needs --patience"),
        ("--service-level 80/20 --abandoned 0 --patience 60", "must be above 0"),
        ("--service-level 80/20 --shrinkage 30", 'write "30%"'),
        ("--service-level 80/20 --check agnets", "--check: no column"),
        ("--service-level 80/20 --trunk x", "is for call records"),
        ("--service-level 80/20 --out f.csv", "is also an input"),
        ("--service-level 80/20 --out other.csv", "holds other data"),
        ("--service-level 80/20 --out plan.pdf", "must end in .csv or .xlsx"),
    ],
)
def test_what_cannot_be_done_is_refused(cli, flags, message):
    for name in ("f.csv", "other.csv"):
        Path(name).write_text(MORNING)
    assert message in cli(f"staff f.csv {flags}", 2).err
