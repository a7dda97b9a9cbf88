"""Us beside the peers, with all our statistics on: `python benchmarks/speed.py`. Needs the `benchmark` extra.

The machine's speed drifts within seconds. So each case is timed between two runs of the one that it is measured
against, and each ratio is the median over several rounds.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable

import peers

import throwdown
from throwdown.analysis import erlang_b

ROUNDS = 5


def one_group(load: float, trunks: int, **group: object) -> dict:
    return {
        "holding": 150,
        "groups": {"a": {"trunks": trunks, **group}},
        "traffic": {"x": {"load": load, "route": ["a"]}},
    }


MANY_GROUPS = {
    "holding": 150,
    "groups": {f"g{i}": {"trunks": 20} for i in range(999)} | {"final": {"trunks": 2000}},
    "traffic": {f"t{i}": {"load": 18, "route": [f"g{i}", "final"]} for i in range(999)},
}


# Three calls in five wait. One traffic goes first, and a third group helps the others' calls after 15 s.
SKILLS = {
    "holding": 180,
    "groups": {
        "sales": {"trunks": 40, "queue": "unlimited"},
        "support": {"trunks": 45, "queue": "unlimited"},
        "both": {"trunks": 15},
    },
    "traffic": {
        "first": {"load": 8, "priority": 1, "route": ["sales", {"group": "both", "after": 0}]},
        "sales": {"load": 35, "route": ["sales", {"group": "both", "after": "15 s"}]},
        "support": {"load": 50, "route": ["support", {"group": "both", "after": "15 s"}]},
    },
}
RESERVE = {
    "holding": 150,
    "groups": {"a": {"trunks": 5000}},
    "traffic": {"x": {"load": 2450, "route": ["a"]}, "y": {"load": 2450, "route": [{"group": "a", "reserve": 20}]}},
}


def ours(scenario: object, calls: float, group: str | None = None, **options: object) -> Callable[[int], tuple]:
    """A case gives the attempts that it simulated, warm-up included as for the peers, and a blocking."""

    def run(seed: int) -> tuple[float, float]:
        result = throwdown.simulate(scenario, calls=calls, seed=seed, **{"engine": "fast", "workers": 1} | options)
        value = result.estimates.set_index(["scope", "name", "measure"]).value
        blocking = value["group", group, "blocking"] if group else value["system", "all", "blocking"]
        return result.calls * value["system", "all", "attempts"] * (1 + result.warmup / result.duration), blocking

    return run


def cases() -> dict[str, Callable[[int], tuple]]:
    cimba = peers.cimba_loss_group()
    cimba(1000, 0)
    return {
        "Newark, plain SimPy": lambda seed: peers.simpy_newark(400_000, seed),
        "Newark, our SimPy engine": ours("newark", 200_000, "pittsburgh", engine="simpy"),
        "Newark": ours("newark", 6e7, "pittsburgh"),
        "Newark, two workers": ours("newark", 1.2e8, "pittsburgh", workers=2),
        "200 on 220, Ciw": lambda seed: peers.ciw_loss_group(50_000, seed),
        "200 on 220, cimba": lambda seed: cimba(5_000_000, seed),
        "200 on 220": ours(one_group(200, 220), 5e7),
        "Murray Hill": ours("murray-hill", 4e7),
        "retrials (Newark-Akron)": ours("newark-akron", 4e7),
        "queue at 93 %": ours(one_group(93, 100, queue="unlimited"), 4e7),
        "priorities and skills": ours(SKILLS, 4e7),
        "random hunting on 5,000": ours(one_group(4900, 5000, hunt="random"), 4e7),
        "a reserve on 5,000": ours(RESERVE, 4e7),
        "10,000 trunks": ours(one_group(9900, 10_000), 4e7),
        "1,000 groups": ours(MANY_GROUPS, 4e7),
    }


RATIOS = [  # a case, and what it is measured against
    ("Newark", "Newark, plain SimPy"),
    ("Newark, our SimPy engine", "Newark, plain SimPy"),
    ("200 on 220", "200 on 220, cimba"),
    ("200 on 220", "200 on 220, Ciw"),
    ("Murray Hill", "Newark"),
    ("retrials (Newark-Akron)", "Newark"),
    ("queue at 93 %", "Newark"),
    ("priorities and skills", "Newark"),
    ("random hunting on 5,000", "Newark"),
    ("a reserve on 5,000", "Newark"),
    ("10,000 trunks", "Newark"),
    ("1,000 groups", "Newark"),
    ("Newark, two workers", "Newark"),
]


def child(*arguments: str, **environment: str) -> tuple[float, float]:
    """The seconds and the peak megabytes of a Python process."""
    start = time.perf_counter()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = subprocess.Popen([sys.executable, *arguments], env=os.environ | environment, **quiet)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return time.perf_counter() - start, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def compiling(scenario: str) -> float:
    """How many seconds longer the first run takes than the second."""
    with tempfile.TemporaryDirectory() as cache:
        run = ("-c", f"import throwdown; throwdown.simulate({scenario!r}, calls=1000, engine='fast')")
        return child(*run, NUMBA_CACHE_DIR=cache)[0] - child(*run, NUMBA_CACHE_DIR=cache)[0]


def main() -> None:
    for scenario in ("newark", "sip-sites", "call-centre"):
        print(f"Compiling for {scenario}: {compiling(scenario):.1f} s")
    newark = ("-m", "throwdown", "run", "newark", "--engine", "fast", "--calls")
    child(*newark, "1000")
    for calls in ("1e7", "2e7", "1e8", "2e8"):  # first, as a child starts out as large as its parent
        print(f"Newark, {float(calls):,.0f} calls: {child(*newark, calls)[1]:.0f} MB")
    pairs = [(child(*newark, "100000")[0], child("-c", "import numba, pandas, scipy.special")[0]) for _ in range(5)]
    run, imports = (min(times) for times in zip(*pairs, strict=True))
    print(f"100,000 calls from the shell: {run:.2f} s, {run / imports:.2f} times the imports")
    print(f"--help: {min(child('-m', 'throwdown', '--help')[0] for _ in range(5)):.2f} s\n")

    every = cases()  # first: cimba does not compile once other Numba code has run
    ours("newark", 1000)(0)  # each engine is loaded before it is timed
    ours("newark", 100, engine="simpy")(0)
    for scenario in ("murray-hill", "newark-akron", SKILLS, RESERVE):  # and each variant of the fast one
        ours(scenario, 1000)(0)
    runs = defaultdict(list)  # by case: the rate, the work and the blocking of each

    def rate_of(name: str) -> float:
        start = time.perf_counter()
        work, blocking = every[name](len(runs[name]) + 1)
        runs[name].append((work / (time.perf_counter() - start), work, blocking))
        return runs[name][-1][0]

    ratios = defaultdict(list)
    for _ in range(ROUNDS):
        last = None
        for name, other in RATIOS:
            before = runs[other][-1][0] if other == last else rate_of(other)
            ratios[name, other].append(rate_of(name) / statistics.harmonic_mean([before, rate_of(other)]))
            last = other
    answers = {name: statistics.fmean(run[2] for run in own) for name, own in runs.items()}
    for name in every:
        rate = statistics.median(run[0] for run in runs[name])
        print(f"{name:<26}{rate:>12,.0f} attempts/s   blocking {answers[name]:.5f}")
    # Four standard errors. At these loads one run of n calls has a relative error near 75 / √n, or 45 / √n.
    for prefix, truth, spread in (("Newark", answers["Newark, two workers"], 75), ("200", erlang_b(200, 220), 45)):
        for name in (name for name in runs if name.startswith(prefix)):
            work = min(sum(run[1] for run in runs[own]) for own in (name, "Newark, two workers"))
            assert abs(answers[name] / truth - 1) < 4 * spread * (1.5 / work) ** 0.5, f"{name} disagrees"
    print("The answers agree.\n")
    for (name, other), own in ratios.items():
        print(f"{name:<26}{statistics.median(own):>8.2f} times {other} (from {min(own):.2f} to {max(own):.2f})")


if __name__ == "__main__":
    main()
