"""What the tables of a scenario are made of: their base class, and the types of their values."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, WithJsonSchema, model_validator

from ..basics import limits
from ..basics.errors import quoted, suggest
from ..basics.units import parse_clock, parse_duration, parse_number, parse_share, parse_whole, show_clock


class KeyProblem(ValueError):
    """A fault in one key below the table that is being checked."""

    def __init__(self, message: str, *path: str | int) -> None:
        super().__init__(message)
        self.path = path


class Table(BaseModel):
    """A table of a scenario file. An unknown key is an error that names the nearest known one."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    @classmethod
    def _from_shorthand(cls, value: Any) -> Any:
        """The table that `value` stands for."""
        return value

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, value: Any) -> Any:
        if isinstance(value, cls):
            return value
        value = cls._from_shorthand(value)
        if not isinstance(value, Mapping):
            keys = ", ".join(f"{key} = ..." for key, field in cls.model_fields.items() if field.is_required())
            raise ValueError(f"expected a table such as {{ {keys or 'key = ...'} }}, not {quoted(value)}")
        for key in value:
            if key not in cls.model_fields:
                raise KeyProblem(f"unknown key; {suggest(key, cls.model_fields, 'keys here')}", str(key))
        return {key: item for key, item in value.items() if item is not None}


def within(parse: Callable[[object], float], least: float, most: float) -> BeforeValidator:
    """Parse a number and hold it to a range."""

    def check(value: object) -> float:
        number = parse(value)
        if not least <= number <= most:
            raise ValueError(f"{quoted(value)} is out of range; use from {least:,.14g} to {most:,.14g}")
        return number

    return BeforeValidator(check)


def one_of(*words: str) -> BeforeValidator:
    """One of these words, in any letter case."""

    def check(value: object) -> str:
        word = value.strip().lower() if isinstance(value, str) else None
        if word not in words:
            raise ValueError(f"{quoted(value)} is not known; {suggest(value, words)}")
        return word

    return BeforeValidator(check)


def _positive_duration(value: object) -> float:
    seconds = parse_duration(value)
    if seconds == 0:
        raise ValueError("must be longer than 0 s")
    return seconds


def _name(value: object) -> str:
    if not isinstance(value, str) or not value.strip() or len(value) > limits.NAME_LENGTH:
        raise ValueError(f"expected a name in quotes, of 1 to {limits.NAME_LENGTH} characters, not {quoted(value)}")
    return value


QUANTITY_SCHEMA: dict[str, Any] = {"anyOf": [{"type": "number", "minimum": 0}, {"type": "string"}]}

Name = Annotated[str, BeforeValidator(_name)]
Number = Annotated[float, within(parse_number, 0, limits.LOAD)]
Share = Annotated[float, BeforeValidator(parse_share), WithJsonSchema(QUANTITY_SCHEMA)]
Duration = Annotated[float, BeforeValidator(parse_duration), WithJsonSchema(QUANTITY_SCHEMA)]
PositiveDuration = Annotated[float, BeforeValidator(_positive_duration), WithJsonSchema(QUANTITY_SCHEMA)]
Count = Annotated[int, within(parse_whole, 0, limits.CALLS)]
PositiveCount = Annotated[int, within(parse_whole, 1, limits.CALLS)]
ClockTime = Annotated[str, BeforeValidator(lambda value: show_clock(parse_clock(value)))]
