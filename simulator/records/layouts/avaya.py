"""Avaya IP Office's SMDR.

Source: "SMDR Fields", in Avaya's "IP Office Manager" (15-601011).

A row is a segment of a call, such as the part before a transfer. The segments share the call's start and its id, and
follow one another. Each lasts for its connected, ring, hold and park times together. Trunks are the devices T9001 and
so on.
"""

import re

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from ...compiled.arrays import Array
from ..rows import Rows
from ..tables.lengths import Lengths, Spelling
from ..tables.sources import CLOCK
from ..tables.text import fingerprints, mixed
from .layout import End, Layout, Link, TimeColumns, Times, always_linked

_FIELDS = [
    "Call Start",
    "Connected Time",
    "Ring Time",
    "Caller",
    "Direction",
    "Called Number",
    "Dialled Number",
    "Account",
    "Is Internal",
    "Call ID",
    "Continuation",
    "Party1Device",
    "Party1Name",
    "Party2Device",
    "Party2Name",
    "Hold Time",
    "Park Time",
]
_WAITS = ("Ring Time", "Hold Time", "Park Time")


def _call(rows: Rows) -> Array:
    """Ids start again when the switch does, so a call is known by its id and its start."""
    return mixed(fingerprints(rows["Call ID"]), fingerprints(rows["Call Start"]))


class Avaya(Layout):
    name = "Avaya IP Office SMDR"
    marks = ("Call Start", "Connected Time", "Ring Time")
    times = TimeColumns(start="Call Start", duration="Connected Time")
    duration_unit = "s"
    devices = ("Party1Device", "Party2Device")
    reads = (*marks, *_WAITS, "Call ID", "Continuation")
    phones = r"(?!T\d)"

    def fields(self, row: list[str]) -> list[str] | None:
        cells = dict(zip(_FIELDS, row, strict=False))
        if len(cells) < len(_FIELDS) or not CLOCK.search(cells["Call Start"]):
            return None
        is_ours = cells["Direction"] in ("I", "O") and re.fullmatch(r"[ETV]\d+", cells["Party1Device"])
        return _FIELDS if is_ours else None

    def prepare(self, rows: Rows) -> None:
        """Segments add up, so one that was collected twice must not stay."""
        keys = mixed(*(fingerprints(rows[name]) for name in ("Call ID", *self.reads, *self.devices)))
        rows.leave_out(pd.Series(keys).duplicated().to_numpy() & (keys > 0), "that repeat an earlier one")

    def retime(self, rows: Rows, times: Times) -> Times:
        if rows.columns.roles.get("duration") != rows.table.find("Connected Time"):
            return times
        rows.note("a segment lasts for its connected, ring, hold and park times together.")
        waits = sum(np.nan_to_num(Lengths(rows[name]).read(Spelling())).clip(0, 1e12) for name in _WAITS)
        holding = times.holding + np.asarray(waits, np.int64)
        call = _call(rows)
        last_at_the_end = np.argsort(np.asarray(pc.equal(rows["Continuation"], "0")), kind="stable")
        so_far = pd.Series(holding).iloc[last_at_the_end].groupby(call[last_at_the_end]).cumsum().sort_index()
        before = np.where(call > 0, so_far.to_numpy() - holding, 0)
        return Times(times.start + before, holding, times.wall + before)

    def calls(self, rows: Rows, times: Times) -> tuple[Link, Array | None]:
        return always_linked(_call(rows)), None

    def ends(self, rows: Rows, times: Times) -> list[End]:
        """A call that comes in and goes out again on one line holds two of its channels."""
        call = _call(rows)
        near, far = (fingerprints(rows[name]) for name in self.devices)
        keys = mixed(call, near, np.zeros(len(call))), mixed(call, far, far == near)
        ends = zip(self.devices, keys, strict=True)
        return [End(rows[name], always_linked(key)) for name, key in ends if rows.table.has(name)]
