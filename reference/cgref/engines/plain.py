"""The plain engine: a method as it is written, until it has a reason to stop."""

import numpy as np
from gmpy2 import mpq

from cgref.arithmetic.base import Arithmetic
from cgref.arithmetic.mixed import part_of
from cgref.arithmetic.space import Space, Vector
from cgref.engines.plan import Setup
from cgref.engines.recording import Recording, Run, recorded
from cgref.methods.state import State
from cgref.problems.matrix import Matrix
from cgref.problems.scalars import exact_value
from cgref.problems.trace import Status


def run(setup: Setup) -> Recording:
    """The engine."""
    return recorded(iterate(setup), setup)


def iterate(setup: Setup) -> Run[State]:
    """Each state from step 0."""
    numbers = setup.numbers
    # The context is left before each yield, so the caller never computes inside it.
    with numbers.active():
        space = numbers.space(setup.system)
        state = setup.method.start(space, numbers.vector(setup.system.x0))
        judge = _Judge(setup, space, state)
    for k in range(setup.plan.steps + 1):
        with numbers.active():
            status = judge.reason_to_stop(state, k)
            if status is None:
                try:
                    following = setup.advance(space, state, k + 1)
                    status = judge.reason_to_reject(state, following)
                except ZeroDivisionError:
                    status = Status.BREAKDOWN
        yield state, status
        if status is not None:
            return
        state = following


def has_wrong_sign(numbers: Arithmetic, state: State) -> bool:
    """Whether a divisor of the next step is negative, and neither is zero."""
    gz, dQd = numbers.plain(state.gz), numbers.plain(state.dQd)
    return bool(gz != 0 and dQd != 0 and (gz < 0 or dQd < 0))


class Goal:
    """‖g‖ ≤ tolerance·‖g₀‖, for the g that a run computes. Use it in the arithmetic's context."""

    def __init__(self, numbers: Arithmetic, tolerance: mpq | None, first: State) -> None:
        self._numbers = numbers
        self._most = None if tolerance is None else tolerance**2 * (self._gg(first) or 0)

    def is_met(self, state: State) -> bool:
        """Whether it holds at `state`. With no tolerance it never does."""
        return self._most is not None and (gg := self._gg(state)) is not None and gg <= self._most

    def _gg(self, state: State) -> mpq | None:
        """‖g‖² as the run computes it, or exactly if that is out of its range."""
        numbers = self._numbers
        gg = numbers.plain(state.gz) if state.z is state.g else numbers.plain_dot(state.g, state.g)
        if abs(gg) < np.inf and (computed := exact_value(gg)) > numbers.tiny:
            return computed
        if not numbers.is_finite(state.g):
            return None
        return sum(exact_value(entry) ** 2 for entry in numbers.plain(state.g))


class _Judge:
    """The stop conditions of one run. Only scalars are looked at until something goes wrong."""

    def __init__(self, setup: Setup, space: Space, first: State) -> None:
        self._arithmetic, self._system, self._plan = setup.numbers, setup.system, setup.plan
        self._space, self._goal = space, Goal(setup.numbers, setup.plan.tolerance, first)

    def _largest(self, vector: Vector) -> mpq:
        return exact_value(np.max(np.abs(self._arithmetic.plain(vector))))

    def reason_to_stop(self, state: State, k: int) -> Status | None:
        status = self._reason(state, k)
        if status is not None and not self._arithmetic.is_finite(state.x):
            return Status.OVERFLOW
        return status

    def _reason(self, state: State, k: int) -> Status | None:
        finite, plain = self._arithmetic.is_finite, self._arithmetic.plain
        if not finite(state.gz):
            return Status.OVERFLOW
        gz, vanished = plain(state.gz), None
        if gz == 0 and self._largest(state.g) == 0:
            vanished = Status.UNDERFLOW if self._data_underflowed() else Status.SOLVED
        if ending := self._plan.ending(k, vanished, self._goal.is_met(state)):
            return ending
        if self._plan.past_breakdown and has_wrong_sign(self._arithmetic, state):
            return None if finite(state.dQd) else Status.OVERFLOW
        if gz <= 0:
            return Status.UNDERFLOW if self._underflows(state.g, state.z) else Status.BREAKDOWN
        if not finite(state.dQd):
            return Status.OVERFLOW
        if plain(state.dQd) <= 0:
            if self._largest(state.d) == 0:
                return Status.NO_DIRECTION if self._system.directions else Status.BREAKDOWN
            if self._curvature_underflows(state):
                return Status.UNDERFLOW
            # Some variants carry dᵀQd by a recurrence, which can lose its sign by itself.
            curved = self._arithmetic.plain_dot(state.d, self._space.Q(state.d)) > 0
            return Status.BREAKDOWN if curved else Status.CURVATURE
        return None

    def reason_to_reject(self, state: State, following: State) -> Status | None:
        """Why a step cannot stand: a divisor other than gz and dQd was zero, or β overflowed."""
        finite = self._arithmetic.is_finite
        if following.beta is None:
            return None if finite(following.dQd) else Status.BREAKDOWN
        if finite(following.beta) or not finite(following.gz):
            return None
        stalled = self._arithmetic.plain(self._space.dot(state.d, following.g - state.g)) == 0
        return Status.BREAKDOWN if stalled else Status.OVERFLOW

    def _underflows(self, u: Vector, v: Vector) -> bool:
        return bool(self._largest(u) * self._largest(v) < self._arithmetic.tiny)

    def _curvature_underflows(self, state: State) -> bool:
        d, Qd = self._largest(state.d), self._largest(state.Qd)
        if Qd == 0:
            Q = self._system.Q
            Qd = d * (exact_value(np.min(Q.diagonal())) if isinstance(Q, Matrix) else 1)
        return bool(d > 0 and min(Qd, d * Qd) < self._arithmetic.tiny)

    def _data_underflowed(self) -> bool:
        """Whether g may be zero only because some of the data is too small for the format."""
        system = self._system
        b, x0 = (np.abs(v[v != 0]) for v in (system.b, system.x0))
        sizes = [exact_value(b.min())] if len(b) else []
        if isinstance(system.Q, Matrix):
            sizes.append(exact_value(system.Q.diagonal().min()))
        if len(x0) and not len(b):
            sizes.append(exact_value(x0.max()) * min([1, *sizes]))
        return any(size < part_of(self._arithmetic, "rest").tiny for size in sizes)
