"""`measure` against pandas.read_csv on synthetic Asterisk files: `python benchmarks/records.py [SHAPE ...]`.

It needs 3 GB of disk. Each file is measured in a process of its own, so that its memory can be told.
"""

import csv
import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

import throwdown

MILLION = 1_000_000
SHAPES = ("plain", "line-breaks", "mixed-widths")


def append_calls(path: Path, shape: str, million: int) -> None:
    """A million more rows, over a month. A third of the calls go out, and a tenth of the rows ring a second phone."""
    rng = np.random.default_rng(million)
    call = np.cumsum(rng.random(MILLION) > 0.1)
    seconds = np.sort(rng.integers(0, 30 * 86400, MILLION + 1))[call] + million * 30 * 86400
    length = rng.exponential(180, MILLION).astype(int)
    start, end = (
        np.char.replace((np.datetime64("2026-01-01") + own).astype(str), "T", " ")
        for own in (seconds.astype("m8[s]"), (seconds + length).astype("m8[s]"))
    )
    with path.open("a", newline="") as file:
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
        for row, values in enumerate(zip(call.tolist(), start.tolist(), end.tolist(), length.tolist(), strict=True)):
            number, begins, ends, lasts = values
            number += million * MILLION
            devices = ("200", "carrier") if number % 3 == 0 else ("carrier", "200")
            channels = (
                f"PJSIP/{devices[0]}-{2 * number:08x}",
                f"PJSIP/{devices[1]}-{2 * (row + million * MILLION) + 1:08x}",
            )
            caller = "Caller\n<5550100>" if shape == "line-breaks" and row % 10 == 5 else "Caller <5550100>"
            cells = ["", "5550100", "200", "in", caller, *channels, "Dial", "PJSIP/200", begins, begins, ends, lasts]
            cells += [lasts, "ANSWERED", "BILLING", f"1767225600.{number}", ""]
            writer.writerow(cells[:16] if shape == "mixed-widths" and number % 4 == 3 else cells)


def timed(work: str, path: Path, rounds: int) -> tuple[float, float]:
    """The best time, and the most memory in GB."""
    times = []
    for _ in range(rounds):
        start = time.perf_counter()
        if work == "read_csv":
            pd.read_csv(path, header=None)
        else:
            throwdown.measure(path, trunk="PJSIP/carrier-*" if work == "--trunk" else None)
        times.append(time.perf_counter() - start)
    return min(times), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def apart(*arguments: object) -> tuple[float, float]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as process:
        return process.submit(*arguments).result()


def main() -> None:
    for shape in sys.argv[1:] or SHAPES:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "Master.csv"
            apart(append_calls, path, shape, 0)
            theirs, _ = apart(timed, "read_csv", path, 3)
            small = {work: apart(timed, work, path, 3)[0] for work in ("--trunk", "no options")}
            for work, ours in small.items():
                print(f"{shape}, {work}, a million rows: {ours:.2f} s, {ours / theirs:.2f} times read_csv", flush=True)
            for million in range(1, 10):
                apart(append_calls, path, shape, million)
            for work, ours in small.items():
                large, memory = apart(timed, work, path, 2)
                print(f"{shape}, {work}, ten million: {large:.1f} s, {large / ours:.1f} times as long, {memory:.1f} GB")


if __name__ == "__main__":
    main()
