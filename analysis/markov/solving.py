"""Solving the balance equations: by sparse LU where the chain is long and thin, and otherwise by iteration."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, bicgstab, splu

from ..formulas.arrays import Array
from ..methods.system import Declined


def _factor(matrix: Any, order: str) -> Callable[[Array], Array]:
    """No pivoting is needed, and without it the solution keeps its sign and its small entries their precision."""
    options = {"SymmetricMode": True, "Equil": False}
    solve: Callable[[Array], Array] = splu(sparse.csc_array(matrix), order, diag_pivot_thresh=0, options=options).solve
    return solve


class Solver:
    """Solves (B + leak I) x = b. `extent` is the longest side of the state space, and `work` bounds states × sweeps."""

    def __init__(self, balance: Any, leak: float, extent: int, work: float) -> None:
        self.count = balance.shape[0]
        width = self.count / extent
        self.is_direct = self.count <= 1000 or width <= max(250, 1.3 * math.sqrt(self.count))
        # For the steady state, a slight leak makes the matrix regular, and inverse iteration then forgets it.
        self.shift = leak or 1e-11 * (balance.diagonal().max() or 1)
        matrix = balance + sparse.identity(self.count) * self.shift
        self.sweeps = max(int(work / self.count), 100)
        if self.is_direct:
            self._solve = _factor(matrix, "MMD_AT_PLUS_A")
        else:
            self._solve = _factor(sparse.tril(matrix), "NATURAL")
            self._upper = -sparse.csr_array(sparse.triu(matrix, 1)) + sparse.identity(self.count) * (self.shift - leak)

    def _iterate(self, start: Array, given: Array | float) -> Array:
        """Gauss-Seidel sweeps, hastened by BiCGSTAB. The last plain sweeps restore the smallest entries."""

        def sweep(x: Array) -> Array:
            return self._solve(self._upper @ x + given)

        operator = LinearOperator((self.count, self.count), lambda x: x - self._solve(self._upper @ x), dtype=float)
        x = start
        for _ in range(4):
            for _ in range(12):
                x = sweep(x)
            if not (size := np.linalg.norm(x)) or np.linalg.norm(change := (sweep(x) - x) / size) <= 1e-12:
                return x
            with np.errstate(all="ignore"):
                step = bicgstab(operator, change, rtol=0, atol=1e-14, maxiter=self.sweeps // 6)[0]
            x = np.maximum(x + size * step, 0) if np.isfinite(step).all() else x
        raise Declined("the iteration does not converge in the time allowed (see --states)")

    def solve(self, given: Array) -> Array:
        return self._solve(given) if self.is_direct else self._iterate(np.zeros(self.count), given)

    def steady_state(self) -> Array:
        chances = np.full(self.count, 1 / self.count)
        for _ in range(12 if self.is_direct else 1):
            chances = self._solve(chances) if self.is_direct else self._iterate(chances, 0.0)
            chances /= chances.sum()
        return chances
