"""A trunk group, as a scenario describes it."""

import math
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, WithJsonSchema, model_validator

from ..basics import limits
from ..basics.errors import quoted
from ..basics.units import parse_whole
from .fields import KeyProblem, Table, one_of, within

Trunks = Annotated[int, within(parse_whole, 0, limits.TRUNKS)]


def _places(value: object) -> float:
    if isinstance(value, str) and value.strip().lower() == "unlimited":
        return math.inf
    try:
        places = parse_whole(value)
    except ValueError:
        raise ValueError(f'expected a whole number of waiting places or "unlimited", not {quoted(value)}') from None
    if places > limits.BACKLOG:
        raise ValueError(f'at most {limits.BACKLOG:,} places; write "unlimited" for more')
    return places


class Group(Table):
    """A group of trunks, and its queue."""

    trunks: Trunks
    hunt: Annotated[Literal["sequential", "random"], one_of("sequential", "random")] = "sequential"
    queue: Annotated[
        float,
        BeforeValidator(_places),
        WithJsonSchema({"anyOf": [{"type": "integer", "minimum": 0}, {"const": "unlimited"}]}),
    ] = 0
    discipline: Annotated[Literal["fifo", "lifo", "random"], one_of("fifo", "lifo", "random")] = "fifo"
    reserve: Trunks = 0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.reserve and self.queue:
            raise KeyProblem("cannot go with `queue`; remove one of the two", "reserve")
        return self
