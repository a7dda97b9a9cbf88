"""What the calls of all the files, taken together, give cause to doubt."""

from collections.abc import Iterator

import numpy as np

from ..compiled.arrays import Array
from .tables.times import DAY, MINUTE


def whole_minutes(wall: Array) -> Iterator[str]:
    if len(wall) >= 4 and not (wall[:1000] % MINUTE).any() and not (wall % MINUTE).any():
        yield (
            "Every call starts on a whole minute. That bunches the calls, and overstates the peak and the trunks by "
            "replay. If a spreadsheet has cut the seconds, use the original file."
        )


def twins(start: Array, holding: Array, expected: int) -> Iterator[str]:
    """Far more calls start and end with another than chance gives, beyond those `expected`. Calls are in order."""
    starts_together = np.diff(start) == 0
    count = np.count_nonzero(starts_together & (np.diff(holding) == 0) & (holding[1:] > 0)) - expected
    if count <= max(2, len(start) / 200):
        return
    together = np.diff(np.flatnonzero(np.concatenate([[True], ~starts_together, [True]])))
    lengths = np.unique(holding[:: len(holding) // 100_000 + 1], return_counts=True)[1]
    by_chance = (together * (together - 1.0) / 2).sum() * ((lengths / lengths.sum()) ** 2).sum()
    if count > 2 + 3 * by_chance:
        yield (
            f"{count:,} calls start and end together with another, which is more than chance explains. If the same "
            "calls were exported twice, or each leg of a call has a row, the figures are too high."
        )


def has_many_clocks(start: Array, wall: Array) -> bool:
    """Whether the offset from UTC changes more often than the seasons do, as when offices in two zones share a file."""
    changes = np.count_nonzero(np.diff(wall - start))
    return bool(changes > 2 + (start[-1] - start[0]) / (90 * DAY))
