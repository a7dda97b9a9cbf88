"""Time in the engines: whole ticks, so that ties are exact."""

from .jit import inlined

NEVER = 2**62  # later than any tick
LONGEST = 2**60  # ticks; times and durations stay below it, so their sums stay below NEVER


@inlined
def to_ticks(duration: float) -> int:
    return int(min(duration + 0.5, LONGEST))


def in_ticks(seconds: float, tick: float) -> int:
    return min(round(seconds / tick), LONGEST)
