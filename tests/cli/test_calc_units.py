"""`calc`, in the units and spellings of those who use it. The values are worked by hand, or by other routes."""

import math

import pandas as pd
import pytest
from support import one_group, strict_json

import throwdown
from throwdown.analysis import erlang_b


def first_row(cli, line):
    return strict_json(cli(f"calc {line} --json").out)["rows"][0]


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("erlang-b --load 100calls/30min --aht 3:00 --gos P.01", {"load": 10, "trunks": 18}),
        ("erlang-b --load '12000 min/d' --busy-hour-share 17% --gos 1%", {"load": 34, "trunks": 46}),
        ("erlang-b --load 6ccs --users 60 --gos 1% --module PRI", {"load": 10, "trunks": 23, "modules": 1}),
        ("erlang-b --load 30 --gos 1% --module T1", {"trunks": 48, "modules": 2}),
        ("erlang-b --carried 0.5 --trunks 1", {"load": 1, "blocking": 0.5}),
        ("poisson --load 1 --trunks 2", {"blocking": 1 - 2 / math.e}),
        ("poisson --load 10 --gos P.01", {"trunks": 19}),
        ("extended-erlang-b --load 1 --trunks 1 --persistence 50%", {"blocking": 2 - 2**0.5, "loss": 2**0.5 - 1}),
        ("extended-erlang-b --load 10 --gos 1% --persistence 0", {"trunks": 18}),
        ("engset --load 5 --sources 10 --trunks 5", {"blocking": 126 / 382, "other_blocking": 0.2476}),
        ("kaufman-roberts --load 1,1 --width 1,2 --trunks 2", {"blocking": 3 / 7, "carried": 4 / 7}),
        ("kaufman-roberts --load 10 --width 2 --gos 1%", {"trunks": 36}),
        ("kaufman-roberts --load 1,1 --width 1,1 --reserve 1,0 --trunks 2", {"blocking": 3 / 4}),
        ("erlang-c --load 100calls/30min --aht 3:00 --service-level 80/20", {"trunks": 14, "occupancy": 10 / 14}),
        ("erlang-c --load 10 --aht 180 --service-level 80/20 --shrinkage 30%", {"scheduled": 20, "answer_wait": 7.836}),
        ("erlang-c --load 170 --aht 180 --service-level 80/20 --max-occupancy 85%", {"trunks": 200}),
        ("erlang-c --agents 200 --aht 180 --service-level 80/20 --max-occupancy 85%", {"load": 170}),
    ],
)
def test_the_answer(cli, line, expected):
    row = first_row(cli, line)
    assert {key: row[key] for key in expected} == pytest.approx(expected, rel=2e-3)


def test_wide_calls_with_a_reserve_are_said_to_be_approximate(cli):
    assert "approximation" in cli("calc kaufman-roberts --load 5,1 --width 1,4 --reserve 3,0 --trunks 12").err


def test_the_answer_says_how_it_read_each_input(cli):
    printed = cli("calc erlang-b --load 8calls/d --users 250 --aht 3:00 --busy-hour-share 17% --gos P.01")
    assert "17 erlangs offered, with calls of 180 s, and 250 users, and 17 % of the day" in printed.out
    assert "P.01: at most 1 % of attempts" in printed.out and not printed.err
    assert "--busy-hour-share" in cli("calc erlang-b --load 12000min/d --gos 1%").err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("erlang-b --load 10 --busy-hour-share 17% --gos 1%", "is for a load by the day"),
        ("erlang-b --carried 12 --trunks 10", "must be less than --trunks"),
        ("erlang-b --carried 5 --gos 1%", "give it with --trunks"),
        ("erlang-b --load 5 --trunks 10 --module T1", "leave out --trunks"),
        ("erlang-b --trunks 10 --gos 1% --users 5", "scales --load"),
        ("erlang-c --load 5 --aht 180 --service-level 80/20 --answer-within 30s", "give one time"),
        ("extended-erlang-b --load 5 --gos 1%", "--persistence is missing"),
        ("kaufman-roberts --load 5,6 --width 1 --gos 1%", "one for each kind of call"),
    ],
)
def test_a_question_with_no_meaning_is_refused(cli, line, message):
    assert message in cli(f"calc {line}", 2).err


def test_measure_recovers_the_load_that_was_offered(cli, tmp_path):
    log = throwdown.simulate(one_group(10, 9, 120), duration="8 d", replications=1, log=True).attempts
    carried = log[log.outcome == "carried"]
    starts = pd.Timestamp("2026-03-02") + pd.to_timedelta(carried.time, "s")
    pd.DataFrame({"start": starts, "duration": carried.holding}).to_csv(tmp_path / "calls.csv", index=False)
    found = strict_json(cli("measure calls.csv --trunks 9 --json").out)
    offered = found["offered"]
    assert offered["load"] * (1 - erlang_b(offered["load"], 9)) == pytest.approx(found["busy_hour_load"])
    assert found["busy_hour_load"] < 8 and 9.5 < offered["load"] < 11.5  # the busiest of many like hours lies high
    assert "does not redial" in found["warnings"][-1]
    assert "9 calls at once" in cli("measure calls.csv --trunks 8", 2).err
