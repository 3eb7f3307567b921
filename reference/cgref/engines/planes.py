"""Vectors of long numbers, held as planes of digits so that BLAS can work on them exactly.

A digit is a float64 integer of at most 2¹⁶ in size. A sum of fewer than 2²¹ products of two digits
is below 2⁵³, and so is exact in any order.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import gmpy2
import numpy as np
from gmpy2 import mpfr, mpq, mpz
from scipy.sparse import csr_array

from cgref.problems.matrix import Entries, Matrix, objects, over_common_denominator
from cgref.problems.scalars import wide

DIGIT = 16  # bits
_BASE = 2.0**DIGIT
MOST_TERMS = 2**13  # in a sum of products of digits, so that two rounds of carries leave digits
MOST_ENTRIES = 2**20  # in an inner product
_FLOAT_PLANES = 63  # those further below the first would underflow
_THREE = _BASE ** -np.arange(3)  # three digits fit in one float


@dataclass(frozen=True)
class Planes:
    """The vector Σ digits[i] · 2^(DIGIT · (low + i))."""

    digits: Entries  # a plane in each row
    low: int

    @staticmethod
    def of(integers: Entries, exponent: int = 0) -> "Planes":
        """integers · 2^exponent, exactly."""
        low, spare = divmod(exponent, DIGIT)
        entries = (integers << spare if spare else integers).tolist()
        count = max(map(mpz.bit_length, entries)) // DIGIT + 1
        data = b"".join([entry.to_bytes(2 * count, "little", signed=True) for entry in entries])
        words = np.frombuffer(data, "<u2").reshape(-1, count).T
        digits = words.astype(float, order="C")
        digits[-1] = words[-1].view("<i2")
        return Planes(digits, low)

    @staticmethod
    def of_wide(entries: Entries) -> "Planes":
        """A vector of mpfr, exactly."""
        integers, power = over_common_denominator(objects(map(mpq, entries)))
        return Planes.of(integers, 1 - power.bit_length())

    @property
    def top(self) -> int:
        """The place above the highest plane."""
        return self.low + len(self.digits)

    def above(self, low: int) -> "Planes":
        """Without the planes below `low`. Once carried, they are under 3/4 of its unit."""
        if low >= self.top:
            return Planes(0 * self.digits[:1], low)
        return self if low <= self.low else Planes(self.digits[low - self.low :], low)

    def lowered(self, places: int) -> "Planes":
        """Divided by 2^(DIGIT · places), and then cut to integers as by `above`."""
        return Planes(self.digits, self.low - places).above(0)

    def dot(self, other: "Planes") -> mpz:
        """The inner product of two vectors of integers, exactly."""
        rows, places = len(self.digits), len(self.digits) + len(other.digits) - 1
        assert rows < 2**10
        products = np.zeros((rows, places + 1), np.int64)
        products[:, : len(other.digits)] = self.digits @ other.digits.T
        # In rows that are one shorter, the products that share a place share a column.
        sums = products.ravel()[: rows * places].reshape(rows, places).sum(axis=0)
        total = 0
        for each in reversed(sums.tolist()):
            total = (total << DIGIT) + each
        return mpz(total) << (DIGIT * (self.low + other.low))

    def minus(self, other: "Planes") -> "Planes":
        """The difference, exactly."""
        low = min(self.low, other.low)
        total = np.zeros((max(self.top, other.top) + 2 - low, self.digits.shape[1]))
        total[self.low - low : self.top - low] = self.digits
        total[other.low - low : other.top - low] -= other.digits
        return _carried(total, low)

    @cached_property
    def floats(self) -> tuple[Entries, Entries, int]:
        """high, low and e, where (high + low) · 2^e is the vector to about 104 bits."""
        high, low = np.zeros((2, self.digits.shape[1]))
        leading = self.digits[::-1][:_FLOAT_PLANES]
        for place in range(0, len(leading), 3):
            three = leading[place : place + 3]
            term = np.dot(_THREE[: len(three)] * _BASE**-place, np.ascontiguousarray(three))
            # `high` is a multiple of the place before, so Dekker's short sum finds what is lost.
            total = high + term
            low += term - (total - high)
            high = total
        total = high + low
        return total, low - (total - high), DIGIT * (self.top - 1)

    @property
    def largest(self) -> mpfr:
        """The size of the largest entry, to 53 bits."""
        high, _, exponent = self.floats
        with wide(64):
            return float(abs(high).max()) * gmpy2.exp2(exponent)

    def wide(self) -> Entries:
        """The entries as mpfr, rounded in the current context."""
        words = np.zeros((len(self.digits) + 1, self.digits.shape[1]), np.int64)
        words[:-1] = self.digits
        for place in range(len(self.digits)):
            words[place + 1] += words[place] >> DIGIT
        rows = words.T.astype("<u2", order="C")
        integers = (mpz.from_bytes(row.tobytes(), "little", signed=True) for row in rows)
        unit = gmpy2.exp2(DIGIT * self.low)
        return objects(mpfr(integer) * unit for integer in integers)


ONE = Planes(np.ones((1, 1)), 0)


class PlaneMatrix:
    """A sparse matrix of integers, as one of digits for each place that it uses."""

    def __init__(self, A: Matrix) -> None:
        signs = np.where(A.values < 0, -1.0, 1.0)
        self._planes = {}
        for place, digits in enumerate(Planes.of(abs(A.values)).digits):
            if (used := digits != 0).any():
                at = A.rows[used], A.columns[used]
                self._planes[place] = csr_array(((signs * digits)[used], at), A.shape)
        self.row_terms = np.sum([np.diff(plane.indptr) for plane in self._planes.values()], axis=0)

    def times(self, v: Planes) -> Planes:
        """The product, exactly. No row may have more than MOST_TERMS `row_terms`."""
        first, count = min(self._planes), len(v.digits)
        columns = np.ascontiguousarray(v.digits.T)
        total = np.zeros((max(self._planes) - first + count + 2, len(columns)))
        for place, plane in self._planes.items():
            total[place - first : place - first + count] += (plane @ columns).T
        return _carried(total, v.low + first)


def combination(terms: Sequence[tuple[Planes, Planes]], low: int) -> Planes:
    """Σ c·v from place `low` up, where each c has one entry. `dropped` bounds what is left out."""
    assert sum(len(v.digits) for _, v in terms) <= MOST_TERMS
    places = np.arange(low, max(low, *(c.top + v.top for c, v in terms)) + 1)[:, None]
    total = np.zeros((len(places), terms[0][1].digits.shape[1]))
    for c, v in terms:
        if c is ONE:
            kept = v.above(low)
            total[kept.low - low : kept.top - low] += kept.digits
        else:
            padded = np.concatenate([[0], c.digits[:, 0], [0]])
            wanted = places - np.arange(v.low, v.top) - c.low + 1
            total += padded.take(wanted, mode="clip") @ v.digits
    return _carried(total, low)


def dropped(terms: Sequence[tuple[Planes, Planes]]) -> int:
    """A bound on each entry's error in their `combination`, in units of its lowest place."""
    return sum(len(v.digits) for _, v in terms) << (DIGIT + 1)


def _carried(total: Entries, low: int) -> Planes:
    """`total`, whose two highest planes are empty, with digits of at most 2¹⁵ + MOST_TERMS + 1."""
    carries = np.empty_like(total[1:])
    for _ in range(2):
        np.rint(np.multiply(total[:-1], 1 / _BASE, out=carries), out=carries)
        total[1:] += carries
        carries *= _BASE
        total[:-1] -= carries
    while len(total) > 1 and not total[-1].any():
        total = total[:-1]
    return Planes(total, low)
