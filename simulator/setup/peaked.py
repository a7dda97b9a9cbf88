"""Peaked traffic: its calls are drawn as if its source were always on, and those that fall while it is off are dropped.

A source that turns on and off at exponential times can be seen as being set afresh, at random, at the sum of the two
rates. So only whether it has been set afresh since the last call matters, and not how often.
"""

import math

import numpy as np

from ..compiled.arrays import Array
from ..compiled.jit import compiled
from ..compiled.randomness import fold, uniform
from ..compiled.ticks import NEVER
from ..model.scenario import Scenario
from .bursts import bursts_of

_SETTINGS = -4  # no call has this number, so the key is no call's own
RATES = np.dtype([("share_on", "f8"), ("setting", "f8")])  # of one source in one spell; settings a tick
# From `fixed_from` on, a source is as `fixed_as` says. That joins the warm-up to the counted time.
SOURCE = np.dtype(
    [("time", "i8"), ("spell", "i8"), ("is_on", "?"), ("fixed_from", "i8"), ("fixed_as", "?")], align=True
)


def drawn_for_each_call(scenario: Scenario) -> float:
    """How many calls are drawn for each that is offered."""
    offered = drawn = 0.0
    for traffic in scenario.traffic.values():
        offered += traffic.rate
        if traffic.is_peaked and traffic.rate:
            drawn += bursts_of(traffic.erlangs, traffic.peakedness).calling / traffic.mean_holding
        else:
            drawn += traffic.rate
    return drawn / offered if offered else 1.0


def sources_of(rates: Array, draws: np.random.Generator, *, is_warmup: bool) -> Array:
    """[traffic]: at the start of the warm-up, or of the counted time. `rates` is [traffic].

    Each source's state at time 0 is drawn first, so the counted calls do not change with the length of the warm-up.
    """
    is_on = draws.random(len(rates)) < rates["share_on"]
    sources = np.zeros(len(rates), SOURCE)
    if is_warmup:
        last_set = draws.exponential(size=len(rates)) / np.maximum(rates["setting"], 1e-18)
        sources["spell"] = -1
        sources["fixed_from"] = -np.minimum(last_set, NEVER)
        sources["fixed_as"] = is_on
    else:
        sources["is_on"] = is_on
        sources["fixed_from"] = NEVER
    return sources


@compiled
def drop_calls_while_off(calls: Array, edges: Array, rates: Array, sources: Array, stream: int) -> int:
    """Move the calls that are kept to the front, and return their number. `rates` is [spell, traffic]."""
    key = fold(stream, _SETTINGS)
    kept = spell = 0
    for index in range(len(calls)):
        call = calls[index]
        while call.time >= edges[spell + 1]:
            spell += 1
        rate, source = rates[spell, call.traffic], sources[call.traffic]
        if rate.share_on < 1:
            # A new spell has a new share, and sets it afresh.
            was_set = 1.0 if spell != source.spell else -math.expm1(-rate.setting * (call.time - source.time))
            chance = uniform(key, call.id)
            if call.time >= source.fixed_from:
                source.is_on = source.fixed_as
            elif chance < was_set:
                source.is_on = chance < was_set * rate.share_on
            source.time = call.time
            source.spell = spell
            if not source.is_on:
                continue
        calls[kept] = call
        kept += 1
    return kept
