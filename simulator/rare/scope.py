"""The scenarios that tests can estimate, and the parts of a network that can be tested apart."""

from collections.abc import Iterator

from ..basics.errors import key_path
from ..model.scenario import Scenario, in_order

MOST_TRAFFICS = 100  # in one part. Each adds some twenty rates to be learnt


def parts_of(scenario: Scenario) -> list[list[str]]:
    """The traffics that have calls, in sets that share no group."""
    loaded = [name for name in in_order(scenario.traffic) if scenario.traffic[name].erlangs]
    users: dict[str, list[str]] = {}
    for name in loaded:
        for group in scenario.traffic[name].groups:
            users.setdefault(group, []).append(name)
    parts, placed = [], set()
    for first in loaded:
        if first in placed:
            continue
        part = [first]
        placed.add(first)
        for name in part:  # which grows meanwhile
            for group in scenario.traffic[name].groups:
                part += [other for other in users.get(group, ()) if other not in placed]
                placed.update(users.pop(group, ()))
        parts.append(in_order(part))
    return parts


def _obstacles(scenario: Scenario) -> Iterator[tuple[str, str]]:
    if scenario.variation:
        yield "variation", "a load that varies from day to day"
    for name, traffic in scenario.traffic.items():
        features = {
            "records": (traffic.records, "recorded calls"),
            "profile": (traffic.profile, "a load that changes through the day"),
            "retry": (traffic.retry, "callers who try again"),
            "sources": (traffic.sources, "a limited number of callers"),
            "peakedness": (traffic.is_peaked, "calls that come in bursts"),
            "variation": (traffic.variation, "a load that varies from day to day"),
        }
        for key, (is_used, what) in features.items():
            if is_used:
                is_own = key in scenario.document.keys["traffic"][name]
                yield key_path("traffic", name, key) if is_own else key, what
        for group in scenario.queues_on(traffic):
            yield key_path("groups", group, "queue"), "a queue"
    if any(len(part) > MOST_TRAFFICS for part in parts_of(scenario)):
        yield "traffic", f"more than {MOST_TRAFFICS} traffics that share groups"


def obstacle(scenario: Scenario) -> tuple[str, str] | None:
    """The first key that tests cannot handle, and what it brings. They need random calls that are carried or lost."""
    return next(_obstacles(scenario), None)
