"""What `staff` shows and saves."""

import io
import math
import textwrap
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from throwdown.simulator.basics.errors import ScenarioError
from throwdown.simulator.basics.frames import to_csv
from throwdown.simulator.basics.text import counted, listed
from throwdown.simulator.basics.units import show_duration
from throwdown.simulator.model.run import COUNTINGS
from throwdown.simulator.model.writer import to_toml
from throwdown.simulator.records.tables.opening import readings
from throwdown.simulator.results.figures import number

from ..planning.staffing.goal import Goal
from ..planning.staffing.outcome import COLUMNS, Staffing
from .pages import Picture, Section, page_of
from .plots import staffing as plots
from .sheets import Sheet

_SHARES = ("service_level", "low", "high", "abandoned", "occupancy", "erlang_c_service_level", "miss_chance")
_WIDTH = 110  # of a line of a scenario
_SCREENFUL = 100  # intervals. A longer plan is shown by the day


def _per_cent(share: float, places: int = 1) -> str:
    return "" if math.isnan(share) else f"{share * 100:.{places}f} %"


def _with_interval(row: Any) -> str:
    if math.isnan(row["service_level"]):
        return ""
    return f"{_per_cent(row['service_level'])} ± {max((row['high'] - row['low']) * 50, 0.1):.1f}"


def _target(goal: Goal) -> str:
    parts = [f"{goal.service_level * 100:g} % of calls answered within {show_duration(goal.answer_within)}"]
    if goal.abandoned:
        parts.append(f"at most {goal.abandoned * 100:g} % hanging up")
    if goal.max_occupancy:
        parts.append(f"agents busy at most {goal.max_occupancy * 100:g} % of the time")
    return listed(parts)


def _size(plan: Staffing) -> str:
    agents = plan.totals["agents"]
    return f"{counted(agents, 'agent-interval')} ({round(agents * plan.forecast.step / 3600, 2):,.10g} agent-hours)"


def _of_a_search(plan: Staffing) -> str:
    peak = plan.steps.loc[plan.steps.agents.idxmax()]
    return (
        f"A plan of {_size(plan)} has {_target(plan.goal)} in every interval. Its peak is "
        f"{counted(int(peak.agents), 'agent')}, at {peak.start}."
    )


def _of_a_check(plan: Staffing) -> str:
    steps, short = plan.steps, plan.totals["missed"]
    close = int((steps.verdict == "borderline").sum())
    if short:
        verdict = f"misses the target in {short:,} of {counted(plan.totals['intervals'], 'interval')}"
        verdict += f", and may miss it in {close:,} more" if close else ""
    elif close:
        verdict = f"may miss the target in {counted(close, 'interval')}, where it is too close to tell"
    else:
        verdict = "meets the target in every interval"
    worst = steps.loc[steps.service_level.fillna(2).idxmin()]
    return (
        f"This plan of {_size(plan)} {verdict}. The target is {_target(plan.goal)}, and the service level is lowest at "
        f"{worst.start}, with {_per_cent(worst.service_level, 0)}."
    )


def _chance(chance: float) -> str:
    if 0.005 <= chance < 0.995:
        return _per_cent(chance, 0)
    return "under 1 %" if chance < 0.5 else "over 99 %"


def finding(plan: Staffing) -> str:
    totals = plan.totals
    sentences = [_of_a_check(plan) if plan.is_check else _of_a_search(plan)]
    if plan.goal.shrinkage:
        sentences.append(
            f"With {plan.goal.shrinkage * 100:g} % shrinkage, that is {totals['scheduled']:,} to schedule."
        )
    missed = totals["erlang_c_missed"]
    delivers = f", and would miss the target in {counted(missed, 'interval')}" if missed else ""
    sentences.append(f"Erlang C asks for {totals['erlang_c']:,} agent-intervals{delivers}.")
    sentences.append(
        f"The chance that a single day, taken as a whole, misses the target is {_chance(totals['miss_chance'])}."
    )
    return "\n".join(sentences)


def _assumptions(plan: Staffing) -> str:
    goal = plan.goal
    callers = (
        f"Callers hang up after {show_duration(goal.patience)} on average"
        if goal.patience
        else "No caller hangs up (see --patience)"
    )
    days = f"days vary by {goal.variation * 100:g} %" if goal.variation else "the forecast is right (see --variation)"
    return f"The service level is a share of {COUNTINGS[goal.service_level_of]}.\n{callers}, and {days}."


def _service(plan: Staffing, row: Any) -> dict[str, str]:
    cells = {"agents": f"{row['agents']:,}"}
    if plan.goal.shrinkage:
        cells["scheduled"] = f"{row['scheduled']:,}"
    cells["service level"] = _with_interval(row)
    cells["ASA"] = "" if math.isnan(row["answer_wait"]) else f"{row['answer_wait']:,.0f} s"
    if plan.goal.patience:
        cells["hang up"] = _per_cent(row["abandoned"])
    return cells | {
        "occupancy": _per_cent(row["occupancy"], 0),
        "Erlang C": f"{row['erlang_c']:,}",
        "gives": _per_cent(row["erlang_c_service_level"], 0),
    }


def _calls(calls: float) -> str:
    return f"{calls:,.0f}" if calls >= 100 else number(float(calls), 3)


def _sheet(plan: Staffing, title: str, rows: list[dict[str, str]]) -> Sheet:
    header = list(rows[0])
    note = f"{_assumptions(plan)}\nASA is the mean wait of the calls answered."
    if (plan.steps.occupancy == 1).any():
        note += " Occupancy counts the calls that agents finish as they go off, up to 100 %."
    return Sheet(title, header, [[row.get(key, "") for key in header] for row in rows], note)


def _total(plan: Staffing, label: str) -> dict[str, str]:
    return {label: "all", "calls": _calls(plan.totals["calls"]), **_service(plan, plan.totals)}


def _by_interval(plan: Staffing) -> Sheet:
    rows = []
    for row in plan.steps.to_dict("records"):
        holding = "" if math.isnan(row["holding"]) else f"{row['holding']:,.0f} s"
        rows.append({"start": row["start"], "calls": _calls(row["calls"]), "AHT": holding, **_service(plan, row)})
        if plan.is_check:
            rows[-1]["verdict"] = row["verdict"]
    return _sheet(plan, "", [*rows, _total(plan, "start")])


def _by_day(plan: Staffing) -> Sheet:
    rows = []
    for row in plan.days.to_dict("records"):
        rows.append({"day": row["day"], "calls": _calls(row["calls"]), **_service(plan, row)})
        rows[-1]["day misses"] = _per_cent(row["miss_chance"], 0)
        if plan.is_check:
            rows[-1]["intervals missed"] = str(row["missed"])
    return _sheet(
        plan, "Agent-intervals by the day. For each interval, use --all or --out.", [*rows, _total(plan, "day")]
    )


def sheet(plan: Staffing, everything: bool = False) -> Sheet:
    is_long = len(plan.steps) > _SCREENFUL and len(plan.days) > 1
    return _by_day(plan) if is_long and not everything else _by_interval(plan)


def _section(plan: Staffing) -> Section:
    which = "" if len(plan.days) == 1 else f", on {'the worst' if plan.totals['missed'] else 'the busiest'} day"
    pictures = [
        Picture(f"The agents, beside the load and what Erlang C asks for{which}.", partial(plots.agents, plan)),
        Picture(f"The service level of each interval, simulated{which}.", partial(plots.service_levels, plan)),
    ]
    text = [*plan.notes, *(f"Warning: {line}" for line in plan.warnings)]
    if len(plan.days) == 1:
        return Section("", text, pictures, [_by_interval(plan)])
    return Section(
        "",
        text,
        pictures,
        [replace(_by_day(plan), title="Agent-intervals by the day")],
        [replace(_by_interval(plan), title="Each interval")],
    )


def report(plan: Staffing, command: str) -> str:
    return page_of("Staffing plan", finding(plan), [_section(plan)], command)


def check_table_file(path: Path) -> None:
    """An earlier plan may be written over, but no other table, nor one to which columns have been added."""
    if path.suffix.lower() not in (".csv", ".xlsx"):
        raise ScenarioError(f"--out: {path} must end in .csv or .xlsx")
    if path.is_file() and path.stat().st_size:
        try:
            is_ours = [sources[-1].head[:1] for sources in readings(path, str(path))] == [[list(COLUMNS)]]
        except ScenarioError:
            is_ours = False
        if not is_ours:
            raise ScenarioError(f"{path}: holds other data, which would be lost; choose another name")


def _workbook(table: pd.DataFrame) -> bytes:
    content = io.BytesIO()
    with pd.ExcelWriter(content, engine="openpyxl") as book:
        table.to_excel(book, sheet_name="Plan", index=False, freeze_panes=(1, 1))
        for column in book.sheets["Plan"].columns:
            name = column[0].value
            book.sheets["Plan"].column_dimensions[column[0].column_letter].width = (
                17 if name == "start" else len(name) + 4
            )
            for cell in column[1:] if name in _SHARES else ():
                cell.number_format = "0.0%"
    return content.getvalue()


def table_file(plan: Staffing, path: Path) -> str | bytes:
    """The steps, as CSV or as a workbook."""
    table = plan.steps.round(dict.fromkeys(_SHARES, 4) | {"wait": 2, "answer_wait": 2})
    return _workbook(table) if path.suffix.lower() == ".xlsx" else to_csv(table)


def scenario_text(plan: Staffing) -> str:
    lines = [
        f"# Staffed for {_target(plan.goal)}.",
        "# The load and the holding time are those of the interval with most calls, and the factors give the others.",
    ]
    if len(plan.days) > 1:
        lines.append("# While the lines are closed for the night, the last agents stay, so that the queue is cleared.")
    for line in to_toml(plan.scenario()).splitlines():
        key, _, values = line.partition(" = [")
        if len(line) > _WIDTH:
            line = "\n    ".join([f"{key} = [", *textwrap.wrap(values.removesuffix("]"), _WIDTH)]) + "\n]"
        lines.append(line)
    return "\n".join(lines) + "\n"
