"""Solving the balance equations: by sparse LU where the chain is long and thin, and otherwise by iteration."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, bicgstab, splu

from ...formulas.arrays import Array
from ..system import Declined

_LU_PER_SWEEP = 25  # steps of a factorisation that take as long as one state of one sweep


def _factor(matrix: Any, order: str) -> Callable[[Array], Array]:
    """No pivoting is needed, and without it the solution keeps its sign and its small entries their precision."""
    options = {"SymmetricMode": True, "Equil": False}
    solve: Callable[[Array], Array] = splu(sparse.csc_array(matrix), order, diag_pivot_thresh=0, options=options).solve
    return solve


class Solver:
    """Solves (B + leak I) x = b. `extent` is the longest side of the state space, and `work` bounds states × sweeps."""

    def __init__(self, balance: Any, leak: float, extent: int, work: float) -> None:
        self.count, self.leak, self.work = balance.shape[0], leak, work
        self.width = self.count / extent  # of a cut across the space, whose cube is about the cost of LU
        # For the steady state, a slight leak makes the matrix regular, and inverse iteration then forgets it.
        self.shift = leak or 1e-11 * (balance.diagonal().max() or 1)
        self.matrix = balance + sparse.identity(self.count) * self.shift
        self.is_thin = self.count <= 3000 or self.width <= max(250, 1.3 * math.sqrt(self.count))

    @cached_property
    def _direct(self) -> Callable[[Array], Array]:
        if not self.is_thin and self.width**3 > _LU_PER_SWEEP * self.work:
            raise Declined("the iteration does not converge in the time allowed (see --states)")
        return _factor(self.matrix, "MMD_AT_PLUS_A")

    @cached_property
    def _halves(self) -> tuple[Callable[[Array], Array], Any]:
        upper = sparse.identity(self.count) * (self.shift - self.leak) - sparse.csr_array(sparse.triu(self.matrix, 1))
        return _factor(sparse.tril(self.matrix), "NATURAL"), upper

    def _iterate(self, x: Array, given: Array | float) -> Array | None:
        """Gauss-Seidel sweeps, hastened by BiCGSTAB. The last plain sweeps restore the smallest entries.

        None if they do not converge, as where some calls are far shorter than others.
        """
        lower, upper = self._halves
        operator = LinearOperator((self.count, self.count), lambda x: x - lower(upper @ x), dtype=float)
        for _ in range(4):
            for _ in range(12):
                x = lower(upper @ x + given)
            if not (size := np.linalg.norm(x)):
                return x if self.leak and not np.any(given) else None
            if np.linalg.norm(change := (lower(upper @ x + given) - x) / size) <= 1e-12:
                return x
            with np.errstate(all="ignore"):
                step = bicgstab(
                    operator, change, rtol=0, atol=1e-14, maxiter=min(int(self.work / self.count) // 6, 300)
                )[0]
            if np.isfinite(step).all():
                x = x + size * step
                if not self.leak and x.sum() < 0:  # any multiple of the steady state solves its equations
                    x = -x
                x = np.maximum(x, 0)
        return None

    def solve(self, given: Array) -> Array:
        found = None if self.is_thin else self._iterate(np.zeros(self.count), given)
        return self._direct(given) if found is None else found

    def steady_state(self) -> Array:
        chances = np.full(self.count, 1 / self.count)
        if not self.is_thin and (found := self._iterate(chances, 0.0)) is not None:
            return np.asarray(found / found.sum())
        for _ in range(12):
            chances = self._direct(chances)
            chances /= chances.sum()
        return chances
