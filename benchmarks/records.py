"""`measure` against pandas.read_csv on synthetic files: `python benchmarks/records.py`. Needs about 12 GB of memory."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

import throwdown

MILLION = 1_000_000


def append_calls(path: Path, layout: str, million: int) -> None:
    """A million more calls, over a month."""
    rng = np.random.default_rng(million)
    number = pd.Series(np.arange(MILLION) + million * MILLION).astype(str)
    seconds = np.sort(rng.integers(0, 30 * 86400, MILLION)) + million * 30 * 86400
    start = pd.Timestamp("2026-01-01") + pd.to_timedelta(seconds, "s")
    length = rng.exponential(180, MILLION).astype(int)
    if layout == "two columns":
        pd.DataFrame({"start": start, "duration": length}).to_csv(path, mode="a", index=False, header=not million)
        return
    columns = [
        "",
        "5550100",
        "200",
        "in",
        "Caller <5550100>",
        "PJSIP/trunk-" + number,
        "PJSIP/200-" + number,
        "Dial",
        "PJSIP/200",
    ]
    columns += [
        start,
        start,
        start + pd.to_timedelta(length, "s"),
        length,
        length,
        "ANSWERED",
        "BILLING",
        "1767225600." + number,
        "",
    ]
    pd.DataFrame(dict(enumerate(columns))).to_csv(path, mode="a", index=False, header=False)


def best(work: Callable[[Path], object], path: Path, rounds: int) -> float:
    times = []
    for _ in range(rounds):
        start = time.perf_counter()
        work(path)
        times.append(time.perf_counter() - start)
    return min(times)


with tempfile.TemporaryDirectory() as folder:
    for layout in ("Asterisk", "two columns"):
        path = Path(folder) / f"{layout}.csv"
        append_calls(path, layout, 0)
        ours, theirs = best(throwdown.measure, path, 3), best(pd.read_csv, path, 3)
        print(f"{layout}, a million rows: {ours:.2f} s, {ours / theirs:.2f} times read_csv", flush=True)
        for million in range(1, 10):
            append_calls(path, layout, million)
        large = best(throwdown.measure, path, 1)
        print(f"{layout}, ten million: {large:.1f} s, {large / ours:.1f} times as long", flush=True)
        path.unlink()
