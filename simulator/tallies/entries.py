"""Entries: what an engine says of each attempt, for the registers to count."""

from typing import NamedTuple

import numpy as np

from ..compiled.arrays import integers, signed

KINDS = [signed(kind) for kind in range(9)]
(
    CARRIED,  # these three are an attempt's one outcome at a group (rule 7)
    OVERFLOWED,
    QUEUED,
    SERVED,  # these two end a wait
    ABANDONED,
    LINKED,  # carried on a further link in tandem
    RETRIED,  # these two follow an attempt that was turned away
    LOST,
    ALL_BUSY,  # not of an attempt: a group had no free trunk, `since` one time until another
) = KINDS

ENTRY = np.dtype(integers("kind time call traffic number born holding parcel group trunk since"))


class Attempt(NamedTuple):
    call: int
    traffic: int  # unsigned, as is the period: see `indices`
    number: int
    born: int  # the time of the call's first attempt
    period: int  # in which it was born
    holding: int
