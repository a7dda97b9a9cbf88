"""A run in brief: its finding, and the figures that matter most, each beside its best theory."""

from collections import defaultdict
from typing import Any

import pandas as pd

from throwdown.simulator.basics.units import show_duration
from throwdown.simulator.model.scenario import Scenario
from throwdown.simulator.results.result import Result

from ..theory.comparison import FAULTS
from ..theory.system import APPROXIMATION, EXACT
from .sheets import Sheet, estimate, figure

MOST_ROWS = 10  # of one sheet, so that the whole fits a screen
_HEADER = ["measure", "simulated", "theory", "method", "verdict"]
_CALCULATORS = ("erlang-b", "erlang-c")  # what a calculator would say, which is shown beside anything better
Figure = tuple[str, str, str]  # scope, name, measure


def final_group(scenario: Scenario) -> str:
    """The group of most interest: that at which most load waits or ends its route."""
    loads: dict[str, float] = defaultdict(float)
    for traffic in scenario.traffic.values():
        loads[(scenario.queues_on(traffic) or traffic.groups[-1:])[0]] += traffic.erlangs or bool(traffic.records)
    return max(loads, key=lambda name: loads[name])


def service_measures(scenario: Scenario, names: list[str]) -> list[str]:
    """The measures that say most about this traffic's service, the most telling first."""
    traffics = [scenario.traffic[name] for name in names]
    places = [[scenario.groups[group].queue for group in scenario.queues_on(traffic)] for traffic in traffics]
    waits, refused = (
        any(places),
        [traffic for traffic, own in zip(traffics, places, strict=True) if float("inf") not in own],
    )
    abandons = any(traffic.patience and own for traffic, own in zip(traffics, places, strict=True))
    wanted = {
        "loss": abandons or any(not (traffic.retry and traffic.retry.is_endless) for traffic in refused),
        "blocking": any(traffic.retry for traffic in refused),
        "attempts": any(traffic.retry for traffic in refused),
        "service_level": scenario.run.answer_within is not None,
        "delayed": waits,
        "wait": waits,
    }
    return [measure for measure, is_wanted in wanted.items() if is_wanted]


def group_measure(scenario: Scenario, name: str) -> str:
    return "delayed" if scenario.groups[name].queue else "blocking"


class Summary:
    """With no result, it sums up the predictions alone."""

    def __init__(self, scenario: Scenario, theory: pd.DataFrame, result: Result | None = None) -> None:
        self.scenario, self.result = scenario, result
        self.simulated = {row[:3]: row for row in result.estimates.itertuples(index=False)} if result else {}
        self.theory: dict[Figure, list[Any]] = defaultdict(list)
        for row in theory.itertuples(index=False):
            self.theory[row[:3]].append(row)

    def _shown(self, key: Figure) -> str:
        row = self.simulated[key]
        return estimate(row.value, row.low, row.high, key[2])

    def _rivals(self, key: Figure) -> list[Any]:
        """The best prediction of a figure, then what a calculator would say if that differs."""
        best, *others = self.theory.get(key) or [None]
        if best is None:
            return []
        return [best, *(row for row in others if row.method in _CALCULATORS and row.kind == APPROXIMATION)][:2]

    def _lines(self, label: str, key: Figure, rivals: list[Any]) -> list[list[str]]:
        head = [label, key[2], *([self._shown(key)] if self.result else [])]
        tails = [
            [figure(row.predicted, key[2]), row.method, row.verdict if self.result else row.kind] for row in rivals
        ]
        tails = tails or [["", "", ""]] * bool(self.result)
        return [([""] * len(head) if index else head) + tail for index, tail in enumerate(tails)]

    def _header(self, first: str) -> list[str]:
        return [first, *_HEADER] if self.result else [first, "measure", "theory", "method", "kind"]

    def _size(self, key: Figure) -> float:
        row = self.simulated.get(key)
        value = row.value if row else self.theory[key][0].predicted if self.theory.get(key) else 0
        return float(value) if value == value else 0.0

    def service(self) -> Sheet:
        scenario, names = self.scenario, list(self.scenario.traffic)
        keys = {name: [("traffic", name, measure) for measure in service_measures(scenario, [name])] for name in names}
        if sum(map(len, keys.values())) > MOST_ROWS:
            keys = {name: own[:1] for name, own in keys.items()}
        shown = set(sorted(names, key=lambda name: -self._size(keys[name][0]))[:MOST_ROWS])
        labelled = [(name, key) for name in names if name in shown for key in keys[name]]
        if names[1:]:
            labelled += [("all traffic", ("system", "all", measure)) for measure in service_measures(scenario, names)]
        rows = [line for label, key in labelled for line in self._lines(label, key, self._rivals(key)[:1])]
        note = f"The {len(shown)} worst served of {len(names):,}." if len(shown) < len(names) else ""
        return Sheet("Service", self._header("traffic"), rows, note)

    def groups(self) -> Sheet:
        scenario, final = self.scenario, final_group(self.scenario)
        users: dict[str, int] = defaultdict(int)
        for traffic in scenario.traffic.values():
            for name in traffic.groups:
                users[name] += 1
        shown = set(sorted(scenario.groups, key=lambda name: (name != final, -users[name]))[:MOST_ROWS])
        rows = []
        for name, group in scenario.groups.items():
            if name in shown:
                key = ("group", name, group_measure(scenario, name))
                rivals = self._rivals(key)[: 2 if name == final or len(shown) < MOST_ROWS else 1]
                rows += self._lines(f"{name} ({group.trunks})", key, rivals)
        note = f"The {len(shown)} most shared of {len(scenario.groups):,}." if len(shown) < len(scenario.groups) else ""
        return Sheet("Groups", self._header("group (trunks)"), rows, note)

    def everything(self) -> Sheet:
        rows = []
        for key in self.simulated or list(self.theory):
            rows += self._lines(f"{key[0]} {key[1]}", key, self.theory.get(key, []))
        return Sheet("Every figure", self._header("scope and name"), rows)

    def finding(self) -> str:
        """What the run found at the final group, in a sentence or two."""
        assert self.result
        name = final_group(self.scenario)
        key = ("group", name, group_measure(self.scenario, name))
        if self.simulated[key].value != self.simulated[key].value:
            return f"No attempt reached {name}."
        words = (
            f"{name} {'delays' if key[2] == 'delayed' else 'blocks'} {self._shown(key)} of the attempts offered to it"
        )
        rivals = [
            f"{row.method}{' (exact)' * (row.kind == EXACT)} says {figure(row.predicted, key[2])}"
            for row in self._rivals(key)
        ]
        words += f"; {', and '.join(rivals)}." if rivals else "."
        steps = self.result.steps
        steps = steps[(steps.scope == key[0]) & (steps.name == name) & (steps.measure == key[2])].dropna(subset="value")
        if len(steps):
            worst = steps.loc[steps.value.idxmax()]
            shown = estimate(worst.value, worst.low, worst.high, key[2])
            words += (
                f" In the worst step, from {show_duration(worst.start)} to {show_duration(worst.end)}, it is {shown}."
            )
        return words

    def faults(self) -> list[str]:
        """Warnings for exact rows and bounds that the run contradicts."""
        rows = [row for own in self.theory.values() for row in own if getattr(row, "verdict", "") in FAULTS]
        return [
            f"{row.method} is {row.kind} for the {row.measure} of {row.scope} {row.name}, yet the run differs beyond "
            "chance. Lengthen the run and its warm-up."
            for row in rows[:3]
        ]
