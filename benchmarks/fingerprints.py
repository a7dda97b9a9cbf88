"""A digest of every table of each bundled scenario, for one seed: `python benchmarks/fingerprints.py`.

Run it before and after a change that should move no number, and compare what it prints.
"""

import hashlib

import throwdown
from throwdown.scenarios import bundled

TABLES = ("estimates", "steps", "parcels", "trunks", "distributions", "switch_counts", "attempts")
RUNS = {"fast": {}, "simpy": {"calls": 5000, "replications": 2, "log": True}}

for name in bundled():
    for engine, options in RUNS.items():
        result = throwdown.simulate(name, seed=1, engine=engine, **options)
        tables = [getattr(result, table) for table in TABLES]
        text = "".join(table.to_csv() for table in [*tables, throwdown.predict(name)])
        digest = hashlib.sha256(text.encode()).hexdigest()[:16]
        print(f"{name:<20}{engine:<7}{result.calls:>12,} calls{result.lost:>10,} lost  {digest}")
