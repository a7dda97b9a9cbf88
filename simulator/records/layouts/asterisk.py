"""Asterisk's two `Master.csv` files, and FreePBX's table of the same records.

Sources: `cdr/cdr_csv.c` and `cdr_custom.conf.sample` in Asterisk's source, its "Asterisk 12 CDR Specification", and the
table `cdr` of FreePBX's CDR module.

A row is a pair of channels: the caller's `channel`, and the `dstchannel` that it dialled. So a call that rings three
phones, or is transferred, has several rows. A channel is one seizure, in whichever column it stands. A `Local/` channel
is inside the switch and holds nothing, but may dial out on a trunk.
"""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...compiled.arrays import Array
from ..rows import Rows
from ..tables.table import Table
from ..tables.text import Strings, by_chunks, bytes_of, distinct, fingerprints, has_text
from .layout import End, Layout, Link, TimeColumns, Times, always_linked, linked, whole_ids

_CALL = "channel dstchannel lastapp lastdata start answer end duration billsec disposition amaflags"
CDR_CSV = f"accountcode src dst dcontext clid {_CALL}".split()
_CDR_CUSTOM = f"clid src dst dcontext {_CALL} accountcode uniqueid userfield sequence".split()
_FREEPBX = [
    "calldate",
    "clid",
    "src",
    "dst",
    "dcontext",
    "channel",
    "dstchannel",
    "lastapp",
    "lastdata",
    "duration",
    "billsec",
    "disposition",
    "amaflags",
    "accountcode",
    "uniqueid",
    "userfield",
    "did",
    "recordingfile",
    "cnum",
    "cnam",
    "outbound_cnum",
    "outbound_cnam",
    "dst_cnam",
    "linkedid",
    "peeraccount",
    "sequence",
]
_DISPOSITIONS = {"ANSWERED", "NO ANSWER", "BUSY", "FAILED", "CONGESTION", "CANCEL", "UNKNOWN"}
_COUNTER = 9  # the length of the ending of a SIP channel, as in PJSIP/carrier-0000002a
_SHORTEST_ID = 12  # characters, as in 1773738000.0
_BETWEEN_ROWS = 2  # seconds that may part the rows of one SIP channel. Its name comes round again only after a restart


def _if_it_fits(row: list[str], names: list[str]) -> list[str] | None:
    place = names.index("disposition")
    return names[: len(row)] if len(row) > place and row[place].upper() in _DISPOSITIONS else None


def _has_counter(chunk: Strings) -> Array:
    codes, bounds = bytes_of(chunk)
    if not len(codes):
        return np.zeros(len(chunk), bool)
    return np.asarray((codes.take(bounds[1:] - _COUNTER, mode="clip") == ord("-")) & (np.diff(bounds) > _COUNTER))


def _is_local(channels: Strings) -> Array:
    return np.asarray(pc.starts_with(channels, "Local/"))


def _stems(channels: Strings) -> Strings:
    """The names of channels, without what differs from call to call."""
    has_counter = _has_counter(channels)
    stems = pc.binary_slice(channels.cast(pa.binary()), 0, -_COUNTER).view(pa.string())
    if has_counter.all():
        return stems
    others = pc.replace_substring_regex(channels.filter(~has_counter), r"(?i)^(Local/|DAHDI/i\d+/).*|-[^-]*$", r"\1")
    return pc.replace_with_mask(stems, ~has_counter, others)


def _group_of(stem: str) -> str:
    """The pattern for a channel's like. It never holds the number that was dialled, as some channels' names do."""
    if line := re.match(r"(?i)(Local|Message|DAHDI/i\d+|DAHDI|Zap|Motif|SIP/[^/]+(?=/))/", stem):
        return f"{line[1]}/*"
    return f"{stem}-*" if stem else ""


class Asterisk(Layout):
    """With a header, as when the records were kept in a database."""

    name = "Asterisk"
    times = TimeColumns(start="start", answer="answer", end="end", duration="duration")
    duration_unit = "s"
    devices = ("channel", "dstchannel")
    reads = ("uniqueid",)
    phones = r"(?i)(Local|Message|CBAnn|Announcer|Recorder|Snoop|Console)/|\w+/(\d{1,5}|[0-9a-f]{12}(-\w)?)-\*$"

    def knows(self, table: Table) -> bool:
        return table.has("channel", "dstchannel") or table.has("billsec", "uniqueid")

    def groups(self, devices: Strings) -> tuple[list[str], Array]:
        names, places = distinct(pa.chunked_array(by_chunks(_stems, devices)))
        groups, of_name = np.unique([_group_of(name) for name in names] or [""], return_inverse=True)
        return groups.tolist(), of_name.astype(np.int32)[places]

    def are_trunks(self, groups: list[str], table: Table) -> list[bool]:
        """A phone has a short number for a name, or calls under its own name."""
        source, channel = table.find("src"), table.find("channel")
        callers = set()
        if source is not None and channel is not None:
            for caller, device in zip(table.sample(source), table.sample(channel), strict=True):
                if f"/{caller}-" in device and not caller.isdigit():
                    callers.add(device.rpartition("-")[0] + "-*")
        seeming = super().are_trunks(groups, table)
        return [seems and group not in callers for group, seems in zip(groups, seeming, strict=True)]

    def _link(self, rows: Rows, column: str) -> Link:
        """The unique id is that of the caller's channel. One that a spreadsheet has cut short is of no use."""
        channels = rows[column]
        identity = None
        if column == "channel":
            ids = rows["uniqueid"]
            identity = fingerprints(ids)
            identity[np.asarray(pc.binary_length(ids)) < _SHORTEST_ID] = 0
        gap = np.concatenate(by_chunks(_has_counter, channels)) * np.int16(_BETWEEN_ROWS)
        return linked(fingerprints(channels), identity, gap)

    def ends(self, rows: Rows, times: Times) -> list[End]:
        return [End(rows[column], self._link(rows, column)) for column in self.devices if rows.table.has(column)]

    def _dials_a_trunk(self, rows: Rows) -> Array:
        groups, places = self.groups(rows["dstchannel"])
        return np.array(self.are_trunks(groups, rows.table))[places]

    def _is_the_only_trace(self, rows: Rows, is_local: Array) -> Array:
        """The rows of Local/ channels that no caller dialled, as when the switch itself places a call."""
        dialled = rows["dstchannel"].filter(_is_local(rows["dstchannel"]))
        halves = pc.replace_substring_regex(dialled, "1$", "2")  # a Local/ channel is a pair, which end in 1 and 2
        return np.asarray(is_local & ~np.asarray(pc.is_in(rows["channel"], halves)))

    def calls(self, rows: Rows, times: Times) -> tuple[Link, Array | None]:
        """A call is its caller's channel. But where the user's filter asks for the trunks dialled, they are counted."""
        if not rows.table.has("channel"):
            return always_linked(whole_ids(rows["uniqueid"])), None
        link = self._link(rows, "channel")
        is_local = _is_local(rows["channel"])
        if rows.asks_for_values_of("dstchannel"):
            is_far = self._dials_a_trunk(rows) | (
                is_local & has_text(rows["dstchannel"]) & ~_is_local(rows["dstchannel"])
            )
        elif is_local.any():
            is_far = self._dials_a_trunk(rows) & self._is_the_only_trace(rows, is_local)
        else:
            return link, None
        far = self._link(rows, "dstchannel")
        link = Link(*(np.where(is_far, theirs, ours) for theirs, ours in zip(far, link, strict=True)))
        if inside := int((is_local & ~is_far).sum()):
            rows.note(f"{inside:,} rows of Local/ channels, which are inside the switch, are not counted as calls.")
        return link, is_far | ~is_local


class CdrCsv(Asterisk):
    name = "Asterisk cdr_csv"

    def knows(self, table: Table) -> bool:
        return False

    def fields(self, row: list[str]) -> list[str] | None:
        """Two options add one field each to the fixed ones, and a third adds three."""
        extra = row[len(CDR_CSV) :]
        triples, singles = divmod(len(extra), 3)
        optional = ["uniqueid", "userfield"][:singles]
        if singles == 1 and not re.search(r"\d{9}|\dE\+", extra[0]):
            optional = ["userfield"]
        return _if_it_fits(row, CDR_CSV + optional + ["peeraccount", "linkedid", "sequence"] * triples)


class CdrCustom(CdrCsv):
    name = "Asterisk cdr_custom"

    def fields(self, row: list[str]) -> list[str] | None:
        return _if_it_fits(row, _CDR_CUSTOM)


class FreePbx(Asterisk):
    name = "FreePBX"
    times = TimeColumns(start="calldate", duration="duration")

    def knows(self, table: Table) -> bool:
        return table.has("calldate", "billsec")

    def fields(self, row: list[str]) -> list[str] | None:
        return _if_it_fits(row, _FREEPBX)
