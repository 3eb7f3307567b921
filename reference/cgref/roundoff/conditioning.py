"""The eigenvalues of a problem: estimates of them, and a proved lower bound on the least."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from gmpy2 import mpq
from scipy import linalg
from scipy.sparse.linalg import ArpackError, eigsh

from cgref.engines.integers import float_matrix
from cgref.problems.definiteness import Definiteness, establish
from cgref.problems.dense import exact_inverse
from cgref.problems.factors import Inverted
from cgref.problems.matrix import Matrix, rationals
from cgref.problems.nullspace import NullSpace, restricted
from cgref.roundoff.sparse import factored, for_products, is_cheap_to_factor, iterated
from cgref.support.errors import InputError

_DENSE_ROWS = 3_000
_LIGHT_ROWS = 600
_EXACT_ROWS = 100
_SPARSE_NULLITY = 50  # zero eigenvalues that Lanczos is asked to count past
_TRUSTED = 1e12  # past this condition number, float64 has too few digits of the least eigenvalue
_RANGE = 1e300  # of float64, with room to spare
_LIGHT_EFFORT = {"tol": 2e-3, "ncv": 10}  # three digits, with few vectors to keep orthogonal
_OUT_OF_RANGE = (ArithmeticError, ArpackError, RuntimeError, ValueError)

# The least eigenvalue, the largest, and all of them; 0 or None where they are not known.
_Spectrum = tuple[float, float, tuple[float, ...] | None]


@dataclass(frozen=True)
class Conditioning:
    """What is known of the eigenvalues of M⁻¹Q; None where it is too dear, or past float64."""

    condition_number: float | None = None
    largest: float | None = None
    lower_bound: float | None = None  # proved
    eigenvalues: tuple[float, ...] | None = None


def conditioning_of(Q: Matrix, M: Matrix | None, light: bool) -> Conditioning:
    """With `light`, only what takes about a solve, in memory about proportional to the nonzeros."""
    found = _estimated(Q, M, 0, light)
    with suppress(*_OUT_OF_RANGE), np.errstate(all="ignore"):
        return replace(found, lower_bound=_lower_bound(Q, M, found, light))
    return found


def effective_conditioning(
    Q: Matrix, M: Matrix | None, null: NullSpace, light: bool
) -> Conditioning:
    """The same of the nonzero eigenvalues of a singular Q, which are all that CG sees."""
    kept = null.kept
    if not len(kept):
        return Conditioning()
    found = _estimated(Q, M, null.dimension, light)
    if _inverse_of(M) is not None:
        return found
    # By interlacing, the least eigenvalue of the definite part is at most the least nonzero one.
    rest = conditioning_of(restricted(Q, kept), M and restricted(M, kept), light)
    return replace(found, lower_bound=rest.lower_bound)


def _inverse_of(M: Matrix | None) -> Matrix | None:
    """M⁻¹, if M is known only by it."""
    return M.W if isinstance(M, Inverted) and not M.is_diagonal else None


def _are_diagonal(*matrices: Matrix | None) -> bool:
    return all(matrix is None or matrix.is_diagonal for matrix in matrices)


def _estimated(Q: Matrix, M: Matrix | None, nullity: int, light: bool) -> Conditioning:
    """All but the lower bound, of the eigenvalues past the `nullity` that are zero."""
    try:
        with np.errstate(all="ignore"):
            least, largest, values = _spectrum(Q, M, nullity, light)
    except _OUT_OF_RANGE:
        return Conditioning()
    if not 0 < largest < np.inf:
        return Conditioning()
    if not (least > 1 / _RANGE and largest < _RANGE * least):
        return Conditioning(largest=largest)
    return Conditioning(largest / least, largest, None, values)


def _spectrum(Q: Matrix, M: Matrix | None, nullity: int, light: bool) -> _Spectrum:
    if _are_diagonal(Q, M):
        weights = 1.0 if M is None else M.values.astype(float)
        values = np.sort(Q.diagonal().astype(float) / weights)[nullity:].tolist()
        return values[0], values[-1], tuple(values) if Q.n <= _DENSE_ROWS else None
    if Q.n <= (_LIGHT_ROWS if light else _DENSE_ROWS):
        return _dense_spectrum(Q, M, nullity)
    if M is not None and (light or _inverse_of(M) is not None):
        return 0, 0, None
    A, B = for_products(Q), None if M is None else float_matrix(M)
    options = {"M": B, "v0": np.cos(np.arange(Q.n)), "return_eigenvectors": False}
    effort = _LIGHT_EFFORT if light else {"tol": 1e-4}
    largest = float(eigsh(A, 1, which="LA", **effort, **options)[0])
    if light or nullity > _SPARSE_NULLITY:
        return 0, largest, None
    # Lanczos may miss a copy of zero, so the least is the first that stands clear of it.
    shift = -largest / _TRUSTED**0.75 if nullity else 0
    found = eigsh(float_matrix(Q), nullity + 1, sigma=shift, tol=1e-6, **options)
    return float(min(found[found * _TRUSTED > largest], default=0)), largest, None


def _dense_spectrum(Q: Matrix, M: Matrix | None, nullity: int) -> _Spectrum:
    W = _inverse_of(M)
    A, B = (None if X is None else float_matrix(X).toarray() for X in (Q, W or M))
    values = linalg.eigvalsh(A, B, type=1 if W is None else 2)[nullity:].tolist()
    if values[-1] < _TRUSTED * values[0]:
        return values[0], values[-1], tuple(values)
    if nullity or Q.n > _EXACT_ROWS:
        return 0, values[-1], None
    with suppress(*_OUT_OF_RANGE):
        A, B = (None if X is None else exact_inverse(X).astype(float) for X in (Q, M))
        return 1 / float(linalg.eigvalsh(A, B)[-1]), values[-1], None
    return 0, values[-1], None


def _lower_bound(Q: Matrix, M: Matrix | None, found: Conditioning, light: bool) -> float | None:
    """A proved lower bound on the eigenvalues, for a definite Q."""
    if found.condition_number is None or found.largest is None:
        compares = light and Q.n > _LIGHT_ROWS and _are_diagonal(M)
        return _compared(Q, M) if compares else None
    least = found.largest / found.condition_number
    if _are_diagonal(Q, M):
        return least * (1 - 1e-6)
    return next((s for s in (0.99 * least, 0.5 * least) if _exceeds(Q, M, s)), None)


def _product_exceeds(Q: Matrix, W: Matrix, shift: float) -> bool:
    """Whether Q − shift·W⁻¹ is proved definite: it is a Schur complement of [Q I; I W/shift]."""
    first = np.arange(Q.n)
    second = first + Q.n
    ones = rationals(np.ones(2 * Q.n))
    blocks = Matrix.of_triplets(
        (2 * Q.n, 2 * Q.n),
        np.concatenate([Q.rows, W.rows + Q.n, first, second]),
        np.concatenate([Q.columns, W.columns + Q.n, second, first]),
        np.concatenate([rationals(Q.values), rationals(W.values) / mpq(shift), ones]),
    )
    return _is_proved_definite(blocks)


def _exceeds(Q: Matrix, M: Matrix | None, shift: float) -> bool:
    """Whether Q − shift·M is proved positive definite."""
    if (W := _inverse_of(M)) is not None:
        return _product_exceeds(Q, W, shift)
    M = M or Matrix.of_diagonal(np.ones(Q.n))
    shifted = Matrix.of_triplets(
        Q.shape,
        np.concatenate([Q.rows, M.rows]),
        np.concatenate([Q.columns, M.columns]),
        np.concatenate([rationals(Q.values), rationals(M.values) * -mpq(float(shift))]),
    )
    return _is_proved_definite(shifted)


def _is_proved_definite(matrix: Matrix) -> bool:
    try:
        return establish(matrix, "Q") != Definiteness.ALONG_THE_RUN
    except InputError:
        return False


def _compared(Q: Matrix, M: Matrix | None) -> float | None:
    """Gershgorin's lower bound after scaling by a positive y: near the truth for an M-matrix."""
    A, weights = float_matrix(Q), np.ones(Q.n) if M is None else M.values.astype(float)
    solve = factored(Q) if is_cheap_to_factor(Q) else iterated(Q, 0.02 / Q.n**0.5, Q.n)
    y = np.abs(solve(weights))
    rounding = (np.diff(A.indptr).max() + 8) * 2.0**-52
    margins = 2 * A.diagonal() * y - (1 + rounding) * (abs(A) @ y)
    bound = float(np.min(margins / (weights * y))) * (1 - rounding)
    return bound if margins.min() > 1e-290 and 1e-290 < bound < np.inf else None
