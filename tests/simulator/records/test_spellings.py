"""The spellings of times and durations, the shapes of tables, and what settles them. Every fixture is synthetic."""

import io
import os
import zipfile
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import as_workbook, seizures_in
from switches import as_text, one_each, true_calls

from throwdown import ScenarioError, measure

pytestmark = pytest.mark.lowest

CALLS = true_calls(0)
TRUTH = one_each(CALLS)
STAMPS = [
    "%Y-%m-%dT%H:%M:%S.000Z",
    "%Y-%m-%d %H:%M:%S PDT",
    "%Y-%m-%d %H:%M:%S +0100",
    "%Y-%m-%dT%H:%M:%S+01:00[Europe/Paris]",
    "%d/%m/%Y %H:%M:%S (CET)",
    "%a %b %d %H:%M:%S %Y",
    "%a %b %d %H:%M:%S EDT %Y",
    "%a %b %d %Y %H:%M:%S GMT+0100 (Central European Time)",
    "%H:%M:%S.000 UTC %a %b %d %Y",
    "%H:%M:%S %d/%m/%Y",
    "%Y%m%dT%H%M%SZ",
    "%Y-%m-%d_%H-%M-%S",
    "%d/%b/%Y:%H:%M:%S +0000",
    "%d-%b-%y %I.%M.%S.000000 %p",
    "%B %dth, %Y at %I:%M:%S %p",
    "%d. März %Y %H:%M:%S Uhr",
]
# Each spelling of a length, with the header that names its unit.
LENGTHS = {
    "Duration (s)": lambda n: f"{n:,}",
    "Duration [sec]": lambda n: f"{n:.3f}",
    "Dauer (Sek.)": lambda n: f"{n:.3f}".replace(".", ","),
    "duration_ms": lambda n: f"{n * 1000:,}".replace(",", "."),
    "Minutes Used": lambda n: f"{n / 60:.6f}",
    "Duration\n(min)": lambda n: f"{n / 60:.6f}".replace(".", ","),
    "Duration (hours)": lambda n: f"{n / 3600:.9f}",
    "Duration (mm:ss)": lambda n: f"{n // 60}:{n % 60:02}:00",
    "Duration (min:sec)": lambda n: f"{n // 60}:{n % 60:02}",
    "Duration (mm.ss)": lambda n: f"{n // 60}.{n % 60:02}",
    "Duration (hh:mm:ss)": lambda n: f"{n / 86400:.12f}",
    "Duration HHMMSS": lambda n: f"{n // 3600:02}{n // 60 % 60:02}{n % 60:02}",
    "Duration (minutes)": lambda n: f"{datetime(2000, 1, 1) + timedelta(seconds=n):%I:%M:%S %p}",
}


def table(header, row, calls=CALLS):
    return as_text([header, *map(row, calls)])


def assert_same(read, truth):
    assert [start for start, _ in read] == [start for start, _ in truth]
    assert [length for _, length in read] == pytest.approx([length for _, length in truth], abs=0.01)


@pytest.mark.parametrize("form", STAMPS)
def test_spellings_of_a_start(saved, form):
    assert seizures_in(saved(table(["start", "duration"], lambda c: [f"{c.start:{form}}", c.length]))) == TRUTH


@pytest.mark.parametrize(
    "time", [lambda t: int(f"{t:%H%M%S}"), lambda t: f"{t:%H%M%S}", lambda t: t.hour * 3600 + t.minute * 60 + t.second]
)
def test_a_time_of_day_as_a_number(saved, time):
    text = table(["Date", "Time", "Duration"], lambda c: [c.start.date(), time(c.start), c.length])
    assert seizures_in(saved(text)) == TRUTH
    with pytest.raises(ScenarioError, match="plain numbers"):
        measure(saved("Date,Time,Duration\n2026-03-17,10,60\n2026-03-17,9.5,60\n"))


@pytest.mark.parametrize("header", LENGTHS)
@given(seed=st.integers(0, 10**6))
@settings(max_examples=3)
def test_a_length_is_settled_by_its_header_or_by_the_ends(saved, header, seed):
    calls, spell = true_calls(seed), LENGTHS[header]
    assert_same(
        seizures_in(saved(table(["Start", header], lambda c: [c.start, spell(c.length)], calls))), one_each(calls)
    )
    unnamed = table(["Start", "End", "Duration"], lambda c: [c.start, c.end, spell(c.length)], calls)
    assert_same(seizures_in(saved(unnamed)), one_each(calls))


@pytest.mark.parametrize(
    ("header", "values", "seconds"),
    [
        ("Duration", ["1,553"], [1553]),
        ("Duration", ["1.553", "200", "35"], [1553, 200, 35]),
        ("Duration", ["1,553", "2,100", "950"], [1553, 2100, 950]),
        ("Duration", ["128.079", "53.363", "9.100"], [128.079, 53.363, 9.1]),
        ("Duration", ["1,553", "20,5"], [1.553, 20.5]),
        ("Duration", ["1,553", "20.5", "1,200.5"], [1553, 20.5, 1200.5]),
        ("Duration (min)", ["3.625", "3", "5"], [217.5, 180, 300]),
        ("Duration (1/10 s)", ["1805", "20"], [180.5, 2]),
        ("Duration (hh:mm)", ["00:09", "1:13"], [540, 4380]),
        ("Duration", ["3:05", "25:10:00", "1:02:03"], [185, 1510, 3723]),  # as Excel saves minutes and seconds
        ("Duration", ["3'05\"", "2 min. 5 sec.", "PT1M30S"], [185, 125, 90]),
    ],
)
def test_lengths_worked_on_paper(saved, header, values, seconds):
    rows = [(call.start, value) for call, value in zip(CALLS, values, strict=False)]
    assert [length for _, length in seizures_in(saved(as_text([("Start", header), *rows])))] == seconds


@pytest.mark.parametrize(
    ("spell", "unit"), [(lambda n: f"0:{n // 60:02}", "h:mm"), (lambda n: f"{n // 60}:{n % 60:02}:00", "m:ss")]
)
def test_a_reading_that_cannot_be_a_telephones_is_refused_until_the_unit_is_given(saved, spell, unit):
    path = saved(table(["Start", "Duration"], lambda c: [c.start, spell(c.length // 60 * 60)]))
    with pytest.raises(ScenarioError, match=f"calls.csv.*--duration-unit.*{unit}"):
        measure(path)
    assert seizures_in(path, duration_unit=unit) == sorted((start, length // 60 * 60) for start, length in TRUTH)
    for other in ("s", "min", "m:ss", "h:mm"):  # the user's word stands, though it may be queried
        assert "--duration-unit" not in " ".join(measure(path, duration_unit=other).warnings)


@pytest.mark.parametrize(("scale", "query"), [(2e-4, "ms"), (1 / 60, "only 5"), (150, "hours")])
def test_an_unlikely_mean_is_queried(saved, scale, query):
    found = measure(saved(table(["Start", "Duration"], lambda c: [c.start, round(c.length * scale, 4)])))
    assert query in found.warnings[0] and "--duration-unit" in found.warnings[0]


@pytest.mark.parametrize(
    "duration", [lambda c: sum(c.talks), lambda c: -(-sum(c.talks) // 60), lambda c: -(-c.length // 6) * 6]
)
def test_a_duration_that_is_talk_or_is_billed_gives_way_to_the_end(saved, duration):
    path = saved(table(["Start", "End", "Duration"], lambda c: [c.start, c.end, duration(c)]))
    assert seizures_in(path) == TRUTH
    assert "--end" in measure(path, duration="Duration").warnings[0]


def test_ringing_that_outlasts_a_duration_shows_that_it_is_talk(saved):
    rows = [(c.start, c.at(c.ring * 5), c.talks[0]) for c in CALLS]
    truth = sorted((c.start, c.ring * 5 + c.talks[0]) for c in CALLS)
    assert seizures_in(saved(as_text([("Start", "Answer", "Duration"), *rows]))) == truth


def test_a_duration_and_an_end_that_disagree(saved):
    path = saved(table(["Start", "End", "Duration"], lambda c: [c.start, c.at(1000 + 37 * c.number), c.length]))
    with pytest.raises(ScenarioError, match=r'disagree in .* say which is right, with --duration "Duration" or --end'):
        measure(path)
    assert seizures_in(path, duration="Duration") == TRUTH
    path = saved(
        table(["Start", "End", "Duration"], lambda c: [c.start, c.at(9000) if c.number == 3 else c.end, c.length])
    )
    assert seizures_in(path) == TRUTH and "disagree in 1 row (line 5)" in measure(path).warnings[0]
    with pytest.raises(ScenarioError, match="show that it is in seconds, not in minutes") as refusal:
        measure(path, duration_unit="min")
    assert "--duration-unit" not in str(refusal.value)


def test_an_end_that_was_never_set_is_skipped_and_one_at_midnight_is_not(saved):
    text = table(["Date", "Start", "End"], lambda c: [c.start.date(), c.start.time(), c.end.time()])
    found = measure(saved(text + "2026-03-17,15:00:23,0:00:00\n2026-03-17,23:58:00,0:00:00\n"))
    assert found.calls == len(CALLS) + 1 and [(row["cause"], row["count"]) for row in found.skipped_rows] == [
        ("missing end", 1)
    ]


@pytest.mark.parametrize("total", ["Total,,{}", "TOTAL (40 calls),,{}", ",Summe,{}", ",,{}", "2026-03-17 Total,,{}"])
def test_rows_of_units_and_of_totals_are_not_bad_lines(saved, total):
    rows = [("Start", "Who", "Duration"), ("", "", "(ms)"), *((c.start, "x", c.length * 1000) for c in CALLS)]
    text = as_text(rows) + total.format(sum(c.length for c in CALLS) * 1000)
    found = measure(path := saved(text), where={"Who": "!y"})
    assert seizures_in(path) == TRUTH and not found.skipped and any("of totals" in note for note in found.notes)


@pytest.mark.parametrize(
    "text",
    [
        "Start,Calls,Duration\n" + "".join(f"2026-03-17 08:{m:02}:00,{m + 9},200\n" for m in (0, 15, 30, 45)),
        "Interval;Calls Offered;AHT\n" + "".join(f"{h}:00-{h}:30;{h * 3};3:05\n" for h in range(8, 12)),
        "Date,Calls,Minutes\n" + "".join(f"2026-03-{d},{d * 3},200\n" for d in range(16, 20)),
    ],
)
def test_totals_by_interval_are_named(saved, text):
    with pytest.raises(ScenarioError, match="totals by interval"):
        measure(saved(text))


def test_fixed_columns_and_other_kinds_of_file_are_named(saved):
    with pytest.raises(ScenarioError, match="fixed columns and dates with no year"):
        measure(saved(" 04/02 10:15:00  0000:01:07 T4      0003 5550100     207\n" * 3))
    with pytest.raises(ScenarioError, match="is JSON"):
        measure(saved('[{"start": 1, "duration": 2}]'))
    with pytest.raises(ScenarioError, match="A spreadsheet has cut the starts short"):
        measure(saved("start,duration\n" + "1.77374E+12,60\n" * 9))
    strict = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(as_workbook({"a": [["start"]]}))) as usual, zipfile.ZipFile(strict, "w") as copy:
        for name in usual.namelist():
            copy.writestr(
                name,
                usual.read(name).replace(
                    b"schemas.openxmlformats.org/spreadsheetml/2006", b"purl.oclc.org/ooxml/spreadsheetml"
                ),
            )
    with pytest.raises(ScenarioError, match="Strict Open XML"):
        measure(saved(strict.getvalue()))


def test_workbooks_with_a_sheet_for_each_day(saved):
    days = {day: [(start.replace(day=day), length) for start, length in TRUTH] for day in (2, 3, 16)}
    truth = [call for calls in days.values() for call in calls]
    header = ("Start", "Duration (min)")
    as_text_dates = {
        f"day {d}": [header, *((f"{t:%d/%m/%Y %H:%M:%S}", n / 60) for t, n in own)] for d, own in days.items()
    }
    by_title = {
        f"2026-03-{d:02}": [header, *((t.time(), timedelta(seconds=n)) for t, n in own)] for d, own in days.items()
    }
    daily = {f"day {d}": [header, *((t, n / 60) for t, n in own)] for d, own in days.items()}
    month = {"month": [header, *((t, n / 60) for t, n in truth)]}
    for sheets in (as_text_dates, by_title, {"About": [["Calls"]]} | daily, month | daily, daily | month):
        assert_same(seizures_in(saved(as_workbook(sheets))), truth)
    daily["day 3"][4] = ("soon", 1)
    assert 'row 5 of "day 3"' in measure(saved(as_workbook(daily))).warnings[0]


def test_one_file_settles_the_order_of_dates_for_another(saved):
    files = [saved(f"start,duration\n{day}/03/2026 10:00:05,50\n", f"{day}.csv") for day in ("02", "16")]
    assert [start.day for start, _ in seizures_in(*files)] == [2, 16]


def test_elapsed_cells_and_timedeltas_carry_their_own_unit(saved):
    rows = [(t.date(), t - t.replace(hour=0, minute=0, second=0), timedelta(seconds=n)) for t, n in TRUTH]
    header = ("Date", "Start", "Duration (min)")
    assert seizures_in(saved(as_workbook({"a": [header, *rows]}))) == TRUTH
    found = measure(pd.DataFrame(rows, columns=header))
    assert (found.first_call, found.mean_holding) == (TRUTH[0][0], pytest.approx(sum(n for _, n in TRUTH) / len(TRUTH)))


@pytest.mark.parametrize("block", [2**22, 700])
def test_long_notes_rows_of_mixed_widths_and_stray_quotes(saved, monkeypatch, block):
    monkeypatch.setattr("throwdown.simulator.records.tables.opening._BLOCK", block)
    notes = {3: ["said, again\n" * 41], 9: ['a "b"\nc'], 20: [], 21: []}
    text = table(["start", "duration", "note"], lambda c: [c.start, c.length, *notes.get(c.number, ["x"])])
    assert seizures_in(saved(text)) == TRUTH
    assert measure(saved(text + "never,5,x\n")).skipped_rows[0]["lines"] == [len(CALLS) + 42 + 2]
    stray = table(["start", "duration", "note"], lambda c: [c.start, c.length, {5: "<a", 30: "b>"}.get(c.number, "x")])
    assert seizures_in(saved(stray.replace("<", '"').replace(">", '"'))) == TRUTH


def test_a_decimal_comma_with_no_quotes_is_queried(saved):
    text = "start,duration\n" + "".join(f"{c.start},{c.length},5\n" for c in CALLS)
    assert "more cells than the header" in measure(saved(text)).warnings[0]


@pytest.mark.skipif(not os.path.isdir("/dev/fd"), reason="pipes have no names here")
def test_a_pipe_is_read_as_a_file_is():
    out, into = os.pipe()
    os.write(into, table(["start", "duration"], lambda c: [c.start, c.length]).encode())
    os.close(into)
    assert seizures_in(f"/dev/fd/{out}") == TRUTH
    os.close(out)


@pytest.mark.parametrize("change", [datetime(2026, 3, 8, 7, tzinfo=UTC), datetime(2026, 11, 1, 6, tzinfo=UTC)])
@pytest.mark.parametrize("columns", [("start", "end"), ("start", "duration"), ("start", "end", "duration")])
@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M:%S", "%Y-%m-%d %H:%M:%S %Z"])
def test_calls_through_a_change_of_the_clock(saved, change, columns, form):
    """Calls of 200 s start every 150 s, so that there are never more than two at once."""
    zone = ZoneInfo("America/New_York")
    starts = [change + timedelta(seconds=150 * n + 7) for n in range(-60, 60)]

    def cells(start):
        times = [f"{time.astimezone(zone):{form}}" for time in (start, start + timedelta(seconds=200))]
        return [dict(zip(("start", "end", "duration"), [*times, 200], strict=True))[name] for name in columns]

    path = saved(as_text([columns, *map(cells, starts)]))
    found = measure(path, timezone="America/New_York")
    assert (found.calls, found.mean_holding, found.peak_calls, len(found.warnings)) == (120, 200, 2, 1)
    assert found.peak_hour_load == pytest.approx(200 / 150, abs=0.06)
    unaware = measure(path)
    is_right = (unaware.calls, unaware.mean_holding, unaware.peak_calls) == (120, 200, 2)
    assert is_right or any("--timezone" in line for line in unaware.warnings)


def test_times_that_a_zone_does_not_have(saved):
    text = "start,duration\n" + "".join(f"2026-03-08 02:{minute:02}:07,60\n" for minute in range(0, 60, 2))
    found = measure(saved(text), timezone="America/New_York")
    assert found.peak_calls == 1 and "has no such times" in found.warnings[0]


@pytest.mark.parametrize(
    ("header", "suffix", "options", "hour"),
    [
        ("start", "", {"file_timezone": "UTC", "timezone": "America/Chicago"}, 4),
        ("start", "", {"file_timezone": "UTC+05:30", "timezone": "UTC"}, 3),
        ("start", "", {"file_timezone": "Asia/Tokyo"}, 9),
        ("Start (UTC)", "", {"timezone": "America/Chicago"}, 4),
        ("start", " PDT", {"timezone": "America/Chicago"}, 11),
        ("start", " CST", {"timezone": "Asia/Shanghai"}, 9),
        ("start", " IST", {"file_timezone": "Asia/Kolkata", "timezone": "UTC"}, 3),
    ],
)
def test_the_files_clock_and_the_local_one(saved, header, suffix, options, hour):
    assert measure(saved(f"{header},duration\n2026-03-17 09:00:57{suffix},60\n"), **options).first_call.hour == hour


def test_a_zone_whose_short_name_is_not_clear(saved):
    with pytest.raises(ScenarioError, match="--file-timezone"):
        measure(saved("start,duration\n2026-03-17 09:00:57 IST,60\n"), timezone="UTC")


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Date,Time,Minutes,Seconds", lambda c: [c.start.date(), c.start.time(), *divmod(c.length, 60)]),
        ("Start,Duration Min,Duration Sec", lambda c: [c.start, *divmod(c.length, 60)]),
        ("Start,Minutes,Seconds", lambda c: [c.start, -(-c.length // 60), c.length]),
        ("start,duration", lambda c: [f"{c.start:%y%m%d%H%M%S}", f"{c.length // 60:04}{c.length % 60:02}"]),
        (
            "Date,Time,Duration",
            lambda c: [c.start.date(), f"1899-12-30 {c.start.time()}", f"{c.length // 60} mn {c.length % 60} s"],
        ),
        ("End Time,Duration", lambda c: [c.end, c.length]),
        ("Date,End Time,Duration", lambda c: [c.end.date(), c.end.time(), c.length]),
        ("Start,End,Duration", lambda c: [c.start, c.end, ""]),
        ("Setup Time,Start Time,End Time,Duration", lambda c: [c.start, c.at(c.ring), c.end, sum(c.talks)]),
        ("Start Time (UTC+01:00),Peak (08:00-18:00),Durée (mn)", lambda c: [c.start, "yes", c.length / 60]),
    ],
)
def test_other_shapes_of_table(saved, header, row):
    assert_same(seizures_in(saved(table(header.split(","), row))), TRUTH)


@pytest.mark.parametrize(
    ("text", "hour"),
    [
        ("Date,Time,AM/PM,Duration\n2026-03-17,03:02:47,PM,219", 15),
        ("Date (UTC),Time,Duration\n2026-03-17,19:02:47,219", 15),
        ("Start,Time Zone,Duration\n2026-03-17 19:02:47,UTC,219", 15),
        ("Start (PDT),Duration\n2026-03-17 12:02:47,219", 15),
        ("Start (EST),Duration\n2026-03-17 15:02:47,219", 15),
        ("Start (GMT+1),Duration\n2026-03-17 20:02:47,219", 15),
    ],
)
def test_a_half_of_the_day_or_a_zone_that_stands_apart(saved, text, hour):
    assert measure(saved(text), timezone="America/New_York").first_call.hour == hour


@pytest.mark.parametrize("form", ["%y/%m/%d", "%d%m%y"])
def test_an_order_of_dates_that_scatters_a_week_over_years_is_not_taken(saved, form):
    days = [datetime(2026, 3, day, 9, 0, 5) for day in range(9, 17)]
    text = as_text([("Date", "Time", "Duration"), *((f"{day:{form}}", day.time(), 60) for day in days)])
    assert [start for start, _ in seizures_in(saved(text))] == days


@pytest.mark.parametrize("time", ["", " 23:59:59"])
def test_a_total_for_each_day_is_no_call(saved, time):
    rows = [("Start", "Number", "Duration")]
    for day in (17, 18):
        rows += [(start.replace(day=day), "x", length) for start, length in TRUTH]
        rows.append((f"2026-03-{day}{time}", "Day total", sum(length for _, length in TRUTH)))
    assert len(seizures_in(saved(as_text(rows)))) == 2 * len(TRUTH)


def test_sheets_that_sum_up_or_pick_from_the_calls_add_none(saved):
    sheets = {
        "Top": [("Start", "Duration (s)"), *TRUTH[:10]],
        "Summary": [("Date", "Calls", "Duration"), (TRUTH[0][0].date(), 40, 9000)],
        "Calls": [("Date", "Time", "Duration"), *((start.date(), start.time(), length) for start, length in TRUTH)],
    }
    assert seizures_in(saved(as_workbook(sheets))) == TRUTH
