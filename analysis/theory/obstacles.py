"""Why a formula that a user would look for is missing."""

import math
from collections.abc import Iterator

from throwdown.simulator.basics.text import listed

from .system import System


def _not_one_plain_group(system: System) -> Iterator[str]:
    choices = [choice for traffic in system.traffic.values() for choice in traffic.route]
    if any(choice.trunks or choice.any for choice in choices):
        yield "the trunks are graded"
    elif any(len(choice.links) > 1 for choice in choices):
        yield "calls take links in tandem"
    elif len(system.groups) > 1 and not system.has("helpers"):
        yield "calls overflow to other groups"
    elif len(choices) > len(system.traffic) and not system.has("helpers"):
        yield "a route names the group twice"
    elif system.has_reserves:
        yield "trunks are reserved"
    if system.has("is_wide"):
        yield "calls hold several trunks"


def _has_queue(system: System) -> bool:
    return any(map(system.scenario.queues_on, system.traffic.values()))


def _has_overflow(system: System) -> bool:
    return not system.has("helpers") and any(
        len(traffic.route) > 1 or traffic.route[0].trunks for traffic in system.traffic.values()
    )


def _of_redials(system: System) -> Iterator[str]:
    yield from _not_one_plain_group(system)
    if _has_queue(system):
        yield "calls can wait"
    if system.has("sources"):
        yield "the callers are limited in number"
    if not system.shared("retry"):
        yield "the traffics redial by different rules"


def _of_queue(system: System) -> Iterator[str]:
    yield from _not_one_plain_group(system)
    if system.has("sources"):
        yield "the callers are limited in number"
    if system.has("retry") and not system.has("rings_again"):
        yield "callers redial"
    if not system.shared("patience"):
        yield "the traffics differ in their patience"


def _of_sources(system: System) -> Iterator[str]:
    yield from _not_one_plain_group(system)
    if _has_queue(system):
        yield "calls can wait"
    if len(system.traffic) > 1:
        yield "several traffics share the trunks"


def _of_overflow(system: System) -> Iterator[str]:
    traffics = system.traffic.values()
    choices = [choice for traffic in traffics for choice in traffic.route]
    obstacles = {
        "calls can wait": _has_queue(system),
        "the callers are limited in number": system.has("sources"),
        "calls take links in tandem": any(len(choice.links) > 1 for choice in choices),
        "trunks are reserved": system.has_reserves,
        "calls hold several trunks": system.has("is_wide"),
        "graded trunks are hunted at random": any(
            choice.any or (choice.trunks and system.groups[choice.group].hunt == "random") for choice in choices
        ),
    }
    yield from [words for words, is_so in obstacles.items() if is_so] or ["trunks overflow to one another"]


def _queue_method(system: System) -> str:
    if system.has("patience"):
        return "erlang-a"
    return "erlang-c" if any(group.queue == math.inf for group in system.groups.values()) else "finite-queue"


def _pooled(system: System, formula: str, *options: str) -> str:
    """The command that takes all the load on one group of all the trunks."""
    scenario = system.scenario
    as_written = [scenario.traffic[name] for name in system.traffic]
    load = math.fsum(traffic.peak_erlangs * traffic.width for traffic in as_written)
    trunks = sum(group.trunks for group in system.groups.values())
    words = " ".join([f"throwdown calc {formula} --load {load:.6g} --trunks {trunks}", *options])
    when = "" if scenario.is_steady else ", at their greatest loads"
    caution = (
        ". That makes the service look better than it is"
        if len(system.groups) > 1 or any(_not_one_plain_group(system))
        else ""
    )
    return f"random calls that all reach every trunk{when}: `{words}`{caution}"


def _nearest(system: System, method: str) -> str:
    traffics = system.traffic.values()
    rate = math.fsum(traffic.rate for traffic in traffics)
    holding = f"--holding {math.fsum(traffic.erlangs for traffic in traffics) / rate:.6g}s"
    if method == "equivalent-random":
        return "plain groups, or gradings, that every route hunts in one order"
    if method == "engset":
        sources = sum(traffic.sources or 0 for traffic in traffics)
        if all(traffic.sources for traffic in traffics):
            return _pooled(system, "engset", f"--sources {sources}").removeprefix("random ")
        return "the limited callers alone, on one group with no queue"
    if method == "w-formula":
        retry = next(traffic.retry for traffic in traffics if traffic.retry)
        rule = f"--retry-after {retry.mean_interval:.6g}s --persistence {retry.persistence:g}"
        return _pooled(system, "w-formula", holding, rule)
    places = sum(group.queue for group in system.groups.values())
    options = [holding] if places == math.inf else [holding, f"--queue {places}"]
    if patience := next((traffic.patience for traffic in traffics if traffic.patience), None):
        return _pooled(system, "erlang-a", *options, f"--patience {patience.mean:.6g}s")
    return _pooled(system, "erlang-c", *options)


def looked_for(system: System) -> Iterator[tuple[str, str]]:
    """The methods that suit some feature of a system, each with the reason to give if it has no rows."""
    wanted = []
    if system.has("retry") and not system.has("rings_again"):
        wanted.append(("w-formula", "one group with redials", _of_redials))
    if _has_queue(system):
        wanted.append((_queue_method(system), "one queue", _of_queue))
    if system.has("sources"):
        wanted.append(("engset", "one traffic on one group", _of_sources))
    if len({traffic.route for traffic in system.traffic.values()}) > 1 and _has_overflow(system):
        wanted.append(("equivalent-random", "overflow that goes one way", _of_overflow))
    for method, purpose, obstacles in wanted:
        if reasons := [*system.beyond_the_classics, *obstacles(system)]:
            nearest = f"The nearest case that it handles is {_nearest(system, method)}"
            yield method, f"it is for {purpose}, but here {listed(reasons)}. {nearest}"
