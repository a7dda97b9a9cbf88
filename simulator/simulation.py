"""`simulate`: from a scenario to a result."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace

from .basics.errors import ScenarioError
from .basics.options import share_option, whole_option
from .estimators import check_estimator
from .model.loading import ScenarioLike, load, with_run
from .precision import PRECISION, longest_run, most_calls, run_to_precision
from .results.result import Result
from .runner import Runner
from .setup.idle_keys import idle_keys
from .setup.planner import CALLS, make_plan
from .simpy_engine.steering import OwnProcess, Routing, Steering
from .workers import Progress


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
    processes: Sequence[OwnProcess] = (),
    progress: Progress | None = None,
    estimator: str | None = None,
) -> Result:
    """Simulate a scenario, or anything that `load` accepts.

    `calls`, `duration`, `seed`, `replications`, `warmup` and `estimator` replace those keys of the scenario's `run`.
    `precision`, such as 0.02, lengthens the run until every traffic's loss is known to that share of itself, or
    until it would count more than `budget` calls. Losses too small for that go to the estimator "rare", unless
    `estimator` is "plain". `log` fills `Result.attempts`. `routing` and `processes` are your own Python, for the SimPy
    engine. `progress` is called with the share of the work done.
    The numbers do not depend on `engine`, `workers` or `executor`.
    """
    scenario = with_run(
        load(scenario),
        calls=calls,
        duration=duration,
        seed=seed,
        replications=replications,
        warmup=warmup,
        estimator=estimator,
    )
    steering = Steering(routing, [processes] if callable(processes) else processes)
    workers = None if workers is None else whole_option("workers", workers)
    if precision is None and scenario.run.estimator == "rare":
        precision = PRECISION
    if precision is not None and engine == "auto" and not steering:
        engine = "fast"  # the first run may be short, but the last will not be
    runner = Runner(engine, workers, executor, log, steering, progress)
    check_estimator(scenario, runner)

    if precision is None:
        if budget is not None:
            raise ScenarioError("budget: limits a run that has a `precision`; give one, or use `calls`")
        result = runner.run(make_plan(scenario, is_steered=bool(steering)))
    else:
        wanted, most = share_option("precision", precision), most_calls(budget, engine)
        if not scenario.run.duration:
            first = scenario.run.calls or CALLS
            if not calls:  # a long run that only the file asks for may well be more than the precision needs
                first = min(first, CALLS)
            scenario = with_run(scenario, calls=min(first, longest_run(most, runner)))
        result = run_to_precision(runner, make_plan(scenario, is_steered=bool(steering)), wanted, most)
    idle = [] if steering else idle_keys(scenario)  # the user's own code may give any key a use
    return replace(result, warnings=[*idle, *result.warnings])
