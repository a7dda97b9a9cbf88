"""Cisco Unified Communications Manager.

Source: Cisco's "Unified Communications Manager Call Detail Record Definitions" (OL-10659-01).

A row joins two legs, each with its device and its identifier. A transfer ends the row and starts another, in which the
leg that stays keeps its identifier. Times are seconds since 1970, and `duration` is the talk alone.
"""

import numpy as np

from ...compiled.arrays import Array
from ..rows import Rows
from ..tables.text import fingerprints, matching, mixed
from .layout import End, Layout, Link, TimeColumns, Times, linked, whole_ids

_LEGS = {"origDeviceName": "origLegCallIdentifier", "destDeviceName": "destLegIdentifier"}
_BETWEEN_ROWS = 600  # seconds. An identifier comes round again, but not so soon


def _link(rows: Rows, device: str) -> Link:
    """Without the leg's identifier, a row joins only its own copies."""
    legs = rows[_LEGS[device]]
    key = mixed(fingerprints(legs), fingerprints(rows[device]))
    own = mixed(whole_ids(rows["pkid"]), np.full(len(rows), len(device)))
    has_leg = ~matching(["", "0", "*E+*"], legs)
    return linked(np.where(has_leg, key, own), gap=_BETWEEN_ROWS)


class Cisco(Layout):
    name = "Cisco Unified CM"
    marks = ("dateTimeOrigination",)
    times = TimeColumns(start="dateTimeOrigination", answer="dateTimeConnect", end="dateTimeDisconnect")
    duration_unit = "s"
    holds_to_the_end = True
    devices = tuple(_LEGS)
    reads = (*_LEGS.values(), "pkid")
    # Desk phones, soft phones, adaptors, conference bridges, parking, and voice mail.
    phones = r"(?i)SEP\w{6}|CSF|TCT|BOT|TAB|ATA[0-9a-f]|AN[0-9a-f]{10}|CTI|CFB|b\d{8}|ParkingLot|CiscoUM"

    def calls(self, rows: Rows, times: Times) -> tuple[Link, Array | None]:
        return _link(rows, "origDeviceName"), None

    def ends(self, rows: Rows, times: Times) -> list[End]:
        return [End(rows[device], _link(rows, device)) for device in _LEGS if rows.table.has(device)]
