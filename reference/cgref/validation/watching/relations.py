"""Every relation of CG, measured on the steps of a run that can be judged."""

from dataclasses import dataclass, replace

import numpy as np

from cgref.validation.watching import maps
from cgref.validation.watching.coefficients import Bounded, Coefficient, Form, Formulas, compared
from cgref.validation.watching.record import Flags, Record, previous
from cgref.validation.watching.rounding import USUAL, Check, Rounding, quotient, rows
from cgref.validation.watching.updates import (
    Direction,
    Update,
    direction_update,
    iterate_update,
    residual_update,
)


@dataclass(frozen=True)
class Relations:
    """Each is indexed by the step at which it shows, which for α is the one after it is used."""

    rounding: Rounding
    r: Update
    x: Update
    p: Direction
    alpha_of_r: Coefficient
    alpha_of_x: Coefficient
    beta: Coefficient
    operator: maps.Map
    preconditioner: maps.Map
    is_gradient: bool  # r is Ax − b
    is_flexible: bool  # β is one that allows M to vary, and M needs it
    is_single_reduction: bool  # α is Chronopoulos and Gear's, so Ap is carried by a recurrence

    @property
    def record(self) -> Record:
        """The steps that were measured."""
        return self.rounding.record

    @property
    def checks(self) -> dict[str, Check]:
        """All the relations that are measured against an allowance, by name."""
        named = {
            "update of r": self.r.check,
            "update of x": self.x.check,
            "update of p": self.p.update.check,
            "alpha in r": self.alpha_of_r.check,
            "alpha in x": self.alpha_of_x.check,
            "beta": self.beta.check,
            "symmetry of A": self.operator.symmetry,
            "symmetry of M": self.preconditioner.symmetry,
        }
        return {name: check for name, check in named.items() if check.applies.any()}


def relations_of(rounding: Rounding, is_last_r_lost: bool) -> Relations:
    """The relations of a run. If its last r is lost in round-off, p is not judged there."""
    record = rounding.record
    has_r = np.arange(record.steps) < record.steps - int(is_last_r_lost)
    # A wrapped solver may end by applying M and not A.
    has_p = has_r & ((record.norm("p") > 0) | (not record.is_wrapped))
    has_moved = previous(has_p)

    r, x = residual_update(has_moved, rounding), iterate_update(has_moved, rounding)
    p = direction_update(has_p, rounding)
    # With real coefficients, a map of complex vectors need only be symmetric over the reals.
    is_hermitian = bool(np.any(r.is_plain & (np.abs(r.coefficient.imag) > r.error[USUAL])))
    operator = maps.operator(has_p, is_hermitian, rounding)
    noise = maps.curvature_noise(operator, rounding)
    textbook = Formulas(rounding, r, p, rounding.sum, noise)
    others = Formulas(rounding, r, p, rounding.independent_sum, noise)
    after_p = previous(p.update.check.holds)
    has_beta = p.update.check.holds & after_p

    def beta(forms: list[Form]) -> Coefficient:
        used = Bounded(p.update.coefficient, p.update.error)
        return compared(used, textbook.rigid_betas()[0], forms, has_beta, rounding)

    rigid, flexible = others.rigid_betas(), others.flexible_betas()
    any_beta = beta(rigid + flexible)
    # A scale that comes with the wrong β is part of that fault, and α need not allow for it.
    has_alpha = after_p & ~previous(p.is_rescaled & any_beta.check.is_off)

    def alpha(used: Bounded, forms: list[Form], applies: Flags) -> Coefficient:
        return compared(used, textbook.plain_alphas()[0], forms, applies & has_alpha, rounding)

    is_gradient = bool(np.sum(np.sign((r.coefficient * x.coefficient).real)) > 0)
    from_r = Bounded(-r.coefficient, r.error)
    from_x = Bounded(-x.coefficient if is_gradient else x.coefficient, x.error)
    plain, single = others.plain_alphas(), [others.single_reduction_alpha()]

    sharp = replace(from_r, error=quotient(rows(r.local, r.local), r.fit.base))
    strict = replace(textbook, curvature_noise=np.zeros_like(noise)).plain_alphas()
    is_single_reduction = (
        compared(sharp, strict[0], strict, r.is_plain & has_alpha, rounding).check.is_off.any()
        and not alpha(sharp, single, r.is_plain).check.is_off.any()
    )
    is_flexible = (beta(rigid[:1]).check.is_off.any() or p.update.is_projected.any()) and not beta(
        flexible
    ).check.is_off.any()
    return Relations(
        rounding,
        r,
        x,
        p,
        alpha(from_r, plain + single, r.check.holds),
        alpha(from_x, plain + single, x.check.holds),
        any_beta,
        operator,
        maps.preconditioner(has_r & record.is_preconditioned, is_hermitian, rounding),
        is_gradient,
        bool(is_flexible),
        bool(is_single_reduction),
    )
