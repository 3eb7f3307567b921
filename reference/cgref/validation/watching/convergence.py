"""What a run shows of its problem: how hard it is, and whether r is still the residual."""

from dataclasses import dataclass
from math import ceil, log, sqrt

import numpy as np

from cgref.engines.ritz import ritz_values
from cgref.support import limits
from cgref.validation.checks.findings import Finding
from cgref.validation.watching.record import Numbers, first_step, previous
from cgref.validation.watching.relations import Relations
from cgref.validation.watching.rounding import USUAL, WORST, quotient
from cgref.validation.watching.updates import recomputing_gap

_GAIN = 1e6  # the report gives the steps that reduce the error by this factor
_HARD = 100  # the condition number above which CG may need over ten steps for a digit
_REBOUND = 100  # the factor by which one residual is far from another


def condition_estimate(relations: Relations) -> float | None:
    """The ratio of the extreme Ritz values: a lower bound on κ of M⁻¹A, up to rounding."""
    record = relations.record
    used = np.flatnonzero(relations.operator.is_applied)[: limits.STUDY_STEPS]
    rho = np.abs(record.dot("r", "z").real)[used]
    alphas = quotient(rho * relations.p.scale[used] ** 2, np.abs(record.dot("p", "q").real)[used])
    if len(used) < 2 or not alphas[0] > 0:
        return None
    values = ritz_values(alphas / alphas[0], quotient(rho[1:], rho[:-1]))
    return values[-1] / values[0] if values and values[0] > 0 else None


@dataclass(frozen=True)
class Course:
    """The length of r, relative to its first."""

    last: float
    rebound: float  # the most that it has grown
    least: float  # before that
    least_step: int
    has_stalled: bool  # r never got far below that, nor down to round-off


def course_of(relations: Relations) -> Course:
    """How the residual fared."""
    rounding, lengths = relations.rounding, relations.record.norm("r")
    lengths = quotient(lengths, lengths[:1])
    growth = quotient(lengths, np.minimum.accumulate(lengths))
    k = int(np.argmin(lengths[: np.argmax(growth) + 1]))
    round_off = k * rounding.product(rounding.unit)[k]
    has_stalled = lengths[k] / _REBOUND > round_off and lengths[k] / _REBOUND < lengths.min()
    return Course(float(lengths[-1]), float(growth.max()), float(lengths[k]), k, bool(has_stalled))


def difficulty(kappa: float | None, relations: Relations) -> str:
    """How far r fell, and what κ implies, in words."""
    course = course_of(relations)
    text = f"At that step the residual is {course.last:.1e} of its first size."
    if kappa is None:
        return text
    name = "the preconditioned A" if relations.record.is_preconditioned else "A"
    # The Chebyshev bound: the error in A's norm falls by 2·exp(−2k/√κ) in k steps.
    steps = ceil(sqrt(kappa) / 2 * log(2 * _GAIN))
    text += (
        f" The run's alphas and betas put the condition number of {name} at {kappa:.3g} or "
        f"more; at that value CG may need {steps:,} steps to reduce the error a millionfold."
    )
    if kappa > _HARD and course.last > 1 / _GAIN:
        text += " If that is too slow, the remedy is a better preconditioner."
    if course.has_stalled and course.least_step > 0 and course.last > _REBOUND * course.least:
        text += (
            f" The residual was least at step {course.least_step} and has grown since, as it does "
            "if A is singular and b is not in its range."
        )
    return text


def out_of_range(kappa: float | None, relations: Relations) -> Finding | None:
    """The warning that A is singular to working precision, and r has stalled and then grown."""
    course, rounding = course_of(relations), relations.rounding
    unit = rounding.unit[-1:]
    is_singular = kappa is not None and kappa * unit[0] >= 1
    if not (is_singular and course.has_stalled and course.rebound > unit[0] ** -0.25):
        return None
    message = (
        f"A is singular to working precision (the condition number is {kappa:.1e} or more), and b "
        f"seems to lie outside its range: the residual fell only to {course.least:.1e} of its "
        f"first size, at step {course.least_step}, and then grew {course.rebound:.1e} times. "
        "Remove the null space from b (with only Neumann or periodic boundaries, subtract its "
        "mean), or fix one unknown. If A is not singular, use a wider precision."
    )
    return Finding("operator-indefinite", "warning", message, step=course.least_step)


@dataclass(frozen=True)
class AlongP:
    """Inner products with p. As A is symmetric, pᵀAx is (Ap)ᵀx and needs no further product."""

    b: Numbers
    image: Numbers  # of x
    r: Numbers  # with the sign of b − Ax

    @property
    def gap(self) -> Numbers:
        """pᵀ(b − Ax − r)."""
        gap: Numbers = np.abs(self.b - self.image - self.r)
        return gap


def _along_p(relations: Relations) -> AlongP:
    record, sign = relations.record, -1 if relations.is_gradient else 1
    # Without b, the record holds the first r in its place, and x relative to the first x.
    b = record.dot("p", "b").real * (1 if record.has_b else sign)
    return AlongP(b, record.dot("q", "y").real, sign * record.dot("p", "r").real)


def _gap_allowed(relations: Relations) -> Numbers:
    record, rounding = relations.record, relations.rounding
    gap = recomputing_gap(previous(record.norm("x")), rounding) + rounding.sum * record.norm("r")
    allowed: Numbers = gap * record.norm("p")
    return allowed


def wrong_start(relations: Relations) -> Finding | None:
    """The finding that the first r is not b − Ax. It is an error only if the cause is seen."""
    record = relations.record
    if not (record.has_b and relations.x.check.applies.any()):
        return None
    along, allowed = _along_p(relations), _gap_allowed(relations)[:, 0]
    b, image, r = along.b[0], along.image[0], along.r[0]
    if along.gap[0] <= allowed[USUAL]:
        return None
    causes = (
        ("x0-ignored", b, "At step 0, r is b although x is not 0. Start with r = b - A x."),
        ("wrong-update", image - b, "x moves the wrong way. Check the sign in `x += alpha * p`."),
        ("wrong-update", b + image, "At step 0, r is b + Ax. Start with r = b - A x."),
        ("sign-of-b", -b - image, "It solves Ax = -b. Check the sign of b in the first r."),
    )
    for code, value, message in causes:
        if abs(value - r) <= allowed[USUAL] and along.gap[0] > allowed[WORST]:
            return Finding(code, "error", message, step=0)
    message = (
        f"At step 0, r may not be b - Ax: p'r is {float(r):.6g}, where p'b - (Ap)'x is "
        f"{float(b - image):.6g}. Check how r starts. That is no fault if the loop solves for a "
        "scaled b or a correction, or if x holds boundary values that p leaves alone; then give "
        "no b."
    )
    return Finding("wrong-update", "warning", message, step=0)


def residual_left(relations: Relations) -> Finding | None:
    """The warning that b − Ax is further from r than r is long, at the end of the run."""
    record, seen = relations.record, relations.operator.is_applied
    if not record.has_x or not seen.any():
        return None
    apart = quotient(_along_p(relations).gap, record.norm("p"))[seen]
    has_left = apart > record.norm("r")[seen]
    if not has_left[-1]:
        return None
    k = first_step(has_left) or 0
    level = float(np.median(apart[k:]) / record.norm("r")[0])
    message = (
        f"From step {k} the recursive residual r has left the true one, b - Ax, which stays at "
        f"{level:.0e} of the first residual or above. Later steps make r smaller but not x better: "
        "test b - Ax before claiming success, and use a wider precision for more accuracy."
    )
    return Finding("success-on-recursive-residual", "warning", message, step=k)
