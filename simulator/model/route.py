"""The choices that make up a route."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, model_validator

from ..basics import limits
from ..basics.units import parse_whole
from .fields import Count, Duration, KeyProblem, Name, PositiveCount, Table, within


class Choice(Table):
    """One choice of a route: a group, some of its trunks, or links in tandem."""

    group: Name
    trunks: tuple[Count, ...] | None = None
    any: PositiveCount | None = None
    after: Duration | None = None  # the group may answer the call once it has waited so long in another's queue
    reserve: Annotated[int, within(parse_whole, 0, limits.TRUNKS)] | None = None  # in place of the group's own

    @classmethod
    def _from_shorthand(cls, value: Any) -> Any:
        return value if isinstance(value, Mapping) else {"group": value}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.trunks is not None and self.any is not None:
            raise ValueError("give `trunks` or `any`, not both")
        if self.after is not None and (self.trunks is not None or self.any is not None):
            raise KeyProblem("cannot go with `trunks` or `any`, as it is for a whole group; remove one", "after")
        if self.after is not None and self.reserve:
            raise KeyProblem("cannot go with `after`, as a call that waits takes any trunk; remove one", "reserve")
        if self.trunks is not None and (not self.trunks or len(set(self.trunks)) < len(self.trunks)):
            raise KeyProblem("list at least one trunk, and each only once", "trunks")
        return self

    @property
    def links(self) -> tuple[str, ...]:
        """The groups of which a call on this choice holds one trunk each."""
        return (self.group,)

    @property
    def is_plain(self) -> bool:
        """Whether it is of any trunk of one whole group, in whose queue a call may wait."""
        return self.trunks is None and self.any is None and self.after is None and not self.reserve

    @property
    def is_hunted(self) -> bool:
        """Whether an attempt tries it on arrival."""
        return not self.after

    def as_written(self) -> Any:
        """The choice in the form that a scenario file gives it."""
        keys = {
            "trunks": self.trunks and list(self.trunks),
            "any": self.any,
            "after": self.after,
            "reserve": self.reserve,
        }
        given = {key: value for key, value in keys.items() if value is not None}
        return {"group": self.group, **given} if given else self.group


class Tandem(Choice):
    """Links in tandem. `group` is the first of them."""

    onward: tuple[Name, ...]

    @property
    def links(self) -> tuple[str, ...]:
        return (self.group, *self.onward)

    @property
    def is_plain(self) -> bool:
        return False

    def as_written(self) -> Any:
        return list(self.links)


def _choice(value: object) -> object:
    if not isinstance(value, list | tuple):
        return value
    if not 0 < len(value) <= limits.ROUTE or not all(isinstance(name, str) and name.strip() for name in value):
        raise ValueError('links in tandem are a list of group names, such as ["a-b", "b-c"]')
    if len(set(value)) < len(value):
        raise ValueError("names a link twice; a call holds one trunk of each link")
    return Tandem(group=value[0], onward=tuple(value[1:]))


RouteChoice = Annotated[Choice, BeforeValidator(_choice)]
