"""Finding and seizing trunks.

No event ends a call. Each trunk remembers when it is next free, each word of 32 trunks remembers the soonest of
those times, and each group the soonest of its words. So a hunt is two vector comparisons.
"""

from typing import Any

from ..compiled.arrays import signed
from ..compiled.jit import inlined
from ..compiled.vectors import BAND, WORD, band_at_most, count_bits, lowest_bit, set_in_band, set_in_word, word_at_most
from .exchange import Exchange


@inlined
def lowest_free(exchange: Exchange, group: Any, now: int) -> int:
    """The lowest free trunk of a group that has one, as an index of `free_at`."""
    band = signed(group.first_word)
    words = band_at_most(exchange.word_free_at, band, now)
    while words == 0:
        band += BAND
        words = band_at_most(exchange.word_free_at, band, now)
    start = group.first_trunk + (band - group.first_word + lowest_bit(words)) * WORD
    return int(start + lowest_bit(word_at_most(exchange.free_at, start, now)))


@inlined
def count_free(exchange: Exchange, group: Any, now: int) -> int:
    free = 0
    for start in range(group.first_trunk, group.first_trunk + group.trunks, WORD):
        free += count_bits(word_at_most(exchange.free_at, start, now))
    return free


@inlined
def nth_free(exchange: Exchange, group: Any, now: int, skip: int) -> int:
    """The free trunk that has `skip` free ones below it."""
    start = group.first_trunk
    free = word_at_most(exchange.free_at, start, now)
    while count_bits(free) <= skip:
        skip -= count_bits(free)
        start += WORD
        free = word_at_most(exchange.free_at, start, now)
    for _ in range(skip):
        free &= free - 1
    return int(start + lowest_bit(free))


@inlined
def occupy(exchange: Exchange, group: Any, trunk: int, now: int, until: int) -> int:
    """Make a trunk busy. Returns when its group next has a free one, or any time up to `now` if it has one now."""
    in_word = set_in_word(exchange.free_at, trunk & -WORD, trunk & (WORD - 1), until)
    word = (trunk - group.first_trunk) >> 5
    soonest = set_in_band(exchange.word_free_at, group.first_word + (word & -BAND), word & (BAND - 1), in_word)
    band = group.first_word + (group.bands - 1) * BAND
    while group.bands > 1 and soonest > now and band >= group.first_word:  # from the top, where trunks are idlest
        soonest = min(soonest, set_in_band(exchange.word_free_at, band, 0, exchange.word_free_at[band]))
        band -= BAND
    return soonest
