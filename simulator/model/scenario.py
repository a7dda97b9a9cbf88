"""The scenario: format 1 of the file, checked as a whole."""

import copy
import math
import re
from collections.abc import Iterable, Mapping
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, PrivateAttr, model_validator

from ..basics import limits
from ..basics.errors import ScenarioError, quoted, suggest
from ..basics.files import files_of
from ..basics.units import parse_clock, parse_load, parse_number, parse_whole
from .document import Document
from .fields import KeyProblem, Name, Table, within
from .group import Group
from .laws import LastingLaw, Law
from .route import Choice
from .run import Run
from .traffic import OptionalRetry, Profile, Traffic

FORMAT = 1


def in_order(names: Iterable[str]) -> list[str]:
    """Names sorted with numbers by value, so that nothing depends on the order of tables in a file."""

    def key(name: str) -> tuple[list[Any], str]:
        pieces: list[Any] = re.split(r"([0-9]+)", name)  # text and digits by turns
        pieces[1::2] = map(int, pieces[1::2])
        return pieces, name

    return sorted(names, key=key)


class Scenario(Table):
    """Trunk groups, the traffic offered to them, and how to run them. Make one with `throwdown.load`."""

    format: Annotated[int, within(parse_whole, 1, FORMAT)] = FORMAT
    title: str = ""
    description: str = ""
    variation: Annotated[float, within(parse_number, 0, limits.VARIATION)] = 0.0
    holding: LastingLaw | None = None
    retry: OptionalRetry = None
    patience: Law | None = None
    profile: Profile | None = None
    groups: dict[Name, Group] = Field(min_length=1, max_length=limits.GROUPS)
    traffic: dict[Name, Traffic] = Field(min_length=1, max_length=limits.TRAFFIC)
    run: Run = Field(default_factory=Run)

    _document: Document = PrivateAttr(default_factory=Document)

    def model_post_init(self, document: Any) -> None:
        """Pydantic passes on the context that `check` gives it."""
        if isinstance(document, Document):
            self._document = document

    @classmethod
    def _from_shorthand(cls, value: Any) -> Any:
        stated = value.get("format") if isinstance(value, Mapping) else None
        if isinstance(stated, int) and stated > FORMAT:
            raise KeyProblem(f"this release reads format {FORMAT}, not {quoted(stated)}; upgrade throwdown", "format")
        return value

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name, traffic in self.traffic.items():
            self.traffic[name] = self._inherit(name, traffic)
            self._check_route(name, traffic)
            self._check_helpers(name, traffic)
            self._check_width(name, traffic)
            self._check_sources(name, self.traffic[name])
        self._check_totals()
        self._check_span()
        self._check_starts()
        self._check_steps()
        return self

    def _inherit(self, name: str, traffic: Traffic) -> Traffic:
        """The traffic with the top-level rules that it does not set itself, and its load in erlangs."""
        keys = ("retry", "patience") if traffic.records else ("retry", "patience", "holding", "profile")
        rules = {key: getattr(traffic if key in traffic.model_fields_set else self, key) for key in keys}
        if rules["retry"] and rules["retry"].most_attempts == 1:
            rules["retry"] = None
        if not traffic.records:
            if rules["holding"] is None:
                raise KeyProblem('missing; add holding = "150 s" here or at the top', "traffic", name, "holding")
            rules["load"] = parse_load(traffic.load, rules["holding"].mean)
        return traffic.model_copy(update=rules)

    def _check_route(self, name: str, traffic: Traffic) -> None:
        def problem(message: str) -> KeyProblem:
            return KeyProblem(message, "traffic", name, "route")

        for choice in traffic.route:
            for link in choice.links:
                if link not in self.groups:
                    raise problem(f"no group {quoted(link)}; {suggest(link, self.groups, 'groups')}")
            size = self.groups[choice.group].trunks
            for trunk in choice.trunks or ():
                if not 1 <= trunk <= size:
                    raise problem(f"group {quoted(choice.group)} has no trunk {trunk}; use from 1 to {size}")
            if choice.any and choice.any > size:
                raise problem(f"`any` is {choice.any}, but group {quoted(choice.group)} has {size} trunks; lower it")

    def _check_helpers(self, name: str, traffic: Traffic) -> None:
        """Mixes of `after` with other keys that have no meaning."""
        queues = self.queues_on(traffic)
        for choice in traffic.helpers:
            path = "traffic", name, "route", traffic.route.index(choice), "after"
            if sum(choice.group in other.links for other in traffic.route) > 1:
                raise KeyProblem(f"the route names {quoted(choice.group)} twice; keep one of the two", *path)
            if choice.after and not queues:
                raise KeyProblem("is a time in a queue, and these calls can join none; give a group a `queue`", *path)
            if choice.after and choice is traffic.route[0]:
                raise KeyProblem("a route must begin with a choice that is hunted on arrival; move this one", *path)
            if self.groups[choice.group].reserve:
                raise KeyProblem(f"cannot go with the `reserve` of {quoted(choice.group)}; remove one", *path)
            for group in (choice.group, *queues) if queues else ():
                if self.groups[group].discipline != "fifo":
                    why = f"answers the longest wait first, so cannot go with the `discipline` of {quoted(group)}"
                    raise KeyProblem(f"{why}; remove one", *path)

    def _check_width(self, name: str, traffic: Traffic) -> None:
        """Mixes of `width` with other keys that have no meaning."""
        if not traffic.is_wide:
            return
        path = "traffic", name, "width"
        if any(choice.trunks or choice.any or choice.after is not None for choice in traffic.route):
            raise KeyProblem("cannot go with a choice that has `trunks`, `any` or `after`; remove one", *path)
        for group in self.queues_on(traffic):
            raise KeyProblem(
                f"a wide call cannot wait, so it cannot go with the `queue` of {quoted(group)}; remove one", *path
            )

    def _check_steps(self) -> None:
        counts = {len(traffic.profile.factors) for traffic in self.traffic.values() if traffic.profile}
        for name, group in self.groups.items():
            if group.by_step and not counts:
                raise KeyProblem(
                    "a list gives the trunks in each step, so it needs a `profile`", "groups", name, "trunks"
                )
            if group.by_step and len(group.by_step) not in {*counts, len(self.step_edges()) - 1}:
                why = f"lists {len(group.by_step)} numbers, but the profile has {max(counts)} steps; give one for each"
                raise KeyProblem(why, "groups", name, "trunks")

    def trunks_in_each_step(self, name: str) -> list[int]:
        """Of a group, in each of the steps that `step_edges` parts."""
        group, edges = self.groups[name], self.step_edges()
        listed = group.by_step or (group.trunks,)
        if len(listed) == len(edges) - 1:
            return list(listed)
        return [listed[int((start + end) / 2 / edges[-1] * len(listed))] for start, end in pairwise(edges)]

    def _check_sources(self, name: str, traffic: Traffic) -> None:
        peak = traffic.erlangs * max(traffic.profile.factors if traffic.profile else [1])
        if traffic.sources and peak > limits.SOURCE_OCCUPANCY * traffic.sources:
            raise KeyProblem(
                f"{traffic.sources} callers cannot offer {peak:g} erlangs, as each offers less than one "
                f"(at most {limits.SOURCE_OCCUPANCY}); add sources or lower the load",
                "traffic",
                name,
                "sources",
            )

    def _check_totals(self) -> None:
        if sum(group.trunks for group in self.groups.values()) > limits.TRUNKS:
            raise KeyProblem(f"more than {limits.TRUNKS:,} trunks in all; study a part of the network", "groups")
        if sum(self.sources(name) for name in self.traffic) > limits.SOURCES:
            raise KeyProblem(f"more than {limits.SOURCES:,} sources in all; so many act as random traffic", "traffic")
        total = 0.0
        for name, traffic in self.traffic.items():
            total += traffic.peak_erlangs
            if total > limits.LOAD:
                raise KeyProblem(f"more than {limits.LOAD:,.0f} erlangs in all; lower it", "traffic", name, "load")

    def _check_span(self) -> None:
        spans = {name: traffic.profile.span for name, traffic in self.traffic.items() if traffic.profile}
        for name, span in spans.items():
            first = next(iter(spans))
            if not math.isclose(span, spans[first], rel_tol=1e-9):
                raise KeyProblem(
                    f"spans {span:g} s, but that of {quoted(first)} spans {spans[first]:g} s; make them equal",
                    "traffic",
                    name,
                    "profile",
                )
        if self.is_replay and (spans or self.profile):
            raise KeyProblem("cannot go with `records`, which set the span of the run; remove one", "profile")
        if self.variation and all(traffic.records for traffic in self.traffic.values()):
            raise KeyProblem("scales random traffic, and this scenario has only records; remove it", "variation")
        for key in ("warmup", "duration"):
            if not self.is_steady and getattr(self.run, key):
                kind = "replay" if self.is_replay else "profile"
                raise KeyProblem(f"a {kind} is one pass from empty over its own span; remove this key", "run", key)

    def _starts(self) -> dict[str, str]:
        profiles = {name: traffic.profile for name, traffic in self.traffic.items()}
        return {name: profile.start for name, profile in profiles.items() if profile and profile.start}

    def _check_starts(self) -> None:
        for (name, start), (other, others_start) in pairwise(self._starts().items()):
            if start != others_start:
                raise KeyProblem(
                    f"is {others_start}, but that of {quoted(name)} is {start}; all profiles begin together, "
                    "so give them one start, and a factor of 0 for the steps before a traffic has calls",
                    "traffic",
                    other,
                    "profile",
                    "start",
                )

    @property
    def clock_start(self) -> int | None:
        """The time of day at which the profiles begin, in seconds since midnight, if one of them says."""
        starts = list(self._starts().values())
        return parse_clock(starts[0]) if starts else None

    def sources(self, name: str) -> int:
        """The callers behind a traffic, or 0 if they are not limited."""
        return self.traffic[name].sources or 0

    @property
    def is_replay(self) -> bool:
        return any(traffic.records for traffic in self.traffic.values())

    @property
    def is_steady(self) -> bool:
        """Whether the load is the same throughout: neither a replay nor a profile."""
        return not any(traffic.records or traffic.profile for traffic in self.traffic.values())

    @property
    def varies(self) -> bool:
        """Whether any load varies from day to day."""
        return bool(self.variation or any(traffic.variation for traffic in self.traffic.values()))

    def variation_of(self, traffics: Iterable[Traffic]) -> float:
        """The cv of the sum of these loads from day to day, by the draw that they share and by their own."""
        traffics = list(traffics)
        total = math.fsum(traffic.erlangs for traffic in traffics)
        apart = math.hypot(*(traffic.erlangs * traffic.variation for traffic in traffics)) / total if total else 0.0
        return math.hypot(self.variation, apart, self.variation * apart)

    @property
    def mean_holding(self) -> float:
        """The mean holding time of all random calls."""
        traffics = [traffic for traffic in self.traffic.values() if traffic.holding]
        if (rate := math.fsum(traffic.rate for traffic in traffics)) > 1e-300:
            return math.fsum(traffic.erlangs for traffic in traffics) / rate
        return max((traffic.mean_holding for traffic in traffics), default=1.0)

    def step_edges(self) -> list[float]:
        """The times at which some profile changes, with the start and the end; empty without a profile."""
        shapes = {(t.profile.step, len(t.profile.factors)) for t in self.traffic.values() if t.profile}
        return sorted({float(f"{step * i:.9g}") for step, count in shapes for i in range(count + 1)})

    def queues_on(self, traffic: Traffic) -> list[str]:
        """The groups at which a call of this traffic may wait, in the order that it tries them."""
        names = []
        for name in dict.fromkeys(choice.group for choice in traffic.route if choice.is_plain):
            if self.groups[name].queue:
                names.append(name)
            if self.groups[name].queue == math.inf:
                break
        return names

    def reserve_against(self, traffic: Traffic, group: str, choice: Choice | None = None) -> int:
        """The trunks of a group that must be left free when a call seizes it, by this choice if one is given."""
        if choice and choice.reserve is not None:
            return choice.reserve
        return 0 if group in traffic.route[0].links else self.groups[group].reserve

    def trunks_needed(self, traffic: Traffic, group: str, choice: Choice) -> int:
        """That must be free for a call to seize it: the call's own, and the reserve."""
        return traffic.width + self.reserve_against(traffic, group, choice)

    def meets_a_reserve(self, traffic: Traffic) -> bool:
        return any(self.reserve_against(traffic, link, choice) for choice in traffic.route for link in choice.links)

    @property
    def document(self) -> Document:
        """The scenario as it was written, and where it came from."""
        return self._document

    @property
    def source(self) -> str:
        """The file or bundled name that the scenario came from."""
        return self._document.source

    @property
    def input_files(self) -> list[Path]:
        """The scenario's own file, and the records that it names."""
        document = self._document
        names = [name for traffic in self.traffic.values() if traffic.records for name in traffic.records.file]
        records = list(files_of([*names, *document.records_replaced], document.folder))
        return [document.path, *records] if document.path else records

    def error(self, key: str, message: str, kind: type[ScenarioError] = ScenarioError) -> ScenarioError:
        """An error that names this scenario's file and the key at fault."""
        return self._document.error(key, message, kind)

    def to_dict(self) -> dict[str, Any]:
        """The scenario as it was written, as a dict that `throwdown.load` accepts."""
        return copy.deepcopy(self._document.keys)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scenario) and self.__dict__ == other.__dict__
