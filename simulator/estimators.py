"""Choosing which losses go to the estimator `rare`, and setting it to work."""

from .basics.frames import rows_where
from .engines import Engine
from .model.scenario import Scenario
from .rare.findings import Findings
from .rare.measuring import Aim
from .rare.scope import obstacle
from .rare.testing import Bench
from .results.result import Result
from .runner import Runner
from .setup.plan import Plan


def why_not_rare(scenario: Scenario, runner: Runner) -> tuple[str, str] | None:
    """A key that stands in the way, and what it brings."""
    return ("run.estimator", "your own `routing` or `processes`") if runner.steering else obstacle(scenario)


def check_estimator(scenario: Scenario, runner: Runner) -> None:
    if scenario.run.estimator == "rare" and (reason := why_not_rare(scenario, runner)):
        key, what = reason
        raise scenario.error(key, f'the estimator "rare" cannot take {what}; remove that, or use the estimator "plain"')


def start_findings(plan: Plan, runner: Runner, budget: int) -> Findings:
    """With nothing found yet."""
    engine: Engine = "simpy" if runner.engine == "simpy" else "fast"
    bench = Bench(engine, runner.workers, runner.executor, budget)
    return Findings(plan, bench, runner.progress or (lambda done: None))


def run_near(plan: Plan, runner: Runner, aim: Aim, budget: int) -> Result:
    """A plain run, and tests of each loss that it leaves on neither side of the aim's level."""
    assert aim.level is not None
    result = runner.run(plan)
    losses = rows_where(result.estimates, scope="traffic", measure="loss")
    # Twice the interval is more than sizing asks of a decision, so any loss that it might doubt is tested.
    is_clear = (2 * losses.low - losses.value > aim.level) | (2 * losses.high - losses.value < aim.level)
    findings = start_findings(plan, runner, budget)
    findings.add(result, list(losses.name[~is_clear]), aim)
    return findings.entered_in(result)
