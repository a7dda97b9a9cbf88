"""`staff`: its speed, its leanness, and its plans beside pyworkforce's. Needs the `benchmark` extra.

    python benchmarks/staffing.py [MONTH.csv]

MONTH.csv is `examples/scheduling_input.csv` from pyworkforce's repository. Without it, a month is generated.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import plans
from pyworkforce.queuing import ErlangC
from speed import child

import throwdown


def generated_month() -> pd.DataFrame:
    hours = np.arange(31 * 96) / 4
    daytime = np.exp(-(((hours % 24 - 13) / 4.5) ** 2))
    noise = np.random.default_rng(1).gamma(100, 0.01, (2, len(hours)))
    calls = (10 + 780 * daytime) * np.where(hours // 24 % 7 < 5, 1, 0.2)
    return plans.forecast_of(np.rint(calls * noise[0]), np.rint((170 + 330 * daytime) * noise[1]))


def speed(month: pd.DataFrame) -> None:
    """From the shell, with the start-up."""
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder) / "forecast.csv")
        for intervals in (4, 96, 298, len(month)):  # the first compiles
            month[:intervals].to_csv(path, index=False)
            seconds, megabytes = child("-m", "throwdown", "staff", path, "--service-level", "80/30")
            print(f"{intervals:>5,} intervals: {seconds:5.1f} s, {megabytes:.0f} MB", flush=True)


def side_by_side(name: str, forecast: pd.DataFrame, within: int, patience: float | None = None) -> str:
    """Both plans meet the same calls, which had no part in choosing ours."""
    options = {"service_level": f"80/{within}", "patience": patience}
    theirs = [
        ErlangC(calls, aht / 60, within / 60, plans.STEP // 60).required_positions(0.8)["positions"] if calls else 0
        for calls, aht in zip(forecast.calls, forecast.aht, strict=True)
    ]
    both = forecast.assign(ours=throwdown.staff(forecast, **options).steps.agents, pyworkforce=theirs)
    totals = {who: throwdown.staff(both, **options, check=who, seed=2).totals for who in ("ours", "pyworkforce")}
    return f"{name:<20}" + "".join(
        f"{who} {own['agents']:>7,} missing {own['missed']:<5}" for who, own in totals.items()
    )


def main() -> None:
    month = generated_month()
    if sys.argv[1:]:
        month = pd.read_csv(sys.argv[1]).iloc[:, :3].set_axis(month.columns, axis="columns")
    speed(month)
    for name, (calls, holding, patience) in plans.DAYS.items():
        forecast = plans.forecast_of(calls, holding)
        agents = throwdown.staff(forecast, "80/20", patience=patience).steps.agents
        fewest = plans.local_search(calls, holding, patience, agents).sum()
        print(f"{side_by_side(name, forecast, 20, patience)} local search {fewest}", flush=True)
    print(side_by_side("the month", month, 30))


if __name__ == "__main__":
    main()
