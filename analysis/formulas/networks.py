"""Loss networks, in which a call holds one trunk on each link of its path. Links are numbered from 0."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaln, xlogy

from .arrays import Array, birth_and_death, checked
from .erlang import erlang_b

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


def link_occupancy(loads: Array, trunks: Array, routes: Sequence[Path]) -> Array:
    """The joint chances of the busy trunks on every link, one axis for each."""
    if math.prod(int(c) + 1 for c in trunks) > MOST_STATES:
        raise ValueError(f"trunks make over {MOST_STATES:,} states, too many for the product form")
    logs = np.full(trunks + 1, -np.inf)
    logs[(0,) * len(trunks)] = 0.0
    for load, route in zip(loads, routes, strict=True):
        before = logs.copy()
        for calls in range(1, min(trunks[link] for link in route) + 1 if load else 0):
            shifts = [calls if link in route else 0 for link in range(len(trunks))]
            target = logs[tuple(slice(shift, None) for shift in shifts)]
            source = before[tuple(slice(c + 1 - shift) for c, shift in zip(trunks, shifts, strict=True))]
            np.logaddexp(target, source + (xlogy(calls, load) - gammaln(calls + 1)), out=target)
    weights = np.exp(logs - logs.max())
    return np.asarray(weights / weights.sum())


def path_blocking(occupancy: Array, route: Path) -> float:
    """The chance that some link of the route is full."""
    full = np.zeros(occupancy.shape, bool)
    for link in route:
        np.moveaxis(full, link, 0)[-1] = True
    return min(float(occupancy[full].sum()), 1)


def product_form(loads: ArrayLike, trunks: ArrayLike, routes: Sequence[Path]) -> Array:
    """The exact loss on each fixed route of a small network. It holds for any law of holding times.

    >>> product_form([1, 1], trunks=[1, 1], routes=[[0], [0, 1]]).round(4).tolist()
    [0.6667, 0.6667]
    """
    occupancy = link_occupancy(*_network(loads, trunks, routes, len(routes)), routes)
    return np.array([path_blocking(occupancy, route) for route in routes])


class FixedPoint(NamedTuple):
    loss: Array  # of each route
    all_busy: Array  # of each link
    carried: Array  # on each link


def _link_state(first: Array, others: Array, trunks: Array, reserve: Array) -> tuple[Array, Array]:
    """For each link: the chances that it refuses a first-choice call, and any other."""
    full = np.array(erlang_b(first + others, trunks))
    closed = full.copy()
    for link in np.flatnonzero(reserve):
        busy = np.arange(trunks[link])
        limit = max(trunks[link] - reserve[link], 0)
        states = birth_and_death(first[link] + np.where(busy < limit, others[link], 0), busy + 1.0)
        full[link] = states[-1]
        closed[link] = min(states[limit:].sum(), 1)
    return full, closed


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
    # One row for each link of each path. Paths are numbered by route, then by choice.
    depth = max(map(len, routes))
    rows = [
        (r * depth + n, link, link not in route[0])
        for r, route in enumerate(routes)
        for n, path in enumerate(route)
        for link in path
    ]
    path_of, link_of, is_other = np.array(rows).T
    exists = np.bincount(path_of, minlength=len(routes) * depth).reshape(-1, depth) > 0
    refusal = np.tile(np.where(c == 0, 1.0, 0.0), (2, 1))
    for _ in range(5000):
        passes = np.log1p(-np.minimum(refusal[is_other, link_of], 1 - 1e-15))
        open_path = np.bincount(path_of, passes, exists.size)
        fails = np.where(exists, -np.expm1(open_path).reshape(exists.shape), 1.0)
        reaches = a[:, None] * np.cumprod(np.column_stack([np.ones(len(a)), fails[:, :-1]]), axis=1)
        offers = reaches.ravel()[path_of] * np.exp(open_path[path_of] - passes)
        first, others = (np.bincount(link_of, np.where(is_other == kind, offers, 0), len(c)) for kind in (0, 1))
        state = np.array(_link_state(first, others, c, kept))
        if np.allclose(state, refusal, rtol=1e-9, atol=1e-300):
            return FixedPoint(fails.prod(axis=1) + 0.0, state[0], first * (1 - state[0]) + others * (1 - state[1]))
        refusal = np.where(state < 1e-6, state, refusal + (state - refusal) / max(2, np.bincount(path_of).max()))
    raise ValueError("loads give a fixed point that does not settle")
