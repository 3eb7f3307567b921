"""Whether A and M⁻¹ act as fixed, symmetric, definite maps on the vectors of the run."""

from dataclasses import dataclass

import numpy as np

from cgref.validation.watching.record import Flags, Numbers, previous
from cgref.validation.watching.rounding import (
    DEVIATIONS,
    FLOAT32,
    ROUNDINGS,
    USUAL,
    Check,
    Rounding,
    quotient,
    rows,
)


@dataclass(frozen=True)
class Map:
    """What the run shows of A or of M⁻¹."""

    symmetry: Check
    is_applied: Flags
    cosine: Numbers  # between each vector and its image
    is_positive: Flags  # where vᵀ(image of v) is so beyond rounding
    is_negative: Flags
    is_coarse: bool  # less symmetric than its results' precision explains


def _map(
    given: str,
    result: str,
    weight: Numbers,
    applies: Flags,
    is_hermitian: bool,
    rounding: Rounding,
) -> Map:
    """The map from `given` to `result`. Rounding moves vᵀ(image of w) by at most ε times the
    weights of v and of w. Imaginary parts count only if it `is_hermitian`.
    """
    record = rounding.record
    form = record.dot(given, result).real
    # The defect is relative to this, so that no scaling of the unknowns changes it.
    scale = np.sqrt(np.abs(form * previous(form)))
    crossed = record.dot(given, f"{result}_old") - record.dot(result, f"{given}_old")
    defect = quotient(np.abs(crossed if is_hermitian else crossed.real), scale)
    amplification = quotient(2 * weight * previous(weight), scale)

    def usual(unit: Numbers) -> Numbers:
        bound: Numbers = np.clip(ROUNDINGS * unit * amplification, np.sqrt(unit), unit**0.25)
        return bound

    own = rounding.unit_of(result)
    # Unless the user says otherwise, a map may work in float32 inside.
    inner = own if rounding.declared else np.maximum(own, FLOAT32.unit)
    relative = np.minimum(rounding.product(own), DEVIATIONS * ROUNDINGS * own)
    normwise = relative * amplification
    worst = np.maximum(normwise, usual(inner))
    # A good M hides the norms from the run, and torch or JAX may multiply in TF32 unasked.
    if record.is_preconditioned or (record.on_accelerator and not rounding.declared):
        worst = np.maximum(worst, own**0.25)
    passing = np.minimum(usual(inner if result == "z" else own), rounding.most_excused)
    allowed = rows(passing, worst)

    pairs = applies & previous(applies) & (scale > 0)
    margin = (rounding.product(own) + rounding.recorder_sum) * weight**2
    return Map(
        Check.of(defect, allowed, np.ones_like(scale), pairs),
        applies,
        quotient(form, record.norm(given) * record.norm(result)),
        applies & (form > margin),
        applies & (form < -margin),
        is_coarse=bool(np.any(pairs & (defect > usual(own)))),
    )


def operator(applies: Flags, is_hermitian: bool, rounding: Rounding) -> Map:
    """A, whose products err in proportion to ‖A‖‖p‖."""
    weight = np.sqrt(rounding.norm_of_map("p", "q")) * rounding.record.norm("p")
    return _map("p", "q", weight, applies, is_hermitian, rounding)


def curvature_noise(seen: Map, rounding: Rounding) -> Numbers:
    """How far pᵀAp may differ between two ways to apply A, as in (pᵀA)p and pᵀ(Ap).

    The normwise bound is often far too large. The asymmetry is a sample of the same rounding
    errors, so it caps the bound, though never below half the digits.
    """
    record, unit = rounding.record, rounding.unit_of("q")
    weight = rounding.norm_of_map("p", "q") * record.norm("p") ** 2
    curvature = np.abs(record.dot("p", "q"))
    amplification = quotient(weight, curvature)
    samples = quotient(
        seen.symmetry.defect[USUAL], np.sqrt(amplification * previous(amplification))
    )
    deviation = np.sqrt(np.sum(samples[seen.symmetry.applies] ** 2) / max(record.steps - 1, 1))
    cap = np.maximum(DEVIATIONS * deviation * weight, rounding.half * curvature)
    noise: Numbers = np.minimum(2 * rounding.product(unit) * weight, cap)
    return noise


def preconditioner(applies: Flags, is_hermitian: bool, rounding: Rounding) -> Map:
    """M⁻¹, which may err as a product does, by ‖M⁻¹‖‖r‖, or as a solve does, by ‖M‖‖z‖."""
    record = rounding.record
    as_product = rounding.norm_of_map("r", "z") * record.norm("r") ** 2
    as_solve = rounding.norm_of_map("z", "r") * record.norm("z") ** 2
    return _map("r", "z", np.sqrt(as_product + as_solve), applies, is_hermitian, rounding)
