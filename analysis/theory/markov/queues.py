"""The states of one queue, and the moves between them."""

import math
from collections.abc import Iterator

import numpy as np

from ...formulas.arrays import Array
from ..system import System

State = tuple[int, ...]


class Queue:
    """A queue keeps as little as its future depends on: a length, a count of each kind of call, or their order."""

    def __init__(self, system: System, group: str, length: int) -> None:
        scenario, users = system.scenario, system.users[group]
        self.group, self.length, self.discipline = group, length, system.groups[group].discipline
        self.names = [name for name in users if group in scenario.queues_on(system.traffic[name])]
        # Then a call's wait depends only on the number ahead of it.
        self.is_orderly = (
            self.discipline == "fifo" and system.is_exponential(users) and system.shared("patience", self.names)
        )
        self.is_pooled = self.is_orderly and not any(system.traffic[name].sources for name in self.names)
        self.kinds = self.names[:1] if self.is_pooled else self.names  # each kind is named for a traffic
        self.is_ordered = len(self.kinds) > 1 and self.discipline != "random"

    @property
    def size(self) -> int:
        kinds = len(self.kinds)
        if self.is_ordered:
            return int((kinds ** (min(self.length, 200) + 1) - 1) // (kinds - 1))
        return math.comb(self.length + kinds, kinds)

    def kind_of(self, name: str) -> int:
        return 0 if self.is_pooled else self.kinds.index(name)

    def _with(self, state: State, kind: int, step: int = 1) -> State:
        return (*state, kind) if self.is_ordered else (*state[:kind], state[kind] + step, *state[kind + 1 :])

    def _departures(self, state: State) -> Iterator[tuple[int, int, float, State]]:
        """Each way to leave: the kind, how many calls could, their chance to be served next, and the result."""
        if self.is_ordered:
            first = 0 if self.discipline == "fifo" else len(state) - 1
            for place, kind in enumerate(state):
                yield kind, 1, float(place == first), state[:place] + state[place + 1 :]
        else:
            yield from ((kind, n, n / sum(state), self._with(state, kind, -1)) for kind, n in enumerate(state) if n)

    def build(self) -> None:
        """Number the states. Fills `counts` and `joins` [state, kind], and `leaves`: one row of arrays for each way."""
        kinds = range(len(self.kinds))
        layer: list[State] = [() if self.is_ordered else (0,) * len(kinds)]
        states = list(layer)
        for _ in range(self.length):
            layer = list(dict.fromkeys(self._with(state, kind) for state in layer for kind in kinds))
            states += layer
        number = {state: index for index, state in enumerate(states)}
        self.counts = np.array(
            [[state.count(kind) for kind in kinds] for state in states] if self.is_ordered else states
        )
        self.joins = np.array([[number.get(self._with(state, kind), -1) for kind in kinds] for state in states])
        self.leaves: dict[tuple[int, int], Array] = {}  # (way, kind): [calls, chance served, next state] by state
        for index, state in enumerate(states):
            for way, (kind, calls, chance, result) in enumerate(self._departures(state)):
                if (way, kind) not in self.leaves:
                    self.leaves[way, kind] = np.zeros((3, len(states)))
                self.leaves[way, kind][:, index] = calls, chance, number[result]
