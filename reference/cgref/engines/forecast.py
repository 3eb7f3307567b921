"""How many bits the Lanczos enclosure will need, from a pilot run in float64.

Nothing rigorous rests on this: a forecast that is too low only costs another attempt.
"""

import math
from collections.abc import Iterator

import numpy as np
from flint import arb

from cgref.arithmetic.balls import Balls
from cgref.engines.integers import float_matrix, leading_floats
from cgref.engines.lanczos import GUARD, Drift
from cgref.engines.pencil import Pencil
from cgref.problems.matrix import over_common_denominator

_ASTRAY = 16  # bits that the pilot may lose before it reorthogonalises
_MARGIN = 1.06  # on the bits that the pilot loses
_GRID = 2.0**49
_FAR = 10**7  # the pilot's drift starts at 2^-_FAR, so it never runs out


def precisions(pencil: Pencil, accuracy: int, depth: float) -> Iterator[int]:
    """The precision that encloses 1, 2, ... steps, until the gradient has fallen `depth` bits.

    A step moves x in proportion to its gradient, so the late ones need fewer bits of their own.
    """
    most = 0.0
    for lost, fallen in losses(pencil, depth):
        most = max(most, _MARGIN * lost - min(fallen, accuracy))
        yield accuracy + pencil.skew + GUARD + int(most)


def losses(pencil: Pencil, depth: float) -> Iterator[tuple[float, float]]:
    """At steps 1, 2, ..., the bits that the enclosure has lost and the gradient has fallen."""
    n = pencil.Q.n
    values, top = leading_floats(pencil.Q.values)
    weights, down = (np.ones(n), 0) if pencil.weights is None else leading_floats(pencil.weights)
    roots = np.sqrt(np.maximum(weights, 1e-100))
    B = float_matrix(pencil.Q.with_values(values / roots[pencil.Q.rows] / roots[pencil.Q.columns]))
    v = roots * leading_floats(over_common_denominator(pencil.start)[0])[0]
    if not v.any():
        return
    v, before = v / np.linalg.norm(v), np.zeros(n)
    basis = np.empty((1, n))
    with Balls(64).active():
        low, high = (arb(end) * arb(2) ** (down - top) for end in pencil.interval)
        drift = Drift(arb(2) ** -_FAR, arb(0), arb(0), arb(0))
    norm = float(abs(B).sum(axis=1).max())
    b, ratio, fallen, astray = 0.0, 0.0, 0.0, 0.0
    for k in range(n):
        with Balls(64).active():
            lost = _FAR + float(drift.vector.log()) / math.log(2)
        yield lost, fallen
        # On a grid, sums of small multiples are exact, so a stencil keeps its symmetries.
        v = np.round(v * _GRID) / _GRID
        w = B @ v - b * before
        a = float(w @ v)
        w -= a * v
        if k == len(basis):
            basis = np.concatenate([basis, np.empty_like(basis)])
        basis[k] = v
        astray -= math.log2(max(float(np.linalg.norm(w)) / norm, 1 / _GRID))
        if astray > _ASTRAY:  # else round-off would delay the pilot, and so cost bits
            v = v - (basis[:k] @ v) @ basis[:k]
            for _ in range(2 if astray > 2 * _ASTRAY else 1):
                w -= (basis[: k + 1] @ w) @ basis[: k + 1]
            astray = 0.0
        length, pivot = float(np.linalg.norm(w)), abs(a - ratio * b)
        if not (0 < length < 2 * norm and pivot > 0):
            return
        ratio = length / pivot
        fallen += math.log2(pivot) - math.log2(length)
        if fallen > depth:
            return
        with Balls(64).active():
            _, drift = drift.after((a - low).max(high - a), arb(b), arb(length), arb(0))
        before, v, b = v, w / length, length
