"""How long each row held its line.

Where a table has a start, an end and a duration, they must agree. That settles the unit of the duration, its decimal
mark, and whether it counts the ringing. Where nothing does, the usual reading must at least be likely of a telephone.
"""

from typing import NamedTuple

import numpy as np

from ..basics.errors import ScenarioError, quoted
from ..basics.text import counted
from ..compiled.arrays import Array
from .clocks import Clocks
from .layouts.layout import Layout
from .rows import Rows
from .tables.lengths import Lengths, Spelling
from .tables.sources import Frame
from .tables.times import HOUR, MINUTE, SECOND

_MOST = 0.9  # of the rows must agree
_SAMPLE = 20_000  # rows are enough to choose a spelling
_LONGEST_RINGING = 5 * MINUTE
_BILLING_STEP = MINUTE  # by which a duration may have been rounded up
_TOO_SHORT, _TOO_LONG = 15 * SECOND, HOUR  # for a mean call that is written like a time of day


class Held(NamedTuple):
    holding: Array  # microseconds, or NaN
    how: str  # as in 'for "duration", in seconds'
    is_settled: bool = True  # whether anything says what the unit is


def _but_for_a_change_of_clock(difference: Array) -> Array:
    an_hour_out = np.flatnonzero(abs(abs(difference) - HOUR) <= _LONGEST_RINGING)
    difference[an_hour_out] -= np.sign(difference[an_hour_out]) * HOUR
    return difference


def _mean_of_positive(holding: Array) -> float:
    positive = holding[holding > 0]
    return float(positive.mean()) if len(positive) else np.nan


class Durations:
    """A column of durations, and what else its table says of them."""

    def __init__(self, rows: Rows, layout: Layout, clocks: Clocks, unit: str | None) -> None:
        self.rows = rows
        self.clocks = clocks
        self.is_named = "duration" in rows.columns.named
        self.is_unit_given = unit is not None
        self.name = quoted(rows.columns.name("duration"))
        self.lengths = Lengths(rows.role("duration"))
        index = rows.columns.roles["duration"]
        heading = rows.table.headings[index]
        if isinstance(source := rows.table.source, Frame) and source.is_elapsed(index):
            unit = "s"
        is_the_makers = rows.table.find(layout.times.duration or "duration") == index
        self.is_fixed = bool(layout.duration_unit and is_the_makers)
        self.unit = unit or heading.unit or (layout.duration_unit if is_the_makers else None)
        if self.unit is None and self.lengths.is_padded_clock:
            self.unit = "hhmmss"
        if self.is_unit_given and heading.unit and heading.unit != unit and not isinstance(source, Frame):
            rows.warn(f"the unit that was given is taken, though the header of {self.name} names another.")
        self.spelling = self.lengths.usual(self.unit or "s", 1.0 if unit else heading.fraction)

    def _until(self, role: str) -> Array | None:
        """A guessed column may hold something other than times."""
        if role not in self.rows.columns.roles:
            return None
        try:
            span = self.clocks.until(role)
        except ScenarioError:
            return None
        return span if (span >= 0).any() else None

    def _by_itself(self, more: str = "") -> str:
        return f"for {self.name}, {self.lengths.describe(self.spelling)}{more}"

    def held(self) -> Held:
        duration = self.lengths.read(self.spelling)
        span = self._until("end")
        if span is not None and not self.is_named and np.isnan(duration).all():
            del self.rows.columns.roles["duration"]
            return Held(span, f"until {quoted(self.rows.columns.name('end'))}, since {self.name} holds no lengths")
        comparable = np.zeros(0, int) if span is None else np.flatnonzero((duration > 0) & (span >= -HOUR))
        if span is None or len(comparable) < max(np.count_nonzero(duration > 0) / 2, 1):
            self.rows.columns.roles.pop("end", None)
            return self._without_an_end(duration)
        return self._beside_the_end(span, np.asarray(comparable[:: len(comparable) // _SAMPLE + 1]))

    def _without_an_end(self, duration: Array) -> Held:
        if not self.is_unit_given:
            self._refuse_the_unlikely(_mean_of_positive(duration))
        ringing = None if self.is_named else self._until("answer")
        if ringing is not None and np.count_nonzero(ringing > duration + MINUTE / 6) > max(len(ringing) / 50, 1):
            answer = quoted(self.rows.columns.name("answer"))
            how = self._by_itself(f", and for the ringing until {answer}, which that leaves out")
            return Held(duration + np.nan_to_num(ringing).clip(0), how, self.unit is not None)
        return Held(duration, self._by_itself(), self.unit is not None)

    def _refuse_the_unlikely(self, mean: float) -> None:
        where = self.rows.where("duration")
        if self.lengths.has_pairs and self.unit in (None, "h:mm:ss") and mean < _TOO_SHORT:
            raise ScenarioError(
                f"{where}: read as minutes and seconds, values such as 0:04 make the mean call last "
                f"{mean / SECOND:.2g} s, so they may be hours and minutes; say which with --duration-unit h:mm or m:ss"
            )
        if self.lengths.has_pairs and self.unit is None and mean < 3 * _TOO_SHORT:
            self.rows.warn(
                f"the mean call lasts only {mean / SECOND:.2g} s. If values such as 0:20 are hours and minutes, give "
                "--duration-unit h:mm."
            )
        if self.lengths.lacks_seconds and self.unit is None and mean > _TOO_LONG and len(self.rows) >= 5:
            raise ScenarioError(
                f"{where}: the mean call lasts {mean / HOUR:.2g} hours, and no value has any seconds, as when a "
                "spreadsheet has taken 3:05 for 3:05:00; say which is meant with --duration-unit m:ss or h:mm"
            )

    def _settle_the_spelling(self, targets: list[Array], sample: Array, slack: float) -> None:
        """Take another spelling than the usual one only if it fits the ends far better."""

        def misfit(spelling: Spelling) -> float:
            duration = self.lengths.read(spelling, sample)
            return min(float(np.median(np.nan_to_num(abs(own[sample] - duration), nan=np.inf))) for own in targets)

        usual = misfit(self.spelling)
        if usual <= slack:
            return
        best = min(self.lengths.spellings(), key=misfit)
        if misfit(best) >= usual / 2 or misfit(best) > _BILLING_STEP + slack:
            return
        if self.is_unit_given and best.unit != self.spelling.unit:
            if self.is_named:
                return
            raise ScenarioError(
                f"{self.rows.where('duration')}: the starts and ends show that it is {self.lengths.describe(best)}, "
                f"not {self.lengths.describe(self.spelling)} as was given; give no unit, and the file will settle it"
            )
        self.spelling = best

    def _beside_the_end(self, span: Array, sample: Array) -> Held:
        end = quoted(self.rows.columns.name("end"))
        has_seconds = (self.clocks.start.clock[sample] % MINUTE).any() or (span[sample] % MINUTE).any()
        slack = SECOND if has_seconds else MINUTE
        ringing = None
        if np.mean(abs(span[sample] - self.lengths.read(self.spelling, sample)) <= slack) < 1:
            ringing = self._until("answer")
        self._settle_the_spelling([span] if ringing is None else [span, span - ringing], sample, slack)
        duration = self.lengths.read(self.spelling)
        excess = _but_for_a_change_of_clock(span - duration)
        agrees = abs(excess) <= slack
        is_explained = (excess >= -_BILLING_STEP - slack) & (excess <= _LONGEST_RINGING)
        if ringing is not None:
            is_explained |= abs(excess - ringing) <= _BILLING_STEP
            is_explained |= np.isnan(ringing) & (duration == 0) & (excess > 0) & (excess < HOUR)  # never answered
        is_unexplained = ~is_explained & ~np.isnan(excess)
        if np.count_nonzero(is_unexplained[sample]) > min(max((1 - _MOST) * len(sample), 2), len(sample) / 2):
            return self._in_spite_of_the_end(duration, span, is_unexplained, sample)
        is_exact = agrees[sample].mean() >= _MOST
        if self.is_named and not is_exact:
            self.rows.warn(
                f"{self.name} differs from the time between the start and {end}, as if it left out the ringing or "
                f"were rounded. A trunk is held for all of that time, which --end {end} would count in its place."
            )
        elif is_unexplained.any():
            self.rows.warn(
                f"{self.name} and {end} disagree in {counted(int(is_unexplained.sum()), 'row')} "
                f"({self.rows.located(is_unexplained)}). The duration is taken."
            )
        if self.is_named or (self.is_fixed and is_exact):
            return Held(duration, self._by_itself(f", which agrees with {end}" if is_exact else ""))
        by_the_end = is_explained & ~agrees if is_exact else is_explained
        holding = np.where(by_the_end, np.maximum(duration + excess, 0), np.where(np.isnan(duration), span, duration))
        if is_exact:
            return Held(holding, self._by_itself(f", which agrees with {end}"))
        why = "leaves out the ringing" if np.nanmean(excess[sample]) > slack else "is rounded"
        return Held(holding, f"until {end}, since {self.name}, {self.lengths.describe(self.spelling)}, {why}")

    def _in_spite_of_the_end(self, duration: Array, span: Array, is_unexplained: Array, sample: Array) -> Held:
        rows = self.rows
        end = quoted(rows.columns.name("end"))
        first = np.flatnonzero(is_unexplained)[0]
        conflict = (
            f"{self.name} and {end} disagree in {counted(int(is_unexplained.sum()), 'row')}: in "
            f"{rows.located(np.array([first]))} a call lasts {duration[first] / SECOND:,.6g} s by the one, and "
            f"{span[first] / SECOND:,.6g} s by the other"
        )
        excess = (span - duration)[sample]
        is_in_another_zone = np.mean(abs(excess - np.median(excess)) <= SECOND) >= _MOST
        if not (self.is_named or self.is_fixed or is_in_another_zone):
            raise ScenarioError(
                f"{rows.place}: {conflict}; say which is right, with --duration {self.name} or --end {end}"
            )
        rows.warn(f"{conflict}. The duration is taken.")
        return self._without_an_end(duration)


def holding_times(rows: Rows, layout: Layout, clocks: Clocks, unit: str | None) -> Held:
    if "duration" in rows.columns.roles:
        return Durations(rows, layout, clocks, unit).held()
    if unit:
        rows.warn("the unit of durations that was given is not used, since calls are timed by their ends.")
    return Held(clocks.until("end"), f"until {quoted(rows.columns.name('end'))}")
