"""The finding of a run: first the answer to the user's question in their words, and then what theory says of it."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from throwdown.simulator.basics.frames import rows_where
from throwdown.simulator.basics.text import counted
from throwdown.simulator.basics.units import show_clock, show_duration
from throwdown.simulator.model.run import COUNTINGS
from throwdown.simulator.results.figures import SHARES, estimate, figure, is_lopsided
from throwdown.simulator.results.result import Result

from ..theory.catalogue import METHODS, TRANSIENT
from ..theory.comparison import CANNOT_TELL
from ..theory.system import EXACT, LOWER, UPPER
from .focus import Figure, fates_of, leading_measure, names_with_calls, telling_final_routes
from .summary import Summary

_DAY = 86400
_BEYOND_CHANCE = 1.5  # half-intervals, or three standard errors
_NEXT_TO_NOTHING = 1e-15
_WORST_TRAFFIC = {
    "service_level": "The worst served traffic",
    "loss": "The worst served traffic",
    "delayed": "The traffic that most often waits",
    "blocking": "The traffic that is most often turned away",
}
_STEP_NAMES = {_DAY: "day", 3600: "hour", 1800: "half hour", 900: "quarter of an hour"}
_SUBJECTS = {
    "service_level": "the share answered in time",
    "delayed": "the share that waits",
    "blocking": "the share of attempts turned away",
    "loss": "the share lost",
}


def finding(summary: Summary, result: Result) -> list[str]:
    """A few sentences, the most important first."""
    if not result.calls:
        return ["No call was offered."]
    return list(_Finding(summary, result).sentences())


def _capitalised(words: str) -> str:
    return words[0].upper() + words[1:]


def _elapsed(seconds: float) -> str:
    """A time since the start, not rounded, so that the two ends of a late step still differ."""
    for size, unit in ((3600, "h"), (60, "min")):
        if seconds and (4 * seconds) % size == 0 and seconds >= size:
            return f"{seconds / size:,.10g} {unit}"
    return f"{seconds:,.10g} s"


def _round_number(count: float) -> str:
    """To two digits."""
    count = float(f"{count:.2g}")
    for size, name in ((1e12, "trillion"), (1e9, "billion"), (1e6, "million")):
        if size <= count < 1000 * size:
            return f"{count / size:.3g} {name}"
    return f"{count:,.0f}" if count < 1e6 else f"{count:.2g}"


def _in_words(row: Any) -> str:
    """A figure with its interval."""
    if row.value == 0 and row.high > 0:  # none was seen, but one could have been
        return f"probably under {figure(row.high, row.measure, 2)}"
    if row.measure in SHARES and row.value == 1 and row.low < 1:
        return f"probably over {figure(math.floor(row.low * 1e4) / 1e4, row.measure, 4)}"
    if is_lopsided(row.value, row.low, row.high):
        return f"about {figure(row.value, row.measure, 2)} (probably under {figure(row.high, row.measure, 2)})"
    return estimate(row.value, row.low, row.high, row.measure)


def _prediction(row: Any) -> str:
    bound = {LOWER: "at least ", UPPER: "at most "}.get(row.kind, "")
    is_nothing = 0 < row.predicted < min(_NEXT_TO_NOTHING, row.value / 1000 or 1)
    value = "next to 0" if is_nothing else figure(row.predicted, row.measure)
    words = f"{METHODS[row.method].title} gives {bound}{value}"
    if row.verdict == CANNOT_TELL:
        exact = "exact here, but " if row.kind == EXACT else ""
        return f"{words} ({exact}this run cannot tell)"
    if row.kind == EXACT:
        return f"{words} (exact here)"
    if row.verdict in ("too low", "too high"):
        return f"{words} ({row.verdict})"
    return words


class _Finding:
    def __init__(self, summary: Summary, result: Result) -> None:
        self.summary = summary
        self.result = result
        self.scenario = scenario = result.scenario
        self.names = names_with_calls(scenario)
        self.fates = fates_of(scenario, self.names)
        self.measure = leading_measure(result)
        self.stated = [self.measure]  # the measures of all calls that the finding has given

    def _of_all(self, measure: str) -> Any:
        return self.summary.simulated[Figure("system", "all", measure)]

    def _clause(self, row: Any, calls: str = "calls") -> str:
        """Such as "3 % of calls are lost"."""
        if row.measure == "service_level":
            within = show_duration(self.scenario.run.answer_within or 0)
            return f"{_in_words(row)} of {calls} are answered within {within}"
        if row.measure == "blocking":
            return f"{_in_words(row)} of attempts are turned away"
        verb = {"delayed": "have to wait", "abandoned": "hang up while they wait", "loss": "are lost"}[row.measure]
        return f"{_in_words(row)} of {calls} {verb}"

    def sentences(self) -> Iterator[str]:
        yield self._answer()
        if self.measure == "service_level" and (self.fates.hang_up or self.fates.give_up):
            yield f"That is a share of {COUNTINGS[self.scenario.run.service_level_of]}."
        yield from self._worst_step()
        yield from self._waits()
        yield from self._redials()
        yield from self._losses()
        yield from self._worst_traffic()
        finals = telling_final_routes(self.result, self.measure)
        if not finals:
            yield self._theory({Figure("system", "all", measure): _SUBJECTS[measure] for measure in self.stated})
            return
        key = Figure("group", finals[0], "blocking")
        share = f"{_in_words(self.summary.simulated[key])} of the calls that reach it"
        if len(finals) == 1:
            yield f"The final route, {key.name}, turns away {share}."
            yield self._theory({key: "the final route"})
        else:
            yield f"Of the {len(finals):,} final routes, {key.name} loses most. It turns away {share}."
            yield self._theory({key: "that route"})

    def _answer(self) -> str:
        result = self.result
        row = self._of_all(self.measure)
        if all(self.scenario.traffic[name].records for name in self.names):
            recorded = f"the {counted(result.calls // result.replications, 'recorded call')}"
            if self.measure == "blocking":
                return f"When {recorded} are offered again, {self._clause(row)}."
            if self.measure == "loss" and result.replications == 1:
                if not result.lost:
                    return f"None of {recorded} would be lost."
                return f"Of {recorded}, {result.lost:,} would be lost, which is {_in_words(row)}."
            return f"{_capitalised(self._clause(row, recorded))}."
        if self.measure == "loss" and not result.lost and not row.value:
            if not row.high:
                return "No call can be lost."
            if result.estimator == "rare" and row.high < 1 / result.calls:
                return f"No way to lose a call is likely enough to measure, so the loss is {_in_words(row)}."
            return f"None of {counted(result.calls, 'call')} was lost, so the loss is {_in_words(row)}."
        words = _capitalised(self._clause(row, "calls" if len(self.names) == 1 else "all calls"))
        if self.measure == "loss" and 0 < row.value < 0.25:
            return f"{words}, or about 1 in {_round_number(1 / row.value)}."
        return f"{words}."

    def _state(self, measure: str) -> str:
        self.stated.append(measure)
        return self._clause(self._of_all(measure))

    def _waits(self) -> Iterator[str]:
        if not self.fates.wait:
            return
        if self.measure in ("loss", "blocking"):
            yield f"{_capitalised(self._state('delayed'))}."
        yield f"The mean wait of all calls is {_in_words(self._of_all('wait'))}."
        if self.fates.hang_up:
            yield f"{_capitalised(self._clause(self._of_all('abandoned')))}."
            if (answered := self.summary.simulated.get(Figure("system", "all", "answer_wait"))) is not None:
                yield f"The calls that are answered wait {_in_words(answered)} on average."

    def _redials(self) -> Iterator[str]:
        if not self.fates.redial:
            return
        if self.measure != "blocking" and self.fates.turned_away:
            yield f"{_capitalised(self._state('blocking'))}."
        attempts = self._of_all("attempts").value
        if attempts >= 1.005:
            yield f"Callers try again, so a call takes {attempts:.2f} attempts on average."

    def _losses(self) -> Iterator[str]:
        fates = self.fates
        if fates.hang_up and fates.redial and not fates.turned_away:
            yield f"In the end, {self._state('loss')}."
        elif not fates.give_up:
            if fates.redial and not fates.hang_up:
                yield "Callers never give up, so no call is lost."
        elif self.measure != "loss" and not (fates.hang_up and self._only_hang_ups_are_lost()):
            ending = ", counting those that hang up" if fates.hang_up else ""
            yield f"In the end, {self._state('loss')}{ending}."

    def _only_hang_ups_are_lost(self) -> bool:
        """As far as the digits show."""
        return _in_words(self._of_all("loss")) == _in_words(self._of_all("abandoned"))

    def _worst_of(self, table: pd.DataFrame, measure: str) -> Any:
        """The row with the worst service, if the run can tell it from that of all calls."""
        rows = rows_where(table, measure=measure).dropna(subset="value")
        if len(rows) < 2:
            return None
        if measure == "service_level":
            worst = rows.loc[rows.value.idxmin()]
            margin = worst.high - worst.value
        else:
            worst = rows.loc[rows.value.idxmax()]
            margin = worst.value - worst.low
        return worst if abs(worst.value - self._of_all(measure).value) > _BEYOND_CHANCE * margin else None

    def _worst_traffic(self) -> Iterator[str]:
        """By the leading measure, and by the loss too if that singles out another."""
        traffics = rows_where(self.result.estimates, scope="traffic")
        worst = self._worst_of(traffics, self.measure)
        if worst is not None:
            yield f"{_WORST_TRAFFIC[self.measure]} is {worst['name']}, where {self._clause(worst)}."
        loser = self._worst_of(traffics, "loss")
        if loser is not None and (worst is None or worst["name"] != loser["name"]):
            yield f"The traffic that loses the greatest share is {loser['name']}, where {self._clause(loser)}."

    def _worst_step(self) -> Iterator[str]:
        if (worst := self._worst_of(rows_where(self.result.steps, scope="system"), self.measure)) is not None:
            step = _STEP_NAMES.get(worst.end - worst.start, "step")
            yield f"The worst {step} is {self._when(worst.start, worst.end)}, when {self._clause(worst)}."

    def _when(self, start: float, end: float) -> str:
        first = self.scenario.clock_start
        if first is None and not start:
            return f"the first {_elapsed(end)}"
        if first is None:
            return f"from {_elapsed(start)} to {_elapsed(end)} after the start"
        if self.result.duration <= _DAY:
            return f"{show_clock(first + start)} to {show_clock(first + end)}"
        day = int((first + start) // _DAY) + 1
        if end - start == _DAY and not first:
            return f"day {day}"
        if end - start >= _DAY:
            return f"that from {show_clock(first + start)} on day {day}"
        return f"{show_clock(first + start)} to {show_clock(first + end)} on day {day}"

    def _theory(self, subjects: dict[Figure, str]) -> str:
        """What is predicted of the first of these figures that has any theory."""
        for key, subject in subjects.items():
            if rivals := self.summary.rivals(key):
                *others, last = map(_prediction, rivals)
                words = f"For {subject}, {', '.join([*others, f'and {last}']) if others else last}"
                if self.scenario.is_steady or rivals[-1].method == TRANSIENT:
                    return f"{words}."
                return f"{words}, taking each step as steady."
        if self.scenario.is_replay:
            return "No formula applies to recorded calls."
        return "No formula gives these figures. `throwdown predict` shows what theory can say."
