"""True calls, written as each switch writes them and saved as people save them, are read back as the same seizures."""

import gzip
import random
import re
import shlex
from datetime import datetime
from functools import partial

import pytest
import switches
from hypothesis import given, settings
from hypothesis import strategies as st
from support import as_workbook, seizures_in, strict_json
from switches import as_text, on_the_trunk, one_each, true_calls

import throwdown
from throwdown import ScenarioError, measure

ASTERISK = "PJSIP/carrier-*", partial(on_the_trunk, parallel=True)
# How the rows are written, the trunk that is asked for, and the seizures that are true of it.
LAYOUTS = {
    "cdr_csv": (switches.cdr_csv, *ASTERISK),
    "cdr_csv with no ids": (partial(switches.cdr_csv, extra=0), *ASTERISK),
    "cdr_custom": (switches.cdr_custom, *ASTERISK),
    "FreePBX's dump": (switches.freepbx, *ASTERISK),
    "FreePBX's export": (partial(switches.freepbx, header=True), "pjsip/carrier", ASTERISK[1]),
    "FreeSWITCH": (switches.freeswitch, None, one_each),
    "FreeSWITCH, whose second leg names no first": (partial(switches.freeswitch, names_back=False), None, one_each),
    "FreeSWITCH as Asterisk": (switches.freeswitch_as_asterisk, "sofia/external/*", on_the_trunk),
    "FreeSWITCH as Asterisk, every call": (switches.freeswitch_as_asterisk, None, one_each),
    "Cisco": (switches.cisco, "carrier", on_the_trunk),
    "Avaya": (switches.avaya, "T9*", on_the_trunk),
    "Avaya, every call": (switches.avaya, None, one_each),
    "Avaya with no header": (partial(switches.avaya, header=False), "T9001", on_the_trunk),
    "RingCentral": (switches.ringcentral, None, one_each),
    "Teams": (switches.teams, "sbc.*", one_each),
    "Connect": (switches.connect, None, one_each),
    "a carrier's table": (switches.carriers_table, "carrier", on_the_trunk),
}


def respelt(rows, form):
    return [[f"{cell:{form}}" if isinstance(cell, datetime) else cell for cell in row] for row in rows]


def with_rounded_ids(rows):
    return [["1.77E+09" if re.fullmatch(r"\d{10}\.\d+", str(cell)) else cell for cell in row] for row in rows]


SAVINGS = {
    "as written": lambda rows: as_text(rows, quoting=1, lineterminator="\n").encode(),
    "by Notepad": lambda rows: as_text(rows).encode("utf-8-sig"),
    "by PowerShell": lambda rows: as_text(rows).encode("utf-16"),
    "with doubled returns": lambda rows: as_text(rows, lineterminator="\r\r\n").encode(),
    "gzipped": lambda rows: gzip.compress(as_text(rows).encode()),
    "by a German Excel": lambda rows: as_text(respelt(rows, "%d.%m.%Y %H:%M:%S"), delimiter=";").encode("cp1252"),
    "by an American Excel": lambda rows: as_text(respelt(with_rounded_ids(rows), "%m/%d/%y %I:%M:%S %p")).encode(),
    "as Unicode text": lambda rows: as_text(rows, delimiter="\t").encode("utf-16"),
    "as a workbook": lambda rows: as_workbook({"Calls": rows}),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@given(seed=st.integers(0, 10**6))
@settings(max_examples=3)
def test_true_calls_are_read_back_however_they_were_saved(saved, layout, seed):
    write, trunk, truth = LAYOUTS[layout]
    calls = true_calls(seed)
    for saving, save in SAVINGS.items():
        assert seizures_in(saved(save(write(calls))), trunk=trunk) == truth(calls), saving


@pytest.mark.lowest
@pytest.mark.parametrize("layout", LAYOUTS)
def test_exports_that_overlap_count_each_call_once(saved, layout):
    write, trunk, truth = LAYOUTS[layout]
    calls = true_calls(1)
    files = saved(as_text(write(calls[:30])), "a.csv"), saved(as_text(write(calls[15:])), "b.csv")
    if layout == "RingCentral":  # its rows have no id, so it can only be queried
        assert any("exported twice" in line for line in measure(files).warnings)
    else:
        assert seizures_in(*files, trunk=trunk) == truth(calls)


@pytest.mark.parametrize("layout", ["cdr_csv", "cdr_csv with no ids", "FreeSWITCH", "Avaya with no header"])
def test_the_order_of_the_rows_does_not_matter(saved, layout):
    write, trunk, truth = LAYOUTS[layout]
    rows = write(calls := true_calls(2))
    random.Random(0).shuffle(rows)
    assert seizures_in(saved(as_text(rows)), trunk=trunk) == truth(calls)


def test_a_filter_on_the_trunk_dialled_counts_each_leg_that_it_sent_out(saved):
    calls = [call for call in true_calls(3, 80) if call.kind == "out" and len(call.talks) == 1]
    path = saved(as_text(switches.cdr_csv(calls)))
    assert seizures_in(path, where={"dstchannel": "PJSIP/carrier-*"}) == on_the_trunk(calls, parallel=True)


def test_the_name_of_a_channel_comes_round_again_after_a_restart(saved):
    calls, later = true_calls(4), true_calls(5)
    for call in later:
        call.start = call.start.replace(day=18)
    path = saved(as_text(switches.cdr_csv(calls + later, extra=0)))
    assert seizures_in(path, trunk="PJSIP/carrier-*") == on_the_trunk(calls + later, parallel=True)


@pytest.mark.parametrize("layout", ["cdr_csv", "Cisco", "Avaya", "FreeSWITCH as Asterisk", "a carrier's table"])
def test_the_trunks_are_listed_with_a_command_that_measures_one(saved, cli, layout):
    write, _, truth = LAYOUTS[layout]
    calls = true_calls(6)
    printed = cli(f"measure {saved(as_text(write(calls)))} --json")
    (seen,) = strict_json(printed.out)["trunks_seen"]
    assert seen["calls"] == len(truth(calls)) and "include internal calls" in printed.err
    command = shlex.split(re.search("throwdown (measure .*)", printed.err)[1])
    again = cli(shlex.join([*command, "--json"]))
    assert strict_json(again.out)["calls"] == seen["calls"] and "internal" not in again.err


def test_a_trunk_whose_name_begins_another_is_measured_alone_and_no_number_is_shown(saved):
    rows = switches.cdr_csv([call for call in true_calls(7, 90) if call.kind == "in" and len(call.talks) == 1])
    rows = [row for row in rows if row[14] == "ANSWERED"]
    rows[0][5], rows[1][5], rows[2][5] = "PJSIP/carrier-backup-0000ffff", "DAHDI/i1/5550123-1a", "DAHDI/7-1"
    found = measure(path := saved(as_text(rows)))
    assert {seen["trunk"] for seen in found.trunks_seen} == {
        "PJSIP/carrier-*",
        "PJSIP/carrier-backup-*",
        "DAHDI/i1/*",
        "DAHDI/*",
    }
    assert found.notes[-2].endswith("--trunk PJSIP/carrier") or found.notes[-1].endswith("--trunk PJSIP/carrier")
    assert measure(path, trunk="PJSIP/carrier").calls == len(rows) - 3
    assert measure(path, trunk=["DAHDI/*", "*backup*"]).calls == 3
    assert measure(path, trunk="!DAHDI/*").calls == len(rows) - 2
    with pytest.raises(ScenarioError, match=r'no call is on a trunk that matches "SIP/x"; .*"PJSIP/carrier-\*"'):
        measure(path, trunk="SIP/x")


def test_a_file_that_names_no_trunk_says_so(saved):
    with pytest.raises(ScenarioError, match="no column that names a trunk; --where context=public"):
        measure(saved(as_text(switches.freeswitch(true_calls(0)))), trunk="carrier")


def test_a_replay_sees_the_same_calls(saved):
    calls = true_calls(8)
    records = {"file": str(saved(as_text(switches.cdr_csv(calls)))), "trunk": "PJSIP/carrier-*"}
    records |= {"file_timezone": "UTC", "timezone": "Asia/Tokyo", "duration_unit": "s"}
    result = throwdown.simulate(
        {"groups": {"a": {"trunks": 99}}, "traffic": {"x": {"records": records, "route": ["a"]}}}, log=True
    )
    assert sorted(result.attempts.holding) == sorted(length for _, length in on_the_trunk(calls, parallel=True))


def test_an_id_in_a_plain_table_joins_only_copies(saved):
    calls = true_calls(9)
    customers = [("uuid", "start", "duration"), *((calls[n % 3].id(), c.start, c.length) for n, c in enumerate(calls))]
    assert seizures_in(saved(as_text(customers + customers[1:9]))) == one_each(calls)
    legs = [("Call ID", "start", "duration"), *((c.number, c.at(at), n) for c in calls for at, n in c.segments())]
    assert "legs of one call" in measure(saved(as_text(legs))).warnings[0]


def test_a_fritzbox_counts_in_hours_and_minutes(saved):
    text = (
        "sep=;\nTyp;Datum;Name;Rufnummer;Nebenstelle;Eigene Rufnummer;Dauer\n1;02.03.26 09:49;;5550100;A;5550199;0:04\n"
    )
    assert seizures_in(saved(text)) == [(datetime(2026, 3, 2, 9, 49), 240)]


def test_a_pattern_that_matches_nothing_is_named_beside_one_that_does(saved):
    found = measure(saved(as_text(switches.cdr_csv(true_calls(0)))), trunk=["PJSIP/carrier", "PJSIP/bakup"])
    assert '"PJSIP/bakup"' in found.warnings[0]


def test_the_two_directions_of_a_forwarded_call_are_not_copies(saved):
    calls = true_calls(0)
    rows = [(call.id(), call.start, call.length, way, "A") for call in calls for way in ("In", "Out")]
    path = saved(as_text([("Call ID", "Start", "Duration", "Direction", "Trunk"), *rows]))
    assert len(seizures_in(path, trunk="A")) == 2 * len(calls)
