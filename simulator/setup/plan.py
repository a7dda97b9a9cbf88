"""The plan of a run: its clock, warm-up, length and replications, chosen where the scenario is silent."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..basics import limits
from ..basics.units import round_up, show_duration
from ..compiled.jit import Array
from ..compiled.randomness import LONGEST, NEVER
from ..model.scenario import Scenario, in_order
from ..model.traffic import Traffic
from .network import Network, number
from .stability import bottleneck, check_stability, retries_without_end, waits_without_end

if TYPE_CHECKING:
    from ..records.replay import Replay

CALLS = 1_000_000
REPLICATIONS = 32
DAYS = 512  # replications under day-to-day variation, where the spread between days outweighs that within one
PASSES = (8, 10_000)  # the fewest and most passes of a profile that `calls` chooses
WARMUP_BUDGET = 30_000_000  # calls, or five times those counted if that is more
FEWEST_SAMPLES = 8


@dataclass(frozen=True)
class Plan:
    """Everything that a replication needs. Times are in ticks, and the counted period starts at 0."""

    scenario: Scenario
    tick: float  # seconds
    warmup: int
    edges: Array  # of the periods that are tallied apart: a profile's steps, or equal batches of a steady run
    scan: int
    replications: int
    replay: "Replay | None"
    is_random: bool
    settling: float  # seconds that the system needs to forget how it started
    calls_each: float  # expected in the counted period of one replication

    @cached_property
    def network(self) -> Network:
        return number(self.scenario, self.tick)

    @cached_property
    def is_steady(self) -> bool:
        return self.scenario.is_steady

    @property
    def duration(self) -> int:
        return int(self.edges[-1])

    @property
    def work_each(self) -> float:
        """The calls of one replication, warm-up included."""
        return self.calls_each * (1 + self.warmup / self.duration)

    @property
    def answer_within(self) -> int:
        seconds = self.scenario.run.answer_within
        return NEVER if seconds is None else min(round(seconds / self.tick), NEVER)

    @cached_property
    def holding(self) -> float:
        """The mean holding time of all calls, in seconds."""
        return _mean_holding(self.scenario, self.replay)

    @cached_property
    def backlogs(self) -> tuple[int, int]:
        """The most calls that may wait, and that may be due to retry, before the run is stopped (rule 8)."""
        waiting = retrying = limits.BACKLOG
        traffics = [t for t in self.scenario.traffic.values() if self.is_steady and not t.sources]
        room = sum(int(group.queue) for group in self.scenario.groups.values() if group.queue < math.inf)
        if any(waits_without_end(self.scenario, traffic) for traffic in traffics):
            waiting = limits.ENDLESS_QUEUE + room + sum(map(self.scenario.sources, self.scenario.traffic))
        if any(retries_without_end(self.scenario, traffic) for traffic in traffics):
            due = math.fsum(t.rate * t.retry.mean_interval for t in self.scenario.traffic.values() if t.retry)
            retrying = limits.ENDLESS_RETRIES + int(limits.ENDLESS_RETRY_INTERVALS * due)
        return min(waiting, limits.BACKLOG), min(retrying, limits.BACKLOG)

    def seconds(self, ticks: Array | int) -> Array:
        """Ticks as seconds. Dividing keeps round times round, as multiplying by a small tick would not."""
        return np.asarray(ticks / float(round(1 / self.tick)) if self.tick < 1 else ticks * self.tick)


def _mean_holding(scenario: Scenario, replay: "Replay | None") -> float:
    return (float(replay.holding.mean()) * replay.TICK or 1.0) if replay else scenario.mean_holding


def _is_random(scenario: Scenario) -> bool:
    def draws(traffic: Traffic) -> bool:
        retry = traffic.retry
        return bool(
            traffic.erlangs
            or (traffic.patience and not traffic.patience.is_constant and scenario.queues_on(traffic))
            or (retry and (retry.persistence < 1 or (retry.after and not retry.after.is_constant)))
            or any(choice.any for choice in traffic.route)
        )

    chancy = any(g.hunt == "random" or (g.queue and g.discipline == "random") for g in scenario.groups.values())
    return chancy or any(map(draws, scenario.traffic.values()))


def _relaxation(scenario: Scenario, traffics: list[Traffic]) -> float:
    """Mean holding times in which a queue fed by this traffic forgets its length: that of M/M/c."""
    occupancy, group = bottleneck(scenario, traffics)
    if not occupancy:
        return 0.0
    occupancy *= 1 + 2 * scenario.variation if occupancy < 1 / (1 + 2 * scenario.variation) else 1
    return math.inf if occupancy >= 1 else 1 / (scenario.groups[group].trunks * (1 - math.sqrt(occupancy)) ** 2)


def settling_time(scenario: Scenario) -> float:
    """Seconds from an empty start to a steady state: for the calls in progress, the queues and the retries in turn."""
    traffics = [scenario.traffic[name] for name in in_order(scenario.traffic) if scenario.traffic[name].erlangs]
    laws = {id(traffic.holding): traffic.holding for traffic in traffics if traffic.holding}.values()
    if not laws:
        return 0.0
    time = max(max(law.memory(), (10 if law.cv >= 0.5 else 20) * law.mean) for law in laws)
    holding = max(law.mean * max(1, (1 + law.cv**2) / 2) for law in laws)
    if waiting := [traffic for traffic in traffics if scenario.queues_on(traffic)]:
        queues = [scenario.groups[name] for traffic in waiting for name in scenario.queues_on(traffic)]
        filling = max(group.queue * (group.queue + 1) / max(group.trunks, 1) for group in queues) * holding
        leaving = max(
            t.patience.memory() if t.patience else t.sources * holding if t.sources else math.inf for t in waiting
        )
        time += min(6 * holding * _relaxation(scenario, waiting), filling, leaving, limits.LONGEST)
    if rules := [traffic.retry for traffic in traffics if traffic.retry]:
        interval = max(rule.mean_interval for rule in rules)
        retrying = [traffic for traffic in traffics if traffic.retry]
        rounds = max(
            min(rule.most_attempts, 1 / (1 - rule.persistence) if rule.persistence < 1 else math.inf) for rule in rules
        )
        occupancy = bottleneck(scenario, retrying)[0]
        draining = interval / (1 - occupancy) ** 2 + holding * _relaxation(scenario, retrying) if occupancy < 1 else 0
        bounded = max((t.retry.positions or t.sources or 0) * max(1 / t.rate, holding) for t in retrying if t.retry)
        time += 6 * min(interval * rounds, draining or bounded + interval * min(rounds, 1000))
    return time


def _choose_tick(scenario: Scenario, horizon: float) -> float:
    """A power of ten: a millionth of a second, or of the shortest mean time, unless the run is too long for that."""
    means = [1.0]
    for traffic in scenario.traffic.values():
        means += [law.mean for law in (traffic.holding, traffic.patience) if law and law.mean]
        means += [traffic.retry.mean_interval] if traffic.retry else []
        means += [traffic.profile.step] if traffic.profile else []
    shortest, longest = min(means[1:], default=1.0), max(means)
    wanted = math.floor(math.log10(min(means))) - 6
    needed = math.ceil(math.log10(8 * (horizon + 100 * longest) / LONGEST))
    if 10.0**needed > shortest / 1000:
        raise scenario.error(
            "run",
            f"a replication of {horizon:.3g} s with mean times from {shortest:.3g} to {longest:.3g} s is more than "
            "the clock can count; ask for fewer calls, raise the load, or bring those times closer",
        )
    return float(f"1e{max(wanted, needed)}")


def _choose_scan(scenario: Scenario, holding: float, duration: float, calls: float) -> float:
    """A round time near one holding time, or longer where counting would cost more than the calls."""
    cells = duration * len(scenario.groups)
    if scan := scenario.run.scan:
        if cells / scan > 10 * calls + limits.SCAN_CELLS / REPLICATIONS:
            raise scenario.error("run.scan", f"makes {duration / scan:.3g} switch counts a replication; lengthen it")
        return scan
    edges = scenario.step_edges()
    wanted = max(min(holding, duration / 20, edges[1] / 2 if edges else math.inf), 2.5 * cells / max(calls, 1000))
    decade = 10.0 ** math.floor(math.log10(wanted))
    return max(step * decade for step in (1, 2, 5) if step * decade <= wanted * (1 + 1e-9))


def _steady_length(scenario: Scenario, rate: float, holding: float) -> tuple[float, int]:
    run = scenario.run
    replications = run.replications or (DAYS if scenario.variation else REPLICATIONS)
    idle = 100 * holding
    return run.duration or ((run.calls or CALLS) / replications / rate if rate else idle), replications


def make_plan(scenario: Scenario, *, is_steered: bool = False) -> Plan:
    """Plan a run, or refuse it. `is_steered` says that the user's own Python takes part."""
    check_stability(scenario)
    run, replay = scenario.run, None
    if scenario.is_replay:
        from ..records.replay import read_replay

        replay = read_replay(scenario)
    traffics, steps = list(scenario.traffic.values()), scenario.step_edges()
    rate = math.fsum(t.rate * (float(np.mean(t.profile.factors)) if t.profile else 1) for t in traffics)
    holding, is_random = _mean_holding(scenario, replay), is_steered or _is_random(scenario)
    settling = warmup = 0.0
    if scenario.is_steady:
        duration, replications = _steady_length(scenario, rate, holding)
        settling = settling_time(scenario)
        affordable = max(WARMUP_BUDGET / replications / rate, 5 * duration) if rate else 0.0
        warmup = round_up(min(settling, affordable)) if run.warmup is None else run.warmup
        calls = rate * duration
    else:
        duration = replay.span * replay.TICK if replay else steps[-1]
        calls = rate * duration + (len(replay.time) if replay else 0)
        fewest = REPLICATIONS * 4 if scenario.variation else PASSES[0]
        passes = min(max(round((run.calls or CALLS) / max(calls, 1)), fewest), PASSES[1])
        replications = (run.replications or (min(passes, max(fewest, 100)) if replay else passes)) if is_random else 1
    if (calls + rate * warmup) * replications > 10 * limits.CALLS:
        raise scenario.error("run", f"comes to over {limits.CALLS:.0e} calls; shorten `duration` or `warmup`")
    if len(steps) * sum(len(traffic.groups) for traffic in traffics) > limits.STEP_CELLS:
        raise scenario.error("profile", f"steps times parcels exceed {limits.STEP_CELLS:,}; use longer steps")
    tick = _choose_tick(scenario, warmup + duration)
    if duration < 1000 * tick and not replay:
        raise scenario.error(
            "run", f"counts only {show_duration(duration)} a replication; lengthen `calls` or `duration`"
        )
    if steps:
        edges = np.unique(np.rint(np.array(steps) / tick).astype(np.int64))
    elif replay:
        edges = np.array([0, replay.end(tick)])
    else:  # Two halves show a drift. A few long replications are cut finer, as their batches are nearly independent.
        batches = 2 if replications >= FEWEST_SAMPLES else 2 * -(-REPLICATIONS // (4 * replications))
        edges = np.arange(batches + 1) * round(duration / tick / batches)
    scan = min(max(1, round(_choose_scan(scenario, holding, duration, calls) / tick)), LONGEST)
    return Plan(scenario, tick, round(warmup / tick), edges, scan, replications, replay, is_random, settling, calls)
