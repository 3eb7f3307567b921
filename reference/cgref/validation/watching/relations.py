"""Every relation of CG, measured on the steps of a run that can be judged."""

from dataclasses import dataclass

import numpy as np

from cgref.validation.watching import maps
from cgref.validation.watching.coefficients import (
    Bounded,
    Coefficient,
    Formulas,
    is_single_reduction,
    judged_alpha,
    judged_beta,
)
from cgref.validation.watching.record import Numbers, Record, previous
from cgref.validation.watching.rounding import USUAL, Check, Rounding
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
    def alpha_allowances(self) -> Numbers:
        """The error in α that would pass, at each step until r has lost half its digits."""
        of_r, of_x = self.alpha_of_r.check, self.alpha_of_x.check
        least = np.where(of_x.applies, np.minimum(of_r.allowed, of_x.allowed), of_r.allowed)
        lengths = previous(self.record.norm("r"))
        is_early = lengths >= np.sqrt(self.rounding.unit) * self.record.norm("r")[0]
        allowances: Numbers = least[USUAL, of_r.applies & is_early]
        return allowances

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
    has_p = has_r & record.has_p
    r, x = residual_update(previous(has_p), rounding), iterate_update(previous(has_p), rounding)
    p = direction_update(has_p, rounding)

    # With real coefficients, a map of complex vectors need only be symmetric over the reals.
    is_hermitian = bool(np.any(r.is_plain & (np.abs(r.coefficient.imag) > r.error[USUAL])))
    operator = maps.operator(has_p, is_hermitian, rounding)
    preconditioner = maps.preconditioner(has_r & record.is_preconditioned, is_hermitian, rounding)

    formulas = Formulas(rounding, r, p, rounding.sum, maps.curvature_noise(operator, rounding))
    after_p = previous(p.update.check.holds)
    beta, is_flexible = judged_beta(formulas, p.update.check.holds & after_p)
    # A scale that comes with the wrong β is part of that fault, and α need not allow for it.
    has_alpha = after_p & ~previous(p.is_rescaled & beta.check.is_off)
    is_gradient = bool(np.sum(np.sign((r.coefficient * x.coefficient).real)) > 0)
    from_x = Bounded(-x.coefficient if is_gradient else x.coefficient, x.error)
    return Relations(
        rounding,
        r,
        x,
        p,
        judged_alpha(Bounded(-r.coefficient, r.error), formulas, has_alpha & r.check.holds),
        judged_alpha(from_x, formulas, has_alpha & x.check.holds),
        beta,
        operator,
        preconditioner,
        is_gradient,
        is_flexible,
        is_single_reduction(formulas, has_alpha & r.is_plain),
    )
