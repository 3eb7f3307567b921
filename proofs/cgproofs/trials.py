"""Exact runs of a variant beside CG, smallest first, in search of a counterexample."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cgref.arithmetic.base import Held
from cgref.arithmetic.rational import Rationals
from cgref.methods import cg
from cgref.methods.method import Method
from cgref.methods.own import CORE, Own
from cgref.methods.state import State
from cgref.problems.problem import Problem, System, system_of
from cgref.support import limits

SIZES = (2, 3, 4, 6, 12)
LONG_SIZES = (64, 256)  # for a branch that is taken late


@dataclass(frozen=True)
class Trial:
    """A problem in small whole numbers."""

    Q: list[list[int]]
    b: list[int]
    x0: list[int]
    M: list[list[int]] | None

    @property
    def system(self) -> System:
        """As the arithmetics take it."""
        return system_of(Problem(self.Q, self.b, self.x0), self.M)


@dataclass(frozen=True)
class Difference:
    """A field that is not CG's at CG's step k. `found` is None if the variant divides by zero."""

    trial: Trial
    k: int
    field: str
    expected: list[str]
    found: list[str] | None


def _beside_the_diagonal(n: int) -> Held:
    return np.eye(n, k=1, dtype=int) + np.eye(n, k=-1, dtype=int)


def trial(n: int, preconditioned: bool, solved: bool = False) -> Trial:
    """Q and M are diagonally dominant, and do not commute."""
    beside = _beside_the_diagonal(n)
    Q, M = np.diag(2 + np.arange(n)) + beside, np.diag(3 + np.arange(n) ** 2 % 5) - beside
    x0 = np.eye(n, dtype=int)[0]
    b = Q @ x0 if solved else 1 + np.arange(n) ** 2 % 7 * 2
    return Trial(Q.tolist(), b.tolist(), x0.tolist(), M.tolist() if preconditioned else None)


def long_trial(n: int, preconditioned: bool) -> Trial:
    """A run of n steps in short fractions, whose gradient shrinks almost fourfold at each.

    The preconditioned matrix is tridiagonal and g₀ lies along the first axis, so each g_k lies
    along an axis too.
    """
    scales = 1 + np.arange(n) % 3 if preconditioned else np.ones(n, dtype=int)
    Q = np.outer(scales, scales) * (4 * np.eye(n, dtype=int) - _beside_the_diagonal(n))
    b = Q.sum(axis=1) + np.eye(n, dtype=int)[0]
    M = np.diag(scales**2).tolist() if preconditioned else None
    return Trial(Q.tolist(), b.tolist(), [1] * n, M)


def beside_cg(method: Method, system: System) -> Iterator[tuple[State, State | None]]:
    """CG's state and the variant's after each call, to the solution or a division by zero (None).

    A call of several steps that would pass the solution is not made: it has too few directions.
    """
    space, x0 = Rationals().space(system), Rationals().vector(system.x0)
    theirs = cg.start(space, x0)
    try:
        own = method.start(space, x0)
        yield theirs, own
        for _ in range(system.n // method.steps_per_call):  # which ends even if `cg` is broken
            for _ in range(method.steps_per_call):
                if not theirs.gz > 0:
                    return
                theirs = cg.step(space, theirs)
            own = method.step(space, own)
            yield theirs, own
    except ZeroDivisionError:
        yield theirs, None


def _texts(value: Held) -> list[str]:
    return list(map(str, np.atleast_1d(value)))


def _trials(preconditioned: bool) -> Iterator[Trial]:
    yield from (trial(n, preconditioned) for n in SIZES)
    yield trial(2, preconditioned, solved=True)
    yield from (long_trial(n, preconditioned=preconditioned) for n in LONG_SIZES)


def first_difference(variant: Own, preconditioned: bool) -> Difference | None:
    """The first wrong iterate; failing that, the first other field that is not CG's."""
    compared = CORE if variant.steps_per_call == 1 else ("x",)
    lesser = None
    for case in _trials(preconditioned):
        method = variant.reloaded().method()  # or a global could carry one run into the next
        for call, (theirs, own) in enumerate(beside_cg(method, case.system)):
            step = call * method.steps_per_call
            if own is None:
                return Difference(case, step, "x", _texts(theirs.x), None)
            for name in compared if lesser is None else ("x",):
                expected, found = getattr(theirs, name), getattr(own, name)
                if expected is not None and not np.all(expected == found):
                    difference = Difference(case, step, name, _texts(expected), _texts(found))
                    if name == "x":
                        return difference
                    lesser = lesser or difference
    return lesser


def stride_of(method: Method) -> int | None:
    """How many steps of CG the variant's first call takes, if it lands on one of CG's iterates."""
    system = long_trial(limits.STEPS_PER_CALL + 1, preconditioned=False).system
    space, x0 = Rationals().space(system), Rationals().vector(system.x0)
    theirs = cg.start(space, x0)
    try:
        reached = method.step(space, method.start(space, x0)).x
    except ZeroDivisionError:
        return None
    for steps in range(1, limits.STEPS_PER_CALL + 1):
        theirs = cg.step(space, theirs)
        if np.all(theirs.x == reached):
            return steps
    return None
