"""The run that a solver is compared with: exact CG, or CG in so many more bits that it will do.

Up to the horizon, a run with 2⁻¹⁰ of a solver's round-off strays 2⁻¹⁰ as far as the solver may.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from cgref.arithmetic.multiprecision import Multiprecision
from cgref.engines.iterates import exact_iterates
from cgref.problems.matrix import Entries
from cgref.problems.scalars import wide
from cgref.validation.yardstick.cases import Array, Case, cg_states

_EXACT_ROWS = 8  # past this, the fractions of a problem with inexact data are slow
_MORE_BITS = 10
_WIDE_BITS = 128


@dataclass(frozen=True)
class Point:
    """An iterate, its gradient and its preconditioned gradient, in long double."""

    x: Array
    g: Array
    z: Array


def reference_run(case: Case, bits: int) -> Iterator[Array]:
    """x₀, x₁, ... of a case's real form in long double, for a solver of this many bits."""
    real = case.real
    # Rounded, a singular problem may have no exact run.
    if real.n <= _EXACT_ROWS and not (real.semidefinite or real.black_boxes):
        return map(_long, exact_iterates(case.system, case.steps, _WIDE_BITS)[0])
    points = islice(reference_points(case, bits), min(real.steps, real.n) + 1)
    return (point.x for point in points)


def reference_points(case: Case, bits: int) -> Iterator[Point]:
    """CG in more bits than a solver has, until it can take no step.

    A black box gives no more than float64, and then this is only one more correct run.
    """
    real = case.real
    if np.finfo(np.longdouble).nmant >= bits + _MORE_BITS or real.black_boxes:
        for state in cg_states(real.space(np.longdouble), real.x0.astype(np.longdouble)):
            yield Point(state.x, state.g, state.z)
        return
    numbers = Multiprecision(_WIDE_BITS)
    with numbers.active():
        states = cg_states(numbers.space(case.system), numbers.vector(case.system.x0))
    while True:
        with numbers.active():  # the caller's own arithmetic must not run in this context
            state = next(states, None)
        if state is None:
            return
        yield Point(_long(state.x), _long(state.g), _long(state.z))


def _long(x: Entries) -> Array:
    with wide(_WIDE_BITS):
        high = x.astype(float)
        return np.asarray(high.astype(np.longdouble) + (x - high.astype(object)).astype(float))


def steps_to_round_off(case: Case, bits: int, most: int) -> int:
    """About how many steps CG takes to get as far as it can, with some to spare."""
    k, _ = case.best_iterate(bits, most)
    return min(most, k + k // 4 + 2)
