"""CG to a few digits, on the tiny problems that show how a solver behaves."""

from functools import lru_cache
from itertools import islice

import numpy as np

from cgref.validation.yardstick.cases import Array, Case

# Relative distances. The iterates of the trial problem are a twentieth or more apart.
RECOGNISED = 2e-3  # within which a vector is that iterate, though it was printed to four digits
SAME_RUN = 1e-4  # within which two calls took one path, in float32 and in any order of summation
_SHIFT_FIT = 0.05  # within which a residual is a multiple of x, though the run ended early
_NOT_A_RESULT = 1e30  # an entry whose square overflows float32 many times over
_LOST_BITS = 6  # of a solved trial's residual, to round-off


@lru_cache(maxsize=16)
def sketch(case: Case) -> list[Array]:
    """x₀ to x_n of CG in float64."""
    with np.errstate(all="ignore"):
        return [np.asarray(state.x) for state in islice(case.states(float), case.n + 1)]


def is_near(x: Array | None, right: Array, allowed: float = RECOGNISED) -> bool:
    """Whether x is `right` to a few digits."""
    with np.errstate(all="ignore"):
        return x is not None and bool(np.linalg.norm(x - right) <= allowed * np.linalg.norm(right))


def is_parallel(u: Array, v: Array) -> bool:
    """Whether u is a multiple of v, and not zero."""
    with np.errstate(all="ignore"):
        return bool(np.any(u)) and is_near(np.vdot(v, u) / np.vdot(v, v) * v, u)


def is_line_search(case: Case, x: Array) -> bool:
    """Whether x minimises f on the line from x₀ through it, as every iterate of any CG does."""
    with np.errstate(all="ignore"):
        step = x - case.x0
        before, after = (abs(np.vdot(step, case.gradient(end))) for end in (case.x0, x))
        return bool(after < SAME_RUN * before)


def shift_of(case: Case, x: Array | None, bits: int) -> float:
    """λ, if x solves (Q + λI)x = b and plainly not Qx = b; else 0."""
    if x is None or not np.all(np.abs(x).astype(np.longdouble) < _NOT_A_RESULT):
        return 0
    residual = -case.gradient(x)
    if is_near(residual + case.b, case.b, 2.0 ** (_LOST_BITS - bits)) or not np.any(x):
        return 0
    shift = float(np.real(np.vdot(x, residual) / np.vdot(x, x)))
    return shift if shift > 0 and is_near(shift * x, residual, _SHIFT_FIT) else 0
