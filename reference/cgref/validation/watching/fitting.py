"""Finding the coefficient c of an update, change = c·base, and what is left over."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cgref.validation.watching.record import Flags, Numbers
from cgref.validation.watching.rounding import USUAL, WORST, Rounding, quotient, rows


@dataclass(frozen=True)
class Fit:
    """The least-squares fit over all ranks. Lengths are absolute."""

    coefficient: Numbers
    base: Numbers  # its length
    defect: Numbers  # the length of change − c·base
    defect_by_rank: Numbers  # the same, if each rank may have a c of its own
    blur: Numbers  # how far the recorder's rounding may have moved those lengths
    by_rank: Numbers  # each rank's own c, as [rank, step]


def least_squares(
    trial: Numbers, base: Numbers, along: Numbers, left: Numbers, blur: Numbers
) -> Fit:
    """Join the ranks' fits. Each gives its `trial` c and, with d = change − trial·base, the inner
    products base·base, base·d and d·d. No large terms cancel, since d is already small.
    """
    base, left = np.abs(base), left.real
    coefficient = quotient((along + trial * base).sum(axis=0), base.sum(axis=0))

    def defect(shift: Numbers) -> Numbers:
        squares = left + 2 * (shift.conj() * along).real + np.abs(shift) ** 2 * base
        length: Numbers = np.sqrt(np.maximum(squares.sum(axis=0), 0))
        return length

    own = quotient(along, base)
    length = np.sqrt(base.sum(axis=0))
    return Fit(coefficient, length, defect(trial - coefficient), defect(-own), blur, trial + own)


@dataclass(frozen=True)
class Probe:
    """A vector t of the run, to which whatever a projection removes is orthogonal."""

    change: Numbers  # t·change
    base: Numbers  # t·base
    length: Numbers
    noise: Numbers  # the length of the error in t
    scale: Numbers  # of t·change, in a form that a diagonal scaling leaves as it is
    doubt: Numbers | float = 0  # more noise, at worst


@dataclass(frozen=True)
class Projection:
    """The update as its probes see it: the first gives c, and the others test it."""

    coefficient: Numbers
    error: Numbers  # of that, as [row, step]
    is_shown: Flags
    is_possible: Flags


def projection(
    fit: Fit, size: Numbers, allowed: Numbers, probes: Sequence[Probe], rounding: Rounding
) -> Projection:
    """Whether the defect is one that CG cannot see, such as a vector in A's null space.

    `size` is the sum of the lengths of the update's terms, and `allowed` bounds its rounding.
    """
    first, *tests = probes
    coefficient = quotient(first.change, first.base)
    removed = fit.defect + np.abs(coefficient - fit.coefficient) * fit.base

    def tolerance(probe: Probe) -> Numbers:
        leak = removed * (probe.noise + np.sqrt(rounding.unit) * probe.length)
        usual = np.minimum(leak, np.sqrt(rounding.unit) * probe.scale)
        worst = leak + removed * probe.doubt
        bound: Numbers = (allowed + rounding.recorder_sum * size) * probe.length + rows(
            usual, worst
        )
        return bound

    error = quotient(tolerance(first), np.abs(first.base))
    limits = np.array([tolerance(test) + error * np.abs(test.base) for test in tests])
    misses = np.array([np.abs(test.change - coefficient * test.base) for test in tests])
    is_within = np.all(misses[:, None] <= limits, axis=0)
    # Agreement means something only if a defect in no special direction would have shown.
    share = quotient(fit.defect, fit.defect + np.abs(fit.coefficient) * fit.base)
    would_show = share * tests[0].scale / np.sqrt(rounding.terms) > limits[0, USUAL]
    is_telling = np.any(would_show & is_within[USUAL]) | (fit.defect <= rounding.half * size)
    return Projection(coefficient, error, is_within[USUAL] & is_telling, is_within[WORST])
