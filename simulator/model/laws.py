"""The laws of holding times, patience and retry intervals."""

import math
from collections.abc import Mapping
from statistics import fmean, pstdev
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, model_validator

from ..basics import limits
from ..basics.errors import quoted, suggest
from ..basics.units import parse_duration, parse_number
from .fields import Duration, KeyProblem, Table, one_of, within

DISTRIBUTIONS = ("exponential", "constant", "gamma", "lognormal", "empirical", "uniform")
_KEYS = {
    "exponential": ("mean",),
    "constant": ("mean",),
    "gamma": ("mean", "cv"),
    "lognormal": ("mean", "cv"),
    "empirical": ("values",),
    "uniform": ("low", "high"),
}


def names_its_law(value: object) -> bool:
    """Whether `value` is more than a bare duration."""
    return isinstance(value, Mapping | Law) or (isinstance(value, str) and value.strip()[:1].isalpha())


class Law(Table):
    """The distribution of a duration. Once read, every law has its `mean` in seconds and its `cv`."""

    distribution: Annotated[
        Literal["exponential", "constant", "gamma", "lognormal", "empirical", "uniform"], one_of(*DISTRIBUTIONS)
    ]
    mean: Duration = 0.0
    cv: Annotated[float, within(parse_number, 0, limits.CV)] = 0.0
    values: tuple[Duration, ...] = ()
    low: Duration = 0.0
    high: Duration = 0.0

    @classmethod
    def _from_shorthand(cls, value: Any) -> Any:
        if isinstance(value, Mapping):
            return value
        if not names_its_law(value):
            return {"distribution": "exponential", "mean": parse_duration(value)}
        word, *rest = value.lower().split()
        if word not in DISTRIBUTIONS:
            raise ValueError(f"unknown law in {quoted(value)}; {suggest(word, DISTRIBUTIONS, 'laws')}")
        if _KEYS[word] != ("mean",):
            keys = ", ".join(f"{key} = ..." for key in _KEYS[word])
            raise ValueError(f'write this law as a table: {{ distribution = "{word}", {keys} }}')
        return {"distribution": word, "mean": parse_duration(" ".join(rest))}

    @model_validator(mode="after")
    def _complete(self) -> Self:
        needed = _KEYS[self.distribution]
        for key in ("mean", "cv", "values", "low", "high"):
            if key in needed and key not in self.model_fields_set:
                raise KeyProblem(f"missing; the {self.distribution} law needs {' and '.join(needed)}", key)
            if key not in needed and key in self.model_fields_set:
                raise KeyProblem(f"the {self.distribution} law takes only {' and '.join(needed)}; remove it", key)
        if self.distribution == "exponential":
            self.__dict__["cv"] = 1.0
        elif self.distribution == "empirical":
            if not self.values:
                raise KeyProblem("is empty; list at least one duration", "values")
            mean = fmean(self.values)
            self.__dict__.update(mean=mean, cv=pstdev(self.values) / mean if mean else 0.0)
        elif self.distribution == "uniform":
            if self.high < self.low:
                raise KeyProblem(f"is below `low`, which is {self.low:g} s; swap the two", "high")
            mean = (self.low + self.high) / 2
            self.__dict__.update(mean=mean, cv=(self.high - self.low) / math.sqrt(12) / mean if mean else 0.0)
        return self

    @property
    def is_bounded(self) -> bool:
        return self.is_constant or self.distribution in ("empirical", "uniform")

    @property
    def is_exponential(self) -> bool:
        return self.distribution in ("exponential", "gamma") and self.cv == 1 and self.mean > 0

    @property
    def is_constant(self) -> bool:
        return self.cv < 1e-12 or self.mean == 0

    def memory(self, share: float = 1e-4) -> float:
        """The time after which all but `share` of the calls now in progress have ended."""
        if self.is_bounded:
            return max(self.mean, self.high, *self.values)
        time = self.mean
        while self.still_present(time) > share:
            time *= 1.05
        return time

    def unseen(self, calls: float, power: int) -> float:
        """The share of E[X^power] that is owed to durations so long that so many calls hardly include one."""
        from scipy.special import gammaincc, gammainccinv, ndtr, ndtri

        if self.is_bounded:
            return 0.0
        rarity = 1 / max(calls, 2)
        if self.distribution == "lognormal":
            return float(ndtr(ndtri(rarity) + power * math.sqrt(math.log1p(self.cv**2))))
        shape = self.cv**-2
        return float(gammaincc(shape + power, gammainccinv(shape, rarity)))

    def still_present(self, time: float) -> float:
        """The share of the calls now in progress that will be so after this time: E[max(X - time, 0)] / E[X]."""
        from scipy.special import gammaincc, ndtr

        if time == 0 or self.is_constant:
            return max(1 - time / self.mean, 0)
        if self.distribution == "empirical":
            return fmean(max(value - time, 0) for value in self.values) / self.mean
        if self.distribution == "uniform":
            spread = max(self.high - max(time, self.low), 0) ** 2 / (2 * (self.high - self.low))
            return (max(self.low - time, 0) + spread) / self.mean
        x = time / self.mean
        if self.distribution == "lognormal":
            sigma = math.sqrt(math.log1p(self.cv**2))
            return float(ndtr(sigma / 2 - math.log(x) / sigma) - x * ndtr(-sigma / 2 - math.log(x) / sigma))
        shape = self.cv**-2
        return float(gammaincc(shape + 1, shape * x) - x * gammaincc(shape, shape * x))


def _lasting(law: Law) -> Law:
    if law.mean < limits.SHORTEST:
        raise ValueError("the mean must be longer than 0 s")
    return law


LastingLaw = Annotated[Law, AfterValidator(_lasting)]
