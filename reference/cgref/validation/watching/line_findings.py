"""Which line of the solver is wrong, in words."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cgref.support.layout import plural
from cgref.validation.checks.findings import Finding
from cgref.validation.watching.coefficients import Coefficient
from cgref.validation.watching.record import Flags, Numbers, first_step, previous
from cgref.validation.watching.relations import Relations
from cgref.validation.watching.rounding import DEVIATIONS, FLOAT32, USUAL, Check
from cgref.validation.watching.updates import Update

_LISTED = 4  # steps or ranks in one sentence
_ALIKE = 0.01  # a hint at a cause is given if it predicts the error to this part of itself

_UPDATES = {
    "r": ("r is not the last r minus a multiple of Ap", "`r -= alpha * Ap`"),
    "x": ("x is not the last x plus a multiple of p", "`x += alpha * p`"),
    "p": ("p is not {z} plus a multiple of the last p", "`p = {z} + beta * p`"),
}


def line_findings(relations: Relations, counts: Flags) -> list[Finding]:
    """A finding for each line that is off at a step that `counts`. A warning is a doubt."""
    if disagreement := _disagreement(relations):
        return [disagreement]
    found = [
        *_update("r", relations.r, relations, counts),
        *_update("x", relations.x, relations, counts),
        *_update("p", relations.p.update, relations, counts),
        *_alpha(relations, counts),
        *_beta(relations, counts),
    ]
    found.sort(key=lambda finding: finding.step or 0)
    # Later doubts, and later errors of a kind already named, mostly follow from the first.
    kept = found[:1]
    for finding in found[1:]:
        named = {earlier.code for earlier in kept if earlier.severity == "error"}
        if finding.severity == "error" and finding.code not in named:
            kept.append(finding)
    return kept


def _within(check: Check, counts: Flags) -> Check:
    return replace(check, applies=check.applies & counts)


def _finding(code: str, check: Check, step: int, message: str, doubt: str) -> Finding:
    """An error if the check is ever beyond all doubt; otherwise a warning that says the doubt."""
    if (count := int(check.is_off.sum())) > 1:
        most = float(check.defect[USUAL, check.is_off].max())
        steps = plural(int(check.applies.sum()), "step")
        message += f" It is off at {count:,} of {steps}, by up to {most:.1e}."
    if check.is_wrong.any():
        return Finding(code, "error", message, step=step)
    return Finding(code, "warning", f"{message} {doubt}", step=step)


def _amount(check: Check, k: int) -> str:
    defect, allowed = float(check.defect[USUAL, k]), float(check.allowed[USUAL, k])
    return f"off by {defect:.1e} of its size, where rounding explains {allowed:.1e}"


def _z(relations: Relations) -> str:
    return "z" if relations.record.is_preconditioned else "r"


def _disagreement(relations: Relations) -> Finding | None:
    if relations.record.ranks == 1:
        return None
    updates = (("alpha", relations.r), ("alpha", relations.x), ("beta", relations.p.update))
    found = [
        (k, name, update.fit)
        for name, update in updates
        if (k := first_step(update.differs_by_rank)) is not None
        and k == first_step(update.check.is_off)
    ]
    if not found:
        return None
    k, name, fit = min(found, key=lambda entry: entry[0])
    values = np.abs(fit.by_rank[:, k])
    low, high = (
        int(pick(np.where(values > 0, values, np.nan))) for pick in (np.nanargmin, np.nanargmax)
    )
    message = (
        f"At step {k} the ranks use different values of {name}: {float(values[low]):.8g} on rank "
        f"{low}, {float(values[high]):.8g} on rank {high}. Sum every inner product over all ranks "
        "(MPI_Allreduce). If the ranks solve separate systems, open each record with "
        "cgref_open_rank(path, 0, 1) and judge it alone."
    )
    return Finding("ranks-disagree", "error", message, step=k)


def _update(name: str, update: Update, relations: Relations, counts: Flags) -> Iterator[Finding]:
    check = _within(update.check, counts)
    if (k := first_step(check.is_off)) is None:
        return
    z = _z(relations)
    fault, line = (text.format(z=z) for text in _UPDATES[name])
    if k == 0:
        fault, line = f"p is not {z}", "how p starts"
    message = f"At step {k}, {fault}: it is {_amount(check, k)}. Check {line}."
    if name == "p" and not relations.record.column("has_z").any():
        message += " If there is a preconditioner, give its result as z."
    doubt = "A projection could do this too; a run in a wider precision would settle it."
    if name == "r" and not relations.record.has_x:
        doubt = "Recomputing r as b - Ax could do this too; give x to settle it."
    elif name == "r":
        doubt = "Recomputing r as b - Ax could do this too; a run without that would settle it."
    yield _finding("wrong-update", check, k, message, doubt)


def _long_sums(relations: Relations) -> str:
    rounding = relations.rounding
    return (
        f"Inner products of {rounding.terms:,} terms in {rounding.precision.name}, or a formula "
        "that cancels, can at worst do this too; summing in a wider precision would settle it."
    )


def _mismatch(coefficient: Coefficient, k: int, formula: str, textbook: float) -> str:
    """The value used beside the formula's, without the solver's sign convention."""
    ratio = complex(coefficient.used.value[k] / coefficient.expected[k])
    used = 0 if coefficient.is_zero[k] else ratio * textbook
    shown = used if abs(used.imag) > _ALIKE * abs(used - textbook) else used.real
    digits = int(np.clip(3 - np.log10(abs(ratio - 1)), 4, 17))
    return (
        f"{shown:.{digits}g}, where {formula} is {textbook:.{digits}g}: it is off by "
        f"{abs(ratio - 1):.1e} of its size, where rounding explains "
        f"{float(coefficient.check.allowed[USUAL, k]):.1e}"
    )


def _hint(coefficient: Coefficient, divisor: Numbers, relations: Relations) -> str:
    """A pattern that the errors follow, as a sentence; or nothing."""
    off = coefficient.check.is_off
    used, expected, divisor = coefficient.used.value[off], coefficient.expected[off], divisor[off]
    allowed = coefficient.check.allowed[USUAL, off]
    ratio = used / expected
    clearest = np.argmax(np.abs(ratio - 1) / allowed)

    def predicts(values: Numbers) -> bool:
        slack = _ALIKE * np.abs(expected - used) + allowed * np.abs(expected)
        return bool(np.all(np.abs(values - used) < slack))

    if abs(ratio[0].imag) > _ALIKE * abs(ratio[0] - 1):
        return " It should be real: does an inner product lack its conjugate?"
    if predicts(-expected):
        return " Its sign is wrong."
    if predicts(1 / expected):
        return " The quotient is upside down."
    if predicts(np.sqrt(np.abs(expected))):
        return " That is its square root: are norms used in place of their squares?"
    if len(ratio) < _LISTED:
        return ""
    factor = float(ratio[clearest].real)
    if predicts(factor * expected):
        digits = int(np.clip(3 - np.log10(abs(factor - 1)), 3, 17))
        return f" Where it is off, it is about {factor:.{digits}g} times the right value."
    constant = divisor[clearest] * (1 / ratio[clearest].real - 1)
    if predicts(expected * divisor / (divisor + constant)):
        return f" That is what adding {float(constant):.2g} to the divisor does; leave it out."
    largest = np.abs(ratio - 1).max() / FLOAT32.unit
    if relations.rounding.precision.bits > FLOAT32.bits and 1 / DEVIATIONS < largest < DEVIATIONS:
        return " It is as accurate as float32: is a scalar or a sum kept in float32?"
    return ""


def _alpha(relations: Relations, counts: Flags) -> Iterator[Finding]:
    of_r, of_x = relations.alpha_of_r, relations.alpha_of_x
    checks = {"r": _within(of_r.check, counts), "x": _within(of_x.check, counts)}
    if (k := first_step(checks["r"].is_off | checks["x"].is_off)) is None:
        return
    name, coefficient = ("r", of_r) if checks["r"].is_off[k] else ("x", of_x)
    check, line = checks[name], _UPDATES[name][1]
    curvature = previous(relations.record.dot("p", "q").real)
    textbook = float(relations.record.dot("r", "z")[k - 1].real / curvature[k])
    mismatch = _mismatch(coefficient, k, f"r'{_z(relations)} / p'Ap", textbook)

    is_seen_twice = of_r.check.applies[k] and of_x.check.applies[k]
    apart = of_r.used - of_x.used
    is_x_forward = abs(relations.x.coefficient[k] / of_x.expected[k] - 1) < _ALIKE
    code = "wrong-update"
    if is_seen_twice and abs(apart.value[k]) > apart.error[USUAL, k]:
        message = (
            f"At step {k}, x and r have moved by different alphas. That of {name} is {mismatch}. "
            f"Check {line}."
        )
    elif is_seen_twice and is_x_forward and relations.is_gradient:
        message = f"At step {k}, r has moved the wrong way. Check the sign in {_UPDATES['r'][1]}."
    else:
        code = "wrong-alpha"
        hint = _hint(coefficient, curvature, relations)
        message = f"The alpha that leads to step {k} is {mismatch}.{hint}"
        if is_seen_twice and checks["x"].is_wrong.any():
            check = checks["x"]
    yield _finding(code, check, k, message, _long_sums(relations))


def _beta(relations: Relations, counts: Flags) -> Iterator[Finding]:
    beta, z = relations.beta, _z(relations)
    check = _within(beta.check, counts)
    restarts = _within(check, beta.is_zero)
    if (k := first_step(restarts.is_off)) is not None:
        yield _restarts(restarts, check, k, relations)
    check = _within(check, ~beta.is_zero)
    if (k := first_step(check.is_off)) is None:
        return
    direction = relations.p
    if direction.is_rescaled[k]:
        message = (
            f"At step {k}, p is {float(direction.scale[k]):.6g} times {z} plus "
            f"{float(direction.update.coefficient[k].real):.6g} times the last p, which is not the "
            f"conjugate direction. Check {_UPDATES['p'][1].format(z=z)}."
        )
        yield _finding("wrong-update", check, k, message, _long_sums(relations))
        return
    rho = relations.record.dot("r", "z").real
    mismatch = _mismatch(beta, k, f"r'{z} over its last value", float(rho[k] / rho[k - 1]))
    hint = _hint(beta, previous(rho), relations)
    message = f"The beta that makes p at step {k} is {mismatch}.{hint}"
    yield _finding("wrong-beta", check, k, message, _long_sums(relations))


def _restarts(restarts: Check, every: Check, k: int, relations: Relations) -> Finding:
    steps, z = np.flatnonzero(restarts.is_off), _z(relations)
    severity = "error" if restarts.is_wrong.any() else "warning"
    if len(steps) > 1 and np.array_equal(restarts.is_off, every.applies):
        code = "steepest-descent"
        message = (
            f"At every step p is just {z}, so this is steepest descent. Is beta 0, or are p and "
            f"{z} the same array?"
        )
    else:
        code = "restarts"
        listed = ", ".join(map(str, steps[:_LISTED])) + (", ..." if len(steps) > _LISTED else "")
        message = (
            f"It restarts at {'steps' if len(steps) > 1 else 'step'} {listed}: p is just {z} "
            "there. That discards what CG has learnt, and slows it; keep beta * p."
        )
    if severity == "warning":
        message += " Beta is too small there to be sure; a wider precision would settle it."
    return Finding(code, severity, message, step=k)
