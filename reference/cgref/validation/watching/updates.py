"""The three updates of CG: r moves along Ap, x moves along p, and p is made of z and the last p."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cgref.validation.watching.fitting import Fit, Probe, least_squares, projection
from cgref.validation.watching.record import Flags, Numbers, previous
from cgref.validation.watching.rounding import (
    DEVIATIONS,
    ROUNDINGS,
    USUAL,
    WORST,
    Check,
    Rounding,
    quotient,
    rows,
)

_OWN_ROUNDING = ROUNDINGS * np.finfo(np.longdouble).eps
_UNBOUNDED = np.longdouble(1e300)  # finite, so that 0 times it is 0


@dataclass(frozen=True)
class Update:
    """One update at each step, with the coefficient that the solver must have used."""

    check: Check
    fit: Fit
    coefficient: Numbers
    error: Numbers  # of the coefficient, absolute, as [row, step]
    local: Numbers  # the absolute defect that the update's own rounding explains
    is_projected: Flags

    @property
    def is_plain(self) -> Flags:
        """Where it holds to its own rounding, with no appeal to recomputing or projection."""
        return self.check.applies & (self.fit.defect <= self.local)

    @property
    def differs_by_rank(self) -> Flags:
        """Where it holds on every rank, but not with one coefficient."""
        return self.check.is_off & (self.fit.defect_by_rank <= self.local)


def _local(fit: Fit, size: Numbers, rounding: Rounding) -> Numbers:
    bound: Numbers = rounding.update * size + rounding.underflow_of_vector + fit.blur
    return bound


def _judged(
    fit: Fit,
    size: Numbers,
    probes: Sequence[Probe],
    applies: Flags,
    rounding: Rounding,
    gap: Numbers | None = None,
    may_project: Flags | bool = True,
) -> Update:
    """The update, allowed its own rounding and a `gap`, or else a projection."""
    local = _local(fit, size, rounding)
    gap = np.zeros_like(local) if gap is None else gap
    allowed = local + gap
    seen = projection(fit, size, local + gap[USUAL], probes, rounding)
    is_beyond = applies & (fit.defect > allowed[USUAL])
    # Ranks that each take their own coefficient can pass for a projection.
    may_project = may_project & ~(is_beyond & (fit.defect_by_rank <= local[USUAL]))
    is_projected = applies & may_project & seen.is_shown
    is_projected &= np.logical_and.accumulate(is_projected | ~is_beyond)
    is_projected &= np.any(is_projected & is_beyond)
    # Once a projection has been seen, its own rounding is unknown and may explain any defect.
    is_possible = (may_project & seen.is_possible) | np.logical_or.accumulate(
        is_projected & is_beyond
    )
    allowed = rows(allowed[USUAL], np.where(is_possible, np.inf, allowed[WORST]))
    return Update(
        Check.of(np.where(is_projected, 0, fit.defect), allowed, size, applies),
        fit,
        np.where(is_projected, seen.coefficient, fit.coefficient),
        np.where(is_projected, seen.error, quotient(local, fit.base)),
        local[USUAL],
        is_projected,
    )


def _plain_fit(left: str, base: str, trial: str, rounding: Rounding) -> Fit:
    record = rounding.record
    return least_squares(
        record.column(trial),
        record.shares(base, base),
        record.shares(base, left),
        record.shares(left, left),
        np.sqrt(rounding.recorder_sum) * record.norm(left),
    )


def _product_noise(direction: str, rounding: Rounding) -> Numbers:
    """The length of the rounding error in Ap."""
    relative = rounding.product(rounding.unit_of("q"))
    noise: Numbers = relative * rounding.norm_of_map("p", "q") * rounding.record.norm(direction)
    return noise


def recomputing_gap(travel: Numbers, rounding: Rounding) -> Numbers:
    """How far b − Ax may lie from the recursive residual. `travel` is the length of each move."""
    record = rounding.record
    x = record.norm("x") if record.has_x else record.first_x + np.cumsum(travel)
    residual = np.maximum.accumulate(record.norm("r"))
    terms = 2 * rounding.norm_of_map("p", "q") * np.maximum.accumulate(x) + residual
    unit = rounding.unit_of("q")
    each = rounding.product(unit) * terms
    # ‖A‖, ‖x‖ or the terms of b may be far larger than the run shows.
    usual = each if record.has_x else np.maximum(each, rounding.half * residual)
    return rows(usual, np.maximum(np.cumsum(each), unit**0.25 * residual))


def residual_update(applies: Flags, rounding: Rounding) -> Update:
    """r = r_old + c·Ap_old, so that c is −α."""
    record = rounding.record
    dot, norm = record.dot, record.norm
    fit = _plain_fit("dr", "q_old", "fit_r", rounding)
    move = np.abs(fit.coefficient) * fit.base
    gap = recomputing_gap(np.abs(fit.coefficient) * norm("p_old"), rounding)
    scale = record.absolute("p", "r")

    def probe(name: str, scale: Numbers) -> Probe:
        change = dot(name, "r") - dot(name, "r_old")
        return Probe(change, dot(name, "q_old"), norm(name), np.zeros_like(scale), scale)

    probes = (probe("p_old", previous(scale)), probe("p", scale))
    # A length can hide a gross error in an unknown of small scale, which the product with p shows.
    along_p = np.abs(probes[1].change - fit.coefficient * probes[1].base)
    largest = np.maximum.accumulate(record.absolute("r", "z"))
    gap[USUAL, along_p > rounding.most_excused * np.sqrt(largest * scale)] = 0
    update = _judged(fit, norm("r") + norm("r_old") + move, probes, applies, rounding, gap)
    # The part of a gap that lies along Ap does not show as a defect, but moves the coefficient.
    least = np.minimum(gap, rows(rounding.half, np.sqrt(rounding.unit)) * move)
    recomputed = gap
    if not record.has_x:  # then nothing bounds the gap, and r alone must vouch for α
        seen = np.minimum(gap[USUAL], least[USUAL] + DEVIATIONS * fit.defect)
        recomputed = rows(seen, _UNBOUNDED)
    # In few dimensions a gap may lie all along Ap, so at worst any later step is recomputed too.
    has_recomputed = np.logical_or.accumulate(update.check.holds & ~update.is_plain)
    is_recomputed = rows(~update.is_plain, ~update.is_plain | has_recomputed)
    unseen = np.where(is_recomputed, recomputed, least)
    unseen[WORST, move == 0] = gap[WORST, move == 0]  # a recomputed r may stay just as it was
    # A gap may pass for a projection too, whose coefficient is found along p.
    shift = quotient(recomputed[WORST] * norm("p_old"), np.abs(dot("p_old", "q_old")))
    if_projected = rows(np.longdouble(0), shift)
    error = update.error + np.where(update.is_projected, if_projected, quotient(unseen, fit.base))
    check = update.check
    if not record.has_x:
        check = replace(check, allowed=rows(check.allowed[USUAL], _UNBOUNDED))
    return replace(update, check=check, error=error)


def iterate_update(applies: Flags, rounding: Rounding) -> Update:
    """x = x_old + c·p_old, so that c is α."""
    record = rounding.record
    dot, norm = record.dot, record.norm
    fit = _plain_fit("dx", "p_old", "fit_x", rounding)
    length, curvature = np.abs(fit.coefficient), record.absolute("p", "q")

    def probe(name: str, noise: Numbers, scale: Numbers) -> Probe:
        moved = record.moved_along(name)
        return Probe(moved, dot(name, "p_old"), norm(name), noise, length * scale)

    # An earlier direction is conjugate to both products; but unlike a null vector, it meets b.
    b_length = norm("r")[:1] + rounding.norm_of_map("p", "q") * norm("x")[:1]
    b_scale = length * np.sqrt(record.absolute("r", "z")[0] * previous(record.absolute("p", "r")))
    probes = (
        probe("q_old", _product_noise("p_old", rounding), previous(curvature)),
        probe("q", _product_noise("p", rounding), np.sqrt(curvature * previous(curvature))),
        Probe(record.moved_along("b"), dot("b", "p_old"), b_length, 0 * b_length, b_scale),
    )
    size = norm("x") + norm("x_old") + length * fit.base
    return _judged(fit, size, probes, applies & record.has_x, rounding)


@dataclass(frozen=True)
class Direction:
    """p = scale·z + c·p_old. The scale is 1, or −1 by convention, unless p is rescaled."""

    update: Update
    scale: Numbers
    scale_error: Numbers  # relative, as [row, step]
    is_rescaled: Flags


def _direction_fit(scale: Numbers, rounding: Rounding) -> Fit:
    """The fit of p − scale·z on p_old."""
    shares = rounding.record.shares
    shift = rounding.record.column("fit_z") - scale
    shifted = np.abs(shift) ** 2 * np.abs(shares("z", "z"))
    left = shares("dp", "dp") + 2 * (shift.conj() * shares("z", "dp")).real + shifted
    cancelled = rounding.record.norm("dp") + np.sqrt(shifted.sum(axis=0))
    return least_squares(
        rounding.record.column("fit_p"),
        shares("p_old", "p_old"),
        shares("p_old", "dp") + shift * shares("p_old", "z"),
        left,
        np.sqrt(rounding.recorder_sum) * cancelled,
    )


def _free_scale(rounding: Rounding) -> tuple[Numbers, Numbers]:
    """The scale that fits best, and the length of the part of z that is orthogonal to p_old."""
    record = rounding.record

    def with_p(name: str) -> Numbers:
        of_z = record.column("fit_z") * record.shares(name, "z")
        of_old = record.column("fit_p") * record.shares(name, "p_old")
        total: Numbers = (record.shares(name, "dp") + of_z + of_old).sum(axis=0)
        return total

    along = quotient(record.dot("z", "p_old"), record.dot("p_old", "p_old"))
    across = np.abs(record.dot("z", "z") - along * record.dot("p_old", "z"))
    return quotient(with_p("z") - along * with_p("p_old"), across).real, np.sqrt(across)


def direction_update(applies: Flags, rounding: Rounding) -> Direction:
    """The update of p, with the sign that it has at step 0; or rescaled, where only that fits."""
    record = rounding.record
    dot, norm = record.dot, record.norm
    is_opposed = (dot("p", "r")[0].real < 0) != (dot("r", "z")[0].real < 0)
    sign = np.full_like(rounding.unit, -1 if is_opposed else 1)
    curvature = record.absolute("p", "q")

    def probe(image: str, direction: str, scale: Numbers) -> Probe:
        change = dot(image, "p") - sign * dot(image, "z")
        noise = _product_noise(direction, rounding)
        doubt = rounding.unit**0.25 * norm(image)  # older directions are only roughly conjugate
        return Probe(change, dot(image, "p_old"), norm(image), noise, scale, doubt)

    def size(fit: Fit, scale: Numbers) -> Numbers:
        total: Numbers = norm("p") + np.abs(scale) * norm("z") + np.abs(fit.coefficient) * fit.base
        return total

    probes = (
        probe("q_old", "p_old", np.sqrt(curvature * previous(curvature))),
        probe("q", "p", curvature),
    )
    scale, across = _free_scale(rounding)
    free = _direction_fit(scale, rounding)
    local = _local(free, size(free, scale), rounding)
    # Finding the scale rounds too, the more as z nears p_old.
    local += _OWN_ROUNDING * np.abs(scale) * quotient(norm("z") ** 2, across)
    fits_freely = free.defect <= local[USUAL]
    lacks_z = fits_freely & (np.abs(scale) * across <= local[USUAL])

    fit = _direction_fit(sign, rounding)
    signed = _judged(fit, size(fit, sign), probes, applies, rounding, may_project=~lacks_z)
    is_rescaled = signed.check.is_off & fits_freely & ~lacks_z & ~signed.differs_by_rank
    scale_error = np.where(is_rescaled, quotient(local, across), 0)
    free_error = quotient(local + scale_error * norm("z"), free.base)
    free_defect = quotient(free.defect, size(free, scale))
    defect = np.where(is_rescaled, free_defect, signed.check.defect)
    update = replace(
        signed,
        check=replace(signed.check, defect=defect),
        coefficient=np.where(is_rescaled, free.coefficient, signed.coefficient),
        error=np.where(is_rescaled, free_error, signed.error),
    )
    scale = np.where(is_rescaled, scale, sign)
    return Direction(update, scale, scale_error / np.abs(scale), is_rescaled)
