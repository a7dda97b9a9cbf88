"""What `measure` makes of the calls that it has read."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import one_group, row_of, strict_json

import throwdown
from throwdown import measure
from throwdown.simulator.records import occupancy


def test_the_busy_hour_worked_on_paper():
    starts = [
        "2026-01-05 09:00:00",
        "2026-01-05 10:30:00",
        "2026-01-05 15:00:00",
        "2026-01-05 15:00:00",
        "2026-01-06 10:30:00",
        "2026-01-06 10:30:00",
        "2026-01-06 23:00:01",
    ]
    found = measure(pd.DataFrame({"start": starts, "duration": [60, 3600, 3600, 3600, 3600, 1800, 60]}))
    assert (found.busy_hour_start, found.busy_hour_load) == ("10:30", 1.25)
    assert (found.peak_hour_start, found.peak_hour_load) == (pd.Timestamp("2026-01-05 15:00"), 2)


def logged(scenario, **run):
    result = throwdown.simulate(scenario, replications=1, log=True, **run)
    return result, result.attempts.assign(
        start=pd.Timestamp("2026-01-01") + pd.to_timedelta(result.attempts.time, "s").dt.round("us")
    )


def test_a_simulation_measures_back_to_its_load_and_replays_to_its_result(tmp_path, monkeypatch):
    days = 30
    result, log = logged(
        one_group(10, 12, 120, profile={"step": "1 h", "factors": ([0.2] * 10 + [1] + [0.2] * 13) * days})
    )
    log[["start", "holding"]].to_csv(tmp_path / "calls.csv", index=False)
    found = measure(tmp_path / "calls.csv", loss=0.02)
    assert found.busy_hour_start == "10:00"
    # The hour loses its first holding time or so to the climb from 2 erlangs.
    assert found.busy_hour_load == pytest.approx(10 - 8 * 120 / 3600, abs=4 * math.sqrt(10 * 2 * 120 / 3600 / days))
    assert found.mean_holding == pytest.approx(120, rel=4 / math.sqrt(found.calls)) and found.arrivals == "Poisson"
    assert found.variation < 0.08  # chance alone would show as 0.08
    replay = {
        "groups": {"a": {"trunks": 12}},
        "traffic": {"x": {"records": str(tmp_path / "calls.csv"), "route": ["a"]}},
    }
    again = throwdown.simulate(replay, log=True)
    assert again.attempts[["outcome", "trunk"]].equals(log[["outcome", "trunk"]]) and again.replications == 1
    loss = row_of(again.estimates, "system", "all", "loss")
    assert loss.low == loss.high == loss.value == result.lost / result.calls == found.losses.replay[12]
    assert throwdown.size(replay, "a", loss=0.02).trunks == {"a": found.trunks["replay"]}
    swept = throwdown.sweep(replay, {"groups.a.trunks": "8..9"}).query("scope == 'system' and measure == 'loss'")
    assert list(swept.value) == list(found.losses.replay[8:10])
    monkeypatch.setattr(occupancy, "_WORTH_COMPILING", 0)
    assert measure(tmp_path / "calls.csv", loss=0.02).losses.equals(found.losses)


def test_peakedness_and_variation_measure_back():
    _, log = logged(one_group(30, 28, 60), duration="20 d")
    mean, variance = throwdown.analysis.overflow_moments(30, 28)
    random, overflow = measure(log, duration="holding"), measure(log[log.outcome == "lost"], duration="holding")
    assert random.peakedness == pytest.approx(1, abs=0.04) and overflow.peakedness == pytest.approx(
        variance / mean, rel=0.06
    )
    assert (
        overflow.arrivals == "burstier than Poisson"
        and overflow.trunks["equivalent-random"] > overflow.trunks["erlang-b"]
    )
    _, log = logged(one_group(40, 99, 60, profile={"step": "12 h", "factors": [0.7, 0, 1.3, 0] * 10}))
    assert measure(log, duration="holding").variation == pytest.approx(0.3 * (20 / 19) ** 0.5, abs=0.03)


@pytest.mark.lowest
def test_the_command_writes_a_scenario_and_a_report_with_no_phone_number(cli):
    Path("Master.csv").write_text(cli("show Master.csv").out)
    printed = cli("measure Master.csv --where channel=PJSIP/carrier-* --json --write in/out.toml --report page.html")
    found, scenario = strict_json(printed.out), throwdown.load("in/out.toml")
    assert scenario.traffic["calls"].load == pytest.approx(found["busy_hour_load"], rel=1e-3)
    assert scenario.traffic["calls"].holding.mean == pytest.approx(found["mean_holding"], rel=1e-3)
    assert throwdown.simulate(scenario, calls=1e5).calls > 0
    assert "55501" not in printed.out + printed.err + Path("in/out.toml").read_text() + Path("page.html").read_text(
        "utf-8"
    )
    assert "only = and != are known" in cli("measure Master.csv --where duration>=60", status=2).err
    others = strict_json(cli("measure Master.csv --where channel!=PJSIP/carrier-* --json").out)
    assert others["calls"] + found["calls"] == len(Path("Master.csv").read_text().splitlines())
    assert "is also an input" in cli("measure Master.csv --write Master.csv", status=2).err
    Path("in/replay.toml").write_text('groups.a.trunks = 1\ntraffic.x = { records = "../Master.csv", route = ["a"] }')
    cli("size in/replay.toml --loss 1% --write sized.toml")
    cli("run sized.toml --out result")
    Path("Master.csv").unlink()
    assert throwdown.compare(throwdown.read_result("result")).empty


def random_days(seed, load, holding, hours, days):
    """Poisson calls, from an opening time that falls anywhere."""
    rng = np.random.default_rng(seed)
    opening = rng.uniform(7, 10) * 3600
    count = rng.poisson(load / holding * hours * 3600 * days)
    seconds = rng.integers(0, days, count) * 86400 + opening + rng.uniform(0, hours * 3600, count)
    start = pd.Timestamp("2026-03-02") + pd.to_timedelta(seconds.round(), "s")
    return pd.DataFrame({"start": start, "duration": rng.exponential(holding, count).round()})


@pytest.mark.parametrize(("load", "holding", "hours", "days"), [(20, 180, 3, 3), (20, 1800, 8, 5), (200, 120, 2.3, 1)])
def test_random_calls_are_sized_by_erlang_b_whatever_the_opening_hours(load, holding, hours, days):
    found = [measure(random_days(seed, load, holding, hours, days)) for seed in range(30)]
    # At 95 %, thirty intervals miss over five times in three trials of a thousand.
    assert sum(own.peakedness_low < 1 < own.peakedness_high for own in found) >= 25
    assert sum(own.busy_hour_load_low < load < own.busy_hour_load_high for own in found) >= 25
    assert sum(own.trunks["equivalent-random"] != own.trunks["erlang-b"] for own in found) <= 1
    values = np.array([own.peakedness for own in found])
    assert values.mean() == pytest.approx(1, abs=4 * values.std() / math.sqrt(len(values)))


def test_the_advice_does_not_depend_on_where_the_quarters_fall():
    calls = random_days(0, 60, 120, 1, 5)
    found = [measure(calls.assign(start=calls.start + pd.Timedelta(minutes=late))) for late in range(0, 15, 2)]
    # Four whole quarters would lose up to an eighth of the load. Placed to the minute, it moves by less than its error.
    assert np.ptp([own.busy_hour_load for own in found]) < math.sqrt(60 * 2 * 120 / 3600 / 5)
    assert all(own.trunks["equivalent-random"] == own.trunks["erlang-b"] for own in found)
    assert np.ptp([own.peakedness for own in found]) < 1e-6


def test_starts_cut_to_the_minute_are_not_taken_for_bursts():
    calls = random_days(1, 100, 120, 8, 5)
    assert measure(calls.assign(start=calls.start.dt.floor("min"))).traffic == "random"


def test_one_long_call_is_named_and_gives_no_figure_that_does_not_exist(cli):
    starts = [f"2026-03-17 09:{minute:02}:30" for minute in range(0, 36, 3)]
    rows = [f"{start},200" for start in starts]
    Path("calls.csv").write_text("\n".join(["start,duration", *rows, "2026-03-17 17:06:00,10800"]))
    calls = pd.read_csv("calls.csv")
    found = measure(calls)
    assert found.trunks["replay-busy-hour"] is None and math.isnan(found.peakedness) and found.trunks["replay"] == 2
    printed = cli("measure calls.csv --report page.html --write out.toml").out
    assert "One call makes that hour" in printed and "needs 0" not in printed and "smooth" not in printed


@pytest.mark.parametrize(("every", "minutes", "share"), [(240, 30, 0), (60, 10, 0), (150, 15, 0), (240, 40, 0.3)])
def test_a_break_in_the_day_is_not_peakedness(every, minutes, share):
    verdicts = []
    for seed in range(6):
        calls = random_days(seed, 15, 180, 8, 5)
        in_break = (calls.start.dt.hour * 60 + calls.start.dt.minute) % every < minutes
        verdicts.append(measure(calls[~in_break | (np.arange(len(calls)) % 10 < 10 * share)]).traffic)
    assert verdicts == ["random"] * 6


def test_quiet_weekends_are_named_with_the_load_of_the_other_days():
    calls = random_days(0, 10, 180, 8, 14)
    found = measure(calls[(calls.start.dt.day_of_week < 5) | (np.arange(len(calls)) % 10 == 0)])
    assert "4 of the 14 days" in found.warnings[0]


def test_the_week_is_a_mean_over_each_weekday():
    calls = {  # Sunday, Monday and the next Monday
        "2026-01-04 23:30:00": 3600,
        "2026-01-05 09:15:00": 1800,
        "2026-01-12 09:00:01": 900,
        "2026-01-12 09:10:00": 1800,
        "2026-01-12 11:00:00": 60,
    }
    week = throwdown.measure(pd.DataFrame({"start": list(calls), "duration": list(calls.values())})).week
    loads = week.set_index(["weekday", week.start // 3600]).load
    assert loads[loads > 0].to_dict() == pytest.approx({(0, 0): 0.25, (0, 9): 0.625, (0, 11): 1 / 120, (6, 23): 0.5})
    assert math.isnan(loads[6, 12])  # before the first call
    assert week.groupby("weekday").days.first().to_dict() == {0: 2, 6: 1}
