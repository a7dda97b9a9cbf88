"""Planning a run: its clock, warm-up, length and replications are chosen where the scenario is silent."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..basics import limits
from ..basics.errors import key_path
from ..basics.units import round_up, show_duration
from ..compiled.arrays import Array, rounded_up
from ..compiled.ticks import LONGEST, in_ticks
from ..model.group import Group
from ..model.scenario import Scenario
from ..model.traffic import Traffic
from .peaked import drawn_for_each_call
from .plan import Plan
from .settling import settling_time
from .stability import check_stability

if TYPE_CHECKING:  # the readers of records are slow to import, and most runs need none
    from ..records.replay import Replay

CALLS = 1_000_000
REPLICATIONS = 32
DAYS = 512  # replications under day-to-day variation, where the spread between days outweighs that within one
MOST_PASSES = 10_000  # of a profile, where `calls` chooses how many
MOST_REPLAYS = 100  # likewise
WARMUP_BUDGET = 30_000_000  # calls, or five times those counted if that is more
FEWEST_SAMPLES = 8


class _Length(NamedTuple):
    """Of each replication, in seconds and in counted calls."""

    replications: int
    duration: float
    calls: float
    warmup: float = 0.0
    settling: float = 0.0


def _choose_tick(scenario: Scenario, horizon: float) -> float:
    """A power of ten: a millionth of a second, or of the shortest mean time, unless the run is too long for that."""
    means = []
    for traffic in scenario.traffic.values():
        means += [law.mean for law in (traffic.holding, traffic.patience) if law and law.mean]
        if traffic.retry:
            means.append(traffic.retry.mean_interval)
        if traffic.profile:
            means.append(traffic.profile.step)
    shortest = min(means, default=1.0)
    longest = max([1.0, *means])
    wanted = math.floor(math.log10(min(shortest, 1.0))) - 6
    needed = math.ceil(math.log10(8 * (horizon + 100 * longest) / LONGEST))
    if 10.0**needed > shortest / 1000:
        raise scenario.error(
            "run",
            f"a replication of {horizon:.3g} s with mean times from {shortest:.3g} to {longest:.3g} s is more than "
            "the clock can count; ask for fewer calls, raise the load, or bring those times closer",
        )
    return float(f"1e{max(wanted, needed)}")


def _choose_scan(scenario: Scenario, holding: float, length: _Length) -> float:
    """A round time near one holding time, or longer where counting would cost more than the calls."""
    cells = length.duration * len(scenario.groups)
    if scan := scenario.run.scan:
        if cells / scan > 10 * length.calls + limits.SCAN_CELLS / REPLICATIONS:
            counts = length.duration / scan
            raise scenario.error("run.scan", f"makes {counts:.3g} switch counts a replication; lengthen it")
        return scan
    steps = scenario.step_edges()
    useful = min(holding, length.duration / 20, steps[1] / 2 if steps else math.inf)
    affordable = 2.5 * cells / max(length.calls, 1000)
    wanted = max(useful, affordable)
    decade = 10.0 ** math.floor(math.log10(wanted))
    return max(step * decade for step in (1, 2, 5) if step * decade <= wanted * (1 + 1e-9))


def _steady_length(scenario: Scenario, rate: float, holding: float, least_warmup: float) -> _Length:
    run = scenario.run
    replications = run.replications or (DAYS if scenario.varies else REPLICATIONS)
    if run.duration:
        duration = run.duration
    elif rate:
        duration = (run.calls or CALLS) / replications / rate
    else:
        duration = 100 * holding
    settling = settling_time(scenario)
    affordable = max(WARMUP_BUDGET / replications / rate, 5 * duration) if rate else 0.0
    warmup = round_up(min(max(settling, least_warmup), affordable)) if run.warmup is None else run.warmup
    return _Length(replications, duration, rate * duration, warmup, settling)


def _one_pass(scenario: Scenario, rate: float, replay: "Replay | None", can_differ: bool) -> _Length:
    """A profile or a replay runs from empty over its own span, so only the number of passes is free."""
    duration = replay.span * replay.TICK if replay else scenario.step_edges()[-1]
    calls = rate * duration + (len(replay.time) if replay else 0)
    if not can_differ:
        return _Length(1, duration, calls)
    fewest = 4 * REPLICATIONS if scenario.varies else FEWEST_SAMPLES
    most = MOST_REPLAYS if replay else MOST_PASSES
    wanted = round((scenario.run.calls or CALLS) / max(calls, 1))
    return _Length(scenario.run.replications or max(min(wanted, most), fewest), duration, calls)


def _check_size(scenario: Scenario, length: _Length, rate: float) -> None:
    if (length.calls + rate * length.warmup) * length.replications > 10 * limits.CALLS:
        raise scenario.error("run", f"comes to over {limits.CALLS:.0e} calls; shorten `duration` or `warmup`")
    if drawn_for_each_call(scenario) > limits.DRAWN_FOR_EACH_CALL:
        name = next(name for name, traffic in scenario.traffic.items() if traffic.is_peaked)
        key = key_path("traffic", name, "peakedness")
        raise scenario.error(key, "is too great for so small a load, whose bursts would hardly ever come; lower it")
    parcels = sum(len(traffic.groups) for traffic in scenario.traffic.values())
    if len(scenario.step_edges()) * parcels > limits.STEP_CELLS:
        raise scenario.error("profile", f"steps times parcels exceed {limits.STEP_CELLS:,}; use longer steps")


def _period_edges(scenario: Scenario, length: _Length, replay: "Replay | None", tick: float) -> Array:
    if replay:
        return np.array([0, replay.end(tick)])
    if length.duration < 1000 * tick:
        shown = show_duration(length.duration)
        raise scenario.error("run", f"counts only {shown} a replication; lengthen `calls` or `duration`")
    if steps := scenario.step_edges():
        return np.unique(np.rint(np.array(steps) / tick).astype(np.int64))
    batches = 2  # two halves show a drift
    if length.replications < FEWEST_SAMPLES:  # a few long replications are cut finer, to give enough samples
        batches *= rounded_up(REPLICATIONS, 4 * length.replications)
    return np.arange(batches + 1) * round(length.duration / tick / batches)


def is_random(scenario: Scenario) -> bool:
    """Whether two replications can differ."""

    def group_draws(group: Group) -> bool:
        return group.hunt == "random" or (group.queue > 0 and group.discipline == "random")

    def traffic_draws(traffic: Traffic) -> bool:
        retry = traffic.retry
        return bool(
            traffic.erlangs
            or (traffic.patience and not traffic.patience.is_constant and scenario.queues_on(traffic))
            or (
                retry
                and (retry.persistence < 1 or 0 < retry.abandoned < 1 or (retry.after and not retry.after.is_constant))
            )
            or any(choice.any for choice in traffic.route)
        )

    return any(map(group_draws, scenario.groups.values())) or any(map(traffic_draws, scenario.traffic.values()))


def _mean_rate(traffic: Traffic) -> float:
    return traffic.rate * float(np.mean(traffic.profile.factors)) if traffic.profile else traffic.rate


def make_plan(scenario: Scenario, *, is_steered: bool = False, least_warmup: float = 0.0) -> Plan:
    """Plan a run, or refuse it. `is_steered` says that the user's own Python takes part.

    The warm-up lasts `least_warmup` seconds if that is affordable, unless the scenario gives its own.
    """
    check_stability(scenario)
    replay = None
    holding = scenario.mean_holding
    if scenario.is_replay:
        from ..records.replay import read_replay

        replay = read_replay(scenario)
        holding = float(replay.holding.mean()) * replay.TICK or 1.0
    rate = math.fsum(map(_mean_rate, scenario.traffic.values()))
    can_differ = is_steered or is_random(scenario)
    if scenario.is_steady:
        length = _steady_length(scenario, rate, holding, least_warmup)
    else:
        length = _one_pass(scenario, rate, replay, can_differ)
    _check_size(scenario, length, rate)
    tick = _choose_tick(scenario, length.warmup + length.duration)
    return Plan(
        scenario=scenario,
        tick=tick,
        warmup=round(length.warmup / tick),
        edges=_period_edges(scenario, length, replay, tick),
        scan=max(1, in_ticks(_choose_scan(scenario, holding, length), tick)),
        replications=length.replications,
        replay=replay,
        is_random=can_differ,
        settling=length.settling,
        holding=holding,
        calls_each=length.calls,
    )
