"""A scenario as numbered groups, traffic, parcels and links, with its times in ticks.

Numbers follow the sorted names, so nothing depends on the order of tables in the file.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Literal, NamedTuple

import numpy as np

from ..compiled.arrays import NONE, Array, indices, integers, rounded_up, table_of
from ..compiled.durations import LAW, Laws, pack_law
from ..compiled.ticks import NEVER, in_ticks
from ..compiled.vectors import BAND, WORD
from ..model.laws import Law
from ..model.route import Choice
from ..model.scenario import Scenario, in_order
from ..model.traffic import Retry, Traffic

FIFO, LIFO, RANDOM = range(3)
_DISCIPLINES = {"fifo": FIFO, "lifo": LIFO, "random": RANDOM}
WHOLE, LISTED, DRAWN = range(3)  # the trunks of its group that a link reaches


GROUP = np.dtype(
    indices("trunks first_trunk first_word bands random discipline first_duty end_duty") + integers("places")
)
# Calls wait in lines. A queue has a line for each priority; or for each traffic, where groups help one another.
# A duty is a line that a group may answer. `link` is the choice by which it helps, or NONE for a line of its own.
DUTY = np.dtype(integers("priority after link") + indices("line"), align=True)
CHANGE = np.dtype(integers("time group trunks"))  # in the trunks that are in service
# A link is one group within one choice, and `tandem` counts the links of that choice. `simple` marks a choice of any
# trunk of one group, hunted in order, by unlimited callers on a route that names no group twice, with no `spare`: the
# trunks that must be free beside a call's first, for its width and for a reserve. `shuffled` is the same, but hunted at
# random. `foreseen` marks a simple last choice whose queue each call leaves only in its turn, and only for a trunk of
# that group. The links that are not hunted on arrival follow a traffic's `end_link`, up to its `end_helper`.
LINK = np.dtype(
    indices("group parcel tandem simple shuffled foreseen reach first_listed count spare queues line")
    + integers("after")
)
TRAFFIC = np.dtype(
    indices("first_link end_link end_helper helped sources first_source width")
    + integers("holding patience after first_interval attempts positions")
    + [("persistence", "f8"), ("abandoned", "f8")]
)


Use = Literal[True] | None


class Uses(NamedTuple):
    """The parts of the fast engine that a network needs. None is a type to Numba, so it can leave those parts out."""

    hunts: Use  # any choice that is not simple
    queues: Use  # or trunks that change by step
    retries: Use


class Tables(NamedTuple):
    """What compiled code needs of a network."""

    groups: Array
    links: Array
    traffic: Array
    listed: Array  # the trunks of graded choices, from 0 within their group
    laws: Laws
    duties: Array
    changes: Array  # in order of time
    uses: Uses


@dataclass(frozen=True)
class Network:
    groups: list[str]
    traffic: list[str]
    parcels: Array  # for each traffic at each group on its route: the two numbers
    tables: Tables
    trunk_slots: int  # trunks, with each group padded to whole words
    word_slots: int  # words, with each group padded to whole bands
    lines: int

    def of_groups(self, field: str) -> Array:
        """One column of the table of groups."""
        return self.tables.groups[field].astype(np.int64)

    def parcels_at(self, group: str) -> Array:
        """[parcel]: whether it is at this group."""
        return np.asarray(self.parcels[:, 1] == self.groups.index(group))

    def positions(self, first: str, counts: Array) -> Array:
        """For each group in turn, so many positions from its first trunk or first word."""
        before = np.cumsum(counts) - counts
        return np.asarray(np.arange(counts.sum()) + np.repeat(self.of_groups(first) - before, counts))


class _Layout:
    """The rows of the tables, as groups and traffic are added in turn."""

    def __init__(self, scenario: Scenario, tick: float) -> None:
        self.scenario = scenario
        self.tick = tick
        self.groups: list[dict[str, Any]] = []
        self.links: list[dict[str, Any]] = []
        self.traffic: list[dict[str, Any]] = []
        self.parcels: list[tuple[int, int]] = []
        self.listed: list[int] = []
        self.laws: list[tuple[float, ...]] = []
        self.values: list[int] = []
        self.group_numbers: dict[str, int] = {}
        self.law_numbers: dict[int, int] = {}  # by identity, so that a law that many inherit is packed once
        self.trunk_slots = self.word_slots = self.sources = 0
        self.lines: dict[tuple[str, int | str], int] = {}  # by group, and by priority or traffic
        self.duties: dict[str, list[dict[str, int]]] = {name: [] for name in scenario.groups}
        self.sharing = {
            group
            for traffic in scenario.traffic.values()
            for choice in traffic.helpers
            for group in (choice.group, *scenario.queues_on(traffic))
            if scenario.groups[group].discipline == "fifo"
        }

    def add_group(self, name: str) -> None:
        group = self.scenario.groups[name]
        words = max(1, rounded_up(group.trunks, WORD))
        bands = rounded_up(words, BAND)
        self.group_numbers[name] = len(self.groups)
        self.groups.append(
            {
                "trunks": group.trunks,
                "first_trunk": self.trunk_slots,
                "first_word": self.word_slots,
                "bands": bands,
                "random": group.hunt == "random",
                "discipline": _DISCIPLINES[group.discipline],
                "places": int(min(group.queue, NEVER)),
            }
        )
        self.trunk_slots += words * WORD
        self.word_slots += bands * BAND

    def add_traffic(self, name: str) -> None:
        traffic = self.scenario.traffic[name]
        first_link = len(self.links)
        self._add_route(name, traffic)
        self.traffic.append(
            {
                "first_link": first_link,
                "end_link": len(self.links) - sum(not choice.is_hunted for choice in traffic.route),
                "end_helper": len(self.links),
                "helped": bool(traffic.helpers),
                "sources": traffic.sources or 0,
                "first_source": self.sources,
                "width": traffic.width,
                "holding": self._add_law(traffic.holding),
                "patience": self._add_law(traffic.patience),
                **self._add_retry(traffic.retry),
            }
        )
        self.sources += traffic.sources or 0

    def _line(self, group: str, name: str) -> int:
        """The line in which a traffic's calls wait at a group."""
        priority = self.scenario.traffic[name].priority
        key = group, name if group in self.sharing else priority
        if key not in self.lines:
            self.lines[key] = len(self.lines)
            self.duties[group].append({"line": self.lines[key], "priority": priority, "after": 0, "link": NONE})
        return self.lines[key]

    def _add_duties(self, traffic: Traffic, first_link: int) -> None:
        links = self.links[first_link:]
        names = list(self.group_numbers)
        for at, link in enumerate(links, first_link):
            for line in {own["line"] for own in links if own["queues"]} if link["after"] >= 0 else ():
                duty = {"line": line, "priority": traffic.priority, "after": link["after"], "link": at}
                self.duties[names[link["group"]]].append(duty)

    def _add_route(self, own_name: str, traffic: Traffic) -> None:
        first_link = len(self.links)
        parcels = {}
        for name in traffic.groups:
            parcels[name] = len(self.parcels)
            self.parcels.append((len(self.traffic), self.group_numbers[name]))
        is_ordinary = not traffic.sources and sum(len(choice.links) for choice in traffic.route) == len(parcels)
        for choice in in_hunting_order(traffic):
            for name in choice.links:
                group = self.scenario.groups[name]
                spare = self.scenario.trunks_needed(traffic, name, choice) - 1
                queues = choice.is_plain and group.queue > 0
                is_whole = is_ordinary and (choice.is_plain or choice.after is not None) and not spare
                self.links.append(
                    {
                        "group": self.group_numbers[name],
                        "parcel": parcels[name],
                        "tandem": len(choice.links),
                        "simple": is_whole and group.hunt != "random",
                        "shuffled": is_whole and group.hunt == "random",
                        "foreseen": False,
                        "reach": _reach_of(choice),
                        "first_listed": len(self.listed),
                        "count": choice.any or len(choice.trunks or ()),
                        "spare": spare,
                        "queues": queues,
                        "line": self._line(name, own_name) if queues else 0,
                        "after": NONE if choice.after is None else in_ticks(choice.after, self.tick),
                    }
                )
            self.listed += [trunk - 1 for trunk in choice.trunks or ()]
        if traffic.helpers:
            self._add_duties(traffic, first_link)

    def mark_foreseen_waits(self) -> None:
        """Once all traffic has been added."""
        names = list(self.group_numbers)
        for traffic in self.traffic:
            link = self.links[traffic["end_link"] - 1]
            group, duties = self.scenario.groups[names[link["group"]]], self.duties[names[link["group"]]]
            is_in_turn = group.discipline == "fifo" and len(duties) == 1 and not group.by_step
            stays = group.queue == math.inf and traffic["patience"] == NONE and not traffic["helped"]
            link["foreseen"] = link["simple"] and is_in_turn and stays

    def _add_law(self, law: Law | None) -> int:
        if law is None:
            return NONE
        if id(law) not in self.law_numbers:
            self.law_numbers[id(law)] = len(self.laws)
            self.laws.append(pack_law(law, self.tick, self.values))
        return self.law_numbers[id(law)]

    def _add_retry(self, retry: Retry | None) -> dict[str, Any]:
        if retry is None:
            return {
                "after": NONE,
                "first_interval": 0,
                "attempts": 1,
                "positions": NEVER,
                "persistence": 0,
                "abandoned": 0,
            }
        after = self._add_law(retry.after)
        first_interval = len(self.values)
        self.values += [in_ticks(interval, self.tick) for interval in retry.schedule or ()]
        return {
            "after": after,
            "first_interval": first_interval,
            "attempts": int(min(retry.most_attempts, NEVER)),
            "positions": NEVER if retry.positions is None else retry.positions,
            "persistence": retry.persistence,
            "abandoned": retry.abandoned,
        }


def in_hunting_order(traffic: Traffic) -> list[Choice]:
    """Its choices, with those that are not hunted on arrival last."""
    return sorted(traffic.route, key=lambda choice: not choice.is_hunted)


def _changes(scenario: Scenario, groups: list[str], tick: float) -> Array:
    """Each group starts with all its trunks in service."""
    changes = []
    for number, name in enumerate(groups):
        if scenario.groups[name].by_step:
            counts = [scenario.groups[name].trunks, *scenario.trunks_in_each_step(name)]
            steps = zip(scenario.step_edges(), pairwise(counts), strict=False)
            changes += [(round(time / tick), number, trunks) for time, (before, trunks) in steps if trunks != before]
    return np.array(sorted(changes), CHANGE)


def _reach_of(choice: Choice) -> int:
    if choice.trunks:
        return LISTED
    return DRAWN if choice.any else WHOLE


def lay_out(scenario: Scenario, tick: float) -> Network:
    groups = in_order(scenario.groups)
    traffic = in_order(scenario.traffic)
    layout = _Layout(scenario, tick)
    for name in groups:
        layout.add_group(name)
    for name in traffic:
        layout.add_traffic(name)
    layout.mark_foreseen_waits()
    duties: list[dict[str, int]] = []
    for name, row in zip(groups, layout.groups, strict=True):
        row |= {"first_duty": len(duties), "end_duty": len(duties) + len(layout.duties[name])}
        duties += layout.duties[name]
    changes = _changes(scenario, groups, tick)
    hunts, queues = not all(link["simple"] for link in layout.links), bool(layout.lines or len(changes))
    # Retries add little to the time of compiling, so they come with either other part, and the variants are fewer.
    retries = hunts or queues or any(traffic.retry for traffic in scenario.traffic.values())
    uses = Uses(hunts or None, queues or None, retries or None)
    tables = Tables(
        groups=table_of(layout.groups, GROUP),
        links=table_of(layout.links, LINK),
        traffic=table_of(layout.traffic, TRAFFIC),
        listed=np.array(layout.listed, np.int64),
        laws=Laws(np.array(layout.laws, LAW), np.array(layout.values, np.int64)),
        duties=table_of(duties, DUTY),
        changes=changes,
        uses=uses,
    )
    parcels = np.array(layout.parcels)
    return Network(groups, traffic, parcels, tables, layout.trunk_slots, layout.word_slots, len(layout.lines))
