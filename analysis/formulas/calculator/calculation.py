"""From the options as they are typed to the rows of a calculation, with a query on whatever looks like a slip."""

import math
from collections.abc import Iterator, Mapping
from itertools import product
from typing import NamedTuple

from throwdown.simulator.basics import slips
from throwdown.simulator.basics.errors import ScenarioError, suggest
from throwdown.simulator.basics.options import parsed_option
from throwdown.simulator.basics.ranges import MOST_VALUES, parse_values
from throwdown.simulator.basics.units import (
    parse_service_level,
)

from ..erlang import offered_load
from . import wide_calls
from .answers import FORMULAS, Formula, Given, flag
from .inputs import parsed, understood
from .solving import solve

_SIZES_ON_EACH_SIDE = 12  # at most, in a curve


class Calculation(NamedTuple):
    solved_for: str | None
    rows: list[Given]  # one for each combination of the options
    warnings: list[str]
    understood: list[str]  # how the options were read, for the first row


class _Question:
    """What is asked of one formula."""

    def __init__(self, name: str, options: Mapping[str, str]) -> None:
        if name not in FORMULAS:
            raise ScenarioError(f"calc: no formula {name!r}; {suggest(name, [*FORMULAS, wide_calls.NAME], 'formulas')}")
        self.name = name
        self.formula = formula = FORMULAS[name]
        self.spellings = {_meaning(formula, key): key for key in options}  # of each key, as it was typed
        self.texts = {key: options[spelling] for key, spelling in self.spellings.items()}
        self.grade = next((key for key in formula.grades if key in self.texts), None)
        solvable = ("load", "trunks", *formula.grades) if formula.grades else ()
        self.solved_for = next((key for key in solvable if key not in self.texts), None)

        if "carried" in self.texts:
            self.solved_for = "load"
        known = (*solvable, *formula.needs, *formula.takes, "holding", "users", "busy_hour_share")
        known += ("module",) if formula.grades else ()
        if unknown := [key for key in self.texts if key not in known]:
            raise self.error(f"takes no {flag(unknown[0])}; it takes {', '.join(map(flag, known))}")
        if missing := [key for key in formula.needs if key not in self.texts]:
            raise self.error(f"{flag(missing[0])} is missing; give it")
        grades = [key for key in options if _meaning(formula, key) in formula.grades]
        self._check_the_extras()
        if (
            "carried" not in self.texts
            and formula.grades
            and (len(set(solvable) & set(self.texts)) != 2 or len(grades) > 1)
        ):
            choices = " or ".join(map(flag, formula.grades))
            raise self.error(f"give exactly two of --load, --trunks and a grade of service ({choices})")

    def _check_the_extras(self) -> None:
        texts = self.texts
        if "carried" in texts and ("trunks" not in texts or "load" in texts or self.grade):
            raise self.error("--carried finds the load that was offered; give it with --trunks, and no load or target")
        for key in ("users", "busy_hour_share"):
            if key in texts and not {"load", "carried"} & set(texts):
                raise self.error(f"{flag(key)} scales --load; give that too")
        if "module" in texts and self.solved_for != "trunks":
            raise self.error("--module rounds up the trunks that are solved for; leave out --trunks")
        if "max_occupancy" in texts and not self.grade:
            raise self.error("--max-occupancy is a further target; give it with one such as --service-level")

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
        given = parsed(typed)
        grade = self.grade
        if grade == "loss" and "persistence" in (*self.formula.takes, *self.formula.needs) and _never_give_up(given):
            grade = "blocking"
            given[grade] = given.pop("loss")
        try:
            if "carried" in given:
                given["load"] = _offered(given["carried"], given["trunks"])
            if grade:
                given |= solve(self.formula, given, grade)
                given |= {"grade": grade, "target": given.pop(grade)}
            if grade and not given["load"] and not given["trunks"]:  # no call comes, so none is refused
                return given | {grade: float(grade == "service_level")}
            row = given | self.formula.answer(given["load"], given.get("trunks", 0), given)
            if "shrinkage" in row:
                row["scheduled"] = math.ceil(row["trunks"] / (1 - row["shrinkage"]) - 1e-9)
            return row | self.formula.beside(row) if self.formula.beside else row
        except ValueError as error:
            argument, _, rest = str(error).partition(" ")
            key = {"mean": "load", "variance": "peakedness" if "peakedness" in typed else "variance"}
            raise self.error(f"{self.flag_of(key.get(argument, argument))} {rest}") from None

    def queries(self, typed: Given, row: Given) -> Iterator[str | None]:
        """Warnings about one row."""
        if math.inf in row.values():
            yield "There is no steady state where the load reaches the trunks: the backlog grows for ever."
        load = "carried" if "carried" in typed else "load"
        if "busy_hour_share" not in typed and (warning := slips.odd_daily_rate(flag(load), typed.get(load))):
            warning = warning.replace("calls/h.", "calls/h, or --busy-hour-share.")
            if self.solved_for == "trunks":
                busy_hour = typed | {"busy_hour_share": slips.BUSY_HOUR_SHARE}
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
        if grade not in ("loss", "service_level") and self.name not in ("w-formula", "extended-erlang-b"):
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
        given = {key: value for key, value in parsed(typed).items() if key != self.grade}
        (key, value), *_ = solve(self.formula, given | {"service_level": level}, "service_level").items()
        return (
            f"For the share answered in time, {advice} gives {value:,.6g} {'trunks' if key == 'trunks' else 'erlangs'}."
        )


def _meaning(formula: Formula, key: str) -> str:
    """--gos is a formula's usual grade. Where a call that is turned away is simply lost, --loss is its blocking."""
    if key == "gos" and formula.grades:
        return formula.grades[0]
    return "blocking" if key == "loss" and formula.grades == ("blocking",) else key


def _offered(carried: float, trunks: float) -> float:
    if carried >= trunks:
        raise ValueError("carried must be less than --trunks, as no trunk carries a whole erlang")
    return float(offered_load(carried, trunks))


def _with_its_time(options: Mapping[str, str]) -> Mapping[str, str]:
    """A service level such as 80/20 is two options."""
    text = options.get("service_level", "")
    if "/" not in text:
        return options
    pairs = [parsed_option("--service-level", item, parse_service_level) for item in text.split(",")]
    times = {f"{within:.10g}s" if within is not None else "" for _, within in pairs}
    if "answer_within" in options or len(times) > 1:
        raise ScenarioError(
            "--service-level: give one time, as 80/20; for several, write 80% and --answer-within 10s,20s"
        )
    return {
        **options,
        "service_level": ",".join(f"{share * 100:.10g}%" for share, _ in pairs),
        "answer_within": times.pop(),
    }


def _never_give_up(given: Given) -> bool:
    return given.get("persistence", 1) == 1 and "positions" not in given


def _of_wide_calls(options: Mapping[str, str]) -> Calculation:
    kinds, rows = wide_calls.kinds_of_call(options), wide_calls.rows_of(options)
    warnings = [slips.odd_daily_rate("--load", kind["load"]) for kind in kinds if "busy_hour_share" not in kind]
    if any(row.get("reserve") for row in rows) and len({(row["width"], row.get("holding")) for row in rows}) > 1:
        warnings.append(
            "--reserve: with calls of different widths or lengths this is an approximation, and it can be too low. "
            "`throwdown predict` solves a scenario of them exactly."
        )
    lines = dict.fromkeys(line for kind in kinds for line in understood(kind, flag))
    return Calculation("blocking" if "trunks" in options else "trunks", rows, [*filter(None, warnings)], [*lines])


def calculate(name: str, options: Mapping[str, str]) -> Calculation:
    """The options are as typed on the command line."""
    if name == wide_calls.NAME:
        return _of_wide_calls(options)
    options = _with_its_time(options)
    if "answer_within" in options and {"patience", "queue"} & set(options) and name in ("erlang-a", "erlang-c"):
        options = {**options, "service_level_of": options.get("service_level_of", "offered")}  # so that the answer says
    question = _Question(name, options)
    warnings = [
        odd(question.flag_of(key), text)
        for key, text in question.texts.items()
        for odd in (slips.odd_list, slips.odd_units)
    ]
    rows = []
    about: dict[str, str] = {}  # the first warning about each flag stands for those of all rows
    combinations = question.combinations()
    for typed in combinations:
        rows.append(question.row(typed))
        for warning in filter(None, question.queries(typed, rows[-1])):
            about.setdefault(warning.partition(":")[0], warning)
    return Calculation(
        question.solved_for,
        rows,
        [*filter(None, warnings), *about.values()],
        [*understood(combinations[0], question.flag_of)],
    )


def curve(name: str, options: Mapping[str, str], answer: Given) -> list[Given]:
    """The rows for some sizes on either side of one that was solved for."""
    reach = max(4, round(1.5 * math.sqrt(answer["trunks"])))
    step = math.ceil(reach / _SIZES_ON_EACH_SIDE)
    around = range(answer["trunks"] - reach // step * step, answer["trunks"] + reach + 1, step)
    sizes = [size for size in around if size > 0]
    targets = {"gos", "module", "max_occupancy", *FORMULAS[name].grades}
    given = {key: text for key, text in _with_its_time(options).items() if key not in targets}
    return calculate(name, {**given, "trunks": f"{sizes[0]}..{sizes[-1]}:{step}"}).rows
