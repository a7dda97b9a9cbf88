"""The calls of one replication, drawn in blocks. Both engines take the same blocks.

The warm-up's calls are numbered apart, so the counted calls do not change with its length.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ..basics import limits
from ..compiled.aliases import alias_tables, pick_traffic
from ..compiled.arrays import Array, indices, integers, signed, unsigned
from ..compiled.durations import CONSTANT, EXPONENTIAL, Laws, draw
from ..compiled.jit import compiled, inlined
from ..compiled.randomness import HOLDING, fill_exponentials, fill_uniforms, fold
from ..compiled.seeds import pool_of, stream_from
from ..compiled.ticks import LONGEST, NEVER, to_ticks
from . import peaked
from .backlog import endless_tail_error
from .bursts import bursts_of
from .plan import Plan

BLOCK = 16_384  # calls, which with their draws fit the cache of a processor
CALL = np.dtype(integers("id time holding") + indices("traffic"), align=True)
NO_MORE_CALLS = (0, NEVER, 0, 0)  # a call that never comes
_GAPS, _PICKS, _HOLDINGS = map(signed, (-1, -2, -3))  # no call has such a number, so these keys are no call's own
FIRST_WARMUP_CALL = -(2**46)  # counted calls are numbered from 0, so a lower number is always an older call
_SPELL = np.dtype([("start", "i8"), ("end", "i8"), ("gap", "f8"), ("from_work", "f8"), ("to_work", "f8")])
_CURSOR = np.dtype([("work", "f8"), ("spell", "u4"), ("call", "i8"), ("stream", "i8")])


class _Mix(NamedTuple):
    """Spells of constant load. `work` is the expected number of calls since the first spell began."""

    spells: Array
    aliases: Array  # [spell, traffic]: Walker's tables for picking a call's traffic
    traffic: Array
    laws: Laws


def _seeds(plan: Plan, replication: int, *purpose: int) -> np.random.SeedSequence:
    return np.random.SeedSequence(plan.scenario.run.seed, spawn_key=(replication, *purpose))


def day_factors(plan: Plan, replication: int) -> Array:
    """[traffic]: how a replication's loads are scaled, by one gamma draw that all share and by one of their own."""

    def gamma(variation: float, *purpose: int) -> float:
        if variation <= 1e-9:
            return 1.0
        return float(np.random.default_rng(_seeds(plan, replication, *purpose)).gamma(1 / variation**2, variation**2))

    factors = np.full(len(plan.network.traffic), gamma(plan.scenario.variation, 1))
    for number, name in enumerate(plan.network.traffic if plan.varies else ()):
        if variation := plan.scenario.traffic[name].variation:
            factors[number] *= gamma(variation, 2, number)
    return factors


@inlined
def _fill_times(spells: Array, cursor: Any, gaps: Array, calls: Array) -> int:
    """Returns how many came before the last spell ended. Each call's spell is left in place of its traffic."""
    work, at, first = cursor.work, cursor.spell, cursor.call
    for index in range(len(calls)):
        work += gaps[index]
        while work >= spells[at].to_work:
            at = unsigned(at + 1)
            if at == len(spells):
                return index
        spell, call = spells[at], calls[index]
        call.id, call.traffic = first + index, at
        call.time = min(spell.start + int((work - spell.from_work) * spell.gap), spell.end - 1)
    cursor.work, cursor.spell, cursor.call = work, at, first + len(calls)
    return len(calls)


@compiled
def _assemble(mix: _Mix, cursors: Array, draws: Array, calls: Array) -> int:
    """Fill a block with the next calls. Returns how many came before the last spell ended.

    Each step has its own short loop, since a processor then works on many calls at once.
    """
    cursor = cursors[0]
    stream, first, values, spare = cursor.stream, cursor.call, draws[0], draws[1]
    fill_exponentials(fold(stream, _GAPS), first, values, spare)
    count = _fill_times(mix.spells, cursor, values, calls)
    fill_uniforms(fold(stream, _PICKS), first, values)
    for index in range(count):
        calls[index].traffic = pick_traffic(mix.aliases, calls[index].traffic, values[index])
    fill_exponentials(fold(stream, _HOLDINGS), first, values, spare)
    for index in range(count):
        call = calls[index]
        law = unsigned(mix.traffic[call.traffic].holding)
        kind = mix.laws.table[law].kind
        if kind <= CONSTANT:
            call.holding = to_ticks(mix.laws.table[law].scale * (values[index] if kind == EXPONENTIAL else 1.0))
        else:
            call.holding = draw(mix.laws.table, mix.laws.values, signed(law), stream, call.id, signed(0), HOLDING)
    return count


@compiled
def _stretch_holdings(calls: Array, edges: Array, factors: Array) -> None:
    """Scale each call's holding time by the factor of the step in which it arrives."""
    step = 0
    for index in range(len(calls)):
        call = calls[index]
        while call.time >= edges[step + 1]:
            step += 1
        call.holding = to_ticks(call.holding * factors[step, call.traffic])


def _rates(plan: Plan, factors: Array) -> tuple[Array, Array | None]:
    """[spell, traffic]: calls a tick; and the `RATES` of the sources, if any traffic is peaked.

    Finite sources call as if all were idle; an engine drops the calls of those that are not.
    """
    offers = plan.offers
    loads = (offers.erlangs * factors)[None] if plan.is_steady else offers.erlangs * factors * plan.load_factors
    bursts = None
    for column, traffic in offers.unusual.items():
        load = loads[:, column]
        if traffic.sources:
            busy = np.minimum(load / traffic.sources, limits.SOURCE_OCCUPANCY)
            load[:] = traffic.sources * busy / (1 - busy)
            continue
        bursts = np.ones(loads.shape, peaked.RATES) if bursts is None else bursts
        for spell in np.flatnonzero(load > 1e-12):
            source = bursts_of(float(load[spell]), traffic.peakedness)
            load[spell] = source.calling
            bursts[spell, column] = (
                source.share_on,
                (source.starting + source.stopping) * plan.tick / traffic.mean_holding,
            )
    return loads * plan.tick / offers.holding, bursts


@compiled
def _fill_spells(edges: Array, totals: Array, rates: Array, spells: Array) -> None:
    """From each spell's calls a tick. Each row of `rates` is scaled to a mean of 1."""
    work = 0.0
    for index in range(len(spells)):
        spell = spells[index]
        has_calls = totals[index] > 1e-300
        total = totals[index] if has_calls else 1.0
        spell.start, spell.end, spell.gap = edges[index], edges[index + 1], 1 / total
        spell.from_work = work
        if has_calls:
            work += total * (spell.end - spell.start)
        spell.to_work = work
        for traffic in range(rates.shape[1]):
            rates[index, traffic] *= rates.shape[1] / total


def _mix(plan: Plan, edges: Array, rates: Array) -> _Mix:
    spells = np.empty(len(rates), _SPELL)
    _fill_spells(edges, rates.sum(axis=1), rates, spells)
    return _Mix(spells, alias_tables(rates), plan.network.tables.traffic, plan.network.tables.laws)


def _with_records(plan: Plan, random: Iterator[Array]) -> Iterator[Array]:
    """Recorded calls merged into the random ones, ahead of them at a tie, and all numbered afresh."""
    assert plan.replay
    time, holding = plan.replay.in_ticks(plan.tick)
    taken = numbered = 0
    for block in random:  # the last ends with a call that never comes, and so takes all the records left
        upto = int(np.searchsorted(time, block["time"][-1], "right"))
        cuts = [*range(taken, upto, 8 * BLOCK), upto] if upto > taken else [taken, taken]
        for start, stop in pairwise(cuts):
            recorded = np.zeros(stop - start, CALL)
            recorded["time"] = time[start:stop]
            recorded["holding"] = holding[start:stop]
            recorded["traffic"] = plan.replay.traffic[start:stop]
            before = int(np.searchsorted(block["time"], time[stop])) if stop < upto else len(block)
            places = np.searchsorted(recorded["time"], block["time"][:before], "right")
            merged = np.insert(recorded, places, block[:before])
            block = block[before:]
            merged["id"] = numbered + np.arange(len(merged))
            numbered += len(merged)
            if len(merged):
                yield merged
        taken = upto


class _Stretch:
    """The random calls of the warm-up, or of the time after it, on a day with these factors."""

    def __init__(self, plan: Plan, edges: Array, factors: Array) -> None:
        self._plan = plan
        self._edges = edges
        self._is_warmup = bool(edges[0] < 0)
        rates, self._bursts = _rates(plan, factors)
        self._mix = _mix(plan, edges, rates)
        self.greatest_factor = float(factors.max())
        expected = plan.work_each - plan.calls_each if self._is_warmup else plan.calls_each
        spare = 256 if plan.is_steady else 16  # a steady run goes on until its counted calls are done
        size = int(min(BLOCK, 1.1 * expected * self.greatest_factor + spare)) if self._bursts is None else BLOCK // 2
        self._draws = np.empty((2, size))

    def blocks(self, replication: int, stream: int) -> Iterator[Array]:
        plan, edges, bursts = self._plan, self._edges, self._bursts
        cursor = np.array([(0.0, 0, FIRST_WARMUP_CALL if self._is_warmup else 0, stream)], _CURSOR)
        if bursts is not None:
            generator = np.random.default_rng(_seeds(plan, replication, 3))
            sources = peaked.sources_of(bursts[0], generator, is_warmup=self._is_warmup)
        while True:
            calls = np.empty(self._draws.shape[1], CALL)
            kept = count = _assemble(self._mix, cursor, self._draws, calls)
            if bursts is not None:
                kept = peaked.drop_calls_while_off(calls[:count], edges, bursts, sources, stream)
            if plan.holding_factors is not None:
                _stretch_holdings(calls[:kept], edges, plan.holding_factors)
            is_last = count < len(calls)
            if is_last and not self._is_warmup:
                calls[kept] = NO_MORE_CALLS
                kept += 1
            if kept:
                yield calls[:kept]
            if is_last:
                return


class CallSource:
    """The calls of a plan's replications, one replication at a time."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._pool = pool_of(plan.scenario.run.seed)
        self._every_day = None if plan.varies else self._day(0)

    def stream(self, replication: int) -> int:
        """The number from which a replication's calls hash their own random values."""
        return stream_from(self._pool, replication)

    def _day(self, replication: int) -> tuple[_Stretch | None, _Stretch]:
        plan = self._plan
        factors = day_factors(plan, replication)
        warmup = _Stretch(plan, np.array([-plan.warmup, 0]), factors) if plan.warmup else None
        return warmup, _Stretch(plan, np.array([0, LONGEST]) if plan.is_steady else plan.edges, factors)

    def blocks(self, replication: int, stream: int) -> Iterator[Array]:
        """In order of arrival. If the calls ever end, the last is one whose time is NEVER."""
        plan = self._plan
        warmup, counted = self._every_day or self._day(replication)
        if warmup:
            yield from warmup.blocks(replication, stream)
        blocks = counted.blocks(replication, stream)
        if plan.replay:
            blocks = _with_records(plan, blocks)
        offered = 0
        for block in blocks:
            if plan.is_steady and offered > limits.TAIL + 10 * plan.work_each * max(counted.greatest_factor, 1):
                raise endless_tail_error(plan)
            offered += len(block)
            yield block
