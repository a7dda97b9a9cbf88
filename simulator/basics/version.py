"""The release, and the versions of what it runs on."""

import platform
from functools import cache

__version__ = "0.2.0"


@cache
def versions() -> dict[str, str]:
    from importlib.metadata import version  # slow to import, and `--help` needs this module

    libraries = {name: version(name) for name in ("numpy", "numba", "scipy", "simpy", "pandas")}
    return {"throwdown": __version__, "python": platform.python_version(), **libraries}
