"""The exact side of a study: the problem a run really solves, its solution, and exact CG on it."""

import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import gmpy2
import numpy as np
from gmpy2 import mpfr

from cgref.arithmetic import arithmetic_named
from cgref.arithmetic.base import Arithmetic
from cgref.arithmetic.multiprecision import Multiprecision
from cgref.engines.iterates import ends_at, kept_iterates
from cgref.engines.planes import Planes
from cgref.problems.matrix import Entries, Matrix
from cgref.problems.problem import System
from cgref.problems.scalars import wide
from cgref.roundoff.conditioning import Conditioning, conditioning_of, effective_conditioning
from cgref.roundoff.gauges import FloatGauge, Gauge, WideGauge
from cgref.roundoff.held import holding
from cgref.roundoff.refinement import Solution, singularity, solved
from cgref.roundoff.singular import singular_holding
from cgref.roundoff.splitting import BeyondFloats

EXACT_SECONDS = 60.0  # the default budget of exact CG
_PAIRED_BITS = 53
_EXTRA_BITS = 96
_ROUGH_BITS = 32  # past the run's, for x* in a light study of a large problem
_SPARE_BITS = 24  # of the extra bits, those that a badly scaled Q may use up
_CLEAR = 2**20  # an error is given only where it is this many times what its enclosure allows
# An error that falls out of sight in one step is sought again, down to where float64 ends.
_FINEST_BITS, _FINEST_ROWS = 1_200, 1_000

# For runs of up to 53 bits, float64 arrays (high, low) whose sum is the vector; else, and past
# the range of float64, mpfr.
Fine = Any


@dataclass(frozen=True)
class Ground:
    """The problem that a run really solves, and what is known of it without running CG."""

    system: System
    bits: int  # twice the run's and more
    rounded: bool  # whether `system` is the rounded problem; if not, it is the one given
    input_error: float | None  # the largest relative change to Q, b, x0 or M; None on overflow
    input_note: str | None  # what rounding did, beyond changing the problem's last digits
    solution: Fine
    target: Fine  # `solution` itself, unless an x* was given
    given_solution: Fine  # `solution` itself where rounding changed neither Q nor b
    solution_bound: float | None  # proved, on the relative error of `solution`
    condition_number: float | None  # like the three below, of the nonzero eigenvalues
    least_eigenvalue: float | None  # a proved lower bound on the eigenvalues of M⁻¹Q
    norm: float | None
    eigenvalues: tuple[float, ...] | None
    wide_solution: Entries | None  # as mpfr, for exact CG; None in a light study


@dataclass(frozen=True)
class Exact:
    """Exact CG on a ground."""

    iterates: list[Fine]
    errors: tuple[float, ...]  # relative, in the Q-norm, against the ground's target; see `_errors`
    engine: str
    converged: bool  # whether all later iterates equal the last, to far below round-off
    cut_short: bool


def ground_for(given: System, arithmetic: str | Arithmetic, light: bool = False) -> Ground:
    """The ground for runs of `given` in an arithmetic. `light` leaves out what is dear."""
    numbers = arithmetic_named(arithmetic)
    assert numbers.bits is not None
    bits = 2 * numbers.bits + _EXTRA_BITS
    rough = numbers.bits + _ROUGH_BITS if light else None
    held = (holding if singularity(given) is None else singular_holding)(given, numbers)
    system = held.system or given
    plain = _conditioning(system, None, light)
    seen = plain if system.M is None else _conditioning(system, system.M, light)
    eigenvalues = seen.eigenvalues
    if eigenvalues and system.is_complex:  # the real form has each twice
        eigenvalues = eigenvalues[::2]
    found = solved(system, bits + bits_for_scaling(system.matrix), plain.lower_bound, rough)
    solution = before = _fine(found.x, bits)
    if held.system is not None and held.moved:
        before = _fine(solved(given, bits, None, rough).x, bits)
    return Ground(
        system=system,
        bits=bits,
        rounded=held.system is not None,
        input_error=held.error,
        input_note=held.note,
        solution=solution,
        target=solution if given.solution is None else _fine(_wide(given.solution, bits), bits),
        given_solution=before,
        solution_bound=_bound_as_held(found, solution, bits),
        condition_number=seen.condition_number,
        least_eigenvalue=seen.lower_bound,
        norm=plain.largest,
        eigenvalues=eigenvalues,
        wide_solution=None if light else found.x,
    )


def _conditioning(system: System, M: Matrix | None, light: bool) -> Conditioning:
    if (null := singularity(system)) is None:
        return conditioning_of(system.matrix, M, light)
    return effective_conditioning(system.matrix, M, null, light)


def bits_for_scaling(Q: Matrix) -> int:
    """The further bits with which a vector that is right in its largest entry is so in Q's norm."""
    diagonal = Q.diagonal()
    sizes = diagonal[diagonal > 0]
    if not len(sizes):
        return 0
    with wide(64):
        spread = gmpy2.get_exp(mpfr(sizes.max()) / mpfr(sizes.min())) // 2
    return max(0, int(spread) - _SPARE_BITS)


def exact_for(ground: Ground, steps: int, seconds: float | None = None) -> Exact:
    """Exact CG for `steps` steps, or for as many as are predicted to take `seconds`."""
    system, depth = ground.system, ground.bits - _EXTRA_BITS
    assert ground.wide_solution is not None, "a light study has no exact run"
    bits = ground.bits + bits_for_scaling(system.matrix)
    solution = target = Planes.of_wide(ground.wide_solution)
    if system.solution is not None:
        target = _planes(system.solution, bits)
    energy_norm = _energy_norm(system, bits)
    with wide(bits):
        # Once this near the solution, the iterates no longer move at the run's precision.
        near = _planes(system.x0, bits).minus(solution).largest / 2**depth

    def keep(x: Planes) -> tuple[_Kept, bool]:
        left = x.minus(solution)
        error, _, exponent = (left if target is solution else x.minus(target)).floats
        with wide(bits):
            norm = energy_norm(error) * gmpy2.exp2(exponent)
        arrived = bool(left.largest <= near)
        return _Kept(_held(x, ground.bits), x.largest, norm, arrived), arrived

    budget = EXACT_SECONDS if seconds is None else seconds
    kept, engine = kept_iterates(system, steps, bits, keep, depth, budget)
    converged = kept[-1].arrived or len(kept) > system.n

    def solves(k: int) -> bool:
        if engine == "rationals" and len(kept) <= steps:  # they stop early only at the solution
            return k == len(kept) - 1
        return ends_at(system, k, bits, budget)

    errors = _errors(system, kept, bits, solves)
    is_lost = len(errors) < len(kept) and not kept[len(errors) - 1].arrived
    if is_lost and errors[-1] and ground.bits < _FINEST_BITS and system.n <= _FINEST_ROWS:
        x = solved(system, _FINEST_BITS + bits_for_scaling(system.matrix), None, None).x
        finer = replace(ground, bits=_FINEST_BITS, wide_solution=x)
        errors = max(errors, exact_for(finer, len(kept) - 1, seconds).errors, key=len)
    return Exact(
        iterates=[each.x for each in kept],
        errors=errors,
        engine=engine,
        converged=converged,
        cut_short=not converged and len(kept) <= steps,
    )


@dataclass(frozen=True)
class _Kept:
    """An exact iterate."""

    x: Fine
    largest: mpfr  # of its entries
    error: mpfr  # in the Q-norm, with the noise of the enclosure in it
    arrived: bool


def _errors(
    system: System, kept: list[_Kept], bits: int, solves: Callable[[int], bool]
) -> tuple[float, ...]:
    """Relative errors, up to the first that noise could hide: that is proved 0, or left out."""
    with wide(64):
        # Each of x and x* is within 2n·2^-bits·reach in the 2-norm, and the trace is above ‖Q‖.
        reach = max(each.largest for each in kept)
        trace = sum(_wide(system.matrix.diagonal(), 64))
        noise = 4 * system.n * reach * gmpy2.sqrt(trace) * gmpy2.exp2(-bits)
        clear = next((k for k in range(1, len(kept)) if kept[k].error <= _CLEAR * noise), None)
        errors = [float(each.error / (kept[0].error or 1)) for each in kept[:clear]]
    is_solution = system.solution is None or not any(system.gradient(system.solution))
    if clear is not None and is_solution and solves(clear):
        errors.append(0.0)
    return tuple(min(error, sys.float_info.max) for error in errors)


def _energy_norm(system: System, bits: int) -> Callable[[Entries], mpfr]:
    """e ↦ ‖e‖_Q for floats, by the quicker gauge where that serves."""
    origin = np.zeros(system.n)
    bare = replace(system, b=origin, M=None)
    quick: Gauge | None = None
    with suppress(BeyondFloats, OverflowError):
        quick = FloatGauge(bare, origin)
    sure = cache(lambda: WideGauge(bare, origin, bits))

    def norm(e: Entries) -> mpfr:
        with suppress(BeyondFloats):
            if quick is not None:
                return quick.energy_norm(e)
        return sure().energy_norm(e)

    return norm


def _bound_as_held(found: Solution, held: Fine, bits: int) -> float | None:
    if found.bound is None:
        return None
    return found.bound + (2.0**-104 if isinstance(held, tuple) else 2.0**-bits)


def _planes(entries: Entries, bits: int) -> Planes:
    return Planes.of_wide(_wide(entries, bits))


def _wide(entries: Entries, bits: int) -> Entries:
    with wide(bits):
        vector: Entries = Multiprecision(bits).vector(entries)
    return vector


def _fine(x: Entries, bits: int) -> Fine:
    with wide(bits):
        if not _fits_a_pair(max(abs(x)), bits):
            return +x
        high = x.astype(float)
        return high, (x - high).astype(float)


def _held(x: Planes, bits: int) -> Fine:
    if not _fits_a_pair(x.largest, bits):
        with wide(bits):
            return x.wide()
    high, low, exponent = x.floats
    return np.ldexp(high, exponent), np.ldexp(low, exponent)


def _fits_a_pair(largest: mpfr, bits: int) -> bool:
    return bits <= 2 * _PAIRED_BITS + _EXTRA_BITS and (not largest or 1e-270 < largest < 1e300)
