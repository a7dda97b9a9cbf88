"""Running a plan, and running it again with a longer warm-up for as long as it has not settled."""

from concurrent.futures import Executor
from dataclasses import dataclass, field

from .basics import limits
from .engines import choose_engine
from .replication import Job
from .results.assembly import assemble
from .results.result import Result
from .results.steadiness import endless_growth, steadiness_of
from .setup.plan import Plan
from .setup.planner import make_plan
from .simpy_engine.steering import Steering
from .workers import Progress, run_job


@dataclass(frozen=True)
class Runner:
    """How plans are to be run. Only `steering` changes the numbers."""

    engine: str = "auto"
    workers: int | None = None
    executor: Executor | None = None
    log: bool = False
    steering: Steering = field(default_factory=Steering)
    progress: Progress | None = None

    def run(self, plan: Plan) -> Result:
        if self.log and plan.calls_each * plan.replications > limits.LOGGED_CALLS:
            raise plan.scenario.error("run.calls", f"a log holds at most {limits.LOGGED_CALLS:,} calls; ask for fewer")
        while True:
            job = Job(plan, choose_engine(self.engine, plan, self.steering), self.log, self.steering)
            tallies = run_job(job, self.workers, self.executor, self.progress)
            steadiness = steadiness_of(plan, tallies)
            if not steadiness.slowest or self.steering:  # the user's own code may change things on purpose
                break
            if error := endless_growth(plan, steadiness):
                raise error
            longer = make_plan(plan.scenario, least_warmup=steadiness.warmup)
            if longer.seconds(longer.warmup) <= plan.seconds(
                plan.warmup
            ):  # it is the user's, or all that we can afford
                break
            plan = longer
        return assemble(plan, tallies, steadiness, job.engine, bool(self.steering))
