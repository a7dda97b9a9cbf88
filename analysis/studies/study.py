"""A study in progress: the printed figures, ours beside them, and a verdict on each."""

import math
import tomllib
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy.special import ndtr, stdtrit

from throwdown.simulator.engines import Engine
from throwdown.simulator.model.loading import ScenarioLike, with_run
from throwdown.simulator.replication import Job, replicate
from throwdown.simulator.results.result import Result
from throwdown.simulator.setup.planner import make_plan
from throwdown.simulator.simulation import simulate
from throwdown.simulator.tallies.tally import Tally
from throwdown.simulator.workers import cores

from ..formulas.arrays import Array

T = TypeVar("T")
CHART = 0.05  # how far a value read off one of the paper's charts may be from the truth
SIGMAS = 3.0
_SIMPY_SHARE = 1 / 200  # of the calls of a long run; tolerances widen to match
_SIMPY_RUNS = 20


class Tolerance(NamedTuple):
    reason: str
    units: float = 1.0  # of the last printed digit
    share: float = 0.0  # of the printed value
    spread: float = 0.0  # a standard deviation, of which SIGMAS are allowed


EXACTLY = Tolerance("whole number", 0)
DIGITS = Tolerance("printed digits")
CHART_READING = Tolerance("chart reading", 0.5, CHART)


def unit_of(printed: str) -> float:
    return 10.0 ** int(Decimal(printed).as_tuple().exponent)


def within_spread(samples: Array) -> tuple[float, Tolerance]:
    """The mean of runs as long as the paper's one, and how far such a run strays.

    Few runs widen that, by Student's t.
    """
    count = len(samples)
    widening = float(stdtrit(count - 1, ndtr(SIGMAS))) / SIGMAS * math.sqrt(1 + 1 / count)
    return float(np.mean(samples)), Tolerance("sampling spread", 0.5, spread=float(np.std(samples, ddof=1)) * widening)


class Printed:
    """What a paper prints."""

    def __init__(self, name: str) -> None:
        self.data = tomllib.loads((Path(__file__).parent / "printed" / f"{name}.toml").read_text("utf-8"))

    def table(self, name: str) -> Iterator[dict[str, str]]:
        table = self.data["tables"][name]
        for line in table["rows"].splitlines():
            yield dict(zip(table["columns"], (cell.replace("_", " ") for cell in line.split()), strict=True))


class Study(Printed):
    def __init__(self, name: str, engine: Engine, seed: int, workers: int | None) -> None:
        super().__init__(name)
        self.name = name
        self.engine = engine
        self.seed = seed
        self.workers = workers
        self.title: str = self.data["title"]
        self.outcome: Any = None  # what it found beside the printed figures; each study has a class for that
        self.rows: list[dict[str, Any]] = []
        self._known = {item: known for known in self.data.get("known", ()) for item in known["items"]}

    def figure(self, item: str, computed: float, tolerance: Tolerance = DIGITS, printed: str | None = None) -> None:
        """Set our value beside a printed one."""
        printed = printed or self.data["figures"][item]
        published, computed = float(printed), float(computed)
        allowed = tolerance.units * unit_of(printed) + tolerance.share * abs(published) + SIGMAS * tolerance.spread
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
            }
        )

    def _explanation(self, item: str, computed: float, tolerance: Tolerance) -> tuple[str, str]:
        """The verdict on a miss, and its reason. That holds only while our value is the one it was written for."""
        if known := self._known.get(item):
            ours = known["items"][item]
            if abs(computed - float(ours)) <= unit_of(ours) + SIGMAS * tolerance.spread:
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

    def simulate(self, scenario: ScenarioLike, calls: float) -> Result:
        calls = calls if self.engine == "fast" else max(calls * _SIMPY_SHARE, 5000)
        runs = None if self.engine == "fast" else 8
        return simulate(
            scenario, calls=round(calls), seed=self.seed, replications=runs, engine=self.engine, workers=self.workers
        )

    def runs(
        self, scenario: ScenarioLike, count: int, digest: Callable[[Job, Tally], T], *, log: bool = False, **run: object
    ) -> list[T]:
        """What `digest` makes of each of many separate runs."""
        count = count if self.engine == "fast" else min(count, _SIMPY_RUNS)
        job = Job(make_plan(with_run(scenario, seed=self.seed, replications=count, **run)), self.engine, log)
        with ThreadPoolExecutor(self.workers or cores()) as pool:
            return list(pool.map(lambda number: digest(job, replicate(job, number)), range(count)))
