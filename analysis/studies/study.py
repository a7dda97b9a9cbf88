"""A study in progress: the printed figures, ours beside them, a verdict on each, and what each is evidence of."""

import math
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from fnmatch import fnmatchcase
from typing import Any, TypeVar

from throwdown.simulator.engines import Engine
from throwdown.simulator.model.loading import ScenarioLike, with_run
from throwdown.simulator.replication import Job, Replicator
from throwdown.simulator.results.result import Result
from throwdown.simulator.setup.planner import make_plan
from throwdown.simulator.simulation import simulate
from throwdown.simulator.tallies.tally import Tally
from throwdown.simulator.workers import Progress, cores, run_job

from .paper import DIGITS, EXACTLY, SIGMAS, Printed, Tolerance, unit_of
from .wrong_models import Formulas

T = TypeVar("T")
TEST, WEAK, FITTED, INPUT = "test", "weak", "fitted", "input"
_SIMPY_SHARE = 1 / 200  # of the calls of a long run; tolerances widen to match
_SIMPY_RUNS = 20


class Workings(Printed):
    """One model's figures beside the printed ones."""

    def __init__(self, name: str, formulas: Formulas) -> None:
        super().__init__(name)
        self.name = name
        self.formulas = formulas
        self.rows: list[dict[str, Any]] = []
        self._known = {item: known for known in self.data.get("known", ()) for item in known["items"]}

    def figure(self, item: str, computed: float, tolerance: Tolerance = DIGITS, printed: str | None = None) -> None:
        """Set our value beside a printed one."""
        printed = printed or self.data["figures"][item]
        published, computed = float(printed), float(computed)
        allowed = tolerance.units * unit_of(printed) + tolerance.share * abs(published) + SIGMAS * tolerance.spread
        allowed += tolerance.reach
        if abs(computed - published) <= allowed * (1 + 1e-9):
            verdict, note = "matches", ""
        else:
            verdict, note = self._explanation(item, computed, tolerance)
        self.rows.append(
            {
                "study": self.name,
                "item": item,
                "published": published,
                "computed": computed,
                "verdict": verdict,
                "tolerance": allowed,
                "reason": tolerance.reason,
                "spread": tolerance.spread or math.nan,
                "explained": verdict == "matches" or bool(note),
                "note": note,
                "simulated": bool(tolerance.spread or tolerance.reach),
            }
        )

    def _explanation(self, item: str, computed: float, tolerance: Tolerance) -> tuple[str, str]:
        """The verdict on a miss, and its reason. That holds only while our value is the one it was written for."""
        if known := self._known.get(item):
            ours = known["items"][item]
            if abs(computed - float(ours)) <= unit_of(ours) + SIGMAS * tolerance.spread + tolerance.reach / 4:
                return known["verdict"], known["why"]
        return "differs", ""

    def figures(self, computed: dict[str, float], tolerance: Tolerance = DIGITS) -> None:
        for item, value in computed.items():
            self.figure(item, value, tolerance)

    def cells(self, table: str, row: dict[str, str], computed: dict[str, float], tolerance: Tolerance = DIGITS) -> None:
        """Set our values beside some cells of a printed row, which its first cell names."""
        key, name = next(iter(row.items()))
        if table:
            name = f"{table}, {name}" if name[0].isalpha() else f"{table}, {key} = {name}"
        for column, value in computed.items():
            if row[column] != "-":
                self.figure(f"{name}: {column}", value, tolerance, row[column])


class Study(Workings):
    """Our own model's workings, and those of the wrong models that it is set against."""

    def __init__(self, name: str, engine: Engine, seed: int, workers: int | None, progress: Progress) -> None:
        super().__init__(name, Formulas())
        self.engine = engine
        self.seed = seed
        self.workers = workers
        self.progress = progress  # to be told the share of this study that is done
        self.title: str = self.data["title"]
        self.outcome: Any = None  # what it found beside the printed figures; each study has a class for that
        self.wrong: dict[str, Workings] = {}

    def under(self, model: Formulas) -> Workings:
        """Where a wrong model's figures go."""
        if model.name not in self.wrong:
            self.wrong[model.name] = Workings(self.name, model)
        return self.wrong[model.name]

    def work(self, part: Callable[[Workings], T], *wrong: Formulas) -> T:
        """Work a part of the study under our model, and then under each wrong one."""
        outcome = part(self)
        for model in wrong:
            part(self.under(model))
        return outcome

    def guess(self, model: Formulas, item: str, computed: float) -> None:
        """What a wrong model's formula gives for a figure that we simulated. It is allowed as much as ours."""
        row = next(row for row in reversed(self.rows) if row["item"] == item)
        self.under(model).figure(
            item, computed, Tolerance(row["reason"], 0, reach=row["tolerance"]), str(row["published"])
        )

    def assign_roles(self) -> None:
        """A match is weak if a wrong model matches too. A model that leaves the figure as it is has no say."""
        rivals = defaultdict(list)
        for model, workings in self.wrong.items():
            for rival in workings.rows:
                rivals[rival["item"]].append((model, rival))
        for row in self.rows:
            bearing = [(model, rival["verdict"]) for model, rival in rivals[row["item"]] if _bears_on(rival, row)]
            row["passed_by"] = "; ".join(model for model, verdict in bearing if verdict == "matches")
            row["rejects"] = "; ".join(model for model, verdict in bearing if verdict != "matches")
            row["role"] = WEAK if row["verdict"] == "matches" and (row["passed_by"] or not bearing) else TEST
            for role, patterns in self.data.get("roles", {}).items():
                if any(fnmatchcase(row["item"], pattern) for pattern in patterns):
                    row["role"] = role

    # Simulating. `stream` keeps the random numbers of one run apart from those of another.

    def _calls(self, calls: float) -> int:
        return round(calls if self.engine == "fast" else max(calls * _SIMPY_SHARE, 5000))

    def _seed(self, stream: int) -> int:
        return (self.seed + stream * 2**64) % 2**128

    def simulate(self, scenario: ScenarioLike, calls: float) -> Result:
        runs = None if self.engine == "fast" else 8
        return simulate(
            scenario,
            calls=self._calls(calls),
            seed=self.seed,
            replications=runs,
            engine=self.engine,
            workers=self.workers,
        )

    def samples(self, scenario: ScenarioLike, calls: float, replications: int, stream: int) -> tuple[Job, list[Tally]]:
        """The independent samples of one run, for a figure that a result does not hold."""
        replications = replications if self.engine == "fast" else 8
        run = with_run(scenario, calls=self._calls(calls), seed=self._seed(stream), replications=replications)
        job = Job(make_plan(run), self.engine)
        return job, run_job(job, self.workers, None, None)

    def runs(
        self,
        scenario: ScenarioLike,
        count: int,
        digest: Callable[[Job, Tally], T],
        *,
        log: bool = False,
        stream: int = 0,
        **run: object,
    ) -> list[T]:
        """What `digest` makes of each of many separate runs."""
        count = count if self.engine == "fast" else min(count, _SIMPY_RUNS)
        job = Job(make_plan(with_run(scenario, seed=self._seed(stream), replications=count, **run)), self.engine, log)
        with ThreadPoolExecutor(self.workers or cores()) as pool:
            return list(pool.map(lambda number: digest(job, Replicator(job).tally([number])), range(count)))


def _bears_on(rival: dict[str, Any], row: dict[str, Any]) -> bool:
    """A whole number may come out the same by a different way."""
    return row["reason"] == EXACTLY.reason or not math.isclose(rival["computed"], row["computed"], rel_tol=1e-9)
