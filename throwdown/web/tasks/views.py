"""An answer as the page shows it: sentences, charts, tables, files, and the command that gives the same numbers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Literal, NamedTuple

import pandas as pd

from throwdown.analysis.reports.sheets import Sheet
from throwdown.simulator.basics.frames import to_csv
from throwdown.simulator.basics.text import printable
from throwdown.simulator.results.figures import SHARES


class Download(NamedTuple):
    label: str
    name: str
    make: Callable[[], str | bytes]  # it is pickled, and called only if the file is asked for


def report(name: str, make: Callable[..., str], *arguments: object) -> Download:
    return Download("Report", f"{name}.html", partial(make, *arguments))


def table(name: str, frame: pd.DataFrame, label: str = "Table") -> Download:
    return Download(label, f"{name}.csv", partial(to_csv, frame))


@dataclass(frozen=True)
class Series:
    """A level has one `y`, and runs across the chart. The others have one for each `x` of their chart."""

    name: str
    style: Literal["line", "steps", "area", "answer", "level", "target"]
    y: Any
    low: Any = None  # the ends of a band about it
    high: Any = None


@dataclass(frozen=True)
class Chart:
    title: str
    x_title: str
    x: Sequence[float]
    measure: str  # on the other axis
    series: list[Series]
    labels: Sequence[str] = ()  # of each x, if it is not a number to the reader
    ticks: dict[int, str] = field(default_factory=dict)
    log: Literal["", "x", "y"] = ""

    def to_dict(self) -> dict[str, Any]:
        unit = " (s)" if self.measure == "wait" else ""
        y_axis = {"y_title": self.measure.replace("_", " ") + unit, "is_share": self.measure in SHARES}
        return vars(self) | y_axis | {"series": [vars(series) for series in self.series]}


@dataclass(frozen=True)
class View:
    finding: Sequence[str] = ()  # the answer comes first
    warnings: Sequence[str] = ()
    notes: Sequence[str] = ()
    charts: Sequence[Chart] = ()
    sheets: Sequence[Sheet] = ()
    command: str = ""
    downloads: Sequence[Download] = ()
    details: dict[str, Any] = field(default_factory=dict)  # for the task's own part of the page

    def to_dict(self) -> dict[str, Any]:
        return {
            "finding": [*map(printable, self.finding)],
            "warnings": [*map(printable, self.warnings)],
            "notes": [*map(printable, self.notes)],
            "charts": [chart.to_dict() for chart in self.charts],
            "sheets": [vars(sheet) | {"numeric": sheet.numeric()} for sheet in self.sheets if sheet.rows],
            "command": self.command,
            "downloads": [{"label": own.label, "name": own.name} for own in self.downloads],
            **self.details,
        }
