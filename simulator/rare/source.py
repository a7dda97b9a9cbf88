"""The calls of a batch of tests, one after another, each at the raised rates of its own way.

A test lasts `horizon` ticks and one more, which is its instant. Then each traffic makes a call of no length, whose
fate is the outcome, and after that tick every call has ended.
"""

from typing import NamedTuple

import numpy as np

from ..compiled.aliases import alias_tables, pick_traffic
from ..compiled.arrays import Array, signed, unsigned
from ..compiled.durations import CONSTANT, EXPONENTIAL, Laws, draw
from ..compiled.jit import compiled, inlined
from ..compiled.randomness import HOLDING, fill_exponentials, fill_uniforms, fold, pick
from ..compiled.ticks import NEVER, to_ticks
from ..compiled.vectors import WORD, count_bits, word_at_most
from ..setup.calls import CALL, NO_MORE_CALLS
from ..setup.plan import Plan
from .ways import Mixture

_GAP, _PICK, _LENGTH, _KEEP = map(signed, range(4))  # rows of draws. Less 5, they are keys that no call has
_REMAINDER = signed(-1)
_FIRST_PROBE = 2**40  # the calls at the instants are numbered apart
_BLOCK = 512
_TOO_MANY = -1


class _Rates(NamedTuple):
    """A row is one band of one way. Calls are drawn at the raised rate, and those that miss the peak are thinned."""

    drawn: Array  # [row]: calls, on average
    aliases: Array  # [row, traffic]
    kept: Array  # [row, traffic]: the chance of keeping one that misses the peak
    horizon: int  # ticks
    ends: Array  # [band]: ticks from the start of a test, padded to a word
    numbers: Array  # [traffic]: in the whole network
    holding: Array  # [traffic]: its law
    laws: Laws
    staying: Array  # [traffic]: a call of band 0 outlasts the instant if a unit exponential is below this
    remainders: Array  # [traffic, quantile]: ticks


@inlined
def _draw_block(stream: int, first: int, draws: Array) -> None:
    """For the next calls. Until its own turn, the last row is spare."""
    fill_exponentials(fold(stream, _GAP - 5), first, draws[_GAP], draws[_KEEP])
    fill_exponentials(fold(stream, _LENGTH - 5), first, draws[_LENGTH], draws[_KEEP])
    fill_uniforms(fold(stream, _PICK - 5), first, draws[_PICK])
    fill_uniforms(fold(stream, _KEEP - 5), first, draws[_KEEP])


@inlined
def _holding(rates: _Rates, stream: int, call: int, band: int, traffic: int, length: float) -> int:
    """`length` is a unit exponential."""
    if band == 0:
        if length < rates.staying[traffic]:
            return signed(rates.horizon + 1)
        return signed(rates.remainders[traffic, pick(fold(stream, _REMAINDER), call, rates.remainders.shape[1])] + 1)
    law = rates.laws.table[rates.holding[traffic]]
    if law.kind <= CONSTANT:
        return to_ticks(law.scale * (length if law.kind == EXPONENTIAL else 1.0))
    return draw(rates.laws.table, rates.laws.values, signed(rates.holding[traffic]), stream, call, signed(0), HOLDING)


@compiled
def _fill(rates: _Rates, ways: Array, peaks: Array, stream: int, draws: Array, calls: Array, counts: Array) -> int:
    """Returns the number of calls, unless they are too many.

    `peaks` is [test, traffic], and `counts` is as a way takes them.
    """
    bands, traffics, horizon = counts.shape[2], len(rates.numbers), rates.horizon
    made = number = signed(0)
    for test in range(len(ways)):
        way, start, begins = unsigned(ways[test]), test * (horizon + 1), signed(0)
        own_counts, own_peaks = counts[test], peaks[test]
        for band in range(bands):
            row, ends = unsigned(way * bands + band), rates.ends[band]
            gap, place = 1 / rates.drawn[row], 0.0
            while True:
                at = unsigned(number & (_BLOCK - 1))
                if at == 0:
                    _draw_block(stream, number, draws)
                number += 1
                place += gap * draws[_GAP, at]
                if place >= 1:
                    break
                if made + traffics + 1 >= len(calls):
                    return _TOO_MANY
                time = min(begins + int(place * (ends - begins)), horizon - 1) if band else 0
                traffic = pick_traffic(rates.aliases, row, draws[_PICK, at])
                end = min(time + _holding(rates, stream, number, band, traffic, draws[_LENGTH, at]), horizon + 1)
                gone = unsigned(max(count_bits(word_at_most(rates.ends, signed(0), end - 1)), band))
                peak = own_peaks[traffic]
                is_kept = ((band <= peak) & (peak < gone)) | (draws[_KEEP, at] < rates.kept[row, traffic])
                call = calls[np.uint64(made)]
                call.id, call.traffic = number, rates.numbers[traffic]
                call.time, call.holding = start + time, end - time
                own_counts[traffic, band, gone] += is_kept
                made += is_kept
            begins = ends
        if made + traffics >= len(calls):
            return _TOO_MANY
        for own in rates.numbers:
            call = calls[made]
            call.id, call.time, call.traffic, call.holding = _FIRST_PROBE + made, start + horizon, own, 0
            made += 1
    return made


class RaisedSource:
    """`numbers` are those of the mixture's traffics in the plan."""

    def __init__(self, plan: Plan, mixture: Mixture, numbers: Array) -> None:
        ages = mixture.ways[0].ages
        drawn = np.concatenate([way.raises * ages.arriving for way in mixture.ways])
        ends = np.rint((ages.horizon - ages.edges) / plan.tick).astype(np.int64)
        ends[-1] = max(ends[-1], 1)
        self.horizon = int(ends[-1])
        self._shares = mixture.shares
        self._calls = np.array([way.calls() for way in mixture.ways]) + len(numbers)
        self._peaks_so_far = np.cumsum([way.peaks[:-1] for way in mixture.ways], axis=1)
        self._rates = _Rates(
            drawn=drawn.sum(axis=1),
            aliases=alias_tables(drawn / drawn.mean(axis=1, keepdims=True)),
            kept=1 / np.concatenate([way.raises for way in mixture.ways]),
            horizon=self.horizon,
            ends=np.append(ends, np.full(WORD - len(ends), NEVER)),
            numbers=numbers.astype(np.uint32),
            holding=plan.network.tables.traffic["holding"][numbers].astype(np.uint32),
            laws=plan.network.tables.laws,
            staying=-np.log(np.maximum(1 - ages.lasting[0, -2] / ages.arriving[0], 1e-300)),
            remainders=(ages.remainders / plan.tick).astype(np.int64),
        )

    def batch(self, tests: int, stream: int, generator: np.random.Generator) -> tuple[Array, Array]:
        """The calls of so many tests, and their counts."""
        bands, traffics = self._peaks_so_far.shape[1:]
        ways = generator.choice(len(self._shares), tests, p=self._shares)
        peaks = (self._peaks_so_far[ways] < generator.random((tests, 1, traffics))).sum(axis=1)
        room = int(1.1 * self._calls[ways].sum()) + 1000
        while True:
            calls, counts = np.empty(room, CALL), np.zeros((tests, traffics, bands, bands + 1), np.float32)
            if (made := _fill(self._rates, ways, peaks, stream, np.empty((4, _BLOCK)), calls, counts)) != _TOO_MANY:
                break
            room *= 2
        calls[made] = NO_MORE_CALLS
        return calls[: made + 1], counts
