"""What a replication costs to set up: `python benchmarks/replications.py`.

Each case is a day of 16 steps with hardly any calls or switch counts, so that nearly all of its time is the set-up. The
figure is the time that each further replication adds to `simulate`.
"""

import time

import throwdown

DAY = {
    "holding": 300,
    "run": {"scan": "8 h"},
    "profile": {"step": 1800, "factors": [1] * 16},
    "groups": {"agents": {"trunks": 50, "queue": "unlimited"}},
    "traffic": {"calls": {"load": 0.002, "route": ["agents"]}},
}


def seconds(scenario: dict, replications: int) -> float:
    start = time.perf_counter()
    throwdown.simulate(scenario, replications=replications, engine="fast", workers=1)
    return time.perf_counter() - start


for name, scenario in {"like days": DAY, "days that vary": DAY | {"variation": 0.1}}.items():
    few, many = (min(seconds(scenario, count) for _ in range(4)) for count in (2_000, 10_000))
    print(f"{name:<16}{(many - few) / 8_000 * 1e6:6.0f} µs")
