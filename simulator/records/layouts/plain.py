"""Any other table, in which a row is taken as a call."""

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from ...basics.errors import quoted
from ...compiled.arrays import Array
from ..rows import Rows
from ..tables.headings import words_of
from ..tables.lengths import Lengths, Spelling
from ..tables.table import Table
from ..tables.text import fingerprints, mixed
from ..tables.times import MINUTE
from .layout import End, Layout, Link, Times, always_linked, present, whole_ids

_OWN_IDS = ("uniqueid", "uuid", "pkid")  # these may name the customer, as well as the call
_CALL_IDS = ("callid", "contactid", "correlationid", "sessionid", "calluuid", "callsid", "recordid", "cdrid")
_LEGS = ("direction", "leg", "legid")  # rows that differ in one of these are not copies
_TRUNKS = {"trunk", "trunkgroup", "tg", "carrier", "gateway", "provider", "route", "circuit", "span", "channel", "line"}
_INWARD = {"in", "incoming", "inbound", "ingress", "orig", "originating", "origination", "source", "src", "from"}
_OUTWARD = {
    "out",
    "outgoing",
    "outbound",
    "egress",
    "term",
    "terminating",
    "termination",
    "destination",
    "dest",
    "dst",
    "to",
}
_QUALIFIERS = {"name", "id", "group", "number", "no", "sip", "label"}
_INTERNAL = ("internal", "intern", "intercom")


def _side(name: str) -> str | None:
    """The end of a call whose trunk this column names, if it names one."""
    words = set(words_of(name))
    if not words & _TRUNKS or words - _TRUNKS - _INWARD - _OUTWARD - _QUALIFIERS:
        return None
    if words & _INWARD:
        return "in"
    return "out" if words & _OUTWARD else "either"


def _parts_of_a_length(table: Table) -> dict[str, int]:
    """By unit, the columns that might give one length between them, as "Minutes" and "Seconds" do."""
    parts = {}
    for index, heading in enumerate(table.headings):
        is_only_a_unit = len(words_of(table.names[index])) == 1
        if heading.unit in ("h", "min", "s") and (is_only_a_unit or heading.stem == "duration"):
            parts[heading.unit] = index
    return parts if {"min", "s"} <= set(parts) else {}


def _add_up_the_parts(rows: Rows) -> None:
    """They do if the seconds never reach 60, and are not just the minutes in another unit."""
    parts = _parts_of_a_length(rows.table)
    if "duration" in rows.columns.named or rows.columns.roles.get("duration") not in parts.values():
        return
    minutes, seconds = (Lengths(rows[parts[unit]]).read(Spelling(unit)) for unit in ("min", "s"))
    if (seconds >= MINUTE).any() or (minutes % MINUTE > 0).any() or not (abs(minutes - seconds) > MINUTE).any():
        return
    pieces = [piece for unit, index in parts.items() for piece in (pc.utf8_lpad(rows[index], 1, "0"), unit)]
    rows.replace("duration", pc.binary_join_element_wise(*pieces, " "))
    rows.note(f"{' and '.join(quoted(rows.table.names[index]) for index in parts.values())} are added together.")


class Plain(Layout):
    name = "a table"
    phones = r"(?i)(internal|none|null|n/a|-|chat|e-?mail|sms)$"

    def knows(self, table: Table) -> bool:
        return True

    def device_columns(self, table: Table) -> list[int]:
        """Columns for the way in and the way out say all that there is to say."""
        sides = {index: side for index, name in enumerate(table.names) if (side := _side(name))}
        is_sided = {"in", "out"} <= set(sides.values())
        return [index for index, side in sides.items() if side != "either" or not is_sided]

    def other_columns(self, table: Table) -> list[int]:
        return present(table, (*self.reads, *_OWN_IDS, *_CALL_IDS, *_LEGS)) + list(_parts_of_a_length(table).values())

    def prepare(self, rows: Rows) -> None:
        _add_up_the_parts(rows)
        for index, name in enumerate(rows.table.names):
            marks = [cell for cell in rows.table.sample(index) if cell.casefold() in _INTERNAL]
            if marks and index not in (*rows.filters, *self.device_columns(rows.table)):
                rows.warn(
                    f"the figures include internal calls, which hold no trunk, unless your filter drops them. Column "
                    f"{quoted(name)} marks them, and --where {quoted(f'{name}!={marks[0]}')} would."
                )

    def _copies(self, rows: Rows, times: Times) -> Array:
        """A key that the copies of a record share: an id, with the times."""
        legs = [fingerprints(rows[index]) for index in present(rows.table, _LEGS)]
        for index in present(rows.table, _OWN_IDS):
            return mixed(whole_ids(rows[index]), times.start, *legs)
        for index in present(rows.table, _CALL_IDS):
            return mixed(fingerprints(rows[index]), times.start, times.holding, *legs)
        return np.zeros(len(rows), np.uint64)

    def _check_for_legs(self, rows: Rows, times: Times, copies: Array) -> None:
        """Nothing says whether rows that share an id hold a trunk each, or one between them."""
        for index in present(rows.table, _CALL_IDS)[:1]:
            calls = pd.DataFrame(
                {"id": fingerprints(rows[index]), "start": times.start, "end": times.start + times.holding}
            )
            calls = calls[(calls.id > 0) & ~pd.Series(copies).duplicated()]
            calls = calls[calls.id.duplicated(keep=False)].sort_values(["id", "start"])
            legs = int(((calls.id == calls.id.shift(fill_value=0)) & (calls.start <= calls.end.shift())).sum())
            if legs > len(rows) / 100:
                rows.warn(
                    f"{legs:,} rows overlap or follow another with the same {quoted(rows.table.names[index])}, and "
                    "each is counted as a call. If they are legs of one call, keep one of them with --where."
                )

    def calls(self, rows: Rows, times: Times) -> tuple[Link, Array | None]:
        copies = self._copies(rows, times)
        self._check_for_legs(rows, times, copies)
        return always_linked(copies), None

    def ends(self, rows: Rows, times: Times) -> list[End]:
        sides = {index: _side(rows.table.names[index]) or "" for index in self.device_columns(rows.table)}
        if not sides:
            return []
        copies = self._copies(rows, times)
        is_sided = {"in", "out"} <= set(sides.values())
        ends = []
        for index, side in sides.items():
            key = mixed(copies, fingerprints(rows[index]), np.full(len(rows), side == "out"))
            ends.append(End(rows[index], always_linked(key), side if is_sided else "either"))
        return ends
