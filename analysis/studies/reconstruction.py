"""The Murray Hill-6 network, rebuilt from Table V and the theory columns alone, as Fig. 32 is lost.

`python -m throwdown.analysis.studies.reconstruction` prints the bundled scenario.
"""

import json
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .. import formulas as f
from ..formulas.arrays import Array
from .paper import Printed

TANDEMS = {"crossbar": 22, "suburban": 17}
# The theory columns of Tables VIII to XI imply that about 7.9 of the 26.64 erlangs leaving the OSTs bypass the crossbar
# tandem, and fit the 13.48 erlangs and 13 trunks that Table V leaves over as these parcels: load, trunks, tandems.
BYPASS = 7.9 / 26.64
OTHERS = {"other-1": (6.2, 13, list(TANDEMS)), "other-2": (6.35, 0, list(TANDEMS)), "other-3": (0.93, 0, ["suburban"])}

_HEAD = """\
# Three alternate routes in a row: the network of the 1941 throwdown in Wilkinson (1956), section 7.4.
#
# THIS IS A RECONSTRUCTION. The paper's diagram is lost, and its Table V gives only totals for each office
# selector tandem (OST). The loads and direct trunks below are fitted to that table's theory columns, and to
# no throwdown figure. throwdown.analysis.studies.reconstruction writes this file, and says how.
title = "Murray Hill-6, 1941 (a reconstruction)"
holding = "135 s"

[run]
calls = 10_000_000   # the original was 34,001 calls, in 2.7 hours
scan = "36 s"
"""


class Legs(NamedTuple):
    loads: Array
    trunks: Array


def _dealt(loads: Array, trunks: int) -> Array:
    """Direct trunks dealt out one at a time, each to the leg where it would carry most."""
    gains = f.trunk_load(loads[:, None], np.arange(1, trunks + 1))
    best = np.argsort(-gains.round(12), axis=None, kind="stable")[:trunks]
    return np.bincount(best // trunks, minlength=len(loads))


def fit_legs(load: float, legs: int, direct: int, common: int, mean: float, variance: float, steepest: float) -> Legs:
    """Loads that fall off as exp(-k i / (legs - 1)), with the k up to `steepest` that gives the printed overflow."""
    weights = np.exp(-np.linspace(0, steepest, 81)[:, None] * np.arange(legs) / (legs - 1))
    loads = np.round(load * weights / weights.sum(axis=1, keepdims=True), 3)
    loads[:, 0] += load - loads.sum(axis=1)
    trunks = np.array([_dealt(row, direct) for row in loads])
    offered, spread = np.sum(f.overflow_moments(loads, trunks), axis=2)
    means, variances = f.peaked_overflow(offered, spread, common)
    best = np.argmin((means / mean - 1) ** 2 + (variances / variance - 1) ** 2)
    return Legs(loads[best], trunks[best])


def _parcels(steepest: float, bypass: float) -> Iterator[tuple[str, float, int, list[str]]]:
    """Each parcel's name, load, direct trunks and alternate routes."""
    overflowed = bypassed = 0.0
    for row in Printed("murray-hill").table("Table V"):
        sizes = int(row["legs"]), int(row["direct trunks"]), int(row["trunks"])
        legs = fit_legs(float(row["load"]), *sizes, float(row["theory mean"]), float(row["theory variance"]), steepest)
        offers = f.overflow_moments(*legs)[0]
        for number, (load, trunks, offer) in enumerate(zip(*legs, offers, strict=True), 1):
            # Which parcels bypassed is not known. Each does if that keeps the running share nearer to `bypass`.
            part = float(row["theory mean"]) * offer / offers.sum()
            overflowed += part
            bypasses = bypassed + part / 2 <= bypass * overflowed
            tandems = list(TANDEMS)
            if bypasses:
                bypassed += part
                tandems.remove("crossbar")
            yield f"office-{row['OST']}-{number}", float(load), int(trunks), [f"ost-{row['OST']}", *tandems]
    yield from ((name, *parcel) for name, parcel in OTHERS.items())


def murray_hill_text(steepest: float = 4, bypass: float = BYPASS) -> str:
    """The bundled scenario file. Other arguments give wrong networks to set against it."""
    parcels = list(_parcels(steepest, bypass))
    groups = {name: trunks for name, _, trunks, _ in parcels if trunks}
    groups |= {f"ost-{row['OST']}": int(row["trunks"]) for row in Printed("murray-hill").table("Table V")} | TANDEMS
    lines = [
        _HEAD,
        "[groups]",
        *(f"{name} = {{ trunks = {trunks} }}" for name, trunks in groups.items()),
        "",
        "[traffic]",
    ]
    for name, load, trunks, onward in parcels:
        route = [name, *onward] if trunks else onward
        lines.append(f"{name} = {{ load = {load:.3f}, route = {json.dumps(route)} }}")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    print(murray_hill_text(), end="")
