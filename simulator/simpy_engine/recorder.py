"""Writing down what befalls each attempt, for the registers to count."""

import struct
from collections.abc import Callable

import numpy as np

from ..compiled.arrays import NONE
from ..setup.network import Network
from ..tallies.counting import post
from ..tallies.entries import (
    ABANDONED,
    ALL_BUSY,
    CARRIED,
    ENTRY,
    FETCHED,
    LEFT,
    LINKED,
    LOST,
    OVERFLOWED,
    QUEUED,
    RANG_AGAIN,
    RETRIED,
    SERVED,
    WIDENED,
)
from ..tallies.registers import Registers
from .calls import Call, Link, Seizure
from .clock import Clock

_pack_entry = struct.Struct(f"{ENTRY.itemsize // 8}q").pack  # takes the fields of ENTRY, in their order
_BATCH = 4096 * ENTRY.itemsize  # bytes; compiled code counts a batch far sooner than as many single entries


class Recorder:
    """`on_post` is called after each batch is counted. It may raise, to stop the run."""

    def __init__(self, network: Network, clock: Clock, registers: Registers, on_post: Callable[[], None]) -> None:
        self.registers = registers
        self._clock = clock
        self._on_post = on_post
        self._first_trunks = network.of_groups("first_trunk").tolist()
        self._entries = bytearray()

    def carried(self, call: Call, seizures: list[Seizure]) -> None:
        last = None
        for link, trunk in seizures:
            if last is None:
                self._enter(CARRIED, call, link, trunk)
            else:
                self._enter(WIDENED if link is last else LINKED, call, link, trunk)
            last = link

    def overflowed(self, call: Call, link: Link) -> None:
        self._enter(OVERFLOWED, call, link)

    def queued(self, call: Call, link: Link) -> None:
        self._enter(QUEUED, call, link)

    def left_queue(self, call: Call, link: Link, since: int) -> None:
        self._enter(LEFT, call, link, since=since)

    def served(self, call: Call, seizure: Seizure, since: int) -> None:
        link, trunk = seizure
        self._enter(SERVED if link.is_hunted else FETCHED, call, link, trunk, since)

    def abandoned(self, call: Call, link: Link, since: int, will_retry: bool) -> None:
        self._enter(RANG_AGAIN if will_retry else ABANDONED, call, link, since=since)

    def turned_away(self, call: Call, will_retry: bool) -> None:
        self._enter(RETRIED if will_retry else LOST, call)

    def all_busy(self, group: int, since: int) -> None:
        self._entries += _pack_entry(ALL_BUSY, self._clock.ticks, 0, 0, 0, 0, 0, 0, NONE, group, NONE, since, 0)

    def post(self) -> None:
        """Count the entries so far."""
        self.registers = post(self.registers, np.frombuffer(self._entries, ENTRY))
        self._entries = bytearray()
        self._on_post()

    def _enter(
        self, kind: int, call: Call, link: Link | None = None, trunk: int | None = None, since: int | None = None
    ) -> None:
        now = self._clock.ticks
        since = now if since is None else since
        parcel = group = slot = NONE
        if link:
            parcel, group = link.parcel, link.group.number
        if trunk is not None:
            slot = self._first_trunks[group] + trunk
        self._entries += _pack_entry(
            kind,
            now,
            call.id,
            call.traffic.number,
            call.attempt,
            call.born,
            call.holding,
            call.waited,
            parcel,
            group,
            slot,
            since,
            call.traffic.width,
        )
        if len(self._entries) > _BATCH:
            self.post()
