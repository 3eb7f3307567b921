"""Settling what each parameter is for, by what changing it does to a call that works."""

import math
from dataclasses import replace
from itertools import product

import numpy as np
from scipy import sparse

from cgref.support.failure import Failure
from cgref.validation.precisions import DOUBLE, DOUBLE_BITS, SINGLE, SINGLE_BITS
from cgref.validation.targets.python.arguments import Call
from cgref.validation.targets.python.entries import Parameter
from cgref.validation.targets.python.forms import forms_of_M
from cgref.validation.targets.python.glimpses import WHOLE, Caller, Glimpse, Merit, glimpse
from cgref.validation.targets.python.hints import (
    is_fraction,
    is_number,
    may_try,
    promises_a_start,
    suggests,
)
from cgref.validation.targets.python.roles import HUGE, ONE, ZERO, Argument, Constant, Role
from cgref.validation.targets.solver import (
    EASY_TOLERANCE,
    JACOBI_TRIAL,
    STARTED_TRIAL,
    TRIAL,
    Preconditioners,
    Request,
)
from cgref.validation.yardstick.cases import Case
from cgref.validation.yardstick.sketches import SAME_RUN, is_near, is_parallel, shift_of, sketch

_AMPLE = Constant(WHOLE.steps)
_NUMBERS = Role.STEPS, Role.TOLERANCE, Role.SIZE, ZERO, ONE, HUGE
_TIGHT = Constant(1e-7)
_LOOSE = Constant(0.3), Constant(3.0), Constant(1e3)  # one ends the trial sooner, of whatever kind
_FINE = Request(TRIAL, TRIAL.n + 1, 1e-12)
_ACCURACIES = 1e-2, 1e-5, 1e-8, 1e-11  # by which constants are ranked, too far apart for round-off
_MOST_PRODUCTS = 1_000  # a step, while they are first counted


def _short(case: Case, steps: int) -> Request:
    return Request(case, steps, EASY_TOLERANCE)


def _open(call: Call, *arguments: Argument) -> list[Parameter]:
    """The parameters that are left alone or get one of these, and may be tried."""
    pairs = zip(call.entry.parameters, call.arguments, strict=True)
    return [p for p, given in pairs if given in arguments or (given is None and may_try(p))]


def with_limit(caller: Caller, call: Call) -> tuple[Call, int | None]:
    """The call with its step limit; and the steps it takes beyond that, if it has one."""

    def excess(trial: Call) -> int | None:
        two, three = (glimpse(caller, trial, _short(TRIAL, k)) for k in (2, 3))
        taken = two.taken
        if taken in (1, 2, 3) and three.taken == taken + 1 and three.continues(two):
            return taken - 2
        # With no iterates to go by, a result that moves with a likely limit must do.
        likely = any(suggests(p, Role.STEPS) for p in trial.named(Role.STEPS))
        if not likely or two.source or two.x is None or three.x is None:
            return None
        return None if np.array_equal(two.x, three.x) else 0

    def alone(p: Parameter) -> Call:
        trial = call.giving(p, Role.STEPS)
        for other in call.named(Role.STEPS):
            if other != p and not suggests(other, Role.STEPS):
                trial = trial.giving(other, _AMPLE)
        return trial

    candidates = [p for p in _open(call, *_NUMBERS) if not is_fraction(p.default)]
    for p in sorted(candidates, key=lambda p: (not suggests(p, Role.STEPS), not p.required)):
        if (more := excess(alone(p))) is not None:
            return alone(p), more
    if call.entry.method and (more := excess(stepped := replace(call, stepped=True))) is not None:
        return stepped, more
    return call, None


def with_tolerances(caller: Caller, call: Call, limited: bool) -> Call:
    """Each other number is a tolerance, if a larger one ends the run sooner. Else it is held."""
    for p in _open(call, *_NUMBERS, _AMPLE):
        given = dict(call.filled).get(p)
        if given is Role.SIZE or (given is Role.STEPS and limited):
            continue
        is_named = given is Role.TOLERANCE and suggests(p, Role.TOLERANCE)
        may_be_one = p.required or not isinstance(p.default, int)
        if is_number(p.default) and p.default and _is_a_shift(caller, call, p):
            call = call.giving(p, ZERO)
        elif (is_named and _may_vanish(caller, call, p)) or (
            may_be_one and _ends_sooner(caller, call, p)
        ):
            call = call.giving(p, Role.TOLERANCE)
        elif given is Role.STEPS and suggests(p, Role.STEPS):
            continue
        elif given is not None:
            call = _held(caller, call, p)
    return call


def _may_vanish(caller: Caller, call: Call, p: Parameter) -> bool:
    """Whether a value next to zero leaves the first step as it is, as it does for a tolerance."""
    scales = SINGLE if call.convention.single else DOUBLE
    usual = glimpse(caller, call, _short(TRIAL, 2))
    vanishing = call.giving(p, Constant(scales.negligible_tolerance))
    seen = glimpse(caller, vanishing, _short(TRIAL, 2))
    return not usual.right or seen.first is None or seen.right > 0


def _ends_sooner(caller: Caller, call: Call, p: Parameter) -> bool:
    tight = glimpse(caller, call.giving(p, _TIGHT))
    loose = (glimpse(caller, call.giving(p, value)) for value in _LOOSE)
    return bool(tight.taken) and any(
        seen.taken is not None and seen.taken < (tight.taken or 0) and tight.continues(seen)
        for seen in loose
    )


def _is_a_shift(caller: Caller, call: Call, p: Parameter) -> bool:
    def shift(argument: Argument | None) -> float:
        x = glimpse(caller, call.giving(p, argument), _FINE).x
        is_single = x is not None and x.dtype == np.float32
        return shift_of(TRIAL, x, SINGLE_BITS if is_single else DOUBLE_BITS)

    return bool(shift(None)) and not shift(ZERO)


def _held(caller: Caller, call: Call, p: Parameter) -> Call:
    """The call with the constant that lets the solver come nearest to the solution."""

    def score(trial: Call) -> tuple[int, ...]:
        seen = glimpse(caller, trial, _FINE)
        last = seen.iterates[-1] if seen.iterates else seen.x
        digits = sum(is_near(last, TRIAL.solution, accuracy) for accuracy in _ACCURACIES)
        return seen.merit, seen.right, digits

    return max((call.giving(p, value) for value in (ONE, ZERO, HUGE, _AMPLE)), key=score)


def _starts(call: Call) -> list[Parameter]:
    candidates = [p for p in _open(call, Role.ZEROS, Role.IDENTITY) if not is_number(p.default)]
    return sorted(candidates, key=lambda p: not suggests(p, Role.START))


def with_start(caller: Caller, call: Call) -> Call:
    """The call with its x₀, if a run is seen to set out from some parameter."""
    plain = glimpse(caller, call)
    for p in _starts(call):
        trial = call.giving(p, Role.START)
        seen = glimpse(caller, trial, replace(WHOLE, case=STARTED_TRIAL))
        source = seen.source or plain.source
        begins = seen.returned.watched.get(source, [None])[0] if source else None
        if seen.right or is_near(begins, STARTED_TRIAL.x0):
            return trial
        two = glimpse(caller, trial, _short(STARTED_TRIAL, 2))
        if two.source is None and 0 < (two.taken or 0) < TRIAL.n:
            return trial
    return call


def with_named_start(caller: Caller, call: Call) -> tuple[Call, Failure | None]:
    """The call with the x₀ that its author has named; or the failure, if none can be given."""
    named = [p for p in _starts(call) if suggests(p, Role.START) and not p.guessed]
    if not named or call.named(Role.START):
        return call, None
    plain, refusal = glimpse(caller, call), None
    for p in named:
        trial = call.giving(p, Role.START)
        seen = glimpse(caller, trial, replace(WHOLE, case=STARTED_TRIAL))
        if seen.returned.failure and (seen.merit is Merit.NOTHING or not plain.returned.failure):
            refusal = refusal or seen.returned.failure
            continue
        # If it changes a number that is returned, though not x, then it is read for another end.
        is_ignored = promises_a_start(p) and not _says_more(seen, plain)
        if not call.entry.setup and (is_ignored or not _same_run(seen, plain)):
            return trial, None
    return call, refusal


def _says_more(one: Glimpse, other: Glimpse) -> bool:
    first, second = (
        [v for v in seen.returned.said.values() if isinstance(v, float)] for seen in (one, other)
    )
    return not np.array_equal(first, second, equal_nan=True)


def with_solution(caller: Caller, call: Call) -> Call:
    """The call with the solution in each parameter that is named so, and does not move x."""
    for p in call.named(Role.ZEROS):
        trial = call.giving(p, Role.SOLUTION)
        if suggests(p, Role.SOLUTION) and _same_run(glimpse(caller, trial), glimpse(caller, call)):
            call = trial
    return call


def _same_run(one: Glimpse, other: Glimpse) -> bool:
    if one.iterates and other.iterates:
        return is_near(one.iterates[0], other.iterates[0], SAME_RUN)
    return other.x is not None and is_near(one.x, other.x, 0)


def with_preconditioner(
    caller: Caller, call: Call, excess: int
) -> tuple[Call, Preconditioners, Failure | None]:
    """The call with its M, which kinds it takes, and the failure if it has one but takes none."""
    one = 1 - min(excess, 0)  # the limit at which it takes a step
    refusal = None
    candidates = [p for p in _open(call, Role.IDENTITY) if not is_number(p.default)]
    for p in sorted(candidates, key=lambda p: not suggests(p, Role.M)):
        if p.guessed and not suggests(p, Role.M):
            continue
        firsts, is_watched = {}, False
        for form, inverse in forms_of_M(call.convention.library):
            convention = replace(call.convention, M=form, inverse=inverse)
            trial = replace(call.giving(p, Role.M), convention=convention)
            seen = glimpse(caller, trial, _short(JACOBI_TRIAL, one + 1))
            if seen.merit is Merit.CG and (seen.right > 1 or seen.taken != TRIAL.n):
                return trial, _kinds(caller, trial, one), None
            is_watched = is_watched or bool(seen.iterates)
            firsts[trial] = (
                seen if seen.iterates else glimpse(caller, trial, _short(JACOBI_TRIAL, one))
            )
        is_named = suggests(p, Role.M) and not p.guessed
        plain = glimpse(caller, call, _short(TRIAL, one + 1 if is_watched else one))
        if misused := _misused(firsts, plain, is_named):
            is_diagonal = misused.convention.M.is_diagonal
            return misused, Preconditioners.JACOBI if is_diagonal else Preconditioners.ANY, None
        failures = (seen.returned.failure for seen in firsts.values() if is_named)
        refusal = refusal or next(filter(None, failures), None)
    return call, Preconditioners.NONE, refusal


def _kinds(caller: Caller, call: Call, one: int) -> Preconditioners:
    """Whether it takes any M, or uses only a diagonal, of M or of Q."""
    if call.convention.M.is_diagonal:
        return Preconditioners.JACOBI
    M = np.diag(TRIAL.diagonal) + 1
    first = glimpse(caller, call, _short(replace(TRIAL, M=sparse.csr_array(M)), one)).first
    diagonals = TRIAL.diagonal, M.diagonal(), 1 / np.linalg.inv(M).diagonal()
    if first is None or any(is_parallel(first, TRIAL.b / diagonal) for diagonal in diagonals):
        return Preconditioners.JACOBI
    return Preconditioners.ANY


def _misused(tried: dict[Call, Glimpse], plain: Glimpse, is_named: bool) -> Call | None:
    """The form that it surely wants, though what it does with it is not preconditioned CG."""
    z = sketch(JACOBI_TRIAL)[1]
    for direction, (trial, seen) in product((z, TRIAL.b) if is_named else (z,), tried.items()):
        first = seen.first
        if first is not None and is_parallel(first, direction) and not _same_run(seen, plain):
            return trial
    # A parameter that chooses by name or number takes some forms for "none", and trips on others.
    is_ignored = all(_same_run(seen, plain) for seen in tried.values())
    failures = [seen.returned.failure for seen in tried.values()]
    is_broken = all(failure and failure.lacks_a_name for failure in failures)
    return next(iter(tried)) if is_named and (is_ignored or is_broken) else None


def with_counting(caller: Caller, call: Call) -> Call:
    """The call with its products counted, if each step makes one and that changes nothing."""
    plain = glimpse(caller, call)
    seen = glimpse(caller, replace(call, products_a_step=_MOST_PRODUCTS))
    work, steps = seen.returned.work, seen.taken or TRIAL.n
    is_same = seen.returned.failure == plain.returned.failure and seen.score == plain.score
    if not is_same or work is None or work.products < steps:
        return call
    # Twice what the trial needed: some steps do more, such as recomputing the residual.
    return replace(call, products_a_step=2 * math.ceil(work.products / steps))
