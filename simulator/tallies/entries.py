"""Entries: what an engine says of each attempt, for the registers to count."""

from typing import NamedTuple

import numpy as np

from ..compiled.arrays import integers, signed

KINDS = [signed(kind) for kind in range(13)]
(
    CARRIED,  # these three are an attempt's one outcome at a group (rule 7)
    OVERFLOWED,
    QUEUED,
    SERVED,  # after a wait, by a group that it had hunted
    ABANDONED,  # it hung up in a queue, and is lost
    LINKED,  # carried on a further link in tandem
    RETRIED,  # these two follow an attempt that was turned away
    LOST,
    ALL_BUSY,  # not of an attempt: a group had no free trunk, `since` one time until another
    LEFT,  # its wait is over. SERVED, FETCHED, ABANDONED or RANG_AGAIN follows
    FETCHED,  # served by a group to which it had not been offered before
    RANG_AGAIN,  # it hung up in a queue, and is due to retry
    WIDENED,  # a further trunk of a wide call, on a link that has been entered as CARRIED or LINKED
) = KINDS

ENTRY = np.dtype(integers("kind time call traffic number born holding waited parcel group trunk since width"))


class Attempt(NamedTuple):
    call: int
    traffic: int  # unsigned, as is the period: see `indices`
    number: int
    born: int  # the time of the call's first attempt
    period: int  # in which it was born
    holding: int
    waited: int  # in queues, in its earlier attempts; or NONE if it has not been in one
