"""Finding a forecast in a file: its table, and the columns of its times, calls and handle times."""

import re
from collections.abc import Iterator, Mapping

from throwdown.simulator.basics.errors import ScenarioError, quoted
from throwdown.simulator.records.rows import Columns
from throwdown.simulator.records.tables.headings import words_of
from throwdown.simulator.records.tables.sources import Source
from throwdown.simulator.records.tables.table import Table, is_header, under_header

# Obvious names, the likeliest first, as `plain_name` writes them.
_GUESSES = {
    "calls": "forecastcalls callsforecast forecastedcalls forecastvolume forecastoffered callsoffered offeredcalls "
    "offered calls callvolume volume contactsoffered contacts contactvolume forecast nco numberofcalls noofcalls "
    "callcount totalcalls incomingcalls inboundcalls arrivals transactions interactions anrufe anrufvolumen volumen "
    "appels llamadas chiamate chamadas gesprekken oproepen",
    "holding": "forecastaht ahtforecast aht avghandletime averagehandletime avghandlingtime averagehandlingtime "
    "meanhandletime handletime handlingtime holding holdingtime meanholdingtime avgduration averageduration "
    "avgcallduration averagecallduration meanduration duration bearbeitungszeit dauer dmt durée duree tmo tma",
    "start": "intervalstart starttime start interval timeinterval time datetime timestamp period timeslot slot from "
    "timeofday halfhour hour intervall uhrzeit zeit von heure tranche hora intervalo franja",
    "end": "intervalend intervalending endtime end ending periodending timeending hourending",
    "date": "date day weekday dayofweek datum tag fecha jour data",
}
_PARTS = {"talk": {"talk", "acd"}, "hold": {"hold"}, "wrap": {"wrap", "wrapup", "acw", "after"}}  # of a handle time
_OF_CALLS = {"calls", "volume", "offered", "contacts", "anrufe", "appels"}
_NOT_DEMAND = {"abandoned", "abandon", "lost", "missed", "answered", "handled", "per", "time", "duration", "id"}
_FLAGS = {"start": "--start", "date": "--date", "calls": "--calls", "holding": "--aht", "agents": "--check"}
_TIME = re.compile(r"(?i)(?<![\d:+.])\d\d?(?:[:h](?P<minute>\d\d)(?::(?P<second>\d\d))?| ?[ap]m)")
_DATE = re.compile(
    r"(?i)(?:\w+,? )?(?:\d+[-/.]\d+[-/.]\d+|\d+[ -]\w{3,9}[ -]\d+|\w{3,9} \d+, \d+)(?:[ T]00:00(?::00)?)?"
)


class NotAForecast(ScenarioError):
    """A table has no row for each interval. It may hold call records."""


def _mostly(cells: list[str], is_so: re.Pattern[str], *, whole: bool = False) -> bool:
    cells = list(filter(None, cells))
    return sum(bool((is_so.fullmatch if whole else is_so.search)(cell)) for cell in cells) > len(cells) / 2


def _has_times(table: Table, index: int) -> bool:
    return _mostly(table.sample(index), _TIME) and not _mostly(table.sample(index), _DATE, whole=True)


def _is_on_a_grid(cells: list[str]) -> bool:
    """Whether nearly all times fall on five minutes exactly, as the starts of calls do not."""
    times = [time for cell in cells if (time := _TIME.search(cell))]
    on_grid = sum(int(time["minute"] or 0) % 5 == 0 and not int(time["second"] or 0) for time in times)
    return on_grid > 0.7 * len(times)


def _free(table: Table, roles: Mapping[str, int]) -> list[int]:
    return [index for index in range(len(table.names)) if index not in roles.values()]


def _with_word(table: Table, roles: Mapping[str, int], words: set[str], barred: set[str]) -> list[int]:
    spelt = {index: set(words_of(table.names[index])) for index in _free(table, roles)}
    return [index for index, own in spelt.items() if own & words and not own & barred]


def _guesses(table: Table, roles: dict[str, int], role: str) -> Iterator[int | None]:
    """By an obvious name, and then by a word of the name or by what the cells hold."""
    guess = table.guess(_GUESSES[role], roles.values())
    if role == "start":
        if guess is not None and _has_times(table, guess):
            yield guess
        ends = table.guess(_GUESSES["end"])
        yield from (
            i for i in _free(table, roles) if i != ends and _has_times(table, i) and _is_on_a_grid(table.sample(i))
        )
    yield guess
    if role == "calls" and len(likely := _with_word(table, roles, _OF_CALLS, _NOT_DEMAND)) == 1:
        yield likely[0]
    if role == "holding" and len(likely := _with_word(table, roles, {"aht", "handle", "handling"}, {"total"})) == 1:
        yield likely[0]
    if role == "date":
        yield from (index for index in _free(table, roles) if _mostly(table.sample(index), _DATE, whole=True))


def _roles(table: Table, named: Mapping[str, str]) -> dict[str, int]:
    roles = {role: index for role, name in named.items() if (index := table.find(name)) is not None}
    for role in ("calls", "holding", "start", "end", "date"):
        if role not in roles and role not in named:
            index = next((index for index in _guesses(table, roles, role) if index is not None), None)
            if index is not None:
                roles[role] = index
    if "holding" not in roles:
        for part, words in _PARTS.items():
            spellings = words | {f"{word}time" for word in words}
            if likely := _with_word(table, roles, spellings, {"total", "calls", "hours"}):
                roles[f"holding {part}"] = likely[0]
    return roles


def _is_of_intervals(table: Table, roles: Mapping[str, int]) -> bool:
    if "start" not in roles and "end" not in roles:
        return False
    cells = table.sample(roles.get("start", roles.get("end", 0)))
    if _mostly(cells, _TIME):
        return _is_on_a_grid(cells) and not _mostly(cells, _DATE, whole=True)
    return "calls" in roles and len(set(table.sample(roles["calls"])) - {"", "0", "1"}) > 0


def _listed(table: Table) -> str:
    return ", ".join(quoted(name) for name in table.names[:40] if name)


def _columns(table: Table, roles: dict[str, int], named: Mapping[str, str], file: str) -> Columns:
    for role, name in named.items():
        table.column(name, file, _FLAGS[role])
    if "calls" not in roles:
        raise ScenarioError(f"{file}: name the column of calls with --calls; the columns are {_listed(table)}")
    is_by_end = "start" not in roles
    end = roles.pop("end", None)
    if is_by_end and end is not None:
        roles["start"] = end
    return Columns(table, roles, frozenset(named), starts_are_ends=is_by_end)


def find_forecast(sources: list[Source], named: Mapping[str, str], file: str) -> Columns:
    """The first way of reading a table that gives a row for each interval. `named` maps roles to columns."""
    tables = [
        under_header(source, index) for source in sources for index, row in enumerate(source.head) if is_header(row)
    ]
    found = [(table, roles) for table in tables if _is_of_intervals(table, roles := _roles(table, named))]
    if found:  # a title above the header may have times below it too, but it has fewer of the columns
        table, roles = max(found, key=lambda pair: ("calls" in pair[1], len(pair[1]), pair[0].first))
        return _columns(table, roles, named, file)
    likely = [table for table in tables if not any(re.fullmatch(r"[\d.,]+", name) for name in table.names)]
    if not likely:
        raise NotAForecast(f"{file}: has no header; add a first row with names such as Time, Calls and AHT")
    widest = max(likely, key=lambda table: sum(map(bool, table.names)))
    raise NotAForecast(
        f"{file}: needs a row for each interval, with its time of day, its calls and their handle time; name those "
        f"columns with --start, --calls and --aht. The columns are {_listed(widest)}"
    )
