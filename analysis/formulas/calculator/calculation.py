"""From the options as they are typed to the rows of a calculation, with a query on whatever looks like a slip."""

import math
from collections.abc import Callable, Iterator, Mapping
from itertools import product
from typing import Any, NamedTuple

from throwdown.simulator.basics import limits, slips
from throwdown.simulator.basics.errors import ScenarioError, suggest
from throwdown.simulator.basics.ranges import MOST_VALUES, parse_values
from throwdown.simulator.basics.units import (
    parse_duration,
    parse_load,
    parse_number,
    parse_share,
    parse_wait,
    parse_whole,
)
from throwdown.simulator.model.run import parse_counting

from .answers import FORMULAS, Formula, Given, flag
from .solving import solve

_PARSERS: dict[str, Callable[[Any], Any]] = {
    "service_level_of": parse_counting,
    **dict.fromkeys(("holding", "patience", "answer_within", "retry_after"), parse_duration),
    **dict.fromkeys(("blocking", "loss", "delayed", "abandoned", "service_level", "persistence"), parse_share),
    **dict.fromkeys(("sources", "queue", "positions"), parse_whole),
    "wait": parse_wait,
}


def _parsed(typed: Given) -> Given:
    given: Given = {}
    for key in sorted(typed, key=lambda key: key == "load"):  # a load in calls an hour needs the holding time first
        try:
            if key == "load":
                given[key] = parse_load(typed[key], given.get("holding"))
            else:
                given[key] = _PARSERS.get(key, parse_number)(typed[key])
        except ValueError as error:
            raise ScenarioError(f"{flag(key)}: {error}") from None
        if key in ("holding", "retry_after") and not given[key]:
            raise ScenarioError(f"{flag(key)}: must be longer than 0 s")
        if key in ("load", "trunks") and given[key] > 10 * limits.LOAD:
            raise ScenarioError(f"{flag(key)}: must be at most {10 * limits.LOAD:,.0f}")
    if "trunks" in given and given["trunks"].is_integer():
        given["trunks"] = int(given["trunks"])
    return {key: given[key] for key in typed}


class Calculation(NamedTuple):
    solved_for: str | None
    rows: list[Given]  # one for each combination of the options
    warnings: list[str]


class _Question:
    """What is asked of one formula."""

    def __init__(self, name: str, options: Mapping[str, str]) -> None:
        if name not in FORMULAS:
            raise ScenarioError(f"calc: no formula {name!r}; {suggest(name, FORMULAS, 'formulas')}")
        self.name = name
        self.formula = formula = FORMULAS[name]
        self.spellings = {_meaning(formula, key): key for key in options}  # of each key, as it was typed
        self.texts = {key: options[spelling] for key, spelling in self.spellings.items()}
        self.grade = next((key for key in formula.grades if key in self.texts), None)
        solvable = ("load", "trunks", *formula.grades) if formula.grades else ()
        self.solved_for = next((key for key in solvable if key not in self.texts), None)

        known = (*solvable, *formula.needs, *formula.takes, "holding")
        if unknown := [key for key in self.texts if key not in known]:
            raise self.error(f"takes no {flag(unknown[0])}; it takes {', '.join(map(flag, known))}")
        if missing := [key for key in formula.needs if key not in self.texts]:
            raise self.error(f"{flag(missing[0])} is missing; give it")
        grades = [key for key in options if _meaning(formula, key) in formula.grades]
        if formula.grades and (len(set(solvable) & set(self.texts)) != 2 or len(grades) > 1):
            choices = " or ".join(map(flag, formula.grades))
            raise self.error(f"give exactly two of --load, --trunks and a grade of service ({choices})")

    def error(self, message: str) -> ScenarioError:
        return ScenarioError(f"calc {self.name}: {message}")

    def flag_of(self, key: str) -> str:
        return flag(self.spellings.get(key, key))

    def combinations(self) -> list[Given]:
        """The values of each row, as they were typed."""
        lists = [parse_values(text, self.flag_of(key)) for key, text in self.texts.items()]
        if math.prod(map(len, lists)) > MOST_VALUES:
            raise self.error(f"the ranges make over {MOST_VALUES:,} rows; narrow them")
        return [dict(zip(self.texts, values, strict=True)) for values in product(*lists)]

    def row(self, typed: Given) -> Given:
        given = _parsed(typed)
        grade = self.grade
        if grade == "loss" and self.name == "w-formula" and _never_give_up(given):
            grade = "blocking"
            given[grade] = given.pop("loss")
        try:
            if grade:
                given |= solve(self.formula, given, grade)
                given |= {"grade": grade, "target": given.pop(grade)}
            if grade and not given["load"] and not given["trunks"]:  # no call comes, so none is refused
                return given | {grade: float(grade == "service_level")}
            return given | self.formula.answer(given["load"], given.get("trunks", 0), given)
        except ValueError as error:
            argument, _, rest = str(error).partition(" ")
            key = {"mean": "load", "variance": "peakedness" if "peakedness" in typed else "variance"}
            raise self.error(f"{self.flag_of(key.get(argument, argument))} {rest}") from None

    def queries(self, typed: Given, row: Given) -> Iterator[str | None]:
        """Warnings about one row."""
        if math.inf in row.values():
            yield "There is no steady state where the load reaches the trunks: the backlog grows for ever."
        if warning := slips.odd_daily_rate("--load", typed.get("load")):
            if self.solved_for == "trunks":
                busy_hour = typed | {"load": row["load"] * 24 * slips.BUSY_HOUR_SHARE}
                warning += f" At that load the answer is {self.row(busy_hour)['trunks']:,} trunks."
            yield warning
        if "call" in str(typed.get("load")).lower():
            yield slips.odd_seconds("--holding", typed.get("holding"))
        if isinstance(typed.get("holding"), str):
            yield from (slips.odd_seconds(flag(key), typed.get(key)) for key in ("patience", "retry_after"))
        if self.grade:
            yield from self._queries_of_target(typed, row, self.grade)

    def _queries_of_target(self, typed: Given, row: Given, grade: str) -> Iterator[str | None]:
        if row["grade"] != grade:
            yield (
                "--loss: these callers never give up, so none is lost, and the target is taken as the share of "
                "attempts turned away. Write --blocking for that, or give --persistence."
            )
        if grade not in ("loss", "service_level") and self.name != "w-formula":
            counted = row.get(grade, 0) if grade in ("blocking", "abandoned") else 0
            yield slips.odd_loss(self.flag_of(grade), row.get("loss", 0) - counted)
        if grade == "wait":
            return
        warning = slips.odd_target(self.flag_of(grade), grade, row["target"])
        if warning and grade != "service_level" and "service_level" in self.formula.grades:
            warning += f" {self._as_service_level(typed, row['target'])}"
        yield warning

    def _as_service_level(self, typed: Given, level: float) -> str:
        advice = f"--service-level {100 * level:.4g}%"
        if "answer_within" not in typed:
            return f"For the share answered in time, give {advice} and --answer-within."
        given = {key: value for key, value in _parsed(typed).items() if key != self.grade}
        ((key, value),) = solve(self.formula, given | {"service_level": level}, "service_level").items()
        return (
            f"For the share answered in time, {advice} gives {value:,.6g} {'trunks' if key == 'trunks' else 'erlangs'}."
        )


def _meaning(formula: Formula, key: str) -> str:
    """--gos is a formula's usual grade. Where a call that is turned away is simply lost, --loss is its blocking."""
    if key == "gos" and formula.grades:
        return formula.grades[0]
    return "blocking" if key == "loss" and formula.grades == ("blocking",) else key


def _never_give_up(given: Given) -> bool:
    return given.get("persistence", 1) == 1 and "positions" not in given


def calculate(name: str, options: Mapping[str, str]) -> Calculation:
    """The options are as typed on the command line."""
    question = _Question(name, options)
    warnings = [
        odd(question.flag_of(key), text)
        for key, text in question.texts.items()
        for odd in (slips.odd_list, slips.odd_units)
    ]
    rows = []
    about: dict[str, str] = {}  # the first warning about each flag stands for those of all rows
    for typed in question.combinations():
        rows.append(question.row(typed))
        for warning in filter(None, question.queries(typed, rows[-1])):
            about.setdefault(warning.partition(":")[0], warning)
    return Calculation(question.solved_for, rows, [*filter(None, warnings), *about.values()])
