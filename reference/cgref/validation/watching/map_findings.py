"""What is wrong with A or M, in words."""

from dataclasses import dataclass

import numpy as np

from cgref.validation.checks.findings import Finding
from cgref.validation.watching.maps import Map
from cgref.validation.watching.record import first_step
from cgref.validation.watching.relations import Relations
from cgref.validation.watching.rounding import FLOAT32, USUAL


@dataclass(frozen=True)
class Wording:
    """How one of the two maps is spoken of."""

    code: str
    name: str
    pair: str  # two numbers that symmetry makes equal
    form: str  # the number that definiteness makes positive
    if_unsymmetric: str
    if_indefinite: str


OPERATOR = Wording(
    "operator",
    "A",
    "p'Aq and q'Ap, for two successive directions p and q,",
    "p'Ap",
    "Usual causes: boundary rows changed without their columns, a constant term inside A, a "
    "missing halo exchange, an adjoint that is not exact, new random data in each product, or "
    "an Ap made from another vector than p. If A is meant to be unsymmetric, use GMRES.",
    "Usual causes: a wrong sign in a term or a boundary row, or a Hessian away from a minimum. "
    "Mend or damp A, or use MINRES.",
)
PRECONDITIONER = Wording(
    "preconditioner",
    "M",
    "r'Ms and s'Mr, for two successive residuals r and s,",
    "r'z",
    "Usual causes: multigrid whose smoothing after the coarse grid does not mirror that before it, "
    "one-way Gauss-Seidel, ILU, or an inner solve to a tolerance. Make M symmetric, or use the "
    "flexible beta, z'(r - r_old) / z_old'r_old.",
    "Usual causes: a smoother that diverges, an incomplete factor with a negative pivot, or a "
    "negative diagonal entry. Damp the smoother, or shift the factorisation.",
)


def unsymmetric(seen: Map, words: Wording, relations: Relations) -> Finding | None:
    """An error if the map is surely not fixed and symmetric; a warning if that is in doubt."""
    check = seen.symmetry
    if (k := first_step(check.is_off)) is None:
        return None
    defect, allowed = check.defect[USUAL], check.allowed[USUAL]
    amount = (
        f"{words.pair} differ by {float(defect[k]):.1e} of their scale at step {k}, where rounding "
        f"explains {float(allowed[k]):.1e}"
    )
    if (most := float(defect[check.is_off].max())) > 2 * defect[k]:
        amount += f", and later by up to {most:.1e}"
    code = f"{words.code}-unsymmetric"
    fault = f"{words.name} is not symmetric, not linear, or changes between steps"
    if check.is_wrong.any():
        message = f"{fault}: {amount}. {words.if_unsymmetric}"
        if relations.record.on_accelerator and not relations.rounding.declared:
            message += " If it works in bfloat16 inside, say so with `arithmetic`."
        return Finding(code, "error", message, step=k)
    message = f"It may be that {fault}: {amount}. {words.if_unsymmetric} {_doubt(relations)}"
    return Finding(code, "warning", message, step=k)


def _doubt(relations: Relations) -> str:
    rounding = relations.rounding
    ill = "But rounding can do this if A is ill-conditioned or badly scaled;"
    if rounding.precision.bits <= FLOAT32.bits:
        return f"{ill} so can a narrower format inside it. A run in float64 would settle it."
    if rounding.declared is None:
        return (
            "But float32 inside it can do this too; give the narrowest arithmetic that the solve "
            "uses, float32 or float64, to settle it."
        )
    if relations.record.is_preconditioned:
        return f"{ill} a run without M, on A scaled to a unit diagonal, would settle it."
    return f"{ill} a run on A scaled to a unit diagonal would settle it."


def is_negative_definite(seen: Map) -> bool:
    """Whether the map is negative on every vector, at more than one step."""
    given = seen.cosine[seen.is_applied]
    return len(given) > 1 and bool(np.all(given < 0))


def indefinite(seen: Map, words: Wording) -> Finding | None:
    """An error if the map surely takes both signs; a warning if it is negative at all."""
    if (k := first_step(seen.is_applied & (seen.cosine <= 0))) is None:
        return None
    code, name = f"{words.code}-indefinite", words.name
    if is_negative_definite(seen):
        message = (
            f"{words.form} is negative at every step, so {name} acts as negative definite. "
            f"That does no harm: CG takes the steps that it would with -{name}. But a test for "
            f"{words.form} > 0 would stop it."
        )
        return Finding(code, "warning", message, step=k)
    sure = first_step(seen.is_negative)
    shown = k if sure is None else sure
    amount = (
        f"{words.form} is not positive at step {shown}: it is {float(seen.cosine[shown]):.2g} "
        "times the product of its two vectors' lengths"
    )
    if sure is not None and seen.is_positive.any():
        message = f"{name} is indefinite. {amount}. {words.if_indefinite}"
        return Finding(code, "error", message, step=shown)
    if sure is not None:
        message = (
            f"{name} is not positive definite. {amount}. If it is negative definite, negate it. "
            f"{words.if_indefinite}"
        )
        return Finding(code, "warning", message, step=shown)
    message = (
        f"{name} is indefinite, or singular to working precision. {amount}, which rounding could "
        "explain; a run in a wider precision would settle it."
    )
    return Finding(code, "warning", message, step=k)
