"""Warnings about a finished run: reasons to trust it less than its intervals suggest."""

import math
from collections import defaultdict
from collections.abc import Iterator

import pandas as pd

from ..basics.errors import quoted
from ..basics.frames import rows_where
from ..basics.units import round_up, show_duration
from ..model.laws import Law
from ..model.scenario import Scenario
from ..setup.plan import Plan
from .steadiness import Steadiness

_UNSETTLED = "The run may not have settled"  # how each such warning starts
FEW_LOSSES = "so trust the loss's upper bound rather than its value"
_FEW_LOSSES = 30
_LIGHT_CV = 1.25
_TOO_HEAVY = 0.15  # the unseen share times the cv, at which intervals of a wait cover it only 90 times in 100
_PARTS = {"offered": "the load offered to", "carried": "the load on", "waiting": "the queue of"}


def has_settled(warnings: list[str]) -> bool:
    return not any(line.startswith(_UNSETTLED) for line in warnings)


def _unsettled(plan: Plan, steadiness: Steadiness) -> Iterator[str]:
    warmup = plan.warmup * plan.tick
    counted = plan.duration * plan.tick * plan.replications
    settling = show_duration(plan.settling)
    if part := steadiness.slowest:
        needed = show_duration(round_up(max(steadiness.warmup, plan.settling)))
        yield (
            f"{_UNSETTLED}: {_PARTS[part.measure]} {quoted(part.group)} changes too slowly for a warm-up of "
            f"{show_duration(warmup)}, so congestion is understated. Raise run.warmup to {needed} or more; "
            "if that does not help, there is no steady state."
        )
    elif warmup < plan.settling / 3:
        yield (
            f"{_UNSETTLED}: its warm-up of {show_duration(warmup)} is short beside the {settling} or "
            "so that this system needs. Raise run.warmup."
        )
    if counted < 2 * plan.settling:
        yield (
            f"The run is too short to have settled its estimates: it counts {show_duration(counted)} in all, and "
            f"this system remembers its past for up to {settling}. Ask for more calls."
        )


def _heavy_tails(scenario: Scenario, calls: int) -> Iterator[str]:
    """A load goes by the mean of the holding times, and a wait by their mean square. Rare calls can rule either."""
    patient = [traffic for traffic in scenario.traffic.values() if not traffic.patience]
    queues = {group for traffic in patient for group in scenario.queues_on(traffic)}
    by_law: dict[Law, list[str]] = defaultdict(list)
    for name, traffic in scenario.traffic.items():
        if traffic.holding and traffic.erlangs and traffic.holding.cv > _LIGHT_CV:
            by_law[traffic.holding].append(name)
    rate = math.fsum(traffic.rate for traffic in scenario.traffic.values())
    for law, names in by_law.items():
        seen = calls * math.fsum(scenario.traffic[name].rate for name in names) / rate
        has_queue = any(queues.intersection(scenario.traffic[name].groups) for name in names)
        power = 2 if has_queue else 1
        if law.unseen(seen, power) * law.cv > _TOO_HEAVY:
            factor = next(10**n for n in range(1, 99) if law.unseen(seen * 10**n, power) * law.cv <= _TOO_HEAVY)
            effect = f"{law.unseen(seen, power):.0%} of the {'waiting' if has_queue else 'load'}"
            yield (
                f"The tail of the holding times of {quoted(names[0])} is too heavy for this run: calls too long and "
                f"rare to have come up may cause {effect}, so the truth may lie above the intervals. Ask for "
                f"{factor:,} times the calls, or give the holding times that really occur, as an `empirical` law."
            )
            return


def warnings_of(plan: Plan, steadiness: Steadiness, estimates: pd.DataFrame, calls: int, lost: int) -> Iterator[str]:
    if plan.replay:
        yield from plan.replay.warnings
    if not calls:
        yield "No call was offered, so shares of calls have no value."
        return
    if plan.is_steady:
        yield from _unsettled(plan, steadiness)
    yield from _heavy_tails(plan.scenario, calls)
    can_lose = rows_where(estimates, scope="system", measure="loss").high.item() > 0
    if plan.is_random and not plan.replay and can_lose and lost < _FEW_LOSSES:
        yield f"Of {calls:,} calls, the run lost {lost or 'none'}, {FEW_LOSSES}. Ask for more calls."
    if plan.is_random and plan.replications == 1 and (plan.scenario.varies or not plan.is_steady):
        yield "One replication gives no interval. Raise run.replications."
