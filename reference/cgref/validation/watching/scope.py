"""How a run was read, and what it leaves untested, in words."""

from collections.abc import Iterator

import numpy as np

from cgref.support.layout import plural
from cgref.validation.watching.extent import Extent, Limit
from cgref.validation.watching.record import Record
from cgref.validation.watching.relations import Relations
from cgref.validation.watching.rounding import USUAL, Precision

_LIMITS = {
    Limit.NOT_A_NUMBER: "a vector holds NaN",
    Limit.OVERFLOW: "a vector or an inner product overflows; scale A or b",
    Limit.UNDERFLOW: "a vector or an inner product is zero, or underflows",
    Limit.ROUND_OFF: "r is no larger than the rounding of updating or recomputing it",
    Limit.DRIFT: (
        "A or M no longer looks symmetric. That is no fault if the run has converged, or if Ap or "
        "z is carried by a recurrence, as in pipelined CG; a run that stops sooner would settle it"
    ),
    Limit.NEW_SOLVE: "another solve seems to begin; use a new watch or record for each",
}


def reading(record: Record, precision: Precision | None, relations: Relations | None) -> str:
    """What was watched, and the ways in which it differs from the textbook without being wrong."""
    if precision is None or not record.steps:
        return "No step was recorded."
    unknowns = plural(record.n, "complex unknown" if record.is_complex else "unknown")
    text = f"{plural(record.steps, 'step')} on {unknowns} in {precision.name}"
    if record.ranks > 1:
        text += f" on {record.ranks} ranks"
    text += ", preconditioned" if record.is_preconditioned else ""
    if record.is_wrapped:
        text += f", seen through {'A' if record.is_r_inferred else 'A and M'}"
    sentences = [f"{text}."]
    if record.is_cut_short:
        sentences.append("The record was not closed, and is judged as far as it goes.")
    return " ".join([*sentences, *(_differences(relations) if relations else ())])


def _differences(relations: Relations) -> Iterator[str]:
    r, M = relations.r, relations.preconditioner
    if count := int(np.sum(r.check.holds & ~r.is_plain & ~r.is_projected)):
        steps = plural(count, "step")
        yield f"At {steps}, r departs from its update by no more than recomputing it would."
    for name, update in (("r", r), ("x", relations.x), ("p", relations.p.update)):
        if update.is_projected.any():
            yield f"{name} leaves its update only in ways that CG cannot see, as by a projection."
    if relations.is_flexible and M.symmetry.is_off.any():
        yield "M varies or is not symmetric, which its flexible beta allows."
    elif M.is_coarse and not M.symmetry.is_off.any():
        yield "M is symmetric to fewer digits than the run keeps, as a float32 one would be."


def beyond(extent: Extent) -> str:
    """The steps past a limit."""
    assert extent.limit is not None
    return f"from step {extent.step:,} on, where {_LIMITS[extent.limit]}"


def early_underflow(extent: Extent) -> str:
    """The steps past an underflow that comes before the run has converged."""
    return f"{beyond(extent)}; scale A or b, and check that neither A nor M returns zeros"


def too_little(record: Record, extent: Extent) -> str:
    """Why a run in which nothing is wrong cannot pass."""
    if record.is_wrapped and not record.norm("p")[: max(record.steps - 1, 1)].all():
        return (
            "the recurrence: some steps have no product with A; hand the solver watch.operator(A) "
            "too, and use a watch for each solve"
        )
    if record.steps < 2:
        return "the recurrence, which takes two steps to show; watch a longer run"
    return "alpha and beta, which do not show clearly; give x, more steps or a wider precision"


def untested(record: Record, extent: Extent, is_right: bool) -> Iterator[str]:
    """What the verdict does not cover."""
    if extent.limit in (Limit.UNDERFLOW, Limit.ROUND_OFF) and is_right:
        yield beyond(extent)
    if not is_right or (relations := extent.relations) is None:
        return
    if not record.has_x:
        yield "the update of x, and whether r is still b - Ax: " + (
            "x does not pass through A or M" if record.is_wrapped else "give x"
        )
    elif not record.has_b:
        yield "that r starts as b - Ax, with the right sign: that takes b"
    beta = relations.beta.check
    A, M = relations.operator.symmetry, relations.preconditioner.symmetry
    allowances = {
        "alpha": relations.alpha_allowances,
        "beta": beta.allowed[USUAL, beta.applies],
        "the symmetry of A": A.allowed[USUAL, A.applies],
        "that of M": M.allowed[USUAL, M.applies],
    }
    typical = [f"{float(np.median(v)):.0e} in {name}" for name, v in allowances.items() if len(v)]
    r = relations.r
    if (excused := r.check.holds & ~r.is_plain & ~r.is_projected).any():
        most = float(r.fit.defect[excused].max() / record.norm("r")[0])
        yield f"that r was recomputed, and not disturbed, by up to {most:.0e} of its first size"
    yield f"relative errors below about {', '.join(typical)}"
    yield "other problems, the stopping test, the result, and a factor on A that varies by step"
