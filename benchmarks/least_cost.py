"""`size --least-cost`: `python benchmarks/least_cost.py [SEEDS]`.

It times Newark and a hierarchy of 100 groups. Then it holds the answers for small networks against exhaustive search,
both as they are found, and as they are when the search is denied the exact solution, as on a larger network.
"""

import sys
import time
from unittest import mock

import networks

import throwdown
from throwdown.analysis.planning.sizing.judging import Judge
from throwdown.simulator.model.loading import load_with


def timed(name: str, scenario: object) -> None:
    start = time.perf_counter()
    sizing = throwdown.size(scenario, loss=0.01, least_cost=True)
    designs = ", ".join(f"{row.design} {row.cost:,.0f} ({row.verdict})" for row in sizing.designs.itertuples())
    print(f"{name}: {time.perf_counter() - start:.0f} s; {designs}", *sizing.warnings, flush=True)


def against_exhaustive_search(seeds: range) -> None:
    for shape in networks.SHAPES:
        for seed in seeds:
            scenario, loss = networks.small_network(shape, seed)
            answers = [throwdown.size(scenario, loss=loss, least_cost=True).trunks]
            with mock.patch.object(Judge, "_exactly", return_value=None):
                answers.append(throwdown.size(scenario, loss=loss, least_cost=True).trunks)
            found = [networks.exactly(scenario, trunks) for trunks in answers]
            least = networks.cheapest(scenario, loss, min(cost for _, cost in found))
            cells = [
                f"{cost / least - 1:7.2%} dearer, {'meets' if worst <= loss else 'MISSES'}" for worst, cost in found
            ]
            print(f"{shape:<12}{seed:>3}  exact: {cells[0]}  simulated: {cells[1]}", flush=True)


if __name__ == "__main__":
    throwdown.size(networks.small_network("overflow", 0)[0], loss=0.1, least_cost=True)  # it compiles
    timed("Newark", load_with("newark", {"groups.*.cost": 100, "groups.pittsburgh.cost": 140}))
    timed("100 groups", networks.hierarchy(regions=4, offices=16, direct=78, load=12))
    against_exhaustive_search(range(100, 100 + int(sys.argv[1]) if sys.argv[1:] else 103))
