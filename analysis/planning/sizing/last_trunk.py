"""Wilkinson's economic rule (sections 7.6 and 8): add trunks while the last still carries some least load."""

from collections.abc import Iterator

from throwdown.simulator.basics.frames import rows_where
from throwdown.simulator.results.warnings import has_settled

from .formulas import TrunkLoads, loads_by_trunk
from .target import Sizes, least, size_range, with_trunks
from .trials import MEETS, MISSES, TOO_CLOSE, Evidence, Trials, reach

_LEEWAY = 0.05  # of the least load: an error of eq. 33 that makes next to no difference to the cost


class LastTrunk:
    """The groups of `trials` must be hunted in order."""

    def __init__(self, least_load: float, trials: Trials) -> None:
        self.least_load = least_load
        self.trials = trials

    def _formula(self, sizes: Sizes, group: str) -> TrunkLoads | None:
        return loads_by_trunk(with_trunks(self.trials.scenario, sizes), group)

    def _look(self, sizes: Sizes, group: str, trunks: int) -> Evidence:
        found = Evidence(group, trunks, measure="last trunk")
        result = self.trials.result(sizes | {group: trunks})
        if result is None:
            return found
        value, low, high = map(float, rows_where(result.trunks, group=group).iloc[-1][["carried", "low", "high"]])
        verdict = TOO_CLOSE
        if reach(value, low) >= self.least_load:
            verdict = MEETS
        elif reach(value, high) < self.least_load:
            verdict = MISSES
        return found._replace(value=value, low=low, high=high, verdict=verdict, calls=result.calls)

    def _decide(self, sizes: Sizes, group: str, trunks: int) -> Evidence:
        while (found := self._look(sizes, group, trunks)).verdict == TOO_CLOSE:
            if not self.trials.lengthen(sizes | {group: trunks}):
                break
        return found

    def is_steady(self, sizes: Sizes) -> bool:
        result = self.trials.result(sizes)
        return result is not None and has_settled(result.warnings)

    def first_size(self, sizes: Sizes, group: str) -> Sizes:
        """By eq. 33 where it applies, and otherwise by taking each run at its word."""
        formula = self._formula(sizes, group)

        def is_enough(trunks: int) -> bool:
            on_next = formula.loads[trunks] if formula else self._look(sizes, group, trunks + 1).value
            return bool(on_next < self.least_load)

        return sizes | {group: least(is_enough, sizes[group], size_range(self.trials.scenario, group)[:-1])}

    def confirmed(self, sizes: Sizes, group: str) -> Sizes:
        """By the rule, but with no fewer trunks than keep every queue from growing for ever."""
        sizes = self._by_the_rule(sizes, group)

        def is_steady(trunks: int) -> bool:
            return self.is_steady(sizes | {group: trunks})

        possible = range(sizes[group], size_range(self.trials.scenario, group).stop)
        if possible and not is_steady(sizes[group]) and is_steady(possible[-1]):
            return sizes | {group: least(is_steady, sizes[group], possible)}
        return sizes

    def _by_the_rule(self, sizes: Sizes, group: str) -> Sizes:
        """Where eq. 33 is not exact, a run that shows it to be well off overrules it."""
        formula = self._formula(sizes, group)
        trunks = self.first_size(sizes, group)[group] if formula else sizes[group]
        if formula and formula.is_exact:
            return sizes | {group: trunks}
        leeway = _LEEWAY * self.least_load if formula else 0

        def is_clearly(verdict: str, trunks: int) -> bool:
            found = self._decide(sizes, group, trunks)
            return found.verdict == verdict and abs(found.value - self.least_load) >= leeway

        possible = size_range(self.trials.scenario, group)
        while trunks - 1 in possible and is_clearly(MISSES, trunks):
            trunks -= 1
        while trunks + 1 in possible and is_clearly(MEETS, trunks + 1):
            trunks += 1
        return sizes | {group: trunks}

    def evidence(self, sizes: Sizes, group: str) -> tuple[list[Evidence], list[str]]:
        """With any warnings."""
        shown = {"chosen": sizes[group], "one more": sizes[group] + 1}
        rows = [self._look(sizes, group, trunks)._replace(basis=basis) for basis, trunks in shown.items() if trunks]
        formula = self._formula(sizes, group)
        if sizes[group] and rows[0].verdict == MISSES and not self.is_steady(sizes | {group: sizes[group] - 1}):
            warnings = [
                f"{group}: the rule gives fewer than {sizes[group]} trunks, but a queue would then grow without end."
            ]
        else:
            warnings = [] if formula and formula.is_exact else list(self._doubts(rows, sizes[group]))
        if formula:
            rows = [row._replace(verdict=f"eq. 33 gives {formula.loads[row.trunks - 1]:.3f}") for row in rows]
        return rows, warnings

    def _doubts(self, rows: list[Evidence], taken: int) -> Iterator[str]:
        for row in rows:
            if row.verdict == (MEETS if row.basis == "chosen" else MISSES):
                continue
            carries = f"{row.group}: the last of {row.trunks} trunks carries {row.value:.3g} erlang in the run"
            if row.verdict == TOO_CLOSE:
                yield f"{carries}, which is too close to call; {taken} are taken. Either size costs much the same."
            elif abs(row.value - self.least_load) < _LEEWAY * self.least_load:
                yield f"{carries}, so it is a near thing; {taken} are taken. Either size costs much the same."
            else:
                yield f"{carries}. No sizes were found that suit all the groups at once; {taken} are taken."
