"""Reading a forecast, from files or a DataFrame. Call records are made into one."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from throwdown.simulator.basics.errors import ScenarioError, first_few, quoted
from throwdown.simulator.basics.files import files_of
from throwdown.simulator.basics.text import counted, listed
from throwdown.simulator.basics.units import show_duration
from throwdown.simulator.model.traffic import Records
from throwdown.simulator.records.reading import read_calls
from throwdown.simulator.records.recognising import NotCalls
from throwdown.simulator.records.remarks import Remarks
from throwdown.simulator.records.rows import Columns, Rows
from throwdown.simulator.records.tables.headings import words_of
from throwdown.simulator.records.tables.opening import readings
from throwdown.simulator.records.tables.sources import Frame, Source
from throwdown.simulator.records.tables.text import found_in, is_blank

from ...formulas.arrays import Array
from .cells import counts_of, holding_of, refuse
from .columns import NotAForecast, find_forecast
from .forecast import Forecast, Naming
from .goal import Goal
from .intervals import Listed, forecast_of
from .recorded import forecast_from
from .starts import starts_of

_MOST_LOAD = 10_000  # erlangs in one interval
_MOST_AGENTS = 100_000
_BEFORE_SHRINKAGE = {"scheduled", "rostered"}  # in the name of a column
_SUMMARY = re.compile(r"(?i)totals?|summary|sum|average|gesamt|summe")  # the name of a sheet
_OUT_OF_LINE = 8  # times the values on both sides


@dataclass(frozen=True)
class Request:
    """How a forecast is to be read."""

    options: Records
    named: Mapping[str, str]  # the columns that the user gave, by role
    holding: float | None  # for every interval
    step: float | None
    goal: Goal


def _without_footnotes(rows: Rows) -> None:
    """Drop the rows that have no time, and either no count or the sum of the others."""
    is_timeless = ~found_in(rows.role("start"), r"\d[:.h]\d\d|^\d[-\d.,: ]*([APap]\.?[Mm]\.?)?$|\d[-/]\d+[-/]\d")
    is_wordy = found_in(rows.role("start"), r"^[^\d]{12}")
    is_label = (is_timeless | is_wordy | found_in(rows.role("start"), r"^[^:]*\d[-/.]\d+[-/.]\d+$")) & ~found_in(
        rows.role("calls"), r"\d"
    )
    rows.leave_out(is_label, "with no interval")
    is_bare = is_blank(rows.role("start"))
    if is_bare.sum() == 1:
        calls = np.nan_to_num(counts_of(rows, "calls"))
        rows.leave_out(is_bare & np.isclose(2 * calls, calls.sum(), rtol=0.01), "of totals")


def _holding(rows: Rows, request: Request, has_calls: Array) -> Array:
    roles = [role for role in rows.columns.roles if role.startswith("holding")]
    names = [quoted(rows.columns.name(role)) for role in roles]
    if request.holding or not has_calls.any():
        if roles and request.holding:
            rows.note(f"--aht takes the place of {listed(names)}.")
        return np.where(has_calls, request.holding or np.nan, np.nan)
    if not {"holding", "holding talk"} & set(roles):
        raise ScenarioError(
            f"{rows.place}: has no column of handle times that is known; give --aht, as a time such as 3:05 or as one "
            f"of the columns {first_few([quoted(name) for name in rows.table.names], 40)}"
        )
    if len(roles) > 1:
        rows.note(f"the handle time is the sum of {listed(names)}.")
    elif roles == ["holding talk"]:
        rows.warn(f"{names[0]} is taken as the whole handle time. If agents have work after a call, add that to it.")
    parts = [holding_of(rows, role, request.options.duration_unit, has_calls) for role in roles]
    return np.asarray(np.sum(parts, axis=0))


def _agents(rows: Rows, goal: Goal, has_calls: Array) -> Array:
    if "agents" not in rows.columns.roles:
        return np.full(len(rows), np.nan)
    agents = counts_of(rows, "agents")
    refuse(rows, "agents", np.isnan(agents) & has_calls, "gives no agents, and the interval has calls; write 0 or more")
    refuse(rows, "agents", agents > _MOST_AGENTS, "is too many agents; check it")
    agents, name = np.nan_to_num(agents), rows.columns.name("agents")
    is_scheduled = _BEFORE_SHRINKAGE & set(words_of(name))
    if is_scheduled and not goal.shrinkage:
        rows.warn(f"all of {quoted(name)} are taken to be on the telephones. If some will not be, give --shrinkage.")
    if is_scheduled and goal.shrinkage:
        rows.note(f"{quoted(name)} is taken as the people scheduled, of whom shrinkage takes some off the telephones.")
        return goal.on_telephones(agents).astype(float)
    if goal.shrinkage:
        rows.note(
            f"{quoted(name)} is taken as the agents on the telephones. To have shrinkage taken off it, name the column "
            '"scheduled".'
        )
    if (agents % 1).any():
        rows.warn(f"fractions of an agent are left out ({rows.located(agents % 1 > 0)}).")
    return np.floor(agents)


def _listed(rows: Rows, request: Request) -> tuple[Listed, Naming]:
    starts = starts_of(rows, request.options.date_order, request.step)
    calls = counts_of(rows, "calls")
    is_empty = np.isnan(calls)
    if "holding" in rows.columns.roles:
        has_a_time = found_in(rows.role("holding"), r"^[\d:.,]*[1-9]") & ~found_in(rows.role("calls"), "^-$")
        refuse(
            rows, "calls", is_empty & has_a_time, "gives no calls, though the row has a handle time; write 0 or more"
        )
    if is_empty.any():
        rows.warn(f"a blank is read as no calls ({rows.located(is_empty)}).")
    calls = np.nan_to_num(calls)
    parts = [role for role in ("date", "start") if role in rows.columns.roles]
    when = "ends" if rows.columns.starts_are_ends else "starts"
    times = listed([quoted(rows.columns.name(role)) for role in parts])
    rows.note(f"each interval {when} at {times}, and its calls are {quoted(rows.columns.name('calls'))}.")
    sheets = [f" of {quoted(rows.sheets[sheet])}" if len(rows.sheets) > 1 else "" for sheet in rows.sheet]
    places = [f"{rows.table.source.row_word} {line}{sheet}" for line, sheet in zip(rows.lines, sheets, strict=True)]
    return Listed(
        np.full(len(rows), rows.place, object),
        np.array(places, object),
        *starts[:3],
        calls,
        _holding(rows, request, calls > 0),
        _agents(rows, request.goal, calls > 0),
    ), starts.naming


def _tables(tables: list[list[Source]], request: Request, file: str, remarks: Remarks) -> Iterator[Rows]:
    """Those of one file. Sheets that are alike go together."""
    alike: dict[tuple[str, ...], list[Columns]] = {}
    others: dict[str, ScenarioError] = {}
    for sources in tables:
        if len(tables) > 1 and _SUMMARY.fullmatch(sources[0].sheet.strip()):
            remarks.notes.append(f"{file}: the sheet {quoted(sources[0].sheet)} is left out, as it sums up the others.")
            continue
        try:
            columns = find_forecast(sources, request.named, file)
            alike.setdefault(tuple(columns.table.names), []).append(columns)
        except ScenarioError as error:
            if any(map(any, sources[0].head)):
                others[sources[0].sheet] = error
    if not alike:
        errors = sorted(others.values(), key=lambda error: (not isinstance(error, NotAForecast), len(str(error))))
        raise errors[-1] if errors else ScenarioError(f"{file}: is empty; check the file")
    if others:
        sheets = first_few([quoted(sheet) for sheet in others], 10)
        remarks.notes.append(f"{file}: these sheets are left out, as they lack the columns of a forecast: {sheets}.")
    for sheets_alike in alike.values():
        table = sheets_alike[0].table
        filters = {table.column(name, file, "--where"): own for name, own in request.options.where.items()}
        rows = Rows(file, sheets_alike[0], [columns.table for columns in sheets_alike], filters)
        rows.select(filters, None)
        _without_footnotes(rows)
        if len(rows):
            yield rows


def _look_like_totals(forecast: Forecast) -> bool:
    """Whether the handle times go up and down in proportion to the calls."""
    calls, holding = np.log([forecast.calls[forecast.calls > 0], forecast.holding[forecast.calls > 0]])
    return len(calls) >= 3 and np.ptp(calls) > 0.5 and bool(np.std(holding - calls) < 0.4 * np.std(holding))


def _slips(forecast: Forecast) -> Iterator[str]:
    if _look_like_totals(forecast):
        yield (
            "The handle times rise in proportion to the calls, as totals would. They are taken as the mean of one "
            "call, so if they are totals, divide them by the calls."
        )
    for values, what, show in (
        (forecast.calls, "calls", "{:,g}".format),
        (forecast.holding, "handle time", show_duration),
    ):
        before, here, after = values[:-2], values[1:-1], values[2:]
        is_odd = (here > _OUT_OF_LINE * np.maximum(np.maximum(before, after), 3)) & (np.minimum(before, after) > 0)
        if values is forecast.holding:
            is_odd |= here * _OUT_OF_LINE < np.minimum(before, after)
            is_odd &= forecast.calls[1:-1] >= 5
        if len(odd := np.flatnonzero(is_odd) + 1):
            places = first_few([f"{forecast.name(place)} ({show(values[place])})" for place in odd.tolist()], 5)
            yield f"Check the {what} at {places}, which is far from those before and after."


def _from_tables(inputs: Mapping[Any, str], request: Request, frame: pd.DataFrame | None) -> Forecast:
    remarks = Remarks()
    parts = []
    is_by_end = False
    for path, name in inputs.items():
        for rows in _tables(readings(path, name) if frame is None else [[Frame(frame)]], request, name, remarks):
            parts.append(_listed(rows, request))
            is_by_end |= rows.columns.starts_are_ends
            remarks.add(rows.remarks)
    files = ", ".join(inputs.values())
    if not any(part.calls.any() for part, _ in parts):
        raise ScenarioError(f"{files}: has no calls; check {'--where' if request.options.where else 'the file'}")
    if len({naming for _, naming in parts}) > 1:
        raise ScenarioError(f"{files}: some of its tables have dates and some have not; give dates in all")
    given = request.options.model_dump(
        include={"duration", "end", "trunk", "timezone", "file_timezone"}, exclude_none=True
    )
    for option in given:
        raise ScenarioError(
            f"--{option.replace('_', '-')}: is for call records, but {files} is a forecast; leave it out"
        )
    every_row = Listed(*map(np.concatenate, zip(*(part for part, _ in parts), strict=True)))
    forecast = forecast_of(every_row, parts[0][1], request.step, is_by_end=is_by_end)
    size = f"The forecast has {counted(len(every_row.calls), 'interval')} of {show_duration(forecast.step)}."
    notes = [*dict.fromkeys(remarks.notes), *forecast.notes, size]
    return replace(forecast, notes=notes, warnings=[*dict.fromkeys(remarks.warnings), *_slips(forecast)])


def read_forecast(request: Request, frame: pd.DataFrame | None = None) -> Forecast:
    options = request.options
    inputs: Mapping[Any, str] = files_of(options.file, Path.cwd()) if frame is None else {None: options.file[0]}
    try:
        forecast = _from_tables(inputs, request, frame)
    except NotAForecast as refusal:
        try:
            calls = read_calls(options, Path.cwd(), frame=frame)
        except NotCalls as error:
            raise (error if options.duration or options.end else refusal) from None
        for role, flag in {"agents": "--check", "calls": "--calls", "holding": "--aht COLUMN"}.items():
            if role in request.named:
                raise ScenarioError(f"{flag}: needs a forecast, but {options.file[0]} holds call records") from None
        forecast = forecast_from(calls, request.step, request.holding, request.goal.variation)
    if (load := forecast.load).max() > _MOST_LOAD:
        raise ScenarioError(
            f"{options.file[0]}: the calls at {forecast.name(int(load.argmax()))} would keep {load.max():,.0f} agents "
            f"busy, and the limit is {_MOST_LOAD:,}; check them, and that the handle time is the mean of one call"
        )
    return forecast
