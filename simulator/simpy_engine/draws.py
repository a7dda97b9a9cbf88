"""Each random choice that the rules make. The values are keyed by the call, so the fast engine draws the same."""

from collections import Counter

import numpy as np

from ..compiled.durations import LAW, Laws, draw, pack_law
from ..compiled.randomness import HUNT, PATIENCE, PERSIST, RETURN, SERVE, SOURCE, draw_uniform
from ..compiled.ticks import in_ticks
from ..model.laws import Law
from ..model.traffic import Retry
from .calls import Call, Link
from .trunk_group import TrunkGroup


class Draws:
    """Durations are in ticks."""

    def __init__(self, stream: int, tick: float) -> None:
        self._stream = stream
        self._tick = tick
        self._packed: dict[int, Laws] = {}  # each law in the form that `draw` takes, by its identity
        self._turns: Counter[TrunkGroup] = Counter()

    def caller(self, call: Call) -> int:
        """Which of its finite sources makes a call."""
        return self._pick(call.id, call.attempt, SOURCE, 0, call.traffic.sources)

    def among_free(self, call: Call, link: Link, free: int, taken: int = 0) -> int:
        """Which of so many free trunks a random hunt takes. A wide call may have `taken` some already."""
        return self._pick(call.id, call.attempt, HUNT + link.position, taken, free)

    def trunks_reached(self, call: Call, link: Link) -> list[int]:
        """The trunks of an ideal grading that one attempt tries, by Floyd's way of sampling."""
        trunks = link.group.trunks
        reached: dict[int, None] = {}
        for index, highest in enumerate(range(trunks - link.drawn, trunks), 1):
            trunk = self._pick(call.id, call.attempt, HUNT + link.position, index, highest + 1)
            reached[highest if trunk in reached else trunk] = None
        return list(reached)

    def among_waiting(self, group: TrunkGroup, waiting: int) -> int:
        """Which place of a queue is served, in random order of service. This draw belongs to the group."""
        self._turns[group] += 1
        return self._pick(group.number, self._turns[group], SERVE, 0, waiting)

    def patience(self, call: Call, law: Law) -> int:
        return self._duration(call, law, PATIENCE)

    def persists(self, call: Call, chance: float) -> bool:
        return chance == 1 or self._uniform(call.id, call.attempt, PERSIST, 0) < chance

    def retry_interval(self, call: Call, retry: Retry) -> int:
        if retry.schedule:
            return in_ticks(retry.schedule[call.attempt - 1], self._tick)
        assert retry.after
        return self._duration(call, retry.after, RETURN)

    def _uniform(self, owner: int, occasion: int, purpose: int, index: int) -> float:
        return float(draw_uniform(self._stream, owner, occasion, int(purpose), index))

    def _pick(self, owner: int, occasion: int, purpose: int, index: int, count: int) -> int:
        return min(int(self._uniform(owner, occasion, purpose, index) * count), count - 1)

    def _duration(self, call: Call, law: Law, purpose: int) -> int:
        if id(law) not in self._packed:
            values: list[int] = []
            row = pack_law(law, self._tick, values)
            self._packed[id(law)] = Laws(np.array([row], LAW), np.array(values, np.int64))
        return int(draw(*self._packed[id(law)], 0, self._stream, call.id, call.attempt, int(purpose)))
