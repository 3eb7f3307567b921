"""B = M⁻¹Q in integers, for a diagonal M, and its work on vectors of long integers.

A vector is an array of mpz, or `Planes` where that is quicker. Either way inner products are exact,
and each entry of any other result is within 1 of its exact value.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from gmpy2 import mpz

from cgref.engines import planes
from cgref.engines.integers import integers_of
from cgref.engines.planes import DIGIT, PlaneMatrix, Planes
from cgref.problems.matrix import Entries, Matrix, objects, rationals
from cgref.problems.problem import System

Long = Any  # an array of mpz, or Planes of integers

# Planes are quicker than objects within these limits.
_LEAST_ROWS = 1_000  # below this, numpy's calls cost more than they save
_MOST_BITS = 1_000  # above this, GMP's products are quicker; as they are for dividing by weights
_MOST_DIGITS = 8  # in an entry of Q, on average
_BELOW = -2  # the lowest place worked on: `planes.dropped` is then at most 1/4


@dataclass(frozen=True)
class Pencil:
    """A system in integers: B = Q / weights, row by row, and B(x* − x₀) = `start`."""

    Q: Matrix
    weights: Entries | None  # a multiple of M's diagonal
    start: Entries
    x0: Entries

    @staticmethod
    def of(system: System) -> "Pencil":
        """M must be diagonal, or absent."""
        values, scale = integers_of(system.matrix.values)
        Q = system.matrix.with_values(values)
        x0 = rationals(system.x0)
        start = rationals(system.b) * scale - (Q.times(x0) if x0.any() else 0)
        if system.M is None:
            return Pencil(Q, None, start, x0)
        weights, _ = integers_of(system.M.values)
        lift = mpz(1) << max(weights).bit_length()  # so that dividing by a weight loses no bits
        return Pencil(Q.with_values(values * lift), weights, start * lift / weights, x0)

    def suits_planes(self, bits: int) -> bool:
        """Whether vectors of this many bits are better held as planes."""
        fits = bits <= _MOST_BITS and _LEAST_ROWS <= self.Q.n <= planes.MOST_ENTRIES
        return fits and self.weights is None and self._Q_planes is not None

    def times(self, v: Long, places: int) -> Long:
        """Bv / 2^(DIGIT · places)."""
        if isinstance(v, Planes):
            assert self._Q_planes is not None
            return self._Q_planes.times(v).lowered(places)
        Bv = self.Q.times(v) if self.weights is None else self.Q.times(v) // self.weights
        return Bv >> (DIGIT * places) if places else Bv

    def dot(self, u: Long, v: Long) -> mpz:
        """The inner product."""
        return u.dot(v if self.weights is None else self.weights * v)

    @cached_property
    def _Q_planes(self) -> PlaneMatrix | None:
        if abs(self.Q.values).max().bit_length() > _MOST_BITS:
            return None
        Q = PlaneMatrix(self.Q)
        is_short = Q.row_terms.sum() <= _MOST_DIGITS * len(self.Q.rows)
        return Q if is_short and Q.row_terms.max() <= planes.MOST_TERMS else None

    @cached_property
    def ones(self) -> mpz:
        """The squared norm of a vector of ones, which bounds that of one rounding."""
        return mpz(self.Q.n if self.weights is None else sum(self.weights))

    @cached_property
    def skew(self) -> int:
        """The bits by which accuracy in the largest entry can fall short of accuracy in norm."""
        least = 1 if self.weights is None else min(self.weights)
        return int((self.ones // least).bit_length()) // 2 + 2

    @cached_property
    def interval(self) -> tuple[int, int]:
        """Gershgorin's bounds on the eigenvalues of B."""
        sums = np.add.reduceat(abs(self.Q.values), self.Q.row_starts[:-1])
        weights = 1 if self.weights is None else self.weights
        low, high = (2 * self.Q.diagonal() - sums) // weights, -(-sums // weights)
        return int(min(low)), int(max(high))


def following(Bv: Long, p: mpz, v: Long, q: mpz, before: Long, places: int) -> Long:
    """Bv − (p·v + q·before) / 2^(DIGIT · places)."""
    point = DIGIT * places
    if isinstance(v, Planes):
        factors = (Planes.of(objects([c]), -point) for c in (-p, -q))
        terms = [(planes.ONE, Bv), *zip(factors, (v, before), strict=True)]
        return planes.combination(terms, _BELOW).above(0)
    # Entry by entry, so that each long product is freed at once.
    rows = zip(Bv.tolist(), v.tolist(), before.tolist(), strict=True)
    return objects([image - ((p * now + q * old) >> point) for image, now, old in rows])
