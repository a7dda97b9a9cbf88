"""`simulate`: from a scenario to a result."""

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace

from .basics import limits
from .basics.errors import ScenarioError, quoted, suggest
from .basics.options import share_option, whole_option
from .basics.version import versions
from .compiled import jit
from .model.loading import ScenarioLike, load, with_run
from .model.scenario import Scenario
from .replication import Engine, Job, Tally
from .results.result import Result
from .results.warnings import cautions
from .setup.plan import CALLS, FEWEST_SAMPLES, Plan, make_plan
from .simpy_engine.steering import Process, Routing, Steering
from .tallies import tables
from .tallies.measures import Ledger
from .workers import Progress, run_job

ENGINES = ("auto", "simpy", "fast")
BUDGETS = {"fast": 1_000_000_000, "simpy": 10_000_000}  # calls, for `precision`
# The calls that SimPy simulates in the time it takes to load the kernel, and to compile it.
_LOADING, _COMPILING = 2_000, 300_000


def simulate(
    scenario: ScenarioLike,
    *,
    calls: float | str | None = None,
    duration: float | str | None = None,
    seed: int | None = None,
    replications: int | None = None,
    warmup: float | str | None = None,
    precision: float | str | None = None,
    budget: float | str | None = None,
    log: bool = False,
    engine: str = "auto",
    workers: int | None = None,
    executor: Executor | None = None,
    routing: Routing | None = None,
    processes: Sequence[Process] = (),
    progress: Progress | None = None,
) -> Result:
    """Simulate a scenario, or anything that `load` accepts.

    `calls`, `duration`, `seed`, `replications` and `warmup` replace the keys of the scenario's `run` table.
    `precision`, such as 0.02, lengthens the run until every traffic's loss is known to that share of itself, or
    until it would count more than `budget` calls. `log` fills `Result.attempts`. `routing` and `processes` are
    your own Python, for the SimPy engine. `progress` is called with the share of the work done.
    The numbers do not depend on `engine`, `workers` or `executor`.
    """
    scenario = with_run(
        load(scenario), calls=calls, duration=duration, seed=seed, replications=replications, warmup=warmup
    )
    steering = Steering(routing, [processes] if callable(processes) else processes)
    workers = None if workers is None else whole_option("workers", workers)

    def run(scenario: Scenario, engine: str) -> Result:
        plan = make_plan(scenario, is_steered=bool(steering))
        if log and plan.calls_each * plan.replications > limits.LOGGED_CALLS:
            raise scenario.error("run.calls", f"a log holds at most {limits.LOGGED_CALLS:,} calls; ask for fewer")
        job = Job(plan, choose_engine(engine, plan, steering), log, steering)
        return summarise(job, run_job(job, workers, executor, progress))

    if precision is None:
        if budget is not None:
            raise ScenarioError("budget: limits a run that has a `precision`; give one, or use `calls`")
        return run(scenario, engine)
    wanted = share_option("precision", precision)
    engine = "fast" if engine == "auto" and not steering else engine
    most = BUDGETS["fast" if engine == "fast" else "simpy"] if budget is None else whole_option("budget", budget)
    most = min(most, limits.LOGGED_CALLS // 2) if log else most
    if not scenario.run.duration:
        scenario = with_run(scenario, calls=min(scenario.run.calls or CALLS, most, math.inf if calls else CALLS))
    while True:
        result = run(scenario, engine)
        reached, what = _worst_precision(result)
        affordable = most / max(result.calls, 1)
        if reached <= wanted:
            return replace(
                result, notes=[*result.notes, f"Reached a precision of {wanted:.3g} ({reached:.2g} at worst)."]
            )
        if (
            affordable < 1.2
            or (longer := lengthened(result, min(1.3 * (reached / wanted) ** 2, 50, affordable))) is None
        ):
            known = f"is known only to {reached:.1%} of itself" if reached < math.inf else "is too rare to measure"
            warning = f"The budget of {most:,} calls ended before the precision was reached: {what} {known}. Raise it."
            return replace(result, warnings=[*result.warnings, warning])
        scenario = longer


def choose_engine(engine: str, plan: Plan, steering: Steering, runs: int = 1) -> Engine:
    """The engine asked for, or for "auto" the one that will end so many runs sooner."""
    if engine not in ENGINES:
        raise ScenarioError(f"engine: {quoted(engine)} is not known; {suggest(engine, ENGINES, 'engines')}")
    if steering and engine == "fast":
        raise ScenarioError('engine: the fast engine cannot run `routing` or `processes`; use engine="simpy"')
    if steering or engine == "simpy":
        return "simpy"
    from .fast_engine.kernel import run_block

    # Retries can multiply the work, by a factor that is not known beforehand.
    work = (
        runs * plan.work_each * plan.replications * (10 if any(t.retry for t in plan.scenario.traffic.values()) else 1)
    )
    return "simpy" if engine == "auto" and work < (_LOADING if jit.is_ready(run_block) else _COMPILING) else "fast"


def lengthened(result: Result, factor: float) -> Scenario | None:
    """The scenario of a run about `factor` times as long, if there can be one."""
    scenario = result.scenario
    if scenario.is_steady and not scenario.variation:
        if scenario.run.duration:
            return with_run(scenario, duration=scenario.run.duration * factor)
        return with_run(scenario, calls=math.ceil((scenario.run.calls or CALLS) * factor))
    if result.replications == 1 and not scenario.run.replications:  # a replay of fixed calls
        return None
    replications = min(math.ceil(result.replications * factor), limits.REPLICATIONS)
    return with_run(scenario, replications=replications) if replications > result.replications else None


def _worst_precision(result: Result) -> tuple[float, str]:
    """The widest relative half-interval of a traffic's loss, or of its blocking or delay where no call can be lost."""
    worst = (0.0, "")
    for name, rows in result.estimates[result.estimates.scope == "traffic"].groupby("name"):
        rows = rows.set_index("measure").loc[["loss", "blocking", "delayed"]]
        for measure, row in rows[~(rows.high == 0) & rows.value.notna()].head(1).iterrows():
            half = (row.high - row.low) / 2
            relative = half / row.value if row.value > 0 and half >= 0 else math.inf
            worst = max(worst, (relative, f"the {measure} of {quoted(name)}"))
    return worst


def ledger_of(plan: Plan, tallies: list[Tally]) -> Ledger:
    """The samples behind the intervals: the units, or the batches of a few steady replications."""
    batches = plan.is_steady and not plan.scenario.variation and plan.replications < FEWEST_SAMPLES
    return Ledger(plan, tallies, whole=True, batches=batches)


def summarise(job: Job, tallies: list[Tally]) -> Result:
    plan = job.plan
    ledger = ledger_of(plan, tallies)
    estimates, switch_counts, totals = tables.estimates(ledger), tables.switch_counts(plan, tallies), ledger.totals()
    scans, kept = int(ledger.scans.sum()), len(switch_counts) // len(plan.network.groups)
    cut_short = f"switch_counts holds the first {kept:,} of {scans:,} scans; the estimates use them all."
    can_lose = bool(estimates.high[estimates.measure == "loss"].iloc[0] > 0)
    return Result(
        scenario=plan.scenario,
        estimates=estimates,
        switch_counts=switch_counts,
        trunks=tables.trunks(plan, tallies),
        parcels=tables.parcels(ledger),
        distributions=tables.distributions(plan, tallies),
        steps=tables.steps(plan, tallies),
        attempts=tables.attempts(plan, tallies),
        seed=plan.scenario.run.seed,
        engine=job.engine,
        replications=plan.replications,
        warmup=float(plan.seconds(plan.warmup)),
        duration=float(plan.seconds(plan.duration)),
        scan=float(plan.seconds(plan.scan)),
        tick=plan.tick,
        calls=totals["calls"],
        carried=totals["carried"],
        lost=totals["lost"],
        scans=scans,
        steered=bool(job.steering),
        versions=dict(versions()),
        warnings=list(cautions(plan, tallies, totals, can_lose)),
        notes=[*(plan.replay.notes if plan.replay else ()), *[cut_short] * (kept < scans)],
    )
