"""From the rows of a table to the legs that are counted: those of every call, or those on the trunks asked for."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..basics.errors import ScenarioError
from ..compiled.arrays import Array
from .layouts.layout import End, Layout, Times
from .merging import Legs
from .rows import Rows
from .tables.text import distinct, matching, mixed


class Names:
    """Numbers for names, the same in every file."""

    def __init__(self) -> None:
        self.numbers: dict[str, int] = {}

    def of(self, names: list[str]) -> Array:
        return np.array([self.numbers.setdefault(name, len(self.numbers)) for name in names], np.int32)


class Counted(NamedTuple):
    legs: list[Legs]  # labelled by the column that the user splits by
    on_trunks: list[Legs]  # labelled by their trunk
    internal: int = 0  # the calls that are counted, and have no trunk at either end
    doubled: int = 0  # the rows that are counted at both ends
    matched: tuple[str, ...] = ()  # those of the user's patterns that some row matches


class _Grouped(NamedTuple):
    end: End
    groups: list[str]
    places: Array


def _may_match(pattern: str, group: str) -> bool:
    """Whether some device of a group might match a pattern, going by how both begin."""
    ours, theirs = (re.split(r"[*?]", text.strip().casefold())[0] for text in (pattern, group.replace("-*", "*")))
    return group.endswith("*") and (ours.startswith(theirs) or theirs.startswith(ours))


def _is_asked_for(patterns: Sequence[str], own: _Grouped, layout: Layout, rows: Rows) -> Array:
    """A pattern may match a device, or the name of its trunk. With only `!` patterns, all other trunks are meant."""
    names = pc.replace_substring_regex(pa.array(own.groups, pa.string()), r"[-/]\*$", "")
    patterns_too = pa.array(own.groups, pa.string())
    wanted = [pattern for pattern in patterns if not pattern.startswith("!")]
    barred = [pattern[1:] for pattern in patterns if pattern.startswith("!")]

    def matches(some: list[str]) -> Array:
        by_name = matching(some, names, patterns_too)
        is_open = ~by_name & np.array([any(_may_match(pattern, group) for pattern in some) for group in own.groups])
        found, open_rows = by_name[own.places], is_open[own.places]
        if is_open.any():
            found[open_rows] = matching(some, own.end.device.filter(open_rows))
        return np.asarray(found)

    is_wanted = matches(wanted) if wanted else np.array(layout.are_trunks(own.groups, rows.table))[own.places]
    if barred:
        is_wanted &= ~matches(barred)
    return np.asarray(is_wanted & np.array([bool(group) for group in own.groups])[own.places])


def counted_legs(
    rows: Rows, times: Times, layout: Layout, patterns: Sequence[str] | None, labels: Names, trunks: Names
) -> Counted:
    label = np.zeros(len(rows), np.int32)
    if rows.label is not None:
        names, places = distinct(rows.label)
        label = labels.of(names)[places]
    ends = [_Grouped(end, *layout.groups(end.device)) for end in layout.ends(rows, times)]
    if patterns and not ends:
        raise ScenarioError(f"{rows.place}: has no column that names a trunk; {layout.without_trunks}")

    def on_trunk(own: _Grouped, chosen: Array) -> Legs:
        return Legs(*times, trunks.of(own.groups)[own.places], *own.end.link).taking(chosen)

    def those_that_seem_so() -> list[Array]:
        return [np.array(layout.are_trunks(own.groups, rows.table))[own.places] for own in ends]

    if patterns:
        asked = _once_on_each_side(ends, [_is_asked_for(patterns, own, layout, rows) for own in ends])
        legs = [Legs(*times, label, *own.end.link).taking(chosen) for own, chosen in zip(ends, asked, strict=True)]
        shown = asked if np.any(asked) else those_that_seem_so()
        for own, chosen in zip(ends, shown, strict=True):
            trunks.of([own.groups[place] for place in np.flatnonzero(np.bincount(own.places[chosen]))])
        matched = list(patterns)
        if len(patterns) > 1:
            matched = [one for one in patterns if any(_is_asked_for([one], own, layout, rows).any() for own in ends)]
        return Counted(legs, [], doubled=int(np.count_nonzero(np.sum(asked, axis=0) > 1)), matched=tuple(matched))
    link, counts = layout.calls(rows, times)
    counts = np.ones(len(rows), bool) if counts is None else counts
    seeming = those_that_seem_so()
    if not ends and layout.devices and layout.phones:
        rows.note(f"its rows name no trunk, so the figures include any internal calls; {layout.without_trunks}.")
    return Counted(
        [Legs(*times, label, *link).taking(counts)],
        [on_trunk(own, chosen) for own, chosen in zip(ends, seeming, strict=True)],
        _internal_calls(mixed(link.key, link.identity), counts, np.any(seeming, axis=0)) if ends else 0,
    )


def _once_on_each_side(ends: list[_Grouped], asked: list[Array]) -> list[Array]:
    taken: dict[str, Array] = {}
    once = []
    for own, chosen in zip(ends, asked, strict=True):
        side = own.end.side
        once.append(chosen & ~taken[side] if side in taken else chosen)
        if side:
            taken[side] = chosen | taken.get(side, False)
    return once


def _internal_calls(keys: Array, counts: Array, has_trunk: Array) -> int:
    """The calls in none of whose rows there is a trunk."""
    inside = keys[counts & ~has_trunk]
    known = pc.unique(inside[inside > 0])
    also_outside = len(pc.unique(pc.filter(keys, has_trunk & np.asarray(pc.is_in(keys, known))))) if len(known) else 0
    return int(np.count_nonzero(inside == 0)) + len(known) - also_outside
