"""What a paper prints, and how near to it a figure must come."""

import math
import tomllib
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, stdtrit

from ..formulas.arrays import Array

CHART = 0.05  # how far a value read off one of the paper's charts may be from the truth
SIGMAS = 3.0
RARE = 0.01  # a table, or a statement in words, is rejected if fewer of our runs are like it


class Tolerance(NamedTuple):
    reason: str
    units: float = 1.0  # of the last printed digit
    share: float = 0.0  # of the printed value
    spread: float = 0.0  # a standard deviation, of which SIGMAS are allowed
    reach: float = 0.0  # in the figure's own unit


EXACTLY = Tolerance("whole number", 0)
DIGITS = Tolerance("printed digits")
CHART_READING = Tolerance("chart reading", 0.5, CHART)


def unit_of(printed: str) -> float:
    return 10.0 ** int(Decimal(printed).as_tuple().exponent)


def within_spread(samples: Array) -> tuple[float, Tolerance]:
    """The mean of runs as long as the paper's one, and how far such a run strays.

    Few runs widen that, by Student's t.
    """
    count = len(samples)
    widening = float(stdtrit(count - 1, ndtr(SIGMAS))) / SIGMAS * math.sqrt(1 + 1 / count)
    return float(np.mean(samples)), Tolerance("sampling spread", 0.5, spread=float(np.std(samples, ddof=1)) * widening)


class Printed:
    """What a paper prints."""

    def __init__(self, name: str) -> None:
        self.data = tomllib.loads((Path(__file__).parent / "printed" / f"{name}.toml").read_text("utf-8"))

    def table(self, name: str) -> Iterator[dict[str, str]]:
        table = self.data["tables"][name]
        for line in table["rows"].splitlines():
            yield dict(zip(table["columns"], (cell.replace("_", " ") for cell in line.split()), strict=True))
