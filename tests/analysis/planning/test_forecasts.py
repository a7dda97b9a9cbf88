"""Forecasts as planners save them. Each spelling must give the same calls and handle times."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from support import as_workbook

from throwdown import ScenarioError
from throwdown.analysis.planning.measuring.measurement import records_of
from throwdown.analysis.planning.staffing.goal import Goal
from throwdown.analysis.planning.staffing.reading import Request, read_forecast

TIMES = ["11:00", "11:30", "12:00", "12:30", "13:00"]
CALLS = [850, 1020, 0, 990.5, 700]
HOLDING = [185, 240, np.nan, 200, 171]
PLAIN = ["11:00,850,185", "11:30,1020,240", "12:00,0,", "12:30,990.5,200", "13:00,700,171"]


@pytest.fixture
def read(tmp_path):
    def reader(content, named=None, holding=None, step=None, shrinkage=0.0, **options):
        source = content
        if not isinstance(content, pd.DataFrame):
            source = tmp_path / "forecast"
            source.write_bytes(content if isinstance(content, bytes) else content.encode())
        goal = Goal(0.8, 20, shrinkage=shrinkage)
        request = Request(records_of("staff", source, options), named or {}, holding, step, goal)
        return read_forecast(request, content if source is content else None)

    return reader


def table(header, *columns, mark=","):
    return "\n".join([header, *(mark.join(map(str, row)) for row in zip(*columns, strict=True))]) + "\n"


def with_times(times, header="Interval,Calls,AHT"):
    return table(header, times, *zip(*(row.split(",")[1:] for row in PLAIN), strict=True))


def with_holding(cells, heading="AHT"):
    return table(f"Time,Calls,{heading}", TIMES, CALLS, cells)


def names_of(forecast):
    return [forecast.name(interval) for interval in np.flatnonzero(forecast.is_listed)]


SPELLINGS = {
    "plain": with_times(TIMES),
    "any order": "\n".join(["Interval,Calls,AHT", *(PLAIN[row] for row in (3, 0, 4, 2, 1))]),
    "title and total": "Forecast for week 12,,\nMade 2026-03-01 09:13,,\n\n" + with_times(TIMES) + "Total,3560.5,199\n",
    "a total with no label": with_times(TIMES) + ",3560.5,\n\nPrinted by the planning team,,\n",
    "spans": with_times(["11:00-11:30", "11:30-12:00", "12:00-12:30", "12:30-13:00", "13:00-13:30"]),
    "spans a minute short": with_times(
        ["11:00 – 11:29", "11:30 – 11:59", "12:00 – 12:29", "12:30 – 12:59", "13:00 – 13:29"]
    ),
    "spans with one PM": with_times(
        ["11-11:30 AM", "11:30-12 PM", "12:00-12:30 PM", "12:30-1:00 PM", "1:00 to 1:30 PM"]
    ),
    "twelve hours": with_times(["11:00 AM", "11:30 AM", "12:00 PM", "12:30 PM", "1:00 PM"]),
    "no AM or PM": with_times(["11:00", "11:30", "12:00", "12:30", "1:00"]),
    "no colons": with_times([1100, 1130, 1200, 1230, 1300]),
    "dots": with_times(["11.00", "11.30", "12.00", "12.30", "13.00"]),
    "shares of a day": with_times([0.458333, 0.479167, 0.5, 0.520833, 0.541667]),
    "by their ends": with_times([*TIMES[1:], "13:30"], "Interval ending,Calls,AHT"),
    "start and end": table("End,Start,Calls,AHT", [*TIMES[1:], "13:30"], TIMES, CALLS, HOLDING),
    "odd names": with_times(TIMES, "tc,Fcst volume,Planned AHT"),
    "minutes and seconds": with_holding(["3:05", "4:00", "#DIV/0!", "3:20", "2:51"]),
    "elapsed": with_holding(["00:03:05", "00:04:00", "00:00:00", "00:03:20", "00:02:51"]),
    "taken for hours": with_holding(["03:05:00", "04:00:00", "", "03:20:00", "02:51:00"]),
    "days": with_holding([0.002141, 0.002778, 0, 0.002315, 0.001979]),
    "minutes": with_holding([3.0833, 4, 0, 3.3333, 2.85], "AHT (min)"),
    "talk and wrap": table("Time,Calls,Avg talk,Avg wrap-up", TIMES, CALLS, [155, 240, 0, 190, 170], [30, 0, 0, 10, 1]),
    "after call work": table(
        "Time,Calls,Avg ACD Time,After call work", TIMES, CALLS, [155, 240, 0, 190, 170], [30, 0, 0, 10, 1]
    ),
    "thousands": table("Time,Calls,AHT", TIMES, [850, '"1,020"', 0, 990.5, 700], HOLDING),
    "german": table(
        "Uhrzeit;Anrufe;AHT", TIMES, [850, "1.020", 0, "990,5", 700], ["185,0", 240, 0, 200, 171], mark=";"
    ),
    "frame": pd.DataFrame({"time": TIMES, "calls": CALLS, "aht": pd.to_timedelta(HOLDING, "s")}),
    "workbook": as_workbook(
        {
            "Notes": [["Made by", "planning"]],
            "Total": [["Time", "Calls offered", "AHT"], ["11:00", 5000, 200]],
            "Monday": [
                ["Forecast"],
                ["Time", "Calls offered", "AHT"],
                *(
                    [dt.time.fromisoformat(time), calls, dt.timedelta(seconds=holding) if calls else None]
                    for time, calls, holding in zip(TIMES, CALLS, HOLDING, strict=True)
                ),
                ["Total", 3560.5],
            ],
        }
    ),
}


@pytest.mark.lowest
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_is_the_same_forecast(read, spelling):
    forecast = read(SPELLINGS[spelling])
    assert (names_of(forecast), forecast.step, forecast.warnings) == (TIMES, 1800, [])
    np.testing.assert_array_equal([forecast.calls, forecast.holding], [CALLS, HOLDING])


@pytest.mark.parametrize(
    ("header", "friday", "monday", "names"),
    [
        ("When", "2026-03-06 {}", "2026-03-09 {}", ["2026-03-06", "2026-03-09"]),
        ("When", "3/6/2026 {}", "3/9/2026 {}", ["2026-03-06", "2026-03-09"]),
        ("Date,Time", "06/03/2026,{}", "09/03/2026,{}", ["2026-03-06", "2026-03-09"]),
        ("Day,Date,Time", "Fri,6 Mar 2026,{}", "Mon,9 Mar 2026,{}", ["2026-03-06", "2026-03-09"]),
        ("Day,Time", "Tuesday,{}", "Friday,{}", ["Tue", "Fri"]),
        ("When", "Tue {}", "Fri {}", ["Tue", "Fri"]),
    ],
)
def test_nights_and_weekends_may_be_left_out(read, header, friday, monday, names):
    rows = [f"{day.format(time)},10,200" for day in (monday, friday) for time in TIMES]
    forecast = read("\n".join([f"{header},Calls,AHT", *rows]))
    assert names_of(forecast) == [f"{day} {time}" for day in names for time in TIMES]
    assert (len(forecast.calls), forecast.calls.sum()) == (3 * 48 + 5, 100)


def test_a_date_may_stand_only_on_its_first_row_or_name_a_sheet(read):
    merged = "Date,Time,Calls,AHT\n2026-03-16,09:00,1,99\n,09:30,2,99\n2026-03-17,09:00,3,99\n,09:30,4,99\n"
    header = ["Time", "Calls", "AHT"]
    sheets = {
        "2026-03-17": [header, ["09:00", 3, 99], ["09:30", 4, 99]],
        "2026-03-16": [header, ["09:00", 1, 99], ["09:30", 2, 99]],
    }
    for content in (merged, as_workbook(sheets)):
        forecast = read(content)
        assert names_of(forecast)[2] == "2026-03-17 09:00" and list(forecast.calls[forecast.is_listed]) == [1, 2, 3, 4]


def test_a_night_shift_starts_in_the_evening(read):
    assert names_of(read(with_times(["00:00", "00:30", "01:00", "23:00", "23:30"])))[:3] == ["23:00", "23:30", "00:00"]


def test_a_shift_under_one_date_runs_on_past_midnight(read):
    forecast = read("Day,Time,Calls,AHT\nFri,22:00,9,99\n,23:00,9,99\n,00:00,9,99\n,01:00,9,99\n")
    assert names_of(forecast) == ["Fri 22:00", "Fri 23:00", "Sat 00:00", "Sat 01:00"]


def test_numbered_intervals_need_their_length(read):
    with pytest.raises(ScenarioError, match="give their length with --step"):
        read(with_times(range(1, 6)))
    assert names_of(read(with_times(range(1, 6)), step=1800))[-1] == "02:00"


def test_the_changes_of_the_clock(read):
    spring = read(with_times([f"2026-03-29 {time}" for time in ("01:00", "01:30", "03:00", "03:30", "04:00")]))
    assert len(spring.calls) == 5 and spring.name(2) == "2026-03-29 03:00"
    times = ("02:00+02:00", "02:30+02:00", "02:00+01:00", "02:30+01:00", "03:00+01:00")
    assert list(read(with_times([f"2026-10-25T{time}" for time in times])).calls) == CALLS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("\n".join(["Time,Calls,AHT", *PLAIN[:2], *PLAIN[3:]]), "line 4: the interval 12:00 is missing"),
        (with_times(["08:00", "08:30", "09:00", "13:00", "13:30"]), "line 5: the 7 intervals from 09:30 are missing"),
        (
            with_times([f"2026-03-1{t}" for t in ("6 22:30", "6 23:00", "6 23:30", "7 00:30", "7 01:00")]),
            "17 00:00 is missing",
        ),
        (with_times([*TIMES[:4], "11:30"]), "line 6: repeats the interval 11:30 of line 3"),
        (with_times([*TIMES[:4], "13:10"]), "line 6: does not fit"),
        (with_times([*TIMES[:4], "25:00"]), 'line 6: "25:00" is not a time'),
        (with_times([*TIMES[:4], ""]), "line 6: an empty cell is not a time"),
        (with_times(["9-10", "10:00-10:30", "10:30-11:00", "11:00-11:30", "11:30-12:00"]), "line 2: spans 1 h"),
        (with_times(TIMES).replace("850", "-850"), 'column "Calls", line 2: "-850" is negative'),
        (with_times(TIMES).replace("700", "n/a"), 'line 6: "n/a" gives no calls'),
        (with_times(TIMES).replace("700", "7OO"), 'line 6: "7OO" is not a number'),
        (with_times(TIMES).replace("850,185", "850,0"), 'line 2: "0" is not a handle time'),
        (with_holding([3.1, 4, 0, 3.3, 2.9]), "give its unit with --duration-unit"),
        (with_times(TIMES).replace("850", "850000"), "11:00 would keep 87,361 agents busy"),
        (with_times(TIMES, "Time,Monday,Duration"), "name the column of calls with --calls"),
        (table("Time,Calls", TIMES, CALLS), "give --aht"),
        ("\n".join(PLAIN), "has no header"),
        (
            "Date,Calls,AHT\n2026-03-16,900,200\n2026-03-17,800,200\n2026-03-18,700,200\n",
            "needs a row for each interval",
        ),
        ("Time,Calls,AHT\n09:00,0,0\n09:30,0,0\n", "has no calls"),
        ("Time,Calls,AHT\n09:00,10,200\n", "give --step"),
    ],
)
def test_a_bad_row_is_named(read, content, message):
    with pytest.raises(ScenarioError, match=message):
        read(content)


def test_slips_are_queried(read):
    assert "as totals would" in read(table("Time,Calls,AHT", TIMES[:3], [4, 6, 10], [1200, 1700, 3100])).warnings[0]
    assert (
        "Check the calls at 11:30 (10,200)"
        in read(table("Time,Calls,AHT", TIMES, [85, 10200, 99, 90, 70], [60] * 5)).warnings[0]
    )
    assert "a blank is read as no calls (line 4)" in read(with_times(TIMES).replace("12:00,0", "12:00,")).warnings[0]


def test_one_queue_of_several_and_columns_by_name(read):
    content = "Queue,Time,Mon,Tue\nsales,09:00,1,5\nhelp,09:00,2,6\nsales,09:30,3,7\nhelp,09:30,4,8\n"
    forecast = read(content, {"calls": "tue"}, holding=120, where={"queue": "help"})
    assert (list(forecast.calls), list(forecast.holding)) == ([6, 8], [120, 120])


def test_shrinkage_is_taken_off_only_a_column_of_people_scheduled(read):
    content = "Time,Calls,AHT,Agents,Scheduled\n09:00,10,200,10,10\n09:30,10,200,15,15\n"
    assert list(read(content, {"agents": "agents"}, shrinkage=0.3).agents) == [10, 15]
    assert list(read(content, {"agents": "scheduled"}, shrinkage=0.3).agents) == [7, 10]


def records(calls_by_day):
    """Even calls from 09:00 to 10:00, on days from Monday 2 March 2026."""
    starts = [
        dt.datetime(2026, 3, 2 + day, 9) + dt.timedelta(seconds=7 + call * 3590 // count)
        for day, count in enumerate(calls_by_day)
        for call in range(count)
    ]
    return table("start,duration", starts, [100 + start.minute // 30 * 50 for start in starts])


def test_call_records_give_their_mean_day(read):
    forecast = read(records([200, 204, 196]))
    assert (names_of(forecast), list(forecast.calls), list(forecast.holding)) == (
        ["09:00", "09:30"],
        [100, 100],
        [100, 150],
    )


def test_quiet_weekends_do_not_thin_the_weekdays(read):
    forecast = read(records([200] * 5 + [40] * 2 + [220] * 5 + [40] * 2), step=3600)
    assert dict(zip(names_of(forecast), forecast.calls[forecast.is_listed], strict=True)) == {
        f"{day} 09:00": 210 for day in ("Mon", "Tue", "Wed", "Thu", "Fri")
    } | {"Sat 09:00": 40, "Sun 09:00": 40}


def test_records_that_begin_in_the_middle_of_a_day_do_not_thin_its_morning(read):
    header, *rows = records([200] * 3).splitlines()
    forecast = read("\n".join([header, *rows[130:]]), step=900)
    assert forecast.calls == pytest.approx([50] * 4, abs=1)
