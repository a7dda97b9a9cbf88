"""Sizing groups for a target of service, which must hold in the network as a whole.

The search takes each run at its word, and offers the same calls to every size. So it favours a size that was lucky
with those calls. Every verdict therefore comes from other calls, which had no part in the search.
"""

import math
from collections.abc import Iterator
from itertools import permutations

from throwdown.simulator.basics.errors import NoSteadyState, first_few, key_path
from throwdown.simulator.results.warnings import FEW_LOSSES

from .formulas import bought
from .target import Sizes, Target, least, size_range, users_of, with_trunks
from .trials import MEETS, MISSES, TOO_CLOSE, UNSETTLED, UNSTEADY, Evidence, Trials

_MOST_CLOSE_CALLS = 2  # sizes of each group that are passed over for being too close to call
_MOST_EXCHANGES = 30  # pairs of groups between which trunks are moved


class Search:
    """`Sizes` hold every group that is being sized, of which `groups` are sized for the target."""

    def __init__(self, groups: list[str], target: Target, searching: Trials, confirming: Trials, sizes: Sizes) -> None:
        self.groups = groups
        self.target = target
        self.searching = searching
        self.confirming = confirming
        self.scenario = scenario = searching.scenario
        self.ranges = {group: size_range(scenario, group) for group in groups}
        self.users = {group: users_of(scenario, group) for group in groups}
        self.ample = sizes | {group: own[-1] for group, own in self.ranges.items()}
        self._refuse_the_impossible()

        # A traffic that cannot reach these groups may still bear their overflow. It is held to the target if it can be.
        reaching = {name for names in self.users.values() for name in names}
        others = [name for name, t in scenario.traffic.items() if name not in reaching and (t.erlangs or t.records)]
        self.bystanders = [name for name in others if searching.look(self.ample, target, [name]).verdict == MEETS]
        self.beyond_help = [name for name in others if name not in self.bystanders]
        self.held = [*(name for name in scenario.traffic if name in reaching), *self.bystanders]
        # More trunks cannot cure a run that does not settle even on ample ones. The evidence then says so.
        self.never_settles = searching.look(self.ample, target, self.held).verdict == UNSETTLED

    def _plus(self, sizes: Sizes, group: str, modules: int) -> Sizes:
        return sizes | {group: sizes[group] + modules * self.ranges[group].step}

    def _has_fewer(self, sizes: Sizes, group: str) -> bool:
        return sizes[group] > self.ranges[group].start

    def _refuse_the_impossible(self) -> None:
        for group in self.groups:
            found = self.searching.look(self.ample, self.target, self.users[group])
            if found.verdict == UNSTEADY:
                raise NoSteadyState(f"{self.searching.last_refusal} (whatever the size of {first_few(self.groups, 5)})")
            if found.verdict == MISSES:
                raise self.scenario.error(
                    key_path("groups", group),
                    f"no size gives a {self.target}: even with {self.ample[group]:,} trunks {found.in_words()}; "
                    "enlarge the other groups on its route, or ease the target",
                )

    # The search

    def _shortfall(self, sizes: Sizes, names: list[str]) -> float:
        """Of the worst served. It is above 0 where the sizes seem to miss the target."""
        found = self.searching.look(sizes, self.target, names)
        if found.verdict == UNSTEADY:
            return math.inf
        return 0.0 if math.isnan(found.value) else float(self.target.shortfall(found.value))

    def _by_formulas(self, sizes: Sizes, group: str) -> dict[str, int]:
        start = self.scenario.groups[group].trunks
        return bought(with_trunks(self.scenario, sizes), group, self.target, start)

    def first_size(self, sizes: Sizes, group: str) -> Sizes:
        """One group, for its own traffic, while the groups that are still to be sized are ample."""

        def seems_to_meet(trunks: int) -> bool:
            return self._shortfall(sizes | {group: trunks}, self.users[group] + self.bystanders) <= 0

        formulas = list(self._by_formulas(sizes, group).values())
        start = formulas[-1] if formulas else self.ample[group] // 2
        return sizes | {group: least(seems_to_meet, start, self.ranges[group])}

    def _enlarged(self, sizes: Sizes, traffic: str) -> Sizes | None:
        """With a trunk more where it helps most: on this traffic's route, if there is room there."""
        growing = [group for group in self.groups if sizes[group] < self.ample[group]]
        on_route = [group for group in growing if traffic in self.users[group]]
        options = [self._plus(sizes, group, 1) for group in on_route or growing]
        if len(options) < 2:
            return options[0] if options else None
        best = min(options, key=lambda option: self._shortfall(option, self.held))
        if self._shortfall(best, self.held) == math.inf:  # no one trunk gives a steady state
            return sizes | {group: sizes[group] + self.ranges[group].step for group in growing}
        return best

    def balanced(self, sizes: Sizes) -> Sizes:
        """Groups that were sized in turn, made to serve all traffic together with no trunk to spare."""
        if len(self.groups) == 1:
            return sizes
        while self._shortfall(sizes, self.held) > 0:
            worst = self.searching.look(sizes, self.target, self.held).traffic
            if not (enlarged := self._enlarged(sizes, worst)):
                return sizes
            sizes = enlarged
        while better := self._better(sizes):
            sizes = better
        return sizes

    def _better(self, sizes: Sizes) -> Sizes | None:
        """A neighbour with a trunk less that still serves, or else one with a trunk moved that serves better."""
        for option in self._one_fewer(sizes):
            if self._shortfall(option, self.held) <= 0:
                return option
        pairs = [(a, b) for a, b in permutations(self.groups, 2) if set(self.users[a]) & set(self.users[b])]
        for giver, taker in pairs if len(pairs) <= _MOST_EXCHANGES else ():
            if self._has_fewer(sizes, giver) and sizes[taker] < self.ample[taker]:
                option = self._plus(self._plus(sizes, giver, -1), taker, 1)
                if self._shortfall(option, self.held) < self._shortfall(sizes, self.held):
                    return option
        return None

    def _one_fewer(self, sizes: Sizes) -> list[Sizes]:
        return [self._plus(sizes, group, -1) for group in self.groups if self._has_fewer(sizes, group)]

    # The verdicts

    def _decide(self, sizes: Sizes) -> Evidence:
        return self.confirming.decide(sizes, self.target, self.held)

    def _passes(self, found: Evidence) -> bool:
        if found.verdict == UNSETTLED and self.never_settles:
            return bool(self.target.shortfall(found.value) <= 0)
        return found.verdict == MEETS

    def confirmed(self, sizes: Sizes) -> Sizes:
        """From sizes that seem to be the least: up until they surely meet the target, then down while they do."""
        close_calls = 0
        while not self._passes(found := self._decide(sizes)):
            if found.verdict == TOO_CLOSE:
                close_calls += 1
            if close_calls > _MOST_CLOSE_CALLS * len(self.groups) or not (more := self._enlarged(sizes, found.traffic)):
                return sizes
            sizes = more
        while smaller := next((less for less in self._one_fewer(sizes) if self._passes(self._decide(less))), None):
            sizes = smaller
        return sizes

    def evidence(self, sizes: Sizes, group: str) -> list[Evidence]:
        """Of one group, with all the others as finally sized."""
        trunks = sizes[group]
        own = self.users[group] + self.bystanders
        found = {trunks: self.confirming.decide(sizes, self.target, own)}
        shown = {"chosen": trunks}
        if self._has_fewer(sizes, group):
            fewer = self._plus(sizes, group, -1)
            found[fewer[group]] = self._decide(fewer)
            shown["one fewer"] = fewer[group]
        for method, count in self._by_formulas(sizes, group).items():
            if count not in found:
                found[count] = self.confirming.look(sizes | {group: count}, self.target, self.held)
            shown[method] = count
        return [found[count]._replace(group=group, trunks=count, basis=basis) for basis, count in shown.items()]

    def warnings(self, sizes: Sizes, evidence: list[Evidence]) -> Iterator[str]:
        for row in evidence:
            if row.group not in self.groups or row.basis not in ("chosen", "one fewer"):
                continue
            question = f"{row.group}: whether {row.trunks} trunks give a {self.target}"
            taken = f"{sizes[row.group]} are taken"
            if row.verdict == TOO_CLOSE:
                budget = f"Raise --budget, which is {self.confirming.budget:,}, to decide"
                yield f"{question} is too close to call in {row.calls:,} calls; {taken}. {budget}."
            elif row.verdict == UNSETTLED:
                yield f"{question} is not known, as that run had not settled; {taken}. Raise run.warmup to decide."
            elif row.basis == "chosen" and row.verdict != MEETS:
                yield f"{row.group}: no size was found that gives a {self.target}. Enlarge the other groups."
        if self.beyond_help and (found := self.confirming.look(sizes, self.target, self.beyond_help)).verdict != MEETS:
            fails = "misses" if found.verdict == MISSES else "may miss"
            yield (
                f"The network {fails} the target, as {found.in_words()}, whatever the size of "
                f"{first_few(self.groups, 5)}. Size the groups on its route too."
            )
        if result := self.confirming.result(sizes):
            yield from (line for line in result.warnings if FEW_LOSSES not in line)
