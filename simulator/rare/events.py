"""What a test observes at its instant. The events of a network are numbered one kind after another."""

from typing import NamedTuple

import numpy as np

from ..compiled.arrays import Array
from ..tallies.entries import CARRIED, OVERFLOWED
from ..tallies.registers import COUNT, TURNED_AWAY, Registers

_INSTANTS = slice(2, None, 2)  # of the periods, which are the warm-up, and then each test's horizon and its instant


class Events(NamedTuple):
    """Some quantity for each event, on the last axis."""

    lost: Array  # [traffic]: its call is lost
    overflows: Array  # [parcel]: the call overflows from that group
    offered: Array  # [parcel]: it is offered to that group
    all_busy: Array  # [group]

    def joined(self) -> Array:
        return np.concatenate(self, axis=-1)

    def like(self, joined: Array) -> "Events":
        """The inverse of `joined`, for any quantity."""
        return Events(*np.split(joined, np.cumsum([kind.shape[-1] for kind in self[:-1]]), axis=-1))


def outcomes_in(registers: Registers) -> Array:
    """[test, event]: whether it happened."""
    offers = registers.parcels[_INSTANTS, :, :, COUNT] > 0
    return Events(
        lost=registers.traffic[_INSTANTS, :, TURNED_AWAY] > 0,
        overflows=offers[..., OVERFLOWED],
        offered=offers[..., OVERFLOWED] | offers[..., CARRIED],
        all_busy=registers.all_busy[_INSTANTS] > 0,
    ).joined()
