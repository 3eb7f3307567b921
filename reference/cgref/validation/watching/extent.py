"""How far a run can be judged."""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from cgref.validation.watching.record import Flags, Record, first_step, previous
from cgref.validation.watching.relations import Relations, relations_of
from cgref.validation.watching.rounding import (
    DEVIATIONS,
    FLOAT32,
    ROUNDINGS,
    USUAL,
    Precision,
    Rounding,
    precision_holding,
    quotient,
)


class Limit(Enum):
    """Why judging ends before the run does."""

    NOT_A_NUMBER = auto()
    OVERFLOW = auto()
    UNDERFLOW = auto()
    ROUND_OFF = auto()
    DRIFT = auto()
    NEW_SOLVE = auto()


@dataclass(frozen=True)
class Extent:
    """The relations as far as they can be judged, and the step at which a limit is met."""

    relations: Relations | None  # None if not even step 0 can be judged
    limit: Limit | None = None
    step: int = 0


def extent_of(record: Record, declared: Precision | None) -> Extent:
    """Measure the run, and cut it at the first limit that it meets."""
    extent = _cut(record, declared, *_first(_limits_of_range(Rounding(record, declared))))
    # Norms are estimated from all the steps that are kept, so a cut run is measured again.
    while extent.relations is not None:
        limit, end = _first(_limits_of_run(extent.relations))
        if limit is None or (extent.limit is not None and end >= extent.step):
            break
        extent = _cut(record, declared, limit, end)
    return extent


def _first(limits: dict[Limit, Flags]) -> tuple[Limit | None, int]:
    met = {limit: step for limit, at in limits.items() if (step := first_step(at)) is not None}
    first = min(met, key=met.__getitem__, default=None)
    return first, 0 if first is None else met[first]


def _cut(record: Record, declared: Precision | None, limit: Limit | None, end: int) -> Extent:
    if limit is None:
        return Extent(relations_of(Rounding(record, declared), is_last_r_lost=False))
    if end == 0:
        return Extent(None, limit)
    # A residual that has vanished still shows the step that led to it.
    has_vanished = limit in (Limit.UNDERFLOW, Limit.ROUND_OFF, Limit.DRIFT)
    kept = record.until(end + 1 if has_vanished else end)
    if has_vanished and not np.isfinite(kept.table).all():
        kept, has_vanished = record.until(end), False
    return Extent(relations_of(Rounding(kept, declared), has_vanished), limit, end)


def _is_past_floor(rounding: Rounding) -> Flags:
    """Where r has been as small as the rounding errors of all its updates, and x has settled.

    r alone would mislead: it can drop that far in one step if a few rows carry a penalty.
    """
    record = rounding.record
    residual = record.norm("r")
    is_small = residual <= DEVIATIONS * ROUNDINGS * rounding.unit * np.cumsum(residual)
    moves = np.abs(quotient(record.dot("p", "r"), record.dot("p", "q"))) * record.norm("p")
    has_settled = moves <= np.sqrt(rounding.unit) * np.fmax(np.cumsum(moves), record.norm("x"))
    is_past: Flags = np.logical_or.accumulate(is_small & has_settled)
    return is_past


def _limits_of_range(rounding: Rounding) -> dict[Limit, Flags]:
    record = rounding.record
    lengths = np.array([record.norm(name) for name in "xrzpq"])
    # An infinity in one vector makes NaN of others.
    is_nan: Flags = (np.isnan(lengths).sum(axis=0) > 0) & (np.isinf(lengths).sum(axis=0) == 0)
    sums = np.maximum(record.absolute("r", "z"), record.absolute("p", "q"))
    is_huge = ~np.isfinite(record.table).all(axis=(0, 1)) | (sums > rounding.precision.largest)
    return {
        Limit.UNDERFLOW: _is_tiny("r", "z", rounding)
        | (_is_tiny("p", "q", rounding) & record.has_p),
        Limit.ROUND_OFF: (is_nan | is_huge) & previous(_is_past_floor(rounding)),
        Limit.NOT_A_NUMBER: is_nan,
        Limit.OVERFLOW: is_huge,
    }


def _is_tiny(left: str, right: str, rounding: Rounding) -> Flags:
    """Where underflow may take half the digits of either vector, or of their inner product."""
    record, half = rounding.record, np.sqrt(rounding.precision.unit)
    recorder = precision_holding(record.recorder_bits)
    shortest = max(
        rounding.underflow_of_vector / half,
        np.sqrt(recorder.underflow) / recorder.unit,  # the recorder squares a defect
    )
    is_short: Flags = np.minimum(record.norm(left), record.norm(right)) < shortest
    is_small: Flags = record.absolute(left, right) < rounding.underflow_of_sum / half
    return is_short | is_small


def _limits_of_run(relations: Relations) -> dict[Limit, Flags]:
    has_drifted = _has_drifted(relations)
    is_unsure = _is_past_floor(relations.rounding) & (has_drifted | _is_in_doubt(relations))
    return {
        Limit.NEW_SOLVE: _is_new_solve(relations),
        Limit.ROUND_OFF: _is_noise(relations) | is_unsure,
        Limit.DRIFT: has_drifted,
    }


def _is_noise(relations: Relations) -> Flags:
    """Where half of r is the rounding of its update, or of recomputing it."""
    r, residual = relations.r, relations.record.norm("r")
    half = np.minimum(residual, previous(residual)) / 2
    if_updated = (r.local >= half) & _is_past_floor(relations.rounding)
    is_noise: Flags = np.where(r.is_plain | r.is_projected, if_updated, r.fit.defect >= half)
    return r.check.holds & is_noise


def _is_in_doubt(relations: Relations) -> Flags:
    """Where something is off that an r made of rounding errors could cause. On such an r a
    singular or ill-conditioned map changes sign, and p may lie in A's null space.
    """
    A, M = relations.operator, relations.preconditioner
    was_null = previous(~(A.is_positive | A.is_negative))
    doubts = [check.is_off & (was_null | ~check.is_wrong) for check in relations.checks.values()]
    changes = [seen.is_applied & (seen.cosine * seen.cosine[0] <= 0) for seen in (A, M)]
    is_any: Flags = np.any(doubts + changes, axis=0)
    return is_any


def _is_new_solve(relations: Relations) -> Flags:
    """Where r jumps, p starts again from z, and x does not go on as before."""
    x, p = relations.x, relations.p.update
    starts_afresh: Flags = p.check.holds & (np.abs(p.coefficient) <= p.error[USUAL])
    goes_on: Flags = x.is_plain & (np.abs(x.coefficient) > x.error[USUAL])
    is_new = relations.r.check.is_off & starts_afresh & ~goes_on
    if relations.record.is_wrapped:  # other forms apply A to z at every step
        starts_afresh[0] = False
        is_new &= ~previous(starts_afresh) & ~np.append(starts_afresh[1:], True)
    return is_new


def _has_drifted(relations: Relations) -> Flags:
    """Where a map first looks unsymmetric, if a recurrence for its results could explain that.

    Such a recurrence keeps the absolute errors of its first, large terms. They show once the
    vectors have shrunk, and no more suddenly than those do, unlike a change to the map.
    """
    record, A, M = relations.record, relations.operator.symmetry, relations.preconditioner.symmetry
    unit = np.maximum(relations.rounding.unit, FLOAT32.unit)
    size = np.sqrt(record.absolute("r", "z"))
    absolute = np.where(M.applies, M.defect[USUAL] * size, 0)
    earlier = np.maximum.accumulate(previous(absolute))
    earlier[1:2] = unit[0] * size[0]  # step 1 has no sample before it
    is_gradual = absolute * np.sqrt(unit) <= earlier
    has_shrunk = np.minimum.accumulate(size) <= unit**0.25 * np.maximum.accumulate(size)

    is_off = A.is_off | M.is_off
    is_first = is_off & (np.cumsum(is_off) == 1)
    is_recurred = relations.is_single_reduction & (np.arange(record.steps) > 1)
    has_dropped = size <= np.sqrt(relations.rounding.unit) * previous(size)
    drifted: Flags = is_first & (is_recurred | has_dropped | (~A.is_off & is_gradual & has_shrunk))
    return drifted
