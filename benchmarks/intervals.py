"""How often the 95 % intervals cover an exact value: `python benchmarks/intervals.py [SEEDS [CASE...]]`.

Width is the median interval over the range that holds 95 % of the runs' values, so 1 is just wide enough.
Exits with 1 if any figure is covered in fewer than 92 runs of 100.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import throwdown
from throwdown.simulator.model.loading import with_run
from throwdown.simulator.replication import Job
from throwdown.simulator.setup.planner import make_plan
from throwdown.simulator.tallies.measures import Measures
from throwdown.simulator.tallies.samples import Samples
from throwdown.simulator.tallies.tables import estimates
from throwdown.simulator.workers import run_job


def one_group(load: float, trunks: int, calls: float, group: dict | None = None, **traffic: object) -> dict:
    groups = {"a": {"trunks": trunks, **(group or {})}}
    run = {"calls": calls, "answer_within": 20}
    return {"holding": 100, "groups": groups, "traffic": {"x": {"load": load, "route": ["a"], **traffic}}, "run": run}


OVERFLOW = one_group(4, 14, 30_000)
OVERFLOW["groups"]["b"] = {"trunks": 30}
OVERFLOW["traffic"]["y"] = {"load": 30, "route": ["b", "a"]}
SINGLE = one_group(10, 12, 50_000)
SINGLE["run"]["replications"] = 1
QUEUE = {"queue": "unlimited"}
CASES = {
    "15 trunks, 100,000 calls": (one_group(10, 15, 1e5), "loss carried all_busy overflow_variance"),
    "1,000 trunks, 20,000 calls": (one_group(980, 1000, 2e4), "loss carried carried_variance"),
    "1,000 trunks, 100,000 calls, light": (one_group(930, 1000, 1e5), "loss all_busy"),
    "queue at 93 %, 10 trunks, 50,000 calls": (one_group(9.3, 10, 5e4, QUEUE), "delayed wait waiting service_level"),
    "queue at 93 %, 100 trunks, 20,000 calls": (one_group(93, 100, 2e4, QUEUE), "delayed wait"),
    "retrials after 20 holding times": (
        one_group(8, 10, 5e4, retry={"after": "exponential 2000 s"}),
        "blocking attempts",
    ),
    "about 4 calls lost": (one_group(10, 24, 5e4), "loss overflow"),
    "about 6 calls lost, in clusters": (one_group(200, 250, 1e5), "loss"),
    "overflow to a final route": (OVERFLOW, "loss overflow"),
    "one replication": (SINGLE, "loss carried"),
    "day-to-day variation": (
        one_group(10, 15, 1e5) | {"variation": 0.2, "run": {"calls": 1e5, "replications": 64}},
        "loss",
    ),
}


def figures(table, measures: str):
    """The rows of all traffic, or else of the group."""
    rows = table[table.name.isin(["all", "a"])].drop_duplicates("measure").set_index("measure")
    return rows.loc[measures.split()]


def run(name: str, seed: int) -> np.ndarray:
    """The estimates of `throwdown.simulate`, without its other tables, which would double the time."""
    job = Job(make_plan(with_run(throwdown.load(CASES[name][0]), seed=seed)), "fast")
    table = estimates(Measures(Samples(job.plan, run_job(job, 1, None, None))))
    return figures(table, CASES[name][1])[["value", "low", "high"]].to_numpy()


def main(seeds: int, names: list[str]) -> int:
    worst = 1.0
    with ProcessPoolExecutor() as pool:
        for name in names or CASES:
            scenario, measures = CASES[name]
            truths = figures(throwdown.predict(scenario).query("kind == 'exact'"), measures).predicted
            runs = list(pool.map(partial(run, name), range(seeds), chunksize=25))
            print(name)
            for (measure, truth), (value, low, high) in zip(truths.items(), np.transpose(runs, (1, 2, 0)), strict=True):
                covered = np.mean((low <= truth) & (truth <= high))
                width = np.median(high - low)
                needed = np.ptp(np.quantile(value, [0.025, 0.975]))
                bias = (value.mean() - truth) / (value.std() / np.sqrt(seeds))
                print(
                    f"  {measure:<18} covered {covered:6.1%}   width {width / needed:4.2f}   bias {bias:+.1f} "
                    f"standard errors",
                    flush=True,
                )
                worst = min(worst, covered)
    return int(worst < 0.92)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 1000, sys.argv[2:]))
