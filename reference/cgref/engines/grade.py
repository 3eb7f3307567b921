"""A proof that exact CG has ended, which no enclosure can give by itself.

CG ends within m steps exactly when a monic polynomial p of degree m has p(B)v = 0, where v is the
first Lanczos vector. If B is a matrix of integers, the least such p has integer coefficients. So
p can be read off from enclosures that are tight enough, and then checked in integers.
"""

from collections.abc import Callable
from itertools import islice

import gmpy2
from flint import arb, arb_poly
from gmpy2 import mpq, mpz

from cgref.arithmetic.balls import Balls
from cgref.engines import lanczos
from cgref.engines.pencil import Pencil
from cgref.problems.matrix import objects, over_common_denominator


def has_ended(
    pencil: Pencil, steps: int, precision: int, affordable: Callable[[int], bool]
) -> bool:
    """True if CG is shown to end at step `steps`, which `precision` is expected to enclose."""
    Q = pencil.Q
    weights = 1 if pencil.weights is None else pencil.weights[Q.rows]
    entries = objects(map(mpq, Q.values)) / weights
    common = gmpy2.gcd(*{entry.numerator for entry in entries})
    scale = mpq(gmpy2.lcm(*{entry.denominator for entry in entries}), common)
    precision += steps * int(mpz(scale * pencil.interval[1]) + 1).bit_length()
    coefficients = None
    while coefficients is None:
        if not affordable(precision):
            return False
        run = [(s.alpha, s.beta) for s in islice(lanczos.process(pencil, precision), steps)]
        if len(run) == steps:
            if run[-1][1] > 0:  # β: there is a further step
                return False
            coefficients = _polynomial(run, scale, precision)
        precision *= 2
    B = Q.with_values(objects(map(mpz, entries * scale)))
    v = image = over_common_denominator(pencil.start)[0]
    for coefficient in reversed(coefficients[:-1]):
        image = B.times(image) + coefficient * v
    return not image.any()


def _polynomial(run: list[tuple[arb, arb]], scale: mpq, precision: int) -> list[mpz] | None:
    """The integers nearest to the coefficients of the last Lanczos polynomial of scale·B."""
    with Balls(precision + lanczos.GUARD).active():
        factor = Balls().number(scale)
        before, p, square = arb_poly(), arb_poly([1]), arb(0)
        for alpha, beta in run:
            before, p = p, p * arb_poly([-factor * alpha, 1]) - before * square
            square = (factor * beta) ** 2
        if not all(c.rad() < 0.5 for c in p.coeffs()):
            return None
        return [mpz(int((c.mid() + 0.5).mid().floor().unique_fmpz())) for c in p.coeffs()]
