"""The `run` table of a scenario."""

from typing import Annotated, Self

from pydantic import model_validator

from ..basics import limits
from ..basics.units import parse_whole
from .fields import Duration, PositiveCount, PositiveDuration, Table, within


class Run(Table):
    """How long to simulate, and what to measure."""

    calls: PositiveCount | None = None
    duration: PositiveDuration | None = None
    seed: Annotated[int, within(parse_whole, 0, 2**128)] = 1
    replications: Annotated[int, within(parse_whole, 1, limits.REPLICATIONS)] | None = None
    warmup: Duration | None = None
    scan: PositiveDuration | None = None
    answer_within: Duration | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.calls and self.duration:
            raise ValueError("give `calls` or `duration`, not both")
        return self
