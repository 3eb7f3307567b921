"""Sparse matrices in float64: the quickest form to multiply by, and solves with them."""

from collections.abc import Callable
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from scipy.sparse import dia_array, linalg

from cgref.engines.integers import float_matrix
from cgref.problems.matrix import Entries, Matrix

Solver = Callable[[Entries], Entries]

_PADDING = 1.25  # with more zeros than this among them, diagonals are no quicker than rows
_FACTORED_ROWS = 3_000  # even dense factors of this size are small
_NARROW = 10  # a band this many times the nonzeros is still proportional to them
_PLANAR_BAND = 100_000_000  # entries; the factors of a 2-D grid with this band take about 200 MB
_PANEL = 4  # columns eliminated together; on grids, a fifth quicker than SuperLU's default

# The eigenvalues and x* are found from the same factors, which go when their matrix does.
_solvers: WeakKeyDictionary[Matrix, Solver] = WeakKeyDictionary()


def for_products(A: Matrix) -> Any:
    """A by diagonals if it is a stencil, which halves the time of a product; else by rows."""
    places = A.columns - A.rows + A.n
    used = np.bincount(places) > 0
    offsets = np.flatnonzero(used) - A.n
    if len(offsets) * A.n > _PADDING * len(A.values):
        return float_matrix(A)
    diagonals = np.zeros((len(offsets), A.n))
    diagonals[np.cumsum(used)[places] - 1, A.columns] = A.values
    return dia_array((diagonals, offsets), A.shape)


def _width(A: Matrix) -> int:
    return int(np.max(A.rows - A.columns))


def is_narrow(A: Matrix) -> bool:
    """Whether A is small, or has a band that is about as small as its nonzeros."""
    return A.n <= _FACTORED_ROWS or A.n * _width(A) <= _NARROW * len(A.values)


def is_cheap_to_factor(A: Matrix) -> bool:
    """Whether A is narrow, or no wider than a 2-D grid of moderate size."""
    width = _width(A)
    return is_narrow(A) or (width**2 <= len(A.values) and A.n * width <= _PLANAR_BAND)


def factored(A: Matrix) -> Solver:
    """v ↦ A⁻¹v for a definite A. It raises RuntimeError if A is singular in float64."""
    if A.is_diagonal:
        diagonal = A.diagonal().astype(float)
        return lambda v: v / diagonal
    if A not in _solvers:
        # Without pivoting, the accuracy does not depend on how the rows are scaled.
        options = {"SymmetricMode": True}
        factors = linalg.splu(
            float_matrix(A).tocsc(), "MMD_AT_PLUS_A", 0, panel_size=_PANEL, options=options
        )
        _solvers[A] = factors.solve
    return _solvers[A]


def iterated(A: Matrix, tolerance: float, steps: int | None = None) -> Solver:
    """v ↦ A⁻¹v to a relative residual, by Jacobi's PCG, in memory proportional to the nonzeros."""
    product = for_products(A)
    jacobi = dia_array((1 / product.diagonal(), 0), A.shape)
    return lambda v: linalg.cg(product, v, rtol=tolerance, maxiter=steps, M=jacobi)[0]
