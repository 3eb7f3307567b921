"""The error for iterates that are not CG's, in words."""

import numpy as np

from cgref.validation.checks.comparison import Comparison
from cgref.validation.checks.diagnosis import UNEXPLAINED, ZERO_BETA, coefficients, diagnose
from cgref.validation.checks.findings import SHOWN_DIGITS, SHOWN_ENTRIES, Finding, vector_text

_TELLING_DIGITS = 4  # that are shown beyond the first that is wrong
_MOST_DIGITS = 17
_PRINTS_AS_ZERO = 1e-4  # a β this small, beside the right one


def digits_for(error: float) -> int:
    """How many digits show a relative error of this size."""
    if not 0 < error < np.inf:
        return SHOWN_DIGITS
    return int(np.clip(_TELLING_DIGITS - np.log10(error), SHOWN_DIGITS, _MOST_DIGITS))


def deviation(failures: list[Comparison], bits: int, reached: int = 0) -> Finding:
    """The error for runs that are not CG, shown on the first. `reached` is as for `diagnose`."""
    first = failures[0]
    if not (k := first.departure):
        return _misstep(first)
    case, envelope, x = first.case, first.envelope, first.observed[k]
    code, cause = diagnose([run for run in failures if run.departure], bits, reached)
    error = envelope.distance(k, x)
    digits = digits_for(error)
    expected, observed = (vector_text(case.unstacked(v), digits) for v in (envelope.exact[k], x))
    message = (
        f"Diagnosis: {cause}. On '{case.name}' (n = {case.n}) the first wrong iterate is x_{k}: "
        f"expected {expected}, observed {observed}"
    )
    if not np.isfinite(error):
        code = "not-finite" if (code, cause) == UNEXPLAINED else code
        return Finding(code, "error", f"{message}, which is not finite.", step=k)
    explained = f", where round-off explains {envelope.allowed(k, first.resolution):.1g}"
    message += f": relative error {error:.2g}{'' if first.is_coarse else explained}."
    if (worst := int(np.abs(case.unstacked(x - envelope.exact[k])).argmax())) >= SHOWN_ENTRIES:
        right, found = (case.unstacked(v)[worst : worst + 1] for v in (envelope.exact[k], x))
        message += (
            f" Entry {worst} (from 0) is {vector_text(found, digits)[1:-1]} for "
            f"{vector_text(right, digits)[1:-1]}."
        )
    return Finding(code, "error", message + _coefficients_text(first, digits), step=k)


def _coefficients_text(run: Comparison, digits: int) -> str:
    if not (found := coefficients(run)):
        return ""
    text = f" That step has alpha = {found.alpha:.{digits}g} for {found.right_alpha:.{digits}g}"
    if found.beta is not None:
        beta = 0 if abs(found.beta_error + 1) < _PRINTS_AS_ZERO else found.beta
        text += f" and beta = {beta:.{digits}g} for {found.right_beta:.{digits}g}"
    return text + "."


def _misstep(run: Comparison) -> Finding:
    step = run.following.misstep
    assert step is not None
    where = f"On '{run.case.name}' (n = {run.case.n}) the step to x_{step.k}"
    if not np.all(np.isfinite(run.observed[step.k])):
        return Finding("not-finite", "error", f"{where} is not finite.", step=step.k)
    if step.rises:
        message = f"{where} makes the Q-norm error rise, long before round-off; CG's never rises."
        return Finding("error-grows", "error", message, step=step.k)
    restarted = abs(step.momentum) < ZERO_BETA
    code, cause = ("restarts", "beta is 0: it restarts") if restarted else UNEXPLAINED
    message = (
        f"Diagnosis: {cause}. {where} is not the CG step from the two iterates before it: it is "
        f"off by {step.defect:.2g} of its length, where round-off explains {step.allowed:.2g}."
    )
    return Finding(code, "error", message, step=step.k)
