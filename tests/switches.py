"""Synthetic calls, and the rows that each switch would write for them. The true seizures are known by construction."""

import csv
import io
import uuid
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np

T0 = datetime(2026, 3, 17, 9)


@dataclass
class Call:
    number: int
    start: datetime
    ring: int
    talks: list[int]  # a second one follows a transfer
    kind: str  # in, out, internal, or forwarded: in and out again
    also_rings: int  # other phones, or other outside numbers, until it is answered

    @property
    def length(self):
        return self.ring + sum(self.talks)

    def at(self, seconds):
        return self.start + timedelta(seconds=seconds)

    @property
    def end(self):
        return self.at(self.length)

    def id(self, leg=0):
        return str(uuid.UUID(int=(self.number * 8 + leg + 1) * 0x9E3779B97F4A7C15F39CC0605CEDC835 % 2**128))

    def segments(self):
        """The offset and the length of each part."""
        first = self.ring + self.talks[0]
        return [(0, first), *((first, talk) for talk in self.talks[1:])]


def true_calls(seed, count=40):
    rng = np.random.default_rng(seed)
    return [
        Call(
            number,
            T0 + timedelta(seconds=int(second)),
            int(rng.integers(3, 30)),
            [int(talk) + 5 for talk in rng.exponential(150, rng.choice([1, 1, 2]))],
            str(rng.choice(["in", "in", "out", "internal", "forwarded"])),
            int(rng.choice([0, 0, 2])),
        )
        for number, second in enumerate(np.sort(rng.integers(0, 7200, count)))
    ]


def one_each(calls):
    return sorted((call.start, call.length) for call in calls)


def on_the_trunk(calls, *, parallel=False):
    held = one_each(call for call in calls if call.kind != "internal")
    held += one_each(call for call in calls if call.kind == "forwarded")
    if parallel:
        dialling_out = [call for call in calls if call.kind in ("out", "forwarded")]
        held += [(call.start, call.ring) for call in dialling_out for _ in range(call.also_rings)]
    return sorted(held)


def _asterisk_rows(calls):
    """In a transfer the trunk stays, and becomes the first party if it was the second."""
    for call in calls:
        base = 16 * call.number
        near = "carrier" if call.kind in ("in", "forwarded") else "200"
        far = "carrier" if call.kind in ("out", "forwarded") else "201"
        channel, dialled = f"PJSIP/{near}-{base:08x}", f"PJSIP/{far}-{base + 1:08x}"
        unique = f"{1773738000 + call.number}.{base}"
        if call.kind == "out" and call.number % 2:
            channel = f"Local/5550199@office-{base:08x};2"
        for extra in range(call.also_rings):
            yield channel, f"PJSIP/{far}-{base + 2 + extra:08x}", call.start, call.ring, "NO ANSWER", unique
        for offset, length in call.segments():
            if offset and call.kind == "out":
                channel, dialled, unique = (
                    dialled,
                    f"PJSIP/202-{base + 9:08x}",
                    f"{1773738000 + call.number}.{base + 1}",
                )
            elif offset and call.kind != "forwarded":
                dialled = f"PJSIP/202-{base + 9:08x}"
            yield channel, dialled, call.at(offset), length, "ANSWERED", unique


def _asterisk(calls, arrange):
    return [
        arrange(
            [channel, dialled, "Dial", "x,30"],
            [start, start, start + timedelta(seconds=length)],
            [length, length],
            *rest,
        )
        for channel, dialled, start, length, *rest in _asterisk_rows(calls)
    ]


def cdr_csv(calls, extra=2):
    return _asterisk(
        calls,
        lambda legs, times, lengths, fate, unique: [
            "",
            "5550100",
            "200",
            "office",
            '"Zoë" <5550100>',
            *legs,
            *times,
            *lengths,
            fate,
            "DOCUMENTATION",
            *[unique, ""][:extra],
        ],
    )


def cdr_custom(calls):
    return _asterisk(
        calls,
        lambda legs, times, lengths, fate, unique: [
            "Z",
            "5550100",
            "200",
            "office",
            *legs,
            *times,
            *lengths,
            fate,
            "DOCUMENTATION",
            "",
            unique,
            "",
            1,
        ],
    )


def freepbx(calls, header=False):
    names = "calldate clid src dst dcontext channel dstchannel lastapp lastdata duration billsec disposition amaflags"
    rows = _asterisk(
        calls,
        lambda legs, times, lengths, fate, unique: [
            times[0],
            "Z",
            "5550100",
            "200",
            "office",
            *legs,
            *lengths,
            fate,
            3,
            "",
            unique,
        ],
    )
    return [[*names.split(), "accountcode", "uniqueid"], *rows] if header else rows


def freeswitch(calls, names_back=True):
    rows = []
    for call in calls:
        for late, own, other in ((1, call.id(1), call.id() if names_back else ""), (0, call.id(), call.id(1))):
            times = [call.at(late), call.at(call.ring), call.end, call.length - late, sum(call.talks)]
            rows.append(["Z", "5550100", "1001", "public", *times, "NORMAL_CLEARING", own, other, "", "PCMA", "PCMA"])
    return rows


def freeswitch_as_asterisk(calls):
    rows = []
    for call in calls:
        near = "sofia/external/5550100@example.com" if call.kind in ("in", "forwarded") else "sofia/internal/1000@pbx"
        far = "sofia/external/5550199" if call.kind in ("out", "forwarded") else "sofia/internal/1001@pbx"
        times = [call.start, call.at(call.ring), call.end, call.length, sum(call.talks), "NORMAL_CLEARING", ""]
        rows.append(["", "5550100", "1001", "public", "Z", near, far, "bridge", "user/1001", *times, call.id(), ""])
        if call.number % 2:
            rows.append(["", "5550100", "1001", "public", "Z", far, near, "", "", *times, call.id(1), ""])
    return rows


def cisco(calls):
    names = (
        "origLegCallIdentifier destLegIdentifier dateTimeOrigination dateTimeConnect dateTimeDisconnect pkid duration"
    )
    rows = [[*names.split(), "origDeviceName", "destDeviceName"], ["INTEGER"] * 9]
    for call in calls:
        epoch, leg = int(call.start.replace(tzinfo=UTC).timestamp()), 30_000_000 + 4 * call.number
        near = leg, "carrier" if call.kind in ("in", "forwarded") else "SEP00AA00000001"
        far = leg + 1, "carrier" if call.kind in ("out", "forwarded") else "SEP00AA00000002"
        for offset, length in call.segments():
            if offset and call.kind != "forwarded":
                near, far = far if call.kind == "out" else near, (leg + 2, "SEP00AA00000003")
            times = [epoch + offset, epoch + (offset or call.ring), epoch + offset + length]
            rows.append([near[0], far[0], *times, call.id(offset > 0), times[2] - times[1], near[1], far[1]])
    return rows


def avaya(calls, header=True):
    names = (
        "Call Start,Connected Time,Ring Time,Caller,Direction,Called Number,Dialled Number,Account,Is Internal,Call ID,"
        "Continuation,Party1Device,Party1Name,Party2Device,Party2Name,Hold Time,Park Time"
    )
    rows = [names.split(",")] if header else []
    for call in calls:
        for place, talk in enumerate(call.talks):
            near = "T9001" if call.kind == "forwarded" else f"E20{place}"
            far = "E209" if call.kind == "internal" else "T9001"
            ids = [1_000_000 + call.number % 25, int(place + 1 < len(call.talks))]
            lengths = [timedelta(seconds=talk - 3), 0 if place else call.ring]
            rows.append([call.start, *lengths, "5550100", "I", "201", "201", "", 0, *ids, near, "a", far, "b", 2, 1])
    return rows


def ringcentral(calls):
    rows = [["Type", "Direction", "From", "Date", "Time", "Action", "Action Result", "Duration"]]
    for call in calls:
        when = [f"{call.start:%a %m/%d/%Y}", f"{call.start:%I:%M:%S %p}"]
        for kind, length in [("Voice", call.length), *(("", talk) for talk in call.talks)]:
            rows.append([kind, "Incoming", "5550100", *when, "Phone Call", "Accepted", timedelta(seconds=length)])
    return rows


def teams(calls):
    rows = [
        ["CorrelationId", "Start time", "Invite time", "Failure time", "End time", "Duration (seconds)", "SBC FQDN"]
    ]
    for call in calls:
        invite, answer, end = (
            f"{time:%Y-%m-%dT%H:%M:%S}.0000000+00:00" for time in (call.start, call.at(call.ring), call.end)
        )
        times = [invite, invite, end, "", 0] if call.also_rings else [answer, invite, "", end, sum(call.talks)]
        rows.append([call.id(), *times, "sbc.example.com"])
    return rows


def connect(calls):
    rows = [
        ["ContactId", "InitialContactId", "InitiationMethod", "Channel", "InitiationTimestamp", "DisconnectTimestamp"]
    ]
    for call in calls:
        for offset, length in call.segments():
            times = [f"{call.at(seconds):%Y-%m-%dT%H:%M:%SZ}" for seconds in (offset, offset + length)]
            how = [call.id(1), call.id(), "TRANSFER"] if offset else [call.id(), "", "INBOUND"]
            rows += [[*how, "VOICE", *times]] * (1 + call.also_rings)
        if call.kind == "internal":
            rows.append([call.id(2), "", "API", "CHAT", *times])
    return rows


def carriers_table(calls):
    rows = [["Call ID", "Start Time", "Connect Time", "End Time", "Duration", "Ingress Trunk", "Egress Trunk"]]
    for call in calls:
        trunks = ["carrier" if call.kind in (way, "forwarded") else "" for way in ("in", "out")]
        rows.append([call.id(), call.start, call.at(call.ring), call.end, sum(call.talks), *trunks])
    return rows


def as_text(rows, **dialect):
    out = io.StringIO()
    csv.writer(out, **dialect).writerows(rows)
    return out.getvalue()
