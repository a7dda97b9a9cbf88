"""A scenario as numbered groups, traffic, parcels and links, with its times in ticks.

Numbers follow the sorted names, so nothing depends on the order of tables in the file.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..compiled.jit import Array
from ..compiled.randomness import LAW, LONGEST, NEVER, Laws, pack_law
from ..compiled.vectors import BAND, WORD
from ..model.laws import Law
from ..model.scenario import Scenario, in_order

FIFO, LIFO, RANDOM = range(3)
WHOLE, LISTED, DRAWN = range(3)  # the trunks of its group that a link reaches
NONE = -1


def integers(names: str) -> list[tuple[str, str]]:
    """The fields of a structured array of integers."""
    return [(name, "i8") for name in names.split()]


def indices(names: str) -> list[tuple[str, str]]:
    """Fields that are never negative.

    Numba checks any other index for a count from the end, which is a third of the work.
    """
    return [(name, "u4") for name in names.split()]


GROUP = np.dtype(indices("trunks first_trunk first_word bands random discipline") + integers("places line"))
# A link is one group within one choice. `width` counts the links of that choice, and `simple` marks a choice
# of any trunk of one group, hunted in order, with no reserve, that the route tries only once.
LINK = np.dtype(indices("group parcel width simple reach first_listed count reserve queues"))
TRAFFIC = np.dtype(
    indices("first_link end_link sources first_source")
    + integers("holding patience after first_interval attempts positions")
    + [("persistence", "f8")]
)


class Tables(NamedTuple):
    """What compiled code needs of a network."""

    groups: Array
    links: Array
    traffic: Array
    listed: Array  # the trunks of graded choices, from 0 within their group
    laws: Laws


@dataclass(frozen=True)
class Network:
    groups: list[str]
    traffic: list[str]
    parcels: Array  # for each traffic at each group on its route: the two numbers
    tables: Tables
    trunk_slots: int  # trunks, with each group padded to whole words
    word_slots: int  # words, with each group padded to whole bands

    def of_groups(self, field: str) -> Array:
        """One column of the table of groups."""
        return self.tables.groups[field].astype(np.int64)

    def positions(self, first: str, counts: Array) -> Array:
        """For each group in turn, so many positions from its first trunk or first word."""
        return np.asarray(
            np.arange(counts.sum()) + np.repeat(self.of_groups(first) - (np.cumsum(counts) - counts), counts)
        )


def _number_groups(scenario: Scenario, names: list[str]) -> tuple[Array, int, int]:
    rows, first_trunk, first_word, lines = [], 0, 0, 0
    for name in names:
        group = scenario.groups[name]
        words = max(1, -(-group.trunks // WORD))
        bands = -(-words // BAND)
        discipline = ("fifo", "lifo", "random").index(group.discipline)
        queue = (discipline, int(min(group.queue, NEVER)), lines if group.queue else NONE)
        rows.append((group.trunks, first_trunk, first_word, bands, group.hunt == "random", *queue))
        first_trunk, first_word, lines = (
            first_trunk + words * WORD,
            first_word + bands * BAND,
            lines + bool(group.queue),
        )
    return np.array(rows, GROUP), first_trunk, first_word


def number(scenario: Scenario, tick: float) -> Network:
    """Lay a scenario out for the engines."""
    groups, names = in_order(scenario.groups), in_order(scenario.traffic)
    group_number = {name: index for index, name in enumerate(groups)}
    parcels: list[tuple[int, int]] = []
    links: list[tuple[int, ...]] = []
    rows: list[tuple[float, ...]] = []
    listed: list[int] = []
    values: list[int] = []
    laws: list[tuple[float, ...]] = []
    law_number: dict[int, int] = {}
    first_source = 0

    def law(given: Law | None) -> int:
        if given and id(given) not in law_number:
            law_number[id(given)] = len(laws)
            laws.append(pack_law(given, tick, values))
        return law_number.get(id(given), NONE)

    for index, name in enumerate(names):
        traffic, first_link = scenario.traffic[name], len(links)
        parcel = {group: len(parcels) + offset for offset, group in enumerate(traffic.groups)}
        parcels += [(index, group_number[group]) for group in traffic.groups]
        once = sum(len(choice.links) for choice in traffic.route) == len(parcel)
        for choice in traffic.route:
            reach = LISTED if choice.trunks else DRAWN if choice.any else WHOLE
            for group in choice.links:
                reserve = scenario.reserve_against(traffic, group)
                queues = choice.is_plain and scenario.groups[group].queue > 0
                simple = once and choice.is_plain and not reserve and scenario.groups[group].hunt != "random"
                access = (reach, len(listed), choice.any or len(choice.trunks or ()))
                links.append((group_number[group], parcel[group], len(choice.links), simple, *access, reserve, queues))
            listed += [trunk - 1 for trunk in choice.trunks or ()]
        retry = traffic.retry
        rules = (law(traffic.holding), law(traffic.patience), law(retry.after if retry else None), len(values))
        attempts = int(min(retry.most_attempts, NEVER)) if retry else 1
        positions = retry.positions if retry and retry.positions is not None else NEVER
        values += [min(round(gap / tick), LONGEST) for gap in (retry.schedule or () if retry else ())]
        callers = (scenario.sources(name), first_source)
        rows.append((first_link, len(links), *callers, *rules, attempts, positions, retry.persistence if retry else 0))
        first_source += scenario.sources(name)

    table, trunk_slots, word_slots = _number_groups(scenario, groups)
    packed = Laws(np.array(laws, LAW), np.array(values, np.int64))
    tables = Tables(table, np.array(links, LINK), np.array(rows, TRAFFIC), np.array(listed, np.int64), packed)
    return Network(groups, names, np.array(parcels), tables, trunk_slots, word_slots)
