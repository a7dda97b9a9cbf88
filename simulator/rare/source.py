"""The calls of a batch of tests, one after another, each at the raised rates of its own way.

A test lasts `horizon` ticks and one more, which is its instant. Then each traffic makes a call of no length, whose
fate is the outcome, and after that tick every call has ended.
"""

from typing import NamedTuple

import numpy as np

from ..compiled.aliases import alias_tables, pick_traffic
from ..compiled.arrays import Array, signed, unsigned
from ..compiled.durations import EXPONENTIAL, Laws, draw
from ..compiled.jit import compiled, inlined
from ..compiled.randomness import HOLDING, exponential, fold, pick, uniform
from ..compiled.ticks import to_ticks
from ..setup.calls import CALL, NO_MORE_CALLS
from ..setup.plan import Plan
from .ways import Mixture

_TIMES, _PICKS, _LENGTHS, _FATES, _KEEPING = map(signed, range(-1, -6, -1))  # no call has such a number
_TOO_MANY = -1


class _Rates(NamedTuple):
    """A row is one band of one way. Calls are drawn at the raised rate, and those that miss the peak are thinned."""

    drawn: Array  # [row]: calls, on average
    aliases: Array  # [row, traffic]
    kept: Array  # [way, traffic]: the chance of keeping one that misses the peak
    ends: Array  # [band]: ticks from the start of a test
    numbers: Array  # [traffic]: in the whole network
    holding: Array  # [traffic]: its law
    laws: Laws
    staying: Array  # [traffic]: the chance that a call of band 0 stays
    remainders: Array  # [traffic, quantile]: ticks


@inlined
def _holding(rates: _Rates, stream: int, call: int, band: int, traffic: int) -> int:
    if band == 0:
        if uniform(fold(stream, _FATES), call) < rates.staying[traffic]:
            return signed(rates.ends[-1] + 1)
        return signed(rates.remainders[traffic, pick(fold(stream, _LENGTHS), call, rates.remainders.shape[1])] + 1)
    law = rates.holding[traffic]
    if rates.laws.table[law].kind == EXPONENTIAL:
        return to_ticks(rates.laws.table[law].scale * exponential(fold(stream, _LENGTHS), call))
    return draw(rates.laws.table, rates.laws.values, signed(law), stream, call, signed(0), HOLDING)


@inlined
def _bands_before(ends: Array, time: int) -> int:
    """Those that have ended before this time."""
    count = 0
    for band in range(len(ends)):
        count += ends[band] < time
    return count


@compiled
def _fill(rates: _Rates, ways: Array, peaks: Array, stream: int, calls: Array, arrived: Array, ended: Array) -> int:
    """Returns the number of calls, unless they are too many. `peaks` is [test, traffic], and holds bands."""
    bands, traffics, horizon = len(rates.ends), len(rates.numbers), rates.ends[-1]
    for_times, for_picks, for_keeping = fold(stream, _TIMES), fold(stream, _PICKS), fold(stream, _KEEPING)
    made = number = signed(0)
    for test in range(len(ways)):
        way, start, begins = unsigned(ways[test]), test * (horizon + 1), signed(0)
        for band in range(bands):
            row, ends = unsigned(way * bands + band), rates.ends[band]
            gap, place = 1 / rates.drawn[row], 0.0
            while True:
                number += 1
                place += gap * exponential(for_times, number)
                if place >= 1:
                    break
                if made + traffics + 1 >= len(calls):
                    return _TOO_MANY
                time = min(begins + int(place * (ends - begins)), horizon - 1) if band else 0
                traffic = pick_traffic(rates.aliases, row, uniform(for_picks, number))
                end = min(time + _holding(rates, stream, number, band, traffic), horizon + 1)
                gone = unsigned(max(_bands_before(rates.ends, end), band))
                peak = peaks[test, traffic]
                is_kept = ((band <= peak) & (peak < gone)) | (uniform(for_keeping, number) < rates.kept[way, traffic])
                call = calls[made]
                call.id, call.traffic = number, rates.numbers[traffic]
                call.time, call.holding = start + time, end - time
                arrived[test, band, traffic] += is_kept
                ended[test, gone, traffic] += is_kept
                made += is_kept
            begins = ends
        if made + traffics >= len(calls):
            return _TOO_MANY
        for own in rates.numbers:
            number += 1
            call = calls[made]
            call.id, call.time, call.traffic, call.holding = number, start + horizon, own, 0
            made += 1
    return made


class RaisedSource:
    """`numbers` are those of the mixture's traffics in the plan."""

    def __init__(self, plan: Plan, mixture: Mixture, numbers: Array) -> None:
        ages = mixture.ways[0].ages
        drawn = np.concatenate([way.raises * way.rates * ages.arriving for way in mixture.ways])
        ends = np.rint((ages.horizon - ages.edges) / plan.tick).astype(np.int64)
        ends[-1] = max(ends[-1], 1)
        self.horizon = int(ends[-1])
        self._shares = mixture.shares
        self._calls = np.array([way.calls() for way in mixture.ways]) + len(numbers)
        self._peaks_so_far = np.cumsum([way.peaks[:-1] for way in mixture.ways], axis=1)
        self._rates = _Rates(
            drawn=drawn.sum(axis=1),
            aliases=alias_tables(drawn / drawn.mean(axis=1, keepdims=True)),
            kept=1 / np.array([way.raises for way in mixture.ways]),
            ends=ends,
            numbers=numbers.astype(np.uint32),
            holding=plan.network.tables.traffic["holding"][numbers].astype(np.uint32),
            laws=plan.network.tables.laws,
            staying=ages.lasting[0, -2] / ages.arriving[0],
            remainders=(ages.remainders / plan.tick).astype(np.int64),
        )

    def batch(self, tests: int, stream: int, generator: np.random.Generator) -> tuple[Array, Array]:
        """The calls of so many tests, and their counts."""
        bands, traffics = len(self._rates.ends), len(self._rates.numbers)
        ways = generator.choice(len(self._shares), tests, p=self._shares)
        peaks = (self._peaks_so_far[ways] < generator.random((tests, 1, traffics))).sum(axis=1)
        room = int(1.1 * self._calls[ways].sum()) + 1000
        while True:
            calls = np.empty(room, CALL)
            arrived, ended = np.zeros((2, tests, bands + 1, traffics), np.int32)
            if (made := _fill(self._rates, ways, peaks, stream, calls, arrived, ended)) != _TOO_MANY:
                break
            room *= 2
        calls[made] = NO_MORE_CALLS
        return calls[: made + 1], np.stack([arrived, np.cumsum(arrived - ended, axis=1, dtype=np.int32)], axis=1)
