"""Diagrams of a scenario: its routes as a flow, or as a table of who hunts what in which order."""

from collections import defaultdict
from typing import NamedTuple

from throwdown.simulator.model.loading import ScenarioLike, load
from throwdown.simulator.model.overflow import OverflowGraph
from throwdown.simulator.model.scenario import Scenario

from .style import COLOURS, INK, PALE, Axes, axes, literal, set_title

_MOST_BOXES = 20  # in one column of a flow
_LONGEST_FLOW = 6  # groups on one route
_HALF_WIDTH = 0.34  # of a box, in columns
_MOST_ROWS, _MOST_COLUMNS = 24, 32  # of a table


class _Box(NamedTuple):
    groups: list[str]
    x: int
    y: float


def _label(text: str, shown: int, total: int) -> str:
    return f"{text} (the first {shown} of {total})" if shown < total else text


def _hunting_table(ax: Axes, rows: dict[str, dict[str, str]], columns: list[str], label: str) -> Axes:
    """`rows` gives, for each traffic, its mark in each column that it hunts."""
    names = list(rows)[:_MOST_ROWS]
    shown = columns[:_MOST_COLUMNS]
    size = min(9.0, 220 / max(len(shown), len(names)))
    box = {"boxstyle": "round,pad=0.2", "fc": PALE, "ec": "none"}
    for y, name in enumerate(names):
        for x, column in enumerate(shown):
            if mark := rows[name].get(column):
                ax.text(x, y, mark, ha="center", va="center", fontsize=size, bbox=box)
    is_wide = max(map(len, shown), default=0) * len(shown) > 60
    rotation = 90 if is_wide else 0
    ax.set_xticks(range(len(shown)), [literal(column, 20) for column in shown], rotation=rotation, fontsize=size)
    ax.set_yticks(range(len(names)), [literal(name, 20) for name in names], fontsize=size)
    ax.set(xlim=(-0.7, len(shown) - 0.3), ylim=(len(names) - 0.5, -0.5))
    ax.set_xlabel(_label(label, len(shown), len(columns)))
    ax.set_ylabel(_label("traffic", len(names), len(rows)))
    set_title(ax, "Order of hunting")
    ax.grid(color="#e8e8e8")
    ax.spines[:].set_visible(False)
    ax.tick_params(length=0)
    return ax


def _grading(ax: Axes, scenario: Scenario, group: str) -> Axes:
    trunks = range(1, scenario.groups[group].trunks + 1)
    rows = {}
    for name, traffic in scenario.traffic.items():
        if choices := [choice for choice in traffic.route if group in choice.links]:
            order = dict.fromkeys(trunk for choice in choices for trunk in choice.trunks or trunks)
            is_random = scenario.groups[group].hunt == "random" or any(choice.any for choice in choices)
            rows[name] = {str(trunk): "•" if is_random else str(place) for place, trunk in enumerate(order, 1)}
    return _hunting_table(ax, rows, [str(trunk) for trunk in trunks], f"trunk of {literal(group)}")


def _choices_table(ax: Axes, scenario: Scenario) -> Axes:
    rows: dict[str, dict[str, str]] = {name: {} for name in scenario.traffic}
    for name, traffic in scenario.traffic.items():
        for place, choice in enumerate(traffic.route, 1):
            for group in choice.links:
                rows[name].setdefault(group, str(place))
    return _hunting_table(ax, rows, list(scenario.groups), "group")


def _share_boxes(names: list[str], onward: dict[str, set[str]]) -> list[list[str]]:
    """The groups of one column, by box. In a long column, those that overflow to the same groups share one."""
    if len(names) <= _MOST_BOXES:
        return [[name] for name in names]
    alike = defaultdict(list)
    for name in names:
        alike[frozenset(onward[name])].append(name)
    return list(alike.values()) if len(alike) <= _MOST_BOXES else [names]


def _place_boxes(scenario: Scenario, onward: dict[str, set[str]], bottom_up: list[str]) -> list[_Box]:
    """Boxes in columns, with the final groups on the right. Each stands near those that it overflows to."""
    depth: dict[str, int] = {}  # steps from a final group
    for group in reversed(bottom_up):
        depth[group] = max((depth[later] + 1 for later in onward[group]), default=0)
    deepest = max(depth.values())
    heights: dict[str, float] = {}

    def height_of_next(name: str) -> float:
        return min((heights[later] for later in onward[name] if depth[later] == depth[name] - 1), default=0)

    boxes = []
    for level in range(deepest + 1):
        names = sorted((name for name in scenario.groups if depth[name] == level), key=height_of_next)
        column = _share_boxes(names, onward)
        for row, groups in enumerate(column):
            box = _Box(groups, x=deepest - level, y=(row + 0.5) / len(column))
            heights |= dict.fromkeys(groups, box.y)
            boxes.append(box)
    return boxes


def _arrow(ax: Axes, start: tuple[int, float], end: tuple[int, float]) -> None:
    x1, y1 = start
    x2, y2 = end
    colour, bend = COLOURS[0], 0.0
    if x2 - x1 > 1:  # it passes a column by, so it curves round the boxes there
        colour = COLOURS[6]
        bend = -0.25 if y1 <= 0.5 else 0.25
    style = {"arrowstyle": "->", "color": colour, "lw": 0.7, "connectionstyle": f"arc3,rad={bend}"}
    ends = {"shrinkA": 0, "shrinkB": 0}
    ax.annotate("", (x2 - _HALF_WIDTH, y2), (x1 + _HALF_WIDTH, y1), arrowprops=style | ends, zorder=1)


def _flow(ax: Axes, scenario: Scenario, onward: dict[str, set[str]], bottom_up: list[str]) -> Axes:
    boxes = _place_boxes(scenario, onward, bottom_up)
    place = {group: (box.x, box.y) for box in boxes for group in box.groups}
    for start, end in sorted({(place[group], place[later]) for group in onward for later in onward[group]}):
        _arrow(ax, start, end)
    columns = boxes[0].x + 1
    size = min(9.0, 30 / columns)
    height = 0.8 / max(len(boxes), 12) + 0.012
    for groups, x, y in boxes:
        name = literal(groups[0], 16) if len(groups) == 1 else f"{len(groups)} groups"
        trunks = sum(scenario.groups[group].trunks for group in groups)
        ax.barh(y, 2 * _HALF_WIDTH, height, x - _HALF_WIDTH, color=PALE, zorder=2)
        ax.text(x, y, f"{name} ({trunks})", ha="center", va="center", fontsize=size, color=INK, zorder=3)
    ax.set(xlim=(-0.4, columns - 0.6), ylim=(1, 0))
    set_title(ax, "Groups (trunks), and where they overflow")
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
    graph = OverflowGraph(scenario)
    has_tandems = any(len(choice.links) > 1 for choice in choices)
    longest = max(len(traffic.groups) for traffic in scenario.traffic.values())
    if graph.bottom_up is None or has_tandems or longest > _LONGEST_FLOW:
        return _choices_table(ax, scenario)
    return _flow(ax, scenario, graph.onward, graph.bottom_up)
