"""A calculation of Erlang B, C or A in words, and its report."""

from functools import partial

from throwdown.simulator.basics.text import counted
from throwdown.simulator.basics.units import show_duration
from throwdown.simulator.results.figures import figure, number

from ..formulas.calculator.answers import Given
from ..formulas.calculator.calculation import Calculation
from .calculator import calculation_sheet
from .pages import Picture, Section, page_of
from .plots.style import COLOURS, INK, Axes, finish, unit_of, whole_ticks

_TITLES = {"erlang-b": "Erlang B", "erlang-c": "Erlang C", "erlang-a": "Erlang A"}


def noun_of(row: Given) -> str:
    return "agent" if "delayed" in row else "trunk"


def finding(formula: str, row: Given) -> list[str]:
    """Of Erlang B, C or A, solved for the trunks."""
    size = counted(row["trunks"], noun_of(row))
    sentences = [f"For {number(float(row['load']))} erlangs, {_TITLES[formula]} asks for {size}."]
    if "scheduled" in row:
        sentences.append(f"With {row['shrinkage'] * 100:g} % shrinkage, that is {row['scheduled']:,} to schedule.")
    if "carried" in row:
        sentences.append(f"Then {figure(row['blocking'], 'blocking')} of calls are turned away.")
    if "service_level" in row:
        level, within = figure(row["service_level"], "service_level"), show_duration(row["answer_within"])
        sentences.append(f"Then {level} of calls are answered within {within}.")
    if "abandoned" in row:
        sentences.append(f"{figure(row['abandoned'], 'abandoned')} of callers hang up.")
    if "wait" in row:
        wait, busy = figure(row["wait"], "wait"), figure(row["occupancy"], "all_busy")
        sentences.append(f"The mean wait of all calls is {wait}, and agents are busy {busy} of the time.")
    return sentences


def _draw_curve(answer: Given, curve: list[Given], *, ax: Axes) -> Axes:
    measure = answer["grade"]
    factor, label = unit_of(measure)
    ax.plot([row["trunks"] for row in curve], [factor * row[measure] for row in curve], ".-", color=COLOURS[0])
    ax.plot(answer["trunks"], factor * answer[measure], "o", color=COLOURS[1], label="the answer")
    ax.axhline(factor * answer["target"], color=INK, linewidth=0.8, label="target")
    whole_ticks(ax)
    return finish(ax, (f"{noun_of(answer)}s", label))


def report(formula: str, calculation: Calculation, curve: list[Given], command: str) -> str:
    (answer,) = calculation.rows
    section = Section(
        "",
        [f"Warning: {line}" for line in calculation.warnings],
        [Picture("The service at sizes near the answer.", partial(_draw_curve, answer, curve))],
        [calculation_sheet(formula, calculation), calculation_sheet("Other sizes", Calculation(None, curve, [], []))],
    )
    return page_of(_TITLES[formula], " ".join(finding(formula, answer)), [section], command)
