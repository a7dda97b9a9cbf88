"""Loss networks, in which a call holds trunks on each link of its path. Links are numbered from 0."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaln, xlogy

from .arrays import Array, checked
from .erlang import erlang_b
from .wide_calls import blocking_of, busy_trunks

MOST_STATES = 2_000_000
Path = Sequence[int]


def _network(loads: ArrayLike, trunks: ArrayLike, paths: Sequence[Path], count: int) -> tuple[Array, Array]:
    a = np.atleast_1d(checked("loads", loads))
    c = np.atleast_1d(checked("trunks", trunks, "whole")).astype(int)
    if a.shape != (count,):
        raise ValueError(f"loads must have one entry for each of the {count} routes")
    if not all(len(path) == len(set(path)) > 0 and set(path) <= set(range(len(c))) for path in paths):
        raise ValueError(f"routes must each list different links, numbered from 0 to {len(c) - 1}")
    return a, c


def link_occupancy(loads: Array, trunks: Array, routes: Sequence[Path], widths: Sequence[int]) -> Array:
    """The joint chances of the busy trunks on every link, one axis for each."""
    if math.prod(int(c) + 1 for c in trunks) > MOST_STATES:
        raise ValueError(f"trunks make over {MOST_STATES:,} states, too many for the product form")
    logs = np.full(trunks + 1, -np.inf)
    logs[(0,) * len(trunks)] = 0.0
    for load, route, width in zip(loads, routes, widths, strict=True):
        before = logs.copy()
        for calls in range(1, min(trunks[link] for link in route) // width + 1 if load else 0):
            shifts = [calls * width if link in route else 0 for link in range(len(trunks))]
            target = logs[tuple(slice(shift, None) for shift in shifts)]
            source = before[tuple(slice(c + 1 - shift) for c, shift in zip(trunks, shifts, strict=True))]
            np.logaddexp(target, source + (xlogy(calls, load) - gammaln(calls + 1)), out=target)
    weights = np.exp(logs - logs.max())
    return np.asarray(weights / weights.sum())


def path_blocking(occupancy: Array, route: Path, width: int = 1) -> float:
    """The chance that some link of the route has no room for a call."""
    full = np.zeros(occupancy.shape, bool)
    for link in route:
        np.moveaxis(full, link, 0)[-width:] = True
    return min(float(occupancy[full].sum()), 1)


def product_form(loads: ArrayLike, trunks: ArrayLike, routes: Sequence[Path]) -> Array:
    """The exact loss on each fixed route of a small network. It holds for any law of holding times.

    >>> product_form([1, 1], trunks=[1, 1], routes=[[0], [0, 1]]).round(4).tolist()
    [0.6667, 0.6667]
    """
    occupancy = link_occupancy(*_network(loads, trunks, routes, len(routes)), routes, [1] * len(routes))
    return np.array([path_blocking(occupancy, route) for route in routes])


class FixedPoint(NamedTuple):
    loss: Array  # of each route
    all_busy: Array  # of each link
    carried: Array  # on each link


class _Links:
    """Each `kind` of call is a link, a width and a reserve. A link that has only plain calls obeys Erlang B."""

    def __init__(self, trunks: Array, kinds: Array) -> None:
        self.trunks = trunks
        self.link, self.width, self.reserve = kinds.T
        unusual = np.unique(self.link[self.width + self.reserve > 1])
        self.mixed = {link: np.flatnonzero(self.link == link) for link in unusual.tolist()}

    def state(self, offers: Array) -> tuple[Array, Array]:
        """The chance that each kind is refused, and that each link is full."""
        full = np.array(erlang_b(np.bincount(self.link, offers, len(self.trunks)), self.trunks))
        refusal = full[self.link]
        for link, own in self.mixed.items():
            busy = busy_trunks(offers[own], self.width[own], int(self.trunks[link]), self.reserve[own])
            refusal[own] = blocking_of(busy, self.width[own] + self.reserve[own])
            full[link] = busy[-1]
        return refusal, full


def reduced_load(
    loads: Array,
    trunks: Array,
    routes: Sequence[Sequence[Path]],
    widths: Sequence[int],
    reserves: Sequence[Sequence[Sequence[int]]],
) -> FixedPoint:
    """`erlang_fixed_point` for calls of any width. `reserves` has a number for each link of each path of each route."""
    # One row for each link of each path. Paths are numbered by route, then by choice.
    depth = max(map(len, routes))
    rows = np.array(
        [
            (r * depth + n, link, widths[r], reserve)
            for r, route in enumerate(routes)
            for n, path in enumerate(route)
            for link, reserve in zip(path, reserves[r][n], strict=True)
        ]
    )
    path_of = rows[:, 0]
    kinds, kind_of = np.unique(rows[:, 1:], axis=0, return_inverse=True)
    kind_of = kind_of.ravel()
    links = _Links(trunks, kinds)
    exists = np.bincount(path_of, minlength=len(routes) * depth).reshape(-1, depth) > 0
    refusal = np.where(trunks[links.link] == 0, 1.0, 0.0)
    for _ in range(5000):
        passes = np.log1p(-np.minimum(refusal[kind_of], 1 - 1e-15))
        open_path = np.bincount(path_of, passes, exists.size)
        fails = np.where(exists, -np.expm1(open_path).reshape(exists.shape), 1.0)
        reaches = loads[:, None] * np.cumprod(np.column_stack([np.ones(len(loads)), fails[:, :-1]]), axis=1)
        offers = np.bincount(kind_of, reaches.ravel()[path_of] * np.exp(open_path[path_of] - passes))
        state, full = links.state(offers)
        if np.allclose(state, refusal, rtol=1e-9, atol=1e-300):
            carried = np.bincount(links.link, offers * links.width * (1 - state), len(trunks))
            return FixedPoint(fails.prod(axis=1) + 0.0, full, carried)
        refusal = np.where(state < 1e-6, state, refusal + (state - refusal) / max(2, np.bincount(path_of).max()))
    raise ValueError("loads give a fixed point that does not settle")


def erlang_fixed_point(
    loads: ArrayLike, trunks: ArrayLike, routes: Sequence[Sequence[Path]], reserve: ArrayLike = 0
) -> FixedPoint:
    """The reduced-load approximation: links block independently, each as if its traffic were random.

    Each route lists its paths in hunting order. A link keeps `reserve` trunks for the calls whose first path it is
    on. Alternate routing can have several fixed points; this is the one reached from an empty network.

    >>> erlang_fixed_point([5], trunks=[8, 8], routes=[[[0, 1]]]).loss.round(4).tolist()
    [0.1111]
    """
    a, c = _network(loads, trunks, [path for route in routes for path in route], len(routes))
    kept = np.broadcast_to(checked("reserve", reserve, "whole"), c.shape).astype(int)
    reserves = [[[0 if link in route[0] else kept[link] for link in path] for path in route] for route in routes]
    return reduced_load(a, c, routes, [1] * len(routes), reserves)
