"""The cosines |u_kᵀAu_i| / (‖u_k‖_A ‖u_i‖_A) of all pairs of a run's vectors.

Each class takes the vectors one by one, in a multiprecision context, and then gives the rows k of
the matrix, some at a time, with zeros where i ≥ k. A zero vector has cosine 0 with all.
"""

import math
import pickle
from collections.abc import Iterator

import gmpy2
import numpy as np
from flint import fmpz_mat
from gmpy2 import mpfr, mpz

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
_MARGIN = 48  # bits for the length of a sum, and for the digits of a cosine below round-off
_PLAIN = 1e-7  # a product of floats that is this large beside its factors has nine digits
_ONE_PLANE = 1e-16  # and with one plane split off, seven


def _block_rows(n: int) -> int:
    return max(1, min(_BLOCK_ROWS, _BLOCK_ENTRIES // n))


class Cosines:
    """For vectors of mpfr, as products of integers. `diagonal` is about A's; None if A = I."""

    def __init__(self, bits: int, diagonal: Entries | None) -> None:
        # An error is magnified by up to √κ of A as scaled, and a run of p bits can bear κ = 2^p.
        self._point = bits + bits // 2 + _MARGIN
        self._sides = None if diagonal is None else objects(gmpy2.sqrt(v or 1) for v in diagonal)
        self._height = _BLOCK_ROWS
        self._vectors: list[bytes] = []
        self._images: list[bytes] = []

    def add(self, u: Entries, Au: Entries, uAu: mpfr) -> None:
        """Take the next vector."""
        factor = gmpy2.mul_2exp(gmpy2.rec_sqrt(abs(uAu)), self._point) if uAu else mpfr(0)
        self._height = _block_rows(len(u))
        if self._sides is None:
            self._vectors.append(_packed(u * factor))
            self._images.append(self._vectors[-1])
        else:
            self._vectors.append(_packed(u * self._sides * factor))
            self._images.append(_packed(Au / self._sides * factor))

    def row_blocks(self) -> Iterator[Floats]:
        """The rows of cosines."""
        size, height, one = len(self._vectors), self._height, 4**self._point
        for start in range(0, size, height):
            left = _unpacked(self._vectors[start : start + height])
            block = np.zeros((left.nrows(), size))
            for column in range(0, start + 1, height):
                products = left * _unpacked(self._images[column : column + height]).transpose()
                cosines = [abs(int(product)) / one for product in products.entries()]
                block[:, column : column + height] = np.reshape(cosines, (len(block), -1))
            yield np.tril(block, start - 1)


def _packed(v: Entries) -> bytes:
    """The nearest integers, in a third of the memory that they take as objects."""
    return pickle.dumps([int(mpz(entry)) for entry in v])


def _unpacked(rows: list[bytes]) -> fmpz_mat:
    return fmpz_mat([pickle.loads(row) for row in rows])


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
