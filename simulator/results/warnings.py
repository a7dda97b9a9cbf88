"""Warnings about a finished run: reasons to trust it less than its intervals suggest."""

from collections.abc import Iterator

import numpy as np
from scipy.special import stdtrit

from ..basics.units import show_duration
from ..compiled.arrays import Array
from ..setup.plan import Plan
from ..tallies.entries import CARRIED, OVERFLOWED
from ..tallies.registers import USAGE, WAITING
from ..tallies.tally import Tally

_FALSE_ALARM = 1e-4  # for each total that is tested for a drift
_FEW_LOSSES = 30


def _drifts(totals: Array) -> bool:
    """Whether the second half of [unit, period] exceeds the first by more than chance."""
    half = totals.shape[1] // 2
    rise = totals[:, half:].sum(axis=1) - totals[:, :half].sum(axis=1)
    count = len(rise)
    return count > 3 and bool(rise.mean() > stdtrit(count - 1, 1 - _FALSE_ALARM) * rise.std(ddof=1) / np.sqrt(count))


def _unsettled(plan: Plan, tallies: list[Tally]) -> Iterator[str]:
    warmup = plan.warmup * plan.tick
    counted = plan.duration * plan.tick * plan.replications
    settling = show_duration(plan.settling)
    usage = np.stack([tally.parcels[..., USAGE].sum(axis=1) for tally in tallies])
    if warmup < plan.settling / 3:
        yield (
            f"The run may not have settled: its warm-up of {show_duration(warmup)} is short beside the {settling} or "
            "so that this system needs. Raise run.warmup."
        )
    elif any(_drifts(usage[:, :, kind]) for kind in (CARRIED, OVERFLOWED, WAITING)):
        yield (
            "The run had not settled: congestion was still growing while calls were counted. Raise run.warmup; "
            "if that does not help, there is no steady state."
        )
    if counted < 2 * plan.settling:
        yield (
            f"The run is too short to have settled its estimates: it counts {show_duration(counted)} in all, and "
            f"this system remembers its past for up to {settling}. Ask for more calls."
        )


def warnings_of(plan: Plan, tallies: list[Tally], calls: int, lost: int, can_lose: bool) -> Iterator[str]:
    if plan.replay:
        yield from plan.replay.warnings
    if plan.is_steady and calls:
        yield from _unsettled(plan, tallies)
    if not calls:
        yield "No call was offered, so shares of calls have no value."
    elif plan.is_random and not plan.replay and can_lose and lost < _FEW_LOSSES:
        yield (
            f"Of {calls:,} calls, the run lost {lost or 'none'}, so trust the loss's upper bound rather than its "
            "value. Ask for more calls."
        )
    if plan.is_random and plan.replications == 1 and (plan.scenario.variation or not plan.is_steady):
        yield "One replication gives no interval. Raise run.replications."
