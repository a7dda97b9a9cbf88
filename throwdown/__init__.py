"""Throwdown: a teletraffic simulator that sets each outcome beside the classical theory."""

import importlib
import os
from typing import TYPE_CHECKING, Any

# A Windows checkout has text files in place of the links to the three source folders.
if os.path.isfile(os.path.join(__path__[0], "simulator")):
    __path__.append(os.path.dirname(__path__[0]))

from .simulator.basics.version import __version__ as __version__

if TYPE_CHECKING:
    from .analysis.experiments.atlas.validation import validate
    from .analysis.experiments.sweeps import sweep
    from .analysis.planning.measuring.measurement import measure
    from .analysis.planning.sizing.hierarchy import size
    from .analysis.planning.staffing.staffing import staff
    from .analysis.studies.reproduction import reproduce
    from .analysis.theory.comparison import compare
    from .analysis.theory.prediction import predict
    from .simulator.basics.errors import ScenarioError
    from .simulator.model.loading import load
    from .simulator.model.scenario import Scenario
    from .simulator.results.result import Result, read_result
    from .simulator.simulation import simulate
    from .web.server import serve

__all__ = [
    "Result",
    "Scenario",
    "ScenarioError",
    "compare",
    "load",
    "measure",
    "predict",
    "read_result",
    "reproduce",
    "serve",
    "simulate",
    "size",
    "staff",
    "sweep",
    "validate",
]

# Each name is imported at first use, which keeps `throwdown --help` instant.
_MODULES = {
    "Result": "simulator.results.result",
    "Scenario": "simulator.model.scenario",
    "ScenarioError": "simulator.basics.errors",
    "compare": "analysis.theory.comparison",
    "load": "simulator.model.loading",
    "predict": "analysis.theory.prediction",
    "read_result": "simulator.results.result",
    "reproduce": "analysis.studies.reproduction",
    "serve": "web.server",
    "size": "analysis.planning.sizing.hierarchy",
    "staff": "analysis.planning.staffing.staffing",
    "sweep": "analysis.experiments.sweeps",
    "validate": "analysis.experiments.atlas.validation",
    "measure": "analysis.planning.measuring.measurement",
    "simulate": "simulator.simulation",
}


def __getattr__(name: str) -> Any:
    if name in ("analysis", "plots"):
        return importlib.import_module(f".{name}", __name__)
    if name not in _MODULES:
        raise AttributeError(f"module 'throwdown' has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_MODULES[name]}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "analysis", "plots"]
