"""Loading a scenario: read, override, check.

A `Scenario` is never edited. To change one, its document goes through the same steps again.
"""

from ..basics.units import parse_number
from .checking import check
from .document import Document
from .overrides import Overrides, override
from .reader import Readable, read
from .scenario import Scenario

ScenarioLike = Scenario | Readable
SCALE = "scale"  # not a key of the file: a factor on every load


def load(source: ScenarioLike) -> Scenario:
    """Read and check a scenario: a bundled name, the path of a TOML file, or a dict shaped like the file.

    A file wins over a bundled scenario of the same name. Bad input raises `ScenarioError`.
    """
    return source if isinstance(source, Scenario) else check(read(source))


def load_with(source: ScenarioLike, overrides: Overrides) -> Scenario:
    """`load`, with some keys set as `override` sets them. The key `scale` multiplies every load."""
    if not overrides:
        return load(source)
    keys = {key: value for key, value in overrides.items() if key != SCALE}
    scenario = check(override(_document_of(source), keys))
    if SCALE in overrides:  # last, as a load may be a calling rate, whose erlangs only the check works out
        return load_with(scenario, _scaled_loads(scenario, overrides[SCALE]))
    return scenario


def with_run(source: ScenarioLike, **settings: object) -> Scenario:
    """`load`, with those keys of the `run` table replaced that are not None."""
    overrides = {("run", key): value for key, value in settings.items() if value is not None}
    if ("run", "calls") in overrides and ("run", "duration") in overrides:
        raise _document_of(source).error("run", "give `calls` or `duration`, not both")
    return load_with(source, overrides)


def _document_of(source: ScenarioLike) -> Document:
    return source.document if isinstance(source, Scenario) else read(source)


def _scaled_loads(scenario: Scenario, scale: object) -> Overrides:
    try:
        factor = parse_number(scale)
    except ValueError as error:
        raise scenario.error(SCALE, str(error)) from None
    if scenario.is_replay:
        raise scenario.error(SCALE, "recorded calls cannot be scaled; make a scenario of them with `measure --write`")
    return {("traffic", name, "load"): traffic.erlangs * factor for name, traffic in scenario.traffic.items()}
