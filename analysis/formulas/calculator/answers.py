"""The calculator's formulas: what each takes, and what it gives for a load on some trunks."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from .. import constant_holding, equivalent, erlang, finite_sources, overflow, poisson, queues, retrials

Given = dict[str, Any]


def flag(key: str) -> str:
    return "--" + key.replace("_", "-")


def _in_holdings(given: Given, key: str) -> float:
    if "holding" not in given:
        raise ValueError(f"holding is needed with {flag(key)}, such as 180s")
    return float(given[key] / given["holding"])


def _erlang_b(load: float, trunks: float, given: Given) -> Given:
    blocking = erlang.erlang_b(load, trunks)
    return {"blocking": blocking, "carried": load * (1 - blocking)}


def _poisson(load: float, trunks: float, given: Given) -> Given:
    return {"blocking": poisson.poisson_summation(load, trunks)}


def _extended_erlang_b(load: float, trunks: float, given: Given) -> Given:
    again = given["persistence"]
    blocking, offered = retrials.extended_erlang_b(load, trunks, again)
    loss = blocking * (1 - again) / (1 - again * blocking) if again < 1 else 0.0
    return {"blocking": blocking, "loss": loss, "with_redials": offered, "carried": min(load * (1 - loss), trunks)}


def _engset(load: float, trunks: float, given: Given) -> Given:
    arguments = load, trunks, given["sources"]
    return {"blocking": finite_sources.engset(*arguments), "all_busy": finite_sources.engset_all_busy(*arguments)}


def _engset_otherwise(row: Given) -> Given:
    """The same figures by the other convention, in which the load is that of all the attempts really made."""
    load, sources = row["load"], row["sources"]

    def blocking(trunks: int) -> float:
        return float(
            finite_sources.engset(finite_sources.load_if_never_blocked(load, trunks, sources), trunks, sources)
        )

    answer: Given = {"other_blocking": blocking(trunks := int(row["trunks"]))}
    if "target" in row:
        while trunks and blocking(trunks - 1) <= row["target"]:
            trunks -= 1
        answer["other_trunks"] = math.ceil(trunks / row.get("module", 1)) * row.get("module", 1)
    return answer


def _occupancy(carried: float, trunks: float) -> float:
    return min(carried / trunks, 1.0) if trunks else 1.0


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
        answer["loss"] = min(found.blocking + found.abandoned, 1)
    if "answer_within" in given:
        time = _in_holdings(given, "answer_within")
        answer["service_level"] = queues.service_level(load, trunks, time, patience, places)
        left_out = 0.0
        if given.get("service_level_of") == "answered":
            left_out = answer.get("loss", 0.0)
        elif given.get("service_level_of") == "less-short-abandons" and patience < math.inf:
            left_out = queues.abandoned_within(load, int(trunks), time, patience, places)
        answer["service_level"] = min(answer["service_level"] / (1 - left_out), 1) if left_out < 1 - 1e-12 else 0.0
    if patience < math.inf and "holding" in given:
        answer["answer_wait"] = queues.answer_wait(load, int(trunks), patience, places) * given["holding"]
    elif "holding" in given:
        answer["answer_wait"] = wait * given["holding"] / max(1 - answer.get("loss", 0.0), 1e-300)
    return answer | _waits(load, wait, given) | {"occupancy": _occupancy(load * (1 - answer.get("loss", 0.0)), trunks)}


def _waits(load: float, wait: float, given: Given) -> Given:
    """`wait` is the mean of all calls, in holding times."""
    waiting = {"waiting": load * wait if load else 0.0}
    return waiting | ({"wait": wait * given["holding"]} if "holding" in given else {"wait_in_holdings": wait})


def _constant_queue(
    beyond: Callable[..., Any], mean_wait: Callable[..., Any], load: float, trunks: float, given: Given
) -> Given:
    answer = {"delayed": beyond(load, trunks)}
    if "answer_within" in given:
        answer["service_level"] = 1 - beyond(load, trunks, _in_holdings(given, "answer_within"))
    answer |= _waits(load, mean_wait(load, trunks), given)
    if "wait" in answer:
        answer["answer_wait"] = answer["wait"]
    return answer | {"occupancy": _occupancy(load, trunks)}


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
    most_occupancy: float = math.inf  # beyond which a search for the load does not go, as the formula grows slow
    beside: Callable[[Given], Given] | None = None  # further figures for a finished row


_OF_AGENTS = ("answer_within", "shrinkage", "max_occupancy")
_OF_A_QUEUE = (*_OF_AGENTS, "queue", "service_level_of")
FORMULAS = {
    "erlang-b": Formula(_erlang_b, ("blocking",), ("carried",)),
    "extended-erlang-b": Formula(_extended_erlang_b, ("blocking", "loss"), needs=("persistence",)),
    "poisson": Formula(_poisson, ("blocking",)),
    "erlang-c": Formula(_queue, ("delayed", "service_level", "wait", "blocking", "loss"), _OF_A_QUEUE),
    "erlang-a": Formula(
        _queue,
        ("abandoned", "delayed", "service_level", "wait", "blocking", "loss"),
        _OF_A_QUEUE,
        ("patience",),
    ),
    "erlang-constant": Formula(
        partial(_constant_queue, constant_holding.constant_wait_beyond, constant_holding.constant_mean_wait),
        ("delayed", "service_level", "wait"),
        _OF_AGENTS,
        most_occupancy=0.999,
    ),
    "molina": Formula(
        partial(_constant_queue, constant_holding.molina_wait_beyond, constant_holding.molina_mean_wait),
        ("delayed", "service_level", "wait"),
        _OF_AGENTS,
    ),
    "engset": Formula(_engset, ("blocking",), needs=("sources",), beside=_engset_otherwise),
    "peaked": Formula(_peaked, ("blocking",), ("variance", "peakedness")),
    "w-formula": Formula(_w_formula, ("blocking", "loss"), ("retry_after", "return_rate", "positions", "persistence")),
    "overflow": Formula(_overflow, needs=("load", "trunks")),
    "equivalent-random": Formula(_equivalent, takes=("variance", "peakedness"), needs=("load",)),
}
