"""The problems of the suite, smallest first within each group.

The plain ones are small integers times powers of two, which read well in a report. The seed varies
the numbers and not the design. Python's `random()` has the same stream everywhere.
"""

import math
import random
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy import sparse

from cgref.validation.yardstick.cases import Array, Case


@dataclass(frozen=True)
class Suite:
    """The cases, by what they need of a solver."""

    plain: tuple[Case, ...]
    demanding: tuple[Case, ...]  # with data of every digit, or large, or long
    preconditioned: tuple[Case, ...]
    hermitian: tuple[Case, ...]
    ill_conditioned: tuple[Case, ...]  # judged on the accuracy attained
    long_preconditioned: Case


class _Draw:
    def __init__(self, seed: int) -> None:
        self._random = random.Random(seed)

    def vector(self, n: int, largest: int = 5) -> Array:
        """Integers other than zero."""
        draws = np.array([int(self._random.random() * 2 * largest) for _ in range(n)]) - largest
        return np.asarray(draws + (draws >= 0), float)

    def reals(self, *shape: int) -> Array:
        """Numbers in (−1, 1) that use every bit."""
        return np.reshape([2 * self._random.random() - 1 for _ in range(math.prod(shape))], shape)

    def definite(self, n: int) -> Array:
        """A dense matrix that diagonal dominance makes definite."""
        upper = np.triu(self.vector(n * n, 3).reshape(n, n), 1)
        off = upper + upper.T
        return np.asarray(off + np.diag(np.abs(off).sum(axis=1) + np.abs(self.vector(n, 9))))

    def hermitian(self, n: int) -> Array:
        upper = np.triu(self.vector(n * n, 2).reshape(n, n), 1)
        return np.asarray(self.definite(n) + 2 * n * np.eye(n) + 1j * (upper - upper.T))


def _tridiagonal(diagonal: Array) -> Array:
    n = len(diagonal)
    return np.asarray(np.diag(diagonal) - np.eye(n, k=1) - np.eye(n, k=-1))


@cache
def suite(seed: int, single: bool = False) -> Suite:
    """The suite. For a `single` precision solver the scales are milder, to stay in its range."""
    draw = _Draw(seed)
    small = Case.of("small", draw.definite(4), draw.vector(4))
    tiny, huge = (2.0**-24, 2.0**12) if single else (2.0**-60, 2.0**40)
    reflection = np.eye(8) - 0.25
    repeated = 2 * reflection @ np.diag([8, 8, 8, 24, 24, 56, 56, 56]) @ reflection
    banded = _tridiagonal(2 + np.abs(draw.vector(64, 4)) / 8)
    plain = (
        Case.of("1 x 1", [[3]], [2]),
        Case.of("1 x 1 from x0", [[3]], [5], [1]),
        Case.of("2 x 2", np.diag([1, 2]), [1, 1]),
        Case.of("negative b", np.diag([1, 2, 3]), [-1, -1, 0], steps=2),
        Case.of("large beta", np.diag([1, 1024]), [32, 1]),
        Case.of("small beta", np.diag([64, 65]), [1, 1]),
        Case.of("2 x 2 from x0", [[3, 2], [2, 6]], [2, -8], [-2, -2]),
        small,
        _scaled(small, "small b", 1, 2.0**-16),
        _scaled(small, "tiny b", 1, tiny),
        _scaled(small, "tiny Q and b", 1 / huge, 1 / huge),
        _scaled(small, "huge Q and b", huge, huge),
        Case.of("dense from x0", draw.definite(7), draw.vector(7), draw.vector(7)),
        Case.of("three eigenvalues", repeated, draw.vector(8), draw.vector(8), steps=3),
        Case.of("banded", banded, draw.vector(64), draw.vector(64), steps=40),
        Case.of(
            "1-D Poisson", _tridiagonal(np.full(128, 2)), draw.vector(128) + 6 * np.eye(128)[0]
        ),
    )
    Q = draw.definite(6)
    graded = np.outer(*[2.0 ** (np.arange(32) % 3)] * 2) * _tridiagonal(np.full(32, 2.25))
    preconditioned = (
        Case.of("2 x 2, Jacobi", np.diag([1, 2]), [1, 1], steps=1).with_jacobi,
        Case.of("dense, Jacobi", Q, draw.vector(6), draw.vector(6)).with_jacobi,
        Case.of(
            "dense, tridiagonal M",
            Q,
            draw.vector(6),
            M=sparse.csr_array(_tridiagonal(3.0 + np.arange(6))),
        ),
        Case.of("graded, Jacobi", graded, draw.vector(32), steps=20).with_jacobi,
    )
    b, x0 = (draw.vector(5) + 1j * draw.vector(5) for _ in range(2))
    hermitian = (
        Case.of("complex b", np.diag([1, 2]), [1 + 2j, 2 - 1j]),
        Case.of("Hermitian", draw.hermitian(5), b, x0),
    )
    # Strakoš's spectrum, on which round-off delays CG most.
    spectrum = (
        1
        + np.round(
            np.arange(24) / 23 * (255 if single else 16383) * 0.75 ** np.arange(24)[::-1] * 16
        )
        / 16
    )
    ill_conditioned = (Case.of("Strakos", np.diag(spectrum), draw.vector(24), steps=72),)
    demanding = _demanding(draw, single)
    long = _graded(demanding[-1], "long, Jacobi")
    return Suite(plain, demanding, preconditioned, hermitian, ill_conditioned, long)


def _graded(case: Case, name: str) -> Case:
    """The case with its rows and columns scaled, which its Jacobi preconditioner undoes."""
    scales = sparse.diags_array(2.0 ** (np.arange(case.n) % 3))
    Q = sparse.csr_array(scales @ case.matrix @ scales)
    return replace(case, name=name, Q=Q, b=scales @ case.b).with_jacobi


def _demanding(draw: _Draw, single: bool) -> tuple[Case, ...]:
    def case(name: str, Q: Array, *vectors: Array, steps: int | None = None) -> Case:
        Q, b, *x0 = (a.astype(np.float32 if single else float) for a in ((Q + Q.T) / 2, *vectors))
        return Case.of(name, Q, b, next(iter(x0), None), steps)

    sizes = 10.0 ** -(np.add.outer(np.arange(8), np.arange(8)))
    # On a path with one free end the gradient keeps its size, so even float32 can be followed far.
    path = _tridiagonal(np.array([1.0] + [2] * 330))
    return (
        case("inexact", draw.reals(5, 5) + 6 * np.eye(5), draw.reals(5), draw.reals(5)),
        case(
            "entries of every size",
            draw.reals(8, 8) * sizes + np.diag(3 + draw.reals(8)),
            draw.reals(8),
        ),
        case("dense", draw.reals(45, 45) + 7.5 * np.eye(45), draw.reals(45), steps=25),
        case("large", _tridiagonal(3 + draw.reals(521) / 2), draw.reals(521), steps=10),
        case("long", path, 3 * np.eye(331)[0] + draw.reals(331) * (0 if single else 1), steps=320),
    )


@cache
def grid(seed: int) -> Case:
    """A 2-D Laplacian. No incomplete factor is exact on it, as one is on the suite's matrices."""
    side = 20
    line = _tridiagonal(np.full(side, 2.0))
    Q = sparse.kronsum(line, line)
    return Case.of("2-D Poisson", Q, _Draw(seed).vector(side**2), steps=3 * side)


def _scaled(case: Case, name: str, matrix: float, vector: float) -> Case:
    return replace(case, name=name, Q=case.matrix * matrix, b=case.b * vector, scaled=True)
