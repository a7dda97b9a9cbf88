"""The `run` table of a scenario."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, model_validator

from ..basics import limits
from ..basics.errors import quoted, suggest
from ..basics.units import parse_whole
from .fields import Duration, PositiveCount, PositiveDuration, Table, one_of, within

# The ways of counting a service level, with the calls that it is then a share of.
COUNTINGS = {
    "offered": "all the calls offered",
    "answered": "the calls that are answered",
    "less-short-abandons": "all calls but those that hang up within that time",
}


def parse_counting(value: object) -> str:
    word = str(value).strip().lower()
    if word not in COUNTINGS:
        raise ValueError(f"{quoted(value)} is not known; {suggest(value, COUNTINGS)}")
    return word


class Run(Table):
    """How long to simulate, and what to measure."""

    calls: PositiveCount | None = None
    duration: PositiveDuration | None = None
    seed: Annotated[int, within(parse_whole, 0, 2**128)] = 1
    replications: Annotated[int, within(parse_whole, 1, limits.REPLICATIONS)] | None = None
    warmup: Duration | None = None
    scan: PositiveDuration | None = None
    answer_within: Duration | None = None
    service_level_of: Annotated[
        Literal["offered", "answered", "less-short-abandons"], BeforeValidator(parse_counting)
    ] = "offered"
    estimator: Annotated[Literal["auto", "plain", "rare"], one_of("auto", "plain", "rare")] = "auto"

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.calls and self.duration:
            raise ValueError("give `calls` or `duration`, not both")
        return self
