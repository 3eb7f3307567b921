"""Products and inner products to more than the precision of float64, at the speed of BLAS.

A vector is split into planes, each a whole multiple of 2⁻²⁶ of its own 2-norm. By Cauchy and
Schwarz no partial sum of an inner product of two such planes needs more than 53 bits, so it is
exact in any order and at any length. Only products with the small rest round. (Ozaki, Ogita, Oishi
and Rump call this an error-free transformation.) The depth is the number of planes.

What rounds is small beside the norms, but not beside each entry. So a matrix is first scaled to a
diagonal near 1, and each result comes with its noise: about how large its error may be.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from gmpy2 import mpfr
from numpy.typing import NDArray
from scipy.linalg.blas import dnrm2

from cgref.problems.matrix import Entries, Matrix, rationals
from cgref.roundoff.sparse import factored, for_products

Floats = NDArray[np.float64]
Pair = tuple[Floats, Floats]  # high + low
Scale = Floats | None  # a power of two for each entry; None for ones

DEEPEST = 2  # a third plane would be finer than the pair of floats that holds a result
ROUNDOFF = 2.0**-53
_SHIFT = 1.5 * 2.0**26  # adding it and taking it off rounds to a multiple of 2⁻²⁶
_MODERATE = 1e70  # products of three such numbers, and their low parts, are within float64
_EVEN = 16  # scaling a diagonal whose entries are within this factor would gain two bits at most
_PLAIN_CANCELLATION = 1e-7  # a plain sum that shrinks no further than this has nine digits
_ANY_CANCELLATION = 1e-16  # past this, the rounding of the vector itself shows in its length


class BeyondFloats(ArithmeticError):
    """The range or the precision of split floats will not do for this measurement."""


@dataclass(frozen=True)
class Noisy:
    """A number, and about how large its error may be. Use it in a multiprecision context."""

    value: mpfr
    noise: mpfr

    def __neg__(self) -> "Noisy":
        return Noisy(-self.value, self.noise)

    def __sub__(self, other: "Noisy") -> "Noisy":
        return Noisy(self.value - other.value, self.noise + other.noise)

    def __truediv__(self, other: "Noisy") -> "Noisy":
        quotient = self.value / other.value
        return Noisy(quotient, (self.noise + abs(quotient) * other.noise) / abs(other.value))


def norm(v: Floats) -> float:
    """‖v‖₂, where that leaves room in float64 for products and their low parts."""
    if 1e-200 < (square := float(v.dot(v))) < 1e200:
        return math.sqrt(square)
    if (size := float(dnrm2(v))) and not 1e-200 < size < 1e200:
        raise BeyondFloats
    return size


def pair_of(entries: Entries) -> Pair:
    """Exact entries of data, to 106 bits."""
    sizes = np.abs(entries[entries != 0])
    if len(sizes) and not (sizes.min() > 1 / _MODERATE and sizes.max() < _MODERATE):
        raise BeyondFloats
    high = entries.astype(float, copy=False)
    if entries.dtype != object:
        return high, np.zeros(len(high))
    return high, (entries - rationals(high)).astype(float)


def two_sum(a: Floats, b: Floats) -> Pair:
    """a + b as it rounds, and exactly what that loses (Knuth)."""
    total = a + b
    part = total - a
    lost = total - part
    np.subtract(a, lost, out=lost)
    lost += np.subtract(b, part, out=part)
    return total, lost


def above(size: float) -> float:
    """The least power of two above `size`."""
    return math.ldexp(1.0, math.frexp(size)[1])


def plane_of(v: Floats, unit: Any) -> Floats:
    """v, rounded to multiples of 2⁻²⁶·unit."""
    shift = _SHIFT * unit
    plane: Floats = v + shift
    plane -= shift
    return plane


def scaled(v: Floats, scale: Scale) -> Floats:
    """Each entry times its scale."""
    return v if scale is None else v * scale


def _largest(scale: Scale) -> float:
    return 1.0 if scale is None else float(scale.max())


def _unit(size: float) -> float:
    """What to divide a vector of this norm by, before it is multiplied."""
    return 1.0 if 1 / _MODERATE < size < _MODERATE else above(size)


def _grain(n: int, depth: int) -> float:
    """The round-off of a product with the rest of a vector, relative to the whole."""
    return ROUNDOFF * (2.0**-27 * math.sqrt(n)) ** depth


@dataclass(frozen=True)
class Image:
    """A vector as high + low, with the 2-norm of its error."""

    high: Floats
    low: Floats
    noise: float

    def scaled(self, scale: Scale) -> "Image":
        """Each entry times its scale."""
        if scale is None:
            return self
        return Image(self.high * scale, self.low * scale, self.noise * _largest(scale))

    def split(self, depth: int) -> "Split":
        """The same vector, ready to be multiplied."""
        return Split.of(self.high, depth, self.low, self.noise)


@dataclass(frozen=True)
class Split:
    """A vector over its `unit`, as planes, and as what is left before each and after the last."""

    unit: float
    planes: list[Floats]
    rests: list[Floats]
    size: float  # the 2-norm of the vector
    noise: float

    @staticmethod
    def of(high: Floats, depth: int, low: Floats | None = None, noise: float = 0) -> "Split":
        """high + low, whose error so far is `noise`."""
        whole = high if low is None else high + low
        size = norm(whole)
        if (unit := _unit(size)) != 1:
            whole, high, low = whole / unit, high / unit, None if low is None else low / unit
        planes: list[Floats] = []
        rests = [whole]
        for _ in range(depth):
            planes.append(plane_of(rests[-1], above(norm(rests[-1]) if planes else size / unit)))
            high = high - planes[-1]
            rests.append(high if low is None else high + low)
        return Split(unit, planes, rests, size, noise + size * _grain(len(high), depth))

    def dot(self, other: "Split") -> Noisy:
        """The inner product, in a multiprecision context."""
        exact, rounded = _factors(self.planes, self.rests, other)
        terms = [u.dot(v) for u, v in (*exact, *rounded)]
        high = math.fsum(terms)
        value = (mpfr(high) + math.fsum([*terms, -high])) * self.unit * other.unit
        return Noisy(value, mpfr(self.noise) * other.size + mpfr(other.noise) * self.size)


def _factors(planes: list[Any], rests: list[Any], v: Split) -> tuple[Iterator[Any], Iterator[Any]]:
    """The pairs whose products sum to a product with v: those that are exact, and the small."""
    depth = min(len(planes), len(v.planes))
    exact = ((planes[i], v.planes[j]) for i in range(depth) for j in range(depth - i))
    return exact, zip([*planes[:depth], rests[depth]], v.rests[depth::-1], strict=True)


class SplitMatrix:
    """A positive definite matrix A, held as SAS with an even diagonal, and split row by row.

    `scale` is the diagonal of S, and `unscale` that of its inverse.
    """

    def __init__(self, A: Matrix) -> None:
        high, low = pair_of(A.values)
        diagonal = high[A.rows == A.columns]
        if len(diagonal) < A.n:  # a singular A may have a row of zeros
            raise BeyondFloats
        self.scale: Scale = None
        self.unscale: Scale = None
        if diagonal.max() > _EVEN * diagonal.min():
            self.scale = np.ldexp(1.0, -(np.frexp(diagonal)[1] // 2))
            self.unscale = 1 / self.scale
            high, low = (v * self.scale[A.rows] * self.scale[A.columns] for v in (high, low))
        self.rounded = A.with_values(high)
        self._whole = for_products(self.rounded)
        self._longest_row = float(_row_norms(self.rounded).max())
        self._planes: list[Any] = []  # None for one of zeros, as with small integers
        self._rests: list[Any] = [self._whole]
        for _ in range(DEEPEST):
            units = np.ldexp(1.0, np.frexp(_row_norms(A.with_values(high)))[1])
            plane = plane_of(high, units[A.rows])
            high = high - plane
            self._planes.append(self._part(plane))
            self._rests.append(self._part(high + low))

    def _part(self, values: Floats) -> Any:
        if np.array_equal(values, self.rounded.values):
            return self._whole
        return for_products(self.rounded.with_values(values)) if values.any() else None

    def times(self, v: Split) -> Image:
        """SASv."""
        exact, rounded = _factors(self._planes, self._rests, v)
        high, *middle = (A @ u for A, u in exact if A is not None)
        low, *small = (A @ u for A, u in rounded if A is not None)
        for term in middle:
            high, lost = two_sum(high, term)
            low += lost
        for term in small:
            low += term
        if v.unit != 1:
            high, low = high * v.unit, low * v.unit
        return Image(high, low, self._longest_row * v.noise)

    def measured(self, v: Floats) -> tuple[float, Floats, float]:
        """‖v‖_A, with splitting only if the plain sum cancels; Av as it rounds; and its noise."""
        v = scaled(v, self.unscale)
        size = norm(v)
        if (unit := _unit(size)) != 1:
            v, size = v / unit, size / unit
        image = self._whole @ v
        square, most = float(v.dot(image)), self._longest_row * size**2
        if square < _PLAIN_CANCELLATION * most:
            split = Split.of(v, DEEPEST)
            square = float(split.dot(self.times(split).split(DEEPEST)).value)
        if square < _ANY_CANCELLATION * most:
            raise BeyondFloats
        noise = ROUNDOFF * self._longest_row * size * unit * _largest(self.unscale)
        image = scaled(image if unit == 1 else image * unit, self.unscale)
        return math.sqrt(square) * unit, image, noise


def _row_norms(A: Matrix) -> Floats:
    return np.sqrt(np.add.reduceat(A.values * A.values, A.row_starts[:-1]))


class SplitInverse:
    """A = M⁻¹, with the `scale`, `unscale` and `times` of a SplitMatrix. It works by refinement."""

    def __init__(self, M: Matrix) -> None:
        self._M, self._passes = SplitMatrix(M), 1 if M.is_diagonal else 2
        self.scale, self.unscale = self._M.unscale, self._M.scale
        try:
            self._solve = factored(self._M.rounded)
        except RuntimeError:
            raise BeyondFloats from None

    def times(self, v: Split) -> Image:
        """SASv, for a v of floats."""
        whole, depth = v.rests[0], len(v.planes)
        z = self._solve(whole)
        size, correction = norm(z), self._correction(z, whole, depth)
        # The first correction shows how much a solve magnifies the errors of what it is given.
        growth = 1 + norm(correction) / (ROUNDOFF * size) if size else 1
        for _ in range(1, self._passes):
            z = z + correction
            correction = self._correction(z, whole, depth)
        noise = growth * (ROUNDOFF * norm(correction) + _grain(len(z), depth) * size)
        return Image(z * v.unit, correction * v.unit, noise * v.unit)

    def _correction(self, z: Floats, v: Floats, depth: int) -> Floats:
        Mz = self._M.times(Split.of(z, depth))
        return self._solve((v - Mz.high) - Mz.low)
