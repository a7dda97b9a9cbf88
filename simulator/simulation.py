"""`simulate`: from a scenario to a result."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace

from .basics.errors import ScenarioError
from .basics.options import share_option, whole_option
from .model.loading import ScenarioLike, load, with_run
from .model.scenario import Scenario
from .precision import most_calls, run_to_precision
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
    if precision is not None and engine == "auto" and not steering:
        engine = "fast"  # the first run may be short, but the last will not be

    runner = Runner(engine, workers, executor, log, steering, progress)

    idle = [] if steering else idle_keys(scenario)  # the user's own code may give any key a use

    def run(scenario: Scenario) -> Result:
        result = runner.run(make_plan(scenario, is_steered=bool(steering)))
        return replace(result, warnings=[*idle, *result.warnings])

    if precision is None:
        if budget is not None:
            raise ScenarioError("budget: limits a run that has a `precision`; give one, or use `calls`")
        return run(scenario)
    wanted = share_option("precision", precision)
    most = most_calls(budget, engine, log)
    if not scenario.run.duration:
        first = scenario.run.calls or CALLS
        if not calls:  # a long run that only the file asks for may well be more than the precision needs
            first = min(first, CALLS)
        scenario = with_run(scenario, calls=min(first, most))
    return run_to_precision(run, scenario, wanted, most)
