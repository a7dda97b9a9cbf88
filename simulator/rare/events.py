"""What a test observes at its instant. The events of a network are numbered one kind after another."""

from typing import Any, NamedTuple

import numpy as np

from ..compiled.arrays import Array
from ..setup.network import DRAWN, Network
from ..tallies.entries import CARRIED, OVERFLOWED
from ..tallies.registers import COUNT, TURNED_AWAY, USAGE, Registers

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


def _last_link(network: Network, traffic: int) -> Any:
    """That of its last choice, if that is one group, which the route names nowhere else."""
    own = network.tables.traffic[traffic]
    links = network.tables.links[own["first_link"] : own["end_link"]]
    is_alone = links[-1]["tandem"] == 1 and (links["parcel"] == links[-1]["parcel"]).sum() == 1
    return links[-1] if is_alone else None


def same_as_loss(network: Network, traffic: int) -> list[int]:
    """The events that happen just when a traffic's call is lost."""
    link = _last_link(network, traffic)
    return [traffic] if link is None else [traffic, len(network.traffic) + int(link["parcel"])]


def outcomes_in(network: Network, registers: Registers) -> Array:
    """[test, event]: 1 if it happened, and 0 if not.

    A call that draws its trunks at random is lost only by a very unlucky draw, which no raised rate makes likelier. So
    where that is its last choice, the outcome is the chance of such a draw.
    """
    parcels = registers.parcels[_INSTANTS]
    overflows = parcels[:, :, OVERFLOWED, COUNT] > 0
    offered = overflows | (parcels[:, :, CARRIED, COUNT] > 0)
    lost, all_busy = registers.traffic[_INSTANTS, :, TURNED_AWAY] > 0, registers.all_busy[_INSTANTS] > 0
    outcomes = Events(lost, overflows, offered, all_busy).joined().astype(np.float64)
    for traffic in range(len(network.traffic) if (network.tables.links["reach"] == DRAWN).any() else 0):
        link = _last_link(network, traffic)
        if link is not None and link["reach"] == DRAWN:
            trunks, draws = int(network.tables.groups["trunks"][link["group"]]), np.arange(link["count"])
            busy = parcels[:, network.parcels[:, 1] == link["group"], CARRIED, USAGE].sum(axis=1)  # in that one tick
            chance = (np.maximum(busy[:, None] - draws, 0) / (trunks - draws)).prod(axis=1)
            chance[trunks - busy <= link["spare"]] = 1
            outcomes[:, same_as_loss(network, traffic)] = (offered[:, link["parcel"]] * chance)[:, None]
    return outcomes
