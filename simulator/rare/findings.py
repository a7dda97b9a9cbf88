"""Testing the losses that a plain run could not measure, and entering what was found in its result."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace

import numpy as np

from ..basics.errors import first_few, quoted
from ..basics.frames import rows_where
from ..compiled.arrays import Array
from ..results.result import Result
from ..results.warnings import FEW_LOSSES
from ..setup.plan import Plan
from .ages import horizon_of, starts_right
from .events import Events, same_as_loss
from .figures import plain_chances, tables_with
from .measuring import Aim, measure
from .scope import parts_of
from .scouting import Scout
from .testing import Bench, OverBudget, Tester
from .tuning import tune

NEGLIGIBLE = 1e-30  # the bound that is given where no way was found, which leaves ample room for the scout's errors
_VAGUE = 0.25  # the half-interval, as a share of a plain figure, beyond which it is tested along with the losses
_LEAST_WORTH = 30  # in tests of equal weight, for such a figure to be given


@dataclass
class Findings:
    """What tests have found of one scenario. A plain run of any length can take them."""

    plan: Plan
    bench: Bench
    report: Callable[[float], None]
    asked: set[str] = field(default_factory=set)  # traffics
    _chances: dict[int, tuple[float, ...]] = field(default_factory=dict)  # by event: the value and its interval
    _warnings: list[str] = field(default_factory=list)

    def add(self, result: Result, names: Collection[str], aim: Aim) -> None:
        """Test these traffics' losses. Unless the aim has a level, other figures that are vague are tested too."""
        if not names:
            return
        self.asked.update(names)
        network = self.plan.network
        plain = plain_chances(self.plan, result)
        value, low, high = plain.joined()
        is_vague = (high - low) / 2 > _VAGUE * value if aim.level is None else np.zeros(len(value), bool)
        for part in parts_of(self.plan.scenario):
            is_inside = np.isin(network.traffic, part)
            is_own = is_inside[network.parcels[:, 0]]
            reached = np.isin(np.arange(len(network.groups)), network.parcels[is_own, 1])
            is_asked = np.zeros(len(value), bool)
            is_asked[: len(is_inside)] = is_inside & np.isin(network.traffic, list(names))
            events = np.flatnonzero(is_asked | (is_vague & Events(is_inside, is_own, is_own, reached).joined()))
            if is_asked.any():
                try:
                    self._test(np.flatnonzero(is_inside), events, is_asked[events], value[events] > 0, aim)
                except OverBudget:
                    return

    def _test(self, numbers: Array, events: Array, is_asked: Array, was_seen: Array, aim: Aim) -> None:
        scenario, names = self.plan.scenario, self.plan.network.traffic
        traffics = [scenario.traffic[names[number]] for number in numbers]
        tester = Tester(self.bench, self.plan, numbers, events, horizon_of(scenario, traffics))
        scout = Scout(tester)
        has_way = np.array([scout.search(place, is_asked=own) for place, own in enumerate(is_asked)])
        for traffic in events[is_asked & ~has_way & ~was_seen].tolist():
            self._chances |= dict.fromkeys(same_as_loss(self.plan.network, traffic), (0.0, 0.0, NEGLIGIBLE))
        if not (is_asked := is_asked & has_way).any():
            return
        tuned = tune(tester, scout, is_asked, may_remember=not starts_right(scenario, traffics))
        measured = measure(tuned, is_asked, aim, self.report)
        for place in np.flatnonzero(has_way & (measured.worth >= np.where(is_asked, 1, _LEAST_WORTH))):
            self._chances[int(events[place])] = tuple(end[place] for end in measured.chance)
        if doubtful := [quoted(names[event]) for event in events[is_asked & measured.is_ruled_by_few]]:
            self._warnings.append(
                f"A few tests rule the estimate of the loss of {first_few(doubtful, 3)}, so the truth may lie above "
                "its interval. Raise the budget."
            )
        if tuned.remembers:
            self._warnings.append(
                f"Congestion among the calls of {quoted(names[numbers[0]])} outlasts the longest tests, so the rare "
                "losses may be understated. It may feed itself, as where calls overflow onto longer routes."
            )

    def has_loss_of(self, traffic: str) -> bool:
        return traffic in self.asked and self.plan.network.traffic.index(traffic) in self._chances

    def entered_in(self, result: Result) -> Result:
        if not self._chances:
            return replace(result, test_calls=round(self.bench.calls), warnings=[*result.warnings, *self._warnings])
        tested = np.zeros_like(plain_chances(self.plan, result).joined())
        tested[:, list(self._chances)] = np.transpose(list(self._chances.values()))
        estimates, parcels = tables_with(self.plan, result, tested, tested[2] > 0)
        before, after = (rows_where(table, scope="system", measure="loss") for table in (result.estimates, estimates))
        is_known = not after.equals(before)
        return replace(
            result,
            estimates=estimates,
            parcels=parcels,
            estimator="rare",
            test_calls=round(self.bench.calls),
            warnings=[*(line for line in result.warnings if not (is_known and FEW_LOSSES in line)), *self._warnings],
        )
