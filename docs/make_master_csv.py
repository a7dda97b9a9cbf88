"""Writes scenarios/Master.csv: a synthetic week of an office's calls, in the layout of Asterisk's cdr_csv."""

import csv
from datetime import UTC, datetime, timedelta
from pathlib import Path

import throwdown

FACTORS = [0] * 8 + [0.3, 0.8, 1, 0.9, 0.5, 0.6, 0.85, 0.8, 0.5, 0.2] + [0] * 6
WEEK = {
    "holding": {"distribution": "lognormal", "mean": "4 min", "cv": 1.1},
    "profile": {"step": "1 h", "factors": FACTORS},
    "variation": 0.1,
    "groups": {"any": {"trunks": 100}},
    "traffic": {"carrier": {"load": 4, "route": ["any"]}, "internal": {"load": 0.6, "route": ["any"]}},
}

with (Path(__file__).parent.parent / "scenarios" / "Master.csv").open("w", newline="") as file:
    writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    for number, call in enumerate(throwdown.simulate(WEEK, replications=5, log=True).attempts.itertuples()):
        start = datetime(2026, 3, 2, tzinfo=UTC) + timedelta(days=call.replication, seconds=int(call.time))
        length, phone = round(call.holding), str(200 + number % 12)
        ringing = min(length, 6)
        caller, device = (f"55501{number % 100:02}", "carrier") if call.traffic == "carrier" else ("250", "250")
        times = [f"{start + timedelta(seconds=gap):%Y-%m-%d %H:%M:%S}" for gap in (0, ringing, length)]
        channels = [f"PJSIP/{device}-{2 * number:08x}", f"PJSIP/{phone}-{2 * number + 1:08x}"]
        head = ["", caller, phone, "synthetic", caller, *channels, "Dial", ""]
        writer.writerow(
            [*head, *times, length, length - ringing, "ANSWERED", "BILLING", f"{start.timestamp():.0f}.{number}"]
        )
