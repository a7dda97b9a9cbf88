"""Plausible wrong models. A study is worked under each, to find the printed figures that cannot tell it from ours.

Each is our formulas with some of them replaced.
"""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from throwdown.simulator.basics.frames import rows_where
from throwdown.simulator.model.loading import ScenarioLike, load

from .. import formulas as f
from ..experiments.atlas.own import deciding_groups
from ..experiments.atlas.trunks import resized
from ..theory.prediction import predict

_COUNTED = ("trunks", "trunk", "count", "stock")  # the arguments that a slip by one would be made in


def _system_loss(scenario: ScenarioLike, method: str) -> float:
    return float(rows_where(predict(scenario, methods=[method]), scope="system", measure="loss").predicted.iloc[0])


class Formulas:
    """`throwdown.analysis`, and `system_loss` of a scenario by some method. With no arguments it is our own model."""

    def __init__(self, name: str = "", /, **replaced: Callable[..., Any]) -> None:
        self.name = name
        self._replaced = {"system_loss": _system_loss, **replaced}

    def __getattr__(self, formula: str) -> Callable[..., Any]:
        found: Callable[..., Any] = self._replaced.get(formula) or getattr(f, formula)
        return found


def _as_random(mean: Any) -> tuple[Any, Any]:
    return mean, mean


def _with_one_more(formula: Callable[..., Any]) -> Callable[..., Any]:
    def off_by_one(*arguments: Any) -> Any:
        names = inspect.signature(formula).parameters
        pairs = zip(names, arguments, strict=False)
        return formula(*(np.add(value, 1) if name in _COUNTED else value for name, value in pairs))

    return off_by_one


def _loss_with_one_more(scenario: ScenarioLike, method: str) -> float:
    return _system_loss(resized(load(scenario), deciding_groups(load(scenario)), 1), method)


def _overflow_if_held(load: Any, trunks: Any) -> tuple[Any, Any]:
    mean, variance = f.overflow_moments(load, trunks)
    factor = f.poisson_summation(load, trunks) / np.maximum(f.erlang_b(load, trunks), 1e-300)
    return mean * factor, variance * factor


def _exponential_wait_beyond(load: float, trunks: int, time: float = 0) -> float:
    return float(f.wait_beyond(load, trunks, time))


def _constant_delay(load: float, trunks: int) -> float:
    some = max(load, 1e-3)
    return float(f.constant_mean_wait(some, trunks) / f.constant_wait_beyond(some, trunks))


RANDOM_OVERFLOW = Formulas(
    "overflow as random calls (Erlang B)",
    overflow_moments=lambda load, trunks: _as_random(f.overflow_moments(load, trunks)[0]),
    overflow_moments_when_busy=lambda load, trunks: _as_random(f.overflow_moments(load, trunks)[0]),
    equivalent_random=lambda mean, _: (mean, 0.0),
    peaked_overflow=lambda mean, _, trunks: _as_random(mean * f.erlang_b(mean, trunks)),
    peaked_blocking=lambda mean, _, trunks: f.erlang_b(mean, trunks),
    first_routed_blocking=lambda mean, _, trunks: f.erlang_b(mean, trunks),
    peaked_trunk_load=lambda mean, _, trunk: f.trunk_load(mean, trunk),
    peaked_carried_variance=lambda mean, _, trunks: f.carried_variance(mean, trunks),
    carried_variance_bound=lambda mean, _, trunks: mean * (1 - f.erlang_b(mean, trunks)),
    negative_binomial_cumulants=lambda mean, _: _as_random(mean),
    system_loss=lambda scenario, _: _system_loss(scenario, "erlang-b"),
)
CALLS_HELD = Formulas(
    "lost calls held (the Poisson summation)", erlang_b=f.poisson_summation, overflow_moments=_overflow_if_held
)
CALLS_CLEARED = Formulas("lost calls cleared (Erlang B)", erlang_c=f.erlang_b, poisson_summation=f.erlang_b)
ONE_TOO_MANY = Formulas(
    "one trunk too many",
    **{name: _with_one_more(getattr(f, name)) for name in f.__all__},
    system_loss=_loss_with_one_more,
)
EXPONENTIAL_HOLDING = Formulas(
    "exponential holding times",
    constant_wait_beyond=_exponential_wait_beyond,
    molina_wait_beyond=_exponential_wait_beyond,
    molina_mean_wait=f.mean_wait,
)
CONSTANT_HOLDING = Formulas(
    "constant holding times",
    wait_beyond=f.constant_wait_beyond,
    erlang_c=f.constant_wait_beyond,
    mean_wait=f.constant_mean_wait,
    mean_delay=_constant_delay,
)
MOLINAS_LAW = Formulas("Molina's approximation", constant_wait_beyond=f.molina_wait_beyond)
EVEN_ARRIVALS = Formulas("evenly spaced arrivals", gap_within=lambda rate, time: min(rate * time, 1))
NO_QUICK_RETURN = Formulas(
    "redials as random calls", w_formula=lambda load, trunks, _: f.random_resubmission(load, trunks)
)


FULL_AVAILABILITY = Formulas("every call reaches every trunk")
