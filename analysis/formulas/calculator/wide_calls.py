"""`calc kaufman-roberts`, in which the lists of loads and widths go together, as the kinds of call on one link."""

from collections.abc import Mapping

import numpy as np

from throwdown.simulator.basics import limits
from throwdown.simulator.basics.errors import ScenarioError
from throwdown.simulator.basics.ranges import parse_values

from ..roots import least_whole
from ..wide_calls import kaufman_roberts
from .answers import Given, flag
from .inputs import parsed
from .solving import in_modules

NAME = "kaufman-roberts"
_OF_EACH_KIND = ("load", "width", "holding", "reserve", "users", "busy_hour_share")
_TARGETS = ("gos", "blocking", "loss")


def _error(message: str) -> ScenarioError:
    return ScenarioError(f"calc {NAME}: {message}")


def kinds_of_call(options: Mapping[str, str]) -> list[Given]:
    """As they were typed."""
    known = (*_OF_EACH_KIND, "trunks", *_TARGETS, "module")
    for key in (key for key in options if key not in known):
        raise _error(f"takes no {flag(key)}; it takes {', '.join(map(flag, known))}")
    if not {"load", "width"} <= set(options) or sum(key in options for key in ("trunks", *_TARGETS)) != 1:
        raise _error("give --load and --width, as --load 40,5 --width 1,6, and one of --trunks and --gos")
    lists = {key: parse_values(options[key], flag(key)) for key in _OF_EACH_KIND if key in options}
    count = len(lists["load"])
    for key, values in lists.items():
        if len(values) != count and (len(values) > 1 or key == "width"):
            raise _error(
                f"{flag(key)} has {len(values)} values, but --load has {count}; give one for each kind of call"
            )
    return [{key: values[kind % len(values)] for key, values in lists.items()} for kind in range(count)]


def rows_of(options: Mapping[str, str]) -> list[Given]:
    """A row for each kind of call, at each size or target. A target holds for every kind."""
    kinds = [parsed(typed) for typed in kinds_of_call(options)]
    loads, widths, reserves = (np.array([kind.get(key, 0) for kind in kinds]) for key in ("load", "width", "reserve"))
    asked = next(key for key in ("trunks", *_TARGETS) if key in options)
    if "module" in options and asked == "trunks":
        raise _error("--module rounds up the trunks that are solved for; leave out --trunks, and give --gos")

    def blocking(trunks: int) -> np.ndarray:
        if max(trunks, loads @ widths) > limits.TRUNKS:
            raise _error(f"takes at most {limits.TRUNKS:,} trunks; count them in a larger unit")
        try:
            return kaufman_roberts(loads, trunks, widths, reserves)
        except ValueError as error:
            raise _error(f"--{error}") from None

    def fewest_trunks(target: float) -> int:
        guess = np.array(loads @ widths + 3 * np.sqrt(loads @ widths**2))
        return int(least_whole(lambda trunks: np.array(blocking(int(trunks)).max() <= target), guess))

    rows = []
    for value in parse_values(options[asked], flag(asked)):
        if asked == "trunks":
            link = parsed({"trunks": value})
        else:
            given = parsed({"blocking": value} | {key: options[key] for key in ("module",) if key in options})
            if not 0 < (target := given["blocking"]) < 1:
                raise _error(f"{flag(asked)} must be above 0 and below 1, such as 0.01 or 1%")
            link = in_modules(fewest_trunks(target), given) | {"grade": "blocking", "target": target}
        for kind, share in zip(kinds, blocking(link["trunks"]).tolist(), strict=True):
            rows.append(kind | link | {"blocking": share, "carried": kind["load"] * kind["width"] * (1 - share)})
    return rows
