"""The free trunks of a group that is hunted at random, which must be counted at each attempt.

Each word of such a group keeps a bit for each trunk that was free when it was last looked at, and the time at which
the next of its calls ends. Each band of words keeps the count of those bits, and the soonest of those times. So an
attempt looks only at the words in which a call has ended since the last one, however large the group is.
"""

from typing import Any

from ..compiled.arrays import signed, unsigned
from ..compiled.jit import inlined
from ..compiled.vectors import (
    BAND,
    WORD,
    band_at_most,
    band_least_above,
    count_bits,
    lowest_bit,
    nth_bit,
    word_at_most,
    word_least_above,
)
from .exchange import Exchange


@inlined
def _recount_band(exchange: Exchange, group: Any, band: int, now: int) -> int:
    """Returns how many more of its trunks are free than were."""
    first = group.first_word + band * BAND
    stale, freed = band_at_most(exchange.word_stale_at, first, now), 0
    while stale:
        word = unsigned(first + lowest_bit(stale))
        stale &= stale - 1
        start = group.first_trunk + (word - group.first_word) * WORD
        free = word_at_most(exchange.free_at, start, now)
        freed += count_bits(free) - count_bits(exchange.free_bits[word])
        exchange.free_bits[word] = free
        exchange.word_stale_at[word] = word_least_above(exchange.free_at, start, now)
    exchange.band_free[unsigned(first // BAND)] += freed
    exchange.band_stale_at[unsigned(first // BAND)] = band_least_above(exchange.word_stale_at, first, now)
    return freed


@inlined
def count_free(exchange: Exchange, index: int, group: Any, now: int) -> int:
    state = exchange.groups[index]
    for bands in range(0, signed(group.bands), WORD):
        stale = word_at_most(exchange.band_stale_at, group.first_word // BAND + bands, now)
        stale &= (1 << min(group.bands - bands, WORD)) - 1  # the rest are of other groups
        while stale:
            state.free += _recount_band(exchange, group, bands + lowest_bit(stale), now)
            stale &= stale - 1
    return int(state.free)


@inlined
def nth_free(exchange: Exchange, group: Any, skip: int) -> int:
    """The free trunk that has `skip` free ones below it. They must just have been counted."""
    band = unsigned(group.first_word // BAND)
    while exchange.band_free[band] <= skip:
        skip -= exchange.band_free[band]
        band = unsigned(band + 1)
    word, left = signed(band * BAND), skip
    for other in range(BAND - 1):  # to the end, as a branch here could not be foreseen
        skip -= count_bits(exchange.free_bits[unsigned(band * BAND + other)])
        word += skip >= 0
        left = skip if skip >= 0 else left
    return int(group.first_trunk + (word - group.first_word) * WORD + nth_bit(exchange.free_bits[unsigned(word)], left))


@inlined
def occupy_counted(exchange: Exchange, index: int, group: Any, trunk: int, now: int, until: int) -> int:
    """As `occupy`, for a trunk that has just been counted as free."""
    if until <= now:
        return now
    word = unsigned(group.first_word + ((trunk - group.first_trunk) >> 5))
    band, first = unsigned(word // BAND), signed(group.first_word // BAND)
    exchange.free_at[unsigned(trunk)] = until
    exchange.word_stale_at[word] = min(exchange.word_stale_at[word], until)
    exchange.band_stale_at[band] = min(exchange.band_stale_at[band], until)
    exchange.free_bits[word] ^= 1 << (trunk & (WORD - 1))
    exchange.band_free[band] -= 1
    exchange.groups[index].free -= 1
    if exchange.groups[index].free:
        return now
    for other in range(first, first + group.bands):
        until = min(until, exchange.band_stale_at[other])
    return until
