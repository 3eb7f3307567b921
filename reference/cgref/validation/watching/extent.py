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
    """Where r has been as small as the rounding errors of all its updates."""
    residual = rounding.record.norm("r")
    errors = DEVIATIONS * ROUNDINGS * rounding.unit * np.cumsum(residual)
    is_past: Flags = np.logical_or.accumulate(residual <= errors)
    return is_past


def _limits_of_range(rounding: Rounding) -> dict[Limit, Flags]:
    record, precision = rounding.record, rounding.precision
    lengths = np.array([record.norm(name) for name in "rzpq"])
    sums = np.array([record.absolute("r", "z"), record.absolute("p", "q")])
    # A wrapped solver's last step may have no p.
    is_given = np.array([[True], [not record.is_wrapped]]) | (lengths[[0, 2]] > 0)
    recorder = precision_holding(record.recorder_bits)
    shortest = max(
        rounding.underflow_of_vector / np.sqrt(precision.unit),
        np.sqrt(recorder.underflow) / recorder.unit,  # the recorder squares a defect
    )
    is_tiny = sums * np.sqrt(precision.unit) < rounding.underflow_of_sum
    is_tiny |= np.minimum(lengths[[0, 2]], lengths[[1, 3]]) < shortest
    is_nan = np.isnan(lengths).any(axis=0) | np.isnan(record.norm("x"))
    is_huge = ~np.isfinite(record.table).all(axis=(0, 1)) | (sums > precision.largest).any(axis=0)
    return {
        Limit.UNDERFLOW: (is_tiny & is_given).any(axis=0),
        Limit.ROUND_OFF: (is_nan | is_huge) & previous(_is_past_floor(rounding)),
        Limit.NOT_A_NUMBER: is_nan,
        Limit.OVERFLOW: is_huge,
    }


def _limits_of_run(relations: Relations) -> dict[Limit, Flags]:
    record, rounding = relations.record, relations.rounding
    r, x, p = relations.r, relations.x, relations.p.update
    steps, residual = np.arange(record.steps), record.norm("r")

    # Half of r is then the rounding of its update, or of recomputing it.
    noise = np.where(r.is_plain | r.is_projected, r.local, r.fit.defect)
    is_noise = r.check.holds & (2 * noise >= np.minimum(residual, previous(residual)))
    # Past the floor r may hold nothing but rounding errors, on which A and M, being singular or
    # ill-conditioned there, no longer look symmetric or definite.
    has_drifted = _has_drifted(relations)
    is_unsure = has_drifted.copy()
    for seen in (relations.operator, relations.preconditioner):
        is_unsure |= seen.is_applied & (seen.cosine * seen.cosine[0] <= 0)

    is_null = ~(relations.operator.is_positive | relations.operator.is_negative)
    for check in relations.checks.values():
        is_unsure |= check.is_off & (previous(is_null) | ~check.is_wrong)

    starts_afresh = p.check.holds & (np.abs(p.coefficient) <= p.error[USUAL])
    goes_on = x.is_plain & (np.abs(x.coefficient) > x.error[USUAL])
    is_new_solve = r.check.is_off & starts_afresh & ~goes_on
    if record.is_wrapped:  # other forms apply A to z at every step
        is_new_solve &= ~previous(starts_afresh & (steps > 0)) & ~np.roll(starts_afresh, -1)
    return {
        Limit.NEW_SOLVE: is_new_solve,
        Limit.ROUND_OFF: is_noise | (_is_past_floor(rounding) & is_unsure),
        Limit.DRIFT: has_drifted,
    }


def _has_drifted(relations: Relations) -> Flags:
    """Where a map first looks unsymmetric, if a recurrence for its results could explain that.

    Such a recurrence keeps the absolute errors of its first, large terms. They show once the
    vectors have shrunk, and never all of a sudden, as a change to the map would.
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
    drifted: Flags = is_first & (is_recurred | (~A.is_off & is_gradual & has_shrunk))
    return drifted
