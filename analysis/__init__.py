"""The classical formulas of teletraffic. They take numbers or arrays, load first. See docs/methods.md."""

from .formulas import *  # noqa: F403
from .formulas import __all__ as __all__
