"""FreeSWITCH's `mod_cdr_csv`, with its templates `example` and `asterisk`.

Source: `cdr_csv.conf.xml`, in FreeSWITCH's stock configuration.

A row is a leg. Only the caller's leg is logged unless `legs` is set to `ab`, and then the row of the caller's leg
names the other by `bleg_uuid`.
"""

import re
from typing import ClassVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...compiled.arrays import Array
from ..rows import Rows
from ..tables.sources import CLOCK
from ..tables.table import Table
from ..tables.text import Strings, distinct, has_text, mixed
from .asterisk import CDR_CSV
from .layout import End, Layout, Link, TimeColumns, Times, always_linked, whole_ids

_EXAMPLE = [
    "caller_id_name",
    "caller_id_number",
    "destination_number",
    "context",
    "start_stamp",
    "answer_stamp",
    "end_stamp",
    "duration",
    "billsec",
    "hangup_cause",
    "uuid",
    "bleg_uuid",
    "accountcode",
    "read_codec",
    "write_codec",
]
_CAUSE = re.compile(r"[A-Za-z_]+")  # as in NORMAL_CLEARING


class FreeSwitch(Layout):
    name = "FreeSWITCH"
    times = TimeColumns(start="start_stamp", answer="answer_stamp", end="end_stamp", duration="duration")
    duration_unit = "s"
    devices: ClassVar[tuple[str, ...]] = ("channel_name",)
    reads: ClassVar[tuple[str, ...]] = ("uuid", "bleg_uuid")
    phones = r"sofia/internal|loopback/|verto|rtc/"
    without_trunks = "--where context=public keeps the calls that came in, and the `asterisk` template names the trunks"

    def knows(self, table: Table) -> bool:
        return table.has("start_stamp", "uuid") or table.has("uuid", "billsec") or table.has("uuid", "bleg_uuid")

    def fields(self, row: list[str]) -> list[str] | None:
        cells = dict(zip(_EXAMPLE, row, strict=False))
        if "accountcode" not in cells or not _CAUSE.fullmatch(cells["hangup_cause"]):
            return None
        return list(cells) if CLOCK.search(cells["start_stamp"]) and CLOCK.search(cells["end_stamp"]) else None

    def groups(self, devices: Strings) -> tuple[list[str], Array]:
        return distinct(pc.replace_substring_regex(devices, r"^(sofia/gateway/[^/]+|sofia/[^/]+|[^/]+)/.*", r"\1/*"))

    def calls(self, rows: Rows, times: Times) -> tuple[Link, Array | None]:
        """A call goes by the id of the leg that it dialled, if that leg has a row. The two may name each other."""
        own, other = whole_ids(rows["uuid"]), whole_ids(rows["bleg_uuid"])
        place = np.asarray(pc.fill_null(pc.index_in(other, pa.array(own)), -1))
        is_paired = (place >= 0) & (other > 0)
        leads = (other[place] == own) & (own < other)
        return always_linked(np.where(is_paired & ~leads, other, own)), None

    def ends(self, rows: Rows, times: Times) -> list[End]:
        link = always_linked(whole_ids(rows["uuid"]))
        return [End(rows["channel_name"], link)] if rows.table.has("channel_name") else []


class AsteriskTemplate(FreeSwitch):
    """Asterisk's fields, but a channel's name is shared by all calls between the same parties."""

    name = "FreeSWITCH's asterisk template"
    times = TimeColumns(start="start", answer="answer", end="end", duration="duration")
    devices = ("channel", "dstchannel")
    reads = ("uniqueid", "lastapp")

    def knows(self, table: Table) -> bool:
        channel = table.find("channel")
        is_ours = channel is not None and any(cell.startswith("sofia/") for cell in table.sample(channel))
        return is_ours and table.has("dstchannel", "uniqueid")

    def fields(self, row: list[str]) -> list[str] | None:
        cells = dict(zip([*CDR_CSV, "uniqueid", "userfield"], row, strict=False))
        if not re.match(r"[0-9a-f]{8}-", cells.get("uniqueid", "")) and "sofia/" not in cells.get("channel", ""):
            return None
        is_ours = "uniqueid" in cells and "_" in cells["disposition"] and _CAUSE.fullmatch(cells["disposition"])
        return list(cells) if is_ours else None

    def prepare(self, rows: Rows) -> None:
        """The leg that was dialled runs no application, and its caller's row names it already."""
        ran = has_text(rows["lastapp"])
        was_dialled = np.asarray(pc.is_in(rows["channel"], rows["dstchannel"].filter(ran)))
        rows.leave_out(was_dialled & ~ran & has_text(rows["channel"]), "of the second legs of calls")

    def calls(self, rows: Rows, times: Times) -> tuple[Link, Array | None]:
        return always_linked(whole_ids(rows["uniqueid"])), None

    def ends(self, rows: Rows, times: Times) -> list[End]:
        ids = whole_ids(rows["uniqueid"])
        far = mixed(ids, np.ones(len(ids)))
        return [End(rows["channel"], always_linked(ids)), End(rows["dstchannel"], always_linked(far))]
