"""The stream of each replication, as NumPy's `SeedSequence` gives it, but in a twentieth of the time.

Making a `SeedSequence` for each replication would take a third of a short one. It mixes the words of its key into a
pool that depends on the seed alone, so that pool is taken from NumPy once, and only the last steps are repeated here.
"""

import numpy as np

from .arrays import Array
from .jit import compiled, inlined

# The constants of O'Neill's seed_seq_fe, on which NumPy's is based.
_START_IN, _STEP_IN = 0x43B0D7E5, 0x931E8875
_START_OUT, _STEP_OUT = 0x8B51F9DD, 0x58F38DED
_LEFT, _RIGHT = 0xCA01F9DD, 0x4973F715
_WORD = 2**32 - 1
_POOL = 4


def pool_of(seed: int) -> Array:
    """NumPy's pool for a seed, and then the multiplier that its hash has reached."""
    words = max(-(-seed.bit_length() // 32), _POOL)
    multiplier = _START_IN * pow(_STEP_IN, _POOL * words, 2**32) & _WORD
    return np.array([*np.random.SeedSequence(seed).pool, multiplier], np.int64)


@inlined
def _folded(value: int) -> int:
    value &= _WORD
    return value ^ value >> 16


@compiled
def stream_from(pool: Array, replication: int) -> int:
    """The first 64 bits of `SeedSequence(seed, spawn_key=(replication, 0))`."""
    stream, going_out, first = 0, _START_OUT, pool[_POOL]
    for place in range(2):
        value, going_in = pool[place], first
        for word in (replication, replication * 0):
            after = going_in * _STEP_IN & _WORD
            value = _folded(_LEFT * value - _RIGHT * _folded((word ^ going_in) * after))
            for _ in range(_POOL):
                going_in = going_in * _STEP_IN & _WORD
        first = first * _STEP_IN & _WORD
        before, going_out = going_out, going_out * _STEP_OUT & _WORD
        stream |= _folded((value ^ before) * going_out) << 32 * place
    return stream
