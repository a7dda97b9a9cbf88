"""A run in brief: the figures that matter most, each beside its best theory."""

import math
from collections import Counter, defaultdict
from typing import Any

import pandas as pd

from throwdown.simulator.basics.frames import rows_where
from throwdown.simulator.basics.units import show_clock
from throwdown.simulator.model.run import COUNTINGS
from throwdown.simulator.model.scenario import Scenario
from throwdown.simulator.results.figures import estimate, figure
from throwdown.simulator.results.result import Result

from ..theory.catalogue import LAST_RESORT, METHODS
from ..theory.comparison import FAULTS
from ..theory.system import APPROXIMATION, EXACT
from .focus import Figure, final_group, group_measure, service_measures
from .sheets import Sheet

_MOST_STEPS = 200
MOST_ROWS = 10  # of one sheet, so that the whole fits a screen
_WIDEST = 80  # characters of a terminal
_CALCULATORS = ("erlang-b", "erlang-c")  # what a calculator would say, which is shown beside anything better


def _narrowed(sheet: Sheet) -> Sheet:
    """A sheet that is too wide, and has only one measure, gives that in its title rather than in its second column."""
    table = [sheet.header, *sheet.rows]
    width = sum(max(map(len, column)) + 2 for column in zip(*table, strict=True)) - 2
    measures = {row[1] for row in sheet.rows} - {""}
    if width <= _WIDEST or len(measures) != 1:
        return sheet
    header, *rows = ([label, *others] for label, _, *others in table)
    return Sheet(f"{sheet.title}: {measures.pop()}", header, rows, sheet.note)


class Summary:
    """`theory` is a table from `compare`. With no result it is one from `predict`, and is summed up alone."""

    def __init__(self, scenario: Scenario, theory: pd.DataFrame, result: Result | None = None) -> None:
        self.scenario = scenario
        self.result = result
        self.notes: list[str] = theory.attrs.get("notes", [])
        self.simulated: dict[Figure, Any] = {}
        if result:
            self.simulated = {Figure(*row[:3]): row for row in result.estimates.itertuples(index=False)}
        self.theory: dict[Figure, list[Any]] = defaultdict(list)  # the best first
        for row in theory.itertuples(index=False):
            self.theory[Figure(*row[:3])].append(row)

    def shown(self, key: Figure) -> str:
        """A simulated figure, with its interval."""
        row = self.simulated[key]
        return estimate(row.value, row.low, row.high, key.measure)

    def rivals(self, key: Figure) -> list[Any]:
        """The best prediction of a figure, the classical one on which it improves, and what a calculator would say."""
        if not self.theory.get(key):
            return []
        best, *others = self.theory[key]
        calculators = [row for row in others if row.method in _CALCULATORS and row.kind == APPROXIMATION]
        classical = [row for row in others if row.method == METHODS[best.method].improves_on]
        return [best, *classical, *calculators[:1]]

    def _header(self, first: str) -> list[str]:
        if self.result:
            return [first, "measure", "simulated", "theory", "method", "verdict"]
        return [first, "measure", "theory", "method", "kind"]

    def _rows(self, label: str, key: Figure, predictions: list[Any]) -> list[list[str]]:
        """One row for each prediction of a figure. Only the first names it."""
        head = [label, key.measure]
        if self.result:
            head.append(self.shown(key))
            if not predictions:
                return [[*head, "", "", ""]]
        rows = []
        for row in predictions:
            rows.append(
                [*head, figure(row.predicted, key.measure), row.method, row.verdict if self.result else row.kind]
            )
            head = ["" for _ in head]
        return rows

    def _value(self, key: Figure) -> float:
        """Simulated, or else predicted, or else 0."""
        value = math.nan
        if key in self.simulated:
            value = self.simulated[key].value
        elif self.theory.get(key):
            value = self.theory[key][0].predicted
        return 0.0 if math.isnan(value) else float(value)

    def service(self) -> Sheet:
        scenario = self.scenario
        names = list(scenario.traffic)
        keys = {name: [Figure("traffic", name, m) for m in service_measures(scenario, [name])] for name in names}
        if sum(map(len, keys.values())) > MOST_ROWS:
            keys = {name: own[:1] for name, own in keys.items()}
        shown = set(sorted(names, key=lambda name: -self._value(keys[name][0]))[:MOST_ROWS])
        labelled = [(name, key) for name in names if name in shown for key in keys[name]]
        if len(names) > 1:
            labelled += [("all traffic", Figure("system", "all", m)) for m in service_measures(scenario, names)]
        rows = [row for label, key in labelled for row in self._rows(label, key, self.rivals(key)[:1])]
        note = f"The {len(shown)} worst served of {len(names):,}." if len(shown) < len(names) else ""
        if scenario.run.answer_within is not None and scenario.run.service_level_of != "offered":
            note = f"{note} The service level is a share of {COUNTINGS[scenario.run.service_level_of]}.".lstrip()
        return Sheet("Service", self._header("traffic"), rows, note)

    def groups(self) -> Sheet:
        scenario = self.scenario
        final = final_group(scenario)
        users = Counter(name for traffic in scenario.traffic.values() for name in traffic.groups)
        shown = set(sorted(scenario.groups, key=lambda name: (name != final, -users[name]))[:MOST_ROWS])
        rows = []
        for name, group in scenario.groups.items():
            if name in shown:
                key = Figure("group", name, group_measure(scenario, name))
                has_room = name == final or len(shown) < MOST_ROWS
                trunks = f"{min(group.by_step)} to {group.trunks}" if group.by_step else group.trunks
                rows += self._rows(f"{name} ({trunks})", key, self.rivals(key)[: None if has_room else 1])
        note = f"The {len(shown)} most shared of {len(scenario.groups):,}." if len(shown) < len(scenario.groups) else ""
        return _narrowed(Sheet("Groups", self._header("group (trunks)"), rows, note))

    def day(self) -> Sheet:
        """Each step of a day by the clock, if the scenario gives its start."""
        scenario, start = self.scenario, self.scenario.clock_start
        steps = rows_where(self.result.steps, scope="system") if self.result else None
        if steps is None or start is None or not 0 < steps.step.nunique() <= _MOST_STEPS:
            return Sheet("", [], [])
        measures = service_measures(scenario, list(scenario.traffic))
        measures = [measure for measure in ("service_level", "wait", "loss") if measure in measures] or measures[:1]
        staffed = {name: scenario.trunks_in_each_step(name) for name, group in scenario.groups.items() if group.by_step}
        rows = []
        for place, (_, own) in enumerate(steps.groupby("step")):
            figures = own.set_index("measure").loc[measures]
            rows.append(
                [
                    show_clock(start + own.start.iloc[0]),
                    *(str(counts[place]) for counts in staffed.values()),
                    *(estimate(row.value, row.low, row.high, row.Index) for row in figures.itertuples()),
                ]
            )
        return Sheet("Through the day", ["from", *staffed, *(measure.replace("_", " ") for measure in measures)], rows)

    def everything(self) -> Sheet:
        rows = []
        for key in self.simulated or list(self.theory):
            rows += self._rows(f"{key.scope} {key.name}", key, self.theory.get(key, []))
        return Sheet("Every figure", self._header("scope and name"), rows)

    def sheets(self, everything: bool) -> list[Sheet]:
        return [self.everything(), self.day()] if everything else [self.service(), self.groups()]

    def missing_formulas(self) -> list[str]:
        """Why the usual formulas gave nothing, unless the service is known exactly without them."""
        measures = service_measures(self.scenario, list(self.scenario.traffic))
        if any(row.kind == EXACT for measure in measures for row in self.rivals(Figure("system", "all", measure))):
            return []
        return [note for note in self.notes if not note.startswith(("markov", LAST_RESORT)) and " declined: " in note]

    def faults(self) -> list[str]:
        """Warnings for exact rows and bounds that the run contradicts."""
        rows = [row for own in self.theory.values() for row in own if getattr(row, "verdict", "") in FAULTS]
        return [
            f"{row.method} is {row.kind} for the {row.measure} of {row.scope} {row.name}, yet the run differs beyond "
            "chance. Lengthen the run and its warm-up."
            for row in rows[:3]
        ]
