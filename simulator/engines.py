"""Choosing between the two engines, which give the same numbers."""

from typing import Literal

from .basics.errors import ScenarioError
from .basics.options import check_choice
from .compiled import jit
from .fast_engine.kernel import kernel_for
from .setup.plan import Plan
from .simpy_engine.steering import Steering

Engine = Literal["simpy", "fast"]
ENGINES = ("auto", "simpy", "fast")
# The calls that SimPy simulates in the time it takes to load the kernel, and to compile it.
_LOADING, _COMPILING = 2_000, 300_000
_ATTEMPTS = 10  # a guess for each call that may retry, as their number is not known beforehand


def choose_engine(engine: str, plan: Plan, steering: Steering, runs: int = 1) -> Engine:
    """The engine asked for, or for "auto" the one that will end so many runs sooner."""
    check_choice("engine", engine, ENGINES, "engines")
    if steering and engine == "fast":
        raise ScenarioError('engine: the fast engine cannot run `routing` or `processes`; use engine="simpy"')
    if steering or engine == "simpy":
        return "simpy"
    if engine == "fast":
        return "fast"
    work = runs * plan.work
    if any(traffic.retry for traffic in plan.scenario.traffic.values()):
        work *= _ATTEMPTS
    head_start = _LOADING if jit.is_ready(kernel_for(plan.network.tables.uses)) else _COMPILING
    return "simpy" if work < head_start else "fast"
