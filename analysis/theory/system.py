"""What a prediction method is given, and what it gives back."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

from throwdown.simulator.model.group import Group
from throwdown.simulator.model.scenario import Scenario, in_order
from throwdown.simulator.model.traffic import Traffic

EXACT = "exact"
APPROXIMATION = "approximation"
LOWER = "lower bound"
UPPER = "upper bound"
BOUNDS = (LOWER, UPPER)
_NO_LOAD = 1e-100  # erlangs


class Declined(Exception):
    """A method suits this system but cannot solve it. The message says why."""


class Row(NamedTuple):
    """One prediction, or a run of them at the points `at`."""

    scope: str  # group, traffic, parcel (whose name is a traffic and a group) or trunk
    name: Any
    measure: str
    value: Any
    kind: str
    weight: float | None = None  # for a share or a mean over calls: the calls or attempts a second behind it
    at: Any = None


def kind_of(is_exact: object) -> str:
    return EXACT if is_exact else APPROXIMATION


@dataclass(frozen=True)
class System:
    """Groups that share traffic with one another and with no others, under steady loads that are all above 0."""

    scenario: Scenario
    traffic: dict[str, Traffic]
    table: str  # the table that is wanted; rows for others may be left out
    states: int  # the most that the Markov solver may take
    effort: float = 1.0  # a factor on the work that any other costly method may do
    part: float = 1.0  # its share of the scenario's traffics
    memo: dict[Any, Any] = field(default_factory=dict)  # for work that several methods share

    @cached_property
    def users(self) -> dict[str, list[str]]:
        """For each group, the traffic that has it on its route."""
        users = defaultdict(list)
        for name, traffic in self.traffic.items():
            for group in traffic.groups:
                users[group].append(name)
        return {group: users[group] for group in in_order(users)}

    @cached_property
    def groups(self) -> dict[str, Group]:
        return {name: self.scenario.groups[name] for name in self.users}

    @cached_property
    def mean_holding(self) -> float:
        """Of all the scenario's calls."""
        return self.scenario.mean_holding

    @property
    def shared_effort(self) -> float:
        """For a method whose work in all the systems of a scenario should be no more than twice that in one."""
        return self.effort * min(2 * self.part, 1)

    @property
    def wants_means(self) -> bool:
        return self.table not in ("trunks", "distributions")

    def has(self, key: str) -> bool:
        """Whether any traffic has this key set: retry, sources, patience, is_peaked or is_wide."""
        return any(getattr(traffic, key) for traffic in self.traffic.values())

    @cached_property
    def has_priorities(self) -> bool:
        waiting = [traffic for traffic in self.traffic.values() if self.scenario.queues_on(traffic)]
        return len({traffic.priority for traffic in waiting}) > 1

    @cached_property
    def has_reserves(self) -> bool:
        return any(map(self.scenario.meets_a_reserve, self.traffic.values()))

    @cached_property
    def beyond_the_classics(self) -> list[str]:
        """The features of this system that most methods know nothing of, in words."""
        traffics = self.traffic.values()
        features = {
            "groups help one another's queues": any(traffic.helpers for traffic in traffics),
            "callers who hang up ring again": any(t.rings_again and self.scenario.queues_on(t) for t in traffics),
            "calls differ in priority": self.has_priorities,
        }
        return [words for words, is_so in features.items() if is_so]

    def shared(self, key: str, names: Iterable[str] | None = None) -> bool:
        """Whether this traffic, or all, has the same holding, patience or retry."""
        return len({getattr(self.traffic[name], key) for name in names or self.traffic}) == 1

    def is_exponential(self, names: Iterable[str] | None = None) -> bool:
        """Whether this traffic, or all, has exponential holding times of one mean."""
        laws = [self.traffic[name].holding for name in names or self.traffic]
        return all(law and law.is_exponential for law in laws) and len({law.mean for law in laws if law}) == 1

    def with_loads(self, loads: Mapping[str, float]) -> "System":
        traffic = {name: self.traffic[name].model_copy(update={"load": load}) for name, load in loads.items()}
        return replace(self, traffic=traffic, memo={})

    def service(self, name: str, kind: str, calls: float | None = None, **measures: float) -> Iterator[Row]:
        """Rows of a traffic's service, weighted by its `calls` a second. A plain `loss` implies the other measures."""
        traffic = self.traffic[name]
        calls = traffic.rate if calls is None else calls
        if "loss" in measures and not traffic.retry and not self.scenario.queues_on(traffic):
            measures = {"blocking": measures["loss"], "service_level": 1 - measures["loss"], **measures}
        for measure, value in measures.items():
            if measure != "attempts" or traffic.retry:
                weight = calls * (measures.get("attempts", 1) if measure == "blocking" else 1)
                yield Row("traffic", name, measure, value, kind, weight)


def at_group(name: Sequence[str], kind: str, offers: float, **measures: float) -> Iterator[Row]:
    """Rows of a group, or of a parcel named by its traffic and group, which is offered `offers` attempts a second."""
    for measure, value in measures.items():
        weight = offers if measure in ("blocking", "delayed") else None
        if weight != 0:
            yield Row("group" if isinstance(name, str) else "parcel", name, measure, value, kind, weight)


def distribution(group: str, measure: str, chances: Any, kind: str) -> Row:
    """The chances of 0, 1, 2... calls present."""
    return Row("group", group, measure, chances, kind, at=range(len(chances)))


def traffic_with_calls(scenario: Scenario, loads: Mapping[str, float]) -> list[str]:
    return [name for name in in_order(scenario.traffic) if loads[name] > _NO_LOAD or scenario.traffic[name].records]


def systems_of(scenario: Scenario, loads: Mapping[str, float], table: str, states: int) -> list[System]:
    """The independent systems of a scenario at these loads. One that takes recorded calls has no theory."""
    leader: dict[str, str] = {}  # groups that share traffic lead, step by step, to one root

    def root(group: str) -> str:
        while leader.setdefault(group, group) != group:
            leader[group] = leader[leader[group]]
            group = leader[group]
        return group

    names = traffic_with_calls(scenario, loads)
    for name in names:
        first, *others = scenario.traffic[name].groups
        for group in others:
            leader[root(group)] = root(first)
    by_root = defaultdict(list)
    for name in names:
        by_root[root(scenario.traffic[name].groups[0])].append(name)
    whole = System(scenario, scenario.traffic, table, states)
    return [
        replace(whole, part=len(members) / len(names)).with_loads({name: loads[name] for name in members})
        for members in by_root.values()
        if not any(scenario.traffic[name].records for name in members)
    ]
