"""Every relation of CG, measured on the steps of a run that can be judged."""

from dataclasses import dataclass

import numpy as np

from cgref.validation.watching import maps
from cgref.validation.watching.coefficients import Bounded, Coefficient, Formulas, compared
from cgref.validation.watching.record import Flags, Record, previous
from cgref.validation.watching.rounding import Check, Rounding, quotient, rows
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
    """The relations of a run. If its last r is lost in round-off, nothing made from it is judged."""
    record = rounding.record
    has_r = np.arange(record.steps) < record.steps - int(is_last_r_lost)
    # A wrapped solver may end by applying M and not A.
    has_p = has_r & ((record.norm("p") > 0) | (not record.is_wrapped))
    has_moved = previous(has_p)

    r, x = residual_update(has_moved, rounding), iterate_update(has_moved, rounding)
    p = direction_update(has_p, rounding)
    formulas = Formulas(rounding, r, p)

    is_gradient = bool(np.sum(np.sign((r.coefficient * x.coefficient).real)) > 0)
    from_r = Bounded(-r.coefficient, r.error)
    from_x = Bounded(-x.coefficient if is_gradient else x.coefficient, x.error)
    alphas = [*formulas.plain_alphas(), formulas.single_reduction_alpha()]
    after_p = previous(p.update.check.holds)

    from_p = Bounded(p.update.coefficient, p.update.error)
    has_beta = p.update.check.holds & after_p
    rigid, flexible = formulas.rigid_betas(), formulas.flexible_betas()
    needs_flexible = compared(from_p, rigid, has_beta).check.is_off.any()
    return Relations(
        rounding,
        r,
        x,
        p,
        compared(from_r, alphas, r.check.holds & after_p),
        compared(from_x, alphas, x.check.holds & after_p),
        compared(from_p, rigid + flexible, has_beta),
        maps.operator(has_p, rounding),
        maps.preconditioner(has_r & record.is_preconditioned, rounding),
        is_gradient,
        is_flexible=bool(
            needs_flexible and not compared(from_p, flexible, has_beta).check.is_off.any()
        ),
        is_single_reduction=_is_single_reduction(formulas, r.is_plain & after_p),
    )


def _is_single_reduction(formulas: Formulas, applies: Flags) -> bool:
    r = formulas.residual
    error = quotient(r.local, r.fit.base)
    used = Bounded(-r.coefficient, rows(error, error))
    plain = compared(used, formulas.plain_alphas(), applies).check
    other = compared(used, [formulas.single_reduction_alpha()], applies).check
    return bool(plain.is_off.any() and not other.is_off.any())
