"""Throwdown: a teletraffic simulator that sets each outcome beside the classical theory."""

import importlib
import os
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

# A Windows checkout has text files in place of the links to the three source folders.
if os.path.isfile(os.path.join(__path__[0], "simulator")):
    __path__.append(os.path.dirname(__path__[0]))

if TYPE_CHECKING:
    from .analysis.atlas.validation import validate
    from .analysis.comparison import compare
    from .analysis.measuring.measurement import measure
    from .analysis.prediction import predict
    from .analysis.sizing.hierarchy import size
    from .analysis.studies.reproduction import reproduce
    from .analysis.sweeps import sweep
    from .simulator.errors import ScenarioError
    from .simulator.reader import load
    from .simulator.result import Result
    from .simulator.scenario import Scenario
    from .simulator.simulation import simulate
    from .simulator.storage import read_result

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
    "simulate",
    "size",
    "sweep",
    "validate",
]

# Each name is imported at first use, which keeps `throwdown --help` instant.
_MODULES = {
    "Result": "simulator.result",
    "Scenario": "simulator.scenario",
    "ScenarioError": "simulator.errors",
    "compare": "analysis.comparison",
    "load": "simulator.reader",
    "predict": "analysis.prediction",
    "read_result": "simulator.storage",
    "reproduce": "analysis.studies.reproduction",
    "size": "analysis.sizing.hierarchy",
    "sweep": "analysis.sweeps",
    "validate": "analysis.atlas.validation",
    "measure": "analysis.measuring.measurement",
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
