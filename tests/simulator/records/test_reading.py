"""Reading and replaying call records. Every fixture here is synthetic."""

import csv
import gzip
import io
from datetime import UTC, datetime, timedelta, timezone

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import REAL_DATA, needs_real_data, one_group

import throwdown
from throwdown import ScenarioError, measure
from throwdown.simulator.results.result import TABLES

pytestmark = pytest.mark.lowest

# Across midnight, with one call back to back with another. Three are in progress at 23:59:50.
T0 = datetime(2026, 1, 13, 23, 58, 1)
CALLS = [
    (T0 + timedelta(seconds=gap), length)
    for gap, length in [(0, 60), (60, 120), (100, 1300), (109, 20), (50_000, 0), (50_007, 300)]
]
RIGHT = (6, 300.0, 3, pd.Timestamp("2026-01-13 23:59:50"))
PHONE = "5550142"


def answer(found):
    return found.calls, found.mean_holding, found.peak_calls, found.peak_time


def text_of(rows, **dialect):
    out = io.StringIO()
    csv.writer(out, **dialect).writerows(rows)
    return out.getvalue()


def table(header=("start", "duration"), row=lambda t, n: [t, n], **dialect):
    return text_of([header, *(row(t, n) for t, n in CALLS)], **dialect)


def end_of(start, length):
    return start + timedelta(seconds=length)


def asterisk_core(i, t, n, channel=None):
    return [
        f'"Zoë, Z" <{PHONE}>',
        channel or f"PJSIP/trunk-{i:08x}",
        f"PJSIP/20{i}-1",
        "Dial",
        "PJSIP/200,30",
        t,
        t,
        end_of(t, n),
        n,
        n // 2,
        "ANSWERED",
        "BILLING",
    ]


def cdr_csv(extra=2, calls=CALLS):
    def row(i, t, n):
        return ["", PHONE, "200", "in", *asterisk_core(i, t, n), *[f"176834{i:04}.{i}", "", "", "1.1", i][:extra]]

    return [row(i, *call) for i, call in enumerate(calls)]


def epoch(t):
    return int(t.replace(tzinfo=UTC).timestamp())


CORE = [
    "clid",
    "channel",
    "dstchannel",
    "lastapp",
    "lastdata",
    "start",
    "answer",
    "end",
    "duration",
    "billsec",
    "disposition",
    "amaflags",
]
LAYOUTS = {
    **{f"cdr_csv of {16 + n}": text_of(cdr_csv(n), quoting=csv.QUOTE_ALL) for n in range(6)},
    "cdr_csv of mixed widths": text_of(cdr_csv(0)[:2] + cdr_csv(5)[2:]),
    "cdr_custom": text_of(
        [(core := asterisk_core(i, *c))[0], PHONE, "200", "in", *core[1:], "", f"176834{i:04}.{i}", "", i]
        for i, c in enumerate(CALLS)
    ),
    "FreePBX": table(["calldate", "clid", "src", "billsec", "duration"], lambda t, n: [t, "x", PHONE, 1, n]),
    "FreeSWITCH": text_of(
        ["Z", PHONE, "200", "public", t, "", end_of(t, n), n, 0, "NORMAL_CLEARING", "", "", "", "opus", "opus"]
        for t, n in CALLS
    ),
    "FreeSWITCH fallback": text_of(
        ["Z", PHONE, "200", "public", t, "", end_of(t, n), n, 0, "USER_BUSY", "", "", ""] for t, n in CALLS
    ),
    "Cisco": table(
        ["cdrRecordType", "dateTimeOrigination", "dateTimeDisconnect", "duration"],
        lambda t, n: [1, epoch(t), epoch(t) + n, 1],
    ).replace("\n", "\nINTEGER,INTEGER,INTEGER,INTEGER\n", 1),
    "semicolons and decimal commas": table(row=lambda t, n: [f"{t:%d.%m.%Y %H:%M:%S}", f"{n},0"], delimiter=";"),
    "tabs, a title and empty rows": "Calls for January\n\n"
    + table([" START TIME ", "Duration (s)"], delimiter="\t").replace("\n", "\n\n\t\n"),
    "unsorted": text_of([("start", "duration"), *reversed(CALLS)]),
    "month first, AM and PM": table(row=lambda t, n: [f"{t:%m/%d/%Y %I:%M:%S %p}", timedelta(seconds=n)]),
    "month names": table(row=lambda t, n: [f"{t:%a, %d %b %Y %H:%M:%S}", f"{n // 60}m {n % 60}s"]),
    "short years": table(row=lambda t, n: [f"{t:%d/%m/%y %H:%M:%S}", f"{n:,}"]),
    "YYMMDD and times alone": table(
        ["date", "time", "end"], lambda t, n: [f"{t:%y%m%d}", t.time(), end_of(t, n).time()]
    ),
    "ISO with offsets": table(
        ["start", "end"], lambda t, n: [f"{t.isoformat()}+01:00", end_of(t - timedelta(hours=1), n).isoformat() + "Z"]
    ),
    "milliseconds": table(["timestamp", "duration_ms"], lambda t, n: [epoch(t) * 1000, n * 1000]),
    "milliseconds in thousands": table(["start", "Duration (ms)"], lambda t, n: [t, f"{n * 1000:,}"]),
    "a line break in the first row": text_of([[*cdr_csv()[0][:3], "one\ntwo", *cdr_csv()[0][4:]], *cdr_csv()[1:]]),
    "minutes": table(["start", "Duration (min)"], lambda t, n: [f"{t:%Y%m%d%H%M%S}", n / 60]),
    "spreadsheet days": table(row=lambda t, n: [epoch(t) / 86400 + 25569, n]),
    "a line break in a value": table(["start", "note", "duration"], lambda t, n: [t, "one\ntwo", n]),
    "two files joined": text_of([("start", "duration"), *CALLS[:3], ("start", "duration"), *CALLS[3:]]),
}
ASTERISK = LAYOUTS["cdr_csv of 18"]
FILES = {name: text.encode() for name, text in LAYOUTS.items()}
FILES |= {encoding: ASTERISK.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252", "cp437")}
FILES |= {
    "gzip": gzip.compress(ASTERISK.encode()),
    "stray bytes": ASTERISK.encode().replace(b"Z", b"\x81\xff"),
    "CR": ASTERISK.replace("\r\n", "\r").encode(),
}


@pytest.mark.parametrize("name", FILES)
def test_every_layout_gives_the_same_answer(saved, name):
    found = measure(saved(FILES[name]))
    assert answer(found) == RIGHT and found.skipped == 0 and len(found.warnings) == 1


@pytest.mark.parametrize(
    "name", ["FreePBX", "a line break in a value", "tabs, a title and empty rows", "utf-16", "gzip"]
)
def test_a_file_of_many_blocks_is_read_alike(saved, monkeypatch, name):
    monkeypatch.setattr("throwdown.simulator.records.tables.opening._BLOCK", 400)
    assert answer(measure(saved(FILES[name]))) == RIGHT


def test_workbooks_frames_and_several_files(saved, tmp_path):
    frame = pd.DataFrame(CALLS, columns=["When", "Long"])
    with pd.ExcelWriter(tmp_path / "calls.xlsx") as book:
        pd.DataFrame({"about": ["nothing"]}).to_excel(book, sheet_name="cover")
        frame.to_excel(book, sheet_name="calls", startrow=3, index=False)
    for source in (tmp_path / "calls.xlsx", frame, frame.assign(Long=pd.to_timedelta(frame.Long, "s"))):
        assert answer(measure(source, start="when", duration="long")) == RIGHT
    overlapping = [saved(text_of(cdr_csv()[:4]), "a.csv"), saved(text_of(cdr_csv()[2:]), "b.csv")]
    assert answer(measure(overlapping)) == answer(measure(tmp_path / "?.csv")) == RIGHT
    assert answer(measure(saved(text_of(CALLS)), start="1", duration="2")) == RIGHT


@pytest.mark.parametrize("extra", [0, 1])
def test_one_call_with_several_rows_counts_once(saved, extra):
    rows = cdr_csv(extra)
    ringing, internal = [*rows[1][:12], 5, *rows[1][13:]], [*rows[2][:5], "Local/200@x-1;2", *rows[2][6:]]
    rows[1][5] = ringing[5] = rows[0][5] = "DAHDI/1-1"  # two calls, back to back on one channel
    assert answer(measure(saved(text_of([ringing, *rows, internal])))) == RIGHT


def test_where_and_by(saved):
    path = saved(ASTERISK)
    assert measure(path, where={"Channel": "pjsip/trunk-*", "dstchannel": ["*/201-?", "*/202*"]}).mean_holding == 710
    assert measure(path, where={"duration": ["!0", "!1*"]}).calls == 3
    with pytest.raises(ScenarioError, match="no column"):
        measure(path, where={"duration>": "60"})
    parts = measure(path, by="billsec").by
    assert list(parts) == ["0", "10", "30", "60", "150", "650"] and parts["650"].mean_holding == 1300
    with pytest.raises(ScenarioError, match="no row matches"):
        measure(path, where={"channel": "SIP/*"})


def test_bad_rows_are_skipped_by_cause_and_line_and_many_are_an_error(saved):
    bad = f"\r\n{T0},-5\r\n,7\r\n2026-02-30 10:00:00,7\r\n{T0},soon\r\n{T0},\r\n"
    found = measure(saved(table() + bad))
    assert answer(found) == RIGHT and found.skipped == 5
    assert {row["cause"]: row["lines"] for row in found.skipped_rows} == {
        "negative duration": [9],
        "missing start": [10],
        "unreadable start": [11],
        "unreadable duration": [12],
        "missing duration": [13],
    }
    with pytest.raises(ScenarioError, match=r"10 of 16 rows cannot be used: 2 with negative duration \(line 9, 15\)"):
        measure(saved(table() + bad * 2))
    lines = ASTERISK.split("\n")
    found = measure(saved("\n".join([*lines[:2], lines[2][:40], *lines[2:]])))
    assert answer(found) == RIGHT and found.skipped_rows[0]["lines"] == [3]


def test_an_ambiguous_date_order_is_not_guessed(saved):
    path = saved("start,duration\n01/02/2026 10:00:05,5\n03/02/2026 10:00:05,5\n")
    with pytest.raises(ScenarioError, match="--date-order dmy or mdy"):
        measure(path)
    assert [measure(path, date_order=order).first_call.month for order in ("dmy", "mdy")] == [2, 1]


def test_clock_changes(saved):
    path = saved("start,end\n2026-03-29 00:59:10,2026-03-29 02:00:10\n2026-10-25 01:59:30,2026-10-25 01:00:30\n")
    assert measure(path, timezone="europe/london").mean_holding == 60
    in_utc = saved(f"start,duration\n{epoch(datetime(2026, 7, 1, 12, 0, 5))},5\n")
    assert measure(in_utc, timezone="Europe/London").peak_time.hour == 13
    twice = [datetime(2026, 10, 25, 1, 30, 5, tzinfo=timezone(timedelta(hours=hours))) for hours in (1, 0)]
    assert measure(saved(text_of([("start", "duration"), *((t.isoformat(), 60) for t in twice)]))).peak_calls == 1


def test_times_cut_to_minutes_get_a_warning(saved):
    assert "whole minute" in measure(saved(table(row=lambda t, n: [f"{t:%m/%d/%Y %H:%M}", n]))).warnings[0]


def test_a_stray_day_does_not_dilute_the_busy_hour_and_tiny_durations_get_a_warning():
    day = [(T0 - timedelta(seconds=7 * i), 60) for i in range(200)]
    clean, stray = (
        measure(pd.DataFrame(calls, columns=["start", "duration"]))
        for calls in (day, [*day, (datetime(2001, 1, 1), 9)])
    )
    assert (stray.busy_hour_load, stray.days) == (
        pytest.approx(clean.busy_hour_load),
        1,
    ) and "hardly any" in stray.notes[-1]
    assert "under a second" in measure(pd.DataFrame({"start": [T0], "duration": [0.004]})).warnings[0]


@given(
    st.lists(st.tuples(st.integers(0, 20), st.integers(0, 6)), min_size=1, max_size=40),
    st.sampled_from([0, 1]),
    st.sampled_from([0, 2]),
)
def test_the_engines_agree_on_replays_with_queues_retries_and_random_traffic(saved, calls, load, places):
    document = one_group(load, 2, 3, {"queue": places}, {"retry": {"schedule": [1, 2]}, "patience": "constant 2 s"})
    document["traffic"]["r"] = {
        "records": str(saved(text_of([("start", "duration"), *calls]), f"{hash(tuple(calls))}.csv")),
        "route": ["a"],
    }
    fast, slow = (throwdown.simulate(document, engine=engine, replications=2, log=True) for engine in ("fast", "simpy"))
    assert all(getattr(fast, name).equals(getattr(slow, name)) for name in TABLES)
    first = fast.attempts.query("traffic == 'r' and attempt == 1 and replication == 0")
    assert list(zip(first.time + min(calls)[0], first.holding, strict=True)) == sorted(calls)


@given(st.sampled_from(sorted(FILES)), st.data())
def test_any_damaged_file_gives_an_answer_or_a_clear_error(saved, name, data):
    content = FILES[name]
    for _ in range(data.draw(st.integers(1, 4))):
        at, cut = data.draw(st.integers(0, len(content))), data.draw(st.sampled_from([0, 1, 5, 30, 9999]))
        junk = data.draw(
            st.binary(max_size=4) | st.sampled_from([b'"', b"\n", b",", b"9" * 25, b"-", b":", b"1e999", b"\0"])
        )
        content = content[:at] + junk + content[at + cut :]
    try:
        assert measure(saved(content)).calls > 0
    except ScenarioError as error:
        assert "calls.csv" in str(error)


BANK = {"where": {"outcome": "AGENT"}, "date": "date", "start": "ser_start", "duration": "ser_time"}


@needs_real_data
@pytest.mark.parametrize(
    ("name", "options", "right"),
    [
        ("bank-1999-january.tsv", BANK, (27_060, 183.45, 12)),
        ("asterisk-cdr-csv.csv", {}, (105, 25.70, 3)),
        ("asterisk-cdr-custom.csv", {}, (14, 13.36, 1)),
        ("freeswitch.csv", {}, (82, 13.15, 2)),
    ],
)
def test_real_files(name, options, right):
    assert answer(measure(REAL_DATA / name, **options))[:3] == pytest.approx(right, abs=0.005)


@needs_real_data
@pytest.mark.parametrize("engine", ["fast", "simpy"])
def test_the_bank_of_mandelbaum_and_guedj_replayed_on_eight_trunks(engine):
    records = {"file": str(REAL_DATA / "bank-1999-january.tsv"), **BANK}
    result = throwdown.simulate(
        {"groups": {"a": {"trunks": 8}}, "traffic": {"x": {"records": records, "route": ["a"]}}}, engine=engine
    )
    assert (result.calls, result.lost) == (27_060, 444)


@pytest.mark.parametrize("day", ["260316", "20260316", "46097"])
def test_a_date_with_no_marks_in_it_is_not_taken_for_a_start_in_seconds(tmp_path, day):
    path = tmp_path / "calls.csv"
    path.write_text(f"date,picked_up,duration\n{day},09:00:07,60\n{day},09:30:11,90\n")
    with pytest.raises(ScenarioError, match="name the columns with --start"):
        measure(path)
    found = measure(path, start="picked_up", date_order="ymd")
    assert (str(found.first_call), found.peak_calls) == ("2026-03-16 09:00:07", 1)
