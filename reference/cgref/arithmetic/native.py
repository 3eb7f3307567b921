"""The machine's float64 and float32, through numpy, BLAS and SciPy's sparse products."""

from contextlib import AbstractContextManager
from typing import Any

import gmpy2
import numpy as np
from gmpy2 import mpfr, mpq
from scipy.sparse import csr_array

from cgref.arithmetic.base import Arithmetic, Held, LinearMap, LostPreconditioner
from cgref.problems.definiteness import not_definite
from cgref.problems.factors import Applied, Factored
from cgref.problems.matrix import Entries, Matrix, Operator
from cgref.problems.problem import System
from cgref.support.errors import InputError


class Native(Arithmetic):
    """`float64` and `float32`. BLAS chooses the order of sums, so last bits vary by machine."""

    matrix_free = True

    def __init__(self, name: str) -> None:
        self.name = name
        self._dtype = np.dtype(name)
        self.bits = int(np.finfo(self._dtype).nmant) + 1
        self.tiny = mpq(float(np.finfo(self._dtype).smallest_normal))

    def active(self) -> AbstractContextManager[Any]:
        return np.errstate(all="ignore")

    def number(self, value: mpq) -> Held:
        return self.vector(np.array([value], dtype=object))[0]

    def vector(self, entries: Entries) -> Entries:
        if entries.dtype != object:
            return entries.astype(self._dtype, copy=False)
        # Straight to the format: going through float64 would round a float32 twice.
        with gmpy2.ieee(8 * self._dtype.itemsize):
            return np.array([float(mpfr(value)) for value in entries], dtype=self._dtype)

    def export(self, scalar: Held) -> Any:
        return scalar

    def text(self, exported: Any) -> str:
        return repr(float(exported))

    def read(self, text: str) -> Any:
        return self._dtype.type(float(text))

    def read_vector(self, texts: list[str]) -> Any:
        return np.array(list(map(self.read, texts)))

    def export_vector(self, vector: Entries) -> Any:
        return vector.copy()

    def plain(self, value: Held) -> Any:
        return value.astype(np.float64, copy=False) if np.ndim(value) else float(value)

    def is_finite(self, value: Held) -> bool:
        return bool(np.isfinite(value).all())

    def _sparse(self, matrix: Matrix) -> csr_array:
        values = self.vector(matrix.for_rounding(self._dtype))
        return csr_array((values, matrix.columns, matrix.row_starts), matrix.shape)

    def multiplier(self, system: System) -> LinearMap:
        if isinstance(system.Q, Operator):
            return self._applier(system.Q, "the matrix-free Q", "Q")
        product: LinearMap = self._sparse(system.Q).__matmul__
        return product

    def _applier(self, Q: Operator, name: str, symbol: str) -> LinearMap:
        def apply(v: Entries) -> Entries:
            # Copies on both sides: operators often write into their argument or reuse a buffer.
            product = np.asarray(Q.apply(v.copy()))
            if product.size != Q.n or product.dtype.kind == "c":
                raise InputError(
                    f"{name} returned {product.size} entries of type {product.dtype}; "
                    f"make it return {Q.n} real numbers"
                )
            return product.astype(self._dtype).ravel()

        _probe_symmetry(apply, Q.n, self._dtype, name, symbol)
        return apply

    def _preconditioner(self, M: Matrix | None) -> LinearMap:
        if isinstance(M, Applied):
            inverse = self._applier(Operator(M.n, M.inverse), "the preconditioner", "M^-1 ")
            if inverse(np.ones(M.n, self._dtype)).sum() < 0:
                raise not_definite("the preconditioner", "v'M^-1 v is negative for v = ones")
            return inverse
        return super()._preconditioner(M)

    def substituter(self, M: Factored, stored: Entries) -> LinearMap:
        from scipy.sparse.linalg import splu  # slow to import, and rarely needed

        F = M.factors
        pivots, unit = stored[F.row_starts[:-1]], np.where(F.rows == F.columns, 1, stored)
        # A unit triangle, kept in its order, is its own LU: SuperLU only lends its compiled solves.
        L = splu(
            csr_array((unit, F.columns, F.row_starts), F.shape).T,
            permc_spec="NATURAL",
            diag_pivot_thresh=0,
            options={"SymmetricMode": True},
        )
        return lambda v: L.solve(L.solve(v) / pivots, "T")

    def solver(self, M: Matrix) -> LinearMap:
        from scipy.sparse.linalg import splu  # slow to import, and rarely needed

        try:
            factors = splu(
                self._sparse(M).tocsc(),
                permc_spec="MMD_AT_PLUS_A",
                diag_pivot_thresh=0,
                options={"SymmetricMode": True},
            )
        except RuntimeError:
            raise LostPreconditioner(self.name) from None
        solve: LinearMap = factors.solve
        return solve


def _probe_symmetry(Q: LinearMap, n: int, dtype: np.dtype[Any], name: str, symbol: str) -> None:
    """Refuse an operator for which uᵀQv and vᵀQu differ by far more than round-off."""
    u, v = np.random.default_rng(0).standard_normal((2, n)).astype(dtype)
    Qu, Qv = Q(u).astype(np.float64), Q(v).astype(np.float64)
    if np.isnan(Qu).any():
        raise InputError(f"{name} returned NaN; make it return finite numbers")
    # For random u and v, uᵀQv is about as large as ‖Qv‖. The operator may work in float32.
    if abs(u @ Qv - v @ Qu) > 1e-4 * (np.linalg.norm(Qu) + np.linalg.norm(Qv)):
        raise InputError(
            f"{name} is not symmetric: u'{symbol}v is {u @ Qv:.6g} but v'{symbol}u is {v @ Qu:.6g} "
            "for random u and v; CG needs a symmetric operator"
        )
