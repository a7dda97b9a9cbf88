"""What the columns of a table mean: from a switch's known layout, from the user, or from obvious names."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from ..basics.errors import ScenarioError, quoted, suggest
from .sources import Source

_CALL = "channel dstchannel lastapp lastdata start answer end duration billsec disposition amaflags"
_ASTERISK = {
    "Asterisk cdr_csv": f"accountcode src dst dcontext clid {_CALL}",
    "Asterisk cdr_custom": f"clid src dst dcontext {_CALL} accountcode uniqueid userfield sequence",
}
_FIXED_FIELDS = len(_ASTERISK["Asterisk cdr_csv"].split())
_FREESWITCH = (
    "caller_id_name caller_id_number destination_number context start_stamp answer_stamp end_stamp duration billsec "
    "hangup_cause uuid bleg_uuid accountcode read_codec write_codec"
)
_DISPOSITIONS = {"ANSWERED", "NO ANSWER", "BUSY", "FAILED", "CONGESTION", "CANCEL", "UNKNOWN"}
# Obvious names, the likeliest first, as `plain_name` writes them.
_GUESSES = {
    "start": "start starttime startstamp startdatetime starttimestamp startedat started callstart callstarttime "
    "datetimeorigination startepoch begin begintime arrival arrivaltime datetime calldatetime timestamp time calltime "
    "calldate startdate date",
    "date": "date startdate calldate day",
    "duration": "duration callduration totalduration holding holdingtime length calllength seconds secs minutes",
    "end": "end endtime endstamp enddatetime endtimestamp endedat ended callend callendtime datetimedisconnect "
    "endepoch stop stoptime finish hangup",
}
_UNITS = {"s": 1.0, "sec": 1.0, "secs": 1.0, "seconds": 1.0, "hmmss": 1.0, "hhmmss": 1.0, "utc": 1.0, "local": 1.0}
_UNITS |= dict.fromkeys(("ms", "msec", "milliseconds"), 1e-3) | dict.fromkeys(("min", "mins", "minutes"), 60.0)
_UNITS |= {"hours": 3600.0, "days": 86400.0}
_CLOCK = re.compile(r"\d:\d\d|^\d{9,}|^\d{5}[.,]\d|\d[-/.]\d+[-/.]\d")


def plain_name(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def _stem_and_unit(name: str) -> tuple[str, float]:
    """A column's name without its unit, and the seconds in that unit: "Duration (min)" is in minutes."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)  # as in durationSeconds
    words = re.findall(r"[^\W_]+", spaced.casefold().replace(":", ""))
    if not words or words[-1] not in _UNITS:
        return "".join(words), 1.0
    *stem, unit = words
    if not stem:  # the unit is all the name that it has
        return unit, _UNITS[unit]
    if stem[-1] == "in":
        stem.pop()
    return "".join(stem), _UNITS[unit]


@dataclass
class Layout:
    source: Source
    kind: str  # the switch that wrote it, or "table"
    names: list[str]
    first: int  # the first row of data
    width: int
    roles: dict[str, int] = field(default_factory=dict)  # start, date, duration and end: their columns
    guessed: list[str] = field(default_factory=list)

    def find(self, name: str) -> int | None:
        """The column with this name, in any letter case, or with this number."""
        ends_in_operator = name.strip().endswith(("!", "<", ">", "~"))  # `duration>` must not pass for `duration`
        for form in (str.strip,) if ends_in_operator else (str.strip, plain_name):
            names = [form(own) for own in self.names]
            if form(name) and form(name) in names:
                return names.index(form(name))
        if re.fullmatch("[0-9]{1,4}", name) and 0 < int(name) <= len(self.names):
            return int(name) - 1
        return None

    def column(self, name: str, file: str, option: str) -> int:
        if (index := self.find(name)) is None:
            raise ScenarioError(f"{file}: {option}: no column {quoted(name)}; {suggest(name, self.names, 'columns')}")
        return index

    @property
    def duration_unit(self) -> float:
        return _stem_and_unit(self.names[self.roles["duration"]])[1]

    def assign(self, named: dict[str, str]) -> bool:
        """Give each role its column, as named or else as guessed. False if there is no start, or no length."""
        if any(self.find(name) is None for name in named.values()):
            return False
        self.roles = {role: self.find(name) or 0 for role, name in named.items()}
        for role in ("start", "date"):
            if role not in self.roles:
                self._guess(role)
        # Cisco's `duration` leaves out the ringing, for which a trunk is held too.
        for role in ("end",) if self.kind.startswith("Cisco") else ("duration", "end"):
            if not self._has_length():
                self._guess(role)
        return "start" in self.roles and self._has_length()

    def _has_length(self) -> bool:
        return "duration" in self.roles or "end" in self.roles

    def _guess(self, role: str) -> None:
        stems = [_stem_and_unit(name)[0] for name in self.names]
        for guess in _GUESSES[role].split():
            if guess in stems and stems.index(guess) not in self.roles.values():
                self.roles[role] = stems.index(guess)
                self.guessed.append(role)
                return


def _is_header(row: list[str]) -> bool:
    return sum(bool(cell.strip()) for cell in row) > 1 and not any(_CLOCK.search(cell.strip()) for cell in row)


def _kind_of(names: list[str]) -> str:
    plain = set(map(plain_name, names))
    if {"calldate", "billsec"} <= plain:
        return "FreePBX"
    if "datetimeorigination" in plain:
        return "Cisco Unified CM"
    return "table"


def _with_header(source: Source, index: int) -> Layout:
    names = [cell.strip() for cell in source.head[index]]
    first = index + 1
    rows = source.head[first:]
    if rows and rows[0] and re.fullmatch(r"(?i)INTEGER|VARCHAR\(\d+\)", rows[0][0].strip()):  # Cisco's row of types
        first += 1
    widths = [len(row) for row in rows if len(row) >= len(names)]
    commonest = max(set(widths), key=widths.count, default=len(names))
    return Layout(source, _kind_of(names), names, first, commonest)


def _first_row_of_data(source: Source, index: int) -> int:
    """Where the data start, if row `index` is the first to be recognised. Damaged rows may stand before it."""
    for number, row in enumerate(source.head[:index]):
        if len(row) > 8 and not _is_header(row):
            is_second_half = number > 0 and len(row) < len(source.head[index])  # of a row with a line break in it
            return number - 1 if is_second_half else number
    return index


def _optional_fields(row: list[str]) -> list[str]:
    """The names of what follows the fixed fields of cdr_csv. Two options add one field each, and a third adds three."""
    extra = row[_FIXED_FIELDS:]
    triples, singles = divmod(len(extra), 3)
    names = ["uniqueid", "userfield"][:singles]
    if singles == 1 and extra[0] and not re.search(r"\d{9}", extra[0]):
        names = ["userfield"]
    for _ in range(triples):
        names += ["peeraccount", "linkedid", "sequence"]
    return names


def _without_header(source: Source, index: int) -> Layout | None:
    row = [cell.strip() for cell in source.head[index]]
    first = _first_row_of_data(source, index)
    for kind, fields in _ASTERISK.items():
        names = fields.split()
        if len(row) >= names.index("amaflags") and row[names.index("disposition")].upper() in _DISPOSITIONS:
            if kind.endswith("cdr_csv"):
                names += _optional_fields(row)
            return Layout(source, kind, names[: len(row)], first, len(row))
    cells = dict(zip(_FREESWITCH.split(), row, strict=False))
    if (
        "accountcode" in cells
        and _CLOCK.search(cells["start_stamp"])
        and _CLOCK.search(cells["end_stamp"])
        and re.fullmatch(r"[A-Z_]+", cells["hangup_cause"].upper())
    ):
        return Layout(source, "FreeSWITCH", list(cells), first, len(row))
    return None


def _numbered(source: Source, index: int) -> Layout:
    width = len(source.head[index])
    return Layout(source, "table", [str(number) for number in range(1, width + 1)], index, width)


def find_layout(sources: Iterable[Source], named: dict[str, str], file: str) -> Layout:
    """The first way of reading a file in which the needed columns are found."""
    headers: list[Layout] = []
    by_number = bool(named) and all(name.isdigit() for name in named.values())
    for source in sources:
        for index, row in enumerate(source.head):
            if _is_header(row):
                layout = _with_header(source, index)
                headers.append(layout)
            elif known := _without_header(source, index):
                layout = known
                headers.append(layout)
            elif by_number and len(row) > 1 and any(map(_CLOCK.search, row)):
                layout = _numbered(source, index)
            else:
                continue
            if layout.assign(named):
                return layout
    # Only names are shown, never a row of data, which would hold phone numbers.
    likely = [layout for layout in headers if not any(re.search(r"\d{3}|^\d+$", name) for name in layout.names)]
    if not likely:
        raise ScenarioError(
            f"{file}: has no header and no layout that is known; add a header row, or give column numbers as in "
            f"--start 1 --duration 2"
        )
    layout = max(likely, key=lambda layout: sum(map(bool, layout.names)))
    for role, name in named.items():
        layout.column(name, file, f"--{role}")
    columns = ", ".join(quoted(name) for name in layout.names[:40])
    raise ScenarioError(
        f"{file}: name the columns with --start (and --date), and --duration or --end; they are {columns}"
    )
