"""One formula, solved for whichever of load, trunks and grade of service is left out."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from throwdown.simulator.basics import limits
from throwdown.simulator.basics.errors import ScenarioError, suggest
from throwdown.simulator.basics.ranges import MOST_VALUES, parse_values
from throwdown.simulator.basics.units import parse_duration, parse_load, parse_number, parse_share, parse_whole

from . import equivalent, erlang, finite_sources, overflow, queues, retrials
from .arrays import Array
from .roots import least_whole, root_above

Given = dict[str, Any]


def _in_holdings(given: Given, key: str) -> float:
    if "holding" not in given:
        raise ValueError(f"holding is needed with {_flag(key)}, such as 180s")
    return float(given[key] / given["holding"])


def _erlang_b(load: float, trunks: float, given: Given) -> Given:
    blocking = erlang.erlang_b(load, trunks)
    return {"blocking": blocking, "carried": load * (1 - blocking)}


def _engset(load: float, trunks: float, given: Given) -> Given:
    arguments = load, trunks, given["sources"]
    return {"blocking": finite_sources.engset(*arguments), "all_busy": finite_sources.engset_all_busy(*arguments)}


def _queue(load: float, trunks: float, given: Given) -> Given:
    patience = _in_holdings(given, "patience") if "patience" in given else math.inf
    places = given.get("queue", math.inf)
    if patience == places == math.inf:  # here the trunks may be fractional
        answer = {"delayed": erlang.erlang_c(load, trunks)}
        wait = queues.mean_wait(load, trunks)
    else:
        found = queues.erlang_a(load, trunks, patience, places)
        answer = {"delayed": found.delayed}
        wait = found.wait
        if patience < math.inf:
            answer["abandoned"] = found.abandoned
        if places < math.inf:
            answer["blocking"] = found.blocking
    if "answer_within" in given:
        time = _in_holdings(given, "answer_within")
        answer["service_level"] = queues.service_level(load, trunks, time, patience, places)
    answer["waiting"] = load * wait if load else 0.0
    if "holding" in given:
        answer["wait"] = wait * given["holding"]
    else:
        answer["wait_in_holdings"] = wait
    return answer


def _variance(load: float, given: Given) -> float:
    if ("variance" in given) == ("peakedness" in given):
        raise ValueError("variance or --peakedness is needed, but not both")
    return float(given["variance"] if "variance" in given else given["peakedness"] * load)


def _peaked(load: float, trunks: float, given: Given) -> Given:
    arguments = load, _variance(load, given), trunks
    hayward = equivalent.hayward(*arguments)
    if arguments[1] < load:  # smooth traffic has no equivalent random group
        return {"blocking": hayward, "method": "hayward"}
    first = equivalent.first_routed_blocking(*arguments)
    return {
        "blocking": equivalent.peaked_blocking(*arguments),
        "first_routed": first,
        "hayward": hayward,
        "method": "equivalent-random",
    }


def _overflow(load: float, trunks: float, given: Given) -> Given:
    mean, variance = overflow.overflow_moments(load, trunks)
    return {"mean": mean, "variance": variance, "peakedness": variance / mean if mean else 1.0}


def _equivalent(load: float, trunks: float, given: Given) -> Given:
    pair = equivalent.equivalent_random(load, _variance(load, given))
    return dict(zip(("equivalent_load", "equivalent_trunks"), pair, strict=True))


def _w_formula(load: float, trunks: float, given: Given) -> Given:
    if ("retry_after" in given) == ("return_rate" in given):
        raise ValueError("retry_after (with --holding) or --return-rate is needed, but not both")
    rate = given["return_rate"] if "return_rate" in given else 1 / _in_holdings(given, "retry_after")
    rules = given.get("positions", math.inf), given.get("persistence", 1)
    return retrials.retrial_measures(load, trunks, rate, *rules)._asdict()


@dataclass(frozen=True)
class Formula:
    answer: Callable[[float, float, Given], Given]
    grades: tuple[str, ...] = ()  # the first is what --gos means
    takes: tuple[str, ...] = ()
    needs: tuple[str, ...] = ()


FORMULAS = {
    "erlang-b": Formula(_erlang_b, ("blocking",)),
    "erlang-c": Formula(_queue, ("delayed", "service_level"), ("answer_within", "queue")),
    "erlang-a": Formula(_queue, ("abandoned", "delayed", "service_level"), ("answer_within", "queue"), ("patience",)),
    "engset": Formula(_engset, ("blocking",), needs=("sources",)),
    "peaked": Formula(_peaked, ("blocking",), ("variance", "peakedness")),
    "w-formula": Formula(_w_formula, ("blocking",), ("retry_after", "return_rate", "positions", "persistence")),
    "overflow": Formula(_overflow, needs=("load", "trunks")),
    "equivalent-random": Formula(_equivalent, takes=("variance", "peakedness"), needs=("load",)),
}
_PARSERS: dict[str, Callable[[Any], float]] = {
    **dict.fromkeys(("holding", "patience", "answer_within", "retry_after"), parse_duration),
    **dict.fromkeys(("blocking", "delayed", "abandoned", "service_level", "persistence"), parse_share),
    **dict.fromkeys(("sources", "queue", "positions"), parse_whole),
}


def _flag(key: str) -> str:
    return "--" + key.replace("_", "-")


def _parsed(typed: Given) -> Given:
    given: Given = {}
    for key in sorted(typed, key=lambda key: key == "load"):  # a load in calls an hour needs the holding time first
        try:
            if key == "load":
                given[key] = parse_load(typed[key], given.get("holding"))
            else:
                given[key] = _PARSERS.get(key, parse_number)(typed[key])
        except ValueError as error:
            raise ScenarioError(f"{_flag(key)}: {error}") from None
        if key in ("holding", "retry_after") and not given[key]:
            raise ScenarioError(f"{_flag(key)}: must be longer than 0 s")
        if key in ("load", "trunks") and given[key] > 10 * limits.LOAD:
            raise ScenarioError(f"{_flag(key)}: must be at most {10 * limits.LOAD:,.0f}")
    if "trunks" in given and given["trunks"].is_integer():
        given["trunks"] = int(given["trunks"])
    return {key: given[key] for key in typed}


def _solve(formula: Formula, given: Given, grade: str) -> Given:
    """The load or the trunks that meet the grade of service."""
    target = given[grade]
    if not 0 < target < 1:
        raise ValueError(f"{grade} must be above 0 and below 1, such as 0.01 or 1%")
    if grade == "service_level" and "answer_within" not in given:
        raise ValueError("answer_within is needed with --service-level, such as 20s")

    def excess(load: float, trunks: float) -> float:
        """Above 0 where the service is worse than the target."""
        value = float(formula.answer(load, trunks, given)[grade])
        return float(target - value if grade == "service_level" else value - target)

    if "load" in given:
        load = given["load"]
        if formula.answer is _erlang_b:
            return {"trunks": erlang.erlang_b_trunks(load, target)}

        def meets(trunks: Array) -> Array:
            return np.array(not load or excess(load, float(trunks)) <= 1e-13 * target)

        return {"trunks": int(least_whole(meets, np.array(load * 1.2 + 5)))}
    if "variance" in given:
        raise ValueError("peakedness is needed in place of --variance to find the load")
    trunks = given["trunks"]
    most = given["sources"] * (1 - 1e-9) if "sources" in given else 20 * trunks / (1 - target) + 100
    if excess(1e-12, trunks) > 0 or excess(most, trunks) < 0:
        raise ValueError(f"trunks is {trunks:g}, and on so many no load gives that {grade}; change one of the two")
    root = root_above(lambda u: np.array(excess(min(math.exp(u), most), trunks)), np.log([1e-12])[0], np.log([most])[0])
    return {"load": math.exp(root)}


class Calculation(NamedTuple):
    solved_for: str | None
    rows: list[Given]  # one for each combination of the options
    warnings: list[str]


def calculate(name: str, options: Mapping[str, str]) -> Calculation:
    """The options are as typed on the command line."""
    if name not in FORMULAS:
        raise ScenarioError(f"calc: no formula {name!r}; {suggest(name, FORMULAS, 'formulas')}")
    formula = FORMULAS[name]
    typed = {formula.grades[0] if key == "gos" and formula.grades else key: text for key, text in options.items()}
    solvable = ("load", "trunks", *formula.grades) if formula.grades else ()
    known = (*solvable, *formula.needs, *formula.takes, "holding")
    if unknown := [key for key in typed if key not in known]:
        raise ScenarioError(f"calc {name}: takes no {_flag(unknown[0])}; it takes {', '.join(map(_flag, known))}")
    if missing := [key for key in formula.needs if key not in typed]:
        raise ScenarioError(f"calc {name}: {_flag(missing[0])} is missing; give it")
    grades = [key for key in formula.grades if key in typed]
    if formula.grades and (len(set(solvable) & set(typed)) != 2 or len(grades) > 1 or len(typed) < len(options)):
        choices = " or ".join(map(_flag, formula.grades))
        raise ScenarioError(f"calc {name}: give exactly two of --load, --trunks and a grade of service ({choices})")
    lists = [parse_values(text, _flag(key)) for key, text in typed.items()]
    if math.prod(map(len, lists)) > MOST_VALUES:
        raise ScenarioError(f"calc {name}: the ranges make over {MOST_VALUES:,} rows; narrow them")
    rows = []
    for values in product(*lists):
        given = _parsed(dict(zip(typed, values, strict=True)))
        try:
            if grades:
                given |= _solve(formula, given, grades[0])
                given |= {"grade": grades[0], "target": given.pop(grades[0])}
            answer = formula.answer(given["load"], given.get("trunks", 0), given)
            if grades and not given["load"] and not given["trunks"]:  # no call comes, so none is refused
                answer = {grades[0]: float(grades[0] == "service_level")}
            rows.append(given | answer)
        except ValueError as error:
            argument, _, rest = str(error).partition(" ")
            as_typed = {"mean": "load", "variance": "peakedness" if "peakedness" in typed else "variance"}
            as_typed |= {grade: "gos" for grade in grades if "gos" in options}
            raise ScenarioError(f"calc {name}: {_flag(as_typed.get(argument, argument))} {rest}") from None
    warnings = []
    if any(value == math.inf for row in rows for value in row.values()):
        warnings.append("There is no steady state where the load reaches the trunks: the backlog grows for ever.")
    return Calculation(next((key for key in solvable if key not in typed), None), rows, warnings)
