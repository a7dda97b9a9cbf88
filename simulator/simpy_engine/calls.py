"""A call, its traffic and its route, as plain objects. Times are in ticks, and trunks are numbered from 0."""

from dataclasses import dataclass, field

from ..compiled.arrays import NONE
from ..model.laws import Law
from ..model.traffic import Retry
from ..setup.calls import FIRST_WARMUP_CALL
from .trunk_group import TrunkGroup


@dataclass(frozen=True, slots=True, eq=False)
class Link:
    """One group within one choice of a route."""

    group: TrunkGroup
    parcel: int  # the number of this traffic at this group, in the registers
    position: int  # among all the links of its route
    reserve: int  # a call must leave this many trunks free
    listed: tuple[int, ...]  # in a grading: the trunks that it reaches, in hunting order
    drawn: int  # in an ideal grading: how many it reaches
    may_queue: bool  # graded and tandem choices never do
    after: int | None = None  # the group may answer a call that has waited so long in another's queue
    is_hunted: bool = True  # on arrival


Route = list[tuple[Link, ...]]  # the choices in hunting order; each is one link, or several in tandem
Seizure = tuple[Link, int]  # a trunk, and the link on which it was found


@dataclass(slots=True, eq=False)
class Traffic:
    name: str
    number: int
    route: Route
    patience: Law | None
    retry: Retry | None
    sources: int  # 0 if the callers are not limited
    priority: int
    width: int  # the trunks that a call holds on each link
    helpers: list[Link]  # those with an `after`, in the order of the route
    busy_callers: set[int] = field(default_factory=set)
    retrying: int = 0  # calls that are due to retry


@dataclass(slots=True, eq=False)
class Call:
    id: int
    traffic: Traffic
    born: int  # the time of its first attempt
    holding: int
    attempt: int = 1
    caller: int = 0  # which of its traffic's finite sources made it
    waited: int = NONE  # in queues, in its earlier attempts; NONE until it has been in one

    @property
    def seniority(self) -> int:
        """Added to the rank of an event, this puts the oldest call first (rule 4)."""
        return self.id - FIRST_WARMUP_CALL
