"""Diagrams of a scenario: its routes as a flow, or as a table of who hunts what in which order."""

from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

import numpy as np

from throwdown.simulator.model.reader import ScenarioLike, load
from throwdown.simulator.model.scenario import Scenario

from .style import COLOURS, INK, PALE, Axes, axes, literal

_MOST_BOXES = 20  # in one column
_MOST_ROWS, _MOST_COLUMNS = 24, 32


def _hunting_table(ax: Axes, rows: dict[str, dict[str, str]], columns: list[str], label: str) -> Axes:
    names, shown = list(rows)[:_MOST_ROWS], columns[:_MOST_COLUMNS]
    size = min(9.0, 220 / max(len(shown), len(names)))
    for y, name in enumerate(names):
        for x, column in enumerate(shown):
            if order := rows[name].get(column):
                ax.text(
                    x,
                    y,
                    order,
                    ha="center",
                    va="center",
                    fontsize=size,
                    bbox={"boxstyle": "round,pad=0.2", "fc": PALE, "ec": "none"},
                )
    is_wide = max(map(len, shown), default=0) * len(shown) > 60
    ax.set_xticks(range(len(shown)), [literal(column, 20) for column in shown], rotation=90 * is_wide, fontsize=size)
    ax.set_yticks(range(len(names)), [literal(name, 20) for name in names], fontsize=size)
    cut = f" (the first {len(shown)} of {len(columns)})" * (len(shown) < len(columns))
    ax.set(xlim=(-0.7, len(shown) - 0.3), ylim=(len(names) - 0.5, -0.5), xlabel=label + cut)
    ax.set_ylabel("traffic" + f" (the first {len(names)} of {len(rows)})" * (len(names) < len(rows)))
    ax.set_title("Order of hunting", loc="left", fontsize=10, fontweight="bold")
    ax.grid(color="#e8e8e8")
    ax.spines[:].set_visible(False)
    ax.tick_params(length=0)
    return ax


def _grading(ax: Axes, scenario: Scenario, group: str) -> Axes:
    trunks, rows = range(1, scenario.groups[group].trunks + 1), {}
    for name, traffic in scenario.traffic.items():
        if choices := [choice for choice in traffic.route if group in choice.links]:
            order = dict.fromkeys(trunk for choice in choices for trunk in choice.trunks or trunks)
            is_random = scenario.groups[group].hunt == "random" or any(choice.any for choice in choices)
            rows[name] = {str(trunk): "•" if is_random else str(place) for place, trunk in enumerate(order, 1)}
    return _hunting_table(ax, rows, [str(trunk) for trunk in trunks], f"trunk of {literal(group)}")


def _flow(ax: Axes, scenario: Scenario, before: dict[str, set[str]]) -> Axes:
    """Groups in columns, with the final ones on the right. A long column is gathered by where it overflows to."""
    after = defaultdict(set)
    for group, sources in before.items():
        for source in sources:
            after[source].add(group)
    depth: dict[str, int] = {}
    for group in reversed(list(TopologicalSorter(before).static_order())):
        depth[group] = max((depth[later] + 1 for later in after[group]), default=0)
    place: dict[str, tuple[int, float]] = {}
    columns, boxes = max(depth.values()) + 1, []
    for level in range(columns):
        names = [name for name in scenario.groups if depth[name] == level]
        names.sort(
            key=lambda name: min((place[later][1] for later in after[name] if depth[later] == level - 1), default=0)
        )
        gathered = defaultdict(list)
        for name in names:
            gathered[frozenset(after[name]) if len(names) > _MOST_BOXES else frozenset([name])].append(name)
        for row, members in enumerate(gathered.values() if len(gathered) <= _MOST_BOXES else [names]):
            count = len(gathered) if len(gathered) <= _MOST_BOXES else 1
            place |= dict.fromkeys(members, (columns - 1 - level, (row + 0.5) / count))
            boxes.append(members)
    size, width = min(9.0, 30 / columns), 0.34
    for (x1, y1), (x2, y2) in {
        (place[source], place[group]) for group, sources in before.items() for source in sources
    }:
        bend = f"arc3,rad={0.25 * np.sign(0.5 - y1 + 1e-9) * (x2 - x1 > 1) * -1}"
        ax.annotate(
            "",
            (x2 - width, y2),
            (x1 + width, y1),
            arrowprops={
                "arrowstyle": "->",
                "color": COLOURS[6 if x2 - x1 > 1 else 0],
                "lw": 0.7,
                "connectionstyle": bend,
                "shrinkA": 0,
                "shrinkB": 0,
            },
            zorder=1,
        )
    for members in boxes:
        x, y = place[members[0]]
        name = literal(members[0], 16) if len(members) == 1 else f"{len(members)} groups"
        ax.barh(y, 2 * width, 0.8 / max(len(boxes), 12) + 0.012, x - width, color=PALE, zorder=2)
        ax.text(
            x,
            y,
            f"{name} ({sum(scenario.groups[m].trunks for m in members)})",
            ha="center",
            va="center",
            fontsize=size,
            color=INK,
            zorder=3,
        )
    ax.set(xlim=(-0.4, columns - 0.6), ylim=(1, 0))
    ax.set_title("Groups (trunks), and where they overflow", loc="left", fontsize=10, fontweight="bold")
    ax.axis("off")
    return ax


def routes(scenario: ScenarioLike, group: str | None = None, *, ax: "Axes | None" = None) -> Axes:
    """A scenario's routes; or the grading of `group`, which is the default for a scenario of one graded group."""
    scenario = load(scenario)
    choices = [choice for traffic in scenario.traffic.values() for choice in traffic.route]
    if group is not None and group not in scenario.groups:
        raise scenario.error("groups", f"no group {literal(group)}; name one of the scenario's groups")
    ax = axes(ax, 7 if len(scenario.groups) > 14 else 4)
    if group or (len(scenario.groups) == 1 and any(choice.trunks for choice in choices)):
        return _grading(ax, scenario, group or choices[0].group)
    before: dict[str, set[str]] = {name: set() for name in scenario.groups}
    for traffic in scenario.traffic.values():
        for source, target in pairwise(traffic.groups):
            before[target].add(source)
    try:
        TopologicalSorter(before).prepare()
        if (
            not any(choice.links[1:] for choice in choices)
            and max(len(t.groups) for t in scenario.traffic.values()) <= 6
        ):
            return _flow(ax, scenario, before)
    except CycleError:
        pass
    rows = {
        name: {
            link: str(place) for place, choice in reversed(list(enumerate(traffic.route, 1))) for link in choice.links
        }
        for name, traffic in scenario.traffic.items()
    }
    return _hunting_table(ax, rows, list(scenario.groups), "group")
