"""Finding and seizing trunks.

No event ends a call. Each trunk remembers when it is next free, each word of 32 trunks remembers the soonest of
those times, and each group the soonest of its words. So a hunt is two vector comparisons. For a word or a group that
has a free trunk, any time up to the present will do.
"""

from typing import Any

from ..compiled.arrays import signed, unsigned
from ..compiled.jit import inlined
from ..compiled.ticks import NEVER
from ..compiled.vectors import (
    BAND,
    WORD,
    band_at_most,
    band_least_above,
    count_bits,
    highest_bit,
    lowest_bit,
    word_at_most,
    word_least_above,
)
from .exchange import Exchange


@inlined
def _lowest_word(exchange: Exchange, group: Any, now: int) -> int:
    """The first word with a free trunk, counted within a group that has one."""
    band = signed(group.first_word)
    words = band_at_most(exchange.word_free_at, band, now)
    while words == 0:
        band += BAND
        words = band_at_most(exchange.word_free_at, band, now)
    return int(band - group.first_word + lowest_bit(words))


@inlined
def lowest_free(exchange: Exchange, group: Any, now: int) -> int:
    """The lowest free trunk of a group that has one, as an index of `free_at`."""
    start = group.first_trunk + _lowest_word(exchange, group, now) * WORD
    return int(start + lowest_bit(word_at_most(exchange.free_at, start, now)))


@inlined
def occupy(exchange: Exchange, group: Any, trunk: int, now: int, until: int) -> int:
    """Make a free trunk busy. Returns when its group next has a free one, which may be now."""
    start = trunk & -WORD
    word = (start - group.first_trunk) >> 5
    return _occupy_in(exchange, group, word, word_at_most(exchange.free_at, start, now), trunk, now, until)


@inlined
def occupy_lowest(exchange: Exchange, group: Any, now: int, until: int) -> tuple[int, int]:
    """`lowest_free` and `occupy` at once, with what each returns."""
    word = _lowest_word(exchange, group, now)
    start = group.first_trunk + word * WORD
    free = word_at_most(exchange.free_at, start, now)
    trunk = start + lowest_bit(free)
    return trunk, _occupy_in(exchange, group, word, free, trunk, now, until)


@inlined
def _occupy_in(exchange: Exchange, group: Any, word: int, free: int, trunk: int, now: int, until: int) -> int:
    """`free` has a bit for each free trunk of the word. All is read before anything is written, which is quicker."""
    in_word = min(until, word_least_above(exchange.free_at, group.first_trunk + word * WORD, now))
    in_word = now if free & (free - 1) else in_word
    band = group.first_word + (word & -BAND)
    words = band_at_most(exchange.word_free_at, band, now)
    soonest = min(in_word, band_least_above(exchange.word_free_at, band, now))
    soonest = now if words & (words - 1) else soonest
    exchange.free_at[unsigned(trunk)] = until
    exchange.word_free_at[unsigned(group.first_word + word)] = in_word
    if group.bands > 1 and soonest > now:
        return next_free(exchange, group, now)
    return soonest


@inlined
def next_free(exchange: Exchange, group: Any, now: int) -> int:
    """When a group next has a free trunk, which may be now."""
    soonest, band = NEVER, group.first_word + (group.bands - 1) * BAND
    while band >= group.first_word:  # from the top, where trunks are idlest
        if band_at_most(exchange.word_free_at, band, now):
            return now
        soonest = min(soonest, band_least_above(exchange.word_free_at, band, now))
        band -= BAND
    return soonest


@inlined
def has_spare(exchange: Exchange, group: Any, spare: int, now: int) -> bool:
    """Whether more than so many trunks are free. It counts from the top, and only in words that have some."""
    word = (group.bands - 1) * BAND
    while word >= 0:
        words = band_at_most(exchange.word_free_at, group.first_word + word, now)
        while words:
            start = group.first_trunk + (word + highest_bit(words)) * WORD
            spare -= count_bits(word_at_most(exchange.free_at, start, now))
            if spare < 0:
                return True
            words ^= 1 << highest_bit(words)
        word -= BAND
    return False
