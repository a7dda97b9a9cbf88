"""Finding the call records in a file: their table, their layout, and the columns that give their times."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from ..basics.errors import ScenarioError, quoted
from .layouts.catalogue import LAYOUTS, PLAIN
from .layouts.layout import Layout
from .rows import Columns
from .tables.headings import words_of
from .tables.sources import CLOCK, Source
from .tables.table import Table, is_header, numbered, under_header

# Obvious names, the likeliest first, as `plain_name` writes them.
_GUESSES = {
    "start": "start starttime startstamp startdatetime starttimestamp startedat started callstart callstarttime "
    "startepoch begin begintime arrival arrivaltime datetime calldatetime timestamp time calltime calldate startdate "
    "setuptime beginn uhrzeit zeit heure hora date datum",
    "date": "date startdate calldate day datum fecha",
    "duration": "duration callduration totalduration holding holdingtime length calllength seconds secs minutes "
    "dauer durée duree duración duracion durata duur talktime talkduration mou",
    "end": "end endtime endstamp enddatetime endtimestamp endedat ended callend callendtime endepoch stop stoptime "
    "finish hangup hanguptime disconnect disconnecttime releasetime ende fin enddate",
    "answer": "answer answertime answerstamp answeredat connect connecttime connectedat",
    "half": "ampm meridiem",
    "zone": "timezone tz utcoffset",
}
_SET_UP = "setuptime setup invitetime seizetime seizuretime"
_BESIDE_A_UNIT = "used call total billed billable charged actual elapsed"  # as in "Minutes Used"
_COUNTS = {"calls", "volume", "offered", "answered", "handled", "contacts", "count", "attempts", "anrufe", "appels"}
_TIME_OF_DAY = re.compile(r"(?<![\d:+])\d\d?:(\d\d)(?::(\d\d))?")
_FIXED_COLUMNS = re.compile(r".?\d\d[/-]\d\d +\d\d:\d\d\S* +\d+:\d\d:\d\d ")


class NotCalls(ScenarioError):
    """A table is of something else."""


class TotalsByInterval(NotCalls):
    """A table has a row for each interval."""


class Found(NamedTuple):
    layout: Layout
    columns: Columns


def _guess(table: Table, role: str, roles: dict[str, int]) -> int | None:
    index = table.guess(_GUESSES[role], roles.values())
    if index is None and role == "duration":
        index = table.guess(_BESIDE_A_UNIT, roles.values())
        return index if index is not None and table.headings[index].unit else None
    return index


def _is_needed(role: str, layout: Layout, roles: dict[str, int], named: dict[str, str]) -> bool:
    if role not in ("duration", "answer") or "duration" in named:
        return True
    if "end" in named or (layout.holds_to_the_end and "end" in roles):
        return False
    return role == "duration" or not (layout.duration_unit and layout.times.duration)  # that counts the ringing


def _start_at_the_set_up(table: Table, roles: dict[str, int]) -> None:
    """Beside a time of setting up, a "start" is the answer."""
    index = table.guess(_SET_UP, roles.values())
    if index is not None and {"start", "end"} <= set(roles) and "answer" not in roles:
        longest = [max(map(len, table.sample(own)), default=0) for own in (index, roles["start"])]
        if longest[0] == longest[1] > len("00:00:00.000"):
            roles |= {"answer": roles["start"], "start": index}


def _roles(table: Table, layout: Layout, named: dict[str, str]) -> dict[str, int]:
    """Give each role its column: as named, or as the layout has it, or as guessed."""
    roles = {role: index for role, name in named.items() if (index := table.find(name)) is not None}
    for role in ("start", "date", "end", "duration", "answer", "half", "zone"):
        if role not in roles and _is_needed(role, layout, roles, named):
            index = table.find(getattr(layout.times, role, ""))
            index = _guess(table, role, roles) if index is None else index
            if index is not None and index not in roles.values():
                roles[role] = index
    if "start" not in named:
        _start_at_the_set_up(table, roles)
        if "start" in roles and _has_dates_as_numbers(table, roles["start"]):
            roles.setdefault("date", roles.pop("start"))
    return roles


def _has_dates_as_numbers(table: Table, index: int) -> bool:
    """Such as 260316 under "date", which would otherwise pass for the seconds since some origin."""
    cells = list(filter(None, table.sample(index)))
    is_named_so = table.headings[index].stem in _GUESSES["date"].split()
    return is_named_so and bool(cells) and all(re.fullmatch(r"\d{5,8}", cell) for cell in cells)


def _has_dates_alone(table: Table, index: int) -> bool:
    cells = list(filter(None, table.sample(index)))
    return bool(cells) and all(re.fullmatch(r"\d+[-/.]\d+[-/.]\d+( 00:00:00)?", cell) for cell in cells)


def _columns(table: Table, layout: Layout, named: dict[str, str], file: str) -> Columns | None:
    """It takes two of a start, an end and a duration."""
    if any(table.find(name) is None for name in named.values()):
        return None
    roles = _roles(table, layout, named)
    if "start" not in named and {"start", "end", "duration"} <= set(roles) and _has_dates_alone(table, roles["start"]):
        roles["date"] = roles.pop("start")
    if "start" not in roles and {"end", "duration"} <= set(roles):
        roles["start"] = roles.pop("end")
        return Columns(table, roles, frozenset(named), starts_are_ends=True)
    if {"duration", "end"} <= set(named):
        raise ScenarioError(f"{file}: give --duration or --end, not both")
    has_length = "duration" in roles or "end" in roles
    return Columns(table, roles, frozenset(named)) if "start" in roles and has_length else None


def _first_row_of_data(source: Source, index: int) -> int:
    """Where the data start, if row `index` is the first to be recognised. Damaged rows may stand before it."""
    damaged = (number for number, row in enumerate(source.head[:index]) if len(row) > 8 and not is_header(row))
    return next(damaged, index)


def _without_header(source: Source, index: int) -> tuple[Layout, Table] | None:
    row = [cell.strip() for cell in source.head[index]]
    for layout in LAYOUTS:
        if names := layout.fields(row):
            return layout, Table(source, names, _first_row_of_data(source, index), len(row))
    return None


def _tables(source: Source, by_number: bool) -> Iterator[tuple[Layout, Table]]:
    """Each way of taking a table from a source."""
    for index, row in enumerate(source.head):
        if is_header(row):
            table = under_header(source, index)
            yield next(layout for layout in LAYOUTS if layout.knows(table)), table
        elif known := _without_header(source, index):
            yield known
        elif by_number and len(row) > 1 and any(map(CLOCK.search, row)):
            yield PLAIN, numbered(source, index)


def _is_on_a_grid(cells: list[str]) -> bool:
    """Whether times all fall on five minutes exactly, and are not all the same."""
    times = [time for cell in cells if (time := _TIME_OF_DAY.search(cell))]
    is_round = all(int(time[1]) % 5 == 0 and not int(time[2] or 0) for time in times)
    return is_round and len(times) >= max(0.8 * len(cells), 3) and len({time.string for time in times}) >= 3


def _has_counts(table: Table, index: int) -> bool:
    counts = [cell for cell in table.sample(index) if re.fullmatch(r"[\d., ]+", cell)]
    is_named_so = _COUNTS & set(words_of(table.names[index])) and not table.headings[index].unit
    return bool(is_named_so and len(counts) > len(table.sample(index)) / 2 and set(counts) - {"0", "1"})


def are_interval_totals(table: Table, start: int | None = None) -> bool:
    """Whether the rows are of intervals, or of days, each with a count of calls."""
    columns = range(len(table.names))
    if not table.has_header or not any(_has_counts(table, index) for index in columns):
        return False
    if start is not None and _has_dates_alone(table, start):
        return True
    if start is not None and any(map(_TIME_OF_DAY.search, table.sample(start))):
        return _is_on_a_grid(table.sample(start))
    dates = [table.sample(index) for index in columns if table.headings[index].stem in _GUESSES["date"].split()]
    is_daily = start is None or table.sample(start) in dates
    if is_daily and any(len(set(days)) == len(days) >= 3 for days in dates):
        return True
    return start is None and any(_is_on_a_grid(table.sample(index)) for index in columns)


def _totals(file: str) -> TotalsByInterval:
    return TotalsByInterval(
        f"{file}: has totals by interval, with a count of calls in each row; `measure` needs a row for each call. For "
        "the agents that they need, use `throwdown staff`. For trunks, give the busiest interval to `throwdown calc`"
    )


def _why_not(sources: list[Source], tables: list[Table], named: dict[str, str], file: str) -> NotCalls:
    """Only names are shown, never a row of data, which would hold phone numbers."""
    if any(row and _FIXED_COLUMNS.match(row[0]) for row in sources[-1].head):
        return NotCalls(
            f"{file}: has fixed columns and dates with no year, as Mitel's SMDR does, and its fields move with the "
            "switch's settings; split it into columns in a spreadsheet, add the year and a header, and save it as CSV"
        )
    likely = [table for table in tables if not any(re.search(r"\d{3}|^\d+$", name) for name in table.names)]
    if not likely:
        return NotCalls(
            f"{file}: has no header and no layout that is known; add a header row, or give column numbers as in "
            f"--start 1 --duration 2"
        )
    table = max(likely, key=lambda table: sum(map(bool, table.names)))
    if are_interval_totals(table):
        return _totals(file)
    try:
        for role, name in named.items():
            table.column(name, file, f"--{role}")
    except ScenarioError as error:
        return NotCalls(str(error))
    needs = []
    roles = _roles(table, PLAIN, named)
    if "start" not in roles:
        needs.append("--start (and --date)")
    if not {"duration", "end"} & set(roles):
        needs.append("--duration or --end")
    columns = ", ".join(quoted(name) for name in table.names[:40])
    return NotCalls(f"{file}: name the columns with {', and '.join(needs)}; they are {columns}")


def recognise(sources: list[Source], named: dict[str, str], file: str) -> Found:
    """The first way of reading a table in which the needed columns are found."""
    tried = []
    by_number = bool(named) and all(name.isdigit() for name in named.values())
    for source in sources:
        for layout, table in _tables(source, by_number):
            if columns := _columns(table, layout, named, file):
                if are_interval_totals(table, columns.roles["start"]):
                    raise _totals(file)
                return Found(layout, columns)
            tried.append(table)
    raise _why_not(sources, tried, named, file)
