"""Erlang's tables, Molina's examples, and Wilde's examples and exercises."""

import math

import numpy as np

from . import wrong_models as wrong
from .paper import CHART_READING, EXACTLY
from .study import Study, Workings


def erlang(study: Study) -> None:
    study.work(_erlangs_tables, wrong.EXPONENTIAL_HOLDING, wrong.MOLINAS_LAW)


def _erlangs_tables(study: Workings) -> None:
    f = study.formulas
    for row in study.table("Table 1"):
        occupancy = float(row["α"])
        one, two = (1 - f.constant_wait_beyond(occupancy * lines, lines) for lines in (1, 2))
        both_free = 2 * (1 - occupancy) - two  # his eq. 15
        ours = {"a0 on one line": one, "a1 on two lines": two, "a0 on two lines": both_free}
        study.cells("Table 1", row, ours)
    for row in study.table("Table 2"):
        loads = {column: 2 * float(column.split()[-1]) for column in list(row)[1:]}
        study.cells(
            "Table 2", row, {c: 1 - f.constant_wait_beyond(a, 2, float(row["z"]) / a) for c, a in loads.items()}
        )


def _molinas_examples(study: Workings) -> None:
    f = study.formulas
    ours = {
        f"{a} erlangs: share waiting over {t} holding times": f.wait_beyond(a, 10, t)
        for a, t in ((5, 0.72), (5, 1.5), (7, 1.04), (7, 2.58))
    }
    ours["7 erlangs: share delayed"] = f.erlang_c(7, 10)
    ours["7 erlangs: mean wait of delayed calls"] = f.mean_delay(7, 10)
    ours["7 erlangs: mean wait of all calls"] = f.mean_wait(7, 10)
    study.figures(ours, CHART_READING)
    study.figure("vanishing load: mean wait of delayed calls, exponential, h/c", f.mean_delay(0, 10))
    light = f.molina_mean_wait(1e-6, 1) / f.molina_wait_beyond(1e-6, 1)
    study.figure("vanishing load: mean wait of delayed calls on one trunk, constant, h/2", light)


def molina(study: Study) -> list[dict[str, float]]:
    """Returns his tail of waits for constant holding, beside Erlang's exact one."""
    study.work(
        _molinas_examples, wrong.CONSTANT_HOLDING, wrong.EXPONENTIAL_HOLDING, wrong.CALLS_CLEARED, wrong.ONE_TOO_MANY
    )
    f = study.formulas
    return [
        {
            "wait beyond": time,
            "Molina": f.molina_wait_beyond(7, 10, time),
            "Erlang, exact": f.constant_wait_beyond(7, 10, time),
        }
        for time in (0.0, 0.25, 0.5, 1.0, 1.5)
    ]


def wilde(study: Study) -> None:
    study.work(_wildes_examples, wrong.CALLS_HELD, wrong.CALLS_CLEARED, wrong.EVEN_ARRIVALS, wrong.ONE_TOO_MANY)
    study.work(_brooms, wrong.CALLS_CLEARED, wrong.ONE_TOO_MANY)


def _wildes_examples(study: Workings) -> None:
    f = study.formulas
    two_chairs, three_chairs = (f.state_probabilities(5 / 3, chairs, math.inf) for chairs in (2, 3))
    for table, answer in {
        "Example 1": lambda n: two_chairs[n],
        "Table 1": lambda n: two_chairs[n:].sum(),
        "Exercise 4a": lambda n: three_chairs[n],
        "Example 2 and Exercise 5": lambda n: 1 / f.erlang_b(1 / 8, n),
        "Example 4 and Exercise 7": lambda n: 1 - f.poisson_summation(10, n + 1),
        "Example 5": lambda n: f.lost_sales(10, n),
    }.items():
        for row in study.table(table):
            given, column = row
            study.cells(table, row, {column: answer(int(row[given]))})  # type: ignore[no-untyped-call]
    limited = f.state_probabilities(2, 3, 9)
    unlimited = f.state_probabilities(2, 3, math.inf)
    study.figures(
        {
            "Exercise 1: at most two arrivals": f.poisson_counts(3, range(3)).sum(),
            "Exercise 2: an arrival within half an hour": f.gap_within(6, 0.5),
            "Exercise 3a: idle": limited[0],
            "Exercise 3b: idle, with an unlimited line": unlimited[0],
            "Exercise 3c: a server is free": limited[:3].sum(),
            "Exercise 3d: must wait": f.finite_queue(2, 3, 9).delayed,
            "Exercise 3e: lost": f.finite_queue(2, 3, 9).blocking,
            "Exercise 3f: lost, by the unlimited line": unlimited[12],
            "Exercise 4b: must wait": f.erlang_c(5 / 3, 3),
            "Exercise 4c: two barbers idle": three_chairs[:2].sum(),
            "Exercise 5b: years between unanswered fires": 1 / (3 * 365 * f.erlang_b(1 / 8, 4)),
            "Example 3: calls for each one lost": 1 / f.erlang_b(1 / 3, 3),
            "Example 3: calls for each one delayed": 1 / f.erlang_c(1 / 3, 3),
            "Exercise 6a: lost on two lines": f.erlang_b(1 / 3, 2),
            "Exercise 6b: delayed on two lines": f.erlang_c(1 / 3, 2),
            "Example 5: no sale lost": 1 - f.poisson_summation(10, 16),
            "Example 5: one sale lost": f.poisson_counts(10, 16),
            "Example 5: two sales lost": f.poisson_counts(10, 17),
            "Exam 1a: births for each one unequipped": 1 / f.erlang_b(1 / 3, 3),
            "Exam 1b: days between them": 1 / (4 * f.erlang_b(1 / 3, 3)),
            "Exam 2: no radar in 300 miles": 1 - f.gap_within(1 / 200, 300),
        }
    )


def _brooms(study: Workings) -> None:
    runs_out = study.formulas.poisson_summation(10, np.arange(40) + 1)
    study.figure("Exercise 7: brooms to stock", int(np.argmax(runs_out <= 1 / 104)), EXACTLY)
