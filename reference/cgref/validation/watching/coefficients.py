"""α and β as the solver used them, against the formulas that are equal in exact arithmetic."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cgref.validation.watching.record import Flags, Numbers, first_step, previous
from cgref.validation.watching.rounding import USUAL, WORST, Check, Rounding, quotient, rows
from cgref.validation.watching.updates import Direction, Update


@dataclass(frozen=True)
class Bounded:
    """A number at each step, and a bound on its error as [row, step]."""

    value: Numbers
    error: Numbers

    def __sub__(self, other: "Bounded") -> "Bounded":
        return Bounded(self.value - other.value, self.error + other.error)

    def __mul__(self, other: "Bounded") -> "Bounded":
        error = self.error * (np.abs(other.value) + other.error) + np.abs(self.value) * other.error
        return Bounded(self.value * other.value, error)

    def __neg__(self) -> "Bounded":
        return Bounded(-self.value, self.error)

    def earlier(self) -> "Bounded":
        """That of the step before."""
        return Bounded(previous(self.value), previous(self.error))


Form = tuple[Bounded, Bounded]  # a numerator and a denominator


@dataclass(frozen=True)
class Coefficient:
    """A coefficient as it was used, and as the textbook formula gives it."""

    used: Bounded
    expected: Numbers
    check: Check

    @property
    def is_zero(self) -> Flags:
        """Where it is off, and cannot be told from 0."""
        is_small: Flags = np.abs(self.used.value) <= self.used.error[USUAL]
        return self.check.is_off & is_small


def _miss(used: Bounded, form: Form, applies: Flags) -> Check:
    """Multiplied out, so that the bound holds even if a denominator's error exceeds its size."""
    top, bottom = form
    miss = used * replace(bottom, value=bottom.value.real) - replace(top, value=top.value.real)
    # Sums that should be real keep an imaginary part of rounding, which a solver may carry.
    imaginary = np.abs(top.value.imag) + np.abs(used.value * bottom.value.imag)
    carried = np.minimum(imaginary, np.abs(used.value.imag * bottom.value))
    return Check.of(np.abs(miss.value), miss.error + 2 * carried, np.abs(top.value), applies)


def _compared(
    used: Bounded, textbook: Form, forms: Sequence[Form], applies: Flags, rounding: Rounding
) -> Coefficient:
    """`used` against whichever of the forms suits it best at each step."""
    checks = [_miss(used, form, applies) for form in forms]
    plain = _miss(used, textbook, applies).allowed
    defects = np.array([check.defect for check in checks])
    allowances = np.maximum([check.allowed for check in checks], plain)

    expected = quotient(textbook[0].value.real, textbook[1].value.real)
    # However loose the worst bound on a long sum is, it does not excuse 0 or the wrong sign.
    is_gross = np.sign(expected) * used.value.real <= used.error[USUAL]
    is_gross &= 2 * used.error[WORST] < np.abs(expected)
    allowances[:, WORST] = np.where(is_gross, allowances[:, USUAL], allowances[:, WORST])
    # A form that cancels could excuse much, so for a pass it must keep half the digits.
    allowances[:, USUAL] = np.minimum(allowances[:, USUAL], np.maximum(plain[USUAL], rounding.half))

    best = np.argmax(np.nan_to_num(allowances - defects, nan=-np.inf), axis=0)[None]
    defect, allowed = (np.take_along_axis(both, best, 0)[0] for both in (defects, allowances))
    return Coefficient(used, expected, Check(defect, allowed, applies))


@dataclass(frozen=True)
class Formulas:
    """The inner products that α and β are made of, with the errors that a solver may make."""

    rounding: Rounding
    residual: Update
    direction: Direction
    relative: Numbers  # the error of an inner product aᵀb, against |a|ᵀ|b|
    curvature_noise: Numbers  # how far pᵀAp may differ if it is made with another product

    def _bounded(self, value: Numbers, absolute: Numbers) -> Bounded:
        return Bounded(value, self.relative * absolute + self.rounding.underflow_of_sum)

    def _sum(self, left: str, right: str) -> Bounded:
        record = self.rounding.record
        return self._bounded(record.dot(left, right), record.absolute(left, right))

    @property
    def _old_curvature(self) -> Bounded:
        curvature = self._sum("p", "q")
        return replace(curvature, error=curvature.error + self.curvature_noise).earlier()

    @property
    def _scale(self) -> Bounded:
        scale = self.direction.scale
        return Bounded(scale, np.abs(scale) * self.direction.scale_error)

    def _z_with_old_q(self) -> Bounded:
        """zᵀAp_old, bounded through α·Ap_old = r_old − r."""
        record = self.rounding.record
        terms = record.absolute("r", "z") + record.absolute("z", "r_old")
        absolute = quotient(terms, np.abs(self.residual.coefficient))
        return self._bounded(record.dot("z", "q_old"), absolute)

    def plain_alphas(self) -> list[Form]:
        """rᵀz / pᵀAp and pᵀr / pᵀAp, at the step after the one that uses them."""
        tops = (self._scale * self._sum("r", "z"), self._sum("p", "r"))
        return [(top.earlier(), self._old_curvature) for top in tops]

    def single_reduction_alpha(self) -> Form:
        """Chronopoulos and Gear's, in which pᵀAp is zᵀAz − β·rᵀz / α_old."""
        rho = self._sum("r", "z")
        beta = Bounded(self.direction.update.coefficient, self.direction.update.error)
        # Az is not seen, but Ap = Az + β·Ap_old.
        z_image = self._sum("z", "q") - beta * self._z_with_old_q()
        alpha, fit = -self.residual.coefficient, self.residual.fit
        slip = quotient(self.residual.local + fit.defect, fit.base * np.abs(alpha) ** 2)
        inverse = Bounded(quotient(np.ones_like(alpha), alpha), rows(slip, slip))
        curvature = self._scale * (z_image - beta * rho * inverse)
        return (self._scale * rho).earlier(), curvature.earlier()

    def _over_denominators(self, tops: Sequence[Bounded]) -> list[Form]:
        """Each over rᵀz, pᵀr and pᵀ(r − r_new) of the step before."""
        record = self.rounding.record
        slope = self._sum("p", "r").earlier()
        moved = np.abs(self.residual.coefficient) * previous(record.absolute("p", "q"))
        terms = previous(record.absolute("p", "r")) + moved
        fall = slope - self._bounded(record.dot("p_old", "r"), terms)
        bottoms = ((self._scale * self._sum("r", "z")).earlier(), slope, fall)
        return [(self._scale * top, bottom) for top in tops for bottom in bottoms]

    def flexible_betas(self) -> list[Form]:
        """Those that make p conjugate to p_old whatever M does: Polak–Ribière, Hestenes–Stiefel."""
        change = self._sum("r", "z") - self._sum("z", "r_old")
        direct = (-self._scale * self._z_with_old_q(), self._old_curvature)
        return [*self._over_denominators([change]), direct]

    def rigid_betas(self) -> list[Form]:
        """Those that count on a fixed M: Fletcher–Reeves first, and those that predict rᵀz."""
        record, rho = self.rounding.record, self._sum("r", "z")
        # Expanding (r_old − α·Ap)ᵀ(z_old − α·M⁻¹Ap) gives two cross terms. A prediction may take
        # both, either of them twice, or neither.
        terms = 4 * previous(record.absolute("r", "z")) + record.absolute("r", "z")
        one, other = record.dot("z", "r_old"), record.dot("r", "z_old")
        predicted = [
            self._bounded(rho.value - lost, terms)
            for lost in (0, one - other, other - one, one + other)
        ]
        return self._over_denominators([rho, rho - self._sum("r", "z_old"), *predicted])


def _for_other_forms(formulas: Formulas) -> Formulas:
    return replace(formulas, relative=formulas.rounding.independent_sum)


def judged_alpha(used: Bounded, formulas: Formulas, applies: Flags) -> Coefficient:
    """α against all its forms."""
    others = _for_other_forms(formulas)
    forms = [*others.plain_alphas(), others.single_reduction_alpha()]
    return _compared(used, formulas.plain_alphas()[0], forms, applies, formulas.rounding)


def judged_beta(formulas: Formulas, applies: Flags) -> tuple[Coefficient, bool]:
    """β against all its forms, and whether it is seen to be a flexible one."""
    update, others = formulas.direction.update, _for_other_forms(formulas)
    used, textbook = Bounded(update.coefficient, update.error), formulas.rigid_betas()[0]

    def against(forms: list[Form]) -> Coefficient:
        return _compared(used, textbook, forms, applies, formulas.rounding)

    is_textbook = not (against([textbook]).check.is_off.any() or update.is_projected.any())
    is_flexible = not is_textbook and not against(others.flexible_betas()).check.is_off.any()
    return against(others.rigid_betas() + others.flexible_betas()), is_flexible


def is_single_reduction(formulas: Formulas, applies: Flags) -> bool:
    """Whether α is Chronopoulos and Gear's at the first step where it is no plain form."""
    r, rounding = formulas.residual, formulas.rounding
    used = Bounded(-r.coefficient, quotient(rows(r.local, r.local), r.fit.base))
    plain = replace(formulas, curvature_noise=np.zeros_like(r.local)).plain_alphas()
    single = [_for_other_forms(formulas).single_reduction_alpha()]
    k = first_step(_compared(used, plain[0], plain, applies, rounding).check.is_off)
    textbook = formulas.plain_alphas()[0]
    return k is not None and bool(
        _compared(used, textbook, single, applies, rounding).check.holds[k]
    )
