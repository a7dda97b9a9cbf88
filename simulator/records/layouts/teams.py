"""The Direct Routing part of the PSTN usage report of Microsoft Teams.

Source: `directRoutingLogRow`, in Microsoft's reference for the Graph API, which has the fields of that report.

A call holds a channel from its invite, and `Start Time` is its answer. One that was answered has an end, and any other
has the time of its failure.
"""

from typing import ClassVar

import pyarrow.compute as pc

from ...compiled.arrays import Array
from ..rows import Rows
from ..tables.text import fingerprints, is_blank, mixed
from .layout import End, Layout, Link, TimeColumns, Times, always_linked


class Teams(Layout):
    name = "Teams Direct Routing"
    marks: ClassVar[tuple[str, ...]] = ("Invite Time", "End Time")
    times = TimeColumns(start="Invite Time", answer="Start Time", end="End Time")
    is_utc = True
    holds_to_the_end = True
    devices: ClassVar[tuple[str, ...]] = ("SBC FQDN",)
    reads = ("Failure Time", "CorrelationId")

    def prepare(self, rows: Rows) -> None:
        failure, _ = self.reads
        if rows.columns.roles.get("end") == rows.table.find(self.times.end) and rows.table.has(failure):
            end = rows.role("end")
            rows.replace("end", pc.if_else(is_blank(end), rows[failure], end))
            rows.note(f'a call that failed ends at its "{failure}".')

    def calls(self, rows: Rows, times: Times) -> tuple[Link, Array | None]:
        """Reports whose dates overlap have the same row twice."""
        return always_linked(mixed(fingerprints(rows["CorrelationId"]), times.start, times.holding)), None

    def ends(self, rows: Rows, times: Times) -> list[End]:
        link, _ = self.calls(rows, times)
        return [End(rows[name], link) for name in self.devices if rows.table.has(name)]


class TeamsByGraph(Teams):
    """The same, under the names that the API gives."""

    marks = ("inviteDateTime", "endDateTime")
    times = TimeColumns(start="inviteDateTime", answer="startDateTime", end="endDateTime")
    devices = ("trunkFullyQualifiedDomainName",)
    reads = ("failureDateTime", "correlationId")
