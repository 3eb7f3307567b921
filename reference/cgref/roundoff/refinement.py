"""x* by iterative refinement: corrections in float64, residuals in exact integers."""

from collections.abc import Iterator
from dataclasses import dataclass

import gmpy2
import numpy as np
from gmpy2 import mpfr, mpq

from cgref.engines import certified
from cgref.engines.integers import integers_of, leading_floats
from cgref.problems.definiteness import Definiteness
from cgref.problems.matrix import Entries, Matrix, objects, rationals
from cgref.problems.nullspace import NullSpace, null_space, restricted
from cgref.problems.problem import System
from cgref.problems.scalars import wide
from cgref.roundoff.sparse import Solver, factored, is_cheap_to_factor, is_narrow, iterated
from cgref.support.errors import InputError

_ELIMINATED_ROWS = 50  # up to here elimination is as quick, and right in each entry
_CORRECTED = 1e-11  # the relative residual of a correction that is found by iteration
_LEAST_GAIN = 4  # bits that a correction must take off the one before it
_DIGITS = 60  # bits kept of a correction
_GUARD = 32  # bits for what cancels as a solution is moved along the null space


@dataclass(frozen=True)
class Solution:
    """Q⁻¹b as mpfr, and a proved bound on its relative error in the 2-norm, if there is one."""

    x: Entries
    bound: float | None


def solved(system: System, bits: int, least: float | None, rough: int | None = None) -> Solution:
    """x* to `bits` bits, where `least` is a lower bound on the eigenvalues of Q.

    With `rough`, that many bits will do where more would need the memory of a factorisation.
    For a singular Q, x* is where CG ends, and `least` is of the part of Q that is definite.
    """
    if (null := singularity(system)) is not None:
        return _limit(system, null, bits, least, rough)
    if system.n > _ELIMINATED_ROWS:
        try:
            with np.errstate(all="ignore"):
                for solve, accuracy in _solvers(system.matrix, bits, rough):
                    if found := _refined(system, solve, accuracy, least):
                        return found
        except (OverflowError, RuntimeError):  # Q is out of float64's range, or singular in it
            pass
    return Solution(certified.solution_of(system, bits), _float_above(2 * system.n**0.5, bits))


def singularity(system: System) -> NullSpace | None:
    """The null space of Q, unless Q is definite."""
    if not system.semidefinite:
        return None
    null = null_space(system.matrix)
    if null.known == Definiteness.ALONG_THE_RUN and not null.dimension:
        raise InputError(
            "this Q is too large for its null space to be found, so x* is not known; "
            "use solve, or a smaller problem"
        )
    return null if null.dimension else None


def _limit(
    system: System, null: NullSpace, bits: int, least: float | None, rough: int | None
) -> Solution:
    """Any solution, moved along the null space until it is the nearest to x₀ in the M-norm."""
    kept, x = null.kept, np.full(system.n, mpq(0), object)
    bound: float | None = 0.0
    if len(kept):
        rest = System(restricted(system.matrix, kept), system.b[kept], system.x0[kept])
        found = solved(rest, bits + _GUARD, least, rough)
        x[kept], bound = objects(map(mpq, found.x)), found.bound
    limit = x - null.part_of(x - rationals(system.x0), system.M)
    with wide(bits):
        if bound is not None and system.M is None and limit.any():  # it is an orthogonal projection
            growth = float(gmpy2.sqrt((x @ x) / (limit @ limit)))
            return Solution(limit + mpfr(0), 1.01 * bound * growth + _float_above(2, bits))
        return Solution(limit + mpfr(0), None)


def _float_above(factor: float, bits: int) -> float:
    return max(factor * 2.0**-bits, 1e-300)


def _solvers(Q: Matrix, bits: int, rough: int | None) -> Iterator[tuple[Solver, int]]:
    if rough is not None and not is_narrow(Q):
        yield factored(Q) if is_cheap_to_factor(Q) else iterated(Q, _CORRECTED), rough
    yield factored(Q), bits


def _refined(system: System, solve: Solver, bits: int, least: float | None) -> Solution | None:
    """None if the corrections stop shrinking.

    With Q = A/q and b = c/s, it keeps x = X·q/(s·2^point) and b − Qx = r/(s·2^point) exactly.
    """
    values, q = integers_of(system.matrix.values)
    r, s = integers_of(system.b)
    # At these lengths Python's own integers are twice as quick as GMP's.
    A, r = system.matrix.with_values(objects(map(int, values))), objects(map(int, r))
    X, point = np.zeros(system.n, object), 0
    with wide(64):
        # The Q-norm weighs each entry by the root of its diagonal, so small entries count too.
        diagonal = A.diagonal()
        goal = bits + 8 + (diagonal.max() // diagonal.min()).bit_length() // 2
        last = error = size = mpfr("inf")
        while r.any():
            floats, top = leading_floats(r)
            residual = gmpy2.mul_2exp(mpfr(np.linalg.norm(floats)), top) / q
            # ‖x − x*‖ ≤ ‖b − Qx‖/λ_min. With no bound on λ_min, the last correction must serve.
            error = 1.01 * residual / least if least else last
            if gmpy2.is_finite(size) and gmpy2.mul_2exp(error, goal) <= size:
                break
            correction = solve(floats)
            largest = float(np.abs(correction).max())
            unit = gmpy2.mul_2exp(mpfr(largest), top) / q  # the largest change to X
            if not (0 < largest < np.inf and unit * 2**_LEAST_GAIN < last):
                return None
            finer = max(0, _DIGITS - gmpy2.get_exp(unit))
            last = gmpy2.mul_2exp(unit, finer)
            coarse = max(0, gmpy2.get_exp(last) - _DIGITS)
            digits = correction / largest * float(gmpy2.div_2exp(last, coarse))
            step = digits.astype(np.int64).astype(object) << coarse
            X, r, point = (X << finer) + step, (r << finer) - A.times(step), point + finer
            floats, top = leading_floats(X)
            size = gmpy2.mul_2exp(mpfr(np.linalg.norm(floats)), top)
        else:
            error = mpfr(0)
    X[abs(X) <= int(error)] = 0  # an entry that cannot be told from zero most often is zero
    with wide(bits + 64):
        x = X * gmpy2.div_2exp(mpfr(q) / s, point)
    with wide(bits):
        return Solution(+x, _float_above(1 + system.n**0.5, bits) if least or not error else None)
