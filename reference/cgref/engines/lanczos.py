"""Exact CG enclosed through the Lanczos process, with one radius a vector instead of one an entry.

B is M⁻¹Q, with M diagonal, and every norm is M's. The exact Lanczos vectors are orthonormal, and
Bu_j = β_{j+1}u_{j+1} + α_j u_j + β_j u_{j−1}. The same recurrence is run on vectors of integers,
whose inner products are exact. `Drift` bounds how far they stray from the u_j, and CG's iterates
follow from the LDLᵀ factors of the tridiagonal matrix. A Laplacian loses 1.7 bits a step.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from flint import arb
from gmpy2 import mpfr, mpq, mpz

from cgref.arithmetic.balls import Balls
from cgref.engines import planes
from cgref.engines.certified import NEGLIGIBLE
from cgref.engines.pencil import Long, Pencil, following
from cgref.engines.planes import DIGIT, Planes
from cgref.problems.matrix import Entries, objects
from cgref.problems.scalars import wide

GUARD = 48
_SPARE = 10  # bits by which a step's own rounding stays below the error that it inherits


@dataclass(frozen=True)
class Drift:
    """Bounds on how far step j, with unit vectors v and coefficients a and b, is from exact."""

    vector: arb  # ‖v_j − u_j‖
    previous: arb  # ‖v_{j−1} − u_{j−1}‖
    beta: arb  # |b_j − β_j|
    overlap: arb  # b_j·|⟨v_j, v_{j−1}⟩|

    def after(self, spread: arb, b: arb, length: arb, noise: arb) -> tuple[arb, "Drift"]:
        """A bound on |a_j − α_j|, and the next drift, whose `vector` is 2 if v_{j+1} is unknown.

        The step made w = (B − a)v_j − b·v_{j−1} + f, of this `length`, where ‖B − a‖ ≤ `spread`,
        ‖f‖ ≤ `noise` and |⟨w, v_j⟩| ≤ `self.overlap` + `noise`. So, with ‖h‖ ≤ `inherited`,
        w = β_{j+1}u_{j+1} + (α_j − a)u_j + (β_j − b)u_{j−1} + h.
        """
        inherited = spread * self.vector + b * self.previous + noise
        overlap = self.overlap + noise  # |⟨w, v_j⟩|
        along = overlap + length * self.vector  # |⟨w, u_j⟩|
        across = inherited + self.beta  # the part of w that is orthogonal to u_j and u_{j+1}
        astray = (along * along + across * across).upper().sqrt()
        if length > 2 * (astray + inherited):  # then ⟨w, u_{j+1}⟩ is positive
            sine = astray / length
            vector, beta = sine + sine * sine, inherited + astray * sine
        else:
            vector, beta = arb(2), inherited + astray
        drift = Drift(vector.upper(), self.vector, beta.upper(), overlap.upper())
        return (along + inherited).upper(), drift


@dataclass(frozen=True)
class Enclosure:
    """A vector that is within `radius` of `centre`, whose own norm is at most `size`."""

    centre: Planes
    size: arb
    radius: arb


def _combined(unit: arb, bits: int, *terms: tuple[arb, Enclosure]) -> Enclosure:
    """A sum of multiples, to about `bits` bits. A vector of ones has the norm `unit`."""
    with Balls(bits).active():
        terms = tuple((+c, v) for c, v in terms)  # rounded outwards
    size = sum((abs(c) * v.size for c, v in terms), arb(0))
    carried = sum((abs(c) * v.radius + c.rad() * v.size for c, v in terms), arb(0))
    products = [(_midpoint(c), v.centre) for c, v in terms]
    lost = unit * planes.dropped(products)
    low = (_log2(size / lost) - bits) // DIGIT
    rounding = lost * arb(2) ** (DIGIT * low)
    centre = planes.combination(products, low)
    return Enclosure(centre, (size + rounding).upper(), (carried + rounding).upper())


def _midpoint(c: arb) -> Planes:
    if c.mid() == 1:
        return planes.ONE
    mantissa, exponent = c.mid().man_exp()
    return Planes.of(objects([mpz(int(mantissa))]), int(exponent))


def _shortened(unit: arb, bits: int, step: "Step") -> Enclosure:
    """s·u_j, to about `bits` bits."""
    low = max(0, (_log2(step.s / unit) - bits) // DIGIT)
    shift, v = DIGIT * low, step.v
    centre = v.above(low) if isinstance(v, Planes) else Planes.of(v >> shift, shift)
    rounding = 2 * unit * arb(2) ** shift if low else arb(0)
    return Enclosure(centre, (step.s + rounding).upper(), (step.s * step.drift + rounding).upper())


def _norm(pencil: Pencil, v: Entries) -> arb:
    """Of a vector of rationals."""
    squares = v * v if pencil.weights is None else pencil.weights * v * v
    return sum(map(_ball, filter(None, squares)), arb(0)).sqrt()


def _ball(value: mpq) -> arb:
    return arb(int(value.numerator)) / int(value.denominator)


def _log2(value: arb) -> int:
    mantissa, exponent = value.mid().man_exp()
    return int(mantissa.bit_length() + exponent)


@dataclass(frozen=True)
class Step:
    """Step j of the Lanczos process."""

    v: Long  # integers, within s·`drift` of s·u_j
    s: arb
    drift: arb
    alpha: arb  # α_j
    beta: arb  # β_{j+1}


def process(pencil: Pencil, precision: int) -> Iterator[Step]:
    """The steps that can be enclosed from a first vector of `precision` bits, which is not 0."""
    balls, largest = Balls(precision + GUARD), max(abs(pencil.start))
    point = precision + pencil.skew - largest.numerator.bit_length()
    point += largest.denominator.bit_length()
    v: Long = objects(map(mpz, pencil.start * mpq(2) ** point))
    square = pencil.dot(v, v)
    before, square_before, shift_before = 0 * v, square, 0
    with balls.active():
        low, high = map(arb, pencil.interval)
        unit, s, b = _ball(pencil.ones).sqrt(), _ball(square).sqrt(), arb(0)
        drift = Drift((2 * unit / s).upper(), arb(0), arb(0), arb(0))
    while drift.vector < 1:
        with balls.active():
            # Bits far below the drift are noise: carrying them would only cost time.
            places = max(0, _log2(drift.vector * s * (high - low + 1) / unit) - _SPARE) // DIGIT
        width = max(square, square_before).bit_length() // 2 + 1
        if not isinstance(v, Planes) and pencil.suits_planes(width):
            v, before = Planes.of(v), Planes.of(before)
        Bv, shift = pencil.times(v, places), DIGIT * places
        curvature, point = pencil.dot(Bv, v), DIGIT * (width // DIGIT + 1)
        p = (curvature << point) // square
        q = (square << (point + shift_before)) // (square_before << shift)
        w = following(Bv, p, v, q, before, point // DIGIT)
        before, square_before, shift_before, v, square = v, square, shift, w, pencil.dot(w, w)
        with balls.active():
            a = _ball(curvature << shift) / _ball(square_before)
            scale, s_next = s / arb(2) ** shift, _ball(square).sqrt()
            # Bv, p, q and the sum were each rounded, and each moved w by at most `unit`.
            length, noise = s_next / scale, 4 * unit / scale
            slack, after = drift.after((a - low).max(high - a), b, length, noise)
            step = Step(before, s, drift.vector, a + arb(0, slack), length + arb(0, after.beta))
        yield step
        s, b, drift = s_next, length, after


def iterates(pencil: Pencil, accuracy: int, precision: int) -> Iterator[tuple[Planes, bool]]:
    """x₀, x₁, ..., each with whether CG ends there, for as long as `precision` encloses them.

    Every entry is right to `accuracy` bits of the largest entry so far.
    """
    bits = accuracy + pencil.skew + GUARD
    balls = Balls(max(bits, precision) + GUARD)
    with wide(bits):
        centre = Planes.of_wide(objects(map(mpfr, pencil.x0)))
    yield centre, not pencil.start.any()
    if not pencil.start.any():
        return
    with balls.active():
        unit, reach = _ball(pencil.ones).sqrt(), _norm(pencil, pencil.x0)
        x = Enclosure(centre, 2 * reach, reach * arb(2) ** (1 - bits))
        gradient = first = _norm(pencil, pencil.start)  # ‖M⁻¹g‖, with the sign that u_j needs
        allowed = arb(2) ** -(accuracy + pencil.skew)
    direction: Enclosure | None = None
    ratio, beta, square = arb(0), arb(0), arb(0)
    for step in process(pencil, precision):
        with balls.active():
            pivot = step.alpha - ratio * beta
            if not pivot > 0:
                return
            carried = [] if direction is None else [(-ratio, direction)]
            u = _shortened(unit, bits, step)
            direction = _combined(unit, bits, (1 / step.s, u), *carried)
            square = 1 + ratio * ratio * square  # of the exact direction's norm
            x = _combined(unit, bits, (arb(1), x), (gradient / pivot, direction))
            reach = reach.max((gradient / pivot * square.sqrt()).abs_lower())
            if not x.radius <= allowed * reach:
                return
            # The radius takes under 3/4 of the error allowed. Dropping the noise takes under 1/4.
            low = (_log2((reach / unit).lower()) - accuracy - 4) // DIGIT
            beta, ratio = step.beta, step.beta / pivot
            gradient = -ratio * gradient
            vanished = abs(gradient) < first * arb(2) ** -max(NEGLIGIBLE, accuracy)
        yield x.centre.above(low), bool(vanished and not beta > 0)
