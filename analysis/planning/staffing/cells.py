"""The counts and the handle times of a forecast."""

import numpy as np
import pyarrow.compute as pc

from throwdown.simulator.basics.errors import ScenarioError, quoted
from throwdown.simulator.basics.units import show_duration
from throwdown.simulator.records.rows import Rows
from throwdown.simulator.records.tables.lengths import Lengths, Spelling
from throwdown.simulator.records.tables.text import found_in, is_blank
from throwdown.simulator.records.tables.times import SECOND

from ...formulas.arrays import Array
from .forecast import DAY, HOUR

_SHORTEST, _LONGEST = 15, 2 * HOUR  # seconds: the usual handle time of a centre lies between them


def refuse(rows: Rows, role: str, is_bad: Array, problem: str) -> None:
    """Name the first rows at fault, if there are any. `problem` follows the text of the first."""
    if is_bad.any():
        cell = rows.role(role)[int(is_bad.argmax())].as_py()
        raise ScenarioError(
            f"{rows.where(role)}, {rows.located(is_bad)}: {quoted(cell) if cell else 'an empty cell'} {problem}"
        )


def _thousands_or_decimals(rows: Rows, role: str, thousands: Array, decimals: Array) -> Array:
    """Of cells such as 1,250: the reading that is more like the others, or else the one that suits the file."""
    is_open = thousands != decimals
    mark = rows.role(role)[int(is_open.argmax())].as_py()[-4]
    others = decimals[~is_open & (decimals > 0)]
    if len(others):
        has_thousands = np.median(decimals[is_open]) * 1000**0.5 < np.median(others)
    else:
        has_thousands = (mark == ",") != (getattr(rows.table.source, "delimiter", ",") == ";")
    (rows.note if len(others) else rows.warn)(
        f'in column {quoted(rows.columns.name(role))}, "{mark}" is read as '
        + ("parting thousands." if has_thousands else "a decimal mark.")
    )
    return thousands if has_thousands else decimals


def counts_of(rows: Rows, role: str) -> Array:
    """A column of numbers, in which a blank is NaN."""
    text = rows.role(role)
    column = Lengths(text)
    readings = [column.read(spelling) / SECOND for spelling in column.spellings() if spelling.unit == "s"]
    is_given = ~is_blank(text)
    refuse(
        rows,
        role,
        is_given & (np.isnan(readings[0]) | found_in(text, r"[:a-df-zA-DF-Z]")),
        "is not a number; correct it",
    )
    refuse(rows, role, readings[0] < 0, "is negative; give 0 or more")
    counts = readings[0] if len(readings) == 1 else _thousands_or_decimals(rows, role, *map(np.nan_to_num, readings))
    return np.where(is_given, counts, np.nan)


def _spelling(column: Lengths, unit: str | None, fraction: float, has_calls: Array) -> Spelling:
    def typical(spelling: Spelling) -> float:
        return float(np.median(np.nan_to_num(column.read(spelling)[has_calls]))) / SECOND

    spelling = column.usual(unit or "s", fraction)
    if column.lacks_seconds and typical(spelling) >= HOUR and unit not in ("h", "h:mm"):
        return column.usual("m:ss")  # a spreadsheet took 3:05 for hours and minutes
    if not unit and column.has_numbers and 0 < typical(spelling) < _LONGEST / DAY:
        return column.usual("d")  # a spreadsheet's times, without their format
    return spelling


def holding_of(rows: Rows, role: str, unit: str | None, has_calls: Array) -> Array:
    """Seconds. Where there are no calls the cell may hold anything, such as a spreadsheet's #DIV/0!."""
    heading = rows.table.headings[rows.columns.roles[role]]
    stated = unit or heading.unit
    column = Lengths(pc.if_else(has_calls, rows.role(role), ""))
    spelling = _spelling(column, stated, heading.fraction, has_calls)
    seconds = np.round(column.read(spelling) / SECOND, 3 if spelling.unit in ("s", "ms") else 1)
    is_whole = role == "holding"
    refuse(
        rows,
        role,
        has_calls & ~(seconds > 0 if is_whole else seconds >= 0),
        "is not a handle time, and the interval has calls; write it as 185 or 3:05, or give one for all with --aht",
    )
    rows.note(f"{quoted(rows.columns.name(role))} is read {column.describe(spelling)}.")
    typical = float(np.median(seconds[has_calls]))
    if not (_SHORTEST if is_whole or role == "holding talk" else 0) <= typical <= _LONGEST:
        doubt = f"read {column.describe(spelling)}, the usual handle time is {show_duration(typical)}"
        if not stated:
            raise ScenarioError(
                f"{rows.where(role)}: {doubt}; give its unit with --duration-unit s, ms, min, m:ss or h:mm"
            )
        rows.warn(f"{doubt}. Check that it is the mean of one call, and its unit.")
    return np.where(has_calls, seconds, np.nan)
