"""The cosines |u_kᵀAu_i| / (‖u_k‖_A ‖u_i‖_A) of all pairs of a run's vectors.

Each class takes the vectors one by one, in a multiprecision context, and then gives the rows k of
the matrix, some at a time, with zeros where i ≥ k. A zero vector has cosine 0 with all.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import gmpy2
import numpy as np
from gmpy2 import mpfr, mpz
from numpy.typing import NDArray

from cgref.problems.matrix import Entries, objects
from cgref.roundoff.splitting import (
    DEEPEST,
    Floats,
    Split,
    SplitInverse,
    SplitMatrix,
    above,
    norm,
    plane_of,
    scaled,
)

_BLOCK_ROWS, _BLOCK_ENTRIES = 256, 6_000_000
_DIGIT = 16  # bits; a sum of 2²³ products of two such digits is exact
_MARGIN = 32  # bits below the run's unit round-off that a cosine is good to
_RANGE = 900  # further bits would be lost below the range of a float
_PLAIN = 1e-7  # a product of floats that is this large beside its factors has nine digits
_ONE_PLANE = 1e-16  # and with one plane split off, seven


def _block_rows(n: int) -> int:
    return max(1, min(_BLOCK_ROWS, _BLOCK_ENTRIES // n))


class Cosines:
    """For an Au of mpfr. Vectors are cut into planes of digits, which float64 multiplies exactly.

    FLINT's integer matrices would be shorter to write, but take 6 to 15 times as long.
    `diagonal` is about that of A; None where A = I.
    """

    def __init__(self, bits: int, diagonal: Entries | None) -> None:
        self._bits = bits + _MARGIN
        self._sides = None if diagonal is None else objects(gmpy2.sqrt(v or 1) for v in diagonal)
        self._left: list[_Digits] = []
        self._right: list[_Digits] = []

    def add(self, u: Entries, Au: Entries, uAu: mpfr) -> None:
        """Take the next vector."""
        factor = gmpy2.rec_sqrt(abs(uAu)) if uAu else mpfr(0)
        bits = self._bits + len(u).bit_length()
        if self._sides is None:
            self._right.append(_digits(Au, factor, bits))
            self._left.append(self._right[-1])
            return
        u, Au = u * self._sides, Au / self._sides
        # Where A is ill conditioned even as scaled, the entries are large beside the product.
        bits += min(max(0, gmpy2.get_exp(abs(u).max() * abs(Au).max() * factor**2)), _RANGE)
        self._left.append(_digits(u, factor, bits))
        self._right.append(_digits(Au, factor, bits))

    def row_blocks(self) -> Iterator[Floats]:
        """The rows of cosines."""
        size, count = len(self._left), max(len(digits.planes) for digits in self._left)
        for start in range(0, size, _BLOCK_ROWS):
            left = self._left[start : start + _BLOCK_ROWS]
            block, planes = np.zeros((len(left), size)), _stacked(left, count)
            for column in range(0, start + 1, _BLOCK_ROWS):
                right = self._right[column : column + _BLOCK_ROWS]
                units = np.outer([u.unit for u in left], [v.unit for v in right])
                powers = np.add.outer([u.exponent for u in left], [v.exponent for v in right])
                products = np.abs(_digit_products(planes, _stacked(right, count)))
                block[:, column : column + len(right)] = np.ldexp(products * units, powers)
            yield np.tril(block, start - 1)


@dataclass(frozen=True)
class _Digits:
    """A vector as unit · 2^exponent · Σ_p planes[p] · 2^(−16p)."""

    planes: NDArray[np.int16]
    unit: float
    exponent: int  # apart, since the unit alone may be out of the range of a float


def _digits(vector: Entries, factor: mpfr, bits: int) -> _Digits:
    """`factor` · `vector`, cut after about `bits` bits of its largest entry."""
    count = -(-bits // _DIGIT)
    top = gmpy2.get_exp(max(vector.max(), -vector.min())) + 2
    # Adding half the base to every digit and taking it off afterwards makes the digits signed.
    offset = mpz(int.from_bytes(b"\x80\x00" * count))
    shifted = vector * mpfr(2) ** (_DIGIT * count - top)
    data = b"".join([(mpz(entry) + offset).to_bytes(2 * count) for entry in shifted])
    digits = (np.frombuffer(data, ">u2") ^ np.uint16(0x8000)).astype(np.int16)
    exponent, unit = gmpy2.frexp(mpfr(2) ** (top - _DIGIT) * factor)
    return _Digits(digits.reshape(-1, count).T.copy(), float(unit), exponent)


def _stacked(vectors: list[_Digits], count: int) -> Floats:
    stack = np.zeros((len(vectors), count, vectors[0].planes.shape[1]))
    for row, digits in zip(stack, vectors, strict=True):
        row[: len(digits.planes)] = digits.planes
    return stack


def _digit_products(left: Floats, right: Floats) -> Floats:
    """Σ_{p+q<count} left_p · right_q · 2^(−16(p+q)), for every pair of vectors."""
    _, count, n = left.shape
    flat_left, flat_right = left.reshape(len(left), -1), right[:, ::-1].reshape(len(right), -1)
    total = np.zeros((len(left), len(right)))
    # Largest terms first: while they cancel the sum is exact, and after that it hardly matters.
    for level in range(count):
        width = (level + 1) * n
        total += np.ldexp(flat_left[:, :width] @ flat_right[:, -width:].T, -_DIGIT * level)
    return total


class SplitCosines:
    """For vectors of floats. Only the u are kept."""

    def __init__(self, A: SplitMatrix | SplitInverse | None) -> None:
        self._A = A
        self._vectors: list[Floats] = []  # scaled as A is, to a 2-norm just below 1
        self._lengths: list[float] = []

    def add(self, u: Entries, Au: Split, uAu: mpfr) -> None:
        """Take the next vector."""
        v = scaled(u.astype(float, copy=False), None if self._A is None else self._A.unscale)
        unit = above(norm(v))
        self._vectors.append(v / unit)
        self._lengths.append(float(gmpy2.sqrt(abs(uAu)) / unit) or math.inf)

    def _image(self, v: Floats, depth: int) -> Split:
        if self._A is None:
            return Split.of(v, depth)
        return self._A.times(Split.of(v, DEEPEST)).split(depth)

    def row_blocks(self) -> Iterator[Floats]:
        """The rows of cosines."""
        height = _block_rows(len(self._vectors[0]))
        lengths, split = np.array(self._lengths), True
        for start in range(0, len(lengths), height):
            rows = slice(start, start + height)
            sizes, head, rest = self._images(rows)
            # What the largest product in each row would be as a cosine, if nothing cancelled.
            most = sizes / lengths[rows] / lengths[: rows.stop].min()
            # Once orthogonality is lost, plain products have digits to spare.
            for exactly in (True,) if split else (False, True):
                block = np.abs(self._products(head, rest, start + len(head), exactly))
                block = np.tril(block / lengths[rows, None] / lengths, start - 1)
                if not (split := bool((block.max(axis=1) < _PLAIN * most).any())):
                    break
            for k, (row, level) in enumerate(zip(block, most, strict=True), start):
                if 0 < row[i := int(row.argmax())] < _ONE_PLANE * level:
                    image = self._image(self._vectors[k], DEEPEST)
                    product = Split.of(self._vectors[i], DEEPEST).dot(image).value
                    row[i] = abs(product) / lengths[k] / lengths[i]
            yield block

    def _images(self, rows: slice) -> tuple[Floats, Floats, Floats]:
        """The norm of each Au, its first plane and its rest."""
        images = (self._image(v, 1) for v in self._vectors[rows])
        parts = [(v.size, v.planes[0] * v.unit, v.rests[1] * v.unit) for v in images]
        sizes, heads, rests = map(np.array, zip(*parts, strict=True))
        return sizes, heads, rests

    def _products(self, head: Floats, rest: Floats, end: int, exactly: bool) -> Floats:
        products = np.zeros((len(head), len(self._vectors)))
        whole = None if exactly else head + rest
        width = _block_rows(head.shape[1])
        for start in range(0, end, width):
            right = np.array(self._vectors[start : min(start + width, end)])
            if whole is None:
                small = rest @ right.T
                plane = plane_of(right, 1.0)
                right -= plane
                part = head @ plane.T + (small + head @ right.T)
            else:
                part = whole @ right.T
            products[:, start : start + len(right)] = part
        return products
