"""A stream of calls, as a scenario describes it: its load, its changes through the day, and its redials."""

import math
from collections.abc import Mapping
from statistics import fmean
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, WithJsonSchema, field_validator, model_validator

from ..basics import limits
from ..basics.errors import quoted
from ..basics.units import parse_duration, parse_load, parse_number, parse_whole
from .fields import (
    QUANTITY_SCHEMA,
    ClockTime,
    Count,
    KeyProblem,
    Number,
    PositiveCount,
    PositiveDuration,
    Share,
    Table,
    one_of,
    within,
)
from .laws import LastingLaw, Law, names_its_law
from .route import Choice, RouteChoice


class Retry(Table):
    """What a call does when it is turned away."""

    after: LastingLaw | None = None
    schedule: tuple[PositiveDuration, ...] | None = None
    persistence: Share = 1.0
    attempts: PositiveCount | None = None
    positions: Count | None = None
    abandoned: Share = 0.0  # the chance that a caller who hangs up in a queue tries again

    @classmethod
    def _from_shorthand(cls, value: Any) -> Any:
        if not isinstance(value, Mapping):
            raise ValueError(f'expected false or a table such as {{ after = "exponential 30 s" }}, not {quoted(value)}')
        return value

    @field_validator("after", mode="before")
    @classmethod
    def _refuse_bare_duration(cls, value: object) -> object:
        if not names_its_law(value):
            seconds = parse_duration(value)
            raise ValueError(f'say which is meant: "constant {seconds:g} s" or "exponential {seconds:g} s"')
        return value

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.after is None) == (self.schedule is None):
            raise ValueError("give one of `after` (the law of each interval) and `schedule` (fixed intervals)")
        if self.schedule == ():
            raise KeyProblem("is empty; list the intervals, or write retry = false", "schedule")
        return self

    @property
    def most_attempts(self) -> float:
        if self.persistence == self.abandoned == 0 or self.positions == 0:
            return 1
        return min(self.attempts or math.inf, len(self.schedule) + 1 if self.schedule else math.inf)

    @property
    def mean_interval(self) -> float:
        return self.after.mean if self.after else fmean(self.schedule or ())

    @property
    def is_unlimited(self) -> bool:
        return self.positions is None and self.most_attempts == math.inf

    @property
    def is_endless(self) -> bool:
        """Whether a caller who is turned away never gives up."""
        return self.persistence == 1 and self.is_unlimited


OptionalRetry = Annotated[Retry | None, BeforeValidator(lambda value: None if value is False else value)]


class Profile(Table):
    """The load times each factor in turn."""

    step: PositiveDuration
    factors: tuple[Number, ...] = Field(min_length=1, max_length=limits.STEPS)
    start: ClockTime | None = None  # of the first step; it names the times that are shown, and changes no figure
    holding_factors: tuple[Number, ...] | None = None  # on the holding times of the calls that arrive in each step

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.holding_factors is None:
            return self
        if len(self.holding_factors) != len(self.factors):
            raise KeyProblem(
                f"has {len(self.holding_factors)} values, but `factors` has {len(self.factors)}; make them equal",
                "holding_factors",
            )
        for step, (factor, stretch) in enumerate(zip(self.factors, self.holding_factors, strict=True)):
            if factor and not stretch:
                raise KeyProblem("is 0 in a step that has calls; give a factor above 0", "holding_factors", step)
        return self

    @property
    def span(self) -> float:
        return self.step * len(self.factors)

    def factor_at(self, time: float) -> float:
        return self.factors[self._step_at(time)]

    def holding_factor_at(self, time: float) -> float:
        return (self.holding_factors[self._step_at(time)] or 1.0) if self.holding_factors else 1.0

    def _step_at(self, time: float) -> int:
        return min(int(time / self.step), len(self.factors) - 1)

    @property
    def peak(self) -> float:
        """The greatest factor on the load, by the calling rate and the holding time together."""
        stretches = self.holding_factors or [1.0] * len(self.factors)
        return max(factor * stretch for factor, stretch in zip(self.factors, stretches, strict=True))


def _listed(value: object) -> object:
    return tuple(value) if isinstance(value, list | tuple) else (value,)


def _text(value: object) -> object:
    return str(value) if isinstance(value, int | float) and not isinstance(value, bool) else value


Texts = Annotated[
    tuple[Annotated[str, BeforeValidator(_text)], ...],
    BeforeValidator(_listed),
    Field(min_length=1),
    WithJsonSchema({"type": ["string", "number", "array"]}),
]


_DURATION_UNITS = {
    "s": ("sec", "secs", "seconds"),
    "ms": ("milliseconds",),
    "min": ("m", "mins", "minutes"),
    "h": ("hours",),
    "m:ss": ("mm:ss",),
    "h:mm": ("hh:mm",),
}


def _duration_unit(value: object) -> str:
    word = str(value).strip().lower()
    for unit, spellings in _DURATION_UNITS.items():
        if word in (unit, *spellings):
            return unit
    raise ValueError(f"{quoted(value)} is not known; the units are {', '.join(_DURATION_UNITS)}")


class Records(Table):
    """Files of call records to replay, and how to read them."""

    file: Texts
    start: str | None = None
    date: str | None = None
    duration: str | None = None
    end: str | None = None
    where: dict[str, Texts] = Field(default_factory=dict)
    date_order: Annotated[Literal["dmy", "mdy", "ymd"], one_of("dmy", "mdy", "ymd")] | None = None
    timezone: str | None = None
    file_timezone: str | None = None
    duration_unit: Annotated[Literal["s", "ms", "min", "h", "m:ss", "h:mm"], BeforeValidator(_duration_unit)] | None = (
        None
    )
    trunk: Texts | None = None

    @classmethod
    def _from_shorthand(cls, value: Any) -> Any:
        return {"file": value} if isinstance(value, str | list | tuple) else value


def _peakedness(value: object) -> float:
    peakedness = parse_number(value)
    if peakedness < 1:
        raise ValueError(
            f"must be 1 or more, not {quoted(value)}; for traffic that is smoother than random, use `sources`"
        )
    if peakedness > limits.PEAKEDNESS:
        raise ValueError(f"must be at most {limits.PEAKEDNESS:g}; it is the variance over the mean, not the variance")
    return peakedness


def _priority(value: object) -> int:
    if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) <= 1e9 and value % 1 == 0:
        return int(value)
    raise ValueError(f"expected a whole number, of which the highest is answered first, not {quoted(value)}")


class Traffic(Table):
    """A stream of calls. Once read, `load` is in erlangs and the top-level rules are filled in."""

    holding: LastingLaw | None = None
    load: Annotated[float | str, WithJsonSchema(QUANTITY_SCHEMA)] = 0.0
    route: tuple[RouteChoice, ...] = Field(min_length=1, max_length=limits.ROUTE)
    retry: OptionalRetry = None
    patience: Law | None = None
    profile: Profile | None = None
    sources: Annotated[int, within(parse_whole, 1, limits.SOURCES)] | None = None
    records: Records | None = None
    variation: Annotated[float, within(parse_number, 0, limits.VARIATION)] = 0.0
    peakedness: Annotated[float, BeforeValidator(_peakedness)] = 1.0
    priority: Annotated[int, BeforeValidator(_priority)] = 0
    width: Annotated[int, within(parse_whole, 1, limits.WIDTH)] = 1  # the trunks that a call holds on each link

    @field_validator("load", mode="before")
    @classmethod
    def _check_load(cls, value: object) -> object:
        erlangs = parse_load(value, holding=1.0)
        return value if isinstance(value, str) else erlangs

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.records:
            for key in ("load", "holding", "sources", "profile", "variation", "peakedness"):
                if key in self.model_fields_set:
                    raise KeyProblem("cannot go with `records`, which give the calls themselves; remove it", key)
        elif "load" not in self.model_fields_set:
            raise KeyProblem("missing; give the offered load in erlangs, or `records` to replay", "load")
        if self.is_peaked and self.sources:
            raise KeyProblem("cannot go with `sources`, whose calls are smoother than random; remove one", "peakedness")
        return self

    @property
    def is_peaked(self) -> bool:
        return self.peakedness > 1 + 1e-6

    @property
    def is_wide(self) -> bool:
        return self.width > 1

    @property
    def helpers(self) -> list[Choice]:
        """The choices that may answer its calls while they wait in another group's queue."""
        return [choice for choice in self.route if choice.after is not None]

    @property
    def rings_again(self) -> bool:
        """Whether a caller who hangs up in a queue may try again."""
        return bool(self.patience and self.retry and self.retry.abandoned)

    def holding_factor_at(self, time: float) -> float:
        return self.profile.holding_factor_at(time) if self.profile else 1.0

    @property
    def erlangs(self) -> float:
        return float(self.load)

    @property
    def peak_erlangs(self) -> float:
        """The load in the busiest step of its profile."""
        return self.erlangs * self.profile.peak if self.profile else self.erlangs

    @property
    def mean_holding(self) -> float:
        return self.holding.mean if self.holding else math.nan

    @property
    def rate(self) -> float:
        """New random calls a second, if none is blocked."""
        return self.erlangs / self.holding.mean if self.holding else 0.0

    @property
    def groups(self) -> tuple[str, ...]:
        """The groups on the route, each once, in hunting order."""
        return tuple(dict.fromkeys(name for choice in self.route for name in choice.links))

    def factor_at(self, time: float) -> float:
        return self.profile.factor_at(time) if self.profile else 1.0
