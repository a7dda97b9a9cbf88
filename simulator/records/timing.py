"""The start and the length of each row. The rows that have none are skipped, and counted by cause."""

import re
import shlex
from dataclasses import replace

import numpy as np

from ..basics.errors import ScenarioError, quoted
from ..compiled.arrays import Array
from ..model.traffic import Records
from .clocks import Clocks
from .holding import holding_times
from .layouts.layout import Layout, Times
from .rows import SHOWN_LINES, Rows
from .tables.dates import DateOrder
from .tables.text import found_in, is_blank
from .tables.times import DAY, MINUTE, SECOND, Calendar

LONGEST_CALL = 30  # days
MOST_SKIPPED = 0.1  # of a file's rows; five are always allowed, if they are not most of it
_MOST_TOTALS = 5000  # rows that are looked at
_FARTHEST = 7e15  # microseconds from 1970: about the year 2190
_TOO_LONG = f"longer than {LONGEST_CALL} days"
_SPOILT = r"^\d[.,]\d+E\+\d+$|^\d\d:\d\d[.,]\d$|^#+$"  # times as a spreadsheet shows them, and so saves them


def _causes(rows: Rows, bad: Array, begins: Array, holding: Array) -> Array:
    """Why each of these rows cannot be used."""
    roles = rows.columns.roles
    length = "duration" if "duration" in roles else "end"
    blank = {role: is_blank(rows.role(role).take(bad)) for role in ("start", "date", length) if role in roles}
    if length == "end":
        blank[length] |= found_in(rows.role(length).take(bad), r"^0$|^0?0:00(:00)?$")
    faults = {
        "missing start": blank["start"] | blank.get("date", False),
        "unreadable start": ~(abs(begins[bad]) < _FARTHEST),
        f"missing {length}": blank[length],
        f"unreadable {length}": np.isnan(holding[bad]),
        "negative duration": holding[bad] < 0,
    }
    return np.select(list(faults.values()), list(faults), default=_TOO_LONG)


def _remedy(rows: Rows, bad: Array, causes: Array, options: Records) -> str:
    if found_in(rows.role("start"), _SPOILT).mean() > 0.5:
        return "A spreadsheet has cut the starts short, and they cannot be recovered; use the original file"
    if (causes == "missing duration").all():
        flag = shlex.quote(f"{rows.columns.name('duration')}!=")
        return f"If those are calls that were not answered, --where {flag} leaves them out"
    if "unreadable start" in causes:
        shape = re.sub(r"\d", "9", rows.role("start")[int(bad[causes == "unreadable start"][0])].as_py())
        if re.fullmatch(r"9+[-/.]9+([-/.]9+| [9:]+)", shape):
            return f"A start needs a day, a month, a year and a time, and one has the form {quoted(shape)}"
    suspects = "those columns"
    if "unreadable start" in causes:
        suspects += " and the order of the dates" if options.date_order else " and --date-order"
    if _TOO_LONG in causes and "duration" in rows.columns.roles:
        suspects += " and the unit" if options.duration_unit else " and --duration-unit"
    return f"Check {suspects}, or leave such rows out" + ("" if options.where else " with --where")


def _unlabelled_totals(rows: Rows, wall: Array, holding: Array) -> Array:
    """Rows with no real time of day, whose duration is the sum of those since the last such row, or of them all."""
    is_total = np.zeros(len(wall), bool)
    if not rows.table.has_header or "duration" not in rows.columns.roles:
        return is_total
    time = wall % DAY
    so_far = np.append(0, np.nancumsum(holding))
    since, totals = 0, 0.0
    for row in np.flatnonzero(~((time > 0) & (time < DAY - MINUTE)) & (holding > 0))[:_MOST_TOTALS]:
        of_part = row - since > 2 and np.isclose(holding[row], so_far[row] - so_far[since], rtol=0.002)
        if of_part or (row > 2 and np.isclose(holding[row], so_far[row] - totals, rtol=0.002)):
            is_total[row] = True
            since, totals = row + 1, totals + holding[row]
    return is_total


def _skip(rows: Rows, good: Array, causes: Array, how_read: str, options: Records) -> None:
    bad = np.flatnonzero(~good)
    counts = []
    for cause in dict.fromkeys(causes.tolist()):
        own = bad[causes == cause]
        lines = rows.lines[own[:SHOWN_LINES]].tolist()
        rows.remarks.skipped.append({"file": rows.file, "cause": cause, "count": len(own), "lines": lines})
        counts.append(f"{len(own):,} with {cause} ({rows.located(own)})")
    told = "; ".join(counts)
    if len(bad) > min(max(MOST_SKIPPED * len(good), 5), len(good) / 2):
        raise ScenarioError(
            f"{rows.place}: {len(bad):,} of {len(good):,} rows cannot be used: {told}. {how_read} "
            + _remedy(rows, bad, causes, options)
        )
    rows.warn(f"skipped {told}.")
    rows.keep(good)


def _starts_as_read(rows: Rows, clocks: Clocks) -> str:
    columns = rows.columns
    text = quoted(columns.name("start"))
    if clocks.start.form:
        text += f", {clocks.start.form},"
    if "date" in columns.roles:
        text += f" on {quoted(columns.name('date'))}"
    if clocks.is_dated_by_sheet:
        text += " on the date that names its sheet"
    return text


def _query_the_mean(rows: Rows, holding: Array, is_settled: bool, options: Records) -> None:
    """A figure that is possible, but unlike a telephone's, is more often a slip of the unit."""
    lasting = holding[holding > 0]
    if len(lasting) > 5 and lasting.max() > lasting.sum() / 2:  # one call is no sign of the unit
        lasting = np.delete(lasting, lasting.argmax())
    mean = lasting.mean() / SECOND if len(lasting) else np.nan
    least, most = (1, 3 * 3600) if is_settled or len(holding) < 10 else (10, 3600)
    if mean < least:
        length = f"under a second on average ({mean * 1000:.2g} ms)" if mean < 1 else f"only {mean:.2g} s on average"
    elif mean > most:
        length = f"{mean / 3600:,.3g} hours on average"
    else:
        return
    advice = "check the columns that were read"
    if "duration" in rows.columns.roles and "end" not in rows.columns.roles:
        advice = "check the unit" if options.duration_unit else "give their unit with --duration-unit (s, ms, min or h)"
    rows.warn(f"calls last {length}, which is unlike a telephone's. If that is wrong, {advice}.")


def time_rows(rows: Rows, layout: Layout, calendar: Calendar, options: Records) -> Times:
    """The times of the good rows, which are all that `rows` then holds."""
    if layout.date_order and not calendar.order.told:
        calendar = replace(calendar, order=DateOrder(seen={layout.date_order}))
    clocks = Clocks(rows, calendar, layout.is_utc)
    holding, how_held, is_settled = holding_times(rows, layout, clocks, options.duration_unit)
    begins, wall = clocks.finish(holding)
    sheets = f", from {len(rows.sheets)} sheets" if len(rows.sheets) > 1 else ""
    is_guess = not layout.times.start and not {"start"} < rows.columns.named
    verb = "ends" if rows.columns.starts_are_ends else "starts"
    how_read = (
        f"Read as {layout.name}{sheets}{', with its columns guessed' if is_guess else ''}. A call {verb} at "
        f"{_starts_as_read(rows, clocks)} and lasts {how_held}. {clocks.describe()}"
    )
    rows.note(how_read)
    if "talk" in how_held.casefold() and "end" not in rows.columns.roles:
        rows.warn("a time of talking leaves out the ringing and the waiting, for which a trunk is held too.")
    if (is_total := _unlabelled_totals(rows, np.where(np.isnan(begins), np.nan, wall), holding)).any():
        rows.leave_out(is_total, "of totals")
        begins, holding, wall = begins[~is_total], holding[~is_total], wall[~is_total]
    good = (holding >= 0) & (holding <= LONGEST_CALL * DAY) & (abs(begins) < _FARTHEST)
    if not good.all():
        _skip(rows, good, _causes(rows, np.flatnonzero(~good), begins, holding), how_read, options)
        begins, holding, wall = begins[good], holding[good], wall[good]
    _query_the_mean(rows, holding, is_settled, options)
    return Times(*(times.astype(np.int64) for times in (begins, holding, wall)))
