"""A million Erlang B values against one call of scipy.special.gammaincc: `python benchmarks/formulas.py`."""

from functools import partial
from timeit import repeat

import numpy as np
from scipy.special import gammaincc

from throwdown.analysis import erlang_b

rng = np.random.default_rng(1)
size = 1_000_000
small = rng.integers(1, 200, size).astype(float)
large = rng.uniform(0, 1e5, size)
CASES = {
    "1 to 200 trunks, loads from half to 1.2 times as many": (small * rng.uniform(0.5, 1.2, size), small),
    "up to 100,000 trunks, loads within 5 %": (large * rng.uniform(0.95, 1.05, size), large),
    "loads and trunks spread over all decades": (10 ** rng.uniform(-6, 6, size), 10 ** rng.uniform(-1, 5, size)),
}
for name, (load, trunks) in CASES.items():
    calls = partial(erlang_b, load, trunks), partial(gammaincc, trunks + 1, load)
    ours, scipys = (min(repeat(call, number=1, repeat=5)) for call in calls)
    print(f"{name}: {ours * 1e3:.0f} ms, {ours / scipys:.2f} times gammaincc")
