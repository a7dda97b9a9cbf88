"""Amazon Connect's contact records.

Source: "Data model for Amazon Connect contact records", in Amazon's administrator guide.

A record is delivered at least once, and again whenever it is updated. A transfer starts a new contact, which names the
first by `InitialContactId`, while the caller stays on the same line. Chats, tasks and e-mails have records too.
"""

import numpy as np

from ...compiled.arrays import Array
from ..rows import Rows
from ..tables.text import fingerprints, matching
from .layout import Layout, Link, TimeColumns, Times, always_linked


class Connect(Layout):
    name = "Amazon Connect"
    marks = ("ContactId", "InitiationTimestamp")
    times = TimeColumns(start="InitiationTimestamp", end="DisconnectTimestamp")
    holds_to_the_end = True
    reads = ("ContactId", "InitialContactId", "InitiationMethod", "Channel")

    def prepare(self, rows: Rows) -> None:
        if not rows.asks_for_values_of("Channel"):
            rows.leave_out(matching(["chat", "task", "email"], rows["Channel"]), "of chats, tasks or e-mails")

    def calls(self, rows: Rows, times: Times) -> tuple[Link, Array | None]:
        own, first = fingerprints(rows["ContactId"]), fingerprints(rows["InitialContactId"])
        is_transfer = matching(["*transfer"], rows["InitiationMethod"]) & (first > 0)
        return always_linked(np.where(is_transfer, first, own)), None
