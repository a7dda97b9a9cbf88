"""Whether a run had reached its steady state, by what the run itself shows."""

from typing import NamedTuple

from scipy.special import stdtrit

from ..basics.errors import ScenarioError
from ..basics.units import show_duration
from ..setup.plan import Plan
from ..setup.settling import RELAXATIONS
from ..setup.stability import no_steady_state, waits_without_end
from ..tallies.relaxation import Relaxation, relaxations
from ..tallies.tally import Tally

_ENOUGH_RELAXATIONS = 4  # fewer than are given, as the time is only an estimate
_HARMLESS_BIAS = 0.25  # standard errors, which cost an interval under one run in 100 of its coverage
_FALSE_ALARM = 1e-4  # that some count seems to rise in a run that has settled
# The length of a queue that has a steady state varies by about its own mean, however slow it is. One that grows for
# ever is soon alike in every replication.
_ALIKE = 3.5
_UNMISTAKABLE = 10  # standard errors


class Steadiness(NamedTuple):
    slowest: Relaxation | None = None  # the part that had not settled, if any
    warmup: float = 0.0  # in seconds: what it needs, as far as this run can tell


def steadiness_of(plan: Plan, tallies: list[Tally]) -> Steadiness:
    if not plan.is_steady:
        return Steadiness()
    warmup = float(plan.seconds(plan.warmup))
    duration = float(plan.seconds(plan.duration))
    parts = relaxations(plan, tallies)
    freedom = max(len(tallies), 8) - 1
    beyond_chance = stdtrit(freedom, 1 - _FALSE_ALARM / max(len(parts), 1))
    needs = []
    for part in parts:
        if part.rise > beyond_chance:
            needs.append(Steadiness(part, max(RELAXATIONS * part.time, 2 * warmup + duration)))
        elif warmup < _ENOUGH_RELAXATIONS * part.time and part.bias(warmup, duration) > _HARMLESS_BIAS:
            needs.append(Steadiness(part, max(RELAXATIONS * part.time, 2 * warmup)))
    return max(needs, key=lambda need: need.warmup, default=Steadiness())


def _grows_steadily(plan: Plan, queue: Relaxation) -> bool:
    if queue.mean > _ALIKE * queue.spread and queue.rise > 2:
        return True
    # After a short warm-up it is far from alike at all times, but it is seen to grow in proportion to the time.
    in_proportion = queue.mean * plan.duration / (2 * plan.warmup + plan.duration)
    has_had_time = plan.seconds(plan.warmup + plan.duration) > plan.settling
    return bool(has_had_time and queue.rise > _UNMISTAKABLE and queue.growth > 0.8 * in_proportion)


def endless_growth(plan: Plan, steadiness: Steadiness) -> ScenarioError | None:
    """Rule 8, where the loads alone did not show it."""
    scenario, part = plan.scenario, steadiness.slowest
    if not part or part.measure != "waiting" or not _grows_steadily(plan, part):
        return None
    waiting = [traffic for traffic in scenario.traffic.values() if part.group in scenario.queues_on(traffic)]
    if not any(waits_without_end(scenario, traffic) and not traffic.sources for traffic in waiting):
        return None
    elapsed = show_duration(float(plan.seconds(plan.warmup + plan.duration // 2)))
    return no_steady_state(scenario, part.group, f"its queue kept growing, to {part.mean:,.0f} calls after {elapsed}")
