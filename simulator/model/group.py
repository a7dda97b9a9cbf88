"""A trunk group, as a scenario describes it."""

import math
from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, PrivateAttr, WithJsonSchema, model_validator

from ..basics import limits
from ..basics.errors import quoted
from ..basics.units import MODULES, parse_module, parse_number, parse_whole
from .fields import KeyProblem, Table, one_of, within

Trunks = Annotated[int, within(parse_whole, 0, limits.TRUNKS)]
Money = Annotated[float, within(parse_number, 0, 1e15)]
_WHOLE = {"type": "integer", "minimum": 0}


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


def _trunks_in_step(value: object, step: int) -> int:
    try:
        return parse_whole(value)
    except ValueError as error:
        raise KeyProblem(str(error), "trunks", step) from None


class Group(Table):
    """A group of trunks, and its queue. If their number changes by step, `trunks` is the greatest."""

    trunks: Annotated[Trunks, WithJsonSchema({"anyOf": [_WHOLE, {"type": "array", "items": _WHOLE}]})]
    hunt: Annotated[Literal["sequential", "random"], one_of("sequential", "random")] = "sequential"
    queue: Annotated[
        float,
        BeforeValidator(_places),
        WithJsonSchema({"anyOf": [_WHOLE, {"const": "unlimited"}]}),
    ] = 0
    discipline: Annotated[Literal["fifo", "lifo", "random"], one_of("fifo", "lifo", "random")] = "fifo"
    reserve: Trunks = 0
    cost: Money = 0.0  # of each trunk
    cost_per_erlang: Money = 0.0  # carried
    module: Annotated[
        int, BeforeValidator(parse_module), WithJsonSchema({"anyOf": [_WHOLE, {"enum": list(MODULES)}]})
    ] = 1

    _by_step: tuple[int, ...] = PrivateAttr(())

    @property
    def by_step(self) -> tuple[int, ...]:
        """The trunks in each step of the profile, if they were given so."""
        return self._by_step

    @model_validator(mode="wrap")
    @classmethod
    def _take_steps(cls, value: Any, check: Callable[[Any], Self]) -> Self:
        listed = value.get("trunks") if isinstance(value, Mapping) else None
        if not isinstance(listed, list | tuple):
            return check(value)
        counts = tuple(_trunks_in_step(count, step) for step, count in enumerate(listed))
        if not counts:
            raise KeyProblem("is empty; give a number, or one for each step of the profile", "trunks")
        group = check({**value, "trunks": max(counts)})
        group._by_step = counts  # noqa: SLF001 (it is this class's own)
        return group

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.reserve and self.queue:
            raise KeyProblem("cannot go with `queue`; remove one of the two", "reserve")
        return self
